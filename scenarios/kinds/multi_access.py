"""The schema of `network.kind = "multi_access"`, and of its instances for `netsim solve`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from netsim.controllers.multi_access.problem import Decision, Observation, check
from netsim.models.arrays import Floats
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Hertz, Measure
from netsim.scenarios.fields.section import OR_ONE, cross_check, key
from netsim.scenarios.kinds.slotted import AccessPointGroup, SlottedDevices, SlottedSection, SlottedSettings
from netsim.scenarios.schema.groups import PairedGroup
from netsim.scenarios.schema.instances import (
    Instance,
    NonNegative,
    Positive,
    one_or_each,
    rectangular,
)

MAX_CHANNELS = 256


class _NatsOrBits(Measure):
    """A spectral efficiency that is held in nat/s/Hz, and may also be written in bit/s/Hz."""

    def _convert(self, number: float, unit: str) -> float | None:
        return {"nat/s/Hz": number, "bit/s/Hz": number * math.log(2)}.get(unit)


Nats = Annotated[float, _NatsOrBits("a spectral efficiency", "0.6 nat/s/Hz", ("nat/s/Hz",), 1e-6, 500)]


class MultiAccessSection(SlottedSection):
    """The `network` table of `multi_access`: the channels that all pairs of a device and its receiver share."""

    kind: Literal["multi_access"]
    channels: Annotated[int, Field(ge=1, le=MAX_CHANNELS)] = 3
    """The number of channels. Each channel of each link fades on its own."""
    channel_bandwidth_hz: Hertz = key("channel_bandwidth", 180e3)
    """The bandwidth of each channel."""
    channel_gains: Annotated[list[Annotated[float, Field(ge=0, le=1e6)]], Field(min_length=1)] = [1.0]
    """A linear factor on every gain of a channel, which Zhai et al. call k. The list repeats over the channels."""

    @property
    def control_bandwidth_hz(self) -> float:
        return self.channel_bandwidth_hz


class Receivers(PairedGroup, AccessPointGroup):
    """A group of receivers, one for each device of the group that has the same name."""


class MultiAccessDevices(SlottedDevices):
    """A group of `multi_access` transmitters, each of which needs a minimum rate summed over the channels."""

    min_rate_nats: Nats = key("min_rate")
    """The rate that a device needs, summed over the channels, per hertz of one channel. Write it like
    `"0.6 nat/s/Hz"` or `"1 bit/s/Hz"`.
    """


class MultiAccessSettings(SlottedSettings):
    """A validated `multi_access` scenario."""

    access_points_key = "receivers"
    default_controller = "priced_water_filling"

    network: MultiAccessSection
    devices: Annotated[dict[str, MultiAccessDevices], Field(min_length=1)]
    receivers: dict[str, Receivers]
    """The groups of receivers. Each group `[devices.NAME]` needs a group `[receivers.NAME]` of the same name, which
    has one receiver for each device, in order.
    """

    @property
    def access_point_groups(self) -> Mapping[str, Receivers]:
        """The groups of receivers in the order of the devices, so that a device and its receiver have one index."""
        return {name: self.receivers[name] for name in self.devices}

    @cross_check
    def _groups_pair_up(self) -> None:
        for name in self.receivers:
            if name not in self.devices:
                remedy = f"Name it after one of: {', '.join(self.devices)}."
                raise KeyProblem(f"receivers.{name}", f"no group of devices has this name. {remedy}")
        for name in self.devices:
            if name not in self.receivers:
                remedy = (
                    f'Add [receivers.{name}] with offset = {{ shape = "disc", radius = "5 m" }}, for example.'
                )
                raise KeyProblem(f"devices.{name}", f"the group has no receivers. {remedy}")


def _as_rows(given: Any) -> Any:
    """Turn one number, or one for each user, into the single row that stands for every channel."""
    given = given if isinstance(given, list) else [given]
    return given if any(isinstance(row, list) for row in given) else [given]


class MultiAccessInstance(Instance):
    """One problem of meeting each user's rate over shared channels with the least total power."""

    kind = "multi_access"
    check = staticmethod(check)

    gain: Annotated[list[list[list[NonNegative]]], Field(min_length=1)]
    """The linear power gains, indexed by channel, receiver and transmitter."""
    noise_w: Annotated[list[list[Positive]], BeforeValidator(_as_rows)]
    """The noise power, as one number, one for each user, or indexed by channel and user."""
    max_power_w: Annotated[list[list[NonNegative]], BeforeValidator(_as_rows)]
    """The cap on the transmit power, in any of the forms of `noise_w`."""
    min_rate_nats: Annotated[list[NonNegative], OR_ONE]
    """The sum of ln(1 + SINR) over the channels that each user needs, or one for all."""

    def observation(self, seed: int) -> Observation:
        gain = rectangular("gain", self.gain)
        return Observation(
            seed=seed,
            gain=gain,
            noise_w=rectangular("noise_w", self.noise_w),
            max_power_w=rectangular("max_power_w", self.max_power_w),
            min_rate_nats=one_or_each("min_rate_nats", self.min_rate_nats, gain.shape[1], "users"),
        )

    def answer(self, observation: Observation, decision: Decision) -> dict[str, Any]:
        served = observation.served(decision.power_w)
        answer = {
            "power_w": decision.power_w.tolist(),
            "total_power_w": float(decision.power_w.sum()),
            "rate_nats": observation.rates_nats(decision.power_w).sum(axis=0).tolist(),
            "served": served.tolist(),
            "feasible": bool(served.all()),
            "solved": decision.solved and bool(served.all()),
        }
        if decision.bounds_w is not None:
            bounds_w = [_finite(row) for row in decision.bounds_w]
            answer |= {
                "lower_bound_w": bounds_w[-1][0],
                "upper_bound_w": bounds_w[-1][1],
                "gap_w": decision.gap_w,
                "iterations": len(bounds_w) - 1,
                "bounds_w": bounds_w,
            }
        return answer


def _finite(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
