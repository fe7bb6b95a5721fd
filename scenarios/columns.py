"""Finds a table in text: its delimiter, its header if it has one, and its rows."""

import itertools
import re
import statistics
from collections.abc import Callable

from netsim.scenarios.errors import InputError, NoTable
from netsim.scenarios.rows import Lines, Row, split
from netsim.scenarios.stamps import CLOCK, STAMP
from netsim.scenarios.tables import GROUPED, MISSING, NUMBER, Column, Sheet, decimal_mark
from netsim.scenarios.text import narrow

_SAMPLE_ROWS = 300
_TITLE_LINES = 60
_LONGEST_NAME = 200
# What loggers write in rows of their own, between the names and the data.
_UNIT = re.compile(
    r"[(\[].*[)\]]|\D*[/%°].*|[kmuµμn]?(w|v|a|ah|wh|s)|sec|min|h|utc|ts|rn|avg|smp|deg ?c|c|lux|volts"
    r"|[kc]?m|ft|deg|degrees|-|",
    re.I,
)
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum(me|ma)?|average|mean|min(imum)?|max(imum)?|gesamt):?", re.I)


def read_columns(sheet: Sheet, notes: list[str]) -> list[Column]:
    """The table of measurements, which its numbers and times give away."""
    lines = Lines(sheet)
    top = [(number, narrow(line)) for number, line in lines.top(_SAMPLE_ROWS)]
    delimiter = _delimiter([line for _, line in top], lines.delimiters)
    rows = [Row(number, cells) for number, line in top if any(cells := split(line, delimiter))]
    width = statistics.mode(len(row.cells) for row in rows if _is_data(row.cells))
    start = next(at for at, row in enumerate(rows) if _is_data(row.cells) and len(row.cells) == width)
    # Faulty rows at either end are data, to be reported, and not a title or a footer.
    while start and _is_value(_first(rows[start - 1].cells)):
        start -= 1
    names = _names(rows[:start], width, delimiter) or [""] * width
    titles = [row.cells for row in rows[max(start - 3, 0) : start]]
    lines.check_size(rows[start].line, len(names))
    body = [
        row
        for row in lines.rows(rows[start].line, delimiter)
        if not row.cells[0].startswith("#") and row.cells not in titles
    ]
    _trim(body, lambda cells: not (_is_data(cells) or _is_value(_first(cells))), notes)
    if not body:
        raise NoTable("it holds only totals. Give a row for each reading.")
    return _columns(sheet, names, body, delimiter, width)


