"""The `hardware` table: what a node draws in each state, and the work that it does besides."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator

from netsim.models.energy.radio_profiles import PROFILES, RadioProfile
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import (
    CURRENT,
    POWER_LEVEL,
    TIME,
    VOLTAGE,
    Amperes,
    Period,
    Seconds,
    Volts,
)
from netsim.scenarios.fields.section import Section, WrittenAs, cross_check, key


def _read_tx_current(given: Any) -> dict[float, float]:
    if isinstance(given, dict) and given:
        return {POWER_LEVEL.parse(level): CURRENT.parse(current) for level, current in given.items()}
    return {0.0: CURRENT.parse(given)}


def _write_tx_current(currents_a: dict[float, float]) -> str | dict[str, str]:
    written = {POWER_LEVEL.write(level): CURRENT.write(current) for level, current in currents_a.items()}
    return written if len(written) > 1 else next(iter(written.values()))


TxCurrent = Annotated[
    dict[float, float],
    PlainValidator(_read_tx_current),
    PlainSerializer(_write_tx_current),
    WrittenAs(Amperes | dict[str, Amperes]),
]


def current_ratio(before_a: float | None, after_a: float | None) -> float:
    """One current as a multiple of another, or 1 if either is zero or not given."""
    return after_a / before_a if before_a and after_a else 1.0


def require_without_profile(table: dict[str, Any], names: Sequence[str], profile: str, part: str) -> None:
    """Raise KeyProblem if a hardware table lacks one of these keys, and offer a profile that would supply it."""
    for name in names:
        if name not in table:
            remedy = f'Add it, or add profile = "{profile}" to take what you leave out from that {part}.'
            raise KeyProblem(name, f"hardware without a profile needs this key. {remedy}")


class WorkStep(Section):
    """A step of work by the processor or a sensor."""

    current_a: Amperes = key("current")
    """The current that the processor or sensor draws."""
    duration_s: Annotated[Period, Field(le=86_400)] = key("duration")
    """How long the current is drawn."""


class Load(WorkStep):
    """A step of work that recurs with a period, whatever the radio does. It is drawn as its mean."""

    period_s: Period = key("period")
    """The time from one pulse of the load to the next. For a steady load, make it equal to `duration`."""

    @cross_check
    def _fits_its_period(self) -> None:
        if self.duration_s > self.period_s:
            raise KeyProblem("duration", "it exceeds the period. For a steady load, make the two equal.")


class Hardware(Section):
    """The `hardware` table: a device's supply voltage, its current in each state, and the board's own work.

    A profile supplies the keys that are left out. Without one, the hardware has only the costs that are
    listed.
    """

    profile: Literal["sx1276", "sx1262", "custom"] = "custom"
    """The [radio chip](docs/models/energy/devices.md#hardware) that supplies the figures you leave out. A profile
    covers the chip alone, so set `sleep_current` to that of your board. With `"custom"`, the hardware has only the
    costs that you list. The default applies to a `hardware` table that you write without this key.
    """
    voltage_v: Volts = key("voltage")
    """The voltage at which the currents are drawn.

    Default: the profile's. Without a profile, the key is required.
    """
    tx_current_a: TxCurrent = key("tx_current")
    """The current while transmitting. Give one current, or a table by transmit power, such as
    `{ "7 dBm" = "20 mA", "13 dBm" = "29 mA" }`.

    Default: the profile's. Without a profile, the key is required.
    """
    rx_current_a: Amperes = key("rx_current")
    """The current while receiving.

    Default: the profile's. Without a profile, the key is required.
    """
    sleep_current_a: Amperes = key("sleep_current")
    """The current while asleep.

    Default: the profile's. Without a profile, the key is required.
    """
    standby_current_a: Amperes = key("standby_current", 0.0)
    """The current in standby, as during `wake_time`.

    Default: the profile's, or `"0 A"` without a profile. NB-IoT hardware without a profile requires the key.
    """
    wake_time_s: Annotated[Seconds, Field(le=60)] = key("wake_time", 0.0)
    """The time in standby before each transmission and receive window. An NB-IoT device spends it before it
    synchronises.

    Default: the profile's, or `"0 s"` in NB-IoT and without a profile.
    """
    regulator: Literal["lossless", "linear"] = "lossless"
    """The regulator between the battery and the board. `"lossless"` is a switching converter, which conserves energy
    unless it has a `regulator_efficiency`. `"linear"` conserves charge, so the currents are drawn at the battery's
    mean voltage.
    """
    regulator_efficiency: Annotated[float, Field(ge=0.01, le=1)] | None = None
    """The efficiency of the switching converter, at all loads. The power of every state is divided by it, so each
    state's energy includes its loss.

    Default: `1`.
    """
    regulator_current_a: Amperes | None = key("regulator_current", None)
    """The current that the regulator itself draws from the battery while the node is on. It counts as sleep.

    Default: `"0 A"`.
    """
    loads: list[Load] = []
    """The periodic loads of the sensors and the processor, each with a `current`, a `duration` and a `period`. They
    are [drawn as their mean](docs/models/energy/devices.md#pulses).
    """
    before_send: list[WorkStep] = []
    """The steps of sensing and processing before each message, each with a `current` and a `duration`."""
    after_send: list[WorkStep] = []
    """The steps of sensing and processing after each message, each with a `current` and a `duration`."""

    @cross_check
    def _efficiency_fits_the_regulator(self) -> None:
        if self.regulator == "linear" and self.regulator_efficiency is not None:
            problem = "that of a linear regulator follows from the two voltages"
            raise KeyProblem("regulator_efficiency", f'{problem}. Remove it, or remove regulator = "linear".')

    @property
    def background_a(self) -> float:
        """The mean current of all the periodic loads."""
        return sum(load.current_a * load.duration_s / load.period_s for load in self.loads)

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        radio = PROFILES.get(str(table.get("profile")))
        if radio is None:
            require_without_profile(
                table, ("voltage", "tx_current", "rx_current", "sleep_current"), "sx1276", "radio"
            )
            return table
        return {
            "voltage": VOLTAGE.write(radio.voltage_v),
            "tx_current": _write_tx_current(radio.tx_current_a),
            "rx_current": CURRENT.write(radio.rx_current_a),
            "sleep_current": CURRENT.write(radio.sleep_current_a),
            "standby_current": CURRENT.write(radio.standby_current_a),
            "wake_time": TIME.write(radio.wake_time_s),
        } | table

    def current_ratios(self, other: "Hardware") -> list[float]:
        """Other hardware's sleep, standby, highest transmit and receive currents, as multiples of these."""
        before, after = (
            (one.sleep_current_a, one.standby_current_a, max(one.tx_current_a.values()), one.rx_current_a)
            for one in (self, other)
        )
        return list(map(current_ratio, before, after))

    def bare_radio_warning(self, part: str) -> str:
        """The warning that the sleep current is that of the radio chip or module alone, without its board."""
        return (
            f"energy covers the {self.profile} {part} alone, asleep at {self.sleep_current_a * 1e6:g} uA. "
            "Set hardware.sleep_current to your board's before you size a battery."
        )

    def radio(self) -> RadioProfile:
        """The radio's voltage, currents and wake time, in the form that the energy models take."""
        return RadioProfile(
            voltage_v=self.voltage_v,
            tx_current_a=self.tx_current_a,
            rx_current_a=self.rx_current_a,
            sleep_current_a=self.sleep_current_a,
            standby_current_a=self.standby_current_a,
            wake_time_s=self.wake_time_s,
        )
