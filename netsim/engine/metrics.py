"""The sorts of metric that a network reports, each of which knows its own value over part of a run.

A metric is a snapshot that covers the run from time zero. `since` takes an earlier snapshot out of a later one,
which gives both a row of the timeline and the summary without its warm-up.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NS_PER_S
from netsim.models.traffic.queueing import LATENCY_BINS_PER_DECADE


class Total(NamedTuple):
    """An amount that adds up over time, such as frames sent or joules used."""

    value: float

    def since(self, earlier: "Total") -> "Total":
        return Total(self.value - earlier.value)


class Level(NamedTuple):
    """The state of the network at one instant, such as the messages that are pending."""

    value: float | str | None

    def since(self, earlier: "Level") -> "Level":
        return self


class Mean(NamedTuple):
    """The quotient of two amounts that add up over time. Its value is None while `whole` is zero."""

    part: float
    whole: float
    unit: int = 1
    """How much of `whole` makes one unit of the divisor, as 10^9 ns make a second."""

    @property
    def value(self) -> float | None:
        return float(self.part / (self.whole / self.unit)) if self.whole else None

    def since(self, earlier: "Mean") -> "Mean":
        return Mean(self.part - earlier.part, self.whole - earlier.whole, self.unit)


class LatencyQuantile(NamedTuple):
    """The latency in seconds that a share of the messages in a histogram stay under."""

    histogram: Ints
    share: float

    @property
    def value(self) -> float | None:
        """The middle of the bin that holds the quantile, to the three digits that the bin can vouch for."""
        running = np.cumsum(self.histogram)
        if running[-1] == 0:
            return None
        middle = (np.searchsorted(running, self.share * running[-1]) + 0.5) / LATENCY_BINS_PER_DECADE
        return float(f"{10**middle / NS_PER_S:.3g}")

    def since(self, earlier: "LatencyQuantile") -> "LatencyQuantile":
        return LatencyQuantile(self.histogram - earlier.histogram, self.share)


class MeanOfMeans(NamedTuple):
    """The mean over devices of each one's own quotient, among those whose `wholes` is not zero."""

    parts: Floats
    wholes: Floats

    @property
    def value(self) -> float | None:
        active = self.wholes > 0
        return float((self.parts[active] / self.wholes[active]).mean()) if active.any() else None

    def since(self, earlier: "MeanOfMeans") -> "MeanOfMeans":
        return MeanOfMeans(self.parts - earlier.parts, self.wholes - earlier.wholes)


class Highest(NamedTuple):
    """The highest value of any device, with NaN for one that has none. Its one earlier snapshot is the warm-up's."""

    whole_run: Floats
    after_warm_up: Floats

    @property
    def value(self) -> float | None:
        return None if np.isnan(self.whole_run).all() else float(np.nanmax(self.whole_run))

    def since(self, earlier: "Highest") -> "Highest":
        return Highest(self.after_warm_up, self.after_warm_up)


class OfShares(NamedTuple):
    """A statistic of the share of its messages that each queue has delivered, among those that generated some."""

    statistic: Callable[[Floats], float | None]
    delivered: Ints
    generated: Ints
    settled: Ints
    """The messages that were delivered or dropped."""

    @property
    def value(self) -> float | None:
        active = self.generated > 0
        return self.statistic(self.delivered[active] / self.generated[active]) if active.any() else None

    def since(self, earlier: "OfShares") -> "OfShares":
        # Messages that were pending at the earlier time count after it, so a share cannot exceed 1.
        settled = earlier.settled
        return OfShares(
            self.statistic,
            self.delivered - earlier.delivered,
            self.generated - settled,
            self.settled - settled,
        )


def least(shares: Floats) -> float:
    """The lowest of some shares."""
    return float(shares.min())


def jain_index(shares: Floats) -> float | None:
    """Jain's fairness index, (sum x)^2 / (n sum x^2): 1 if all are equal, 1/n if one has all, None if all are 0."""
    return min(float(shares.mean() ** 2 / (shares**2).mean()), 1.0) if shares.any() else None


Metric = Total | Level | Mean | LatencyQuantile | MeanOfMeans | Highest | OfShares
Metrics: TypeAlias = Mapping[str, "Metric | Metrics"]
"""Metrics by the name of their field in the results. A nested mapping, such as losses by cause, stays nested."""


def totals(amounts: Mapping[str, Any]) -> dict[str, Total]:
    """Declare each of some Python or numpy numbers as a Total."""
    return {name: Total(one.item() if isinstance(one, np.generic) else one) for name, one in amounts.items()}


def values(metrics: Metrics, since: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The plain value of each metric, from time zero or else from an earlier snapshot of the same metrics."""
    found: dict[str, Any] = {}
    for name, metric in metrics.items():
        earlier = since.get(name) if since else None
        if isinstance(metric, tuple):
            found[name] = (metric if earlier is None else metric.since(earlier)).value
        else:
            found[name] = values(metric, earlier)
    return found
