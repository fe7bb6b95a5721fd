"""A local search for the greatest total rate with every device at its minimum rate or above.

Devices move and swap between access points while the ascent of `surplus` finds more rate. Its steps are coarse, so
sequential quadratic programming then settles the surpluses. The problem is not convex, and the result may be a
local optimum.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import optimize

from netsim.controllers.multi_ap.admission import balance_of, largest_scale, pinned_power_w, total_power_w
from netsim.controllers.multi_ap.links import ApLinks, rates_bps_hz
from netsim.controllers.multi_ap.problem import Decision
from netsim.controllers.multi_ap.search.surplus import SurplusPlan, favoured_devices, plan_surplus
from netsim.models.arrays import Floats, Ints

# A device is tried at so many of its strongest access points.
TRIED_APS = 4
LEAST_GAIN_BPS_HZ = 1e-4
MOST_PASSES = 20


def most_rate(links: ApLinks, start: Ints) -> Decision:
    """Return a decision of a high total rate, from a feasible association of every device."""
    strongest = np.argsort(-links.snr_per_w * links.budget_w, axis=1, kind="stable")[:, :TRIED_APS]
    best = plan_surplus(links, start, every_leader=True)
    for _ in range(MOST_PASSES):
        before = best
        for device, ap in itertools.product(range(len(start)), range(strongest.shape[1])):
            for tried in _moves(links, best.access_point, device, strongest[device, ap]):
                plan = plan_surplus(links, tried, every_leader=True)
                if plan.gain_bps_hz > best.gain_bps_hz + LEAST_GAIN_BPS_HZ:
                    best = plan
        if best is before:
            break
    return Decision(best.access_point, _settled_power_w(links, best))


def _moves(links: ApLinks, access_point: Ints, device: int, ap: int) -> Iterator[Ints]:
    """Yield the feasible associations in which a device moves to an access point, alone or in a swap."""
    if access_point[device] == ap:
        return
    for other in (device, *np.flatnonzero(access_point == ap)):
        tried = access_point.copy()
        tried[other], tried[device] = access_point[device], ap
        if total_power_w(links, balance_of(links, tried)) < np.inf:
            yield tried


def _settled_power_w(links: ApLinks, plan: SurplusPlan) -> Floats:
    """Return the powers at the nearest maximum of the total rate over the surpluses that a plan sends."""
    access_point, balance = plan.access_point, plan.balance
    least_w = pinned_power_w(links, access_point, balance[:, -1])
    if not plan.pattern_w.any():
        return least_w
    surplus_w = plan.pattern_w * largest_scale(links, balance, plan.pattern_w)
    busy, favoured = favoured_devices(links, plan, balance[:, -1] + balance[:, :-1] @ surplus_w)
    sending, favoured = busy[surplus_w[busy] > 0], favoured[surplus_w[busy] > 0]
    # The variables are multiples of the plan's surpluses, which span many decades. All powers are linear in them.
    totals_w = balance[:, sending] * surplus_w[sending]
    demand_w = links.demand_w[np.arange(len(access_point)), access_point]
    more_w = demand_w[:, None] * (links.snr_per_w @ totals_w)
    more_w[favoured, np.arange(len(sending))] += surplus_w[sending]
    heard = links.snr_per_w[favoured][:, access_point]
    own = heard * (favoured[:, None] == np.arange(len(access_point)))
    others, wanted, noise = heard - own, links.rho_squared * own, links.noise[favoured, sending]

    def loss(multiples: Floats) -> tuple[float, Floats]:
        power_w = least_w + more_w @ np.maximum(multiples, 0)
        disturbance = noise + others @ power_w
        received = disturbance + wanted @ power_w
        slope = (1 / disturbance) @ others - (1 / received) @ (others + wanted)
        return float(np.log(disturbance / received).sum()), slope @ more_w

    def within_budgets_w(multiples: Floats) -> Floats:
        extra_w = np.zeros(len(balance))
        extra_w[sending] = multiples * surplus_w[sending]
        scale = largest_scale(links, balance, extra_w)
        return np.asarray(least_w + more_w @ multiples * (scale if scale < np.inf else 0.0))

    start, limited = np.ones(len(sending)), totals_w.any(axis=1)
    budget_w = links.budget_w[limited]
    room = optimize.LinearConstraint(
        totals_w[limited] / budget_w[:, None], ub=np.maximum(1 - balance[limited, -1] / budget_w, 0)
    )
    found = optimize.minimize(
        loss, start, jac=True, method="SLSQP", bounds=optimize.Bounds(0), constraints=room, tol=1e-10
    )
    candidates = within_budgets_w(start), within_budgets_w(np.nan_to_num(found.x).clip(0))
    return max(candidates, key=lambda power_w: rates_bps_hz(links, access_point, power_w).sum())
