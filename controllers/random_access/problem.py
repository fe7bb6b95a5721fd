"""What a random-access controller observes, what it decides, and the limits on its decision."""

import dataclasses
import numbers
from typing import Any

from netsim.controllers.contract import BaseObservation, LimitError
from netsim.models.arrays import Ints

LEAST_POWER_DBM, MOST_POWER_DBM = -100.0, 100.0


@dataclasses.dataclass(frozen=True, kw_only=True)
class Observation(BaseObservation):
    """What the access points saw in the frame of the last decision. No device has sent since then.

    A *place* is one data slot of one channel. Nobody knows who collided, or how many devices wait.
    """

    frame_s: float
    places: int
    """The data slots of a frame, times the channels."""
    access_probability: float
    """As last broadcast, like `tx_power_dbm`."""
    tx_power_dbm: float | None
    last_frame: int | None
    """The number of the frame that the fields below describe, or None at the first decision."""
    ap_index: Ints
    """[ap] each access point that listened through that frame, by its place in the scenario."""
    idle: Ints
    """[ap] the places in which it found only noise."""
    unresolved: Ints
    """[ap] the places in which a signal was left that it could neither decode nor remove."""
    decoded: Ints
    """[ap] the data frames that it decoded."""
    replicas: Ints
    """[ap] the replicas of those."""
    served: Ints
    """The devices that any access point decoded, by their places in the scenario."""


@dataclasses.dataclass(frozen=True)
class Decision:
    """What the beacons tell all devices from this frame on."""

    access_probability: float = 1.0
    """The chance with which a device that wants to send in a frame should do so."""
    tx_power_dbm: float | None = None
    """The power at which devices send, if they have that much and choose no other. None is their full power."""


def check(observation: Observation, decision: Decision) -> Decision:
    """Return the decision in plain numbers, or raise LimitError."""
    probability, power_dbm = _number("access_probability", decision.access_probability, 0, 1), None
    if decision.tx_power_dbm is not None:
        power_dbm = _number("tx_power_dbm", decision.tx_power_dbm, LEAST_POWER_DBM, MOST_POWER_DBM)
    return Decision(probability, power_dbm)


def _number(name: str, value: Any, least: float, most: float) -> float:
    if not isinstance(value, numbers.Real) or not least <= float(value) <= most:
        raise LimitError(f"{name} is {value!r:.60}, but must be one number from {least:g} to {most:g}")
    return float(value)
