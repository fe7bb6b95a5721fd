"""Measured discharge curves of cells."""
