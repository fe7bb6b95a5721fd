"""The parts of a Reservoir that make it vary: tables by temperature, a buffer capacitor, and laws of ageing."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.models.arrays import Floats
from netsim.models.energy.conditions.ageing import CHARGE_POINTS, CYCLE_POINTS
from netsim.models.energy.conditions.ageing_laws import CalendarLaw, CycleLaw
from netsim.scenarios.plugins.validation import InvalidAnswer, brief, number, numbers, real_array

Factors = ArrayLike | Callable[[Floats], Any] | None
"""A factor by temperature or by share used: rows of the two, or a function of an array."""

CELSIUS = np.linspace(-100, 150, 1001)
"""The temperatures at which a function is evaluated. Between them it is taken as linear."""
SHARES = np.linspace(0, 1, 101)
END_OF_LIFE = 0.8
"""The share of its capacity at which makers count a store as worn out."""
_MOST = 1e30


def _evaluated(name: str, function: Callable[..., Any], *grids: Floats) -> Floats:
    """A function's values on a grid, none negative. One number stands for all."""
    values = numbers(name, function(*(grid.copy() for grid in grids)), 0, _MOST, ", or clip it")
    if values.shape not in ((), grids[0].shape):
        raise InvalidAnswer(f"{name} gave shape {values.shape} for {grids[0].shape}. Give a value for each.")
    return np.broadcast_to(values, grids[0].shape).copy()


def factor_rows(name: str, given: Factors, grid: Floats) -> list[list[float]] | None:
    """Convert a table or a function of factors to checked rows. Raises InvalidAnswer."""
    if given is None:
        return None
    rows = (
        np.column_stack([grid, _evaluated(name, given, grid)]) if callable(given) else real_array(name, given)
    )
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows) or not (np.diff(rows[:, 0]) > 0).all():
        raise InvalidAnswer(f"{name} is {brief(given)}. List [argument, factor] by rising argument.")
    numbers(f"{name}[:, 1]", rows[:, 1], 0, _MOST)
    numbers(f"{name}[:, 0]", rows[:, 0], -_MOST, _MOST)
    return [list(row) for row in rows.tolist()]


def factors_at(rows: Factors, arguments: Floats) -> Floats:
    """Interpolate what `factor_rows` gave. Without a table, every factor is 1."""
    return np.ones_like(arguments) if rows is None else np.interp(arguments, *np.array(rows, float).T)


@dataclasses.dataclass(frozen=True)
class Buffer:
    """A capacitor beside a cell, which carries its pulses."""

    capacitance_f: float
    _: dataclasses.KW_ONLY
    resistance_ohm: float = 0.0
    leakage_a: float = 0.0
    resistance_by_celsius: Factors = None

    def __post_init__(self) -> None:
        number("capacitance_f", self.capacitance_f, 1e-9, 1e6)
        number("resistance_ohm", self.resistance_ohm, 0, 1e6)
        number("leakage_a", self.leakage_a, 0, 100)
        rows = factor_rows("resistance_by_celsius", self.resistance_by_celsius, CELSIUS)
        vars(self).update(resistance_by_celsius=rows)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Ageing:
    """The laws by which a store loses capacity and gains resistance, each as a share of the new store's."""

    calendar: dataclasses.InitVar[CalendarLaw | None] = None
    cycle: dataclasses.InitVar[CycleLaw | None] = None
    calendar_resistance: dataclasses.InitVar[CalendarLaw | None] = None
    cycle_resistance: dataclasses.InitVar[CycleLaw | None] = None
    end_of_life: float = END_OF_LIFE
    """A lifetime study counts the store as worn out when this share of its capacity is left."""
    numbers: Floats = dataclasses.field(init=False, repr=False, compare=False)
    """The laws as `conditions.ageing` reads them."""
    rates: Floats = dataclasses.field(init=False, repr=False, compare=False)
    """The temperature's part of each calendar law's k, at CELSIUS."""

    def __post_init__(self, *given: CalendarLaw | CycleLaw | None) -> None:
        number("end_of_life", self.end_of_life, 0, 0.999)
        named = dict(
            zip(("calendar", "cycle", "calendar_resistance", "cycle_resistance"), given, strict=True)
        )
        depths, charges = np.meshgrid(*2 * [np.linspace(0, 1, CYCLE_POINTS)], indexing="ij")
        exponents, tables, rates = [], [], []
        for name in "calendar", "calendar_resistance":
            law = _checked(name, named[name] or CalendarLaw(np.zeros_like), CalendarLaw)
            by_charge = _evaluated(f"{name}.by_charge", law.by_charge, np.linspace(0, 1, CHARGE_POINTS))
            exponents.append(law.exponent)
            tables.append(by_charge ** (1 / law.exponent))
            rates.append(_evaluated(f"{name}.by_celsius", law.by_celsius, CELSIUS))
        for name in "cycle", "cycle_resistance":
            law = _checked(name, named[name] or CycleLaw(lambda *_: 0), CycleLaw)
            exponents.append(law.exponent)
            tables.append(_evaluated(f"{name}.rate", law.rate, depths, charges).ravel())
        vars(self).update(numbers=np.concatenate([exponents, *tables]), rates=np.array(rates))

    def rates_at(self, celsius: Floats) -> list[Floats]:
        """The temperature's part of each calendar law's k^(1/p): the capacity's, then the resistance's."""
        return [np.interp(celsius, CELSIUS, self.rates[law]) ** (1 / self.numbers[law]) for law in range(2)]


def _checked(name: str, law: Any, kind: type) -> Any:
    if not isinstance(law, kind):
        raise InvalidAnswer(f"{name} is {brief(law)}. Give a {kind.__name__}.")
    number(f"{name}.exponent", vars(law)["exponent"], 0.2, 3)
    return law
