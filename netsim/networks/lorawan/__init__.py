"""LoRaWAN: devices, gateways and the network server on a continuous-time medium."""
