"""Opening what was stored."""

import os
from pathlib import Path

from netsim.results import comparison, lifetime, reproduction, result
from netsim.scenarios.errors import InputError


def load_result(
    folder: str | os.PathLike[str],
) -> result.Result | comparison.Comparison | lifetime.Lifetime | reproduction.Reproduction:
    """Open the folder of a run, or that of an experiment of any sort. Raises InputError if it holds none."""
    experiment = result.stored_summary(Path(folder)).get("experiment")
    if experiment is None:
        return result.load_run(Path(folder))
    if experiment == comparison.EXPERIMENT:
        return comparison.load_comparison(Path(folder))
    if experiment == lifetime.EXPERIMENT:
        return lifetime.load_lifetime(Path(folder))
    if experiment == reproduction.EXPERIMENT:
        return reproduction.load_reproduction(Path(folder))
    raise InputError(f'{folder} holds the results of "{experiment}". Upgrade netsim to read them.')


def redraw(folder: Path) -> Path:
    """Draw the report of whatever the folder holds."""
    stored = load_result(folder)
    if isinstance(stored, comparison.Comparison):
        return comparison.write_report(stored)
    if isinstance(stored, lifetime.Lifetime):
        return lifetime.write_report(stored)
    if isinstance(stored, reproduction.Reproduction):
        return reproduction.write_report(stored)
    return result.write_report(stored)
