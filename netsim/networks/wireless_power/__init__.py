"""LoRa gateways, and devices that harvest and then transmit, on the slotted medium."""
