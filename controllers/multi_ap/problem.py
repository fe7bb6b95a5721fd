"""What a multi-AP controller observes, what it decides, and the limits on its decision."""

import dataclasses
from typing import Any

import numpy as np

from netsim.controllers.contract import LimitError, SlottedObservation, real_numbers, require, whole_numbers
from netsim.models.arrays import Floats, Ints

UNSERVED = -1
BUDGET_TOLERANCE = 1e-9
# Far beyond any receiver, and far enough from overflow.
MOST_SNR_PER_W = 1e60
MOST_PRIORITY = 10_000


@dataclasses.dataclass(frozen=True, kw_only=True)
class Observation(SlottedObservation):
    """The working access points and the devices that wait for data.

    Lists are taken for arrays, and one number for all budgets or all rates. Values that describe no
    network raise ValueError.
    """

    gain: Floats
    """[ap, device] linear power gain as the network knows it, which may be stale, noisy or path loss only."""
    distance_m: Floats | None = None
    """[ap, device], or None where positions are unknown."""
    noise_w: float
    ap_budget_w: Floats
    """[ap] the most that an access point may send, summed over its devices."""
    min_rate_bps_hz: Floats
    """[device] the rate log2(1 + SINR) from which a device counts as served."""
    priority: Ints | None = None
    """[device] what serving it is worth, in devices of priority 1; or None if all have that priority."""
    csi_error: float = 0.0
    """The error factor 1 - rho^2 of the paper's Fig. 8: the part of its own signal that a device loses."""
    csi_error_w: Floats | None = None
    """[ap, device] what that error adds to the device's noise if this access point serves it, or None for nothing."""
    device_index: Ints | None = None
    """[device] each device's place in the scenario."""
    ap_index: Ints | None = None
    """[ap] each access point's place in the scenario."""
    ap_battery_j: Floats | None = None
    """[ap] infinite without a battery, like `ap_capacity_j`."""
    ap_capacity_j: Floats | None = None
    ap_harvest_w: Floats | None = None

    def __post_init__(self) -> None:
        gain = _amounts("gain", self.gain)
        if gain.ndim != 2:
            raise ValueError(f"gain must have a row per access point and a column per device: {gain.shape}")
        fields: dict[str, object] = {
            "gain": gain,
            "noise_w": float(_amounts("noise_w", self.noise_w, ())),
            "ap_budget_w": _amounts("ap_budget_w", self.ap_budget_w, gain.shape[:1]),
            "min_rate_bps_hz": _amounts("min_rate_bps_hz", self.min_rate_bps_hz, gain.shape[1:]),
            "csi_error": float(_amounts("csi_error", self.csi_error, ())),
        }
        for name in ("distance_m", "csi_error_w"):
            if (values := getattr(self, name)) is not None:
                fields[name] = _amounts(name, values, gain.shape)
        if self.priority is not None:
            fields["priority"] = _priorities(self.priority, gain.shape[1])
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        if not self.noise_w > gain.max(initial=0) / MOST_SNR_PER_W:
            raise ValueError(
                f"noise_w must be above zero, and gain / noise_w below {MOST_SNR_PER_W:g} per watt"
            )
        if self.csi_error >= 1:
            raise ValueError(
                f"csi_error is {self.csi_error:g}, which leaves no signal; give a number below 1"
            )
        if self.csi_error_w is not None and self.csi_error_w.max(initial=0) / MOST_SNR_PER_W > self.noise_w:
            raise ValueError(f"csi_error_w / noise_w must be below {MOST_SNR_PER_W:g}")
        super().__post_init__()


@dataclasses.dataclass(frozen=True)
class Decision:
    """Who sends to each device, and how strongly. Every power interferes with every other device."""

    access_point: Ints
    """[device] a row of the observation's `gain`, or -1 for a device to which nothing is sent."""
    power_w: Floats
    """[device]"""


def check(observation: Observation, decision: Decision) -> Decision:
    """Return the decision as fresh arrays, or raise LimitError. Lists are taken, with None for unserved.

    Missing a device's rate breaks no limit: the medium judges that on the true channel.
    """
    if not isinstance(decision, Decision):
        raise LimitError(f"a decision must be a netsim.controllers.multi_ap.Decision, not {decision!r:.60}")
    aps, devices = observation.gain.shape
    access_point = whole_numbers("access_point", decision.access_point, (devices,), none_as=UNSERVED)
    power_w = real_numbers("power_w", decision.power_w, (devices,), none_as=0)
    known = (access_point >= UNSERVED) & (access_point < aps)
    require("access_point", access_point, known, f"it must be -1 (unserved) or from 0 to {aps - 1}")
    require("power_w", power_w, power_w >= 0, "it must not be negative")
    granted = access_point != UNSERVED
    require("power_w", power_w, granted | (power_w == 0), "an unserved device must have zero power")
    total_w = np.bincount(access_point[granted], power_w[granted], minlength=aps)
    over = total_w > observation.ap_budget_w * (1 + BUDGET_TOLERANCE)
    if np.count_nonzero(over):
        ap = over.argmax()
        raise LimitError(
            f"access point {ap} sends {total_w[ap]:.10g} W, "
            f"but its budget ap_budget_w[{ap}] is {observation.ap_budget_w[ap]:.10g} W"
        )
    return Decision(access_point, power_w)


def _amounts(name: str, values: Any, shape: tuple[int, ...] | None = None) -> Floats:
    """Return an observation's field as finite, non-negative numbers of a shape, or raise ValueError."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold numbers, in rows of equal length, not {values!r:.60}") from None
    if not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError(f"{name} must be finite and not negative; give linear values, not decibels")
    if shape is None or array.shape == shape:
        return array
    if array.ndim:
        raise ValueError(f"{name} must be one number or have shape {shape}, not {array.shape}")
    return np.full(shape, array)


def _priorities(values: Any, devices: int) -> Ints:
    """Return an observation's priorities as a whole number for each device, or raise ValueError."""
    array = _amounts("priority", values, (devices,))
    if not ((array >= 1) & (array <= MOST_PRIORITY) & (array == array.round())).all():
        raise ValueError(f"priority must hold whole numbers from 1 to {MOST_PRIORITY:,}")
    return array.astype(np.int64)
