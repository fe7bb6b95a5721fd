"""Reads the uplink logs of LoRaWAN network servers and gateways, and counts the frames that they lack."""
