"""`netsim export`: stored results as GeoJSON."""


def export() -> None:
    """Write stored results as GeoJSON."""
    raise NotImplementedError
