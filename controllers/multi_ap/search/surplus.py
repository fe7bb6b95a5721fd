"""Spend the power that admission leaves over on rate, and give devices up for more.

Each access point k sends a surplus s_k to one of its devices. The totals become T + (I - A)^-1 s, which holds
every other device exactly at its rate. The favoured device's share of what it receives, r, grows from c to
c + s_k snr_per_w / r, so its rate grows by -log2(1 - s_k snr_per_w / (r (1 - c))). The total is not concave
in s: coordinate ascent finds a good surplus, not provably the best. The ascent leaves the factor rho^2 of a CSI
error out of the gain, though not out of the rates that it holds.
"""

from typing import NamedTuple

import numpy as np

from netsim.controllers.multi_ap.admission import balance_of, largest_scale, pinned_power_w, update_balance
from netsim.controllers.multi_ap.links import ApLinks
from netsim.controllers.multi_ap.problem import UNSERVED, Decision
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

# Each pass tries steps by these factors, up and down, on each access point's surplus.
STEP_FACTORS = (8.0, 8.0, 4.0, 2.0, 2.0, 1.4)
# How many of the most promising removals get a full ascent.
SHORTLIST = 4


class _SurplusResponse(NamedTuple):
    """How the served devices' received powers and the access points' totals change with surplus power."""

    access_point: Ints
    received: Floats
    """[device] before any surplus, in units of the noise."""
    scaled_snr_per_w: Floats
    """[device] snr_per_w / (1 - c)."""
    effect: Floats
    """[ap, device then ap] what a watt of surplus adds to each reception, then to each total."""
    spare_w: Floats


class SurplusPlan(NamedTuple):
    """An association with its balance, the pattern of surplus power found for it, and the rate that this gains."""

    access_point: Ints
    balance: Floats
    pattern_w: Floats
    """[ap] the surpluses, up to the common scale that the budgets allow."""
    gain_bps_hz: float
    """The total rate beyond the served devices' minimum rates."""


def spend_surplus(links: ApLinks, access_point: Ints) -> Decision:
    """Raise the total rate of a feasible association without letting any device fall below its own."""
    plan = plan_surplus(links, access_point)
    surplus_w = plan.pattern_w
    if surplus_w.any():
        surplus_w *= largest_scale(links, plan.balance, surplus_w)
    sent_w = plan.balance[:, -1] + plan.balance[:, :-1] @ surplus_w
    power_w = pinned_power_w(links, access_point, sent_w)
    busy, favoured = favoured_devices(links, plan, sent_w)
    power_w[favoured] += surplus_w[busy]
    return Decision(access_point, power_w)


def favoured_devices(links: ApLinks, plan: SurplusPlan, sent_w: Floats) -> tuple[Ints, Ints]:
    """Return the access points that have devices, and the device of each that gains most from a surplus."""
    access_point = plan.access_point
    served = np.flatnonzero(access_point != UNSERVED)
    received = links.noise[served, access_point[served]] + links.snr_per_w[served] @ sent_w
    yield_per_w = _response_of(links, access_point, plan.balance).scaled_snr_per_w / received
    best_first = served[np.argsort(-yield_per_w, kind="stable")]
    busy, first = np.unique(access_point[best_first], return_index=True)
    return busy, best_first[first]


def trade_for_rate(links: ApLinks, access_point: Ints, rate_bps_hz: Floats, worth_bps_hz: Floats) -> Ints:
    """Give up one device at a time, while that raises the total rate by more than that device is worth."""
    plan, cost_bps_hz = plan_surplus(links, access_point), rate_bps_hz + worth_bps_hz
    while served := np.flatnonzero(plan.access_point != UNSERVED).tolist():
        estimate = {n: _gain_without(links, plan, n) - cost_bps_hz[n] for n in served}
        shortlist = sorted(served, key=estimate.__getitem__, reverse=True)[:SHORTLIST]
        rivals = [plan_surplus(links, _without(plan.access_point, n)) for n in shortlist]
        gains = np.array([rival.gain_bps_hz for rival in rivals]) - cost_bps_hz[shortlist] - plan.gain_bps_hz
        if gains.max() <= 0:
            break
        plan = rivals[gains.argmax()]
    return plan.access_point


def _without(access_point: Ints, n: int) -> Ints:
    fewer = access_point.copy()
    fewer[n] = UNSERVED
    return fewer


def plan_surplus(links: ApLinks, access_point: Ints, every_leader: bool = False) -> SurplusPlan:
    """Return the surpluses for a feasible association.

    The ascent starts with all surplus at the access point that gains most alone, or at each in turn.
    """
    balance = balance_of(links, access_point)
    response = _response_of(links, access_point, balance)
    return SurplusPlan(access_point, balance, *_ascend(response, every_leader))


