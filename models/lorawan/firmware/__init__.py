"""Firmware updates at a device: the coding of the fragments, and its part in a session."""
