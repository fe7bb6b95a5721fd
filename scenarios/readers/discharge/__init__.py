"""Reads the measured discharge curves of cells."""
