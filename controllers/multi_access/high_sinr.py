"""The high-SINR approximation (8) of Zhai et al., which takes log(SINR) for log(1 + SINR)."""

import numpy as np

from netsim.controllers.multi_access.convex import LogPowerProgram
from netsim.controllers.multi_access.links import PairLinks, feasible_powers, most_nats, project_rates
from netsim.controllers.multi_access.minimiser import Minimiser, decision
from netsim.controllers.multi_access.problem import Decision
from netsim.controllers.multi_access.tangent import uncoupled_total_w


class HighSinr(Minimiser):
    """Zhai's high-SINR approximation, which at low rates takes many times the power needed.

    It solves the convex program (8) of Zhai et al., which takes log(SINR) for log(1 + SINR), and so holds
    every SINR at 1 or more. With `least_powers`, its rates are kept and get just the powers (11).
    """

    def __init__(self, least_powers: bool = False) -> None:
        self.least_powers = least_powers

    def minimise(self, links: PairLinks, rng: np.random.Generator) -> Decision:
        usable = links.cap_w > 0
        zero, high_nats = np.zeros(usable.shape), most_nats(links)
        program = LogPowerProgram(links, uncoupled_total_w(links) + links.noise_w[usable].sum())
        rate_nats = program.solve(zero, high_nats, zero + 1, zero, zero).rate_nats
        if rate_nats is not None:
            rate_nats = project_rates(links, rate_nats, zero, high_nats)
            if not self.least_powers:
                # The powers of (8) are the least that give SINRs of exp(rate), here free of the solver's error.
                rate_nats = np.where(usable, np.logaddexp(0, rate_nats), 0.0)
        return decision(links, feasible_powers(links, rate_nats))
