"""`netsim reproduce`: a paper's experiments, published beside measured."""

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from netsim.cli.options import Jobs, Json, NoReport, Out, Overwrite
from netsim.cli.streams import output_kept_clear

if TYPE_CHECKING:
    from netsim.results.reproduction import Reproduction


def reproduce(
    paper: Annotated[str, typer.Argument(help="A paper's first author, as netsim list shows it.")],
    out: Out = None,
    overwrite: Overwrite = False,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Seeds for every experiment. Default: each has its own.")
    ] = None,
    jobs: Jobs = None,
    as_json: Json = False,
    no_report: NoReport = False,
) -> None:
    """Run a paper's experiments, and set its numbers beside ours."""
    from netsim.papers import catalogue, reproducing
    from netsim.results.storage.folder import fresh_folder

    with output_kept_clear(as_json):
        result = reproducing.reproduce(
            paper,
            catalogue.find_paper(paper),
            out or fresh_folder(paper),
            seeds=seeds,
            jobs=jobs,
            report=not no_report,
            overwrite=overwrite,
            progress=True,
        )
    if as_json:
        rows = result.table.astype(object).where(result.table.notna(), None).to_dict("records")
        print(json.dumps(result.summary | {"table": rows}, indent=2, allow_nan=False))
    else:
        _print(result)
    raise typer.Exit(_status(result))


def _status(result: "Reproduction") -> int:
    if result.summary["stopped_by"]:
        print(f"Interrupted. The finished runs are in {result.folder}, marked incomplete.", file=sys.stderr)
        return 130
    failures = result.runs[result.runs["failed"]]
    if len(failures):
        first = failures.iloc[0]
        print(
            f"Error: {len(failures):,} of {len(result.runs):,} runs failed, and their cases give no number. The "
            f"first was {first['controller']} in {first['experiment']}, on seed {first['seed']}: "
            f"{first['error']} All runs are listed in {result.folder / 'runs.csv'}.",
            file=sys.stderr,
        )
    return 1 if len(failures) else 0


def _print(result: "Reproduction") -> None:
    import pandas as pd

    from netsim.cli.printing import console, print_folder, print_table
    from netsim.plots.text import verdicts

    summary, state = result.summary, "" if result.summary["complete"] else " (incomplete)"
    console().print(f'{summary["authors"]}, "{summary["title"]}"{state}', style="bold", soft_wrap=True)
    for source, rows in result.table.groupby("source", sort=False):
        cells, remarks = verdicts.worded(rows)
        print_table(str(source), pd.DataFrame(cells, columns=verdicts.HEADERS).drop(columns=["Gap", "Seeds"]))
        for remark in remarks:
            print(remark)
    counts = ", ".join(f"{verdict} {count}" for verdict, count in verdicts.tally(result.table).items())
    print("", *summary["notes"], summary["rule"], "", f"Published numbers: {counts or 'none'}.", sep="\n")
    for warning in summary["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    print_folder(result.folder)
