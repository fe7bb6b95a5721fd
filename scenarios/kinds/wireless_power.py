"""The schema of `network.kind = "wireless_power"`, and of `channel_matching` instances for `netsim solve`."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from netsim.controllers.wireless_power import POWER_POLICIES, LoRaLinks
from netsim.controllers.wireless_power.problem import Decision, Observation, check
from netsim.models.clock import NS_PER_S, to_ns
from netsim.models.energy.radio_profiles import SX1301_SENSITIVITY_DBM
from netsim.models.lorawan.airtime import HEADER_BYTES, MAX_FRAME_BYTES, airtime_ns
from netsim.models.lorawan.bursts import Bursts, bursts_in
from netsim.scenarios.errors import KeyProblem, suggest
from netsim.scenarios.fields.quantities import POWER_LEVEL, TIME, BitRate, Dbm, Hertz, Watts
from netsim.scenarios.fields.section import Fraction, Section, WrittenAs, cross_check, key, show
from netsim.scenarios.kinds.lorawan.nodes import PerSpreadingFactor
from netsim.scenarios.kinds.slotted import (
    AccessPointGroup,
    SlottedController,
    SlottedDevices,
    SlottedSection,
    SlottedSettings,
)
from netsim.scenarios.schema.harvester import Markov
from netsim.scenarios.schema.instances import Instance, NonNegative, or_null, rectangular

MAX_CHANNELS = 256
SPREADING_FACTORS = 6
CaptureRule = Literal["goursaud", "croce", "orthogonal"]
_LORA_FIELDS = "interference", "sensitivity_dbm", "control_spreading_factor"


class GainChain(Section):
    """A Markov chain of linear factors on each link's gain, which moves once a slot."""

    levels: Annotated[list[Annotated[float, Field(ge=1e-12, le=1e6)]], Field(min_length=1, max_length=64)]
    """The linear factor on a link's gain at each level of the chain."""
    transitions: list[list[Fraction]]
    """The probabilities of moving from each level (a row) to each level (a column). Each row adds up to 1."""

    @cross_check
    def _is_a_chain(self) -> None:
        count = len(self.levels)
        square = len(self.transitions) == count and all(len(row) == count for row in self.transitions)
        if not square or any(abs(sum(row) - 1) > 1e-6 for row in self.transitions):
            remedy = f"Make it {count} by {count}, with rows that add up to 1."
            raise KeyProblem("transitions", f"it holds the odds from each level to each next one. {remedy}")


