"""The schema of `network.kind = "lorawan"`, and the regional limits that a scenario must keep."""

import statistics
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator

from netsim.models.energy.radio_profiles import SX1272_SENSITIVITY_DBM, SX1301_SENSITIVITY_DBM
from netsim.models.lorawan.airtime import SPREADING_FACTORS
from netsim.models.lorawan.regions import REGIONS, Region
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import FREQUENCY, Amperes, Dbm, Gain, Hertz, Loss, Period, Seconds
from netsim.scenarios.fields.section import cross_check, key, show
from netsim.scenarios.schema.groups import NodeGroup
from netsim.scenarios.schema.hardware import Hardware, PoweredDevices, current_ratio
from netsim.scenarios.schema.protocols import ProtocolKeys
from netsim.scenarios.schema.settings import ControllerSection, NetworkSection, Settings
from netsim.scenarios.schema.traffic import AnySource, QueueLimit, Traffic

Window = Annotated[Period, Field(le=60)]
DutyCycle = Literal["off_time", "hourly", "none"]
PerSpreadingFactor = Annotated[
    list[Annotated[float, Field(ge=-200, le=0)]], Field(min_length=6, max_length=6)
]


class LoRaWANSection(NetworkSection):
    """The `network` table of LoRaWAN: the region, its channels and limits, and the receive windows."""

    kind: Literal["lorawan"]
    region: Literal["EU868", "US915", "AS923", "AU915"]
    channels_hz: Annotated[list[Hertz], Field(min_length=1, max_length=72)] | None = key("channels", None)
    sub_band: Annotated[int, Field(ge=1, le=8)] | None = None
    interference: Literal["goursaud", "croce", "orthogonal", "aloha"] = "goursaud"
    duty_cycle: DutyCycle = "none"
    gateway_duty_cycle: DutyCycle = "none"
    dwell_limit: bool = False
    downlink_dwell_limit: bool = False
    rx1_delay_s: Seconds = key("rx1_delay", 1.0)
    rx1_offset: Annotated[int, Field(ge=0)] = 0
    rx2_frequency_hz: Hertz = key("rx2_frequency", 0.0)
    rx2_data_rate: int = 0
    join_channels: Literal["known", "all"] = "known"
    downlink_gateway: Literal["first_free", "chirpstack"] = "first_free"
    class_c_spacing_s: Annotated[Seconds, Field(le=86_400)] = key("class_c_spacing", 0.0)

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        region = REGIONS.get(str(table.get("region")))
        if region is None:
            return table
        duty_cycle = "off_time" if region.duty_cycle_by_default else "none"
        defaults = {
            "duty_cycle": duty_cycle,
            "gateway_duty_cycle": table.get("duty_cycle", duty_cycle),
            "dwell_limit": region.dwell_limit_by_default,
            "rx2_frequency": FREQUENCY.write(region.rx2_hz),
            "rx2_data_rate": region.rx2_rate,
        }
        if not region.fixed_plan:
            defaults["channels"] = [FREQUENCY.write(channel) for channel in region.default_channels_hz]
        return defaults | table

    @property
    def plan(self) -> Region:
        """The regional parameters."""
        return REGIONS[self.region]

    @property
    def uplink_channels_hz(self) -> list[int]:
        """The uplink channels: those of `sub_band`, or those listed, or else the region's defaults."""
        every = self.plan.default_channels_hz
        if self.sub_band is not None:
            return [*every[8 * self.sub_band - 8 : 8 * self.sub_band], every[63 + self.sub_band]]
        return [round(channel) for channel in self.channels_hz or every]

    def max_uplink_bytes(self, rate: int) -> int:
        """The largest uplink payload at a data rate; negative if the dwell limit rules the rate out."""
        return self.plan.max_payload_bytes(rate, self.dwell_limit)

    def max_downlink_bytes(self, rate: int) -> int:
        """The largest downlink payload at a data rate; negative if the dwell limit rules the rate out."""
        return self.plan.max_payload_bytes(rate, self.downlink_dwell_limit)

    @property
    def uplink_rates(self) -> list[int]:
        """The data rates that some channel carries and the dwell limit allows."""
        plan, channels = self.plan, self.uplink_channels_hz
        allowed = [rate for rate in plan.uplink_rates if self.max_uplink_bytes(rate) >= 0]
        return [rate for rate in allowed if any(plan.carries(channel, rate) for channel in channels)]

    def rates_of_width(self, bandwidth_hz: float) -> list[int]:
        """The uplink data rates that have a bandwidth, slowest first."""
        return [rate for rate in self.uplink_rates if self.plan.data_rates[rate].bandwidth_hz == bandwidth_hz]

    @property
    def downlink_rates(self) -> list[int]:
        """The data rates that the region and the dwell limit allow for downlinks."""
        return [rate for rate in self.plan.downlink_rates if self.max_downlink_bytes(rate) >= 0]

    def rx1_rate(self, uplink_rate: int) -> int:
        """The data rate of the first receive window after an uplink. The fastest LoRa rate stands in for FSK."""
        rates = self.downlink_rates
        return min(max(self.plan.rx1_rates[self.rx1_offset][uplink_rate], rates[0]), rates[-1])

    @cross_check
    def _keeps_to_the_region(self) -> None:
        plan = self.plan
        if self.sub_band is not None and (self.channels_hz or not plan.fixed_plan):
            raise KeyProblem("sub_band", "it picks the channels in US915 and AU915. Remove it, or channels.")
        if self.join_channels == "all" and not plan.fixed_plan:
            raise KeyProblem("join_channels", "only US915 and AU915 have this setting. Remove it.")
        channels = self.uplink_channels_hz
        for channel in channels:
            if plan.fixed_plan and channel not in plan.default_channels_hz:
                nearest = FREQUENCY.write(
                    min(plan.default_channels_hz, key=lambda known: abs(known - channel))
                )
                problem = f"{FREQUENCY.write(channel)} is not an uplink channel of {self.region}"
                raise KeyProblem("channels", f"{problem}. The nearest is {nearest}.")
            self._check_in_band("channels", channel)
            if sum(abs(channel - other) < 125_000 for other in channels) > 1 and not plan.fixed_plan:
                remedy = "Keep channels at least 125 kHz apart."
                raise KeyProblem("channels", f"{FREQUENCY.write(channel)} overlaps another. {remedy}")
        if len(set(channels)) < len(channels):
            raise KeyProblem("channels", "a channel is listed twice. List each once.")
        if not any(plan.carries(channel, 0) for channel in channels):
            raise KeyProblem("channels", "none of them is a 125 kHz channel. Add one.")
        self._check_in_band("rx2_frequency", round(self.rx2_frequency_hz))
        if self.dwell_limit and not plan.has_dwell_limit:
            raise KeyProblem("dwell_limit", "only AS923 and AU915 have this setting. Remove it.")
        if self.downlink_dwell_limit and self.region != "AS923":
            raise KeyProblem("downlink_dwell_limit", "only AS923 has this setting. Remove it.")
        if self.rx2_data_rate not in self.downlink_rates:
            raise KeyProblem(
                "rx2_data_rate", f"it is no downlink rate here. Use one of {self.downlink_rates}."
            )
        if self.rx1_offset >= len(plan.rx1_rates):
            raise KeyProblem("rx1_offset", f"it is too large. Use 0 to {len(plan.rx1_rates) - 1}.")
        if self.rx1_delay_s not in range(1, 16):
            raise KeyProblem("rx1_delay", 'LoRaWAN allows whole seconds only. Use "1 s" to "15 s".')

    def _check_in_band(self, name: str, frequency_hz: int) -> None:
        if self.plan.sub_band(frequency_hz) is None:
            whole = self.plan.sub_bands[-1]
            bands = f"{whole.low_hz / 1e6:g}-{whole.high_hz / 1e6:g}"
            raise KeyProblem(
                name, f"{FREQUENCY.write(frequency_hz)} is outside {self.region}. Use {bands} MHz."
            )


