"""The schema of `network.kind = "multi_ap"`, and of its instances for `netsim solve`."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from netsim.controllers.multi_ap.problem import Decision, Observation, check
from netsim.models.slotted.medium import RATE_TOLERANCE
from netsim.models.slotted.receivers import interference_as_noise
from netsim.models.slotted.state import make_streams
from netsim.scenarios.fields.quantities import Efficiency, Hertz
from netsim.scenarios.fields.section import key
from netsim.scenarios.kinds.slotted import AccessPointGroup, SlottedDevices, SlottedSection, SlottedSettings
from netsim.scenarios.schema.instances import (
    Instance,
    NonNegative,
    OneOrEach,
    Positive,
    one_or_each,
    or_null,
    rectangular,
)


class MultiApSection(SlottedSection):
    """The `network` table of `multi_ap`, in which all access points share one band."""

    kind: Literal["multi_ap"]
    bandwidth_hz: Hertz = key("bandwidth", 180e3)

    @property
    def control_bandwidth_hz(self) -> float:
        return self.bandwidth_hz


class MultiApDevices(SlottedDevices):
    """A group of `multi_ap` devices, each of which needs a minimum spectral efficiency."""

    min_rate_bps_hz: Efficiency = key("min_rate")


class MultiApSettings(SlottedSettings):
    """A validated `multi_ap` scenario."""

    default_controller = "max_served"

    network: MultiApSection
    access_points: Annotated[dict[str, AccessPointGroup], Field(min_length=1)]
    devices: Annotated[dict[str, MultiApDevices], Field(min_length=1)]


class MultiApInstance(Instance):
    """One problem of assigning devices to access points and sharing out each access point's power."""

    kind = "multi_ap"
    check = staticmethod(check)

    gain: Annotated[list[list[NonNegative]], Field(min_length=1)]
    noise_w: Positive
    ap_budget_w: Annotated[list[NonNegative], OneOrEach]
    min_rate_bps_hz: Annotated[list[Annotated[float, Field(ge=0, le=1000)]], OneOrEach]
    distance_m: list[list[NonNegative]] | None = None

    def observation(self, seed: int) -> Observation:
        gain = rectangular("gain", self.gain)
        return Observation(
            seed=seed,
            gain=gain,
            distance_m=None if self.distance_m is None else rectangular("distance_m", self.distance_m),
            noise_w=self.noise_w,
            ap_budget_w=one_or_each("ap_budget_w", self.ap_budget_w, gain.shape[0], "access points"),
            min_rate_bps_hz=one_or_each("min_rate_bps_hz", self.min_rate_bps_hz, gain.shape[1], "devices"),
        )

    def answer(self, observation: Observation, decision: Decision) -> dict[str, Any]:
        devices = np.arange(len(decision.power_w))
        streams = make_streams(devices, decision.access_point, 0, decision.power_w)
        gain, noise_w = observation.gain.T[..., None].copy(), np.array([self.noise_w])
        rates = np.zeros(len(devices))
        rates[streams["device"]] = interference_as_noise(
            streams, streams["power_w"].copy(), gain, noise_w, True
        )[0]
        served = (decision.access_point >= 0) & (rates >= observation.min_rate_bps_hz * (1 - RATE_TOLERANCE))
        return {
            "access_point": or_null(decision.access_point),
            "power_w": decision.power_w.tolist(),
            "rate_bps_hz": rates.tolist(),
            "served": served.tolist(),
        }
