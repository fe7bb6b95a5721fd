"""What a NOMA controller sees, what it answers, and the limits that its answer must keep."""

import dataclasses
import math
import numbers
from typing import Any

import numpy as np

from netsim.controllers.contract import LimitError, SlottedObservation, real_numbers, require, whole_numbers
from netsim.models.arrays import Floats, Ints

UNSERVED = -1
BUDGET_TOLERANCE = 1e-9
MOST_RESIDUE = 0.9


@dataclasses.dataclass(frozen=True, kw_only=True)
class Observation(SlottedObservation):
    """One physical resource block (PRB) and the devices that compete for it."""

    gain: Floats
    """Linear power gain of each device as the network knows it: perhaps stale, noisy or path loss only."""
    noise_w: float
    """Noise power on one subcarrier."""
    subcarriers: int
    subcarrier_bandwidth_hz: float
    max_layers: int
    """The most devices that may share a subcarrier."""
    budget_w: float
    min_rate_bps: Floats
    cancellation_residue: float = 0.0
    """The share of a cancelled layer's power that the layers below it still hear as noise."""
    prb: int = 0
    device_index: Ints | None = None
    """Each device's place in the scenario."""

    def __post_init__(self) -> None:
        gain = np.asarray(self.gain, dtype=np.float64)
        rate_bps = np.asarray(self.min_rate_bps, dtype=np.float64)
        if gain.ndim != 1 or not (np.isfinite(gain) & (gain >= 0)).all():
            raise ValueError("gain must list one finite linear power gain, zero or more, for each device")
        if rate_bps.shape != gain.shape or not (np.isfinite(rate_bps) & (rate_bps > 0)).all():
            raise ValueError(f"min_rate_bps must list one positive rate for each of the {gain.size} devices")
        for name in ("noise_w", "subcarrier_bandwidth_hz"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be positive and finite, not {getattr(self, name)}")
        if not 0 <= self.budget_w < math.inf:
            raise ValueError(f"budget_w must be finite and not negative, not {self.budget_w}")
        if not 0 <= self.cancellation_residue <= MOST_RESIDUE:
            raise ValueError(
                f"cancellation_residue must be a share from 0 to {MOST_RESIDUE}, not {self.cancellation_residue}"
            )
        for name in ("subcarriers", "max_layers"):
            if not isinstance(getattr(self, name), numbers.Integral) or getattr(self, name) < 1:
                raise ValueError(f"{name} must be a whole number from 1 up, not {getattr(self, name)}")
        object.__setattr__(self, "gain", gain)
        object.__setattr__(self, "min_rate_bps", rate_bps)
        super().__post_init__()

    def _place_in_frame(self) -> tuple[int, ...]:
        return (self.prb,)

    @property
    def target_sinr(self) -> Floats:
        """The linear SINR at which each device just gets its rate: 2^(R/B) - 1, by Shannon's formula."""
        with np.errstate(over="ignore"):
            return np.expm1(self.min_rate_bps * (math.log(2) / self.subcarrier_bandwidth_hz))


@dataclasses.dataclass(frozen=True)
class Decision:
    """A subcarrier and a power for each device. A controller may give lists, with None for unserved."""

    subcarrier: Ints
    """-1 for a device that is not served."""
    power_w: Floats
    layer: Ints | None = None
    """Place in the order of cancellation: layer 0 is decoded last, after every higher layer is removed.

    When None, layers follow falling observed gain, and equal gains follow the devices' order.
    """


def check(observation: Observation, decision: Decision) -> Decision:
    """Return the decision as arrays, or raise LimitError.

    In the result each subcarrier's layers count from 0 without a gap, and an unserved device has layer -1.
    """
    if not isinstance(decision, Decision):
        raise LimitError(f"a noma controller must return a Decision, not {type(decision).__name__}")
    shape = observation.gain.shape
    subcarrier = whole_numbers("subcarrier", decision.subcarrier, shape, none_as=UNSERVED)
    power_w = real_numbers("power_w", decision.power_w, shape, none_as=0)
    served = subcarrier != UNSERVED
    require(
        "subcarrier",
        subcarrier,
        (subcarrier >= UNSERVED) & (subcarrier < observation.subcarriers),
        f"subcarriers run from 0 to {observation.subcarriers - 1}, with -1 or None for unserved",
    )
    require("power_w", power_w, power_w >= 0, "a power cannot be negative")
    require("power_w", power_w, served | (power_w == 0), "a device with no subcarrier must have zero power")
    if power_w.sum() > observation.budget_w * (1 + BUDGET_TOLERANCE):
        raise LimitError(
            f"power_w sums to {power_w.sum():.12g} W, but budget_w is {observation.budget_w:.12g} W"
        )
    used, sharing = np.unique(subcarrier[served], return_counts=True)
    if (sharing > observation.max_layers).any():
        raise LimitError(
            f"subcarrier {used[sharing.argmax()]} carries {sharing.max()} devices, "
            f"but max_layers is {observation.max_layers}"
        )
    return Decision(subcarrier, power_w, _layers(observation, subcarrier, decision.layer))


def _layers(observation: Observation, subcarrier: Ints, given: Any) -> Ints:
    """Return each device's layer, as given or by falling gain, counted from 0 without a gap on each subcarrier."""
    served = subcarrier != UNSERVED
    key: Floats | Ints = -observation.gain
    if given is not None:
        key = whole_numbers("layer", given, subcarrier.shape, none_as=UNSERVED)
        allowed = ~served | ((key >= 0) & (key < observation.max_layers))
        require("layer", key, allowed, f"max_layers allows layers 0 to {observation.max_layers - 1}")
    order = np.lexsort((key, subcarrier))
    order = order[served[order]]
    grouped = subcarrier[order]
    if given is not None:
        repeated = np.zeros_like(served)
        repeated[order[1:]] = (np.diff(grouped) == 0) & (np.diff(key[order]) == 0)
        require("layer", key, ~repeated, "another device has that layer on the same subcarrier")
    layer = np.full(subcarrier.shape, UNSERVED, dtype=np.int64)
    layer[order] = np.arange(order.size) - np.searchsorted(grouped, grouped)
    return layer
