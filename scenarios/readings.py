"""Finds the irradiance or power in a series, and its unit, and sets faulty readings aside."""

import re
from typing import Literal

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.tables import GROUPED, NEGATIVE_CODES, NUMBER, POSITIVE_CODES, Column, pick, undecided

Measure = Literal["irradiance", "power"]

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
_GLOBAL = re.compile(r"\b(ghi|global\w*|g h|g i)\b")
_NAMES = {
    "irradiance": re.compile(r"\b(irr\w*|solar|radiation|poa|sun|g)\b"),
    "power": re.compile(r"\b(power|pwr|p|harvest\w*)\b"),
}
_OTHER = re.compile(
    r"\b(temp\w*|humid\w*|rh|wind\w*|pressure|volt\w*|current|energy|lux|lx|illum\w*|ppfd|par|uv|dni|dhi"
    r"|diffuse|direct|beam|clear\w*|flag|qc|quality|status|source|uncert\w*|id|index|record|unnamed|zenith"
    r"|azimuth|elevation|angle|[km]?wh\w*|[km]?j|jc?m2|dbm|dbw|[mu]?[va])\b"
)


def find_readings(columns: list[Column], measure: Measure, wanted: str | None) -> Column:
    if wanted is not None:
        return pick(columns, wanted, "value_column")
    numeric = [column for column in columns if column.mostly(NUMBER, GROUPED)]
    if not numeric:
        raise InputError(f"it has no column of numbers beside the time. Add one for the {measure}.")
    fitting = [column for column in numeric if not column.says(_OTHER)]
    overall = [column for column in numeric if measure == "irradiance" and column.says(_GLOBAL)]
    named = [column for column in numeric if column in overall or column.says(_NAMES[measure])]
    found = (
        [column for column in fitting if column in overall]
        or [column for column in fitting if _scale(column.name, measure)]
        or [column for column in fitting if column in named]
        or (named if len(numeric) == 1 else [])
        # An unnamed column beside named ones is a row number.
        or [column for column in fitting if column.name or not any(other.name for other in columns)]
    )
    if not found and len(numeric) == 1:
        label = numeric[0].label
        raise numeric[0].fault(
            0, f"in column {label} does not seem to be {measure}. If it is, set value_column."
        )
    if len(found) != 1:
        raise undecided(found or numeric, f"the {measure}", "value_column")
    return found[0]


def unit_scale(column: Column, measure: Measure, unit: str | None, notes: list[str]) -> float:
    """W/m2 or W for each unit of the file."""
    usual = '"W/m2", "kW/m2" or "mW/cm2"' if measure == "irradiance" else '"W", "mW" or "uW"'
    stated = _scale(column.name, measure)
    if unit is not None:
        scale = _scale(unit, measure) if _WATTS.fullmatch(unit.strip()) else None
        if scale is None:
            raise InputError(f'unit "{unit}" is not a unit of {measure}. Use one such as {usual}.')
        if stated and not np.isclose(stated, scale, atol=0):
            notes.append(f'column {column.label} was read in "{unit}", as unit says, against its header.')
        return scale
    if stated:
        return stated
    words = " ".join(column.words)
    foreign = re.search(r"[(\[](?![hiHI][)\]])|[/%°]", column.name) or _WATTS.search(column.name)
    foreign = foreign or re.search(r"\b([km]?wh\w*|[km]?j|[km]?jc?m2|k?lux|lx|\w?mol\w*|[mu]?[va])\b", words)
    numbers = column.numbers()
    # Sunlight in kW/m2 and room light in W/m2 have the same numbers.
    faint = 0 < np.max(numbers[numbers < POSITIVE_CODES[0]], initial=0) < 2
    if measure == "power" or foreign or faint:
        raise column.fault(
            0, f"in column {column.label} has no known unit of {measure}. Set unit, such as {usual}."
        )
    if not (_GLOBAL.search(words) or _NAMES[measure].search(words)):
        notes.append(
            f"column {column.label} was read as irradiance in W/m2. Set unit to confirm or change that."
        )
    return 1


def _scale(text: str, measure: Measure) -> float | None:
    """MW is left unknown: in a header in capitals it may well be milliwatts."""
    text = text.replace("\N{GREEK CAPITAL LETTER MU}", "u")
    units = list(_WATTS.finditer(text))
    if len(units) != 1 or units[0]["prefix"] == "M" or bool(units[0]["area"]) != (measure == "irradiance"):
        return None
    if _UNREAD_PREFIX.search(text[: units[0].start()]):
        return None
    return _PREFIXES[units[0]["prefix"]] * (1e4 if (units[0]["area"] or "").lower() == "cm" else 1)


def clean(numbers: Floats, lines: list[int], scale: float, measure: Measure, notes: list[str]) -> Floats:
    """Readings in W/m2 or W, none negative, and NaN where there is none."""
    values = numbers * scale
    high = np.isin(numbers, POSITIVE_CODES)
    peak = np.max(values[~high & ~np.isnan(values)], initial=0)
    ceiling = _MAX_IRRADIANCE_W_M2 if measure == "irradiance" and scale >= 1 else 3 * peak or np.inf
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
                f"line {lines[row]}: {numbers[row]:g} {problem}. Clear it, or check value_column and unit."
            )
    for rows, what in (
        (missing, "missing readings left out"),
        (values < 0, "negative readings clipped to zero"),
    ):
        if rows.any():
            notes.append(f"{rows.sum()} {what}, the first at line {lines[int(np.argmax(rows))]}.")
    return np.maximum(values, 0) + 0.0
