"""The `battery` table: an ideal battery, a real cell, KiBaM or a supercapacitor."""

import dataclasses
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from netsim.models.energy.battery_presets import CELLS, mean_voltage_v
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import (
    CHARGE,
    ENERGY,
    VOLTAGE,
    YEAR_S,
    Amperes,
    Celsius,
    Farads,
    Ohms,
    Period,
    Volts,
)
from netsim.scenarios.fields.section import Fraction, cross_check, key, show
from netsim.scenarios.plugins.base import OneOf
from netsim.scenarios.plugins.storage import CURVE_FORM, Reservoir, StorageModel, is_curve

PositiveFraction = Annotated[float, Field(gt=0, le=1)]
_Pairs = Annotated[list[Annotated[list[float], Field(min_length=2, max_length=2)]], Field(max_length=1000)]


class Capacity(NamedTuple):
    """A battery's capacity as the user gave it: an energy or a charge."""

    amount: float
    is_charge: bool
    """Whether the amount is in coulombs, and not in joules."""


def _read_capacity(given: Any) -> Capacity:
    is_charge = isinstance(given, str) and given.rstrip().endswith(("Ah", "C"))
    try:
        return Capacity((CHARGE if is_charge else ENERGY).parse(given), is_charge)
    except ValueError as error:
        remedy = 'Write a positive energy or charge, like "100 J", "8 Wh" or "2400 mAh".'
        raise error if is_charge else ValueError(f"{show(given)} is not a capacity. {remedy}") from None


def _write_capacity(capacity: Capacity) -> str:
    return (CHARGE if capacity.is_charge else ENERGY).write(capacity.amount)


class _Battery(StorageModel):
    """The keys that all batteries share. After running empty, a device restarts at `restart_charge` of the capacity."""

    capacity: Annotated[Capacity, PlainValidator(_read_capacity), PlainSerializer(_write_capacity)]
    voltage_v: Volts | None = key("voltage", None)
    restart_charge: PositiveFraction = 0.1

    @cross_check
    def _charge_needs_a_voltage(self) -> None:
        if self.capacity.is_charge and self.voltage_v is None:
            raise KeyProblem("voltage", 'a capacity in mAh needs it. Add voltage = "3.6 V", for example.')

    @property
    def capacity_j(self) -> float:
        return self.capacity.amount * (self.voltage_v if self.capacity.is_charge and self.voltage_v else 1.0)

    def reservoir(self) -> Reservoir:
        return Reservoir(
            self.capacity_j, restart_j=self.restart_charge * self.capacity_j, voltage_v=self.voltage_v
        )


class Ideal(_Battery):
    """A battery that gives all its energy at any rate, recharges without loss and never leaks."""

    model: Literal["ideal"]


class Kibam(_Battery):
    """The kinetic battery model, in which part of the charge is available at once and the rest flows in slowly."""

    model: Literal["kibam"]
    available_fraction: Annotated[float, Field(ge=0.001, le=1)]
    recovery_time_s: Period = key("recovery_time")
    charge_efficiency: Fraction = 0.0

    def reservoir(self) -> Reservoir:
        return dataclasses.replace(
            super().reservoir(),
            available_fraction=self.available_fraction,
            recovery_time_s=self.recovery_time_s,
            charge_efficiency=self.charge_efficiency,
        )


