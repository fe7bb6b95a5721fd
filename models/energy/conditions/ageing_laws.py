"""Published laws of ageing, as the k of loss = k x^p.

A calendar law's k is a factor of the temperature times one of the state of charge, and its x is days. A cycle
law's k follows the depth and the mean state of charge, and its x is equivalent full cycles.

docs/models/energy/cold-and-ageing.md says how far each can be trusted.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.models.arrays import Floats

_KELVIN = 273.15
_NMC_AH_PER_CYCLE = 4.3
"""The throughput of one full cycle of the cell that was fitted, whatever the size of the cell that is simulated."""


@dataclasses.dataclass(frozen=True)
class CalendarLaw:
    """loss = by_celsius(degrees) x by_charge(state of charge) x days^exponent. Both functions take arrays."""

    by_celsius: Callable[[Floats], Any]
    by_charge: Callable[[Floats], Any] = np.ones_like
    exponent: float = 1.0


@dataclasses.dataclass(frozen=True)
class CycleLaw:
    """loss = rate(depth, mean state of charge) x (equivalent full cycles)^exponent. The function takes arrays."""

    rate: Callable[[Floats, Floats], Any]
    exponent: float = 1.0


Laws = dict[str, Any]
"""The laws of one type of store, under the names `calendar`, `cycle`, `calendar_resistance` and `cycle_resistance`."""


def _nmc_v(charge: Floats) -> Floats:
    """The open-circuit voltage of the cell that was fitted."""
    volts = np.interp(charge, (0, 0.25, 0.5, 0.75, 0.95, 1), (3.331, 3.608, 3.697, 3.915, 4.118, 4.162))
    return np.asarray(volts)


def nmc() -> Laws:
    """Schmalstieg et al., "A holistic aging model for Li(NiMnCo)O2 based 18650 lithium-ion batteries".

    It was fitted to Sanyo's UR18650E at 35 to 50 C, and has no knee, no plating in the cold and no effect of
    temperature on cycling. The coefficients are those that BLAST-Lite gives.
    """

    def cycle_fade(depth: Floats, charge: Floats) -> Floats:
        per_root_ah = 7.348e-3 * (_nmc_v(charge) - 3.667) ** 2 + 7.6e-4 + 4.081e-3 * depth
        return per_root_ah * math.sqrt(_NMC_AH_PER_CYCLE)

    def cycle_growth(depth: Floats, charge: Floats) -> Floats:
        per_ah = 2.153e-4 * (_nmc_v(charge) - 3.725) ** 2 - 1.521e-5 + 2.798e-4 * depth
        return np.maximum(per_ah, 0.0) * _NMC_AH_PER_CYCLE

    return {
        "calendar": CalendarLaw(
            lambda celsius: 1e6 * np.exp(-6976 / (celsius + _KELVIN)),
            lambda charge: 7.543 * _nmc_v(charge) - 23.75,
            0.75,
        ),
        "cycle": CycleLaw(cycle_fade, 0.5),
        "calendar_resistance": CalendarLaw(
            lambda celsius: 1e5 * np.exp(-5986 / (celsius + _KELVIN)),
            lambda charge: 5.270 * _nmc_v(charge) - 16.32,
            0.75,
        ),
        "cycle_resistance": CycleLaw(cycle_growth),
    }


def lfp() -> Laws:
    """Naumann et al.'s calendar (2018) and cycle (2020) laws for a Sony LFP cell, as simses gives them.

    The C-rate is taken as that of one cycle a day. The growth of resistance and cycling in the cold are left out.
    """
    per_root_day = 1.2571e-5 * math.sqrt(86_400)
    return {
        "calendar": CalendarLaw(
            lambda celsius: per_root_day * np.exp(-2059.8 * (1 / (celsius + _KELVIN) - 1 / 298.15)),
            lambda charge: 2.8575 * (charge - 0.5) ** 3 + 0.60225,
            0.5,
        ),
        "cycle": CycleLaw(
            lambda depth, _: 0.01 * (0.063 * depth / 12 + 0.0971) * (4.0253 * (depth - 0.6) ** 3 + 1.0923),
            0.5,
        ),
    }


def supercapacitor(full_v: float, rated_v: float, rated_life_s: float, rated_c: float) -> Laws:
    """A capacitance that falls linearly to 80% over a life, which the makers' rule of thumb gives:

        life = rated life x 2^((rated temperature - T) / 10 K) x 1.3^((rated voltage - V) / 0.1 V)

    The volts are those of one cell, and a part is taken to have one cell for every 2.7 V of its rating.
    """
    cells = max(round(rated_v / 2.7), 1)
    return {
        "calendar": CalendarLaw(
            lambda celsius: 0.2 * 86_400 / rated_life_s * 2 ** ((celsius - rated_c) / 10),
            lambda charge: 1.3 ** ((full_v * np.sqrt(charge) - rated_v) / (0.1 * cells)),
        )
    }
