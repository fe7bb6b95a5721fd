"""Fits the loss, spread, channel terms and erasure rate of each link, with the lost frames counted in."""
