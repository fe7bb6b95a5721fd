"""Class B at a device: its windows, what they cost, and how it follows the beacons."""
