"""Presets for common cells. Figures that no datasheet confirms are named as assumptions: check your own part's."""

import dataclasses
import json
from typing import Any

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.energy.storage import CURVE_POINTS

Points = tuple[tuple[float, float], ...]
RATED_C = 20.0
"""The temperature at which a cell has its rated capacity, self-discharge and resistance."""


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
    more: dict[str, Any] = dataclasses.field(default_factory=dict)
    """Its other scenario keys."""

    def as_table(self) -> dict[str, Any]:
        """A fresh copy of all its keys, in the types that TOML has."""
        usual = {name: value for name, value in vars(self).items() if name not in ("source", "more")}
        return dict(json.loads(json.dumps(usual | self.more), parse_int=float))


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
CELLS["ER14505-detailed"] = dataclasses.replace(
    CELLS["ER14505"],
    internal_resistance="8 ohm",
    source="ER14505 with resistance by temperature. That is an assumption: a fit to a D cell, carried to ten times its "
    "currents. So are the curve, the derating, and a resistance that neither depth nor passivation raises",
    more={
        "resistance_by_celsius": (
            (-40, "29 ohm"),
            (-20, "18 ohm"),
            (0, "12 ohm"),
            (25, "7 ohm"),
            (60, "3.7 ohm"),
        ),
        "resistance_by_used": ((0, "8 ohm"), (1, "8 ohm")),
        "passivation": "0 ohm",
    },
)
CELLS["ER14505+HPC1520"] = dataclasses.replace(
    CELLS["ER14505-detailed"],
    source="ER14505-detailed beside a hybrid capacitor, whose resistances follow from Sunmoon's pulse figures, "
    "second-hand; its capacitance and leakage are assumptions",
    more=CELLS["ER14505-detailed"].more
    | {
        "capacitor": {
            "capacitance": "120 F",
            "resistance": "0.48 ohm",
            "resistance_by_celsius": ((-40, "2.4 ohm"), (20, "0.48 ohm"), (60, "0.48 ohm")),
            "leakage": "3 uA",
        }
    },
)
CELLS["CR2032-detailed"] = dataclasses.replace(
    CELLS["CR2032"],
    internal_resistance="19 ohm",
    source="CR2032 with resistance by share used, second-hand to 71%; beyond that it is an assumption, as are the "
    "curve and derating",
    more={"resistance_by_used": ((0, "19 ohm"), (0.625, "19 ohm"), (0.71, "30 ohm"), (1, "100 ohm"))},
)
CELLS["2xAA-detailed"] = dataclasses.replace(
    CELLS["2xAA"],
    source="2xAA with resistance by temperature, from a weak second-hand source; that, the curve and self-discharge "
    "are assumptions",
    more={"resistance_by_celsius": ((-40, "1.8 ohm"), (20, "0.45 ohm"), (40, "0.2 ohm"))},
)
CELLS["NMC-18650"] = dataclasses.replace(
    CELLS["Li-ion"],
    capacity="2150 mAh",
    curve_v=((0, 4.162), (0.05, 4.118), (0.25, 3.915), (0.5, 3.697), (0.75, 3.608), (1, 3.331)),
    source="Sanyo UR18650E, whose curve and ageing are those of Schmalstieg et al.; resistance, self-discharge, charge "
    "efficiency and derating are assumptions, taken from Li-ion",
    more={"ageing": "nmc"},
)
CELLS["LFP-26650"] = dataclasses.replace(
    CELLS["Li-ion"],
    capacity="3000 mAh",
    curve_v=((0, 3.4), (0.05, 3.33), (0.6, 3.28), (0.9, 3.18), (1, 2.5)),
    cutoff_voltage="2.5 V",
    source="Sony's 26650 LFP cell, which ages after Naumann et al.; the curve is an assumption, as are resistance, "
    "self-discharge, charge efficiency and derating, taken from Li-ion",
    more={"ageing": "lfp"},
)


def mean_voltage_v(curve_v: Floats) -> float:
    """The mean voltage of a discharge curve, whose rows are the share of the capacity used and the volts."""
    return float(np.trapezoid(curve_v[:, 1], curve_v[:, 0]))


def _by_level(curve_v: Floats, by_charge: bool) -> tuple[Floats, Floats]:
    """The share of the charge used and the volts at even steps from empty to full, of the charge or the energy left."""
    used = spent = np.linspace(0, 1, 16 * CURVE_POINTS)
    volts = np.interp(used, curve_v[:, 0], curve_v[:, 1])
    if not by_charge:
        spent = np.append(0, np.cumsum(volts[1:] + volts[:-1]))
    steps = np.linspace(spent[-1], 0, CURVE_POINTS)
    return np.interp(steps, spent, used), np.interp(steps, spent, volts)


def voltages_by_level(curve_v: Floats, by_charge: bool) -> Floats:
    """Open-circuit volts at even steps from empty to full, of the charge left or else of the energy left."""
    return _by_level(curve_v, by_charge)[1]


def used_by_level(curve_v: Floats, by_charge: bool) -> Floats:
    """The share of the charge that has been used, at the steps of `voltages_by_level`."""
    return _by_level(curve_v, by_charge)[0]
