"""Finds the irradiance or power in a series, and its unit, and sets faulty readings aside."""

import re
from typing import Literal, NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.tabular.cells import (
    GROUPED_NUMBER,
    NEGATIVE_CODES,
    NUMBER,
    POSITIVE_CODES,
    Column,
    ambiguous_column,
    labels,
    pick_column,
)

Measurand = Literal["irradiance", "power"]

_OPPOSITE: dict[Measurand, Measurand] = {"irradiance": "power", "power": "irradiance"}
_MAX_IRRADIANCE_W_M2 = 2000
_NIGHT_OFFSET_W_M2 = 50
_PREFIXES = {"": 1, "k": 1e3, "K": 1e3, "m": 1e-3, "u": 1e-6, "U": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}
_WATTS = re.compile(
    r"(?<![^\W_])(?P<prefix>[kKmMuUµμn]?)(?i:w(?:atts?)?"
    r"(?:(?:[ _./*·]|per)*(?P<area>c?m)(?:\^|\*\*|_)?[-⁻]?[2²])?)(?![^\W_]|\s*[/*·]|[ _](?:h|per|c?m)(?![a-z]))"
)
# A factor, a prefix that stands apart, or a micro sign that a code page has spoilt.
_UNREAD_PREFIX = re.compile(
    r"(\d\s*|(?<![^\W_])([kmuµμn]|kilo|milli|micro|nano|mega)[ _-]+|[^\s_(\[/,:-])$", re.I
)
# Energy per area and time, as weather services write it.
_RATE = re.compile(
    r"(?<![^\W_])(?P<energy>k?w-?hr?|[km]?j)/m\^?[2²](?:/(?P<per>h|hr|hour|d|day))?(?![^\W_]|/)", re.I
)
_ENERGY_WH = {"wh": 1, "kwh": 1e3, "j": 1 / 3600, "kj": 1e3 / 3600, "mj": 1e6 / 3600}
_GLOBAL = re.compile(r"\b(ghi|global\w*|g h|g i|allsky sfc sw dwn)\b")
_NAMES = {
    "irradiance": re.compile(r"\b(irr\w*|solar|radiation|poa|sun|g)\b"),
    "power": re.compile(r"\b(power|pwr|p|harvest\w*)\b"),
}
# Names that need no unit. "Solar" or "sun" with other words may be anything.
_PLAINLY_IRRADIANCE = re.compile(
    r"\b(ghi|g [hi]|g[bdr] i|[bd]hi|allsky sfc sw dwn|irr|irrad\w*|radiation|poa|global ?(hor|rad|strahl)\w*)\b"
    r"|^(solar|sun|g|global)$"
)
# The parts that add up to the global irradiance, as PVGIS, pvlib and CAMS name them.
_COMPONENTS = (
    ("gb i", "gd i", "gr i"),
    ("poa direct", "poa diffuse"),
    ("poa direct", "poa sky diffuse", "poa ground diffuse"),
    ("bhi", "dhi"),
)
_FAINT_PARTS = re.compile(r"^(gr i|poa ground diffuse)$")
# What a header may mean although its unit fits.
_ABOUT_A_READING = r"flags?|qc|quality|status|uncert\w*|std|stdev|sd|error|reliability"
_NOT_THE_READING = {
    "irradiance": re.compile(
        rf"\b({_ABOUT_A_READING}|dni|dhi|bhi|bni|dif|diff|diffuse?|direct|beam|reflect\w*|g[bdr] [ihn]|clear\w*"
        r"|clrsky|toa|etrn?|extra\w*|ir|infrared|lw|longwave|long wave|net|up|upwelling|outgoing|uv[ab]?|par"
        r"|dirh|terrestrial|no corr)\b"
    ),
    "power": re.compile(rf"\b({_ABOUT_A_READING}|consum\w*|reactive|apparent|rated|nominal)\b"),
}
# Other quantities, which only a fitting unit overrules.
_OTHER = re.compile(
    r"\b(temp\w*|t2m\w*|dew|humid\w*|rh\w{0,2}|wind\w*|w[sd]\d+m|pressure|[hk]?pa|mbar|precip\w*|rain\w*|snow"
    r"|cloud\w*|albedo|volt\w*|current|energy|lux|lx|illum\w*|ppfd|source|id|index|record|rows?|unnamed|zenith"
    r"|sza|azimuth|elevation|altitude|height|h sun|angle|deg\w*|declination|noon|time|hours?|duration|sunshine"
    r"|lat|latitude|lon|longitude|factor|efficiency|battery|soc|rssi|snr|dbm|dbw|[mu][va]|v)\b|^(int|[it]|i a)$"
)
_ENERGY = re.compile(r"\b([km]?wh\w*|kw hr|[km]?j|[km]?jc?m2)\b")


