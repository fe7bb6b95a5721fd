"""Protocols of your own: a class whose `run(self, radio)` is a generator. Ours here use nothing more."""

from netsim.networks.lorawan.radio import Downlink, Message, Radio

__all__ = ["Downlink", "Message", "Radio"]
