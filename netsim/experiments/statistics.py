"""Means and paired differences over seeds, with Student's 95% intervals.

A failed run never counts. A run in which a metric does not exist is left out of that metric alone.
"""

import collections
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from netsim.experiments.run_table import metric_names
from netsim.models.arrays import Floats, Ints
from netsim.plots.text.estimates import Baseline

_ROUNDING = 1e-12
"""Two values this close, relatively, are one sum taken in two orders."""

Points = Sequence[Mapping[str, Any]]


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


def gaps(ours: Floats, theirs: Floats) -> Floats:
    """Each of our values less its partner, and zero where the two differ only by rounding."""
    return np.where(np.isclose(ours, theirs, rtol=_ROUNDING, atol=0), 0.0, ours - theirs)


def means(runs: pd.DataFrame, controllers: Sequence[str], points: Points = ({},)) -> pd.DataFrame:
    """Each metric's mean and interval, in a row for each point and controller.

    A point has a value for each varied key.
    """
    samples = _Samples(runs, list(points[0]))
    cases = [{"controller": label, **point} for point in points for label in controllers]
    return _table(cases, samples.metrics, (samples.of(case)[1] for case in cases))


def differences(
    runs: pd.DataFrame, controllers: Sequence[str], points: Points = ({},), baseline: Baseline | None = None
) -> pd.DataFrame:
    """Each case's metrics less those of the case that has the baseline's value and is otherwise the same.

    They are paired on the seeds that both completed. The default baseline is the first controller.
    """
    samples, (key, value) = _Samples(runs, list(points[0])), baseline or ("controller", controllers[0])

    def gaps_of(case: Mapping[str, Any]) -> Floats:
        our_seeds, ours = samples.of(case)
        their_seeds, theirs = samples.of({**case, key: value})
        _, our_rows, their_rows = np.intersect1d(our_seeds, their_seeds, return_indices=True)
        return gaps(ours[our_rows], theirs[their_rows])

    against = {"baseline": value} | ({} if key == "controller" else {"baseline_key": key})
    every = [{"controller": label, **against, **point} for point in points for label in controllers]
    if cases := [case for case in every if case[key] != value]:
        return _table(cases, samples.metrics, map(gaps_of, cases))
    return _table(every[:1], [], [])


class _Samples:
    """The metrics of the completed runs, grouped by controller and by the values of the varied keys."""

    def __init__(self, runs: pd.DataFrame, keys: Sequence[str]) -> None:
        self.metrics, self._labels = metric_names(runs), ["controller", *keys]
        self._seeds, self._values = runs["seed"].to_numpy(), runs[self.metrics].to_numpy(float)
        self._rows: dict[tuple[Any, ...], list[int]] = collections.defaultdict(list)
        for row, (failed, *labels) in enumerate(
            runs[["failed", *self._labels]].itertuples(index=False, name=None)
        ):
            if not failed:
                self._rows[tuple(labels)].append(row)

    def of(self, case: Mapping[str, Any]) -> tuple[Ints, Floats]:
        """The seeds that a case completed, and a row of metrics for each."""
        rows = self._rows.get(tuple(case[name] for name in self._labels), [])
        return self._seeds[rows], self._values[rows]


def _table(cases: Points, metrics: Sequence[str], samples: Iterable[Floats]) -> pd.DataFrame:
    """A row of estimates for each case and metric, from each case's array of seeds by metrics."""
    found = np.empty((len(cases), len(metrics), 3))
    for place, values in enumerate(samples):
        found[place] = np.reshape([estimate(column) for column in values.T], (-1, 3))
    seeds, mean, ci95 = found.reshape(-1, 3).T
    table = pd.DataFrame(cases).iloc[np.repeat(np.arange(len(cases)), len(metrics))].reset_index(drop=True)
    names = pd.Series([*metrics] * len(cases), dtype=str)
    return table.assign(metric=names, seeds=seeds.astype(np.int64), mean=mean, ci95=ci95)
