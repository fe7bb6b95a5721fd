"""Reads lists of node positions from tables, GeoJSON, KML, GPX and JSON."""