class ReadingUnit(NamedTuple):
    """The unit of a column of readings, by name and as a factor."""

    name: str
    scale: Floats | float
    """W/m2 or W for each unit of the file, for all rows or for each."""


def find_readings(columns: list[Column], measure: Measurand, wanted: str | None) -> list[Column]:
    """The column of the readings, or the columns that add up to them."""
    if wanted is not None:
        return [pick_column(columns, wanted, "value_column")]
    numeric = [column for column in columns if column.mostly_matches(NUMBER, GROUPED_NUMBER)]
    if not numeric:
        raise InputError(f"it has no column of numbers beside the time. Add one for the {measure}.")
    # An unnamed column beside named ones is a row number.
    fitting = [
        column
        for column in numeric
        if (column.name or not any(other.name for other in columns))
        and not column.name_matches(_NOT_THE_READING[measure])
        and (_unit_in(column.name, measure) or not _is_other(column, len(numeric) == 1, measure))
    ]
    # Energy may be a running sum, so it comes last.
    rates = [
        column for column in fitting if _unit_in(column.name, measure) or not column.name_matches(_ENERGY)
    ]
    overall = [column for column in fitting if measure == "irradiance" and column.name_matches(_GLOBAL)]
    named = [column for column in fitting if column.name_matches(_NAMES[measure])]
    if not overall and measure == "irradiance" and (parts := _components(numeric)):
        return parts
    found = (
        [column for column in overall if column in rates]
        or [column for column in rates if _unit_in(column.name, measure)]
        or overall
        or [column for column in named if column in rates]
        or named
        or [column for column in rates if not _unit_in(column.name, _OPPOSITE[measure])]
    )
    if not found:
        which = f"column {labels(numeric)} does not seem" if len(numeric) == 1 else ""
        which = which or f"none of the columns {labels(numeric)} seems"
        what = "global irradiance" if measure == "irradiance" else "harvested power"
        raise InputError(f"{numeric[0].place(0)}: {which} to be {what}. Set value_column to read one anyway.")
    if len(found) > 1:
        raise ambiguous_column(found, f"the {measure}", "value_column")
    return found


def _is_other(column: Column, is_alone: bool, measure: Measurand) -> bool:
    """Whether a column's header names some other quantity.

    A lone "power (dBm)" or "solar energy" passes, so that the message asks for its unit.
    """
    meanings = {found[0] for found in _OTHER.finditer(" ".join(column.words))}
    if is_alone and column.name_matches(_NAMES[measure]):
        meanings -= {"dbm", "dbw", "energy"} if _has_foreign_unit(column) else set()
    return bool(meanings) or bool(re.search(r"[(\[](A|°[CF]?|C|K|%|m/s)[)\]]", column.name))


def _components(columns: list[Column]) -> list[Column]:
    for names in _COMPONENTS:
        found = [
            [one for one in columns if re.match(rf"{name}( k?wh?\b|$)", " ".join(one.words))]
            for name in names
        ]
        if all(len(same) == 1 for same in found):
            return [same[0] for same in found]
    return []


def _has_foreign_unit(column: Column) -> bool:
    return bool(
        re.search(r"[(\[](?![hiHI][)\]]|(?i:ghi|poa)[)\]])|[/%°]", column.name)
        or _WATTS.search(column.name)
        or column.name_matches(_ENERGY)
        or column.name_matches(re.compile(r"\b(k?lux|lx|\w?mol\w*|[mu]?[va]|db[mw])\b"))
    )


