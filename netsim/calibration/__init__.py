"""Fits a LoRaWAN scenario to the uplink log of a real network, and checks it against a held-out part."""
