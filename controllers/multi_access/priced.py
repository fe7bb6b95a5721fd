"""Our method: water-filling in which each user pays for its interference, from many starts."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from netsim.controllers.multi_access.links import Links, most_nats, realise
from netsim.controllers.multi_access.minimiser import Minimiser, decision
from netsim.controllers.multi_access.problem import Decision
from netsim.controllers.multi_access.water_filling import MOST_SWEEPS, SETTLED, evolve, sweep
from netsim.models.arrays import Floats
from netsim.models.compiled import kernel

STARTS = 40
STEP = 0.5
"""Full steps can cycle when the coupling is strong."""
CHECK_EVERY = 10


class PricedWaterFilling(Minimiser):
    """The cheapest feasible point from `starts` descents and from plain water-filling. It proves nothing."""

    def __init__(self, starts: Annotated[int, Field(ge=1, le=100_000)] = STARTS) -> None:
        self.starts = starts

    def minimise(self, links: Links, rng: np.random.Generator) -> Decision:
        return decision(links, cheapest(links, self.starts, rng))


def cheapest(links: Links, starts: int, rng: np.random.Generator) -> Floats | None:
    plain_w = evolve(links, np.zeros_like(links.cap_w))[0]
    best_w = np.zeros_like(links.cap_w) if plain_w is None else plain_w
    least_w = math.inf if plain_w is None else float(plain_w.sum())
    alone_w = np.expm1(most_nats(links)) * links.noise_w
    for start in range(starts):
        # Local optima differ in who keeps off which channel, so most of a start's power is on few channels.
        shares = rng.dirichlet(np.full(len(alone_w), 0.2), alone_w.shape[1]).T
        power_w = np.minimum(alone_w * shares * 10 ** rng.uniform(0, 1), links.cap_w) * (start > 0)
        least_w = _descend(links, np.ascontiguousarray(power_w), best_w, least_w)
    return best_w if least_w < math.inf else None


@kernel
def _descend(links: Links, power_w: Floats, best_w: Floats, least_w: float) -> float:
    """Sweep from `power_w`. A feasible point on the way that costs less than `least_w` goes into `best_w`."""
    channels, users = power_w.shape
    rate_nats, trial_w, levels = np.empty((channels, users)), np.empty((channels, users)), np.zeros(users)
    for count in range(1, MOST_SWEEPS + 1):
        done = sweep(links, power_w, rate_nats, levels, STEP, True) < SETTLED
        if done or count % CHECK_EVERY == 0:
            total_w = realise(links, rate_nats, trial_w)
            if total_w < least_w:
                least_w = total_w
                for channel in range(channels):
                    for user in range(users):
                        best_w[channel, user] = trial_w[channel, user]
        if done:
            break
    return least_w
