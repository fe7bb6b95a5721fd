"""What a node has in every kind of network: energy, a queue, a position, and its times in and out of service."""
