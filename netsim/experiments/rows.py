"""From the outcomes of runs to one tidy table, and one short list of warnings."""

import collections
import math
import re
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import pandas as pd

from netsim.engine.recorder import flatten
from netsim.experiments.cases import Case, Outcome, Task

_NUMBER = re.compile(r"(?<![\w.-])\d[\d,.]*")


def tidy(cases: Sequence[Case], outcomes: Mapping[Task, Outcome]) -> pd.DataFrame:
    """A row a run, by case and then by seed, in whatever order they ended."""
    ordered = sorted(outcomes.items())
    kinds = [case.scenario.settings.network.kind for case in cases]
    flat = {task: _numbers(outcome) for task, outcome in ordered}
    # A summary names a rare cause of loss only if it occurred. In the other runs its count is 0, not unknown.
    zeros: dict[str, dict[str, int]] = collections.defaultdict(dict)
    for task, outcome in ordered:
        for name, value in flat[task].items():
            if name not in outcome.numbers and isinstance(value, Integral):
                zeros[kinds[task.case]][name] = 0
    records = [
        {**cases[task.case].labels, "seed": task.seed, "failed": bool(outcome.error), "error": outcome.error}
        | ({} if outcome.error else zeros[kinds[task.case]] | flat[task])
        for task, outcome in ordered
    ]
    labels = dict.fromkeys(name for case in cases for name in case.labels)
    metrics = dict.fromkeys(name for numbers in flat.values() for name in numbers)
    table = pd.DataFrame(records, columns=[*labels, "seed", "failed", "error", *metrics])
    return table.astype({"controller": str, "seed": "int64", "failed": bool, "error": str})


def metric_names(runs: pd.DataFrame) -> list[str]:
    names = list(runs.columns)
    return names[names.index("error") + 1 :]


def _numbers(outcome: Outcome) -> dict[str, Any]:
    return {
        name: math.nan if value is None else value
        for name, value in flatten(dict(outcome.numbers)).items()
        if value is None or (isinstance(value, Real) and not isinstance(value, bool))
    }


def warnings(outcomes: Mapping[Task, Outcome]) -> list[str]:
    """Each warning once. Of those that differ only in their numbers, the first stands for all."""
    alike: dict[str, list[tuple[int, str]]] = collections.defaultdict(list)
    for task, outcome in sorted(outcomes.items()):
        for text in outcome.warnings:
            alike[gist(text)].append((task.seed, text))
    completed = sum(not outcome.error for outcome in outcomes.values())
    lines = []
    for found in alike.values():
        seed, text = found[0]
        if len(found) != completed or any(other != text for _, other in found):
            text += f" (Seed {seed}. Such a warning came in {len(found):,} of {completed:,} runs.)"
        lines.append(text)
    return lines


def gist(warning: str) -> str:
    return _NUMBER.sub("#", warning)
