"""`netsim.load_result` and `netsim report`: opening a result folder of any sort, and drawing it again.

This stands above `netsim.results`, since the tables of a killed experiment are made afresh from its journal.
"""

import contextlib
import os
from pathlib import Path

import pandas as pd

from netsim.experiments.resume.journal import JOURNAL, UNFINISHED, Journal
from netsim.experiments.tables import tabulate
from netsim.results import lifetime, reproduction
from netsim.results.base import read_result, write_report
from netsim.results.comparison import Comparison, draw
from netsim.results.figures import check_format
from netsim.results.result import Result, load_run
from netsim.results.storage.folder import clean_up
from netsim.results.storage.stored import StoredFolder, stored_summary
from netsim.results.sweep import Sweep
from netsim.scenarios.errors import InputError

AnyResult = Result | Comparison | lifetime.Lifetime | reproduction.Reproduction


def load_result(folder: str | os.PathLike[str]) -> AnyResult:
    """Open the folder of a run, comparison, sweep, lifetime study or reproduction.

    Raises InputError if it holds none, or a damaged one.
    """
    path = Path(folder)
    experiment = stored_summary(path).get("experiment")
    if experiment is None:
        return load_run(path)
    for result_class in Comparison, Sweep:
        if experiment == result_class.EXPERIMENT:
            stored = StoredFolder(path, f"{experiment} again")
            return read_result(result_class, stored, _recover(stored))
    if experiment == lifetime.EXPERIMENT:
        return read_result(lifetime.Lifetime, StoredFolder(path, "make the study again"))
    if experiment == reproduction.EXPERIMENT:
        return reproduction.load_reproduction(path)
    raise InputError(f'{folder} holds the results of "{experiment}". Upgrade netsim to read them.')


def _recover(stored: StoredFolder) -> list[pd.DataFrame] | None:
    """Tables made from the journal, if the process died before it stored all its runs. The summary is updated too."""
    summary = stored.summary
    # A copy that `save` made has only the tables.
    if not (summary["stopped_by"] and (stored.path / JOURNAL).is_file()):
        return None
    has_tables = summary["stopped_by"] != UNFINISHED
    ignored = (InputError,) if has_tables else ()
    with contextlib.suppress(*ignored), stored.reading(JOURNAL), Journal(stored.path) as journal:
        if journal.record is None or journal.record["fingerprint"] != summary["fingerprint"]:
            raise stored.damaged(JOURNAL, "is not that of these results")
        if not has_tables or len(journal) > summary["runs_completed"] + summary["runs_failed"]:
            stored.summary, *tables = tabulate(summary | {"stopped_by": UNFINISHED}, journal)
            return tables
    return None


def redraw(folder: Path, figures: str | None = None) -> list[Path]:
    """Draw the report of whatever a folder holds, and its figures if a format is given. Returns what was written."""
    check_format(figures)
    clean_up(folder)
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


def _draw(stored: AnyResult, folder: Path, figures: str | None) -> list[Path]:
    if isinstance(stored, Comparison):
        return draw(stored, True, figures)
    if figures is not None:
        raise InputError(f"--figures: {folder} holds no comparison or sweep. Leave the option out.")
    if isinstance(stored, reproduction.Reproduction):
        return [reproduction.write_report(stored)]
    return [write_report(stored)]
