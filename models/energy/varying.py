"""The rules of a *varying* store: one that follows a temperature, ages, or has a buffer or a table of resistances.

Its terms in `storage`'s equation hold for one spell at a time. Cold puts part of the energy out of reach, as a
reserve, and warmth gives it back. Accounts call these rules by address, so a run without such a store never
compiles them.
"""

import math

from netsim.models.arrays import Floats
from netsim.models.clock import later
from netsim.models.energy import accounting, forecast, storage
from netsim.models.energy.accounting import S_PER_NS, SLEEP, Account
from netsim.models.energy.conditions import ageing, circuit, seasons
from netsim.models.jit.addresses import address_of
from netsim.models.jit.kernel import kernel
from netsim.models.jit.records import Table, scratch


def rule_addresses(account: Account, energy_tables: Floats) -> dict[str, int]:
    """The fields through which an account calls the rules below."""
    return {
        "feed_rule": address_of(feed, account, energy_tables, 0.0, 0, 0),
        "carries_rule": address_of(carries_s, account, energy_tables, 0.0, 0.0, 0.0),
        "surely_lasts_rule": address_of(surely_lasts, account, energy_tables, 0.0, 0.0, 0),
        "floor_rule": address_of(floor_j, account, energy_tables, 0.0, False),
    }


@kernel
def _row(account: Account, spell: int) -> int:
    """Where a spell's row starts in `energy_tables`."""
    return account.spells + 1 + seasons.COLUMNS * (spell + 1)


@kernel
def enter_spell(account: Account, energy_tables: Floats, spell: int) -> None:
    """Set the terms of a store to those of a spell, at its present age and charge."""
    row = _row(account, spell)
    usable_j = account.capacity_j * energy_tables[row + seasons.USABLE]
    account.reserve_j = account.capacity_j - usable_j + account.reserve_share * usable_j
    account.restart_j = account.capacity_j - usable_j * (1.0 - account.restart_share)
    account.leak_w = account.rated_leak_w * energy_tables[row + seasons.LEAK] + account.buffer_leak_w
    account.leak_rate = account.rated_leak_rate * energy_tables[row + seasons.LEAK]
    account.cell_ohm = account.rated_ohm * account.resistance_growth * energy_tables[row + seasons.RESISTANCE]
    account.buffer_ohm = energy_tables[row + seasons.BUFFER_OHM]
    level = circuit.level(account, account.stored_j)
    account.series_ohm = ohm = circuit.series_ohm(account, energy_tables, account.cell_ohm, level)
    account.resistance_ohm = circuit.parallel_ohm(account, ohm, account.buffer_ohm)
    if account.loads_mean_w == 0.0:
        return
    pulse_s = account.loads_pulse_s
    account.loads_loss_w = circuit.pulse_loss_w(account, account.loads_mean_w, account.loads_pulse_w, pulse_s)
    if account.buffer_f > 0.0:
        open_v, pulse_w = circuit.open_circuit_v(account, energy_tables, level), account.pulse_w[SLEEP]
        most_v = circuit.most_droop_v(account, open_v, ohm, pulse_w)
        droop_v, _, lasts_s = circuit.discharge(account, open_v, ohm, 0.0, pulse_w, pulse_s, most_v)
        account.loads_droop_v = droop_v if lasts_s >= pulse_s else open_v


@kernel
def enter_first_spells(accounts: Table[Account], energy_tables: Floats) -> None:
    """Put each varying store into its first spell."""
    for index in range(len(accounts)):
        account = accounts[index]
        if account.varies:
            account.noted_j = account.day_highest_j = account.day_lowest_j = account.stored_j
            account.spell, account.spell_until_ns = 0, int(energy_tables[_row(account, 0)])
            enter_spell(account, energy_tables, 0)


@kernel
def _end_spell(account: Account, energy_tables: Floats) -> None:
    """Age a store by the spell that has passed, and begin the next."""
    row, now_ns = _row(account, account.spell), account.spell_until_ns
    if account.laws >= 0:
        rates = energy_tables[row + seasons.FADE_RATE], energy_tables[row + seasons.GROWTH_RATE]
        charge = accounting.charge_share(account)
        ageing.add_calendar_ageing(
            account, energy_tables, charge, int(energy_tables[row]), rates[0], rates[1]
        )
        if account.day_ns >= ageing.DAY_NS:
            factor = ageing.close_day(account, energy_tables, now_ns)
            account.leaked_j += (1.0 - factor) * account.stored_j
            account.capacity_j *= factor
            account.stored_j *= factor
            account.imbalance_j *= factor
            account.wakes_at_j *= factor
            account.lowest_j = min(account.lowest_j, account.stored_j)
    account.spell = account.spell + 1 if account.spell + 1 < energy_tables[account.spells] else 0
    account.spell_until_ns = later(now_ns, energy_tables[_row(account, account.spell)])
    enter_spell(account, energy_tables, account.spell)


