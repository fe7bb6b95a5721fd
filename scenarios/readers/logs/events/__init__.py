"""Reads the JSON events of network servers and packet forwarders."""
