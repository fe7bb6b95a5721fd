"""The tables that describe what a device draws, and the battery that it draws from."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from netsim.models.hardware import PROFILES, Radio
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.quantities import (
    CHARGE,
    CURRENT,
    ENERGY,
    POWER_LEVEL,
    TIME,
    VOLTAGE,
    Amperes,
    Seconds,
    Volts,
)
from netsim.scenarios.section import Section, key, show


def _read_tx_current(given: Any) -> dict[float, float]:
    if isinstance(given, dict) and given:
        return {POWER_LEVEL.parse(level): CURRENT.parse(current) for level, current in given.items()}
    return {0.0: CURRENT.parse(given)}


def _write_tx_current(currents_a: dict[float, float]) -> str | dict[str, str]:
    written = {POWER_LEVEL.write(level): CURRENT.write(current) for level, current in currents_a.items()}
    return written if len(written) > 1 else next(iter(written.values()))


TxCurrent = Annotated[
    dict[float, float], PlainValidator(_read_tx_current), PlainSerializer(_write_tx_current)
]


class Hardware(Section):
    """Without a profile, the hardware has only the costs that are listed."""

    profile: Literal["sx1276", "sx1262", "custom"] = "custom"
    voltage_v: Volts = key("voltage")
    tx_current_a: TxCurrent = key("tx_current")
    rx_current_a: Amperes = key("rx_current")
    sleep_current_a: Amperes = key("sleep_current")
    standby_current_a: Amperes = key("standby_current", 0.0)
    wake_time_s: Annotated[Seconds, Field(le=60)] = key("wake_time", 0.0)
    regulator: Literal["lossless", "linear"] = "lossless"

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        radio = PROFILES.get(str(table.get("profile")))
        if radio is None:
            for name in ("voltage", "tx_current", "rx_current", "sleep_current"):
                if name not in table:
                    remedy = 'Add it, or add profile = "sx1276" to take what you leave out from that radio.'
                    raise KeyProblem(name, f"hardware without a profile needs this key. {remedy}")
            return table
        return {
            "voltage": VOLTAGE.write(radio.voltage_v),
            "tx_current": _write_tx_current(radio.tx_current_a),
            "rx_current": CURRENT.write(radio.rx_current_a),
            "sleep_current": CURRENT.write(radio.sleep_current_a),
            "standby_current": CURRENT.write(radio.standby_current_a),
            "wake_time": TIME.write(radio.wake_time_s),
        } | table

    def radio(self) -> Radio:
        return Radio(
            voltage_v=self.voltage_v,
            tx_current_a=self.tx_current_a,
            rx_current_a=self.rx_current_a,
            sleep_current_a=self.sleep_current_a,
            standby_current_a=self.standby_current_a,
            wake_time_s=self.wake_time_s,
        )


class Capacity(NamedTuple):
    amount: float
    is_charge: bool
    """Whether the amount is in coulombs, and not in joules."""


def _read_capacity(given: Any) -> Capacity:
    if isinstance(given, str) and given.rstrip().endswith(("Ah", "C")):
        return Capacity(CHARGE.parse(given), is_charge=True)
    try:
        return Capacity(ENERGY.parse(given), is_charge=False)
    except ValueError:
        remedy = 'Write a positive energy or charge, like "100 J", "8 Wh" or "2400 mAh".'
        raise ValueError(f"{show(given)} is not a capacity. {remedy}") from None


def _write_capacity(capacity: Capacity) -> str:
    return (CHARGE if capacity.is_charge else ENERGY).write(capacity.amount)


class Battery(Section):
    model: Literal["ideal"] = "ideal"
    capacity: Annotated[Capacity, PlainValidator(_read_capacity), PlainSerializer(_write_capacity)]
    voltage_v: Volts | None = key("voltage", None)
    initial_charge: Annotated[float, Field(gt=0, le=1)] = 1.0

    @model_validator(mode="after")
    def _charge_needs_a_voltage(self) -> Self:
        if self.capacity.is_charge and self.voltage_v is None:
            raise KeyProblem("voltage", 'a capacity in mAh needs it. Add voltage = "3.6 V", for example.')
        return self

    @property
    def capacity_j(self) -> float:
        return self.capacity.amount * (self.voltage_v if self.capacity.is_charge and self.voltage_v else 1.0)


def supply_voltage_v(hardware: Hardware, battery: Battery | None) -> float:
    """What turns the hardware's currents into power drawn: a linear regulator passes the current on."""
    if hardware.regulator == "lossless":
        return hardware.voltage_v
    if battery is None or battery.voltage_v is None or battery.voltage_v < hardware.voltage_v:
        remedy = f"Give the battery a voltage of at least {VOLTAGE.write(hardware.voltage_v)}."
        raise KeyProblem(
            "hardware.regulator", f"a linear regulator only lowers a battery's voltage. {remedy}"
        )
    return battery.voltage_v


def bare_chip_warning(hardware: Hardware, battery: Battery | None) -> str | None:
    """A battery sized by a radio chip's sleep current would be far too small."""
    radio = PROFILES.get(hardware.profile)
    if battery is None or radio is None or hardware.sleep_current_a != radio.sleep_current_a:
        return None
    return (
        f"energy covers the {hardware.profile} chip alone, asleep at {radio.sleep_current_a * 1e6:g} uA. "
        "Set hardware.sleep_current to your board's before you size a battery."
    )
