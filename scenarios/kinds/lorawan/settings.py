"""The schema of `network.kind = "lorawan"` as a whole, and the checks across its tables."""

import statistics
from typing import Annotated, Any

from pydantic import Field

from netsim.models.lorawan.regions import REGIONS
from netsim.scenarios.errors import KeyProblem, suggest
from netsim.scenarios.fields.quantities import (
    FREQUENCY,
    POWER_LEVEL,
    Period,
)
from netsim.scenarios.fields.section import cross_check, key
from netsim.scenarios.kinds.lorawan.firmware import FirmwareUpdateKeys
from netsim.scenarios.kinds.lorawan.network import LoRaWANSection
from netsim.scenarios.kinds.lorawan.nodes import GatewayGroup, LoRaWANDevices
from netsim.scenarios.kinds.lorawan.other_networks import OtherNetwork
from netsim.scenarios.schema.settings import ControllerSection, Settings


class LoRaWANController(ControllerSection):
    """The `controller` table of LoRaWAN. `frame` is the time between two decisions."""

    frame_s: Period = key("frame", 600.0)
    """The time between two decisions of the controller."""


class LoRaWANSettings(Settings):
    """A validated LoRaWAN scenario."""

    access_points_key = "gateways"
    updates_key = "firmware_updates"
    tables_across_groups = "firmware_updates", "other_networks"
    default_controller = "static"

    network: LoRaWANSection
    gateways: Annotated[dict[str, GatewayGroup], Field(min_length=1)]
    """The groups of gateways, each a table `[gateways.NAME]`."""
    devices: Annotated[dict[str, LoRaWANDevices], Field(min_length=1)]
    controller: LoRaWANController
    firmware_updates: Annotated[dict[str, FirmwareUpdateKeys], Field(max_length=100)] = {}
    """The [firmware updates](docs/models/lorawan/firmware-updates.md) over the air."""
    other_networks: Annotated[dict[str, OtherNetwork], Field(max_length=100)] = {}
    """The LoRa frames of [other networks](docs/models/lorawan/network.md#other-networks), whose devices are not
    simulated.
    """

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        network, groups = table.get("network"), table.get("devices")
        region = (
            REGIONS.get(str(network.get("region")).strip().upper()) if isinstance(network, dict) else None
        )
        if region is not None and isinstance(groups, dict):
            power = {"tx_power": POWER_LEVEL.write(region.default_power_dbm)}
            groups = {name: power | one if isinstance(one, dict) else one for name, one in groups.items()}
            table = table | {"devices": groups}
        return super().with_defaults(table)

    @cross_check
    def _devices_suit_the_network(self) -> None:
        for name in self.propagation.timing_keys:
            raise KeyProblem(
                f"propagation.{name}", "LoRaWAN draws its fading afresh for each frame. Remove it."
            )
        for name, group in self.devices.items():
            try:
                group.check(self.network)
            except KeyProblem as fault:
                raise fault.below(f"devices.{name}") from None

    @cross_check
    def _updates_have_devices(self) -> None:
        for name, update in self.firmware_updates.items():
            try:
                for group in update.devices:
                    if group not in self.devices:
                        raise KeyProblem("devices", f'"{group}" is no group. {suggest(group, self.devices)}')
                    if self.devices[group].protocol is not None:
                        problem = f"devices.{group} has its own protocol, which takes no update"
                        raise KeyProblem("devices", f"{problem}. Remove the group here.")
                update.check(self.network)
            except KeyProblem as fault:
                raise fault.below(f"firmware_updates.{name}") from None

    @cross_check
    def _class_b_has_beacons(self) -> None:
        if self._uses_class_b and not self.has_beacons:
            problem = "class B needs beacons, and no gateway sends them"
            raise KeyProblem(f"gateways.{next(iter(self.gateways))}.beacons", f"{problem}. Remove it.")

    @cross_check
    def _other_networks_share_our_channels(self) -> None:
        for name, other in self.other_networks.items():
            ours_hz = sorted(self.frequencies_hz(other.direction))
            for channel_hz in (hz for hz in other.channels_hz or () if round(hz) not in ours_hz):
                nearest = FREQUENCY.write(min(ours_hz, key=lambda hz: abs(hz - channel_hz)))
                problem = f"no {other.direction}link of ours uses {FREQUENCY.write(channel_hz)}"
                raise KeyProblem(f"other_networks.{name}.channels", f"{problem}. The nearest is {nearest}.")

    @property
    def _uses_class_b(self) -> bool:
        classes = [group.device_class for group in self.devices.values()]
        return "B" in classes or any(update.device_class == "B" for update in self.firmware_updates.values())

    def sends_beacons(self, gateways: str) -> bool:
        """Whether a group of gateways sends beacons: as given, or else if anything uses class B."""
        given = self.gateways[gateways].beacons
        return self._uses_class_b if given is None else given

    @property
    def has_beacons(self) -> bool:
        """Whether any gateway sends beacons."""
        return any(map(self.sends_beacons, self.gateways))

    def has_downlinks(self, devices: str) -> bool:
        """Whether the server may have a payload for a group of devices: a message, or an update's request."""
        updated = any(devices in update.devices for update in self.firmware_updates.values())
        return updated or bool(self.devices[devices].downlink)

    def frequencies_hz(self, direction: str) -> set[int]:
        """The frequencies on which frames go "up", or "down"."""
        network, plan = self.network, self.network.plan
        uplinks_hz = {
            *network.uplink_channels_hz,
            *plan.default_channels_hz * (network.join_channels == "all"),
        }
        if direction == "up":
            return uplinks_hz
        downlinks_hz = {*map(plan.rx1_hz, uplinks_hz), round(network.rx2_frequency_hz), plan.rx2_hz}
        if self.has_beacons:
            downlinks_hz |= {*plan.beacon.channels_hz, *network.ping_channels_hz}
        return downlinks_hz.union(*(update.channels_hz(network) for update in self.firmware_updates.values()))

    @property
    def has_protocols(self) -> bool:
        """Whether any device or gateway runs a protocol."""
        return any(group.protocol for table in (self.devices, self.gateways) for group in table.values())

    @property
    def frequency_hz(self) -> float:
        return self.propagation.frequency_hz or statistics.fmean(self.network.uplink_channels_hz)

    @property
    def measurable_channels_hz(self) -> set[int]:
        return self.frequencies_hz("up") | self.frequencies_hz("down")

    @property
    def controller_frame_s(self) -> float:
        return self.controller.frame_s
