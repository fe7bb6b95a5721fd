"""Forecasts from an energy account: when its store gives out, when it has recharged, and what it strands.

They follow the planned changes of state and the harvest ahead, and book nothing.
"""

import math

from netsim.models.arrays import Floats
from netsim.models.clock import NEVER, NS_PER_S, later
from netsim.models.energy import storage
from netsim.models.energy.accounting import (
    AT_ONCE,
    PROCESS,
    S_PER_NS,
    SLEEP,
    Account,
    begin_steady_span,
    feed,
    peak_draw_w,
    usable_harvest_w,
    work_step,
)
from netsim.models.jit.addresses import call_at
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.jit.records import Table, scratch

_ROUNDING_NS = 1000


@kernel
def floor_j(account: Account, energy_tables: Floats, state: int, power_w: float, harvest_w: float) -> float:
    """The least stored energy at which the store carries a state's power, and the background with its pulses."""
    load_w = peak_draw_w(account, state, power_w) - harvest_w
    return _store_floor_j(account, energy_tables, load_w, False) + account.pulse_bound_j


@kernel
def worst_floor_j(account: Account, energy_tables: Floats, state: int, power_w: float) -> float:
    """As `floor_j` without a harvest, at the worst temperature that the store will meet."""
    load_w = peak_draw_w(account, state, power_w)
    return _store_floor_j(account, energy_tables, load_w, True) + account.pulse_bound_j


@kernel
def worst_reserve_j(account: Account, energy_tables: Floats) -> float:
    """The energy that no load can draw, at the worst temperature that the store will meet."""
    return _store_floor_j(account, energy_tables, 0.0, True)


@kernel
def _store_floor_j(account: Account, energy_tables: Floats, load_w: float, at_worst: bool) -> float:
    if account.varies:
        return float(call_at(account.floor_rule, (account, energy_tables, float(load_w), at_worst)))
    return storage.floor_j(account, energy_tables, load_w)


@kernel
def _surely_lasts(account: Account, energy_tables: Floats, until_ns: int) -> bool:
    """Whether the store lasts by a quick bound, which counts on no harvest and takes work at its heaviest step."""
    since_ns, power_w, peak_w, load_j = account.settled_ns, account.power_w, account.power_w, 0.0
    for step in range(account.planned):
        from_ns = min(max(account.plan_from_ns[step], since_ns), until_ns)
        load_j += power_w * (from_ns - since_ns)
        since_ns, power_w, work = from_ns, account.plan_power_w[step], account.plan_state[step]
        while work > PROCESS:
            step_w, _, work = work_step(energy_tables, work, from_ns)
            power_w = max(power_w, account.plan_power_w[step] + step_w)
        peak_w = max(peak_w, power_w)
    load_j = load_j + power_w * (until_ns - since_ns) + account.background_w * (until_ns - account.settled_ns)
    load_j, peak_w = load_j / NS_PER_S, peak_draw_w(account, SLEEP, peak_w)
    if account.varies:
        return bool(
            call_at(account.surely_lasts_rule, (account, energy_tables, load_j, peak_w, int(until_ns)))
        )
    leak_w = account.leak_w + account.leak_rate * account.capacity_j
    load_j += leak_w * (until_ns - account.settled_ns) * S_PER_NS
    # Resistance at most doubles a load, and KiBaM binds at most all but c of it.
    needed_j = 2.0 * load_j / account.available_share + storage.bound_j(
        account, max(account.imbalance_j, 0.0)
    )
    return (
        account.stored_j - needed_j > storage.floor_j(account, energy_tables, peak_w) + account.pulse_bound_j
    )


@kernel
def _plan_step(account: Account, step: int) -> tuple[int, int]:
    """The time and state of a step of the plan. Past the last, the time is NEVER."""
    if step < account.planned:
        return int(account.plan_from_ns[step]), int(account.plan_state[step])
    return NEVER, SLEEP


@kernel
def fails_by(account: Account, energy_tables: Floats, until_ns: int) -> bool:
    """Whether the store gives out before a time, if the plan is followed. If so, `fails_ns` says when."""
    account.fails_ns, until_ns = NEVER, min(until_ns, account.horizon_ns)
    if (
        account.capacity_j == math.inf
        or until_ns <= account.settled_ns
        or _surely_lasts(account, energy_tables, until_ns)
    ):
        return False
    return _fails_on_the_way(account, energy_tables, until_ns)


@rare_kernel
def _fails_on_the_way(account: Account, energy_tables: Floats, until_ns: int) -> bool:
    """Follow the plan step by step on a copy of the account, and set `fails_ns` if the store gives out."""
    ahead, now_ns = scratch(account), account.settled_ns
    state, power_w, step = account.state, account.power_w, 0
    due_ns, due_state = _plan_step(account, 0)
    while now_ns < until_ns:
        while due_ns <= now_ns:
            state, power_w = min(due_state, PROCESS), account.plan_power_w[step]
            if due_state > PROCESS:
                step_w, due_ns, due_state = work_step(energy_tables, due_state, due_ns)
                power_w += step_w
            if due_state <= PROCESS:
                step += 1
                due_ns, due_state = _plan_step(account, step)
        end_ns = min(until_ns, begin_steady_span(ahead, energy_tables, now_ns), due_ns)
        usable_w = usable_harvest_w(account, state, ahead.harvest_w)
        surplus_w = usable_w - power_w - account.background_w
        span_s = (end_ns - now_ns) * S_PER_NS
        peak_w = peak_draw_w(account, state, power_w) - usable_w
        lasts_s = _carries_s(ahead, energy_tables, peak_w, surplus_w, span_s)
        if lasts_s < span_s:
            account.fails_ns = min(later(now_ns, lasts_s * NS_PER_S), end_ns - 1)
            return True
        feed(ahead, energy_tables, surplus_w, now_ns, end_ns)
        now_ns = end_ns
    return False


