"""The types that a protocol of a `random_access` network works with, and its bundled protocols, which use no more."""

from netsim.engine.protocols.messages import Message
from netsim.networks.random_access.access_point_radio import AccessPointRadio
from netsim.networks.random_access.device_radio import Radio
from netsim.networks.random_access.heard import Beacon, Decoded, Reception

__all__ = ["AccessPointRadio", "Beacon", "Decoded", "Message", "Radio", "Reception"]
