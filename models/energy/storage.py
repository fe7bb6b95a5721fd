"""Energy stores: one equation covers ideal batteries, real cells, KiBaM and supercapacitors.

    dE/dt = flow - leak_w - leak_rate E,   between 0 and the capacity

`flow` is the harvest left over after the load, times the charge efficiency, or else minus what the load's
shortfall takes from a source with an internal resistance. Of E, a device cannot use what lies below the
store's floor for its load, nor what KiBaM still binds. Powers are constant in each step, so steps are exact.
`varying` changes the terms with temperature and age, from one step to the next.
"""

import math

from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel

CURVE_POINTS = 257


class Store:
    """The parameters of a battery or capacitor, as the fields of a record."""

    capacity_j: float  # infinite without a battery
    varies: bool  # it follows the rules of `varying`
    reserve_j: float  # a supercapacitor's energy at its off voltage, or what the cold withholds
    restart_j: float
    charge_efficiency: float  # 0 for a primary cell
    leak_w: float
    leak_rate: float  # per second
    voltage_v: float  # the mean over a discharge
    resistance_ohm: float
    cutoff_v: float
    constant_current: bool  # the loads are fed through a linear regulator
    curve: int  # where its open-circuit voltages, from empty to full, start in `energy_tables`; or -1
    available_share: float  # KiBaM's c; 1 for a single well
    recovery_rate: float  # KiBaM's k / (c (1 - c)), per second


@kernel
def drawn_w(store: Store, load_w: float) -> float:
    """What a load takes from the store, with the loss in its resistance."""
    return drawn_through_w(store, store.resistance_ohm, load_w)


@kernel
def drawn_through_w(store: Store, resistance_ohm: float, load_w: float) -> float:
    """What a load takes through a resistance: V I, where load = I (V - I R) at the store's mean voltage V."""
    if resistance_ohm == 0.0 or store.constant_current:
        return load_w
    headroom = 1.0 - 4.0 * resistance_ohm * load_w / store.voltage_v**2
    return 2.0 * load_w / (1.0 + math.sqrt(max(headroom, 0.0)))


@kernel
def needed_v(store: Store, resistance_ohm: float, load_w: float) -> float:
    """The open-circuit voltage at which a load behind a resistance takes the terminal voltage to the cut-off."""
    if store.constant_current:
        return store.cutoff_v + resistance_ohm * load_w / store.voltage_v
    # Below the point of greatest power, a lower terminal voltage delivers less.
    terminal_v = max(store.cutoff_v, math.sqrt(resistance_ohm * load_w))
    return terminal_v + (resistance_ohm * load_w / terminal_v if resistance_ohm else 0.0)


@kernel
def floor_j(store: Store, energy_tables: Floats, load_w: float) -> float:
    """The energy left when the terminal voltage under this load sinks to the cut-off."""
    if store.curve < 0 or load_w <= 0.0:
        return store.reserve_j
    least_v = needed_v(store, store.resistance_ohm, load_w)
    low, high = store.curve, store.curve + CURVE_POINTS - 1
    if least_v <= energy_tables[low]:
        return store.reserve_j
    if least_v > energy_tables[high]:
        return math.inf
    while high - low > 1:
        middle = (low + high) // 2
        if energy_tables[middle] < least_v:
            low = middle
        else:
            high = middle
    place = low - store.curve + (least_v - energy_tables[low]) / (energy_tables[high] - energy_tables[low])
    return float(store.reserve_j + (store.capacity_j - store.reserve_j) * place / (CURVE_POINTS - 1))


@kernel
def bound_j(store: Store, imbalance_j: float) -> float:
    """The energy that KiBaM's second well withholds. The available well holds c (E - this)."""
    return (1.0 - store.available_share) * imbalance_j


@kernel
def flow_w(store: Store, surplus_w: float) -> float:
    """The power that enters the store, given the harvest less the load. It is negative in discharge."""
    return store.charge_efficiency * surplus_w if surplus_w >= 0.0 else -drawn_w(store, -surplus_w)


@kernel
def unbounded_j(store: Store, stored_j: float, flow_w: float, span_s: float) -> float:
    """The stored energy after a span of constant flow, as if the store could neither fill nor empty."""
    if store.leak_rate == 0.0:
        return stored_j + (flow_w - store.leak_w) * span_s
    rate_w = flow_w - store.leak_w - store.leak_rate * stored_j
    return stored_j - rate_w * math.expm1(-store.leak_rate * span_s) / store.leak_rate


@kernel
def seconds_to(store: Store, stored_j: float, flow_w: float, level_j: float) -> float:
    """How long the store takes to reach a level that it is known to be heading past."""
    at_present_rate_s = (level_j - stored_j) / (flow_w - store.leak_w - store.leak_rate * stored_j)
    if store.leak_rate == 0.0:
        return at_present_rate_s
    return -math.log1p(max(-store.leak_rate * at_present_rate_s, -1.0)) / store.leak_rate


@kernel
def imbalance_after_j(store: Store, imbalance_j: float, flow_w: float, span_s: float) -> float:
    """The difference d of KiBaM's two wells after a span: dd/dt = -flow / c - K d (Manwell and McGowan)."""
    if store.available_share == 1.0:
        return 0.0
    settled_j = -flow_w / (store.available_share * store.recovery_rate)
    return imbalance_j - (settled_j - imbalance_j) * math.expm1(-store.recovery_rate * span_s)


@kernel
def step(
    store: Store, stored_j: float, imbalance_j: float, surplus_w: float, flow: float, span_s: float
) -> tuple[float, float, float, float]:
    """The stored energy and KiBaM's imbalance after a span, then the joules leaked and spilled.

    The surplus is constant, and `flow` is what it puts into the store.
    """
    refused_w = surplus_w if surplus_w > 0.0 and store.charge_efficiency == 0.0 else 0.0
    after_j, free_s = unbounded_j(store, stored_j, flow, span_s), span_s
    leaked_j, spilled_j = 0.0, refused_w * span_s
    if after_j > store.capacity_j:
        after_j = store.capacity_j
        free_s = min(seconds_to(store, stored_j, flow, after_j), span_s)
        top_up_w = (store.leak_w + store.leak_rate * after_j) / store.charge_efficiency
        leaked_j, spilled_j = top_up_w * (span_s - free_s), (surplus_w - top_up_w) * (span_s - free_s)
    elif after_j < 0.0:
        after_j = 0.0
        free_s = min(seconds_to(store, stored_j, flow, after_j), span_s)
        leaked_j = max(surplus_w - refused_w, 0.0) * (span_s - free_s)
    leaked_j += (surplus_w - refused_w - flow + store.leak_w) * free_s
    if store.leak_rate > 0.0:
        leaked_j += (flow - store.leak_w) * free_s - (after_j - stored_j)
    imbalance_j = imbalance_after_j(
        store, imbalance_after_j(store, imbalance_j, flow, free_s), 0.0, span_s - free_s
    )
    return after_j, imbalance_j, leaked_j, spilled_j
