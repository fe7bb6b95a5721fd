"""Presets for common cells. Figures that no datasheet confirms are named as assumptions: check your own part's."""

import dataclasses

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.energy.storage import CURVE_POINTS

Points = tuple[tuple[float, float], ...]


@dataclasses.dataclass(frozen=True)
class CellPreset:
    """The figures of one type of cell, written as in a scenario, and where they come from."""

    capacity: str
    curve_v: Points
    """Open-circuit volts by the share of the capacity used."""
    cutoff_voltage: str
    internal_resistance: str
    self_discharge_per_year: float
    capacity_by_celsius: Points
    charge_efficiency: float
    source: str


CELLS = {
    "ER14505": CellPreset(
        "2400 mAh",
        ((0, 3.67), (0.02, 3.64), (0.9, 3.6), (0.96, 3.4), (1, 2.0)),
        "2 V",
        "20 ohm",
        0.01,
        ((-40, 0.55), (-20, 0.75), (0, 0.9), (20, 1), (60, 0.9)),
        0.0,
        "Li-SOCl2 AA. Voltages and self-discharge after EEMB, Tadiran and Maxell; capacity second-hand; "
        "the curve's shape, resistance and derating are assumptions",
    ),
    "CR2032": CellPreset(
        "225 mAh",
        ((0, 3.2), (0.03, 3.0), (0.6, 2.95), (0.85, 2.8), (0.95, 2.5), (1, 2.0)),
        "2 V",
        "25 ohm",
        0.01,
        ((-20, 0.7), (0, 0.9), (20, 1), (60, 1)),
        0.0,
        "Lithium coin cell. Capacity and cut-off second-hand; self-discharge after Permamote; "
        "the curve, derating and resistance, within a quoted 10 to 40 ohm, are assumptions",
    ),
    "2xAA": CellPreset(
        "2600 mAh",
        ((0, 3.15), (0.1, 2.85), (0.3, 2.62), (0.6, 2.44), (0.8, 2.28), (0.92, 2.05), (1, 1.6)),
        "1.6 V",
        "0.45 ohm",
        0.025,
        ((-18, 0.231), (-10, 0.577), (0, 0.923), (10, 1), (20, 1), (40, 1.096)),
        0.0,
        "Two alkaline cells in series, after Energizer's LR6 and a reading of its curves at 25 mA; "
        "the curve and self-discharge are assumptions",
    ),
    "Li-ion": CellPreset(
        "2330 mAh",
        ((0, 4.17), (0.747, 3.714), (0.918, 3.57), (1, 3.0)),
        "3 V",
        "0.083 ohm",
        0.3,
        ((-20, 0.6), (0, 0.85), (20, 1), (60, 1)),
        0.95,
        "Panasonic CGR18650DA as ns-3 fits it; self-discharge second-hand; "
        "charge efficiency and derating are assumptions",
    ),
}


def mean_voltage_v(curve_v: Floats) -> float:
    """The mean voltage of a discharge curve, whose rows are the share of the capacity used and the volts."""
    return float(np.trapezoid(curve_v[:, 1], curve_v[:, 0]))


def voltages_by_level(curve_v: Floats, by_charge: bool) -> Floats:
    """Open-circuit volts at even steps from empty to full, of the charge left or else of the energy left."""
    used = np.linspace(0, 1, 16 * CURVE_POINTS)
    volts = np.interp(used, curve_v[:, 0], curve_v[:, 1])
    if not by_charge:
        used = np.append(0, np.cumsum(volts[1:] + volts[:-1]))
    return np.asarray(np.interp(np.linspace(used[-1], 0, CURVE_POINTS), used, volts))