def _gain_without(links: ApLinks, plan: SurplusPlan, n: int) -> float:
    """Estimate the rate gain without device n, if the surplus keeps its pattern or all goes to n's access point."""
    ap = int(plan.access_point[n])
    lighter = plan.balance.copy()
    # Removal loses precision, so it only ranks: the plans that are compared are settled afresh.
    update_balance(links, lighter, n, ap, -1.0)
    response = _response_of(links, _without(plan.access_point, n), lighter)
    scratch = np.zeros(len(lighter))
    effect = plan.pattern_w @ response.effect
    kept = _rate_gain(response, plan.pattern_w, effect, ap, 0.0, scratch)[0]
    alone = _rate_gain(response, 0 * plan.pattern_w, 0 * effect, ap, 1.0, scratch)[0]
    return max(kept, alone)


def _response_of(links: ApLinks, access_point: Ints, balance: Floats) -> _SurplusResponse:
    served = np.flatnonzero(access_point != UNSERVED)
    aps = access_point[served]
    own = links.snr_per_w[served, aps]
    heard = links.snr_per_w[served] @ balance
    return _SurplusResponse(
        aps,
        links.noise[served, aps] + heard[:, -1],
        own / (1 - own * links.demand_w[served, aps]),
        np.concatenate((heard, balance)).T[:-1].copy(),
        np.maximum(links.budget_w - balance[:, -1], 0),
    )


@kernel
def _ascend(response: _SurplusResponse, every_leader: bool) -> tuple[Floats, float]:
    """Return a pattern of surpluses and its gain, by coordinate ascent from the best leader or from every one."""
    aps, columns = response.effect.shape
    pattern_w = np.zeros(aps)
    effect = np.zeros(columns)
    scratch = np.zeros(aps)
    # The largest surplus that each access point could send alone; zero if it has nobody to send it to.
    alone_w = np.zeros(aps)
    for k in response.access_point:
        alone_w[k] = _rate_gain(response, pattern_w, effect, k, 1.0, scratch)[1]
    alone_gain = np.zeros(aps)
    leader = 0
    for k in range(aps):
        alone_gain[k] = _rate_gain(response, pattern_w, effect, k, alone_w[k], scratch)[0]
        if alone_gain[k] > alone_gain[leader]:
            leader = k
    best = 0.0
    for k in range(aps):
        if alone_gain[k] > 0 and (every_leader or k == leader):
            found_w, gain = _climb(response, alone_w, k, alone_gain[k])
            if gain > best:
                pattern_w, best = found_w, gain
    return pattern_w, best


@kernel
def _climb(response: _SurplusResponse, alone_w: Floats, leader: int, best: float) -> tuple[Floats, float]:
    """Improve on the pattern in which only the leader sends a surplus, which gains `best`."""
    aps, columns = response.effect.shape
    pattern_w, effect, scratch = np.zeros(aps), np.zeros(columns), np.zeros(aps)
    pattern_w[leader] = alone_w[leader]
    _combine(response, pattern_w, effect)
    for factor in STEP_FACTORS:
        for k in range(aps):
            if alone_w[k] == 0:
                continue
            now_w = pattern_w[k]
            # Without its own part, so that each try only adds and nothing cancels.
            pattern_w[k] = 0.0
            if now_w > 0:
                _combine(response, pattern_w, effect)
                tries_w = (0.0, now_w / factor, now_w * factor, now_w * factor**2)
            else:
                tries_w = (alone_w[k] / 2, alone_w[k] / 20, alone_w[k] / 400, alone_w[k] / 1e4)
            for try_w in tries_w:
                gain = _rate_gain(response, pattern_w, effect, k, try_w, scratch)[0]
                if gain > best * (1 + 1e-9):
                    best, now_w = gain, try_w
            pattern_w[k] = now_w
            for j in range(columns):
                effect[j] += now_w * response.effect[k, j]
    return pattern_w, best


@kernel
def _combine(response: _SurplusResponse, pattern_w: Floats, effect: Floats) -> None:
    """Fill `effect` with what a pattern of surpluses adds to each reception and to each total."""
    for j in range(len(effect)):
        effect[j] = 0.0
    for k in range(len(pattern_w)):
        for j in range(len(effect)):
            effect[j] += pattern_w[k] * response.effect[k, j]


@kernel
def _rate_gain(
    response: _SurplusResponse, pattern_w: Floats, effect: Floats, k: int, extra_w: float, best_yield: Floats
) -> tuple[float, float]:
    """The rate gained by a pattern plus `extra_w` at k, and the scale that fits it to the budgets."""
    devices = len(response.access_point)
    scale = np.inf
    for j in range(len(pattern_w)):
        best_yield[j] = 0.0
        rise_w = effect[devices + j] + extra_w * response.effect[k, devices + j]
        if rise_w > 0:
            scale = min(scale, response.spare_w[j] / rise_w)
    if scale == np.inf:
        return 0.0, 0.0
    for n in range(devices):
        received = response.received[n] + scale * (effect[n] + extra_w * response.effect[k, n])
        ap = response.access_point[n]
        best_yield[ap] = max(best_yield[ap], response.scaled_snr_per_w[n] / received)
    gain = 0.0
    for j in range(len(pattern_w)):
        surplus_w = scale * (pattern_w[j] + (extra_w if j == k else 0.0))
        if surplus_w > 0:
            # Beyond an SINR of 1e15 the difference is all rounding.
            gain -= np.log1p(-min(surplus_w * best_yield[j], 1 - 1e-15))
    return gain / np.log(2), scale
