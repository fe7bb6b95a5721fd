"""Opening what was stored."""

import os
from pathlib import Path

from netsim.results import comparison, lifetime, reproduction, result
from netsim.results.figures import checked_format
from netsim.results.storage.folder import tidy
from netsim.results.storage.stored import stored_summary
from netsim.results.sweep import Sweep
from netsim.scenarios.errors import InputError

Results = result.Result | comparison.Comparison | lifetime.Lifetime | reproduction.Reproduction


def load_result(folder: str | os.PathLike[str]) -> Results:
    """Open the folder of a run, or that of an experiment of any sort. Raises InputError if none is whole."""
    experiment = stored_summary(Path(folder)).get("experiment")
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
    tidy(folder)
    stored = load_result(folder)
    try:
        return _draw(stored, folder, figures)
    except InputError:
        raise
    except (LookupError, AttributeError, TypeError, ValueError) as error:
        # Loading cannot vouch for the values in a summary, nor for every column of format 1.
        problem = f"lacks {error}" if isinstance(error, KeyError) else f"has a faulty value ({error})"
        raise InputError(
            f"{folder} is damaged: its summary or a table {problem}. Restore it, or make the results again."
        ) from error


def _draw(stored: Results, folder: Path, figures: str | None) -> list[Path]:
    if isinstance(stored, comparison.Comparison):
        return comparison.draw(stored, True, figures)
    if figures is not None:
        raise InputError(f"--figures: {folder} holds no comparison or sweep. Leave the option out.")
    if isinstance(stored, lifetime.Lifetime):
        return [lifetime.write_report(stored)]
    if isinstance(stored, reproduction.Reproduction):
        return [reproduction.write_report(stored)]
    return [result.write_report(stored)]
