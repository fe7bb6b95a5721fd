"""The schema of `network.kind = "two_hop"`, and of its instances for `netsim solve`."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation, check
from netsim.models.arrays import Floats
from netsim.models.slotted.medium import RATE_TOLERANCE
from netsim.models.slotted.receivers import interference_as_noise
from netsim.models.slotted.state import ACHIEVED, make_streams
from netsim.models.slotted.two_hop.backhaul import carries, loads
from netsim.models.slotted.two_hop.flow_bound import served_bound
from netsim.models.slotted.two_hop.units import channels_covered
from netsim.models.slotted.two_hop.water_filling import least_totals_w
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import BitRate, Bytes, Extent, Gain, Hertz, Seconds
from netsim.scenarios.fields.section import OR_ONE, chosen_by, cross_check, key
from netsim.scenarios.kinds.slotted import AccessPointGroup, SlottedDevices, SlottedSection, SlottedSettings
from netsim.scenarios.schema.instances import (
    Instance,
    NonNegative,
    Positive,
    one_or_each,
    or_null,
    rectangular,
)

Channels = Annotated[int, Field(ge=1, le=1000)]
PositiveBytes = Annotated[Bytes, Field(ge=1)]
Sharing = Literal["shared", "unshared"]


class TwoHopSection(SlottedSection):
    """The `network` table of `two_hop`: the channels to base stations and to aggregators, and the backhaul."""

    kind: Literal["two_hop"]
    direct_channels: Channels = 20
    """The number of channels from devices to base stations. Reports and grants use this whole band."""
    direct_bandwidth_hz: Hertz = key("direct_bandwidth", 50e3)
    """The bandwidth of each direct channel."""
    relay_channels: Channels = 10
    """The number of channels from devices to aggregators."""
    relay_bandwidth_hz: Hertz = key("relay_bandwidth", 100e3)
    """The bandwidth of each relay channel."""
    backhaul_bandwidth_hz: Hertz = key("backhaul_bandwidth", 150e3)
    """The bandwidth of one aggregator's channel to its base station."""
    backhaul_snr_db: Gain = key("backhaul_snr", 20.0)
    """The mean SNR for which an aggregator sets its power on the backhaul, up to its `tx_power`."""
    backhaul: Sharing = "shared"
    """Whether the devices of an aggregator share [the backhaul's
    capacity](docs/models/slotted/two-hop.md#when-a-relayed-device-counts-as-served). `"unshared"` is the rule in the
    paper of Moussa and Zhuang.
    """
    backhaul_units: Channels | None = None
    """The greatest number of units of `backhaul_bandwidth` at each base station, for [a limited
    backhaul](docs/models/slotted/two-hop.md#a-limited-backhaul). The paper calls it L.

    Default: no limit.
    """
    backhaul_band: Literal["direct", "own"] = "direct"
    """Where the units of a limited backhaul lie. With `"direct"`, the units in use are cut out of the direct band.
    With `"own"`, they have a band of their own.
    """
    backhaul_division: Literal["whole", "equal"] = "whole"
    """How the aggregators divide a limited backhaul. With `"whole"`, an aggregator has a whole unit or none. With
    `"equal"`, all aggregators divide the units' band equally.
    """
    channels_per_device: Channels = 1
    """The greatest number of one access point's channels that a device may [use at
    once](docs/models/slotted/two-hop-controllers.md#several-channels-for-a-device).
    """

    @cross_check
    def _the_units_fit(self) -> None:
        if self.backhaul_units is None:
            if self.backhaul_division == "equal":
                raise KeyProblem(
                    "backhaul_division", "there is no limited band to divide. Set backhaul_units."
                )
        elif self.backhaul_band == "direct":
            taken = channels_covered(
                self.backhaul_units, self.backhaul_bandwidth_hz, self.direct_bandwidth_hz
            )
            if taken >= self.direct_channels:
                raise KeyProblem(
                    "backhaul_units",
                    f"they would take {taken} of the {self.direct_channels} direct channels, and one must be left. "
                    'Lower it, raise direct_channels, or set backhaul_band = "own".',
                )

    @property
    def control_bandwidth_hz(self) -> float:
        return self.direct_channels * self.direct_bandwidth_hz