@kernel
def _buffered_flow_w(
    account: Account, energy_tables: Floats, surplus_w: float, span_s: float, peak_w: float
) -> tuple[float, float, float]:
    """The mean flow into a buffered cell over a span, the droop after it, and the time until the cut-off.

    `peak_w` is the load with the pulses that may come on top of it, of which the cut-off must leave room for one.
    """
    load_w, ohm = max(-surplus_w, 0.0), account.series_ohm
    open_v = circuit.open_circuit_v(account, energy_tables, circuit.level(account, account.stored_j))
    most_v = math.inf
    if peak_w > 0.0:
        most_v = circuit.most_droop_v(account, open_v, ohm, peak_w) - _loads_droop_v(account, peak_w - load_w)
    droop_v, charge_c, lasts_s = circuit.discharge(
        account, open_v, ohm, account.droop_v, load_w, span_s, most_v
    )
    if load_w == 0.0 or account.constant_current or lasts_s == 0.0:
        return storage.flow_w(account, surplus_w), droop_v, lasts_s
    return -max(open_v * charge_c / lasts_s, load_w), droop_v, lasts_s


@kernel
def _loads_droop_v(account: Account, pulses_w: float) -> float:
    """What the pulses that may come on top of a state add to the droop."""
    if account.loads_droop_v == 0.0:
        return 0.0
    return float(account.loads_droop_v * min(max(pulses_w, 0.0) / account.pulse_w[SLEEP], 1.0))


@kernel
def _with_loads_loss_w(account: Account, flow_w: float) -> float:
    """A flow, less what the pulses of the loads lose while they are drawn from the store."""
    return flow_w - account.loads_loss_w if flow_w < 0.0 else flow_w


@kernel
def feed(account: Account, energy_tables: Floats, surplus_w: float, from_ns: int, until_ns: int) -> float:
    """Book a constant surplus or shortfall within a spell. Returns the flow, as `call_at` needs a float."""
    span_s = (until_ns - from_ns) * S_PER_NS
    if account.buffer_f > 0.0:
        flow_w, account.droop_v, _ = _buffered_flow_w(account, energy_tables, surplus_w, span_s, -surplus_w)
        flow_w = _with_loads_loss_w(account, flow_w)
        # The loss is not even over a span, so the forecast of an empty store may be late by a little of it.
        flow_w = max(flow_w, min(surplus_w, account.leak_w - account.stored_j / span_s))
        fills = -math.expm1(-span_s / account.burst_tau_s)
        account.burst_j += (max(-surplus_w, 0.0) * account.burst_tau_s - account.burst_j) * fills
        account.most_burst_j = max(account.most_burst_j, account.burst_j)
    else:
        flow_w = _with_loads_loss_w(account, storage.flow_w(account, surplus_w))
    book_flow(account, energy_tables, surplus_w, flow_w, from_ns, until_ns)
    return flow_w


@kernel
def book_flow(
    account: Account, energy_tables: Floats, surplus_w: float, flow_w: float, from_ns: int, until_ns: int
) -> None:
    """Book a surplus of which a known flow reaches the store, and end the spell if its time has come."""
    accounting.book(account, surplus_w, flow_w, (until_ns - from_ns) * S_PER_NS)
    if account.varies:
        if account.laws >= 0:
            ageing.track_cycle(account, account.stored_j)
        if until_ns == account.spell_until_ns:
            _end_spell(account, energy_tables)


