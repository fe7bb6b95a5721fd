"""A device's energy account: constant power in each state, a harvester, and a store between them.

Nothing polls. A device plans its next few changes of state, learns from `forecast` whether its store lasts
through them, and `settle` later books what has passed. The harvest feeds the load first. Always

    initial + harvested = used + leaked + spilled + stored

`energy_tables` is the one array that holds every discharge curve, harvest table and list of work of a run.
*Work* is what the processor and sensors do for a message. An *outage* lasts from when the store gives out,
or the device is failed, until a restart.
"""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER, NS_PER_S, later
from netsim.models.energy import storage
from netsim.models.energy.conditions.record import Conditions
from netsim.models.energy.harvesting import Harvester, next_interval
from netsim.models.jit.addresses import call_at
from netsim.models.jit.callbacks import call
from netsim.models.jit.kernel import kernel

STATES = ("sleep", "standby", "transmit", "receive", "process")
SLEEP, STANDBY, TRANSMIT, RECEIVE, PROCESS = range(len(STATES))
WEEK_NS = 7 * 86_400 * NS_PER_S
_PLAN_LENGTH = 12
_FAINT_W = 1e-12
"""The load of a device at rest. With no load at all, a store's cut-off would not apply."""
S_PER_NS = 1 / NS_PER_S
AT_ONCE = 0.0
"""The `wakes_at_j` of a device that was failed while it had power."""


class Account(Conditions, Harvester):
    """One node's store and harvester, its energy totals, its planned changes of state and its outages."""

    initial_j: float
    stored_j: float
    imbalance_j: float  # between KiBaM's wells
    used_j: float
    used_by_state_j: Annotated[Floats, len(STATES)]
    harvested_j: float
    leaked_j: float
    spilled_j: float
    background_w: float  # sensors and processor, as a mean, in every state
    mixed_background: bool  # it includes radio states too, as `background_by_state_w` says
    settled_ns: int  # all is booked up to this time, at which the next five fields hold
    state: int
    power_w: float
    interval: int  # of the harvester
    interval_until_ns: int
    harvest_w: float
    planned: int  # changes of state in the plan
    plan_from_ns: Annotated[Ints, _PLAN_LENGTH]
    plan_state: Annotated[Ints, _PLAN_LENGTH]
    plan_power_w: Annotated[Floats, _PLAN_LENGTH]
    horizon_ns: int  # the end of the run
    fails_ns: int  # as `fails_by` last found
    died_ns: int  # the start of the present outage, or NEVER
    wakes_at_j: float  # the stored energy that ends the present outage
    failed: bool  # it stays off whatever it has stored
    watcher: int  # a callback that is given the time before each settling
    outages: int
    first_outage_ns: int
    first_outage_j: float  # what the store held then
    first_outage_spare_share: float  # the `spare_share` of `first_outage_j`
    first_outage_capacity_left: float
    down_ns: int
    week: int
    week_down_ns: int
    worst_week_down_ns: int
    lowest_j: float
    peak_w: float
    peak_state: int
    squared_by_state: Annotated[Floats, len(STATES)]  # the power squared, summed over time, in W^2 s
    most_bound_j: float  # the most that KiBaM has withheld
    # Corrections for the pulses of which the background is the mean; see `loads`.
    pulse_w: Annotated[Floats, len(STATES)]  # by state, how far they rise above the background
    pulse_bound_j: float  # what KiBaM withholds after a pulse, beyond the mean's
    pulse_loss_w: float  # the part of the background that heats the cell
    background_by_state_w: Annotated[Floats, len(STATES)]  # the rest of it, if it is mixed


def work_table(steps: Sequence[tuple[float, int]]) -> Floats:
    """Pack steps of work, each a power and a length in ns, for `energy_tables`.

    The last step's length is stored as -1, since it lasts until the next change of state.
    """
    numbers = np.array(steps, float).ravel()
    numbers[-1] = -1
    return numbers


