"""Limits on a transmitter's airtime in a sub-band, and on join requests.

`off_time` shuts the sub-band for airtime x (1/d - 1) after each frame. `hourly`, as in LoRaMac-node, grants
3600 s x d of airtime, in full again an hour after the budget was first drawn on.
"""

from netsim.models.clock import NS_PER_S
from netsim.models.jit.kernel import kernel

RULES = ("none", "off_time", "hourly")
NONE, OFF_TIME, HOURLY = range(3)
HOUR_NS = 3600 * NS_PER_S


class DutyCycleBudget:
    """When one transmitter may next send in one sub-band, and how much airtime it has left."""

    open_ns: int
    renewed_ns: int
    left_ns: int


@kernel
def earliest_start(budget: DutyCycleBudget, rule: int, airtime_ns: int) -> int:
    """The earliest time at which a budget allows a frame of this airtime."""
    if rule == HOURLY and airtime_ns > budget.left_ns:
        return budget.renewed_ns
    return budget.open_ns


@kernel
def spend(budget: DutyCycleBudget, rule: int, duty_cycle: float, start_ns: int, airtime_ns: int) -> None:
    """Charge a frame's airtime to a budget."""
    if rule == OFF_TIME and duty_cycle < 1.0:
        budget.open_ns = start_ns + round(airtime_ns / duty_cycle)
    elif rule == HOURLY and duty_cycle < 1.0:
        if start_ns >= budget.renewed_ns:
            # A gateway books out of order, and must not slip a frame into the hour that is over.
            budget.open_ns = start_ns
            budget.renewed_ns = start_ns + HOUR_NS
            budget.left_ns = round(HOUR_NS * duty_cycle)
        budget.left_ns -= airtime_ns


@kernel
def spend_on_join(budget: DutyCycleBudget, powered_ns: int, start_ns: int, airtime_ns: int) -> None:
    """Charge a join request to its budget, which `earliest_start` reads by the HOURLY rule.

    It allows 36 s in the first hour after power-up, 36 s in the next ten, then 8.7 s a day.
    """
    if start_ns >= budget.renewed_ns:
        hours = (start_ns - powered_ns) // HOUR_NS
        ends_at_hour = 1 if hours < 1 else 11 if hours < 11 else hours + 24 - (hours - 11) % 24
        budget.renewed_ns = powered_ns + ends_at_hour * HOUR_NS
        budget.left_ns = 36 * NS_PER_S if hours < 11 else 8_700_000_000
    budget.left_ns -= airtime_ns
