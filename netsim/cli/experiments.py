"""What `netsim compare` and `netsim sweep` share: their own options, and how they end."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from netsim.results.comparison import Comparison

Seeds = Annotated[int, typer.Option(metavar="N", help="How many seeds, from the scenario's own upward.")]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="The result folder. Default: in results/, where the same command left off."
    ),
]
Cluster = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers. Trust its network."),
]
Afresh = Annotated[
    bool, typer.Option("--overwrite", help="Discard earlier results in the folder, and start afresh.")
]
RetryFailed = Annotated[
    bool, typer.Option("--retry-failed", help="When resuming, also repeat the failed runs.")
]


def names(listed: str) -> list[str]:
    return [name.strip() for name in listed.split(",") if name.strip()]


def concluded(conduct: Callable[[], "Comparison"], overwrite: bool) -> tuple[Any, int]:
    """The result, however it ended, and the exit status."""
    from netsim.running import Interrupted, RunError

    again = "The same command" + " without --overwrite" * overwrite
    result: Any
    try:
        return conduct(), 0
    except RunError as error:
        result, status = error.result, 1
        advice = (
            "resumes" if result.summary["stopped_by"] else "repeats the failed ones if you add --retry-failed"
        )
        message = f"Error: {error} The runs are listed in {result.folder / 'runs.csv'}. {again} {advice}."
    except Interrupted as interrupt:
        result, status = interrupt.result, 130
        message = (
            f"Interrupted. The finished runs are in {result.folder}, marked incomplete. {again} resumes."
        )
    print(message, file=sys.stderr)
    return result, status
