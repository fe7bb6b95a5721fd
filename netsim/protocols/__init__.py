"""The types that a user's protocol works with, and the bundled protocols, which use nothing more.

A protocol is a class whose `run(self, radio)` is a generator that yields the radio's actions.
"""

from netsim.engine.protocols.messages import Frame, Message
from netsim.networks.lorawan.protocols.device_radio import Downlink, Radio
from netsim.networks.lorawan.protocols.gateway_radio import GatewayRadio

__all__ = ["Downlink", "Frame", "GatewayRadio", "Message", "Radio"]
