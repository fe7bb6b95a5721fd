"""Opening what was stored."""

import os
from pathlib import Path

from netsim.results import comparison, result
from netsim.scenarios.errors import InputError


def load_result(folder: str | os.PathLike[str]) -> result.Result | comparison.Comparison:
    """Open the folder of a run or of a comparison. Raises InputError if it holds neither."""
    experiment = result.stored_summary(Path(folder)).get("experiment")
    if experiment is None:
        return result.load_run(Path(folder))
    if experiment == comparison.EXPERIMENT:
        return comparison.load_comparison(Path(folder))
    raise InputError(f'{folder} holds the results of "{experiment}". Upgrade netsim to read them.')


def redraw(folder: Path) -> Path:
    """Draw the report of whatever the folder holds."""
    stored = load_result(folder)
    if isinstance(stored, comparison.Comparison):
        return comparison.write_report(stored)
    return result.write_report(stored)