class _CoverageGroup(AccessPointGroup):
    """A group of `two_hop` access points, which may serve only the devices within `coverage`."""

    role: str
    """Whether the group holds base stations or aggregators. There must be at least one base station."""
    coverage_m: Extent | None = key("coverage", None)
    """The greatest distance at which a device may be assigned to the access point. Interference, reports and the
    backhaul ignore it.

    Default: no limit.
    """


class BaseStations(_CoverageGroup):
    """A group of base stations, at which messages count as delivered."""

    role: Literal["base_station"]
    """A base station is where messages count as delivered."""


class Aggregators(_CoverageGroup):
    """A group of aggregators, which buffer devices' messages and forward them in packets over the backhaul."""

    role: Literal["aggregator"]
    """An aggregator buffers the messages of devices, and forwards them in packets to a base station."""
    buffer_bytes: PositiveBytes = key("buffer", 64_000)
    """The size of the buffer, counted in payload. A message that does not fit is dropped as `buffer_full`."""
    packet_bytes: PositiveBytes = key("packet_size", 1000)
    """The payload at which a packet closes. Messages are not split, so a larger message travels alone."""
    header_bytes: Bytes = key("header", 0)
    """The size of the header that is added to each packet on the air."""
    timeout_s: Seconds = key("timeout", 0.0)
    """The wait after which a packet closes although it is not full. It closes at the first data slots that start
    once its first message has waited this long.
    """

    @cross_check
    def _a_packet_fits(self) -> None:
        if self.packet_bytes > self.buffer_bytes:
            problem = f"a packet of {self.packet_bytes} B does not fit a buffer of {self.buffer_bytes} B"
            raise KeyProblem("packet_size", f"{problem}. Lower it, or raise buffer.")


_Roles = BaseStations | Aggregators


class TwoHopDevices(SlottedDevices):
    """A group of `two_hop` devices, each of which needs a minimum bit rate."""

    min_rate_bps: BitRate = key("min_rate")
    """The bit rate that a device needs during the data slots."""


class TwoHopSettings(SlottedSettings):
    """A validated `two_hop` scenario."""

    default_controller = "min_cost_matching"

    network: TwoHopSection
    access_points: Annotated[dict[str, Annotated[_Roles, chosen_by("role", _Roles)]], Field(min_length=1)]
    devices: Annotated[dict[str, TwoHopDevices], Field(min_length=1)]

    @cross_check
    def _messages_have_a_destination(self) -> None:
        if not any(isinstance(group, BaseStations) for group in self.access_points.values()):
            remedy = 'Add a group with role = "base_station".'
            raise KeyProblem("access_points", f"only a base station can take delivery. {remedy}")


_Gains = list[list[list[NonNegative]]]
_Hertz = Annotated[float, Field(ge=1, le=1e11)]
_Rate = Annotated[float, Field(ge=1e-3, le=1e12)]


