"""Recognises columns of degrees or lengths by their headers, and reads their numbers."""

import dataclasses
import re

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.tabular.cells import NEGATIVE_CODES, POSITIVE_CODES, Column, before_brackets

LONGITUDE = ("lon", "lng", "long", "longitude")
LATITUDE = ("lat", "latitude")
X = ("x", "easting", "east")
Y = ("y", "northing", "north")
_METRES_IN = {"": 1.0, "km": 1e3, "cm": 0.01, "ft": 0.3048, "feet": 0.3048}
_METRES_IN |= dict.fromkeys(("m", "metres", "meters"), 1.0)
_ANGLE_WORDS = {"deg", "degrees", "decimal", "dd", "wgs84", "wgs", "84", "n", "e"}
_QUALIFIERS = {"gps", "pos", "position", "location", "loc", "coord", "coordinate", "point", "antenna"}
_ANGLE = re.compile(
    r"(?P<before>[-+NSEW]?) *(?P<degrees>\d{1,3}(?:[.,]\d+)?) *"
    r"(?:[°º] *(?:(?P<minutes>[0-5]?\d(?:[.,]\d+)?) *['\u2032\u2019] *"
    r"(?:(?P<seconds>[0-5]?\d(?:[.,]\d+)?) *(?:[\"\u2033\u201d]|'') *)?)?)?(?P<after>[NSEW]?)",
    re.I,
)


def bare_words(name: str) -> list[str]:
    """A header's words, without those that only say that it is a position."""
    return [word for word in Column(name, 0, [], []).words if word not in _QUALIFIERS]


def is_angle(name: str, names: tuple[str, ...]) -> bool:
    """Whether a header is one of `names`, apart from words such as "gps" or "degrees"."""
    return " ".join(word for word in bare_words(name) if word not in _ANGLE_WORDS) in names


def is_nested_angle(name: str, names: tuple[str, ...]) -> bool:
    """Whether a key of flattened JSON ends in one of `names`, as antennas.0.location.latitude does."""
    return "." in name and is_angle(name.rpartition(".")[2], names) and not is_angle(name, names)


def is_length(name: str, names: tuple[str, ...]) -> bool:
    """Whether a header is one of `names`, with or without a unit of length.

    A unit in brackets need not be known: `metres` then reports it.
    """
    words = bare_words(before_brackets(name))
    return bool(words) and words[0] in names and " ".join(words[1:]) in _METRES_IN


def has_unit(column: Column) -> bool:
    """Whether the header of a column of lengths goes on to give a unit."""
    return len(bare_words(column.name)) > 1


def metres(column: Column) -> tuple[Floats, float]:
    """A column's lengths as written, and the metres in their unit. Raises InputError if the unit is unknown."""
    unit = " ".join(bare_words(column.name)[1:])
    if unit not in _METRES_IN or "°" in column.name:
        remedy = "Name it lon or lat if it is in degrees, or else give m, km or ft."
        raise InputError(f"column {column.label} has no known unit of length. {remedy}")
    return column.numbers(), _METRES_IN[unit]


def degrees(column: Column, hemispheres: str) -> Floats:
    """A column of decimals, or of the likes of 47°22'37"N, in degrees; NaN for none. `hemispheres` is "NS" or "EW"."""
    cells = [
        _in_decimals(cell, hemispheres) if re.search(r"(?i)[°ºNSEW]", cell) else cell for cell in column.cells
    ]
    numbers = dataclasses.replace(column, cells=cells, decimal_mark="").in_decimals().numbers()
    # -99 is a code, but also the longitude of Mexico City.
    coded = np.isin(numbers, NEGATIVE_CODES + POSITIVE_CODES) & (
        abs(numbers) > (90 if hemispheres == "NS" else 180)
    )
    return np.where(coded, np.nan, numbers)


def _in_decimals(cell: str, hemispheres: str) -> str:
    angle = _ANGLE.fullmatch(cell) if len(cell) < 50 else None
    side = (angle["before"] + angle["after"]).upper() if angle else ""
    if not angle or side not in ("", "+", "-", *hemispheres):
        return cell
    parts = (float((angle[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds"))
    size = sum(part / 60**place for place, part in enumerate(parts))
    return f"{-size if side in ('-', hemispheres[1]) else size:.10f}"
