"""The rules of LoRaWAN 1.0.4 and of the continuous-time medium that carries its frames."""