class WirelessPowerSection(SlottedSection):
    """The `network` table of `wireless_power`: the channels, each shared by devices of different spreading factors."""

    kind: Literal["wireless_power"]
    channels: Annotated[int, Field(ge=1, le=MAX_CHANNELS)] = 8
    """The number of channels. Each fades on its own. The carrier is at 868 MHz unless `propagation.frequency` says
    otherwise.
    """
    channel_bandwidth_hz: Hertz = key("channel_bandwidth", 125e3)
    """The bandwidth of each channel. LoRa links need 125, 250 or 500 kHz."""
    max_per_channel: Annotated[int, Field(ge=1, le=SPREADING_FACTORS)] = SPREADING_FACTORS
    """The number of places on a channel, one for each spreading factor."""
    gain_chain: GainChain | None = None
    """A Markov chain of linear factors on each link's gain, on top of `[propagation]`. It starts in its steady
    state, and moves once a slot.
    """
    links: Literal["shannon", "lora"] = "shannon"
    """The model of the links. `"shannon"` gives the Shannon rates of Liu et al., and `"lora"` gives [real LoRa
    links](docs/models/slotted/wireless-power.md#real-lora-links).
    """
    interference: CaptureRule = "goursaud"
    """The [capture thresholds](docs/models/lorawan/network.md#interference-and-capture) between spreading factors.
    It applies to LoRa links only.
    """
    sensitivity_dbm: PerSpreadingFactor = list(SX1301_SENSITIVITY_DBM)
    """The gateways' sensitivity in dBm for SF7 to SF12 at 125 kHz, as for LoRaWAN's gateways. It applies to LoRa
    links only.
    """
    control_spreading_factor: Annotated[int, Field(ge=7, le=12)] = 12
    """The spreading factor of reports and grants over the air. It applies to LoRa links only, where it replaces
    `control_rate`.
    """

    @property
    def control_bandwidth_hz(self) -> float:
        return self.channel_bandwidth_hz

    @property
    def bursts(self) -> Bursts:
        """What a slot carries on LoRa links."""
        return bursts_in(to_ns(self.slot_s), round(self.channel_bandwidth_hz))

    def control_frame_ns(self, size_bytes: int) -> int:
        if self.links == "shannon":
            return super().control_frame_ns(size_bytes)
        return self._airtime_ns(size_bytes, self.control_spreading_factor)

    def _airtime_ns(self, payload_bytes: int, spreading_factor: int) -> int:
        bandwidth_hz = max(round(self.channel_bandwidth_hz), 1)
        return airtime_ns(HEADER_BYTES + payload_bytes, spreading_factor, bandwidth_hz)

    @cross_check
    def _has_no_key_of_the_other_links(self) -> None:
        for name in _LORA_FIELDS if self.links == "shannon" else ("control_rate_bps_hz",):
            field = type(self).model_fields[name]
            if getattr(self, name) != field.default:
                problem = f'it has no effect with links = "{self.links}". Remove it, or change links.'
                raise KeyProblem(field.alias or name, problem)

    @cross_check
    def _fits_lora_frames(self) -> None:
        if self.links == "shannon":
            return
        if self.channel_bandwidth_hz not in (125e3, 250e3, 500e3):
            raise KeyProblem("channel_bandwidth", 'LoRa links need "125 kHz", "250 kHz" or "500 kHz".')
        for name, size in ("report_size", self.report_bytes), ("grant_size", self.grant_bytes):
            if HEADER_BYTES + size > MAX_FRAME_BYTES:
                raise KeyProblem(
                    name, f"a LoRa frame holds {MAX_FRAME_BYTES - HEADER_BYTES} B. Make it smaller."
                )
        if (fitting := len(self.bursts.rate_bps)) < self.max_per_channel:
            slowest = 6 + self.max_per_channel
            least = TIME.write(self._airtime_ns(1, slowest) / NS_PER_S)
            raise KeyProblem(
                "slot",
                f'{self.max_per_channel} devices on a channel need SF{slowest}, whose shortest frame takes "{least}". '
                f"Make it at least that{f', or lower max_per_channel to {fitting}' if fitting else ''}.",
            )


class WirelessPowerDevices(SlottedDevices):
    """A group of `wireless_power` devices, whose harvesters are half duplex unless they say otherwise."""

    min_rate_bps: BitRate = key("min_rate", 250.0)
    """The least rate in a slot. A slot below it is lost as `too_weak`, and a device does not transmit where it
    expects that. On LoRa links, the key only decides which devices count as
    [served](docs/reference/results/slotted.md#wireless-powered-networks).

    Default: `"250 bit/s"`, or `"1 bit/s"` on LoRa links.
    """
    min_tx_power_dbm: Dbm = key("min_tx_power", 12.0)
    """The least power in a slot in which a device transmits. It is the threshold of Liu et al."""

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        if isinstance(table.get("harvester"), dict):
            table = table | {"harvester": {"half_duplex": True} | table["harvester"]}
        return super().with_defaults(table)

    @cross_check
    def _has_a_power_to_use(self) -> None:
        if self.min_tx_power_dbm > self.tx_power_dbm:
            least, most = map(POWER_LEVEL.write, (self.min_tx_power_dbm, self.tx_power_dbm))
            raise KeyProblem("min_tx_power", f"{least} exceeds tx_power. Set it to {most} or less.")


class WirelessPowerController(SlottedController):
    """The `controller` table of `wireless_power`, which also chooses how devices plan their transmit power."""

    class_keys = ("name", "power")

    power: Annotated[str, WrittenAs(Literal[tuple(POWER_POLICIES)] | type)] = "mdp"
    """The policy by which each device sets its transmit power. Give a built-in name, or [your own
    class](docs/models/slotted/wireless-power-controllers.md#writing-a-power-policy) as `"file.py:Class"`.
    """
    power_step_w: Annotated[Watts, Field(ge=1e-12)] | None = key("power_step", None)
    """Devices plan their energy in [steps](docs/models/slotted/wireless-power-controllers.md#energy-steps) of this
    power times one slot.

    Default: a step of which about 256 span the battery, or a whole frame at full power if that is less. A slot at
    full power has at least 8 steps.
    """

    @field_validator("power")
    @classmethod
    def _names_a_policy(cls, name: str) -> str:
        if ":" in name:
            return name
        if name.strip().lower() not in POWER_POLICIES:
            remedy = f'{suggest(name, POWER_POLICIES)} Your own is named like "my.py:Mine".'
            raise ValueError(f"{show(name)} is not known. {remedy}")
        return name.strip().lower()


