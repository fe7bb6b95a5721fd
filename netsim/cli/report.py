"""`netsim report`: drawing stored results again."""

from pathlib import Path
from typing import Annotated

import typer

from netsim.cli.options import Baseline, Figures, Metrics, name_or_assignment, names
from netsim.scenarios.errors import InputError


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    figures: Figures = None,
    metrics: Metrics = None,
    baseline: Baseline = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help='Show a run\'s trace from this time, such as "2 h".'),
    ] = None,
    stop: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Show it up to this time.")] = None,
) -> None:
    """Draw the report of stored results again."""
    from netsim.experiments.loading import redraw
    from netsim.planning.arguments import checked_seconds
    from netsim.results.traces import Window

    times = {"--from": start, "--to": stop}
    window = Window(
        *(None if text is None else checked_seconds(flag, text, "2 h") for flag, text in times.items())
    )
    if window.stop_s is not None and window.stop_s <= (window.start_s or 0):
        raise InputError(
            f'--to: "{stop}" is not after {"--from" if start else "the start"}. Give a later time.'
        )
    for path in redraw(folder, figures, names(metrics), name_or_assignment(baseline), window):
        print(f"Wrote {path}")
