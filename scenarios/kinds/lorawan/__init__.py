"""The schema of `network.kind = "lorawan"`."""

from netsim.scenarios.kinds.lorawan.settings import LoRaWANSettings

__all__ = ["LoRaWANSettings"]
