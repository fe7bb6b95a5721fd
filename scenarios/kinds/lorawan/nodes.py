"""The groups of LoRaWAN gateways and end devices."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator

from netsim.models.energy.radio_profiles import SX1272_SENSITIVITY_DBM, SX1301_SENSITIVITY_DBM
from netsim.models.lorawan.airtime import SPREADING_FACTORS
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import (
    Amperes,
    Dbm,
    Drift,
    Gain,
    Hertz,
    Loss,
    Period,
    Seconds,
)
from netsim.scenarios.fields.section import cross_check, key, show
from netsim.scenarios.kinds.lorawan.firmware import PingPeriod, periodicity_of
from netsim.scenarios.kinds.lorawan.network import LoRaWANSection
from netsim.scenarios.plugins.traffic import confirmation
from netsim.scenarios.schema.groups import NodeGroup
from netsim.scenarios.schema.hardware import Hardware, PoweredDevices, current_ratio
from netsim.scenarios.schema.protocols import ProtocolKeys
from netsim.scenarios.schema.traffic import AnySource, QueueLimit, Traffic

_USUAL_TOLERANCE = 10e-6
"""As LoRa Basics Modem assumes."""
Window = Annotated[Period, Field(le=60)]
PerSpreadingFactor = Annotated[
    list[Annotated[float, Field(ge=-200, le=0)]], Field(min_length=6, max_length=6)
]


class GatewayGroup(ProtocolKeys, NodeGroup):
    """A group of LoRaWAN gateways."""

    column_names = (*NodeGroup.column_names, "noise_floor", "threshold_offset")

    demodulators: Annotated[int, Field(ge=1, le=4096)] = 8
    sensitivity_dbm: PerSpreadingFactor | None = None
    noise_floor_dbm: Annotated[Dbm, Field(le=0)] | None = key("noise_floor", None)
    threshold_offset_db: Gain = key("threshold_offset", 0.0)
    threshold_spread_db: Annotated[Loss, Field(le=20)] = key("threshold_spread", 0.0)
    tx_power_dbm: Dbm | None = key("tx_power", None)
    beacons: bool | None = None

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
    window_widening: Literal["drift", "doubling"] = "drift"
    clock_tolerance: Drift | None = None


def _spreading_factor(given: Any) -> int | str:
    if isinstance(given, str) and given.lower() == "auto":
        return "auto"
    if type(given) is int and given in SPREADING_FACTORS:
        return given
    raise ValueError(f'{show(given)} is not a spreading factor. Use a whole number from 7 to 12, or "auto".')


class LoRaWANDevices(ProtocolKeys, PoweredDevices):
    """A group of LoRaWAN end devices."""

    may_harvest_access_points = False
    confirms_by_source = True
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
    prompt_uplinks: bool = False
    device_class: Literal["A", "B", "C"] = "A"
    ping_period_s: PingPeriod = key("ping_period", 128.0)
    beacon_search: Literal["device_time", "blind"] = "device_time"
    activation: Literal["joined", "otaa"] = "joined"
    join_within_s: Seconds = key("join_within", 600.0)
    hardware: LoRaHardware

    @cross_check
    def _a_protocol_replaces_the_mac(self) -> None:
        usual = {"nb_trans": 1, "device_class": "A", "activation": "joined", "prompt_uplinks": False}
        changed = [name for name, value in usual.items() if getattr(self, name) != value]
        changed += ["traffic.confirmed" for source in self.traffic if confirmation(source) is not None]
        if self.protocol is not None and changed:
            raise KeyProblem(
                changed[0], "it sets LoRaWAN's own behaviour, which protocol replaces. Remove one."
            )

    @property
    def periodicity(self) -> int:
        """LoRaWAN's number for `ping_period`."""
        return periodicity_of(self.ping_period_s)

    @property
    def clock_tolerance(self) -> float:
        """The drift that a device's windows allow for: as given, or else its group's, and at least 10 ppm."""
        given = self.hardware.clock_tolerance
        return max(self.clock_drift, _USUAL_TOLERANCE) if given is None else given

    @property
    def downlink_sources(self) -> list[AnySource]:
        return self.downlink

    @property
    def listens_by_own_clock(self) -> bool:
        return self.device_class == "B"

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
        rates = {"A": network.downlink_rates[-1], "B": network.ping_rate, "C": network.rx2_data_rate}
        limit = network.max_downlink_bytes(rates[self.device_class])
        if any(source.payload_bytes > limit for source in self.downlink):
            raise KeyProblem("downlink.payload", f"its downlinks carry {limit} B at most. Shorten it.")
