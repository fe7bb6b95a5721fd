"""A paper's finished runs, as its findings read them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from netsim.engine.simulation import Simulation
from netsim.papers.findings import Estimate, Series
from netsim.papers.plan import Experiment, Point


class Runs:
    """A metric is a column of runs.csv: any number of a run's summary. `at` is one of the experiment's points."""

    def __init__(self, table: pd.DataFrame, seeds: int | None, interrupted: bool) -> None:
        self._cases = dict(iter(table.groupby(["experiment", "controller", "point"], sort=False)))
        self._seeds = seeds
        self.interrupted = interrupted

    def samples(
        self, experiment: Experiment, method: str, metric: str = "mean_served", at: Point = ""
    ) -> "pd.Series[float]":
        """By seed, so that arithmetic between two of them is paired.

        Empty if any of the runs failed, since the seeds on which a method survives are no fair sample.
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
        return Estimate.of(self.samples(experiment, method, metric, at))

    def series(
        self,
        experiment: Experiment,
        method: str,
        metric: str = "mean_served",
        *,
        scale: float = 1.0,
        published: Mapping[Any, float] | None = None,
    ) -> Series:
        """A method's means at all the experiment's points."""
        means = {at: self.mean(experiment, method, metric, at).scaled(scale) for at in experiment.points}
        return Series(method, means, published or {})

    def seeds(self, default: int) -> range:
        """The seeds for a direct call: as many as the user asked for, and none after Ctrl-C."""
        return range(1, 1 if self.interrupted else 1 + (self._seeds or default))

    def observations(
        self, experiment: Experiment, method: str, at: Point = "", seeds: int | None = None
    ) -> Iterator[Any]:
        """What the method is first shown on each seed, for a figure of a solver's own iterations."""
        scenario = experiment.scenario_for(method, at)
        for seed in self.seeds(seeds or experiment.seeds):
            listener = _Listener(scenario.make_controller())
            Simulation(scenario.with_seed(seed), listener).measure(lambda _: None)
            yield from listener.heard[:1]


class _Listener:
    """Stands in for a controller, with its traits, and decides nothing."""

    def __init__(self, controller: Any) -> None:
        self._controller = controller
        self.heard: list[Any] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._controller, name)

    def decide(self, observation: Any) -> None:
        self.heard.append(observation)


def ratio(above: "pd.Series[float]", below: "pd.Series[float]") -> Estimate:
    """The ratio of two means over their common seeds, with the interval of the delta method."""
    above, below = above.dropna().align(below.dropna(), join="inner")
    if not len(below) or below.mean() == 0:
        return Estimate(math.nan, math.nan, len(below))
    value = float(above.mean() / below.mean())
    return Estimate.of((above - value * below) / below.mean())._replace(mean=value)
