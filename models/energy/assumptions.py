"""The figures of the cell presets and hardware profiles that no datasheet confirms, and what else they might be.

The other values are a plausible spread and no measurement. Those of an NB-IoT module follow the other modules.
"""

from typing import Any

from netsim.models.energy.battery_presets import CELLS

Alternatives = dict[str, Any]
"""Other values for one scenario key, each under the words that describe it in a report."""


def _values(*values: str | float) -> Alternatives:
    return {str(value): value for value in values}


def _curves(preset: str) -> Alternatives:
    """Two other discharge curves: a voltage reached with a tenth of the capacity left comes with 18% or 5% left."""
    return {
        f"a curve that falls {word}": tuple((1 - (1 - used) ** power, v) for used, v in CELLS[preset].curve_v)
        for word, power in (("sooner", 3 / 4), ("later", 4 / 3))
    }


def _deratings(preset: str) -> Alternatives:
    """Two other tables of capacity by temperature. Both keep the rated capacity at 20 degrees."""
    return {
        f"15 points {word} away from 20 C": tuple(
            (degrees, share + shift * (degrees != 20)) for degrees, share in CELLS[preset].capacity_by_celsius
        )
        for word, shift in (("less", -0.15), ("more", 0.15))
    }


def _resistances_by_celsius(preset: str) -> Alternatives:
    """Two other tables of resistance by temperature: each ratio to that at 20 degrees, to the power 1/2 or 3/2."""
    rated_ohm = float(CELLS[preset].internal_resistance.split()[0])
    rows = [
        (degrees, float(ohms.split()[0]) / rated_ohm)
        for degrees, ohms in CELLS[preset].more["resistance_by_celsius"]
    ]
    return {
        f"a {word} rise in the cold": [
            [degrees, f"{rated_ohm * ratio**power:.3g} ohm"] for degrees, ratio in rows
        ]
        for word, power in (("gentler", 1 / 2), ("steeper", 3 / 2))
    }


def _resistances_by_used(preset: str, *last_ohms: str) -> Alternatives:
    """Other tables of resistance by share used, which end at another resistance."""
    rows = CELLS[preset].more["resistance_by_used"][:-1]
    return {f"{ohms} when empty": [*rows, (1, ohms)] for ohms in last_ohms}


OF_CELLS: dict[str, dict[str, Alternatives]] = {
    "ER14505": {
        "internal_resistance": _values("5 ohm", "30 ohm"),
        "curve_v": _curves("ER14505"),
        "capacity_by_celsius": _deratings("ER14505"),
    },
    "CR2032": {
        "internal_resistance": _values("10 ohm", "40 ohm"),
        "curve_v": _curves("CR2032"),
        "capacity_by_celsius": _deratings("CR2032"),
    },
    "2xAA": {"curve_v": _curves("2xAA"), "self_discharge_per_year": _values(0.02, 0.03)},
    "Li-ion": {"charge_efficiency": _values(0.9, 0.99), "capacity_by_celsius": _deratings("Li-ion")},
}
OF_CELLS["ER14505-detailed"] = OF_CELLS["ER14505"] | {
    "internal_resistance": _values("4 ohm", "20 ohm"),
    "resistance_by_celsius": _resistances_by_celsius("ER14505-detailed"),
    "resistance_by_used": _resistances_by_used("ER14505-detailed", "16 ohm"),
    "passivation": _values("10 ohm", "100 ohm"),
}
OF_CELLS["ER14505+HPC1520"] = OF_CELLS["ER14505-detailed"] | {
    "capacitor.capacitance": _values("40 F", "200 F"),
    "capacitor.leakage": _values("1 uA", "5 uA"),
}
OF_CELLS["CR2032-detailed"] = {key: OF_CELLS["CR2032"][key] for key in ("curve_v", "capacity_by_celsius")} | {
    "resistance_by_used": _resistances_by_used("CR2032-detailed", "50 ohm", "200 ohm")
}
OF_CELLS["2xAA-detailed"] = OF_CELLS["2xAA"] | {
    "resistance_by_celsius": _resistances_by_celsius("2xAA-detailed")
}
OF_CELLS["NMC-18650"] = OF_CELLS["Li-ion"] | {
    "internal_resistance": _values("0.04 ohm", "0.3 ohm"),
    "self_discharge_per_year": _values(0.05, 0.36),
}
OF_CELLS["LFP-26650"] = OF_CELLS["NMC-18650"] | {"curve_v": _curves("LFP-26650")}

OF_HARDWARE: dict[str, dict[str, Alternatives]] = {
    "sx1276": {"rx_current": _values("9.9 mA", "12 mA"), "standby_current": _values("1.4 mA", "1.8 mA")},
    "sx1262": {"standby_current": _values("0.6 mA", "1.2 mA"), "sleep_current": _values("0.16 uA", "1.2 uA")},
    "generic": {
        "tx_current": _values("196 mA"),
        "rx_current": _values("27 mA", "59 mA"),
        "standby_current": _values("0.44 mA", "2 mA"),
        "edrx_current": _values("1 mA"),
        "sleep_current": _values("3.3 uA"),
    },
    "bg96": {"rx_current": _values("47 mA"), "standby_current": _values("0.35 mA")},
    "m5311": {"standby_current": _values("0.93 mA"), "edrx_mean_current": _values("0.1 mA", "0.93 mA")},
}
