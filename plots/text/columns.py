"""The title and the unit of any column of a table, as its name gives them."""

import re

from netsim.plots.text.wording import RECORDED, words

_UNITS = {
    "bps_hz": "bit/s/Hz",
    "bps": "bit/s",
    "bytes": "B",
    "db": "dB",
    "dbm": "dBm",
    "hz": "Hz",
    "j": "J",
    "m": "m",
    "s": "s",
    "w": "W",
}
_UNIT_AT_END = re.compile(f"_({'|'.join(_UNITS)})$")
_ACRONYM = re.compile(r"(?i)\b(sf|cpu|adr|prb|tx|b)(?=\d|\b)")


def title_and_unit(column: str) -> tuple[str, str]:
    """Return a column's name in words, and its unit or else "". The name of a user's own metric stays as it is."""
    if column.startswith(RECORDED):
        return column.removeprefix(RECORDED), ""
    unit = _UNIT_AT_END.search(column)
    title = _ACRONYM.sub(lambda word: word[0].upper(), words(_UNIT_AT_END.sub("", column)).lstrip())
    return title[:1].upper() + title[1:], _UNITS[unit[1]] if unit else ""


def column_heading(column: str) -> str:
    """Return a column's name in words with its unit, such as "Best margin (dB)"."""
    title, unit = title_and_unit(column)
    return f"{title} ({unit})" if unit else title
