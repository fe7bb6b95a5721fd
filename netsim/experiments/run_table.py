"""Turns the outcomes of runs into the table runs.csv, and into one short list of warnings."""

import collections
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from netsim.engine.recorder import flatten
from netsim.experiments.cases import Case, Outcome, Task
from netsim.models.arrays import Floats
from netsim.plots.text.wording import RECORDED

_NUMBER = re.compile(r"(?<![\w.-])\d[\d,.]*")


def tidy(cases: Sequence[Case], outcomes: Mapping[Task, Outcome]) -> pd.DataFrame:
    """The table of runs, with a row for each, by case and then by seed, in whatever order they ended."""
    return table([case.labels for case in cases], [case.kind for case in cases], outcomes)


def table(
    labels: Sequence[Mapping[str, Any]], kinds: Sequence[str], outcomes: Mapping[Task, Outcome]
) -> pd.DataFrame:
    """The table of runs, from each case's labels and network kind. It holds only one outcome in memory at a time.

    The columns are the labels, `seed`, `failed` and `error`, and then each number that any run gave.
    """
    tasks, errors = sorted(outcomes), []
    columns: dict[str, Floats] = collections.defaultdict(lambda: np.full(len(tasks), np.nan))
    fractional: set[str] = set()
    causes: dict[str, set[str]] = collections.defaultdict(set)
    for row, task in enumerate(tasks):
        outcome = outcomes[task]
        errors.append(outcome.error)
        for name, value in flatten(dict(outcome.numbers)).items():
            if value is None or (isinstance(value, float | int | Real) and not isinstance(value, bool)):
                columns[name][row] = np.nan if value is None else value
                if not isinstance(value, int | np.integer):
                    fractional.add(name)
                elif name not in outcome.numbers and not name.startswith(RECORDED):
                    causes[name].add(kinds[task.case])
    cases, failed = [task.case for task in tasks], np.array([bool(error) for error in errors], bool)
    kind = np.array(kinds)[cases]
    # A summary names a rare cause of loss only if it occurred. In the other runs its count is 0, not unknown.
    for name in causes.keys() - fractional:
        columns[name][np.isnan(columns[name]) & ~failed & np.isin(kind, list(causes[name]))] = 0
    runs = pd.DataFrame(labels).iloc[cases].reset_index(drop=True)
    leading = {
        "seed": np.array([task.seed for task in tasks], np.int64),
        "failed": failed,
        "error": pd.Series(errors, dtype=str),
    }
    metrics = {
        name: values if name in fractional or np.isnan(values).any() else values.astype(np.int64)
        for name, values in columns.items()
    }
    return pd.concat([runs, pd.DataFrame(leading | metrics, copy=False)], axis=1)


def metric_names(runs: pd.DataFrame) -> list[str]:
    """The columns of a table of runs that hold the runs' numbers."""
    names = list(runs.columns)
    return names[names.index("error") + 1 :]


def warnings(
    outcomes: Mapping[Task, Outcome], labels: Sequence[Mapping[str, Any]] | None = None
) -> list[str]:
    """The runs' warnings, each given once. Of those that differ only in their numbers, the first stands for all.

    Unless every completed run gave it alike, a warning gets a count and its first seed and, with `labels`,
    its case.
    """
    first: dict[str, tuple[Task, str]] = {}
    counts, varying, completed = collections.Counter[str](), set(), 0
    for task in sorted(outcomes):
        outcome = outcomes[task]
        completed += not outcome.error
        for text in outcome.warnings:
            counts[alike := without_numbers(text)] += 1
            if first.setdefault(alike, (task, text))[1] != text:
                varying.add(alike)
    lines = []
    for alike, (task, text) in first.items():
        if counts[alike] != completed or alike in varying:
            where = "".join(
                f", {key}={value}" for key, value in (labels[task.case] if labels else {}).items()
            )
            text += (
                f" (Seed {task.seed}{where}. Such a warning came in {counts[alike]:,} of {completed:,} runs.)"
            )
        lines.append(text)
    return lines


def without_numbers(warning: str) -> str:
    """A warning with # for each number, so that those of different runs can be matched."""
    return _NUMBER.sub("#", warning)
