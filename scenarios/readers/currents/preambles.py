"""Takes in what instruments write above their tables: the sample interval, and headers that are not one plain row."""

import re

from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.currents.units import unit_size
from netsim.scenarios.readers.tabular.cells import NUMBER, Sheet
from netsim.scenarios.readers.tabular.rows import split

_PREAMBLE_LINES = 60
_INTERVAL = re.compile(
    rf"""\bsampl(?:e|ing)[ _](?:interval|period)(?:\ ?[(\[](?P<before>\w+)[)\]])?[\s:=,;"]+
    (?P<number>{NUMBER.pattern})\ ?(?P<after>[^\W\d]*)""",
    re.I | re.X,
)
_OSCILLOSCOPE = re.compile(r'\bStart"? *([\t;|, ]) *"?Increment\b', re.I)
_JOULESCOPE = re.compile(r'"?#= header=(.*)', re.I)


def without_preamble(sheet: Sheet) -> tuple[Sheet, float | None]:
    """The table under one plain header, with every line in its place, and the seconds between samples if stated."""
    *top, rest = f"{sheet.text}\n".split("\n", _PREAMBLE_LINES)
    interval_s = None
    for at, line in enumerate(top):
        if stated := _INTERVAL.search(line):
            size_s = unit_size(stated["before"] or stated["after"] or "s", "s")
            interval_s = size_s and size_s * _number(stated["number"])
            top[at] = ""
        elif header := _JOULESCOPE.match(line):
            top = ["" if one.lstrip('"').startswith("#") else one for one in top]
            top[at] = header[1].replace('"', "")
        elif scope := _OSCILLOSCOPE.search(line):
            interval_s = _join_oscilloscope_header(top, at, scope[1])
    return sheet._replace(text="\n".join([*top, rest])), interval_s


def _join_oscilloscope_header(top: list[str], at: int, delimiter: str) -> float:
    """Join the channels' names with the units below them, and return the step that stands beside those."""
    below = next((row for row in range(at + 1, len(top)) if top[row].strip(f" {delimiter}")), at)
    names, units = split(top[at], delimiter), split(top[below], delimiter)
    step = next((place for place, name in enumerate(names) if name.lower() == "increment"), len(units))
    if step >= len(units) or not NUMBER.fullmatch(units[step]):
        raise InputError(f"line {below + 1} has no number under Increment. Export the trace again.")
    top[at] = delimiter.join(f"{name} ({unit})" for name, unit in zip(names[: step - 1], units, strict=False))
    top[below] = ""
    return _number(units[step])


def _number(text: str) -> float:
    return float(text.replace(",", "."))
