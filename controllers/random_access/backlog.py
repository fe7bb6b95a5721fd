"""Estimating from idle places how much the devices would send if none were held back.

The replicas in a place are close to Poisson, so under the load L it is idle with the chance exp(-L). The estimate
follows that as Rivest's pseudo-Bayesian broadcast does ("Network Control by Bayesian Broadcast", 1987), but as an
extended Kalman filter on the logarithm, which needs no arrival rate and takes a frame of any size at once.
"""

import math

_LEAST_LOAD, _MOST_LOAD = 0.25, 1e9
_DRIFT = 1e-4
"""The variance that the logarithm gains in a frame of one place. It grows with the root of the places."""
_SURPRISE = 12.0
"""The log-likelihood ratio at which the backlog is taken to have doubled or halved at once."""
_SETTLED = 0.03


class BacklogEstimate:
    """The replicas for each place that an access probability of 1 would bring."""

    def __init__(self) -> None:
        self.load, self._variance = 1.0, 1.0
        self._evidence = {2.0: 0.0, 0.5: 0.0}
        self._stuck = 0

    @property
    def settled(self) -> bool:
        """Whether the estimate is known to within about a sixth, with no sign of a jump."""
        return self._variance < _SETTLED and max(self._evidence.values()) < _SURPRISE / 3

    def update(self, probability: float, idle: float, places: int) -> None:
        """Take in how many of some places were idle under an access probability."""
        load = self.load * probability
        # Page's cumulative sums notice a jump, which the filter alone would take long to follow.
        for factor, so_far in self._evidence.items():
            busy_ratio = math.expm1(-factor * load) / math.expm1(-load)
            gained = idle * load * (1 - factor) + (places - idle) * math.log(busy_ratio)
            self._evidence[factor] = max(so_far + gained, 0.0)
        if max(self._evidence.values()) > _SURPRISE:
            self._variance, self._evidence = 1.0, dict.fromkeys(self._evidence, 0.0)
        expected = math.exp(-load)
        noise = math.expm1(load) / (places * load**2)
        self._variance = min(self._variance + _DRIFT * math.sqrt(places), 1.0)
        gain = self._variance / (self._variance + noise)
        step = gain * (expected - idle / places) / (load * expected)
        # The filter's straight line holds only nearby, so a long step leaves as much doubt.
        self._variance = min(max(self._variance * (1 - gain), step**2), self._variance)
        self._move(step)

    def count(self, probability: float, replicas: float, unresolved: float, places: int) -> None:
        """Take in what was decoded, under a load so high that hardly a place is idle.

        If cancellation has cleared most places, the replicas have been counted. If not, there were too many, and the
        more frames in a row that happens, the more there are taken to be.
        """
        self._stuck = self._stuck + 1 if unresolved > places / 5 else 0
        if self._stuck:
            self._move(0.02 * self._stuck)
        else:
            counted = max(replicas + 2 * unresolved, 1) / places
            self._move(0.2 * math.log(counted / (self.load * probability)))

    def _move(self, step: float) -> None:
        self.load = min(max(self.load * math.exp(min(max(step, -0.7), 0.7)), _LEAST_LOAD), _MOST_LOAD)
