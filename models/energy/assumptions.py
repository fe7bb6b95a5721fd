"""The figures of the cell presets and hardware profiles that no datasheet confirms, and what else they might be.

The other values are a plausible spread and no measurement. Those of an NB-IoT module follow the other modules.
"""

from netsim.models.energy.battery_presets import CELLS, Points

Alternatives = dict[str, str | float | Points]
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
