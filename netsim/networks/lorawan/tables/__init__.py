"""Building the tables of a LoRaWAN network from its scenario."""
