"""Each device's deliveries over seeds, as sums whose size does not grow with the seeds."""

from statistics import NormalDist
from typing import Any

import numpy as np

from netsim.engine.ledger import ratios
from netsim.models.arrays import Floats, Ints
from netsim.planning.deliveries import LOSSES, Deliveries

_Z = NormalDist().inv_cdf(0.975)
_UNITS = 2**40
"""Shares are added up as whole numbers of so many parts, so that the order in which runs end changes no digit."""


def wilson_interval(hits: Ints, trials: Ints) -> tuple[Floats, Floats]:
    """Wilson's 95% score interval of a chance, (k + z²/2 ± z √(k(n - k)/n + z²/4)) / (n + z²); NaN without trials."""
    half = _Z * np.sqrt(ratios(hits * (trials - hits), trials) + _Z**2 / 4)
    low, high = ((hits + _Z**2 / 2 + sign * half) / (trials + _Z**2) for sign in (-1, 1))
    return np.where((hits == 0) & (trials > 0), 0.0, low), np.where(
        (hits == trials) & (trials > 0), 1.0, high
    )


class RiskTally:
    """Counts for each device the runs in which it had messages, and those in which it missed the target."""

    def __init__(self, devices: int, target: float) -> None:
        self._target = target
        self._runs, self._misses, self._messages, self._share_units = np.zeros((4, devices), np.int64)
        self._worst = np.full(devices, np.nan)
        self._lost = np.zeros((devices, len(LOSSES)), np.int64)

    def add(self, deliveries: Deliveries) -> int:
        """Count one run, and return how many devices missed the target in it."""
        shares = deliveries.shares
        missed = shares < self._target
        self._runs += ~np.isnan(shares)
        self._misses += missed
        self._messages += deliveries.messages
        self._share_units += np.rint(np.nan_to_num(shares) * _UNITS).astype(np.int64)
        self._worst = np.fmin(self._worst, shares)
        self._lost += deliveries.lost
        return int(missed.sum())

    def lost(self) -> dict[str, int]:
        """The messages of all devices and runs that were lost, for each cause that occurred."""
        return {
            cause: count
            for cause, count in zip(LOSSES, self._lost.sum(axis=0).tolist(), strict=True)
            if count
        }

    def columns(self) -> dict[str, Any]:
        """The columns of the table of devices."""
        runs, (low, high) = self._runs, wilson_interval(self._misses, self._runs)
        commonest = np.array(LOSSES, object)[self._lost.argmax(axis=1)]
        return {
            "risk": ratios(self._misses, runs),
            "risk_low": low,
            "risk_high": high,
            "misses": self._misses,
            "runs": runs,
            "delivery_mean": ratios(self._share_units / _UNITS, runs).round(11),
            "delivery_worst": self._worst,
            "messages_mean": ratios(self._messages, runs),
            "main_cause": np.where(self._lost.any(axis=1), commonest, "none").tolist(),
        }
