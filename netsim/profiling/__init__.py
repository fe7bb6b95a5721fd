"""Turns a trace of a board's supply current into a `hardware` table."""
