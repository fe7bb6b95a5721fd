"""Access barring that follows the failures of random access. The standard gives the means, but no rule."""

from typing import NamedTuple

from netsim.controllers.nbiot.problem import Observation
from netsim.models.nbiot.standard import ACCESS_CLASSES

_REVIEW_S = 2.5
_CROWDED, _CALM = 0.5, 0.25
"""Shares of the detected preambles that collided or went unanswered."""
_FEWEST = 6


class _Review(NamedTuple):
    """A cell's counts of preambles at its last review of barring, and the first class that was then barred."""

    time_s: float = 0.0
    detected: int = 0
    failed: int = 0
    first_class: int = 0


class Barring:
    """A rule that bars three more access classes while access is crowded, and one fewer while it is calm.

    The classes take turns at being barred.
    """

    def __init__(self) -> None:
        self._last: dict[int, _Review] = {}

    def review(self, observation: Observation) -> list[int] | None:
        """Return the access classes to bar in the observed cell, or None between reviews."""
        last = self._last.get(observation.cell, _Review())
        if observation.time_s < last.time_s + _REVIEW_S:
            return None
        detected, failed = sum(observation.detected), sum(observation.collided) + sum(observation.unanswered)
        count, recent = len(observation.access.barred), detected - last.detected
        share = (failed - last.failed) / recent if recent >= _FEWEST else 0.0
        if share > _CROWDED:
            count = min(count + 3, ACCESS_CLASSES - 1)
        elif share < _CALM:
            count = max(count - 1, 0)
        first = (last.first_class + 1) % ACCESS_CLASSES
        self._last[observation.cell] = _Review(observation.time_s, detected, failed, first)
        return [(first + step) % ACCESS_CLASSES for step in range(count)]