class Cell(_Battery):
    """A real cell, with a discharge curve, internal resistance, a cut-off voltage and self-discharge.

    The temperature is constant. It scales the capacity by `capacity_by_celsius`, and doubles the
    self-discharge for each 10 degrees above 20 C. The cell does not age.
    """

    model: Literal["cell"]
    preset: Literal["ER14505", "CR2032", "2xAA", "Li-ion"] | None = None
    file: str | None = None
    """A discharge log, which the loader turns into `curve_v`."""
    curve_v: Annotated[_Pairs, Field(min_length=2)] | None = None
    cutoff_voltage_v: Volts | None = key("cutoff_voltage", None)
    internal_resistance_ohm: Ohms = key("internal_resistance", 0.0)
    self_discharge_per_year: Annotated[float, Field(ge=0, le=100)] = 0.0
    temperature_c: Celsius = key("temperature", 20.0)
    capacity_by_celsius: _Pairs = []
    charge_efficiency: Fraction = 0.0

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        if cell := CELLS.get(str(table.get("preset"))):
            usual = {name: value for name, value in vars(cell).items() if name != "source"}
            table = usual | {name: np.array(usual[name], float).tolist() for name in _POINT_KEYS} | table
        if "curve_v" in table and not is_curve(table["curve_v"]):
            raise KeyProblem("curve_v", f"list {CURVE_FORM}.")
        if "curve_v" in table and "voltage" not in table:
            table["voltage"] = VOLTAGE.write(round(mean_voltage_v(np.array(table["curve_v"], float)), 4))
        return table

    @cross_check
    def _is_consistent(self) -> None:
        if self.voltage_v is None:
            raise KeyProblem(
                "voltage", "a cell needs it, or a discharge curve. Add voltage, file or a preset."
            )
        mean_v = mean_voltage_v(self.curve)
        if abs(self.voltage_v / mean_v - 1) > 0.05:
            remedy = "Remove it, or give a curve_v to match."
            raise KeyProblem("voltage", f"the discharge curve's mean is {mean_v:.3g} V. {remedy}")
        if (self.cutoff_voltage_v or 0) >= self.curve[0, 1]:
            raise KeyProblem("cutoff_voltage", f"a full cell has only {self.curve[0, 1]:g} V. Lower it.")
        degrees, shares = np.array(self.capacity_by_celsius or [[self.temperature_c, 1]]).T
        if (np.diff(degrees) <= 0).any() or (shares <= 0).any() or (shares > 2).any():
            raise KeyProblem(
                "capacity_by_celsius", "list [degrees, share of the capacity] by rising degrees."
            )
        if not degrees[0] <= self.temperature_c <= degrees[-1]:
            known = f"the capacity is known from {degrees[0]:.15g} to {degrees[-1]:.15g} C only"
            raise KeyProblem("temperature", f"{known}. Keep to that, or extend capacity_by_celsius.")

    @property
    def curve(self) -> np.ndarray:
        """The discharge curve as rows of share used and volts; flat at the cell's voltage if none is given."""
        return np.array(self.curve_v or [[used, self.voltage_v or 0] for used in (0, 1)], float)

    def reservoir(self) -> Reservoir:
        degrees, shares = np.array(self.capacity_by_celsius or [[self.temperature_c, 1]]).T
        usable_j = self.capacity_j * float(np.interp(self.temperature_c, degrees, shares))
        warmth = 2 ** ((self.temperature_c - 20) / 10)
        return Reservoir(
            usable_j,
            restart_j=self.restart_charge * usable_j,
            charge_efficiency=self.charge_efficiency,
            leak_w=self.capacity_j * self.self_discharge_per_year * warmth / YEAR_S,
            voltage_v=self.voltage_v,
            curve_v=self.curve,
            resistance_ohm=self.internal_resistance_ohm,
            cutoff_v=self.cutoff_voltage_v or 0.0,
        )


_POINT_KEYS = ("curve_v", "capacity_by_celsius")


class Supercapacitor(StorageModel):
    """A capacitor that holds C V^2 / 2. Its device stops at `off_voltage`, and restarts at `on_voltage`."""

    model: Literal["supercapacitor"]
    capacitance_f: Farads = key("capacitance")
    voltage_v: Volts = key("voltage")
    off_voltage_v: Volts = key("off_voltage")
    on_voltage_v: Volts = key("on_voltage")
    leakage_a: Amperes = key("leakage", 0.0)

    @cross_check
    def _thresholds_are_in_order(self) -> None:
        if not self.off_voltage_v * 1.001 <= self.on_voltage_v <= self.voltage_v:
            raise KeyProblem(
                "on_voltage", "it must lie above off_voltage, and at most at voltage. Move it there."
            )

    def reservoir(self) -> Reservoir:
        levels_v = self.voltage_v, self.off_voltage_v, self.on_voltage_v
        full_j, off_j, on_j = (self.capacitance_f * volts**2 / 2 for volts in levels_v)
        # The leak is a resistor that passes `leakage` at the full voltage.
        leak_per_s = 2 * self.leakage_a / (self.voltage_v * self.capacitance_f)
        return Reservoir(full_j, reserve_j=off_j, restart_j=on_j, leak_per_s=leak_per_s)


def _with_model(table: Any) -> Any:
    """Fill in a battery table's `model`: a cell if it has a preset or a curve, or else ideal.

    A preset's name may also stand as the model.
    """
    if not isinstance(table, dict):
        return table
    if str(table.get("model")).lower() in map(str.lower, CELLS):
        return {"preset": table["model"]} | table | {"model": "cell"}
    return {"model": "cell" if table.keys() & {"preset", "curve_v"} else "ideal"} | table


_BuiltIn = Ideal | Cell | Kibam | Supercapacitor
Battery = Annotated[_BuiltIn | StorageModel, OneOf(StorageModel, _BuiltIn), BeforeValidator(_with_model)]
