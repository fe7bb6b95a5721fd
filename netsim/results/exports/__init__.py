"""What a result offers besides its folder: GeoJSON for a GIS, and matplotlib figures for a paper."""
