"""Finds the temperature in a series, and its unit, and sets faulty readings aside."""

import re

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.tabular.cells import (
    NEGATIVE_CODES,
    POSITIVE_CODES,
    Column,
    Remarks,
    ambiguous_column,
    choice_note,
    labels,
    pick_column,
)

_SCALES = {"degC": (0.0, 1.0), "degF": (32.0, 5 / 9), "K": (273.15, 1.0)}
"""Each unit's reading at 0 degrees Celsius, and the size of its degree."""
_SPELLINGS = {
    "degC": re.compile(r"(deg(rees?)? ?|grad |o)?(c|celsius|centigrade)"),
    "degF": re.compile(r"(deg(rees?)? ?|o)?(f|fahrenheit)"),
    "K": re.compile(r"(deg(rees?)? ?)?(k|kelvins?)"),
}
_NAMES = re.compile(r"\b(\w*temp(?![ot])\w*|t2m\w*|t(a|air|amb|avg|mean|mp[cf]?)?|dry ?bulb\w*)\b")
# NASA POWER, PVGIS and pvlib give these in degrees Celsius. ERA5's t2m, in kelvins, is refused as too hot.
_AIR_IN_CELSIUS = re.compile(r"t2m|temp air")
_NOT_THE_READING = re.compile(
    r"dew|wet|feel|chill|apparent|\b(t|temp|t2m|air ?temp)?m([ií]n|[aá]x)(im\w*|t|temp\w*)?\b"
    r"|\b(t[dnx]|d2m|dwp\w*|frost|taupunkt\w*|hi|high\w*|low\w*|range|delta|diff\w*|anomal\w*|heat|index|set ?point"
    r"|target|limit|alarm|colou?r|sky|days|flags?|qc|quality|status|source|uncert\w*|std|stdev|sd|error|attributes"
    r"|count|raw|adc|id|humid\w*|rh)\b"
)
# A column with odd signs, or units in its cells, must not be passed over for another sensor's.
_NUMBER_OF_SORTS = re.compile(r"\W{0,2}\d[\d.,' eE+-]*\D{0,6}")
_SCALED = re.compile(r"\b(tenths?|hundredths?|milli\w*|centi|deci|0 0?1|1 100?|x ?100?)\b")
# A DS18B20 reads -127 when it is cut off.
_CODES = (*NEGATIVE_CODES, *POSITIVE_CODES, -127)
# EPW's code for none, and what a DS18B20 reads as it starts. Both could be real in a hot enclosure.
_HOT_CODES_C = (99.9, 85)
_POSSIBLE_C = (-90, 100)
_USUAL_C = (-60, 60)


def find_temperature(
    columns: list[Column], wanted: str | None, unit: str | None, service: str, remarks: Remarks
) -> tuple[Column, str]:
    """The column of the temperatures, and its unit: "degC", "degF" or "K". Raises InputError."""
    numeric = [column for column in columns if column.mostly_matches(_NUMBER_OF_SORTS)]
    thermal = [column for column in numeric if column.name_matches(_NAMES) or _units_in(column.name)]
    column = _choose(numeric, thermal) if wanted is None else pick_column(columns, wanted, "value_column")
    unit = _find_unit(column, unit, service, remarks.warnings)
    remarks.notes.append(f"{choice_note('temperature', column, thermal)}, in {unit}")
    return column, unit


def _choose(numeric: list[Column], thermal: list[Column]) -> Column:
    if not numeric:
        raise InputError("it has no column of numbers beside the time. Add one for the temperature.")
    unnamed = [column for column in numeric if column.words in ([], ["value"])]
    fitting = [column for column in thermal if not column.name_matches(_NOT_THE_READING)]
    air = [column for column in fitting if column.words[0] == "t2m" and len(column.words) <= 2]
    found = air or fitting or (unnamed if unnamed == numeric else [])
    if not found:
        raise InputError(
            f"{numeric[0].place(0)}: no column among {labels(thermal or numeric)} seems to be the temperature "
            "itself. Set value_column to read one anyway."
        )
    if len(found) > 1:
        raise ambiguous_column(found, "the temperature", "value_column")
    return found[0]


def _plain(text: str) -> str:
    """The text in lower case, with blanks for its punctuation and its degree signs."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("℃", " c").replace("℉", " f")
    return " ".join(re.findall(r"[a-z0-9]+", text.lower()))


def _units_in(header: str) -> list[str]:
    """The units of temperature that a header names. A bare letter counts only in brackets or as its last word."""
    marked = [_plain(text) for text in re.findall(r"(?<=[(\[])[^()\[\]]+|[°º˚] ?\w+|[℃℉]", header)]
    words = _plain(header).split()
    marked += [word for word in words if len(word) > 2] + re.findall(r"\bdeg\w* \w+", " ".join(words))
    # "Probe C" and "Temp F" may each be one of a row of sensors, which are then refused as ambiguous.
    if len(words) > 1 and _NAMES.search(" ".join(words)) and not re.search(r"[(\[°]|/.*/", header):
        marked.append(words[-1])
    marked += re.findall(r"^te?mp([cf])$", header.lower())
    return [unit for unit, spelling in _SPELLINGS.items() if any(map(spelling.fullmatch, marked))]


def _find_unit(column: Column, unit: str | None, service: str, warnings: list[str]) -> str:
    stated, usual = _units_in(column.name), '"degC", "degF" or "K"'
    if column.name_matches(_SCALED):
        raise column.fault(0, f"in column {column.label} is in parts of a degree. Convert it to degrees.")
    if unit is not None:
        given = next(
            (name for name, spelling in _SPELLINGS.items() if spelling.fullmatch(_plain(unit))), None
        )
        if given is None:
            raise InputError(f'unit "{unit}" is not a unit of temperature. Use {usual}.')
        if stated and given not in stated:
            warnings.append(f'column {column.label} was read in "{unit}", as unit says, against its header.')
        return given
    if len(stated) == 1:
        return stated[0]
    if not stated and (service == "NSRDB" or _AIR_IN_CELSIUS.fullmatch(" ".join(column.words))):
        return "degC"
    raise column.fault(
        0,
        f"in column {column.label} has no known unit of temperature. Put it in the header, or set unit to "
        f'{usual}, as in temperature_file = {{ file = "...", unit = "degC" }}.',
    )


def in_celsius(column: Column, unit: str, warnings: list[str]) -> Floats:
    """A column's readings in degrees Celsius, and NaN where there is none or a code for none. Raises InputError."""
    numbers = column.numbers()
    freezing, degree = _SCALES[unit]
    celsius = np.where(np.isin(numbers, _CODES), np.nan, np.round((numbers - freezing) * degree, 9))
    hot = np.isin(numbers, _HOT_CODES_C) & (unit == "degC")
    if not (celsius[~hot] > 75).any():
        celsius[hot] = np.nan
    missing = np.isnan(celsius)
    if missing.all():
        raise InputError("every reading of temperature is missing. Check the file and value_column.")
    column.refuse(
        (celsius < _POSSIBLE_C[0]) | (celsius > _POSSIBLE_C[1]),
        f"{unit} is no temperature for a battery. Clear it, or check value_column and unit.",
    )
    for rows, what in (
        (missing, "missing readings were bridged"),
        (celsius < _USUAL_C[0], f"readings are below {_USUAL_C[0]} degC, so check them and their unit"),
        (celsius > _USUAL_C[1], f"readings are above {_USUAL_C[1]} degC, so check them and their unit"),
    ):
        if rows.any():
            warnings.append(f"{rows.sum()} {what}; the first is at {column.place(int(np.argmax(rows)))}.")
    return celsius + 0.0
