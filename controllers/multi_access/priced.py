"""Our multi-access method: water-filling in which each user pays for its interference, from many starts."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from netsim.controllers.kernels import copy_into
from netsim.controllers.multi_access.links import PairLinks, most_nats, realise_rates
from netsim.controllers.multi_access.minimiser import Minimiser, decision
from netsim.controllers.multi_access.polish import local_optimum
from netsim.controllers.multi_access.problem import Decision
from netsim.controllers.multi_access.tangent import uncoupled_total_w
from netsim.controllers.multi_access.water_filling import evolve, sweep
from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel

STARTS = 40
STEP = 0.5
"""Full steps can cycle when the coupling is strong."""
CHECK_EVERY = 10
MOST_SWEEPS = 150
AT_REST = 1e-7
CHEAP_STREAMS = 30
"""A problem with fewer streams gets more searches, for about the same time."""


class PricedWaterFilling(Minimiser):
    """The cheapest feasible point from `starts` descents and from plain water-filling. It proves nothing.

    Descents that do not settle, or that end at a cap, add searches by the method of multipliers.
    """

    def __init__(self, starts: Annotated[int, Field(ge=1, le=100_000)] = STARTS) -> None:
        self.starts = starts

    def minimise(self, links: PairLinks, rng: np.random.Generator) -> Decision:
        return decision(links, cheapest_powers(links, self.starts, rng))


def cheapest_powers(links: PairLinks, starts: int, rng: np.random.Generator) -> Floats | None:
    """Return the cheapest feasible powers from plain water-filling and `starts` priced descents, or None."""
    found = [evolve(links, np.zeros_like(links.cap_w))[0]]
    alone_w, unsettled = np.expm1(most_nats(links)) * links.noise_w, []
    for start in range(starts):
        # Local optima differ in who keeps off which channel, so most of a start's power is on few channels.
        shares = rng.dirichlet(np.full(len(alone_w), 0.2), alone_w.shape[1]).T
        start_w = np.minimum(alone_w * shares * 10 ** rng.uniform(0, 1), links.cap_w, order="C") * (start > 0)
        power_w, best_w = start_w.copy(), np.empty_like(start_w)
        total_w, at_rest = _descend(links, power_w, best_w)
        found.append(best_w if total_w < math.inf else None)
        if not at_rest or (power_w > links.cap_w * (1 - 1e-5)).any():
            unsettled.append((power_w, start_w))
    # Sweeps may circle round an optimum that a cap holds in place, or miss it altogether.
    if unsettled:
        unit_w, repeats = uncoupled_total_w(links), max(CHEAP_STREAMS // alone_w.size, 1)
        for number, tried_w in enumerate(unsettled[: (starts + 1) // 2] * repeats):
            anywhere_w = rng.random(alone_w.shape) * np.minimum(10 * alone_w, links.cap_w)
            # A soft penalty draws all starts to one point, and a stiff one holds each near where it is.
            stiffness_w = unit_w * 10 ** rng.uniform(1.5, 3.5)
            found.append(local_optimum(links, (*tried_w, anywhere_w)[number % 3], stiffness_w, 80))
        if (leader_w := _least(found)) is not None:
            found.append(local_optimum(links, leader_w, 1000 * leader_w.sum(), 1500))
    return _least(found)


def _least(found: list[Floats | None]) -> Floats | None:
    return min((power_w for power_w in found if power_w is not None), key=np.sum, default=None)


@kernel
def _descend(links: PairLinks, power_w: Floats, best_w: Floats) -> tuple[float, bool]:
    """Sweep `power_w`, and write the cheapest feasible point on the way. Returns its total, and whether it settled."""
    channels, users = power_w.shape
    rate_nats, trial_w, levels = np.empty((channels, users)), np.empty((channels, users)), np.zeros(users)
    least_w = math.inf
    for count in range(1, MOST_SWEEPS + 1):
        at_rest = sweep(links, power_w, rate_nats, levels, STEP, True) < AT_REST
        if at_rest or count % CHECK_EVERY == 0:
            total_w = realise_rates(links, rate_nats, trial_w)
            if total_w < least_w:
                least_w = total_w
                copy_into(best_w, trial_w)
        if at_rest:
            return least_w, True
    return least_w, False