@kernel
def carries_s(
    account: Account, energy_tables: Floats, peak_w: float, surplus_w: float, span_s: float
) -> float:
    """For how much of a span within one spell the store carries a load, whose pulses reach `peak_w`."""
    flow_w, droop_v, lasts_s = storage.flow_w(account, surplus_w), 0.0, span_s
    if account.buffer_f > 0.0:
        flow_w, droop_v, lasts_s = _buffered_flow_w(account, energy_tables, surplus_w, span_s, peak_w)
        # The droop's own rise is followed above. What is left to find is the fall of the open-circuit voltage.
        droop_v = min(droop_v, account.droop_v) + _loads_droop_v(account, peak_w + min(surplus_w, 0.0))
    flow_w = _with_loads_loss_w(account, flow_w)
    lowest_j = min(forecast.usable_j(account, flow_w, 0.0), forecast.usable_j(account, flow_w, lasts_s))
    if circuit.carries(account, energy_tables, lowest_j - account.pulse_bound_j, peak_w, droop_v, 0.0):
        return lasts_s
    least_j = circuit.floor_j(account, energy_tables, peak_w, droop_v, 0.0) + account.pulse_bound_j
    return forecast.stays_above_s(account, least_j, surplus_w, flow_w, lasts_s)


@kernel
def surely_lasts(
    account: Account, energy_tables: Floats, load_j: float, peak_w: float, until_ns: int
) -> float:
    """1 if the store would last through a load even in its worst spell, and else 0. Ageing has no such bound."""
    row, span_ns = _row(account, seasons.WORST), until_ns - account.settled_ns
    if account.laws >= 0 and span_ns > account.spell_until_ns - account.settled_ns:
        spell_from_ns = account.spell_until_ns - int(energy_tables[_row(account, account.spell)])
        if until_ns - spell_from_ns > ageing.DAY_NS - account.day_ns:
            return 0.0
    leak_w = account.rated_leak_w + account.rated_leak_rate * account.capacity_j
    leak_j = (leak_w * energy_tables[row + seasons.LEAK] + account.buffer_leak_w) * span_ns * S_PER_NS
    # Resistance at most doubles a load, unless a buffer lets the voltage fall further.
    most = 2.0 if account.buffer_f == 0.0 else max(2.0, 1.5 * account.voltage_v / account.cutoff_v)
    lowest_j = account.stored_j - (most * load_j + leak_j) / account.available_share - account.pulse_bound_j
    lowest_j -= storage.bound_j(account, max(account.imbalance_j, 0.0))
    usable_j = account.capacity_j * energy_tables[row + seasons.USABLE] * (1.0 - account.reserve_share)
    level = 1.0 - (account.capacity_j - lowest_j) / usable_j
    if level <= 0.0 or account.curve < 0:
        return 1.0 if level > 0.0 else 0.0
    cell_ohm = account.rated_ohm * account.resistance_growth * energy_tables[row + seasons.RESISTANCE]
    ohm = circuit.series_ohm(account, energy_tables, cell_ohm, level)
    needed_v = storage.needed_v(
        account, circuit.parallel_ohm(account, ohm, energy_tables[row + seasons.BUFFER_OHM]), peak_w
    )
    if account.buffer_f > 0.0:
        unrefilled_v = account.droop_v + circuit.most_current_a(account, load_j) / account.buffer_f
        needed_v += min(unrefilled_v, max(account.droop_v, ohm * circuit.most_current_a(account, peak_w)))
        pulse_ohm = min(ohm, account.loads_pulse_s / account.buffer_f)
        needed_v += pulse_ohm * circuit.most_current_a(account, account.pulse_w[SLEEP])
    return 1.0 if circuit.open_circuit_v(account, energy_tables, level) > needed_v else 0.0


@kernel
def burst_s(account: Account) -> float:
    """How long the heaviest load would have to last alone to droop a buffer as far as its worst burst has."""
    if account.buffer_f == 0.0 or account.peak_w == 0.0:
        return 0.0
    reached = (account.most_burst_j + account.loads_pulse_w * account.loads_pulse_s) / account.burst_tau_s
    return -account.burst_tau_s * math.log1p(-min(reached / account.peak_w, 1.0 - 1e-9))


@kernel
def floor_j(account: Account, energy_tables: Floats, load_w: float, at_worst: bool) -> float:
    """The least energy with which a store carries a load: now, or for its worst burst in its worst spell."""
    if not at_worst:
        return circuit.floor_j(account, energy_tables, load_w, account.droop_v, 0.0)
    return worst_spell_floor_j(account, energy_tables, load_w, burst_s(account))


@kernel
def worst_spell_floor_j(account: Account, energy_tables: Floats, load_w: float, pulse_s: float) -> float:
    """The least energy with which a store at its present age carries a pulse in its worst spell."""
    worst = scratch(account)
    enter_spell(worst, energy_tables, seasons.WORST)
    return circuit.floor_j(worst, energy_tables, load_w, 0.0, pulse_s)
