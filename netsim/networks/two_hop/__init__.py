"""Devices that reach a base station directly, or through an aggregator that packs their messages."""
