"""The two laws by which a link's level may vary from frame to frame, each with its likelihood."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr

from netsim.calibration.links.tallies import Tallies
from netsim.models.arrays import Floats
from netsim.models.decibels import NEPERS_PER_DB


class Likelihood(NamedTuple):
    """A log-likelihood, with its slopes and its curvatures by the mean level and by the logarithm of the spread.

    The curvatures have their sign turned, and are approximated so that a Newton step always climbs.
    """

    value: Floats
    by_mean: Floats
    by_spread: Floats
    mean_mean: Floats
    mean_spread: Floats
    spread_spread: Floats


class Detection(NamedTuple):
    """The chance P(z) that a frame is strong enough, with P', the positive part of P'', and the slopes of z."""

    chance: Floats
    slope: Floats
    bend: Floats
    z_by_mean: Floats | float
    z_by_spread: Floats | float


class FadingLaw(Protocol):
    """How a link's level varies about its mean."""

    name: str

    def of_heard(self, tallies: Tallies, mean_db: Floats, spread_db: Floats) -> Likelihood:
        """The likelihood of the heard levels, by link and channel."""

    def detection(self, margin_db: Floats, spread_db: Floats, threshold_spread_db: float) -> Detection:
        """The chance of passing a soft threshold that lies `margin_db` below the mean."""


class LogNormal:
    """The level is normal in dB, with a spread for each link. This suits fixed links, which fade little."""

    name = "log_normal"

    def of_heard(self, tallies: Tallies, mean_db: Floats, spread_db: Floats) -> Likelihood:
        count = tallies.heard
        first = (tallies.sum_db - count * mean_db) / spread_db
        second = (tallies.sum_squares - mean_db * (2 * tallies.sum_db - count * mean_db)) / spread_db**2
        value = -second / 2 - count * np.log(spread_db * math.sqrt(2 * math.pi))
        return Likelihood(
            value, first / spread_db, second - count, count / spread_db**2, first / spread_db, second + count
        )

    def detection(self, margin_db: Floats, spread_db: Floats, threshold_spread_db: float) -> Detection:
        width_db = np.hypot(spread_db, threshold_spread_db)
        z = margin_db / width_db
        density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        return Detection(
            ndtr(z), density, np.maximum(-z, 0) * density, 1 / width_db, -z * (spread_db / width_db) ** 2
        )


class Rayleigh:
    """The power is exponential about its mean. Beside its 5.6 dB, the threshold's spread is left out."""

    name = "rayleigh"

    def of_heard(self, tallies: Tallies, mean_db: Floats, spread_db: Floats) -> Likelihood:
        count, gains = tallies.heard, tallies.sum_linear * np.exp(-NEPERS_PER_DB * mean_db)
        value = NEPERS_PER_DB * (tallies.sum_db - count * mean_db) - gains + count * math.log(NEPERS_PER_DB)
        none = np.zeros_like(count)
        return Likelihood(value, NEPERS_PER_DB * (gains - count), none, NEPERS_PER_DB**2 * gains, none, none)

    def detection(self, margin_db: Floats, spread_db: Floats, threshold_spread_db: float) -> Detection:
        needed = np.exp(np.minimum(-NEPERS_PER_DB * margin_db, 6.0))
        chance = np.exp(-needed)
        return Detection(
            chance, chance * needed, chance * needed * np.maximum(needed - 1, 0), NEPERS_PER_DB, 0.0
        )
