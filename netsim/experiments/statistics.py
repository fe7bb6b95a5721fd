"""Means and paired differences over seeds, with Student's 95% intervals.

A failed run never counts. A run in which a metric does not exist is left out of that metric alone.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from netsim.experiments.rows import metric_names
from netsim.models.arrays import Floats

_ROUNDING = 1e-12
"""Two values this close, relatively, are one sum taken in two orders."""
_ESTIMATE: dict[str, Any] = {"metric": str, "seeds": "int64", "mean": float, "ci95": float}


def estimate(values: Floats) -> tuple[int, float, float]:
    """How many values exist, their mean, and the half-width of its interval; NaN where there are too few."""
    values = values[~np.isnan(values)]
    count = len(values)
    if count < 2:
        return count, float(values[0]) if count else math.nan, math.nan
    if (values == values[0]).all():
        return count, float(values[0]), 0.0
    error = values.std(ddof=1) / math.sqrt(count)
    return count, float(values.mean()), float(special.stdtrit(count - 1, 0.975) * error)


def means(runs: pd.DataFrame, controllers: Sequence[str]) -> pd.DataFrame:
    """A row for each controller and metric."""
    records = [
        (label, metric, *estimate(values.to_numpy()))
        for label in controllers
        for metric, values in _by_seed(runs, label).items()
    ]
    return _table(records, {"controller": str, **_ESTIMATE})


def differences(runs: pd.DataFrame, controllers: Sequence[str]) -> pd.DataFrame:
    """Each later controller less the first, on the seeds that both completed."""
    baseline, *others = controllers
    records = []
    for label in others:
        ours, theirs = _by_seed(runs, label).align(_by_seed(runs, baseline), join="inner", axis=0)
        gaps = (ours - theirs).mask(np.isclose(ours, theirs, rtol=_ROUNDING, atol=0), 0.0)
        records += [(label, baseline, metric, *estimate(gap.to_numpy())) for metric, gap in gaps.items()]
    return _table(records, {"controller": str, "baseline": str, **_ESTIMATE})


def _by_seed(runs: pd.DataFrame, label: str) -> pd.DataFrame:
    completed = runs[(runs["controller"] == label) & ~runs["failed"]]
    return completed.set_index("seed")[metric_names(runs)].astype(float)


def _table(records: Sequence[tuple[Any, ...]], types: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(records, columns=list(types)).astype(types)
