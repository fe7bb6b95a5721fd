"""Finds a table of measurements in text: its delimiter, its header if it has one, and its rows."""

import re
import statistics
from typing import NamedTuple

from netsim.scenarios.errors import InputError
from netsim.scenarios.stamps import CLOCK, DATE, STAMP
from netsim.scenarios.tables import GROUPED, MISSING, NUMBER, Column, decimal_mark, split, too_wide

MAX_LINES = 5_000_000
_SAMPLE_ROWS = 300
# What loggers write in rows of their own, between the names and the data.
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%°].*|[kmuµμn]?(w|v|a|ah|wh|s)|sec|min|h|utc|ts|rn|avg|smp|deg ?c|c|lux|volts|-|", re.I
)


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_columns(text: str, notes: list[str]) -> list[Column]:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has over {MAX_LINES:,} lines. Average it over longer steps.")
    lines = text.replace("\N{MINUS SIGN}", "-").split("\n")
    filled = [(number, line) for number, line in enumerate(lines, start=1) if line.strip(' \t,;|"')]
    delimiter = _delimiter([line for _, line in filled[:_SAMPLE_ROWS]])
    rows = [_Row(number, _cells(line, delimiter)) for number, line in filled]
    rows = [row for row in rows if any(row.cells)]
    width = statistics.mode(len(row.cells) for row in rows[:_SAMPLE_ROWS] if _is_data(row.cells))
    start = next(at for at, row in enumerate(rows) if _is_data(row.cells) and len(row.cells) == width)
    # Faulty rows at either end are data, to be reported, and not a title or a footer.
    while start and _is_value(rows[start - 1].cells[0]):
        start -= 1
    end = len(rows)
    while not (_is_data(rows[end - 1].cells) or _is_value(rows[end - 1].cells[0])):
        end -= 1
    if footer := [row for row in rows[end:] if not row.cells[0].startswith("#")]:
        notes.append(f"the text from line {footer[0].line} on is not data and was left out.")
    names = _names(rows[:start], width, delimiter) or [""] * width
    titles = [row.cells for row in rows[max(start - 3, 0) : start]]
    body = [row for row in rows[start:end] if not row.cells[0].startswith("#") and row.cells not in titles]
    for line, cells in body:
        if any(cells[len(names) :]):
            raise too_wide(line, len(cells), len(names))
        # With more columns, there is no telling which one a short row lacks.
        if len(cells) < min(width, len(names)) and delimiter == " " and width > 2:
            raise InputError(f"line {line} has {len(cells)} values for {width} columns. Write NA for none.")
        cells += [""] * (len(names) - len(cells))
    marks = {decimal_mark(cell) for row in body[:: len(body) // _SAMPLE_ROWS + 1] for cell in row.cells} - {
        ""
    }
    mark = marks.pop() if len(marks) == 1 else "." if delimiter == "," else ""
    numbers = [row.line for row in body]
    return [
        Column(name, at + 1, [row.cells[at] for row in body], numbers, mark) for at, name in enumerate(names)
    ]


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    cells = next(split(line, delimiter)) if '"' in line else line.split(delimiter)
    if delimiter != " ":
        return [cell.strip() for cell in cells]
    joined: list[str] = []
    for cell in cells:
        belongs = cell.startswith(("(", "[")) or cell.upper() in ("AM", "PM", "UTC")
        if joined and (belongs or joined[-1] == "#"):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    if len(joined) > 1 and DATE.fullmatch(joined[0]) and CLOCK.fullmatch(joined[1]):
        joined[:2] = [" ".join(joined[:2])]
    return joined


def _is_value(cell: str) -> bool:
    return any(form.fullmatch(cell) for form in (NUMBER, GROUPED, STAMP, CLOCK))


def _is_data(cells: list[str]) -> bool:
    values = sum(map(_is_value, cells))
    gaps = sum(cell.lower() in MISSING for cell in cells)
    return not cells[0].startswith("#") and (values > 1 or (values == 1 and 0 < gaps == len(cells) - 1))


def _delimiter(lines: list[str]) -> str:
    """Commas and blanks also occur inside values, so they come last."""
    data = {
        delimiter: [cells for line in lines if _is_data(cells := _cells(line, delimiter))]
        for delimiter in "\t;|, "
    }
    most = max(map(len, data.values()))
    if not most:
        raise InputError("no line near the top holds two numbers, or a time and a number. Give two columns.")
    fitting = [delimiter for delimiter, rows in data.items() if 2 * len(rows) > most]
    if fitting == [",", " "]:
        return max(fitting, key=lambda mark: statistics.mean(map(_is_value, data[mark][-1])))
    return fitting[0]


def _names(above: list[_Row], width: int, delimiter: str) -> list[str]:
    """The header, joined with any rows of units below it. Empty if there is none."""
    above = [row for row in above if any(cell.strip("-=_#") for cell in row.cells)]
    # A comment may stand between the header and the data, or be the header.
    plain = [row for row in above if not row.cells[0].startswith("#")]
    if plain and sum(map(bool, plain[-1].cells)) > 1 and len(plain[-1].cells) == width:
        above = plain
    if not above:
        return []
    line, names = above.pop()
    commented = names[0].startswith("#")
    names = [names[0].lstrip("# "), *names[1:]]
    while above and len(above[-1].cells) == len(names) and all(map(_UNIT.fullmatch, names)):
        if sum(map(bool, above[-1].cells)) < 2:
            break
        names = [f"{name} {unit}".strip() for name, unit in zip(above.pop().cells, names, strict=True)]
    if not any(names[1:]):
        return []
    if delimiter == " " and len(names) == width + 1 and names[1].lower().startswith("time"):
        names[:2] = [" ".join(names[:2])]
    if delimiter == " " and len(names) != width:
        if commented:
            return []
        raise InputError(f"line {line} has {len(names)} names for {width} columns. Separate them by commas.")
    return names
