"""Reads irradiance and power over time from weather files and plain time series."""
