"""Firmware updates by multicast: their plans, their choice of gateways, their process and their results."""