@kernel
def plan(account: Account, from_ns: int, state: int, power_w: float) -> None:
    """Plan a change of state. It never overtakes one planned before it.

    PROCESS plus a place in `energy_tables` stands for the steps of work listed there, each on top of
    `power_w`.
    """
    step = account.planned
    if step == _PLAN_LENGTH:
        raise IndexError("too many changes of state planned ahead")
    account.plan_from_ns[step] = from_ns
    account.plan_state[step] = state
    account.plan_power_w[step] = power_w
    account.planned = step + 1


@kernel
def cancel(account: Account, from_ns: int) -> None:
    """Drop the changes of state that are planned from a time on."""
    while account.planned and account.plan_from_ns[account.planned - 1] >= from_ns:
        account.planned -= 1


@kernel
def work_step(energy_tables: Floats, work: int, from_ns: int) -> tuple[float, int, int]:
    """The power of the first step of some work, then the start and state of the rest: PROCESS if none is left."""
    power_w, length_ns = energy_tables[work - PROCESS], energy_tables[work - PROCESS + 1]
    if length_ns < 0:
        return power_w, from_ns, PROCESS
    return power_w, later(from_ns, length_ns), work + 2


@kernel
def settle(account: Account, energy_tables: Floats, now_ns: int) -> None:
    """Book the energy used and harvested up to now, and remove the changes of state that have passed from the plan."""
    call(account.watcher, now_ns)
    # Each call is compiled for its constant, which keeps the store's code out of the loop that needs none.
    if account.capacity_j < math.inf:
        _settle(account, energy_tables, now_ns, True)
    else:
        _settle(account, energy_tables, now_ns, False)


@kernel
def _settle(account: Account, energy_tables: Floats, now_ns: int, has_store: bool) -> None:
    alive = account.died_ns == NEVER
    if not alive:
        _add_downtime(account, account.settled_ns, max(now_ns, account.settled_ns))
    background_w = account.background_w if alive else 0.0
    start_ns = since_ns = account.settled_ns
    state, power_w, planned, done, used_j = account.state, account.power_w, account.planned, 0, 0.0
    while True:
        changes = done < planned and account.plan_from_ns[done] <= now_ns
        until_ns = max(account.plan_from_ns[done] if changes else now_ns, since_ns)
        spent_j = power_w * ((until_ns - since_ns) * S_PER_NS)
        used_j += spent_j
        account.used_by_state_j[state] += spent_j
        if has_store:
            _step_store(account, energy_tables, state, power_w + background_w, since_ns, until_ns)
            account.squared_by_state[state] += power_w * spent_j
            if alive and until_ns > since_ns:
                _update_peak(account, state, power_w)
        since_ns = until_ns
        if not changes:
            break
        state, power_w = account.plan_state[done], account.plan_power_w[done]
        if state > PROCESS:
            step_w, rest_ns, rest = work_step(energy_tables, state, account.plan_from_ns[done])
            state, power_w = PROCESS, power_w + step_w
            if rest > PROCESS:
                account.plan_from_ns[done], account.plan_state[done] = rest_ns, rest
                continue
        done += 1
    background_j = background_w * ((since_ns - start_ns) * S_PER_NS)
    if has_store and alive:
        lost_j = account.pulse_loss_w * ((since_ns - start_ns) * S_PER_NS)
        background_j -= lost_j
        account.leaked_j += lost_j
    if account.mixed_background and alive:
        for part in range(len(STATES)):
            account.used_by_state_j[part] += account.background_by_state_w[part] * (
                (since_ns - start_ns) * S_PER_NS
            )
    else:
        account.used_by_state_j[PROCESS] += background_j
    account.used_j += used_j + background_j
    account.settled_ns, account.state, account.power_w = since_ns, state, power_w
    account.planned = planned - done
    for step in range(planned - done if done else 0):
        account.plan_from_ns[step] = account.plan_from_ns[step + done]
        account.plan_state[step] = account.plan_state[step + done]
        account.plan_power_w[step] = account.plan_power_w[step + done]


