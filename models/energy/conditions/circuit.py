"""A cell whose resistance R varies, and a buffer capacitor C of series resistance r beside it.

    R = cell_ohm x factor(share used) + passivation
    dd/dt = (I R - d) / ((R + r) C)
    terminal voltage = open-circuit voltage - (d + I r) R / (R + r)

d is the *droop*: how far the capacitor's voltage lies below the cell's open-circuit voltage. I is the load's
current, which behind a switching regulator rises as the voltage falls. The cell pays for a pulse at once, though
it refills the capacitor later, and the capacitor's own charge does not count as capacity. The open-circuit
voltage is held through each step, and the capacitor neither ages nor takes in a harvest.
"""

import math

from netsim.models.arrays import Floats
from netsim.models.energy import storage
from netsim.models.energy.storage import CURVE_POINTS, Store
from netsim.models.jit.kernel import kernel

_STRIDE = 0.01
"""The share of the terminal voltage over which the load's current is taken as linear in the droop."""
_LIGHT = 1e-3
"""Below this R dI/dd, the load hardly changes the capacitor's recovery."""


class Circuit(Store):
    """The resistances and the buffer of a cell, as the fields of a record."""

    cell_ohm: float  # of the full cell, at its present temperature and age
    depth_curve: int  # where the factors on it, from empty to full, start in `energy_tables`; or -1
    passivation_ohm: float
    series_ohm: float  # R, as it was when the conditions last changed
    buffer_f: float  # 0 without a buffer
    buffer_ohm: float
    droop_v: float


@kernel
def interpolate(energy_tables: Floats, start: int, points: int, share: float) -> float:
    """Interpolate a table of even steps at a share of its length."""
    place = min(max(share, 0.0), 1.0) * (points - 1)
    below = min(int(place), points - 2)
    low, high = energy_tables[start + below], energy_tables[start + below + 1]
    return float(low + (high - low) * (place - below))


@kernel
def level(store: Store, stored_j: float) -> float:
    """The share of the usable energy that is left."""
    return (stored_j - store.reserve_j) / (store.capacity_j - store.reserve_j)


@kernel
def open_circuit_v(store: Store, energy_tables: Floats, at_level: float) -> float:
    """The voltage of a cell at rest."""
    return interpolate(energy_tables, store.curve, CURVE_POINTS, at_level)


@kernel
def series_ohm(store: Circuit, energy_tables: Floats, cell_ohm: float, at_level: float) -> float:
    """The whole resistance R of a cell that has `cell_ohm` when full."""
    if store.depth_curve >= 0:
        cell_ohm *= interpolate(energy_tables, store.depth_curve, CURVE_POINTS, at_level)
    return cell_ohm + store.passivation_ohm


@kernel
def parallel_ohm(store: Circuit, ohm: float, buffer_ohm: float) -> float:
    """The resistance that a load meets at its first instant."""
    return ohm * buffer_ohm / (ohm + buffer_ohm) if store.buffer_f > 0.0 else ohm


@kernel
def most_droop_v(store: Circuit, open_v: float, ohm: float, load_w: float) -> float:
    """The droop at which a load takes the terminal voltage to the cut-off. It is negative if that needs none."""
    spare_v = open_v - storage.needed_v(store, parallel_ohm(store, ohm, store.buffer_ohm), load_w)
    return spare_v * (1.0 + store.buffer_ohm / ohm) if store.buffer_f > 0.0 else spare_v


