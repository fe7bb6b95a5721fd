"""Ageing as power laws, by time and by cycles, of a store's capacity and of its resistance.

    capacity left = 1 - calendar loss - cycle loss,   each loss = k x^p

x is days or equivalent full cycles. Where k varies, each span adds k^(1/p) dx to the loss^(1/p). The resistance
grows by two more such laws. The calendar laws follow the temperature and the charge hour by hour. Each day counts
as one cycle, whose depth is the day's swing and whose length is half the energy that went in and out, so a
swing that takes a season counts as many shallow ones. A store that fades keeps its state of charge.

In `energy_tables`, the laws are their four exponents, k^(1/p) by charge for each calendar law, and k by depth and
charge for each cycle law. Of each pair, the capacity's comes first.
"""

from netsim.models.arrays import Floats
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.energy.conditions.circuit import interpolate
from netsim.models.jit.kernel import kernel

CHARGE_POINTS, CYCLE_POINTS = 101, 21
DAY_NS = 86_400 * NS_PER_S
_CALENDAR, _CYCLE = 4, 4 + 2 * CHARGE_POINTS
_LEAST_LEFT = 0.01


class Wear:
    """How far a store has aged, and the day's cycle so far, as the fields of a record."""

    laws: int  # where they start in `energy_tables`; or -1
    new_capacity_j: float
    capacity_left: float
    resistance_growth: float  # a factor on the new store's
    end_of_life: float  # the `capacity_left` at which it counts as worn out
    worn_out_ns: int  # when that came, or NEVER
    # Each law's loss^(1/p).
    calendar_fade: float
    calendar_growth: float
    cycle_fade: float
    cycle_growth: float
    day_ns: int  # the length of the day so far
    day_charge_ns: float  # the state of charge, summed over that time
    day_highest_j: float
    day_lowest_j: float
    day_moved_j: float
    noted_j: float


@kernel
def track_cycle(wear: Wear, stored_j: float) -> None:
    """Add a new level of the store to the day's cycle."""
    wear.day_moved_j += abs(stored_j - wear.noted_j)
    wear.day_highest_j, wear.day_lowest_j = (
        max(wear.day_highest_j, stored_j),
        min(wear.day_lowest_j, stored_j),
    )
    wear.noted_j = stored_j


@kernel
def add_calendar_ageing(
    wear: Wear, energy_tables: Floats, charge: float, span_ns: int, fade_rate: float, growth_rate: float
) -> None:
    """Age a store by a span at a state of charge. The rates are the temperature's part of each k^(1/p)."""
    days, fade, growth = span_ns / DAY_NS, wear.laws + _CALENDAR, wear.laws + _CALENDAR + CHARGE_POINTS
    wear.calendar_fade += days * fade_rate * interpolate(energy_tables, fade, CHARGE_POINTS, charge)
    wear.calendar_growth += days * growth_rate * interpolate(energy_tables, growth, CHARGE_POINTS, charge)
    wear.day_ns += span_ns
    wear.day_charge_ns += charge * span_ns


@kernel
def close_day(wear: Wear, energy_tables: Floats, now_ns: int) -> float:
    """Count the day's cycle, and bring the losses up to date. Returns the factor by which the capacity shrinks."""
    laws, charge = wear.laws, wear.day_charge_ns / wear.day_ns
    depth = (wear.day_highest_j - wear.day_lowest_j) / (wear.new_capacity_j * wear.capacity_left)
    cycles = 0.5 * wear.day_moved_j / wear.new_capacity_j
    fade = _cycle_rate(energy_tables, laws + _CYCLE, depth, charge)
    growth = _cycle_rate(energy_tables, laws + _CYCLE + CYCLE_POINTS**2, depth, charge)
    wear.cycle_fade += cycles * _power(fade, 1.0 / energy_tables[laws + 2])
    wear.cycle_growth += cycles * _power(growth, 1.0 / energy_tables[laws + 3])
    lost = _power(wear.calendar_fade, energy_tables[laws]) + _power(wear.cycle_fade, energy_tables[laws + 2])
    wear.resistance_growth = 1.0 + _power(wear.calendar_growth, energy_tables[laws + 1])
    wear.resistance_growth += _power(wear.cycle_growth, energy_tables[laws + 3])
    left = max(1.0 - lost, _LEAST_LEFT)
    factor, wear.capacity_left = left / wear.capacity_left, left
    if left <= wear.end_of_life and wear.worn_out_ns == NEVER:
        wear.worn_out_ns = now_ns
    wear.day_ns, wear.day_charge_ns, wear.day_moved_j = 0, 0.0, 0.0
    wear.noted_j = wear.day_highest_j = wear.day_lowest_j = factor * wear.noted_j
    return factor


@kernel
def _cycle_rate(energy_tables: Floats, start: int, depth: float, charge: float) -> float:
    """Interpolate a cycle law's k in both of its arguments."""
    place = min(depth, 1.0) * (CYCLE_POINTS - 1)
    row = min(int(place), CYCLE_POINTS - 2)
    low = interpolate(energy_tables, start + row * CYCLE_POINTS, CYCLE_POINTS, charge)
    high = interpolate(energy_tables, start + (row + 1) * CYCLE_POINTS, CYCLE_POINTS, charge)
    return low + (high - low) * (place - row)


@kernel
def _power(base: float, exponent: float) -> float:
    return base if exponent == 1.0 or base == 0.0 else float(base**exponent)
