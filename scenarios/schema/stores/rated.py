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
from netsim.scenarios.fields.section import Fraction, WrittenAs, cross_check, key, show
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

    capacity: Annotated[
        Capacity,
        PlainValidator(_read_capacity),
        PlainSerializer(_write_capacity),
        WrittenAs(Annotated[float, ENERGY] | Annotated[float, CHARGE]),
    ]
    """The rated capacity, as an energy such as `"8 Wh"` or as a charge such as `"2400 mAh"`. A charge needs
    `voltage`.

    Default: the preset's. Without a preset, the key is required.
    """
    voltage_v: Volts | None = key("voltage", None)
    """The mean voltage, which turns charge into energy.

    Default: for a cell, the mean of its discharge curve.
    """
    restart_charge: PositiveFraction = 0.1
    """The share of the capacity at which a node restarts after its battery has run out. A node that failed above
    this share must first gain a further 5%.
    """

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

    model: Literal["ideal"] = "ideal"
    """A battery that gives and takes its whole capacity at any current, and does not leak. It overstates the life of
    a real cell. This model is implied unless the table has a key such as `preset` or `curve_v`.
    """


class Kibam(RatedBattery):
    """The kinetic battery model, in which part of the charge is available at once and the rest flows in slowly."""

    model: Literal["kibam"]
    """The [kinetic battery model](docs/models/energy/devices.md#kibam), in which the charge recovers between pulses."""
    available_fraction: Annotated[float, Field(ge=0.001, le=1)]
    """The share of the charge that is in the available well at first. Papers call it c."""
    recovery_time_s: Period = key("recovery_time")
    """The time constant with which the two wells level out. It is c (1 - c) / k, where k is the rate of flow between
    the wells.
    """
    charge_efficiency: Fraction = 0.0
    """The share of a harvester's surplus that the kinetic battery stores."""

    def reservoir(self) -> Reservoir:
        return dataclasses.replace(
            super().reservoir(),
            available_fraction=self.available_fraction,
            recovery_time_s=self.recovery_time_s,
            charge_efficiency=self.charge_efficiency,
        )
