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
from netsim.scenarios.fields.section import WrittenAs, cross_check, key, show
from netsim.scenarios.kinds.lorawan.firmware import PingPeriod, periodicity_of
from netsim.scenarios.kinds.lorawan.network import LoRaWANSection
from netsim.scenarios.plugins.traffic import confirmation
from netsim.scenarios.schema.groups import NodeGroup
from netsim.scenarios.schema.hardware import Hardware, current_ratio
from netsim.scenarios.schema.powered import PoweredDevices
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
    """The number of frames that a gateway can receive at once, on any channels."""
    sensitivity_dbm: PerSpreadingFactor | None = None
    """The sensitivity in dBm for SF7 to SF12, at 125 kHz. The default is that of the SX1301, as ELoRa quotes it. The
    figures in ns-3 are 3 to 3.5 dB better.
    """
    noise_floor_dbm: Annotated[Dbm, Field(le=0)] | None = key("noise_floor", None)
    """The noise floor in 125 kHz, which replaces `sensitivity_dbm`. The sensitivity is then 7.5 dB below the floor
    at SF7, and 2.5 dB lower for each further spreading factor.
    """
    threshold_offset_db: Gain = key("threshold_offset", 0.0)
    """An offset to the sensitivity. SNRs stay as they are."""
    threshold_spread_db: Annotated[Loss, Field(le=20)] = key("threshold_spread", 0.0)
    """Makes the sensitivity a soft threshold. A frame is then detected with the probability Φ((power - sensitivity)
    / spread), which is drawn for each frame and gateway.
    """
    tx_power_dbm: Dbm | None = key("tx_power", None)
    """The output power of a gateway.

    Default: the power that gives ChirpStack's EIRP in [the
    region](docs/models/lorawan/regions.md#power-and-airtime-limits).
    """
    beacons: bool | None = None
    """Whether the gateways transmit the beacons of class B. A gateway without beacons, such as one without GPS,
    sends no pings either.

    Default: `true` if any device or firmware update uses class B.
    """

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
    """The current between an uplink and its receive windows. A board that stays awake there can use twenty times the
    energy.

    Default: the sleep current.
    """
    window_symbols: Annotated[int, Field(ge=1, le=1023)] | None = None
    """The length of an empty receive window, in symbols. A window under 6 symbols catches no downlink, and draws a
    warning if any may come.

    Default: LoRaMac-node's lengths, which are 24, 14, 9, 7, 6 and 6 symbols for SF7 to SF12.
    """
    rx1_windows_s: Annotated[list[Window], Field(min_length=6, max_length=6)] | None = key(
        "rx1_windows", None
    )
    """The measured lengths of an empty RX1 for SF7 to SF12, in place of `window_symbols`. They set only the cost of
    an empty window. A short window therefore still catches its downlink, as on a module that gives up early on a
    silent channel.
    """
    rx2_window_s: Window | None = key("rx2_window", None)
    """The measured length of an empty RX2. Like `rx1_windows`, it sets only the cost."""
    sensitivity_dbm: PerSpreadingFactor = list(SX1272_SENSITIVITY_DBM)
    """The device's sensitivity in dBm for SF7 to SF12. The default is that of the SX1272, as ns-3 quotes it, for
    every profile.
    """
    window_widening: Literal["drift", "doubling"] = "drift"
    """How the [windows of class B widen](docs/models/lorawan/class-b.md#windows) while a device misses beacons."""
    clock_tolerance: Drift | None = None
    """The clock drift that `window_widening = "drift"` allows for.

    Default: the group's `clock_drift`, and at least `"10 ppm"`.
    """


def _spreading_factor(given: Any) -> int | str:
    if isinstance(given, str) and given.lower() == "auto":
        return "auto"
    if type(given) is int and given in SPREADING_FACTORS:
        return given
    raise ValueError(f'{show(given)} is not a spreading factor. Use a whole number from 7 to 12, or "auto".')


_SpreadingFactor = Annotated[
    int | str,
    PlainValidator(_spreading_factor),
    WrittenAs(Annotated[int, Field(ge=7, le=12)] | Literal["auto"]),
]


class LoRaWANDevices(ProtocolKeys, PoweredDevices):
    """A group of LoRaWAN end devices."""

    may_harvest_access_points = False
    confirms_by_source = True
    column_names = (*PoweredDevices.column_names, "spreading_factor", "tx_power")

    traffic: Traffic
    downlink: Traffic = []
    """The sources of messages from the application to each device. They take the same keys as `traffic`."""
    queue_limit: QueueLimit = 16
    tx_power_dbm: Dbm = key("tx_power", 14.0)
    """The radio's full output power. A power above [the region's
    limit](docs/models/lorawan/regions.md#power-and-airtime-limits) draws a warning, and is simulated as given.

    Default: `"14 dBm"`, or `"12 dBm"` in EU433.
    """
    spreading_factor: _SpreadingFactor = "auto"
    """The spreading factor with which the devices start. `"auto"` picks the fastest one whose threshold the mean
    received power meets at the best gateway. If it meets none, `"auto"` picks the slowest.
    """
    bandwidth_hz: Hertz = key("bandwidth", 125_000.0)
    """The bandwidth of the uplinks. 250 kHz needs a channel beyond the default ones in EU868, EU433 or AS923. 500
    kHz is for US915 and AU915.
    """
    sf_thresholds_dbm: PerSpreadingFactor | None = None
    """The received power in dBm that `spreading_factor = "auto"` requires for SF7 to SF12.

    Default: the gateway's sensitivity.
    """
    sf_margin_db: Loss = key("sf_margin", 0.0)
    """The margin that `spreading_factor = "auto"` keeps above those thresholds."""
    confirmed: bool = False
    """Whether uplinks ask for an acknowledgement. Each traffic source may also [choose for
    itself](docs/models/lorawan/network.md#confirmed-uplinks).
    """
    nb_trans: Annotated[int, Field(ge=1, le=15)] = 1
    """The greatest number of copies of a frame, whether it is confirmed or not, as in LoRaWAN 1.0.4."""
    prompt_uplinks: bool = False
    """Whether a class A device sends an empty uplink at once after FPending or a confirmed downlink, as
    LoRaMac-node's applications do.
    """
    device_class: Literal["A", "B", "C"] = "A"
    """The devices' class. [Class B](docs/models/lorawan/class-b.md) has further keys."""
    ping_period_s: PingPeriod = key("ping_period", 128.0)
    """The nominal time between the ping slots of a class B device. The slots are really 0.96 times that far apart,
    with a longer gap around each beacon.
    """
    beacon_search: Literal["device_time", "blind"] = "device_time"
    """How a class B device finds its first beacon. With `"device_time"`, it asks the server for the time and then
    opens one window. With `"blind"`, it listens until a beacon comes.
    """
    activation: Literal["joined", "otaa"] = "joined"
    """Whether the devices start as `"joined"`, or join over the air. With `"otaa"`, a device powers up at a random
    time within `join_within`, and joins before it sends.
    """
    join_within_s: Seconds = key("join_within", 600.0)
    """The span of time in which `"otaa"` devices power up. It also spreads the first requests of class B devices."""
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