def find_unit(
    column: Column,
    measure: Measurand,
    unit: str | None,
    summed_over_h: Floats | float | None,
    warnings: list[str],
) -> ReadingUnit:
    """The unit of a column of readings: that of the key `unit`, or else the header's. Raises InputError.

    A unit of energy counts only where the hours that each row sums over are known.
    """

    def read(text: str) -> ReadingUnit | None:
        if rate := _unit_in(text, measure):
            return rate
        if measure == "irradiance" and summed_over_h is not None and (energy := _RATE.search(text)):
            return ReadingUnit(f"{energy[0]} over each row's period", _watt_hours(energy) / summed_over_h)
        return None

    usual = '"W/m2", "kW/m2" or "mW/cm2"' if measure == "irradiance" else '"W", "mW" or "uW"'
    stated = read(column.name)
    if unit is not None:
        given = read(unit) if _WATTS.fullmatch(unit.strip()) or _RATE.fullmatch(unit.strip()) else None
        if given is None:
            raise InputError(f'unit "{unit}" is not a unit of {measure}. Use one such as {usual}.')
        if stated and not np.allclose(stated.scale, given.scale, atol=0):
            warnings.append(f'column {column.label} was read in "{unit}", as unit says, against its header.')
        return given
    if stated:
        return stated
    numbers = column.numbers()
    # Sunlight in kW/m2 and room light in W/m2 have the same numbers. NASA POWER may give MJ/m2 a day.
    faint = (
        0 < np.max(numbers[numbers < POSITIVE_CODES[0]], initial=0) < (50 if "allsky" in column.words else 2)
    )
    if measure == "power" or _has_foreign_unit(column) or (faint and not column.name_matches(_FAINT_PARTS)):
        raise column.fault(
            0, f"in column {column.label} has no known unit of {measure}. Set unit, such as {usual}."
        )
    if not column.name_matches(_PLAINLY_IRRADIANCE):
        warnings.append(
            f"column {column.label} was read as irradiance in W/m2. Set unit to confirm or change that."
        )
    return ReadingUnit("W/m2", 1)


def _watt_hours(energy: re.Match[str]) -> float:
    return _ENERGY_WH[re.sub("-|r", "", energy["energy"].lower())]


def _unit_in(text: str, measure: Measurand) -> ReadingUnit | None:
    """The unit of power or irradiance in a text, if any. MW is left unknown: in capitals it may well be milliwatts."""
    text = text.replace("\N{GREEK CAPITAL LETTER MU}", "u")
    if rate := _RATE.search(text):
        known = rate["per"] and measure == "irradiance" and not rate["energy"].startswith("m")
        if not known or _UNREAD_PREFIX.search(text[: rate.start()]):
            return None
        return ReadingUnit(rate[0], _watt_hours(rate) / (24 if rate["per"].lower().startswith("d") else 1))
    units = list(_WATTS.finditer(text))
    if len(units) != 1 or units[0]["prefix"] == "M" or bool(units[0]["area"]) != (measure == "irradiance"):
        return None
    if _UNREAD_PREFIX.search(text[: units[0].start()]):
        return None
    per_area = 1e4 if (units[0]["area"] or "").lower() == "cm" else 1
    return ReadingUnit(units[0][0], _PREFIXES[units[0]["prefix"]] * per_area)


def clean_readings(column: Column, scale: Floats | float, measure: Measurand, warnings: list[str]) -> Floats:
    """A column's readings in W/m2 or W, none negative, and NaN where there is none or a logger's code for none."""
    numbers = column.numbers()
    values = numbers * scale
    high = np.isin(numbers, POSITIVE_CODES)
    peak = np.max(values[~high & ~np.isnan(values)], initial=0)
    ceiling = _MAX_IRRADIANCE_W_M2 if measure == "irradiance" and np.min(scale) >= 1 else 3 * peak or np.inf
    values[np.isin(numbers, NEGATIVE_CODES) | (high & (values > ceiling))] = np.nan
    missing = np.isnan(values)
    if missing.all():
        raise InputError(f"every reading of {measure} is missing. Check the file and value_column.")
    floor = -_NIGHT_OFFSET_W_M2 if measure == "irradiance" and peak > _NIGHT_OFFSET_W_M2 else -0.05 * peak
    for wrong, problem in (
        (values < floor, "is too far below zero for a sensor's offset"),
        ((values > _MAX_IRRADIANCE_W_M2) & (measure == "irradiance"), "is more than the sun gives"),
    ):
        if wrong.any():
            row = int(np.argmax(wrong))
            raise InputError(
                f"{column.place(row)}: {numbers[row]:g} {problem}. Clear it, or check value_column and unit."
            )
    for rows, what in (
        (missing, "missing readings left out"),
        (values < 0, "negative readings clipped to zero"),
    ):
        if rows.any():
            warnings.append(f"{rows.sum()} {what}, the first at {column.place(int(np.argmax(rows)))}.")
    return np.maximum(values, 0) + 0.0