class GatewayGroup(ProtocolKeys, NodeGroup):
    """A group of LoRaWAN gateways."""

    column_names = (*NodeGroup.column_names, "noise_floor", "threshold_offset")

    demodulators: Annotated[int, Field(ge=1, le=4096)] = 8
    sensitivity_dbm: PerSpreadingFactor | None = None
    noise_floor_dbm: Annotated[Dbm, Field(le=0)] | None = key("noise_floor", None)
    threshold_offset_db: Gain = key("threshold_offset", 0.0)
    threshold_spread_db: Annotated[Loss, Field(le=20)] = key("threshold_spread", 0.0)
    tx_power_dbm: Dbm | None = key("tx_power", None)

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        return table if "noise_floor" in table else {"sensitivity_dbm": list(SX1301_SENSITIVITY_DBM)} | table

    @cross_check
    def _one_source_of_sensitivity(self) -> None:
        if self.noise_floor_dbm is not None and self.sensitivity_dbm is not None:
            raise KeyProblem(
                "sensitivity_dbm", "noise_floor already gives the sensitivity. Keep one of them."
            )


class LoRaHardware(Hardware):
    """A LoRaWAN device's hardware, with its receive windows and its sensitivity."""

    wait_current_a: Amperes | None = key("wait_current", None)
    window_symbols: Annotated[int, Field(ge=1, le=1023)] | None = None
    rx1_windows_s: Annotated[list[Window], Field(min_length=6, max_length=6)] | None = key(
        "rx1_windows", None
    )
    rx2_window_s: Window | None = key("rx2_window", None)
    sensitivity_dbm: PerSpreadingFactor = list(SX1272_SENSITIVITY_DBM)


