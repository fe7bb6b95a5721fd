"""Carries a store through the years under a node's mean load, with no network and no single messages.

The store follows its seasons, its ageing and its harvester as in a run. The load is drawn as its mean, with what
its pulses lose in the resistances of each spell, and the heaviest pulse must be carried at every moment. So a node
that seldom sends is taken to send in the coldest hour.
"""

import math
from typing import Annotated

from netsim.models.arrays import Floats
from netsim.models.clock import NEVER, NS_PER_S, later
from netsim.models.energy import accounting, storage, varying
from netsim.models.energy.accounting import S_PER_NS, STATES, TRANSMIT, Account
from netsim.models.energy.conditions import circuit
from netsim.models.jit.kernel import kernel
from netsim.models.jit.records import Table


class Demand:
    """What one node asks of its store."""

    mean_w: Annotated[Floats, len(STATES)]  # by state, with the background
    active_w: Annotated[Floats, len(STATES)]  # the power while in each state, weighted by energy
    peak_w: float
    peak_state: int
    first_peak_w: float  # the heaviest load of all, which may have come before the radio's settings settled
    burst_s: float  # for how long a buffer must bridge the peak
    message_j: float  # the mean energy of the brief states, for each message
    known_to_last: bool  # a run has shown that the store does not give out
    headroom_j: float  # what must stay above the floor, such as the energy that KiBaM withholds


@kernel
def carry_on(accounts: Table[Account], energy_tables: Floats, demands: Table[Demand], until_ns: int) -> None:
    """Advance each account to a time, or until its store gives out or is worn out.

    `settled_ns` then says how far it came, and `first_outage_ns` whether it gave out.
    """
    for index in range(len(accounts)):
        _carry_on(accounts[index], energy_tables, demands[index], until_ns)


@kernel
def _carry_on(account: Account, energy_tables: Floats, demand: Demand, until_ns: int) -> None:
    load_w, headroom_j = demand.mean_w.sum(), demand.headroom_j + account.pulse_bound_j
    safe_j = _safe_j(account, energy_tables, demand) + headroom_j
    while account.settled_ns < until_ns and min(account.worn_out_ns, account.first_outage_ns) == NEVER:
        now_ns = account.settled_ns
        end_ns = min(until_ns, accounting.begin_steady_span(account, energy_tables, now_ns))
        flow_w = _flow_w(account, demand, load_w)
        after_j = storage.unbounded_j(account, account.stored_j, flow_w, (end_ns - now_ns) * S_PER_NS)
        lowest_j = min(account.stored_j, after_j)
        fails = lowest_j < safe_j and not demand.known_to_last
        fails = fails and not circuit.carries(
            account, energy_tables, lowest_j - headroom_j, demand.peak_w, 0.0, demand.burst_s
        )
        if fails:
            least_j = circuit.floor_j(account, energy_tables, demand.peak_w, 0.0, demand.burst_s) + headroom_j
            lasts_s = storage.seconds_to(account, account.stored_j, flow_w, least_j)
            end_ns = (
                min(later(now_ns, lasts_s * NS_PER_S), end_ns - 1) if account.stored_j > least_j else now_ns
            )
        varying.book_flow(account, energy_tables, account.harvest_w - load_w, flow_w, now_ns, end_ns)
        account.settled_ns = end_ns
        if fails:
            accounting.note_first_outage(account, energy_tables, end_ns)


@kernel
def _safe_j(account: Account, energy_tables: Floats, demand: Demand) -> float:
    """An energy above which the store carries the peak in every spell. One that ages has none."""
    if not account.varies or account.laws >= 0:
        return math.inf
    return varying.worst_spell_floor_j(account, energy_tables, demand.peak_w, demand.burst_s)


@kernel
def _flow_w(account: Account, demand: Demand, load_w: float) -> float:
    """The mean flow into the store. Pulses that exceed the harvest pass through the store, and pay for that."""
    pulsed_w = others_w = others_squared = 0.0
    for state in range(len(STATES)):
        mean_w, active_w = demand.mean_w[state], demand.active_w[state]
        if active_w > 2.0 * max(mean_w, account.harvest_w):
            pulsed_w += mean_w
            if state != TRANSMIT:
                others_w, others_squared = others_w + mean_w, others_squared + mean_w * active_w
    lost_w = account.loads_loss_w if account.varies else account.pulse_loss_w
    lost_w += circuit.pulse_loss_w(
        account, demand.mean_w[TRANSMIT], demand.active_w[TRANSMIT], demand.burst_s
    )
    lost_w += circuit.pulse_loss_w(account, others_w, others_squared / max(others_w, 1e-300), demand.burst_s)
    surplus_w = account.harvest_w - (load_w - pulsed_w)
    drawn_w = storage.drawn_through_w(account, account.series_ohm, pulsed_w + max(-surplus_w, 0.0))
    return account.charge_efficiency * max(surplus_w, 0.0) - drawn_w - lost_w


@kernel
def bursts_s(accounts: Table[Account], into: Floats) -> None:
    """Fill `into` with how long each account's buffer has had to bridge its heaviest load."""
    for index in range(len(accounts)):
        into[index] = varying.burst_s(accounts[index])


@kernel
def spare_shares(accounts: Table[Account], energy_tables: Floats, stored_j: Floats, into: Floats) -> None:
    """Fill `into` with the `spare_share` of some energy in each account's store."""
    for index in range(len(accounts)):
        into[index] = accounting.spare_share(accounts[index], energy_tables, stored_j[index])