class TwoHopInstance(Instance):
    """One problem of assigning devices to base stations or aggregators, with channels and powers.

    Access points are numbered with the base stations first.
    """

    kind = "two_hop"
    check = staticmethod(check)

    direct_gain: Annotated[_Gains, Field(min_length=1)]
    """The linear power gains to the base stations, indexed by base station, device and channel."""
    direct_bandwidth_hz: _Hertz
    """The bandwidth of each direct channel."""
    relay_gain: _Gains = []
    """The linear power gains to the aggregators, indexed by aggregator, device and channel."""
    relay_bandwidth_hz: _Hertz | None = None
    """The bandwidth of each relay channel."""
    backhaul_bps: Annotated[list[NonNegative], OR_ONE] = []
    """The capacity of each aggregator's backhaul, or one for all. It is 0 for an aggregator without a unit."""
    backhaul: Sharing = "shared"
    """Whether the devices of an aggregator share the capacity of its backhaul."""
    noise_w_per_hz: Positive
    """The power spectral density of the noise."""
    max_power_w: Annotated[list[NonNegative], OR_ONE]
    """The greatest transmit power of each device, or one for all."""
    min_rate_bps: Annotated[list[_Rate], OR_ONE]
    """The bit rate that each device needs, or one for all."""
    in_range: list[list[bool]] | None = None
    """Whether a device may be assigned to an access point, indexed by access point and device."""
    channels_per_device: Channels = 1
    """The greatest number of one access point's channels that a device may use at once."""

    def _bands(self) -> list[Floats]:
        """The gains to the base stations and, if there are any, to the aggregators, as arrays of checked shape."""
        given = {"direct_gain": self.direct_gain, "relay_gain": self.relay_gain}
        bands = {name: rectangular(name, rows) for name, rows in given.items() if rows}
        for name, gain in bands.items():
            if not gain.size or gain.shape[1] != len(self.direct_gain[0]):
                remedy = "Give every access point the same devices, each with a gain on at least one channel."
                raise KeyProblem(name, f"its shape is {gain.shape}. {remedy}")
        if self.relay_gain and self.relay_bandwidth_hz is None:
            raise KeyProblem("relay_bandwidth_hz", "relay_gain needs it. Add the width of one channel.")
        return list(bands.values())

    def observation(self, seed: int) -> Observation:
        bands = self._bands()
        counts, devices = [len(self.direct_gain), len(self.relay_gain)], bands[0].shape[1]
        widest = max(band.shape[2] for band in bands)
        gain = np.concatenate([np.pad(band, [(0, 0), (0, 0), (0, widest - band.shape[2])]) for band in bands])
        in_range = (
            np.ones(gain.shape[:2]) if self.in_range is None else rectangular("in_range", self.in_range)
        )
        if in_range.shape != gain.shape[:2]:
            remedy = f"Give a row for each of the {len(gain)} access points, with {devices} values in each."
            raise KeyProblem("in_range", f"its shape is {in_range.shape}. {remedy}")
        bandwidth_hz = np.repeat([self.direct_bandwidth_hz, self.relay_bandwidth_hz or 0.0], counts)
        backhaul_bps = one_or_each("backhaul_bps", self.backhaul_bps, counts[1], "aggregators")
        return Observation(
            seed=seed,
            gain=gain,
            is_aggregator=np.repeat([False, True], counts),
            channels=np.repeat([bands[0].shape[2], bands[-1].shape[2]], counts),
            bandwidth_hz=bandwidth_hz,
            noise_w=self.noise_w_per_hz * bandwidth_hz,
            in_range=in_range > 0,
            backhaul_bps=np.append(np.full(counts[0], np.inf), backhaul_bps),
            shared_backhaul=self.backhaul == "shared",
            min_rate_bps=one_or_each("min_rate_bps", self.min_rate_bps, devices, "devices"),
            max_power_w=one_or_each("max_power_w", self.max_power_w, devices, "devices"),
            channels_per_device=self.channels_per_device,
        )

    def answer(self, observation: Observation, decision: Decision) -> dict[str, Any]:
        seen, ap = observation, decision.access_point
        (devices, aps, channels, power_w), widest = decision.by_channel(), seen.gain.shape[2]
        # The relay channels follow the direct ones; the receiver rule finds their gains by the remainder.
        streams = make_streams(devices, aps, channels + widest * seen.is_aggregator[aps], power_w)
        gain, noise_w = seen.gain.transpose(1, 0, 2).copy(), np.repeat(seen.noise_w[[0, -1]], widest)
        efficiency = interference_as_noise(streams, streams["power_w"].copy(), gain, noise_w, False)[ACHIEVED]
        rate_bps = np.zeros(len(ap))
        np.add.at(rate_bps, streams["device"], efficiency * seen.bandwidth_hz[streams["access_point"]])
        served = (ap != UNSERVED) & carries(rate_bps, seen.min_rate_bps)
        load_bps = loads(ap[served], seen.min_rate_bps[served], seen.shared_backhaul)
        served[served] = carries(seen.backhaul_bps[ap[served]], load_bps)
        snr_per_w = seen.gain / seen.noise_w[:, None, None]
        least_w = least_totals_w(snr_per_w, seen.needed_nats * (1 - RATE_TOLERANCE), seen.channels_per_device)
        links = seen.in_range & (least_w <= seen.max_power_w)
        several = decision.channel.ndim > 1
        return {
            "access_point": or_null(ap),
            "channel": list(map(or_null, decision.channel)) if several else or_null(decision.channel),
            "power_w": decision.power_w.tolist(),
            "rate_bps": rate_bps.tolist(),
            "served": served.tolist(),
            "served_bound": served_bound(
                links, seen.channels, seen.backhaul_bps, seen.min_rate_bps, seen.shared_backhaul
            ),
        }
