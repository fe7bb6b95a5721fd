"""Irradiance and power over time, in weather files and plain time series."""
