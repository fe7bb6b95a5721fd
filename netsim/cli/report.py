"""`netsim report`: drawing stored results again."""

from pathlib import Path
from typing import Annotated

import typer

from netsim.cli.options import Baseline, Figures, Metrics, name_or_assignment, names


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    figures: Figures = None,
    metrics: Metrics = None,
    baseline: Baseline = None,
) -> None:
    """Draw the report of stored results again."""
    from netsim.experiments.loading import redraw

    for path in redraw(folder, figures, names(metrics), name_or_assignment(baseline)):
        print(f"Wrote {path}")
