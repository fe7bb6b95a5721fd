"""Relaxations for branch and bound, which give a lower bound on a box's total power and rates worth trying."""

import math

import numpy as np

from netsim.controllers.multi_access.convex import INFEASIBLE, LogPowerProgram
from netsim.controllers.multi_access.links import (
    SLACK,
    PairLinks,
    disturbances_w,
    least_powers,
    project_rates,
)
from netsim.controllers.multi_access.spectral_radius import RateProgram
from netsim.controllers.multi_access.tangent import shrink, tangent_bound_w, uncoupled_total_w
from netsim.models.arrays import Floats

SILENT_LOG_SINR = -25.0
SOLVER_MARGIN = 1e-6
"""The share taken off the solver's optimum, a hundred times its tolerance, so that the bound stays one."""


class Chords:
    """The relaxation of Zhai et al.: (43) bounds a box of rates from below, and Algorithm 1 from above.

    log(exp(rate) - 1) has no chord from a rate of zero. The paper starts at a small rate instead, which cuts
    off every optimum that leaves a channel unused. Here a stream whose edge starts at zero is charged its power
    against the interference at the box's lowest corner, and disturbs nobody.
    """

    def __init__(self, links: PairLinks) -> None:
        self._links = links
        self._below, self._above = LogPowerProgram(links, uncoupled_total_w(links)), RateProgram(links)

    def __call__(self, low_nats: Floats, high_nats: Floats, upper_w: float) -> tuple[float, list[Floats]]:
        links, corner_w = self._links, np.empty_like(low_nats)
        reachable = (high_nats.sum(axis=0) >= links.need_nats * (1 - SLACK)).all()
        if not (reachable and least_powers(links, low_nats, corner_w)):
            return math.inf, []
        chorded = low_nats > 0
        at_low, at_high = (np.log(np.expm1(np.where(chorded, edge, 1.0))) for edge in (low_nats, high_nats))
        width_nats = high_nats - low_nats
        slope = np.divide(at_high - at_low, width_nats, out=np.zeros_like(at_low), where=width_nats > 0)
        intercept = np.where(chorded, at_low - slope * low_nats, SILENT_LOG_SINR)
        heard_w = disturbances_w(links, corner_w)
        most_nats = np.where(chorded, high_nats, np.minimum(high_nats, np.log1p(links.cap_w / heard_w)))
        found = self._below.solve(low_nats, most_nats, slope, intercept, heard_w * ~chorded)
        if found.status == INFEASIBLE:
            return math.inf, []
        # A box that the solver cannot settle proves nothing, and keeps the bound of the box that it came from.
        lower_w = 0.0 if found.rate_nats is None else found.total_w * (1 - SOLVER_MARGIN)
        if lower_w >= upper_w:
            return lower_w, []
        # Where a cap binds, both programs overshoot it, and only points inside the box are feasible.
        trials = [found.rate_nats, self._above.solve(low_nats, high_nats), low_nats]
        return lower_w, [project_rates(links, one, low_nats, most_nats) for one in trials if one is not None]


class Tangents:
    """Our relaxation, which shrinks a box of rates and then bounds its power from below by `tangent_bound_w`."""

    def __init__(self, links: PairLinks) -> None:
        self._links = links

    def __call__(self, low_nats: Floats, high_nats: Floats, upper_w: float) -> tuple[float, list[Floats]]:
        rate_nats = np.empty_like(low_nats)
        shrink(self._links, low_nats, high_nats)
        lower_w = tangent_bound_w(self._links, low_nats, high_nats, rate_nats)
        return lower_w, [rate_nats] if lower_w < upper_w else []
