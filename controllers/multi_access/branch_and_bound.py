"""Algorithm 2 of Zhai et al.: branch and bound over boxes of rates, for the least total power."""

import heapq
import itertools
import math
import time
from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from netsim.controllers.multi_access.links import PairLinks, most_nats, realise_rates
from netsim.controllers.multi_access.minimiser import Minimiser, decision
from netsim.controllers.multi_access.priced import STARTS, cheapest_powers
from netsim.controllers.multi_access.problem import Decision
from netsim.controllers.multi_access.relaxations import Chords, Tangents
from netsim.models.arrays import Floats

Relaxation = Callable[[Floats, Floats, float], tuple[float, list[Floats]]]


class BranchAndBound(Minimiser):
    """Halves the longest edge of the box with the lowest bound, and returns the best point with its bounds.

    It stops when they are within the share `gap` of the upper one, or within `gap_w`, or after `max_iterations`
    or `time_limit_s` of CPU time. Only a limit in seconds makes a run unrepeatable. With `bounds = "tangent"`
    it takes our lower bound, and starts from the point of `priced_water_filling`.
    """

    def __init__(
        self,
        bounds: Literal["paper", "tangent"] = "paper",
        gap: Annotated[float, Field(ge=0, le=1)] = 0.001,
        gap_w: Annotated[float, Field(ge=0)] = 0.0,
        max_iterations: Annotated[int, Field(ge=0, le=10**6)] = 500,
        time_limit_s: Annotated[float, Field(gt=0)] | None = None,
    ) -> None:
        self.bounds, self.gap, self.gap_w = bounds, gap, gap_w
        self.max_iterations, self.time_limit_s = max_iterations, time_limit_s

    def minimise(self, links: PairLinks, rng: np.random.Generator) -> Decision:
        if self.bounds == "paper":
            search = _Search(links, Chords(links), None)
        else:
            search = _Search(links, Tangents(links), cheapest_powers(links, STARTS, rng))
        # The clock starts after the first box, so that loading and compiling do not use up the limit.
        deadline_s = time.process_time() + (self.time_limit_s or math.inf)
        bounds_w = [(search.lower_w, search.upper_w)]
        while len(bounds_w) <= self.max_iterations and time.process_time() < deadline_s:
            allowed_w = 0.0 if search.best_w is None else max(self.gap * search.upper_w, self.gap_w)
            if search.lower_w + allowed_w >= search.upper_w:
                break
            search.branch()
            bounds_w.append((search.lower_w, search.upper_w))
        return decision(links, search.best_w, np.array(bounds_w))


class _Search:
    """The state of a branch-and-bound search: a heap of open boxes, and the best feasible point so far."""

    def __init__(self, links: PairLinks, relax: Relaxation, best_w: Floats | None) -> None:
        self._links, self._relax = links, relax
        self._boxes: list[tuple[float, int, Floats, Floats]] = []
        self._order = itertools.count()
        self.best_w = best_w
        self.upper_w = math.inf if best_w is None else float(best_w.sum())
        self._open(np.zeros_like(links.cap_w), most_nats(links), 0.0)

    @property
    def lower_w(self) -> float:
        """The proven lower bound on the least total power. It is infinite once no point can be feasible."""
        return min(self._boxes[0][0], self.upper_w) if self._boxes else self.upper_w

    def branch(self) -> None:
        """Halve the box with the lowest bound along its longest edge, and bound both halves."""
        lower_w, _, low_nats, high_nats = heapq.heappop(self._boxes)
        edge = (high_nats - low_nats).argmax()
        left_nats, right_nats = high_nats.copy(), low_nats.copy()
        left_nats.flat[edge] = right_nats.flat[edge] = (low_nats.flat[edge] + high_nats.flat[edge]) / 2
        self._open(low_nats, left_nats, lower_w)
        self._open(right_nats, high_nats, lower_w)

    def _open(self, low_nats: Floats, high_nats: Floats, inherited_w: float) -> None:
        """Bound a box and try the rates that its relaxation suggests. Keep it if it may hold a better point."""
        lower_w, trials = self._relax(low_nats, high_nats, self.upper_w)
        for rate_nats in trials:
            power_w = np.empty_like(rate_nats)
            if (total_w := realise_rates(self._links, rate_nats, power_w)) < self.upper_w:
                self.best_w, self.upper_w = power_w, total_w
        if lower_w < self.upper_w:
            heapq.heappush(self._boxes, (max(lower_w, inherited_w), next(self._order), low_nats, high_nats))
