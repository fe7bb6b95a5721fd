"""The `network` table of LoRaWAN, and the regional limits that it must keep."""

from operator import attrgetter
from typing import Annotated, Any, Literal

from pydantic import Field

from netsim.models.lorawan.frequency_plan import MAX_CHANNELS
from netsim.models.lorawan.regions import ALIASES, JAPANESE_SENSING, REGIONS, Region, Sensing, regions_where
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import FREQUENCY, POWER_LEVEL, TIME, Dbm, Hertz, Period, Seconds
from netsim.scenarios.fields.section import WrittenAs, cross_check, key
from netsim.scenarios.schema.settings import NetworkSection

DutyCycle = Literal["off_time", "hourly", "none"]
RegionName = Literal[
    "EU868", "US915", "AS923", "AU915", "AS923-1", "AS923-2", "AS923-3", "AS923-4", "IN865", "KR920", "EU433", "CN470"
]  # fmt: skip


class LoRaWANSection(NetworkSection):
    """The `network` table of LoRaWAN: the region, its channels and limits, and the receive windows."""

    kind: Literal["lorawan"]
    region: RegionName
    """The [regional frequency plan](docs/models/lorawan/regions.md), which also sets the defaults of many other
    keys. `"AS923-1"` is another name for `"AS923"`.
    """
    channels_hz: Annotated[list[Hertz], Field(min_length=1, max_length=MAX_CHANNELS)] | None = key(
        "channels", None
    )
    """The uplink frequencies. Every gateway hears all of them.

    Default: the region's default channels.
    """
    sub_band: Annotated[int, Field(ge=1)] | None = None
    """Chooses eight channels in place of `channels`. In US915 and AU915 it is 1 to 8, and adds one channel of 500 kHz.
    In CN470 it is 1 to 12.
    """
    interference: Literal["goursaud", "croce", "orthogonal", "aloha"] = "goursaud"
    """The [capture rule](docs/models/lorawan/network.md#interference-and-capture), which decides whether a frame
    survives the frames that overlap it.
    """
    duty_cycle: DutyCycle = "none"
    """How devices [keep the duty-cycle limit](docs/models/lorawan/network.md#channels-and-duty-cycle-limits). AS923 has
    a limit of 1% unless this is `"none"`.

    Default: `"off_time"` in EU868 and EU433, and `"none"` elsewhere.
    """
    gateway_duty_cycle: DutyCycle = "none"
    """How gateways keep the duty-cycle limit.

    Default: the value of `duty_cycle`.
    """
    dwell_limit: bool = False
    """Whether an uplink may last at most 400 ms. The data rates of US915 always keep this limit.

    Default: `true` in AS923 and AU915, and `false` elsewhere.
    """
    downlink_dwell_limit: bool = False
    """Whether a downlink may last at most 400 ms. Only AS923 has this setting."""
    listen_before_talk: bool = False
    """Whether devices and gateways [sense a channel](docs/models/lorawan/regions.md#listen-before-talk) before they
    transmit on it.

    Default: `true` in KR920, and `false` elsewhere.
    """
    sensing_threshold_dbm: Annotated[Dbm, Field(le=0)] = key(
        "sensing_threshold", JAPANESE_SENSING.threshold_dbm
    )
    """A channel counts as free if its power stays under this for `sensing_time`.

    Default: `"-65 dBm"` in KR920, and Japan's `"-80 dBm"` elsewhere.
    """
    sensing_time_s: Annotated[Period, Field(le=0.1)] = key("sensing_time", JAPANESE_SENSING.duration_s)
    """How long a sender senses a channel.

    Default: `"6 ms"` in KR920, and Japan's `"5 ms"` elsewhere.
    """
    rx1_delay_s: Annotated[Seconds, WrittenAs(Annotated[Seconds, Field(ge=1, le=15)])] = key("rx1_delay", 1.0)
    """The time from the end of an uplink to the first receive window, RX1, in whole seconds. RX2 follows one second
    later.
    """
    rx1_offset: Annotated[int, Field(ge=0)] = 0
    """The offset between the data rates of an uplink and of its RX1. In AS923 and IN865, the offsets 6 and 7 answer
    one and two rates faster. Where that would mean FSK, the fastest LoRa rate is used, with a warning.
    """
    rx2_frequency_hz: Hertz = key("rx2_frequency", 0.0)
    """The frequency of RX2.

    Default: the region's.
    """
    rx2_data_rate: int = 0
    """The data rate of RX2.

    Default: the region's.
    """
    join_channels: Literal["known", "all"] = "known"
    """The channels on which devices join in US915 and AU915. With `"known"` they use the gateways' channels, and
    with `"all"` they [search all 72](docs/models/lorawan/network.md#joining).
    """
    downlink_gateway: Literal["first_free", "chirpstack"] = "first_free"
    """How the [server](docs/models/lorawan/network.md#differences-from-chirpstack) chooses the gateway for a
    downlink. `"first_free"` tries each in turn, and `"chirpstack"` tries only one.
    """
    class_c_spacing_s: Annotated[Seconds, Field(le=86_400)] = key("class_c_spacing", 0.0)
    """The least time from a device's last class C downlink or uplink to its next class C downlink."""
    ping_frequency_hz: Hertz | None = key("ping_frequency", None)
    """The frequency of the ping slots of class B.

    Default: that of [the region's beacon](docs/models/lorawan/regions.md).
    """
    ping_data_rate: int | None = None
    """The data rate of the ping slots of class B, which a message must fit.

    Default: that of [the region's beacon](docs/models/lorawan/regions.md).
    """
    downlink_attempts: Annotated[int, Field(ge=1, le=100)] = 3
    """The greatest number of times that a [confirmed downlink](docs/models/lorawan/network.md#confirmed-downlinks)
    is sent. The default is an assumption.
    """
    downlink_ack_timeout_s: Annotated[Period, Field(le=86_400)] = key("downlink_ack_timeout", 60.0)
    """How long the server waits for a class B or C device to acknowledge a confirmed downlink. The default is an
    assumption.
    """

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        name = str(table.get("region"))
        name = ALIASES.get(name, name)
        region = REGIONS.get(name)
        if region is None:
            return table
        if region.sensing is None and "listen_before_talk" not in table:
            for unused in sorted(table.keys() & {"sensing_threshold", "sensing_time"}):
                raise KeyProblem(unused, f"{name} does not listen by default. Add listen_before_talk = true.")
        duty_cycle = "off_time" if region.duty_cycle_by_default else "none"
        defaults = {
            "duty_cycle": duty_cycle,
            "gateway_duty_cycle": table.get("duty_cycle", duty_cycle),
            "dwell_limit": region.dwell_limit_by_default,
            "rx2_frequency": FREQUENCY.write(region.rx2_hz),
            "rx2_data_rate": region.rx2_rate,
        }
        if region.sensing is not None:
            defaults |= {
                "listen_before_talk": True,
                "sensing_threshold": POWER_LEVEL.write(region.sensing.threshold_dbm),
                "sensing_time": TIME.write(region.sensing.duration_s),
            }
        if not region.fixed_channels:
            defaults["channels"] = [FREQUENCY.write(channel) for channel in region.default_channels_hz]
        return defaults | table | {"region": name}

    @property
    def plan(self) -> Region:
        """The regional parameters."""
        return REGIONS[self.region]

    @property
    def sensing(self) -> Sensing | None:
        """The rule of listen-before-talk that devices and gateways keep, if any."""
        return Sensing(self.sensing_threshold_dbm, self.sensing_time_s) if self.listen_before_talk else None

    @property
    def ping_channels_hz(self) -> tuple[int, ...]:
        """The frequency of ping slots, or the frequencies through which they step."""
        given_hz = self.ping_frequency_hz
        return self.plan.beacon.channels_hz if given_hz is None else (round(given_hz),)

    @property
    def ping_rate(self) -> int:
        """The data rate of ping slots."""
        return self.plan.beacon.rate if self.ping_data_rate is None else self.ping_data_rate

    @property
    def uplink_channels_hz(self) -> list[int]:
        """The uplink channels: those of `sub_band`, or those listed, or else the region's defaults."""
        plan, group = self.plan, self.sub_band
        if group is not None:
            return [
                *plan.narrow_channels_hz[8 * group - 8 : 8 * group],
                *plan.wide_channels_hz[group - 1 : group],
            ]
        return [round(channel) for channel in self.channels_hz or plan.default_channels_hz]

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
    def _channels_suit_the_region(self) -> None:
        plan = self.plan
        if self.sub_band is not None:
            if self.channels_hz or not plan.fixed_channels:
                where = regions_where(lambda region: region.fixed_channels)
                raise KeyProblem("sub_band", f"it picks the channels in {where}. Remove it, or channels.")
            if self.sub_band > (groups := len(plan.narrow_channels_hz) // 8):
                raise KeyProblem("sub_band", f"{self.region} has {groups} of them. Use 1 to {groups}.")
        channels = self.uplink_channels_hz
        for channel in channels:
            if plan.fixed_channels and channel not in plan.default_channels_hz:
                nearest = FREQUENCY.write(
                    min(plan.default_channels_hz, key=lambda known: abs(known - channel))
                )
                problem = f"{FREQUENCY.write(channel)} is not an uplink channel of {self.region}"
                raise KeyProblem("channels", f"{problem}. The nearest is {nearest}.")
            self.check_in_band("channels", channel)
            if sum(abs(channel - other) < 125_000 for other in channels) > 1 and not plan.fixed_channels:
                remedy = "Keep channels at least 125 kHz apart."
                raise KeyProblem("channels", f"{FREQUENCY.write(channel)} overlaps another. {remedy}")
        if len(set(channels)) < len(channels):
            raise KeyProblem("channels", "a channel is listed twice. List each once.")
        if not any(plan.carries(channel, 0) for channel in channels):
            raise KeyProblem("channels", "none of them is a 125 kHz channel. Add one.")

    @cross_check
    def _keeps_to_the_region(self) -> None:
        plan = self.plan
        for name, used, feature in (
            ("join_channels", self.join_channels == "all", "wide_channels_hz"),
            ("dwell_limit", self.dwell_limit, "has_dwell_limit"),
            ("downlink_dwell_limit", self.downlink_dwell_limit, "has_downlink_dwell_limit"),
        ):
            if used and not getattr(plan, feature):
                raise KeyProblem(
                    name, f"only {regions_where(attrgetter(feature))} have this setting. Remove it."
                )
        self.check_in_band("rx2_frequency", round(self.rx2_frequency_hz))
        self.check_in_band("ping_frequency", self.ping_channels_hz[0])
        for name, rate in ("rx2_data_rate", self.rx2_data_rate), ("ping_data_rate", self.ping_rate):
            if rate not in self.downlink_rates:
                raise KeyProblem(name, f"it is no downlink rate here. Use one of {self.downlink_rates}.")
        if self.rx1_offset >= len(plan.rx1_rates):
            raise KeyProblem("rx1_offset", f"it is too large. Use 0 to {len(plan.rx1_rates) - 1}.")
        if self.rx1_delay_s not in range(1, 16):
            raise KeyProblem("rx1_delay", 'LoRaWAN allows whole seconds only. Use "1 s" to "15 s".')

    def check_in_band(self, name: str, frequency_hz: int) -> None:
        """Raise KeyProblem under a key's name if a frequency lies outside the region's band."""
        if self.plan.sub_band(frequency_hz) is None:
            whole = self.plan.sub_bands[-1]
            bands = f"{whole.low_hz / 1e6:g}-{whole.high_hz / 1e6:g}"
            raise KeyProblem(
                name, f"{FREQUENCY.write(frequency_hz)} is outside {self.region}. Use {bands} MHz."
            )
