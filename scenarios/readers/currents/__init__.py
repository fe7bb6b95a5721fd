"""Readers of the current traces that power analysers export."""
