"""Groups of nodes that draw power: their hardware, battery and harvester together."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from netsim.models.clock import NS_PER_S, to_ns
from netsim.models.energy.loads import Pulse
from netsim.models.energy.radio_profiles import PROFILES
from netsim.scenarios.errors import InputError, KeyProblem
from netsim.scenarios.fields.quantities import VOLTAGE
from netsim.scenarios.fields.section import Section, cross_check
from netsim.scenarios.plugins.seasons import with_seasons
from netsim.scenarios.plugins.storage import Reservoir
from netsim.scenarios.plugins.traffic import confirmation
from netsim.scenarios.schema.battery import Battery
from netsim.scenarios.schema.columns import COLUMN_KEYS
from netsim.scenarios.schema.groups import DeviceGroup
from netsim.scenarios.schema.hardware import Hardware
from netsim.scenarios.schema.harvester import AnyHarvester, Rf
from netsim.scenarios.schema.stores.cell import Cell
from netsim.scenarios.schema.traffic import AnySource, Saturated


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
