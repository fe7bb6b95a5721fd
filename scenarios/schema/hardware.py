"""The tables that describe what a node draws, and the bases of the groups that may have batteries."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator

from netsim.models.clock import NS_PER_S, to_ns
from netsim.models.energy.loads import Pulse
from netsim.models.energy.radio_profiles import PROFILES, RadioProfile
from netsim.scenarios.errors import InputError, KeyProblem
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
from netsim.scenarios.plugins.seasons import with_seasons
from netsim.scenarios.plugins.storage import Reservoir
from netsim.scenarios.plugins.traffic import confirmation
from netsim.scenarios.schema.battery import Battery
from netsim.scenarios.schema.columns import COLUMN_KEYS
from netsim.scenarios.schema.groups import DeviceGroup
from netsim.scenarios.schema.harvester import AnyHarvester, Rf
from netsim.scenarios.schema.stores.cell import Cell
from netsim.scenarios.schema.traffic import AnySource, Saturated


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


class PoweredNodes(Section):
    """The keys that say what a group's nodes draw and what supplies it: hardware, battery and harvester."""

    may_harvest_access_points: ClassVar[bool] = False

    hardware: Hardware | None = None
    """The supply voltage, and the [currents that a node draws](docs/models/energy/devices.md#hardware).

    Default: `{ profile = "sx1276" }` for devices, or `{ profile = "generic" }` in NB-IoT. An access point has no
    hardware.
    """
    battery: Battery | None = None
    """The battery or supercapacitor of each node. A node without one never runs down, and its energy is still
    counted.
    """
    harvester: AnyHarvester | None = None
    """The energy harvester of each node. It needs a battery."""

    @property
    def electronics(self) -> Hardware:
        """The hardware, or one that draws nothing if the group has none."""
        raise NotImplementedError

    @property
    def harvests_access_points(self) -> bool:
        """Whether the harvester lives on what the access points radiate, which only a run can tell."""
        return isinstance(self.harvester, Rf) and self.harvester.source == "access_points"

    @functools.cached_property
    def reservoir(self) -> Reservoir | None:
        """The parameters of the battery, or None if the nodes have none."""
        try:
            return self.battery.checked_reservoir("") if self.battery else None
        except InputError as error:
            raise KeyProblem("battery.model", str(error)) from error.__cause__

    @cross_check
    def _supply_is_consistent(self) -> None:
        if self.harvester is not None and self.battery is None:
            raise KeyProblem("battery", "a harvester needs somewhere to put its energy. Add a battery.")
        if self.harvests_access_points and not self.may_harvest_access_points:
            problem = "only the devices of a slotted network can harvest what access points radiate"
            raise KeyProblem("harvester.source", f"{problem}. Remove it, and give beacons_m and beacon_eirp.")
        if (
            (battery := with_seasons(self.battery))
            and self.reservoir
            and not self.reservoir.feels_temperature
        ):
            name = "temperature_file" if battery.temperature_file else "temperature_by_month"
            problem = "nothing in this store depends on temperature"
            raise KeyProblem(
                f"battery.{name}", f"{problem}. Remove it, or give the Reservoir a table by celsius."
            )
        volts = self.reservoir.voltage_v if self.reservoir else None
        if self.electronics.regulator == "linear" and (volts is None or volts < self.electronics.voltage_v):
            remedy = f"Give the battery a voltage of at least {VOLTAGE.write(self.electronics.voltage_v)}."
            raise KeyProblem("hardware.regulator", f"a linear one needs a battery's steady voltage. {remedy}")

    @property
    def supply_voltage_v(self) -> float:
        """The voltage that turns the hardware's currents into power drawn.

        Behind a linear regulator it is the battery's, and behind a converter the hardware's over the efficiency.
        """
        battery_v = (
            self.reservoir.voltage_v if self.reservoir and self.electronics.regulator == "linear" else None
        )
        return battery_v or self.electronics.voltage_v / (self.electronics.regulator_efficiency or 1.0)

    @property
    def converter_idle_w(self) -> float:
        """What the regulator itself draws at all times, at the battery's voltage if that is known."""
        battery_v = self.reservoir.voltage_v if self.reservoir else None
        return (self.electronics.regulator_current_a or 0.0) * (battery_v or self.electronics.voltage_v)

    @property
    def resting_w(self) -> float:
        """The mean power that a node draws while it neither sends nor receives."""
        resting_a = self.electronics.sleep_current_a + self.electronics.background_a
        return self.supply_voltage_v * resting_a + self.converter_idle_w

    @property
    def pulses(self) -> list[Pulse]:
        """The hardware's loads, as powers drawn."""
        volts = self.supply_voltage_v
        return [Pulse(volts * one.current_a, one.duration_s, one.period_s) for one in self.electronics.loads]

    @property
    def work_steps(self) -> dict[str, list[tuple[float, int]]]:
        """The power drawn and the length in ns of each step of work for a message, by its key in `hardware`."""
        lists = {"before_send": self.electronics.before_send, "after_send": self.electronics.after_send}
        return {
            name: [(self.supply_voltage_v * step.current_a, to_ns(step.duration_s)) for step in steps]
            for name, steps in lists.items()
        }

    @property
    def work_j(self) -> float:
        """What the work before and after one message takes."""
        return sum(power_w * ns for steps in self.work_steps.values() for power_w, ns in steps) / NS_PER_S

    @property
    def sends_at_tx_current(self) -> bool:
        """Whether `tx_current` alone sets what a transmission draws."""
        return True

    def standby_energy_ratios(self, other: Self) -> tuple[float, float]:
        """The least and the most by which another group's currents could multiply the energy spent in standby.

        The two differ where the standby state also covers time that is spent at other currents.
        """
        _, standby, _, _ = self.electronics.current_ratios(other.electronics)
        return standby, standby

    def supply_warnings(self) -> list[str]:
        """Warnings about hardware, batteries and harvesters whose energy figures are likely to mislead."""
        found, radio = [], PROFILES.get(self.electronics.profile)
        if self.battery and radio and self.resting_w == self.supply_voltage_v * radio.sleep_current_a:
            found.append(self.electronics.bare_radio_warning("chip"))
        if self.harvester and self.reservoir and self.reservoir.charge_efficiency == 0:
            found.append(
                "the battery cannot be recharged, so the harvest only eases the load while it lasts."
            )
        if isinstance(self.battery, Cell):
            found += self.battery.caveats()
        if store := self.reservoir:
            usable_j = store.available_fraction * (store.capacity_j - store.reserve_j)
            swing_j = max((one.power_w * one.duration_s * (1 - one.share) for one in self.pulses), default=0)
            if swing_j > 0.1 * usable_j:
                found.append(
                    f"one pulse of hardware.loads takes {swing_j:.3g} J more than their mean, of the "
                    f"{usable_j:.3g} J that the full store can give at once. Loads are drawn as their mean, so "
                    "the times of outages are rough and some may be missed. Allow for the pulse in the store's size."
                )
        return found


