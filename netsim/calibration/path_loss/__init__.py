"""Fits a log-distance law to the logged links whose ends have positions, and cross-validates it."""
