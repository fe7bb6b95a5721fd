"""`netsim.load_result` and `netsim report`: opening a result folder of any sort, and drawing it again.

This stands above `netsim.results`, since the tables of a killed experiment are made afresh from its journal.
"""

import contextlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.experiments import chosen_metrics
from netsim.experiments.baseline import checked_baseline
from netsim.experiments.resume.journal import JOURNAL, UNFINISHED, Journal
from netsim.experiments.tables import means_and_differences, tabulate
from netsim.results import calibration, lifetime, plan, reproduction, risk
from netsim.results.base import add_report, read_result, write_report
from netsim.results.comparison import Comparison, draw
from netsim.results.figures import check_format
from netsim.results.result import Result, load_run
from netsim.results.storage.folder import clean_up
from netsim.results.storage.stored import StoredFolder, stored_summary
from netsim.results.sweep import Sweep
from netsim.results.traces import ANY_WINDOW, Window
from netsim.scenarios.errors import InputError

AnyResult = (
    Result
    | Comparison
    | calibration.Calibration
    | lifetime.Lifetime
    | plan.Plan
    | risk.Risk
    | reproduction.Reproduction
)
_REDRAWN = (
    "This report was worked out afresh from runs.csv. means.csv and differences.csv keep the metrics and the "
    "baseline with which they were stored."
)


def load_result(
    folder: str | os.PathLike[str],
    *,
    metrics: Iterable[str] | None = None,
    baseline: str | Mapping[str, Any] | None = None,
) -> AnyResult:
    """Open the folder of a run, comparison, sweep, lifetime study, calibration, plan, risk study or reproduction.

    With `metrics` or `baseline`, which are as for `sweep`, the means and differences are worked out afresh from the
    runs, and the folder stays as it is. Raises InputError if it holds no results, or damaged ones.
    """
    result = _open(folder)
    if metrics is None and baseline is None:
        return result
    if not isinstance(result, Comparison):
        option = "baseline" if metrics is None else "metrics"
        raise InputError(f"{option}: {folder} holds no comparison or sweep. Leave the option out.")
    summary = result.summary
    if metrics is not None:
        summary["metrics"] = chosen_metrics.checked_names(metrics)
        if problem := chosen_metrics.absence_message(summary["metrics"], result.runs):
            raise InputError(problem)
    if baseline is not None:
        chosen = checked_baseline(baseline, list(summary["controllers"]), summary.get("varied", {}))
        summary["baseline"] = chosen._asdict()
    result.means, result.differences = means_and_differences(summary, result.runs)
    return result


def _open(folder: str | os.PathLike[str]) -> AnyResult:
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
    if experiment == calibration.EXPERIMENT:
        return read_result(calibration.Calibration, StoredFolder(path, "calibrate again"))
    if experiment == plan.EXPERIMENT:
        return read_result(plan.Plan, StoredFolder(path, "make the plan again"))
    if experiment == risk.EXPERIMENT:
        return read_result(risk.Risk, StoredFolder(path, "make the study again"))
    if experiment == reproduction.EXPERIMENT:
        return reproduction.load_reproduction(path)
    if experiment == "profile":
        raise InputError(
            f"{folder} holds a board's profile, which has no report. Open its trace.png or hardware.toml."
        )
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


def redraw(
    folder: Path,
    figures: str | None = None,
    metrics: Iterable[str] | None = None,
    baseline: str | Mapping[str, Any] | None = None,
    window: Window = ANY_WINDOW,
) -> list[Path]:
    """Draw the report of whatever a folder holds, and its figures if a format is given. Returns what was written.

    `metrics`, `baseline` and the `window` of a trace change what is drawn, and no table.
    """
    check_format(figures)
    clean_up(folder)
    stored = load_result(folder, metrics=metrics, baseline=baseline)
    if metrics is not None or baseline is not None:
        stored.summary["warnings"].append(_REDRAWN)
    try:
        return _draw(stored, folder, figures, window)
    except InputError:
        raise
    except (LookupError, AttributeError, TypeError, ValueError) as error:
        # Loading cannot vouch for the values in a summary, nor for every column of format 1.
        problem = f"lacks {error}" if isinstance(error, KeyError) else f"has a faulty value ({error})"
        raise InputError(
            f"{folder} is damaged: its summary or a table {problem}. Restore it, or make the results again."
        ) from error


def _draw(stored: AnyResult, folder: Path, figures: str | None, window: Window) -> list[Path]:
    if window != ANY_WINDOW and not isinstance(stored, Result):
        raise InputError(f"--from and --to: {folder} holds no single run, and so no trace. Leave them out.")
    if isinstance(stored, Comparison):
        return draw(stored, True, figures)
    if figures is not None:
        raise InputError(f"--figures: {folder} holds no comparison or sweep. Leave the option out.")
    if isinstance(stored, reproduction.Reproduction):
        return [reproduction.write_report(stored)]
    if isinstance(stored, Result):
        return [add_report(folder, stored._report(window))]
    return [write_report(stored)]