def columns_under(sheet: Sheet, is_header: Callable[[list[str]], bool], notes: list[str]) -> list[Column]:
    """The table below the first row that passes for its header. Empty if none does."""
    lines = Lines(sheet)
    headers = (
        (number, delimiter, names)
        for number, line in lines.top(_TITLE_LINES)
        for delimiter in lines.delimiters
        if is_header(names := [name[:_LONGEST_NAME] for name in split(narrow(line).lstrip("# "), delimiter)])
    )
    number, delimiter, names = next(headers, (0, "", []))
    if not names:
        return []
    lines.check_size(number, len(names))
    body = [row for row in lines.rows(number + 1, delimiter) if row.cells != names]
    body = [row for row in body if not _is_comment(row.cells, len(names))]
    if body and len(body[0].cells) <= len(names) and _are_units(body[0].cells):
        units = itertools.zip_longest(names, body.pop(0).cells, fillvalue="")
        names = [_with_unit(name, unit) for name, unit in units]
    least = max(2, len(names) // 2)
    _trim(body, lambda cells: sum(map(bool, cells)) < least and not any(map(_is_value, cells)), notes)
    return _columns(sheet, names, body, delimiter, len(names))


def columns_below(sheet: Sheet, line: int, delimiter: str, notes: list[str]) -> list[Column]:
    """A table without a header, which starts below a line."""
    lines = Lines(sheet)
    first = next((row for row in lines.rows(line + 1, delimiter) if _is_data(row.cells)), None)
    if first is None:
        return []
    lines.check_size(first.line, len(first.cells))
    body = list(lines.rows(first.line, delimiter))
    _trim(body, lambda cells: not _is_value(_first(cells)), notes)
    return _columns(sheet, [""] * len(first.cells), body, delimiter, len(first.cells))


def _is_comment(cells: list[str], width: int) -> bool:
    """#12 may be an id, but not with a blank after the sign, or before a decimal number."""
    return cells[0].startswith("#") and (len(cells) < width or bool(re.match(r"#(\s|#|-?\d+[.,])", cells[0])))


def _trim(body: list[Row], is_footer: Callable[[list[str]], bool], notes: list[str]) -> None:
    line = None
    while body and (is_footer(body[-1].cells) or _SUMMARY.fullmatch(_first(body[-1].cells))):
        line, cells = body.pop()
    if line is not None:
        notes.append(f'the text from line {line} on ("{_first(cells):.40}") is not data and was left out.')


def _columns(sheet: Sheet, names: list[str], body: list[Row], delimiter: str, width: int) -> list[Column]:
    for line, cells in body:
        if any(cells[len(names) :]):
            remedy = "Quote any value that holds the delimiter, such as a decimal comma."
            raise InputError(f"line {line} has {len(cells)} values for {len(names)} columns. {remedy}")
        # With more columns, there is no telling which one a short row lacks.
        if len(cells) < min(width, len(names)) and delimiter == " " and width > 2:
            raise InputError(f"line {line} has {len(cells)} values for {width} columns. Write NA for none.")
        cells += [""] * (len(names) - len(cells))
    sample = body[:: len(body) // _SAMPLE_ROWS + 1]
    marks = {decimal_mark(cell) for row in sample for cell in row.cells} - {""}
    # Where points group thousands, spreadsheets do not separate by commas.
    likely = marks.pop() if len(marks) == 1 else "." if delimiter == "," else ""
    numbers = [row.line for row in body]
    return [
        Column(
            name[:_LONGEST_NAME], at + 1, [row.cells[at] for row in body], numbers, likely, sheet.decimal_mark
        )
        for at, name in enumerate(names)
    ]


def _are_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell[:_LONGEST_NAME]) for cell in cells)


def _with_unit(name: str, unit: str) -> str:
    """A unit that the name already ends in is not added again."""
    bare = unit.strip("-()[]")
    return (
        name
        if re.search(rf"(^|[ _(\[/]){re.escape(bare)}[)\]]?$", name) or not bare
        else f"{name} {unit}".strip()
    )


def _first(cells: list[str]) -> str:
    return next(filter(None, cells), "")


def _is_value(cell: str) -> bool:
    return any(form.fullmatch(narrow(cell)) for form in (NUMBER, GROUPED, STAMP, CLOCK))


def _is_data(cells: list[str]) -> bool:
    values = sum(map(_is_value, cells[:100]))
    gaps = sum(cell.lower() in MISSING for cell in cells)
    return not cells[0].startswith("#") and (values > 1 or (values == 1 and 0 < gaps == len(cells) - 1))


def _delimiter(lines: list[str], choices: str) -> str:
    data = {
        delimiter: [cells for line in lines if _is_data(cells := split(line, delimiter))]
        for delimiter in choices
    }
    most = max(map(len, data.values()))
    if not any(sum(map(_is_value, cells[:100])) > 1 for rows in data.values() for cells in rows):
        raise NoTable(
            "no line near the top holds two numbers, or a time and a number. "
            "Give two columns, with any units in the header only."
        )
    fitting = [delimiter for delimiter, rows in data.items() if 2 * len(rows) > most]
    if fitting == [",", " "]:
        return max(fitting, key=lambda mark: statistics.mean(map(_is_value, data[mark][-1])))
    return fitting[0]


def _names(above: list[Row], width: int, delimiter: str) -> list[str]:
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
    while above and len(above[-1].cells) == len(names) and _are_units(names):
        if sum(map(bool, above[-1].cells)) < 2:
            break
        names = [_with_unit(name, unit) for name, unit in zip(above.pop().cells, names, strict=True)]
    if not any(names[1:]):
        return []
    if delimiter == " " and len(names) == width + 1 and names[1].lower().startswith("time"):
        names[:2] = [" ".join(names[:2])]
    if delimiter == " " and len(names) != width:
        if commented:
            return []
        raise InputError(f"line {line} has {len(names)} names for {width} columns. Separate them by commas.")
    return names