def _spreading_factor(given: Any) -> int | str:
    if isinstance(given, str) and given.lower() == "auto":
        return "auto"
    if type(given) is int and given in SPREADING_FACTORS:
        return given
    raise ValueError(f'{show(given)} is not a spreading factor. Use a whole number from 7 to 12, or "auto".')


class LoRaWANDevices(ProtocolKeys, PoweredDevices):
    """A group of LoRaWAN end devices."""

    may_harvest_access_points = False
    column_names = (*PoweredDevices.column_names, "spreading_factor", "tx_power")

    traffic: Traffic
    downlink: Traffic = []
    queue_limit: QueueLimit = 16
    tx_power_dbm: Dbm = key("tx_power", 14.0)
    spreading_factor: Annotated[int | str, PlainValidator(_spreading_factor)] = "auto"
    bandwidth_hz: Hertz = key("bandwidth", 125_000.0)
    sf_thresholds_dbm: PerSpreadingFactor | None = None
    sf_margin_db: Loss = key("sf_margin", 0.0)
    confirmed: bool = False
    nb_trans: Annotated[int, Field(ge=1, le=15)] = 1
    device_class: Literal["A", "C"] = "A"
    activation: Literal["joined", "otaa"] = "joined"
    join_within_s: Seconds = key("join_within", 600.0)
    hardware: LoRaHardware

    @cross_check
    def _a_protocol_replaces_the_mac(self) -> None:
        for name, usual in {"nb_trans": 1, "device_class": "A", "activation": "joined"}.items():
            if self.protocol is not None and getattr(self, name) != usual:
                raise KeyProblem(
                    name, "it sets LoRaWAN's own behaviour, which protocol replaces. Remove one."
                )

    @property
    def downlink_sources(self) -> list[AnySource]:
        return self.downlink

    def energy_options(self) -> dict[str, dict[str, Any]]:
        if "spreading_factor" in self.headers:
            return {
                f"SF{sf}": {"spreading_factor": sf, "columns.spreading_factor": False} for sf in (7, 9, 12)
            }
        return {
            f"SF{sf}": {} if sf == self.spreading_factor else {"spreading_factor": sf} for sf in (7, 9, 12)
        }

    def standby_energy_ratios(self, other: Self) -> tuple[float, float]:
        """Standby also covers the wait for a receive window, which may have a current of its own."""
        least, most = super().standby_energy_ratios(other)
        if self.hardware.wait_current_a is None:
            return least, most
        return 1.0, most * current_ratio(self.hardware.wait_current_a, other.hardware.wait_current_a)

    @property
    def payload_bytes(self) -> int:
        """The largest uplink payload of any of the group's sources."""
        return max((source.payload_bytes for source in self.traffic), default=0)

    def rates(self, network: LoRaWANSection) -> list[int]:
        """The uplink data rates that can carry the group's largest payload."""
        return [rate for rate in network.uplink_rates if network.max_uplink_bytes(rate) >= self.payload_bytes]

    def first_rates(self, network: LoRaWANSection) -> list[int]:
        """The data rates at which a device may start, slowest first: one, unless the spreading factor is "auto"."""
        known = network.plan.data_rates
        same_width = network.rates_of_width(self.bandwidth_hz)
        asked = [
            rate for rate in same_width if self.spreading_factor in ("auto", known[rate].spreading_factor)
        ]
        if not asked:
            offered = ", ".join(
                f"SF{known[rate].spreading_factor}/{known[rate].bandwidth_hz // 1000} kHz"
                for rate in network.uplink_rates
            )
            under = " under the dwell limit" if network.dwell_limit else ""
            problem = f"the channels of {network.region} have no such data rate{under}. Use one of {offered}."
            raise KeyProblem("spreading_factor" if same_width else "bandwidth", problem)
        fitting = [rate for rate in asked if rate in self.rates(network)]
        if not fitting:
            limit = network.max_uplink_bytes(asked[-1])
            where = f"SF{known[asked[-1]].spreading_factor} in {network.region}"
            remedy = "Shorten it" + (", or use a lower spreading_factor." if self.rates(network) else ".")
            raise KeyProblem(
                "traffic.payload", f"{self.payload_bytes} B exceeds the {limit} B of {where}. {remedy}"
            )
        return fitting

    def check(self, network: LoRaWANSection) -> None:
        """Raise KeyProblem if the region has no data rate for the group's settings and payloads."""
        self.first_rates(network)
        rate = network.rx2_data_rate if self.device_class == "C" else network.downlink_rates[-1]
        limit = network.max_downlink_bytes(rate)
        if any(source.payload_bytes > limit for source in self.downlink):
            raise KeyProblem("downlink.payload", f"its downlinks carry {limit} B at most. Shorten it.")


