"""The keys for a cell's resistance as a datasheet gives it, and the `capacitor` table beside a cell."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator

from netsim.models.arrays import Floats
from netsim.models.energy.battery_presets import RATED_C
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Amperes, Farads, Measure, Ohms
from netsim.scenarios.fields.section import Section, WrittenAs, key, show
from netsim.scenarios.plugins.conditions import Buffer

_RESISTANCE = Measure("a resistance", "20 ohm", ("ohm",), 1e-6, 1e6)
_MOST_ROWS = 1000
_RATED_AT = {"resistance_by_celsius": RATED_C, "resistance_by_used": 0.0}
_FORMS = {
    "resistance_by_celsius": 'degrees, resistance] by rising degrees, like [[-20, "18 ohm"], [25, "7 ohm"]]',
    "resistance_by_used": 'share used, resistance] by rising share, like [[0, "19 ohm"], [1, "100 ohm"]]',
}

Rows = list[tuple[float, float]]


def _read_rows(name: str, given: Any) -> Rows:
    """Read one of the two tables of resistances. Raises ValueError."""
    fault = ValueError(f"{show(given)} will not do. List two or more [{_FORMS[name]}.")
    if not isinstance(given, list) or not 2 <= len(given) <= _MOST_ROWS:
        raise fault
    if not all(isinstance(row, list) and len(row) == 2 and type(row[0]) in (int, float) for row in given):
        raise fault
    rows = [(float(argument), _RESISTANCE.parse(ohms)) for argument, ohms in given]
    arguments, ohms = np.array(rows).T
    if not (np.isfinite(arguments).all() and (np.diff(arguments) > 0).all()):
        raise fault
    if name == "resistance_by_used" and (arguments[0] < 0 or arguments[-1] > 1):
        raise ValueError("the share used runs from 0 to 1. Divide by the capacity, or by 100.")
    if name == "resistance_by_used" and (np.diff(ohms) < 0).any():
        raise ValueError("the resistance must never fall as the cell is used. Level out any dip.")
    return rows


def _write_rows(rows: Rows) -> list[list[float | str]]:
    return [[argument, _RESISTANCE.write(ohms)] for argument, ohms in rows]


_AS_ROWS = WrittenAs(
    Annotated[list[tuple[float, Annotated[float, _RESISTANCE]]], Field(min_length=2, max_length=_MOST_ROWS)]
)
OhmsByCelsius = Annotated[
    Rows,
    PlainValidator(lambda given: _read_rows("resistance_by_celsius", given)),
    PlainSerializer(_write_rows),
    _AS_ROWS,
]
OhmsByUsed = Annotated[
    Rows,
    PlainValidator(lambda given: _read_rows("resistance_by_used", given)),
    PlainSerializer(_write_rows),
    _AS_ROWS,
]


def rated_ohm(name: str, rows: Rows) -> float:
    """A table's resistance at 20 C, or of the full cell."""
    return float(np.interp(_RATED_AT[name], *np.array(rows).T))


def as_factors(name: str, rows: Rows | None) -> Floats | None:
    """A table of resistances as factors on its `rated_ohm`."""
    return None if rows is None else np.array(rows) / [1, rated_ohm(name, rows)]


def with_resistance(table: dict[str, Any], resistance: str) -> dict[str, Any]:
    """A table of keys in which the key `resistance`, unless it is given, is that of the first table of resistances."""
    for name in _RATED_AT:
        if name in table and resistance not in table:
            try:
                ohms = rated_ohm(name, _read_rows(name, table[name]))
            except ValueError as error:
                raise KeyProblem(name, str(error)) from None
            return table | {resistance: _RESISTANCE.write(float(f"{ohms:.12g}"))}
    return table


class Capacitor(Section):
    """A buffer capacitor beside a cell, with its series resistance and its leakage."""

    capacitance_f: Farads = key("capacitance")
    """The capacitance of the buffer. For a hybrid capacitor, divide its charge by the span of its voltage.

    Default: the preset's. Unless the preset has a buffer, the key is required.
    """
    resistance_ohm: Ohms = key("resistance", 0.0)
    """The series resistance of the buffer at 20 °C.

    Default: what `resistance_by_celsius` gives at 20 °C, or `"0 ohm"` without that key.
    """
    resistance_by_celsius: OhmsByCelsius | None = None
    """The series resistance of the buffer at each temperature, such as `[[-40, "2.4 ohm"], [20, "0.5 ohm"]]`."""
    leakage_a: Amperes = key("leakage", 0.0)
    """A steady current that the buffer draws from the cell. It does not follow the temperature."""

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        return with_resistance(table, "resistance")

    def buffer(self) -> Buffer:
        """The capacitor in the form that a Reservoir takes."""
        return Buffer(
            self.capacitance_f,
            resistance_ohm=self.resistance_ohm,
            leakage_a=self.leakage_a,
            resistance_by_celsius=as_factors("resistance_by_celsius", self.resistance_by_celsius),
        )
