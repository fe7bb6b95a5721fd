"""The least powers that serve an association, kept up to date as devices come and go.

With T the total power of each access point, device n at access point k meets its rate exactly with

    p_n = demand_w[n, k] (noise[n, k] + snr_per_w[n] . T).

Summing per access point gives T = A T + b, a system with a row per access point that solves the linear
program (13). An association is feasible if that solution is non-negative and within the budgets, (14).

A *balance* is the array [(I - A)^-1 | T]. Its column k tells how much more each access point must send when
access point k sends one more watt. A device changes one row of A, so by the Sherman-Morrison formula a trial
costs O(aps) and an admission O(aps^2).
"""

import numpy as np

from netsim.controllers.multi_ap.links import BUDGET_SLACK, ApLinks
from netsim.controllers.multi_ap.problem import UNSERVED, Decision
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel


@kernel
def admission_cost(links: ApLinks, balance: Floats, n: int, k: int) -> tuple[float, float]:
    """Return the load and the added total power of serving device n from access point k.

    Loads at one access point add up and must stay below one. The power is infinite if the pair is
    infeasible, and it then stays so whoever else is admitted.
    """
    aps = len(links.budget_w)
    echo = 0.0
    received = links.noise[n, k]
    for j in range(aps):
        echo += links.snr_per_w[n, j] * balance[j, k]
        received += links.snr_per_w[n, j] * balance[j, aps]
    load = links.demand_w[n, k] * echo
    power_w = links.demand_w[n, k] * received / (1 - load)
    fits = load < 1
    response = 0.0
    for j in range(aps):
        fits &= balance[j, aps] + balance[j, k] * power_w <= links.budget_w[j] * (1 + BUDGET_SLACK)
        response += balance[j, k]
    return load, response * power_w if fits else np.inf


@kernel
def update_balance(links: ApLinks, balance: Floats, n: int, k: int, sign: float) -> float:
    """Admit (sign 1) or remove (sign -1) device n at access point k, in place and unchecked.

    Returns the room left, one minus the load: the balance is void unless it is positive. Removal
    subtracts and so loses precision; `balance_of` again before trusting a result.
    """
    aps = len(links.budget_w)
    row = np.zeros(aps + 1)
    row[aps] = links.noise[n, k]
    for i in range(aps):
        snr_per_w = links.snr_per_w[n, i]
        for j in range(aps + 1):
            row[j] += snr_per_w * balance[i, j]
    demand_w = sign * links.demand_w[n, k]
    room = 1 - demand_w * row[k]
    for i in range(aps):
        step = balance[i, k] * demand_w / room
        for j in range(aps + 1):
            balance[i, j] += step * row[j]
    return float(room)


@kernel
def balance_of(links: ApLinks, access_point: Ints) -> Floats:
    """Return an association's balance, whatever the budgets. Its totals are infinite if no powers serve it."""
    aps = len(links.budget_w)
    balance = np.zeros((aps, aps + 1))
    for k in range(aps):
        balance[k, k] = 1.0
    for n in range(len(access_point)):
        if access_point[n] != UNSERVED and not update_balance(links, balance, n, access_point[n], 1.0) > 0:
            for k in range(aps):
                balance[k, aps] = np.inf
            break
    return balance


@kernel
def total_power_w(links: ApLinks, balance: Floats) -> float:
    """Return the power of all access points together, or infinity if one of them is over its budget."""
    aps = len(links.budget_w)
    total_w = 0.0
    for k in range(aps):
        # Twice the slack of a trial, so that rounding cannot reject here what was admitted there.
        if not balance[k, aps] <= links.budget_w[k] * (1 + 2 * BUDGET_SLACK):
            return np.inf
        total_w += balance[k, aps]
    return total_w


def pinned_power_w(links: ApLinks, access_point: Ints, sent_w: Floats) -> Floats:
    """Return the power that holds each associated device at its rate while the access points send `sent_w`."""
    served = np.flatnonzero(access_point != UNSERVED)
    power_w = np.zeros(len(access_point))
    pairs = served, access_point[served]
    power_w[served] = links.demand_w[pairs] * (links.noise[pairs] + links.snr_per_w[served] @ sent_w)
    return power_w


def least_power(links: ApLinks, access_point: Ints) -> Decision:
    """Return the decision that serves a feasible association with every device exactly at its rate."""
    return Decision(access_point, pinned_power_w(links, access_point, balance_of(links, access_point)[:, -1]))


def largest_scale(links: ApLinks, balance: Floats, extra_w: Floats) -> float:
    """Return the largest multiple of `extra_w[ap]` that the budgets allow on top of a feasible balance."""
    rise_w = balance[:, :-1] @ extra_w
    spare_w = np.maximum(links.budget_w - balance[:, -1], 0)
    return float(np.min(spare_w[rise_w > 0] / rise_w[rise_w > 0], initial=np.inf))
