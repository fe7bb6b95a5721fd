"""GPX texts for the tests of tracks."""


def points(tag, rows):
    """GPX points from rows of latitude, longitude and, optionally, a time of day on 24 July 2024."""
    times = ["".join(f"<time>2024-07-24T{time}</time>" for time in row[2:]) for row in rows]
    return "\n".join(
        f'<{tag} lat="{row[0]}" lon="{row[1]}"><ele>170</ele>{time}</{tag}>'
        for row, time in zip(rows, times, strict=True)
    )


def track(name, *segments):
    inner = "".join(f"<trkseg>\n{points('trkpt', rows)}\n</trkseg>" for rows in segments)
    return f"<trk><name>{name}</name>{inner}</trk>\n"


def route(name, rows):
    return f"<rte><name>{name}</name>{points('rtept', rows)}</rte>\n"


def gpx(*parts):
    head = '<gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{head}\n{"".join(parts)}</gpx>\n'