@kernel
def set_background(account: Account, state: int, power_w: float) -> None:
    """Draw a mean power in the background from the last settling on, and book it to a state of the radio."""
    parts_w = account.background_by_state_w
    if not account.mixed_background:
        account.mixed_background, parts_w[PROCESS] = True, account.background_w - account.pulse_loss_w
    parts_w[state] = power_w
    account.background_w = parts_w.sum() + account.pulse_loss_w


@kernel
def present_harvest_w(account: Account, energy_tables: Floats) -> float:
    """The harvester's power from the last settling on."""
    if account.interval_until_ns == account.settled_ns:
        return next_interval(account, energy_tables, account.interval, account.settled_ns)[2]
    return account.harvest_w


@kernel
def usable_harvest_w(account: Account, state: int, harvest_w: float) -> float:
    """The harvest that counts in a state: none while a half-duplex harvester's device transmits."""
    return 0.0 if account.half_duplex and state == TRANSMIT else harvest_w


@kernel
def _step_store(
    account: Account, energy_tables: Floats, state: int, load_w: float, from_ns: int, until_ns: int
) -> None:
    """Feed one load from the harvest and the store, through each of the harvester's intervals."""
    while from_ns < until_ns:
        end_ns = min(until_ns, begin_steady_span(account, energy_tables, from_ns))
        harvest_w = usable_harvest_w(account, state, account.harvest_w)
        feed(account, energy_tables, harvest_w - load_w, from_ns, end_ns)
        account.harvested_j += harvest_w * ((end_ns - from_ns) * S_PER_NS)
        from_ns = end_ns


@kernel
def begin_steady_span(account: Account, energy_tables: Floats, now_ns: int) -> int:
    """Begin the harvester's next interval if it is due. Returns when the harvest or the store's terms next change."""
    if account.interval_until_ns == now_ns:
        interval = next_interval(account, energy_tables, account.interval, now_ns)
        account.interval, account.interval_until_ns, account.harvest_w = interval
    return (
        min(account.interval_until_ns, account.spell_until_ns)
        if account.varies
        else account.interval_until_ns
    )


@kernel
def feed(account: Account, energy_tables: Floats, surplus_w: float, from_ns: int, until_ns: int) -> None:
    """Book a constant surplus or shortfall to the store, over a span in which its terms hold."""
    if account.varies:
        call_at(account.feed_rule, (account, energy_tables, float(surplus_w), int(from_ns), int(until_ns)))
    else:
        book(account, surplus_w, storage.flow_w(account, surplus_w), (until_ns - from_ns) * S_PER_NS)


@kernel
def book(account: Account, surplus_w: float, flow_w: float, span_s: float) -> None:
    """Step the store through a span of constant flow, and add up what it leaks and spills."""
    after = storage.step(account, account.stored_j, account.imbalance_j, surplus_w, flow_w, span_s)
    account.stored_j, account.imbalance_j = after[0], after[1]
    account.leaked_j += after[2]
    account.spilled_j += after[3]
    _update_extremes(account)


@kernel
def _update_extremes(account: Account) -> None:
    """Update the store's extremes. Every change calls this, so they do not depend on when it is settled."""
    account.lowest_j = min(account.lowest_j, account.stored_j)
    account.most_bound_j = max(account.most_bound_j, storage.bound_j(account, account.imbalance_j))


@kernel
def _update_peak(account: Account, state: int, power_w: float) -> None:
    draw_w = peak_draw_w(account, state, power_w)
    if draw_w > account.peak_w:
        account.peak_w, account.peak_state = draw_w, state


@kernel
def _add_downtime(account: Account, from_ns: int, until_ns: int) -> None:
    account.down_ns += until_ns - from_ns
    while from_ns < until_ns:
        if from_ns // WEEK_NS != account.week:
            account.week, account.week_down_ns = from_ns // WEEK_NS, 0
        end_ns = min(until_ns, (account.week + 1) * WEEK_NS)
        account.week_down_ns += end_ns - from_ns
        account.worst_week_down_ns = max(account.worst_week_down_ns, account.week_down_ns)
        from_ns = end_ns


