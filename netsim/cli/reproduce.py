"""The command `netsim reproduce`, which sets a paper's published numbers beside measured ones."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from netsim.cli.exits import FAILED, INTERRUPTED
from netsim.cli.options import Jobs, Json, NoReport, Out, Overwrite
from netsim.cli.streams import print_json, stdout_reserved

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

    with stdout_reserved(as_json):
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
        print_json(result.summary | {"table": rows})
    else:
        _print(result)
    raise typer.Exit(_status(result))


def _status(result: "Reproduction") -> int:
    """Say on standard error what was interrupted or failed, if anything, and return the exit status."""
    if result.summary["stopped_by"]:
        print(f"Interrupted. The finished runs are in {result.folder}, marked incomplete.", file=sys.stderr)
        return INTERRUPTED
    failures = result.runs[result.runs["failed"]]
    if len(failures):
        first = failures.iloc[0]
        print(
            f"Error: {len(failures):,} of {len(result.runs):,} runs failed, and their cases give no number. The "
            f"first was {first['controller']} in {first['experiment']}, on seed {first['seed']}: "
            f"{first['error']} All runs are listed in {result.folder / 'runs.csv'}.",
            file=sys.stderr,
        )
    return FAILED if len(failures) else 0


def _print(result: "Reproduction") -> None:
    import pandas as pd

    from netsim.cli.printing import incomplete_mark, print_folder, print_table, print_title
    from netsim.plots.text import verdicts

    summary = result.summary
    print_title(f'{summary["authors"]}, "{summary["title"]}"{incomplete_mark(summary)}')
    for source, rows in result.table.groupby("source", sort=False):
        cells, remarks = verdicts.table_cells(rows)
        print_table(str(source), pd.DataFrame(cells, columns=verdicts.HEADERS).drop(columns=["Gap", "Seeds"]))
        for remark in remarks:
            print(remark)
    counts = ", ".join(f"{verdict} {count}" for verdict, count in verdicts.tally(result.table).items())
    print("", *summary["notes"], summary["rule"], "", f"Published numbers: {counts or 'none'}.", sep="\n")
    for warning in summary["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    print_folder(result.folder)
