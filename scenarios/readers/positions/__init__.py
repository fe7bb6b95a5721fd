"""Lists of node positions, in tables, GeoJSON, KML, GPX and JSON."""
