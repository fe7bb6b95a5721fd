"""The types that a user's protocol works with, and the built-in protocols, which use nothing more.

A protocol is a class whose `run(self, radio)` is a generator that yields the radio's actions.
"""

from netsim.networks.lorawan.radio import Downlink, Message, Radio

__all__ = ["Downlink", "Message", "Radio"]