@kernel
def discharge(
    store: Circuit, open_v: float, ohm: float, droop_v: float, load_w: float, span_s: float, most_v: float
) -> tuple[float, float, float]:
    """Feed a load from a cell and its buffer for a span, or until the droop reaches `most_v`.

    Returns the droop then, the charge that the load has taken, and the time for which it was fed. The equation is
    linearised and solved exactly over each stride, so one stride serves a constant current or a large buffer.
    """
    share, tau_s = ohm / (ohm + store.buffer_ohm), (ohm + store.buffer_ohm) * store.buffer_f
    charge_c, left_s = 0.0, span_s
    while left_s > 0.0 and droop_v <= most_v:
        current_a, slope_a_v, stride_v = load_w / store.voltage_v, 0.0, math.inf
        if load_w > 0.0 and not store.constant_current:
            source_v = open_v - share * droop_v
            root_v = math.sqrt(max(source_v**2 - 4.0 * share * store.buffer_ohm * load_w, 0.0))
            terminal_v = 0.5 * (source_v + root_v)
            current_a, stride_v = load_w / terminal_v, _STRIDE * terminal_v
            slope_a_v = share * current_a / max(root_v, stride_v)
        rise_v_s, decay_per_s = (current_a * ohm - droop_v) / tau_s, (1.0 - ohm * slope_a_v) / tau_s
        if ohm * slope_a_v < _LIGHT:
            stride_v = max(stride_v, 0.75 * abs(rise_v_s / decay_per_s))
        step_s, change_v = left_s, rise_v_s * left_s * _exprel(min(-decay_per_s * left_s, 50.0))
        ends = change_v > most_v - droop_v and most_v - droop_v <= stride_v
        if ends or abs(change_v) > stride_v:
            change_v = most_v - droop_v if ends else math.copysign(stride_v, change_v)
            reach = min(decay_per_s * change_v / rise_v_s, 1.0 - 1e-15)
            step_s = min(change_v / rise_v_s * (-math.log1p(-reach) / reach if reach else 1.0), left_s)
        bends = abs(decay_per_s * step_s) > 1e-6
        area_v_s = (rise_v_s * step_s - change_v) / decay_per_s if bends else 0.5 * change_v * step_s
        charge_c += current_a * step_s + slope_a_v * area_v_s
        droop_v, left_s = droop_v + change_v, left_s - step_s
        if ends:
            break
    return droop_v, charge_c, span_s - left_s


@kernel
def _exprel(exponent: float) -> float:
    """(exp(x) - 1) / x, which is 1 at 0."""
    return math.expm1(exponent) / exponent if exponent else 1.0


@kernel
def carries(
    store: Circuit, energy_tables: Floats, stored_j: float, load_w: float, droop_v: float, pulse_s: float
) -> bool:
    """Whether a store that holds so much stays above its cut-off under a load, from a droop and for a time."""
    if stored_j < store.reserve_j or store.curve < 0 or load_w <= 0.0:
        return stored_j >= store.reserve_j
    at_level = level(store, stored_j)
    open_v = open_circuit_v(store, energy_tables, at_level)
    ohm = series_ohm(store, energy_tables, store.cell_ohm, at_level)
    most_v = most_droop_v(store, open_v, ohm, load_w)
    if most_v < droop_v or store.buffer_f == 0.0 or pulse_s == 0.0:
        return most_v >= droop_v
    if most_v >= droop_v + min(ohm, pulse_s / store.buffer_f) * most_current_a(store, load_w):
        return True
    return discharge(store, open_v, ohm, droop_v, load_w, pulse_s, most_v)[2] >= pulse_s


@kernel
def most_current_a(store: Circuit, load_w: float) -> float:
    """The greatest current that a load draws, which is at the cut-off. Given joules, it gives coulombs.

    The store must have a cut-off voltage, as every cell with a buffer does.
    """
    return load_w / (store.voltage_v if store.constant_current else store.cutoff_v)


@kernel
def floor_j(store: Circuit, energy_tables: Floats, load_w: float, droop_v: float, pulse_s: float) -> float:
    """The least energy with which a store `carries` a load; infinite if the full store does not."""
    fails_j, lasts_j, tried_j = -math.inf, math.inf, store.reserve_j
    for tries in range(50):
        if carries(store, energy_tables, tried_j, load_w, droop_v, pulse_s):
            lasts_j = tried_j
        else:
            fails_j = tried_j
        if lasts_j == store.reserve_j or fails_j == store.capacity_j:
            break
        tried_j = 0.5 * (fails_j + lasts_j) if tries else store.capacity_j
    return lasts_j


@kernel
def pulse_loss_w(store: Circuit, mean_w: float, pulse_w: float, pulse_s: float) -> float:
    """What a load loses in the resistances because it comes in pulses, beyond what its mean would lose.

    Behind a buffer, a pulse meets the resistance that gives its mean sag.
    """
    if store.constant_current or store.series_ohm == 0.0 or not 0.0 < mean_w < pulse_w:
        return 0.0
    ohm = store.series_ohm
    if store.buffer_f > 0.0:
        filled = 1.0 - _exprel(-pulse_s / ((ohm + store.buffer_ohm) * store.buffer_f))
        ohm = store.resistance_ohm + (ohm - store.resistance_ohm) * max(filled, mean_w / pulse_w)
    pulsed_w = storage.drawn_through_w(store, ohm, pulse_w) * mean_w / pulse_w
    return max(pulsed_w - storage.drawn_through_w(store, store.series_ohm, mean_w), 0.0)