class WirelessPowerSettings(SlottedSettings):
    """A validated `wireless_power` scenario."""

    access_points_key = "gateways"
    default_controller = "bottleneck"
    default_frequency_hz = 868e6

    network: WirelessPowerSection
    controller: WirelessPowerController
    gateways: Annotated[dict[str, AccessPointGroup], Field(min_length=1)]
    """The groups of gateways. Each group is a table `[gateways.NAME]`, which takes the keys of a slotted network's
    access points.
    """
    devices: Annotated[dict[str, WirelessPowerDevices], Field(min_length=1)]

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        network, groups = table.get("network"), table.get("devices")
        links = network.get("links") if isinstance(network, dict) else None
        if str(links).strip().lower() == "lora" and isinstance(groups, dict):
            # The usual default is more than SF12 carries.
            least = {"min_rate": "1 bit/s"}
            table = table | {
                "devices": {
                    name: least | one if isinstance(one, dict) else one for name, one in groups.items()
                }
            }
        return super().with_defaults(table)

    @cross_check
    def _has_a_margin_only_on_lora_links(self) -> None:
        if self.controller.margin_db and self.network.links == "shannon":
            problem = 'these controllers aim at no rate, so it has no effect unless network.links = "lora". Remove it.'
            raise KeyProblem("controller.margin", problem)

    @cross_check
    def _harvest_chains_step_with_the_slots(self) -> None:
        slot_s = self.network.slot_s
        for name, group in self.devices.items():
            if isinstance(group.harvester, Markov) and to_ns(group.harvester.step_s) != to_ns(slot_s):
                remedy = f'Set it to network.slot, which is "{TIME.write(slot_s)}".'
                raise KeyProblem(
                    f"devices.{name}.harvester.step",
                    f"devices plan on one move of the chain a slot. {remedy}",
                )


class ChannelMatchingInstance(Instance):
    """One problem of assigning devices to channels so that the lowest rate is as high as it can be."""

    kind = "wireless_power"
    check = staticmethod(check)

    rate_bps: Annotated[list[list[NonNegative]], Field(min_length=1)] | None = None
    """The rate of a device that is alone at full power, indexed by channel and device."""
    rx_power_w: Annotated[list[list[NonNegative]], Field(min_length=1)] | None = None
    """The power received from a device at full power, indexed by channel and device. It replaces `rate_bps` on LoRa
    links.
    """
    slot_s: Annotated[float, Field(gt=0, le=86_400)] | None = None
    """The length of a slot, on LoRa links."""
    interference: CaptureRule | None = None
    """The capture thresholds between spreading factors, on LoRa links."""
    distance_m: list[NonNegative]
    """The distance from each device to the nearest gateway."""
    max_per_channel: Annotated[int, Field(ge=1, le=10**9)]
    """The greatest number of devices on one channel."""

    @cross_check
    def _has_one_kind_of_links(self) -> None:
        if (self.rate_bps is None) == (self.rx_power_w is None):
            raise KeyProblem("rate_bps", "give either it, or rx_power_w and slot_s for real LoRa links.")
        if self.rx_power_w and not self.slot_s:
            raise KeyProblem("slot_s", "rx_power_w needs it. Add it; 2.8 holds a full frame at SF12.")
        if self.rate_bps and (self.slot_s or self.interference):
            raise KeyProblem(
                "slot_s" if self.slot_s else "interference", "it goes with rx_power_w. Remove it."
            )

    def observation(self, seed: int) -> Observation:
        lora = None
        if self.rx_power_w and self.slot_s:
            rx_power_w = rectangular("rx_power_w", self.rx_power_w)[..., None]
            lora = LoRaLinks.of(rx_power_w, self.slot_s, interference=self.interference or "goursaud")
        return Observation(
            seed=seed,
            rate_bps=lora.rates_alone_bps() if lora else rectangular("rate_bps", self.rate_bps or []),
            distance_m=np.array(self.distance_m),
            max_per_channel=self.max_per_channel,
            lora=lora,
        )

    def answer(self, observation: Observation, decision: Decision) -> dict[str, Any]:
        factors = decision.spreading_factor
        rate_bps = observation.rates_bps(decision.channel, factors)
        return {
            "channel": or_null(decision.channel),
            **({} if factors is None else {"spreading_factor": or_null(factors)}),
            "rate_bps": rate_bps.tolist(),
            "lowest_rate_bps": float(rate_bps.min()),
        }