class PoweredDevices(PoweredNodes, DeviceGroup):
    """A group of devices of any network kind, with their hardware, battery and harvester.

    Code that serves all kinds asks its questions here. The answers are neutral, and each kind overrides its
    own.
    """

    may_harvest_access_points = True
    confirms_by_source: ClassVar[bool] = False
    column_names = (*DeviceGroup.column_names, "period", "jitter", "payload")

    hardware: Hardware

    if TYPE_CHECKING:
        # Every kind declares these keys itself, which fixes their place in the resolved scenario.
        traffic: Sequence[AnySource | Saturated]
        """The sources of each device's messages. `[]` means no traffic. In a slotted downlink network, the messages
        go to the device.
        """
        queue_limit: int
        """The number of messages that a device can keep waiting. A full queue drops the new message."""

    @property
    def electronics(self) -> Hardware:
        return self.hardware

    def holder_of(self, name: str) -> Section:
        if not (models := COLUMN_KEYS[name].traffic_models):
            return self
        if not self.traffic or self.traffic[0].model not in models:
            problem = f"it is for the first source under traffic, whose model must be {' or '.join(models)}"
            raise KeyProblem(f"columns.{name}", f"{problem}. Remove it, or put such a source first.")
        return self.traffic[0]

    @property
    def sources(self) -> list[AnySource]:
        """The sources under `traffic` that generate messages at times of their own: all but a saturated one."""
        return [source for source in self.traffic if not isinstance(source, Saturated)]

    @property
    def downlink_sources(self) -> list[AnySource]:
        """The sources under `downlink`; none in a kind whose traffic flows one way."""
        return []

    @property
    def listens_by_own_clock(self) -> bool:
        """Whether a device opens receive slots at times that it keeps itself, so that its drift matters."""
        return False

    @property
    def sources_by_key(self) -> dict[str, list[AnySource]]:
        """The sources that feed each of a device's queues, by scenario key. A queue without any is left out."""
        both = {"traffic": self.sources, "downlink": self.downlink_sources}
        return {name: sources for name, sources in both.items() if sources}

    @cross_check
    def _only_lorawan_confirms_by_source(self) -> None:
        for name, sources in self.sources_by_key.items():
            if not self.confirms_by_source and any(confirmation(source) is not None for source in sources):
                raise KeyProblem(f"{name}.confirmed", "only LoRaWAN has this setting. Remove it.")

    @property
    def saturated_bytes(self) -> int:
        """The size of a message if the queue is saturated, or else 0."""
        return sum(source.payload_bytes for source in self.traffic if isinstance(source, Saturated))

    @property
    def idle_update_period_s(self) -> float | None:
        """How often a device with nothing to send must still contact the network; None if it never must."""
        return None

    def energy_options(self) -> dict[str, dict[str, Any]]:
        """The radio settings that a lifetime study tries, by label, each as the keys that it would change.

        All groups of a kind give the same labels. One that would change nothing in this group has no keys.
        """
        return {}

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        return {"hardware": {"profile": "sx1276"}} | table
