"""Partial set multicover: the cheapest sites that give enough devices enough links. It knows nothing of radio."""
