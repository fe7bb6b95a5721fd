"""The fields of an energy account that describe its store, from a group's Reservoir."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.energy import battery_presets
from netsim.models.energy.conditions import seasons
from netsim.scenarios.plugins.conditions import Buffer, factors_at
from netsim.scenarios.plugins.storage import Reservoir
from netsim.scenarios.temperatures import Temperatures

AddTable = Callable[[Floats], int]
"""Appends numbers to the energy tables, and returns the index at which they start."""

_HOUR_S, _DAY_S = 3600, 86_400
_LEAST_CUTOFF = 0.1
"""Without a cut-off, a buffer would feed a constant power down to 0 V. It stops at this share of the voltage."""


def store_fields(store: Reservoir, linear: bool, add: AddTable) -> dict[str, Any]:
    """The fields of a store whose terms are constant. `linear` says whether it feeds a linear regulator."""
    same = "capacity_j", "reserve_j", "restart_j", "charge_efficiency", "leak_w", "resistance_ohm", "cutoff_v"
    curve = store.curve
    return {name: getattr(store, name) for name in same} | {
        "leak_rate": store.leak_per_s,
        "cell_ohm": store.resistance_ohm,
        "series_ohm": store.resistance_ohm,
        "voltage_v": store.voltage_v or 0.0,
        "curve": -1 if curve is None else add(battery_presets.voltages_by_level(curve, linear)),
        "available_share": store.available_fraction,
        "recovery_rate": 1 / (store.recovery_time_s or math.inf),
    }


def varying_fields(
    store: Reservoir, met: Temperatures, linear: bool, add: AddTable, by_day: bool
) -> dict[str, Any]:
    """The further fields of a varying store. Its capacity is that at the best of the temperatures that it meets.

    With `by_day`, its spells are the fewer ones of `seasons.by_day`.
    """
    assert store.restart_j is not None
    rows, best_share = _spells(store, met, _DAY_S if by_day else _HOUR_S)
    capacity_j, volts = store.capacity_j * best_share, store.voltage_v or 0.0
    fields = {
        "varies": True,
        "spells": add(seasons.table_numbers(seasons.by_day(rows) if by_day else rows)),
        "capacity_j": capacity_j,
        "new_capacity_j": capacity_j,
        "reserve_share": store.reserve_j / store.capacity_j,
        "restart_share": store.restart_j / store.capacity_j,
        "rated_leak_w": store.leak_w,
        "rated_leak_rate": store.leak_per_s,
        "rated_ohm": store.resistance_ohm,
        "passivation_ohm": store.passivation_ohm,
        "laws": add(store.ageing.numbers) if store.ageing else -1,
        "end_of_life": store.ageing.end_of_life if store.ageing else 0.0,
        "resistance_growth": 1.0,
    }
    by_used = np.ones(1)
    if store.resistance_by_used is not None and store.curve is not None:
        by_used = factors_at(store.resistance_by_used, battery_presets.used_by_level(store.curve, linear))
        fields["depth_curve"] = add(by_used)
    if buffer := store.buffer:
        fields["buffer_leak_w"] = buffer.leakage_a * volts
        most_ohm = store.resistance_ohm * rows[:, seasons.RESISTANCE].max() * by_used.max()
        # Beside a cell without resistance, a buffer only leaks.
        if (most_ohm := most_ohm + store.passivation_ohm) > 0:
            fields["buffer_f"] = buffer.capacitance_f
            fields["burst_tau_s"] = (most_ohm + rows[:, seasons.BUFFER_OHM].max()) * buffer.capacitance_f
            fields["cutoff_v"] = store.cutoff_v or _LEAST_CUTOFF * volts
    return fields


def _spells(store: Reservoir, met: Temperatures, longest_s: float) -> tuple[Floats, float]:
    """The rows of a store's spells, and the greatest share of its rated capacity that any of them offers."""
    lengths_ns, celsius = seasons.spells(met.edges_s, met.celsius, longest_s)
    buffer, shares = store.buffer or Buffer(1.0), factors_at(store.capacity_by_celsius, celsius)
    rows = np.zeros((len(celsius), seasons.COLUMNS))
    rows[:, seasons.LENGTH_NS] = lengths_ns
    rows[:, seasons.LEAK] = factors_at(store.leak_by_celsius, celsius)
    rows[:, seasons.USABLE] = shares / shares.max()
    rows[:, seasons.RESISTANCE] = factors_at(store.resistance_by_celsius, celsius)
    rows[:, seasons.BUFFER_OHM] = buffer.resistance_ohm * factors_at(buffer.resistance_by_celsius, celsius)
    if store.ageing:
        rows[:, seasons.FADE_RATE], rows[:, seasons.GROWTH_RATE] = store.ageing.rates_at(celsius)
    return rows, float(shares.max())
