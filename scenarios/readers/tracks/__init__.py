"""Readers of the tracks along which devices move."""
