"""A mean over seeds with its interval, the form in which a reproduction holds every measured number."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from netsim.experiments import statistics


class Estimate(NamedTuple):
    """A mean and the half-width of its 95% interval. Either is NaN if there are too few seeds for it."""

    mean: float
    ci95: float
    seeds: int

    @staticmethod
    def of(values: Iterable[float]) -> "Estimate":
        """Return the mean and interval of a sample with one value for each seed."""
        seeds, mean, ci95 = statistics.estimate(np.array(list(values), float))
        return Estimate(mean, ci95, seeds)

    @staticmethod
    def exact(value: float) -> "Estimate":
        """Return the estimate of a number in which chance has no part, whose interval is zero."""
        return Estimate(float(value), 0.0, 1)

    def scaled(self, factor: float, offset: float = 0.0) -> "Estimate":
        """Return the estimate of `factor` times the quantity, plus `offset`."""
        return Estimate(self.mean * factor + offset, self.ci95 * abs(factor), self.seeds)

    @property
    def spread(self) -> float:
        """The standard deviation of one seed's value, or NaN with fewer than two seeds."""
        if self.seeds < 2:
            return math.nan
        return self.ci95 * math.sqrt(self.seeds) / float(special.stdtrit(self.seeds - 1, 0.975))
