"""Opening what was stored."""

import os
from pathlib import Path

from netsim.results import comparison, lifetime, reproduction, result
from netsim.results.figures import checked_format
from netsim.results.sweep import Sweep
from netsim.scenarios.errors import InputError


def load_result(
    folder: str | os.PathLike[str],
) -> result.Result | comparison.Comparison | lifetime.Lifetime | reproduction.Reproduction:
    """Open the folder of a run, or that of an experiment of any sort. Raises InputError if it holds none."""
    experiment = result.stored_summary(Path(folder)).get("experiment")
    if experiment is None:
        return result.load_run(Path(folder))
    for sort in comparison.Comparison, Sweep:
        if experiment == sort.EXPERIMENT:
            return comparison.load_stored(sort, Path(folder))
    if experiment == lifetime.EXPERIMENT:
        return lifetime.load_lifetime(Path(folder))
    if experiment == reproduction.EXPERIMENT:
        return reproduction.load_reproduction(Path(folder))
    raise InputError(f'{folder} holds the results of "{experiment}". Upgrade netsim to read them.')


def redraw(folder: Path, figures: str | None = None) -> list[Path]:
    """Draw the report of whatever the folder holds, and its figures in a format if one is given."""
    checked_format(figures)
    stored = load_result(folder)
    if isinstance(stored, comparison.Comparison):
        return comparison.draw(stored, True, figures)
    if figures is not None:
        raise InputError(f"--figures: {folder} holds no comparison or sweep. Leave the option out.")
    if isinstance(stored, lifetime.Lifetime):
        return [lifetime.write_report(stored)]
    if isinstance(stored, reproduction.Reproduction):
        return [reproduction.write_report(stored)]
    return [result.write_report(stored)]
