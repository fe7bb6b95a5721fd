"""The command `netsim reproduce`, which sets a paper's published numbers beside measured ones."""

import sys
from collections.abc import Hashable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netsim.cli.exits import FAILED, INTERRUPTED
from netsim.cli.options import Jobs, Json, NoReport, Out, Overwrite
from netsim.cli.streams import print_json, stdout_reserved

if TYPE_CHECKING:
    import pandas as pd

    from netsim.plots.text.wording import TextTable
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
        print_json(result.summary | {"table": _records(result.table), "claims": _records(result.claims)})
    else:
        _print(result)
    raise typer.Exit(_status(result))


def _records(table: "pd.DataFrame") -> list[dict[Hashable, Any]]:
    """Return a table's rows for JSON, with None for a missing number."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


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


def _print_text_table(title: str, table: "TextTable") -> None:
    """Print a table and its remarks, without the columns that a terminal has no room for."""
    import pandas as pd

    from netsim.cli.printing import print_table

    rows = pd.DataFrame(table.rows, columns=list(table.headers))
    print_table(title, rows.drop(columns=["Gap", "Seeds"], errors="ignore"))
    if table.caption:
        print(table.caption)


def _print(result: "Reproduction") -> None:
    from netsim.cli.printing import incomplete_mark, print_folder, print_title
    from netsim.plots.text import verdicts

    summary = result.summary
    print_title(f'{summary["authors"]}, "{summary["title"]}"{incomplete_mark(summary)}')
    for source, rows in result.table.groupby("source", sort=False):
        _print_text_table(str(source), verdicts.numbers_table(rows))
    if len(result.claims):
        _print_text_table("Claims", verdicts.claims_table(result.claims))
    print("", *summary["notes"], summary["rule"], summary["claim_rule"], "", sep="\n")
    print(f"Published numbers: {verdicts.tally_text(verdicts.tally(result.table))}.")
    print(f"Claims: {verdicts.tally_text(verdicts.claim_tally(result.claims))}.")
    for warning in summary["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    print_folder(result.folder)
