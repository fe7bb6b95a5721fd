"""Batteries with a rated capacity: the keys that they share, the ideal one, and KiBaM."""

import dataclasses
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, PlainSerializer, PlainValidator

from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import (
    CHARGE,
    ENERGY,
    Period,
    Volts,
)
from netsim.scenarios.fields.section import Fraction, cross_check, key, show
from netsim.scenarios.plugins.storage import Reservoir, StorageModel

PositiveFraction = Annotated[float, Field(gt=0, le=1)]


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


class RatedBattery(StorageModel):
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


class Ideal(RatedBattery):
    """A battery that gives all its energy at any rate, recharges without loss and never leaks."""

    model: Literal["ideal"]


class Kibam(RatedBattery):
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
