"""A trace as a capture for Wireshark."""