@kernel
def spend(account: Account, state: int, energy_j: float) -> None:
    """Draw an amount of energy at once, or all that is left, and book it to a state."""
    energy_j = min(energy_j, account.stored_j)
    account.stored_j -= energy_j
    account.used_j += energy_j
    account.used_by_state_j[state] += energy_j
    if account.available_share < 1.0:
        account.imbalance_j += energy_j / account.available_share
    _update_extremes(account)


@kernel
def draw_pulse(account: Account, state: int, power_w: float, span_s: float, least_j: float) -> float:
    """Draw a short load at once, with its loss in the store, down to `least_j`. Returns the share that was drawn."""
    drawn_j, spare_j = storage.drawn_w(account, power_w) * span_s, max(account.stored_j - least_j, 0.0)
    share = 1.0 if drawn_j <= spare_j else spare_j / drawn_j
    used_j = share * power_w * span_s
    spend(account, state, share * drawn_j)
    lost_j = share * drawn_j - used_j
    account.used_j -= lost_j
    account.used_by_state_j[state] -= lost_j
    account.leaked_j += lost_j
    if account.capacity_j < math.inf:
        account.squared_by_state[state] += power_w * used_j
        _update_peak(account, state, power_w)
    return share


@kernel
def peak_draw_w(account: Account, state: int, power_w: float) -> float:
    """The greatest power drawn in a state. A pulse that takes turns with the state must still be carried alone."""
    return float(max(power_w + account.pulse_w[state], account.pulse_w[SLEEP]) + account.background_w)


@kernel
def begin_outage(account: Account, energy_tables: Floats, now_ns: int) -> None:
    """Book that the store has given out, and set the energy at which the device restarts.

    The little energy that is left by rounding time to nanoseconds is booked to the last state.
    """
    settle(account, energy_tables, now_ns)
    if account.stored_j < 1e-12 * account.capacity_j + 4e-9 * (account.power_w + account.background_w):
        spend(account, account.state, account.stored_j)
    _update_peak(account, account.state, account.power_w)
    account.planned, account.state, account.power_w = 0, SLEEP, 0.0
    if account.first_outage_ns == NEVER:
        note_first_outage(account, energy_tables, now_ns)
    account.died_ns = now_ns
    account.outages += 1
    # A cell that sagged under a pulse while well charged must gain something before it tries again.
    gained_j = account.stored_j + 0.05 * account.capacity_j
    account.wakes_at_j = account.restart_j if account.restart_j > account.stored_j else gained_j
    if account.varies and account.wakes_at_j > account.capacity_j:
        # It cannot gain that much, but the next spell may be warmer.
        account.wakes_at_j, account.rests_until_ns = account.capacity_j, account.spell_until_ns


@kernel
def note_first_outage(account: Account, energy_tables: Floats, now_ns: int) -> None:
    """Record the state of a store as its life ends."""
    account.first_outage_ns, account.first_outage_j = now_ns, account.stored_j
    account.first_outage_capacity_left = account.capacity_left
    account.first_outage_spare_share = spare_share(account, energy_tables, account.stored_j)


@kernel
def spare_share(account: Account, energy_tables: Floats, stored_j: float) -> float:
    """How much of some stored energy a device at rest could draw, as a share of the capacity."""
    return (stored_j - storage.floor_j(account, energy_tables, _FAINT_W)) / account.capacity_j


@kernel
def end_outage(account: Account, energy_tables: Floats, now_ns: int) -> None:
    """Book the outage up to now, and mark the device as working."""
    settle(account, energy_tables, now_ns)
    account.died_ns = NEVER


@kernel
def charge_share(account: Account) -> float:
    """The share of the capacity that is stored, by energy; NaN without a battery."""
    return account.stored_j / account.capacity_j
