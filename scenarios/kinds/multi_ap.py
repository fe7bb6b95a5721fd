"""The schema of `network.kind = "multi_ap"`, and of its instances for `netsim solve`."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from netsim.controllers.multi_ap.problem import MOST_PRIORITY, Decision, Observation, check
from netsim.models.slotted.csi_error import rates_with_csi_error
from netsim.models.slotted.medium import RATE_TOLERANCE
from netsim.models.slotted.state import make_streams
from netsim.scenarios.fields.quantities import Efficiency, Hertz, Watts
from netsim.scenarios.fields.section import OR_ONE, key
from netsim.scenarios.kinds.slotted import AccessPointGroup, SlottedDevices, SlottedSection, SlottedSettings
from netsim.scenarios.schema.instances import (
    Instance,
    NonNegative,
    Positive,
    one_or_each,
    or_null,
    rectangular,
)

CsiError = Annotated[float, Field(ge=0, lt=1)]
Priority = Annotated[int, Field(ge=1, le=MOST_PRIORITY)]


class MultiApSection(SlottedSection):
    """The `network` table of `multi_ap`, in which all access points share one band."""

    kind: Literal["multi_ap"]
    bandwidth_hz: Hertz = key("bandwidth", 180e3)
    """The bandwidth of the channel that all access points share."""
    csi_error: CsiError = 0.0
    """The error factor of the channel state information in Tung et al.'s [SINR
    formula](docs/models/slotted/multi-ap.md#channel-estimation-error). It is 1 minus the square of the correlation
    between the true and the known channel.
    """
    csi_error_power_w: Watts = key("csi_error_power", 1.0)
    """The power P₀ that `csi_error` multiplies in that formula. The paper prints no power there, and the default is
    a guess.
    """

    @property
    def control_bandwidth_hz(self) -> float:
        return self.bandwidth_hz


class MultiApDevices(SlottedDevices):
    """A group of `multi_ap` devices, each of which needs a minimum spectral efficiency."""

    min_rate_bps_hz: Efficiency = key("min_rate")
    """The spectral efficiency that a device needs during the data slots."""
    priority: Priority = 1
    """What serving one of the group's devices is worth, counted in devices of priority 1. [Not every controller
    heeds it](docs/models/slotted/multi-ap.md#priorities).
    """


class MultiApSettings(SlottedSettings):
    """A validated `multi_ap` scenario."""

    default_controller = "max_served"

    network: MultiApSection
    access_points: Annotated[dict[str, AccessPointGroup], Field(min_length=1)]
    devices: Annotated[dict[str, MultiApDevices], Field(min_length=1)]

    @property
    def has_priorities(self) -> bool:
        """Whether any group's priority is other than 1."""
        return any(group.priority != 1 for group in self.devices.values())


class MultiApInstance(Instance):
    """One problem of assigning devices to access points and sharing out each access point's power."""

    kind = "multi_ap"
    check = staticmethod(check)

    gain: Annotated[list[list[NonNegative]], Field(min_length=1)]
    """The linear power gain of each link, indexed by access point and device."""
    noise_w: Positive
    """The noise power at a device."""
    ap_budget_w: Annotated[list[NonNegative], OR_ONE]
    """The power budget of each access point, or one budget for all."""
    min_rate_bps_hz: Annotated[list[Annotated[float, Field(ge=0, le=1000)]], OR_ONE]
    """The spectral efficiency that each device needs, or one for all."""
    distance_m: list[list[NonNegative]] | None = None
    """The length of each link, indexed like `gain`. Without it, the nearest access point is the strongest."""
    priority: Annotated[list[Priority], OR_ONE] | None = None
    """What serving each device is worth, counted in devices of priority 1."""
    csi_error: CsiError = 0.0
    """The error factor of the channel state information, as in a scenario."""
    csi_error_w: list[list[NonNegative]] | None = None
    """The power that this error adds to the noise of each link, indexed like `gain`."""

    def observation(self, seed: int) -> Observation:
        gain = rectangular("gain", self.gain)
        priority = None
        if self.priority is not None:
            priority = one_or_each("priority", list(self.priority), gain.shape[1], "devices").astype(np.int64)
        return Observation(
            seed=seed,
            gain=gain,
            distance_m=None if self.distance_m is None else rectangular("distance_m", self.distance_m),
            noise_w=self.noise_w,
            ap_budget_w=one_or_each("ap_budget_w", self.ap_budget_w, gain.shape[0], "access points"),
            min_rate_bps_hz=one_or_each("min_rate_bps_hz", self.min_rate_bps_hz, gain.shape[1], "devices"),
            priority=priority,
            csi_error=self.csi_error,
            csi_error_w=None if self.csi_error_w is None else rectangular("csi_error_w", self.csi_error_w),
        )

    def answer(self, observation: Observation, decision: Decision) -> dict[str, Any]:
        devices = np.arange(len(decision.power_w))
        streams = make_streams(devices, decision.access_point, 0, decision.power_w)
        gain, error_w = observation.gain.T[..., None].copy(), np.zeros(len(streams))
        if observation.csi_error_w is not None:
            error_w = observation.csi_error_w[streams["access_point"], streams["device"]]
        rates = np.zeros(len(devices))
        rates[streams["device"]] = rates_with_csi_error(
            streams, streams["power_w"].copy(), gain, self.noise_w, self.csi_error, error_w
        )[0]
        served = (decision.access_point >= 0) & (rates >= observation.min_rate_bps_hz * (1 - RATE_TOLERANCE))
        return {
            "access_point": or_null(decision.access_point),
            "power_w": decision.power_w.tolist(),
            "rate_bps_hz": rates.tolist(),
            "served": served.tolist(),
        }