@kernel
def _carries_s(
    account: Account, energy_tables: Floats, peak_w: float, surplus_w: float, span_s: float
) -> float:
    """For how much of a span the store can carry one load, whose pulses reach `peak_w`."""
    if account.varies:
        return float(call_at(account.carries_rule, (account, energy_tables, peak_w, surplus_w, span_s)))
    least_j = storage.floor_j(account, energy_tables, peak_w) + account.pulse_bound_j
    return stays_above_s(account, least_j, surplus_w, storage.flow_w(account, surplus_w), span_s)


@kernel
def stays_above_s(account: Account, least_j: float, surplus_w: float, flow_w: float, span_s: float) -> float:
    """For how much of a span of constant flow the store's usable energy stays above a floor."""
    if surplus_w >= 0.0 and least_j == 0.0:
        return span_s
    if usable_j(account, flow_w, 0.0) < least_j:
        return 0.0
    if usable_j(account, flow_w, span_s) >= least_j:
        return span_s
    if account.available_share == 1.0:
        return storage.seconds_to(account, account.stored_j, flow_w, least_j)
    early_s, late_s = 0.0, span_s
    for _ in range(64):
        middle_s = 0.5 * (early_s + late_s)
        if usable_j(account, flow_w, middle_s) >= least_j:
            early_s = middle_s
        else:
            late_s = middle_s
    return early_s


@kernel
def usable_j(account: Account, flow_w: float, span_s: float) -> float:
    """The stored energy after a span, less what KiBaM then withholds."""
    imbalance_j = storage.imbalance_after_j(account, account.imbalance_j, flow_w, span_s)
    bound_j = max(storage.bound_j(account, imbalance_j), 0.0)
    return storage.unbounded_j(account, account.stored_j, flow_w, span_s) - bound_j


@kernel
def can_recharge(account: Account) -> bool:
    """Whether a device that is off needs no charge, or has a harvester and a store that could ever restart it."""
    harvests = account.scale > 0.0 or account.fed
    return account.wakes_at_j == AT_ONCE or (
        harvests and account.charge_efficiency > 0.0 and account.wakes_at_j <= account.capacity_j
    )


@kernel
def recharged_by(account: Account, energy_tables: Floats, until_ns: int) -> int:
    """When a device that is off has gathered enough to restart, or NEVER if not by `until_ns`."""
    if account.failed or not can_recharge(account):
        return NEVER
    ahead, now_ns, until_ns = scratch(account), account.settled_ns, min(until_ns, account.horizon_ns)
    earliest_ns = account.rests_until_ns if account.varies and account.wakes_at_j != AT_ONCE else 0
    while ahead.stored_j < ahead.wakes_at_j or now_ns < earliest_ns:
        if now_ns >= until_ns:
            return NEVER
        end_ns = min(until_ns, begin_steady_span(ahead, energy_tables, now_ns))
        flow_w = storage.flow_w(ahead, ahead.harvest_w)
        after_j = storage.unbounded_j(ahead, ahead.stored_j, flow_w, (end_ns - now_ns) * S_PER_NS)
        if after_j >= ahead.wakes_at_j and now_ns >= earliest_ns:
            charging_s = storage.seconds_to(ahead, ahead.stored_j, flow_w, ahead.wakes_at_j)
            return min(later(now_ns, charging_s * NS_PER_S + 1), end_ns)
        feed(ahead, energy_tables, ahead.harvest_w, now_ns, end_ns)
        now_ns = end_ns
    return now_ns


@kernel
def may_switch(account: Account) -> bool:
    """Whether a node that is on could lose power, or one that is off could regain it, by itself."""
    if account.died_ns == NEVER:
        return account.capacity_j < math.inf
    return can_recharge(account) and not account.failed


@kernel
def steady_until_ns(account: Account, energy_tables: Floats, until_ns: int) -> int:
    """A time up to which a node surely stays on, or stays off, if its plan is followed. It is at most `until_ns`.

    It errs early, since forecasts from different times are rounded differently.
    """
    if account.died_ns != NEVER:
        changes_ns = recharged_by(account, energy_tables, until_ns)
    else:
        changes_ns = account.fails_ns if fails_by(account, energy_tables, until_ns) else NEVER
    return min(changes_ns - _ROUNDING_NS, until_ns) if changes_ns != NEVER else until_ns


@kernel
def stranded_j(accounts: Table[Account], energy_tables: Floats, into: Floats) -> None:
    """Fill `into` with what each store will still hold when it fails under the heaviest load that it has met.

    That load is taken to come at the worst temperature.
    """
    for device in range(len(accounts)):
        account = accounts[device]
        bound_j = account.most_bound_j + account.pulse_bound_j
        into[device] = min(
            _store_floor_j(account, energy_tables, account.peak_w, True) + bound_j, account.capacity_j
        )
