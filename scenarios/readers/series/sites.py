"""Finds where a solar record was made, and what its clock means, in the text around its table."""

import math
import re
from typing import Literal, NamedTuple

from netsim.scenarios.fields.characters import narrow
from netsim.scenarios.readers import formats
from netsim.scenarios.readers.series.steps import HOUR_S
from netsim.scenarios.readers.tabular.cells import NUMBER

Stamped = Literal["start", "middle", "end"]

_HEAD_CHARACTERS = 20_000
_DECIMAL = r"([-+]?\d+(?:[.,]\d+)?)"
_EPW_PLACE = re.compile(r'^"?LOCATION\b.*', re.M | re.I)
_TMY3_PLACE = re.compile(r'^"?\d{6}\b.*', re.M)
_NSRDB_PLACE = re.compile(r"^(.*\bLocation ID\b.*)\n+(.*)", re.M | re.I)
# A tracker has no azimuth, or is not "fixed".
_PVGIS_LEVEL = re.compile(
    r'Slope:\W*0 deg\W*Azimuth:[ \t,;"]*-?\d|"fixed":\s*\{\s*"slope":\s*\{\s*"value":\s*0(\.0*)?\s*[,}]'
)


class Site(NamedTuple):
    """The place and the clock of a solar record. What is not known is None."""

    latitude: float | None = None
    longitude: float | None = None
    utc_offset_s: float | None = None
    """How far the file's clock is ahead of UTC."""
    stamped: Stamped | None = None
    """Where a row's time stands in the step that its reading is the mean of. An instant's is the middle."""
    altitude_m: float | None = None
    lag_s: float | None = 0.0
    """How long after its row's time an instant's reading was taken."""


def find_site(source: str, text: str) -> Site:
    """What a file says of its site, where `source` names its format or service as the readers do."""
    head = text if formats.is_json(text) else narrow(text[:_HEAD_CHARACTERS])
    if source in ("TMY3", "EPW"):
        site = _epw(head) if source == "EPW" else _tmy3(head)
    elif source == "NSRDB":
        site = _nsrdb(head)
    elif source == "NASA POWER":
        site = _nasa(head)
    elif source == "CAMS":
        in_utc = re.search(r"Time reference:\W*Universal", head, re.I)
        site = _labelled(head)._replace(utc_offset_s=0 if in_utc else None, stamped="start")
    elif source == "PVGIS":
        # The hourly series have their minutes in each row, and typical years have them once.
        lag_s = _pvgis_lag_s(head) if "time(utc)" in head.lower() else 0
        site = _labelled(head)._replace(utc_offset_s=0, stamped="middle", lag_s=lag_s)
    else:
        site = Site()
    limits = {"latitude": 90, "longitude": 180, "utc_offset_s": 14 * HOUR_S, "altitude_m": 9000}
    return site._replace(
        **{name: None for name, most in limits.items() if abs(getattr(site, name) or 0) > most}
    )


def is_level_pvgis(text: str) -> bool:
    """Whether a PVGIS series was asked for on a fixed, level plane."""
    return bool(_PVGIS_LEVEL.search(text[:_HEAD_CHARACTERS]))


def _number(text: str) -> float | None:
    return float(text.replace(",", ".")) if NUMBER.fullmatch(text) else None


def _seconds(hours: float | None) -> float | None:
    return None if hours is None else hours * HOUR_S


def _cells(line: str) -> list[str]:
    """The cells of a line up to its last filled one. Names may hold the delimiter, so count from the end."""
    delimiter = max(",;\t|", key=lambda mark: line.count(mark) * (1 if mark == "," else 2))
    return [cell.strip('" ') for cell in line.rstrip(f'{delimiter}" ').split(delimiter)]


def _last_four(line: re.Match[str] | None) -> list[float | None]:
    numbers = [_number(cell) for cell in _cells(line[0])[-4:]] if line else []
    return numbers if len(numbers) == 4 and None not in numbers else [None] * 4


def _after(label: str, head: str) -> float | None:
    """The number that follows a label, as in "Latitude (north): 45.0" or in JSON."""
    found = re.search(rf'\b(?:{label})\b(?: ?\([^()\n]*\))?[":\t ,;|]*{_DECIMAL}', head, re.I)
    return _number(found[1]) if found else None


def _labelled(head: str) -> Site:
    return Site(
        _after("latitude", head), _after("longitude", head), altitude_m=_after("elevation|altitude", head)
    )


def _pvgis_lag_s(head: str) -> float | None:
    return _seconds(_after("irradiance[ _]time[ _]offset", head))


def _tmy3(head: str) -> Site:
    zone_h, latitude, longitude, altitude_m = _last_four(_TMY3_PLACE.search(head))
    return Site(latitude, longitude, _seconds(zone_h), "end", altitude_m)


def _epw(head: str) -> Site:
    line = _EPW_PLACE.search(head)
    latitude, longitude, zone_h, altitude_m = _last_four(line)
    lag_s = _pvgis_lag_s(head)
    if lag_s is not None or (line and re.search(r"unknown\W+ECMWF/ERA\W", line[0])):
        # PVGIS declares the local zone, but writes its rows in UTC.
        return Site(latitude, longitude, 0, "middle", altitude_m, lag_s)
    return Site(latitude, longitude, _seconds(zone_h), "end", altitude_m)


def _nsrdb(head: str) -> Site:
    lines = _NSRDB_PLACE.search(head)
    facts = dict(zip(_cells(lines[1].lower()), map(_number, _cells(lines[2])), strict=False)) if lines else {}
    zone_s = _seconds(facts.get("time zone"))
    return Site(facts.get("latitude"), facts.get("longitude"), zone_s, "middle", facts.get("elevation"))


def _nasa(head: str) -> Site:
    point = re.search(r'"coordinates":\s*\[\s*([-\d.]+),\s*([-\d.]+)', head)
    site = Site(_number(point[2]), _number(point[1])) if point else _labelled(head)
    standard = re.search(r'(?:\d in |"time_standard":\s*")(UTC|LST)\b', head)
    zone_h = None
    if standard and site.longitude is not None:
        # Its "local solar time" is that of the middle of a band of 15 degrees.
        zone_h = 0 if standard[1] == "UTC" else math.floor(site.longitude / 15 + 0.5)
    return site._replace(utc_offset_s=_seconds(zone_h), stamped="start")
