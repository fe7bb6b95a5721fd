"""Readers of the files that users bring: scenarios, position lists, time series and discharge logs."""