class LoRaWANController(ControllerSection):
    """The `controller` table of LoRaWAN. `frame` is the time between two decisions."""

    frame_s: Period = key("frame", 600.0)


class LoRaWANSettings(Settings):
    """A validated LoRaWAN scenario."""

    access_points_key = "gateways"
    default_controller = "static"

    network: LoRaWANSection
    gateways: Annotated[dict[str, GatewayGroup], Field(min_length=1)]
    devices: Annotated[dict[str, LoRaWANDevices], Field(min_length=1)]
    controller: LoRaWANController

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

    @property
    def has_protocols(self) -> bool:
        """Whether any device or gateway runs a protocol."""
        return any(group.protocol for table in (self.devices, self.gateways) for group in table.values())

    @property
    def frequency_hz(self) -> float:
        return self.propagation.frequency_hz or statistics.fmean(self.network.uplink_channels_hz)

    @property
    def measurable_channels_hz(self) -> set[int]:
        network, plan = self.network, self.network.plan
        uplinks_hz = {
            *network.uplink_channels_hz,
            *plan.default_channels_hz * (network.join_channels == "all"),
        }
        return {*uplinks_hz, *map(plan.rx1_hz, uplinks_hz), round(network.rx2_frequency_hz), plan.rx2_hz}

    @property
    def controller_frame_s(self) -> float:
        return self.controller.frame_s
