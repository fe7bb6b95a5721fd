"""The schema of `network.kind = "noma"`, and of its instances for `netsim solve`."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from netsim.controllers.noma.connection import connection_probability
from netsim.controllers.noma.problem import MOST_RESIDUE, Decision, Observation, check
from netsim.models.slotted.medium import RATE_TOLERANCE
from netsim.models.slotted.receivers import successive_cancellation
from netsim.models.slotted.state import make_streams
from netsim.scenarios.fields.quantities import BitRate, Hertz
from netsim.scenarios.fields.section import OR_ONE, key
from netsim.scenarios.kinds.slotted import AccessPointGroup, SlottedDevices, SlottedSection, SlottedSettings
from netsim.scenarios.schema.instances import Instance, NonNegative, Positive, one_or_each, or_null

Residue = Annotated[float, Field(ge=0, le=MOST_RESIDUE)]


class NomaSection(SlottedSection):
    """The `network` table of `noma`: the resource blocks, their subcarriers, and how many devices may share one."""

    kind: Literal["noma"]
    prbs: Annotated[int, Field(ge=1, le=1000)] = 1
    """The number of physical resource blocks (PRBs). Devices are dealt out to them class by class, and each block is
    decided alone.
    """
    subcarriers: Annotated[int, Field(ge=1, le=1000)] = 12
    """The number of subcarriers in each resource block. All subcarriers of a device fade alike."""
    subcarrier_bandwidth_hz: Hertz = key("subcarrier_bandwidth", 15e3)
    """The bandwidth of a subcarrier."""
    max_layers: Annotated[int, Field(ge=1, le=16)] = 2
    """The greatest number of devices on one subcarrier."""
    rate_classes: Literal["as_given", "by_gain"] = "as_given"
    """How devices get their minimum rates. With `"as_given"` they keep those of their groups. `"by_gain"` hands each
    resource block's highest rates to its strongest devices, which the figures of Mishra et al. need.
    """
    cancellation_residue: Residue = 0.0
    """The share of a cancelled layer's power that the layers below it still hear as noise. 0.001 is -30 dB."""
    assumed_residue: Residue | None = None
    """The residue that controllers are told of, as `cancellation_residue` in their observation. 0 gives the paper's
    methods as they are printed.

    Default: the true residue.
    """

    @property
    def known_residue(self) -> float:
        """The residue that controllers are told of, which is the true one unless another is assumed."""
        return self.cancellation_residue if self.assumed_residue is None else self.assumed_residue

    @property
    def control_bandwidth_hz(self) -> float:
        return self.subcarriers * self.subcarrier_bandwidth_hz


class NomaDevices(SlottedDevices):
    """A group of `noma` devices, with one minimum bit rate or a list of several."""

    min_rates_bps: Annotated[list[BitRate], Field(min_length=1), OR_ONE] = key("min_rate")
    """The bit rate that a device needs during the data slots. The rates in a list are dealt to the group's devices
    in turn.
    """


class NomaSettings(SlottedSettings):
    """A validated `noma` scenario."""

    default_controller = "sda"

    network: NomaSection
    access_points: Annotated[dict[str, AccessPointGroup], Field(min_length=1)]
    devices: Annotated[dict[str, NomaDevices], Field(min_length=1)]


class NomaInstance(Instance):
    """One problem of giving devices subcarriers, decoding layers and powers within a power budget."""

    kind = "noma"
    check = staticmethod(check)

    gain: list[NonNegative]
    """The linear power gain of each device."""
    noise_w: Positive
    """The noise power in one subcarrier."""
    subcarriers: Annotated[int, Field(ge=1, le=10_000)]
    """The number of subcarriers."""
    subcarrier_bandwidth_hz: Positive
    """The bandwidth of a subcarrier."""
    max_layers: Annotated[int, Field(ge=1, le=64)]
    """The greatest number of devices on one subcarrier."""
    budget_w: NonNegative
    """The power budget of the base station."""
    min_rate_bps: Annotated[list[Positive], OR_ONE]
    """The bit rate that each device needs, or one for all."""
    cancellation_residue: Residue = 0.0
    """The share of a cancelled layer's power that the layers below it still hear as noise."""

    def observation(self, seed: int) -> Observation:
        return Observation(
            seed=seed,
            gain=np.array(self.gain, dtype=float),
            noise_w=self.noise_w,
            subcarriers=self.subcarriers,
            subcarrier_bandwidth_hz=self.subcarrier_bandwidth_hz,
            max_layers=self.max_layers,
            budget_w=self.budget_w,
            min_rate_bps=one_or_each("min_rate_bps", self.min_rate_bps, len(self.gain), "devices"),
            cancellation_residue=self.cancellation_residue,
        )

    def answer(self, observation: Observation, decision: Decision) -> dict[str, Any]:
        assert decision.layer is not None
        devices, needed = np.arange(len(self.gain)), observation.min_rate_bps / self.subcarrier_bandwidth_hz
        streams = make_streams(devices, 0, decision.subcarrier, decision.power_w, decision.layer)
        gain, noise_w = observation.gain[:, None, None].copy(), np.full(self.subcarriers, self.noise_w)
        rates = np.zeros(len(devices))
        rates[streams["device"]] = successive_cancellation(
            streams, streams["power_w"].copy(), gain, noise_w, needed, self.cancellation_residue
        )[0]
        return {
            "subcarrier": or_null(decision.subcarrier),
            "power_w": decision.power_w.tolist(),
            "layer": or_null(decision.layer),
            "served": (rates >= needed * (1 - RATE_TOLERANCE)).tolist(),
            "connection_probability": connection_probability(observation, decision).tolist(),
        }
