"""What the radios of a random-access network give to protocols."""

from typing import Any, NamedTuple

from netsim.engine.protocols.messages import Message


class Beacon(NamedTuple):
    """What a device hears at the start of a frame."""

    frame: int
    access_probability: float
    """As the controller has set it, like `tx_power_dbm`."""
    tx_power_dbm: float | None
    sender: str | None
    """The id of the access point. None stands for the ideal beacon of a network in which none works."""
    rx_power_dbm: float
    data: Any
    """What that access point's protocol last announced."""


class Decoded(NamedTuple):
    """A data frame that an access point has decoded."""

    message: Message
    slots: tuple[int, ...]
    """Of all its replicas, to which each of them points."""
    channel: int
    rx_power_dbm: float
    data: Any


class Reception(NamedTuple):
    """What an access point has made of one frame's data slots."""

    frame: int
    decoded: tuple[Decoded, ...]
    idle: int
    """The places, each one slot of one channel, in which it found only noise."""
    unresolved: int
    """The places in which a signal was left that it could neither decode nor remove."""
