"""Users' protocols on the LoRa medium: the radios of devices and gateways, and what one hears of another."""
