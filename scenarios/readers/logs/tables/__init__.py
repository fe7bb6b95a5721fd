"""Reads logs that are tables, with a row for each reception."""
