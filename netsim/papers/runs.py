"""The finished runs of a paper's experiments, from which its findings are read."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsim.engine.run import Run
from netsim.experiments import statistics
from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment, Point
from netsim.papers.findings import Series


class Runs:
    """The results of a paper's runs, looked up by experiment, method, metric and point.

    A metric is a column of runs.csv: any number of a run's summary. `at` is one of the experiment's points.
    """

    def __init__(self, table: pd.DataFrame, seeds: int | None, interrupted: bool) -> None:
        self._cases = dict(iter(table.groupby(["experiment", "controller", "point"], sort=False)))
        self._seeds = seeds
        self.interrupted = interrupted

    def samples(
        self, experiment: Experiment, method: str, metric: str = "mean_served", at: Point = ""
    ) -> "pd.Series[float]":
        """Return a metric's values indexed by seed, so that arithmetic between two samples is paired.

        It is empty if any of the runs failed, since the seeds on which a method survives are no fair sample.
        """
        if method not in experiment.methods or at not in experiment.points:
            raise KeyError(f'experiment "{experiment.name}" does not run "{method}" at {at!r}')
        # 1 and 1.0 are one point, but two labels.
        point = next(str(key) for key in experiment.points if key == at)
        runs = self._cases.get((experiment.name, method, point))
        if runs is None or runs["failed"].any():
            return pd.Series(dtype=float)
        return runs.set_index("seed")[metric].astype(float)

    def mean(
        self, experiment: Experiment, method: str, metric: str = "mean_served", at: Point = ""
    ) -> Estimate:
        """Return a metric's mean over the seeds, with its 95% interval."""
        return Estimate.of(self.samples(experiment, method, metric, at))

    def difference(
        self, experiment: Experiment, method: str, baseline: str, metric: str = "mean_served", at: Point = ""
    ) -> Estimate:
        """Return the mean of a method's metric less a baseline's, paired by seed."""
        ours, theirs = (self.samples(experiment, one, metric, at) for one in (method, baseline))
        return difference(ours, theirs)

    def series(
        self,
        experiment: Experiment,
        metric: str = "mean_served",
        scale: float = 1.0,
        published: Mapping[str, Mapping[Any, float]] | None = None,
    ) -> list[Series]:
        """Return a series of `means` for each of an experiment's methods, with any values `published` for it."""
        return [
            Series(method, self.means(experiment, method, metric, scale), (published or {}).get(method, {}))
            for method in experiment.methods
        ]

    def means(
        self, experiment: Experiment, method: str, metric: str = "mean_served", scale: float = 1.0
    ) -> dict[Any, Estimate]:
        """Return a method's means at all the experiment's points, each multiplied by `scale`."""
        return {at: self.mean(experiment, method, metric, at).scaled(scale) for at in experiment.points}

    def seeds(self, default: int) -> range:
        """Return the seeds for calling a solver directly: as many as the user asked for, and none after Ctrl-C."""
        return range(1, 1 if self.interrupted else 1 + (self._seeds or default))

    def observations(
        self, experiment: Experiment, method: str, at: Point = "", seeds: int | None = None
    ) -> Iterator[Any]:
        """Yield the first observation that a method gets on each seed, for a figure of a solver's own iterations."""
        scenario = experiment.scenario_for(method, at)
        for seed in self.seeds(seeds or experiment.seeds):
            recorder = _ObservationRecorder(scenario.make_controller())
            Run(scenario.with_seed(seed), recorder).measure(lambda _: None)
            yield from recorder.observations[:1]


class _ObservationRecorder:
    """A stand-in for a controller, which has its attributes, keeps each observation and decides nothing."""

    def __init__(self, controller: Any) -> None:
        self._controller = controller
        self.observations: list[Any] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._controller, name)

    def decide(self, observation: Any) -> None:
        """Keep the observation, and leave the network as it is."""
        self.observations.append(observation)


def difference(first: "pd.Series[float]", second: "pd.Series[float]") -> Estimate:
    """Return the mean of one sample less another, over their common seeds."""
    first, second = first.align(second, join="inner")
    return Estimate.of(statistics.gaps(np.asarray(first, float), np.asarray(second, float)))


def ratio(numerator: "pd.Series[float]", denominator: "pd.Series[float]") -> Estimate:
    """Return the ratio of two means over their common seeds, with the interval of the delta method."""
    numerator, denominator = numerator.dropna().align(denominator.dropna(), join="inner")
    if not len(denominator) or denominator.mean() == 0:
        return Estimate(math.nan, math.nan, len(denominator))
    value = float(numerator.mean() / denominator.mean())
    return Estimate.of((numerator - value * denominator) / denominator.mean())._replace(mean=value)
