"""Finds a table in text: its delimiter, its header if it has one, and its rows."""

import itertools
import re
import statistics
from collections.abc import Callable

from netsim.scenarios.errors import InputError, NoTable
from netsim.scenarios.fields.characters import narrow
from netsim.scenarios.readers.tabular.aligned import to_tab_separated
from netsim.scenarios.readers.tabular.cells import (
    GROUPED_NUMBER,
    MISSING,
    NUMBER,
    Column,
    Remarks,
    Sheet,
    decimal_mark,
)
from netsim.scenarios.readers.tabular.rows import Lines, Row, split
from netsim.scenarios.readers.tabular.timestamps import CLOCK_TIME, TIMESTAMP

_SAMPLE_ROWS = 300
_TITLE_LINES = 60
_LONGEST_NAME = 200
# What loggers write in rows of their own, between the names and the data.
_UNIT = re.compile(
    r"[(\[].*[)\]]|\D*[/%°].*|[kmuµμn]?(w|v|a|ah|wh|s)|sec|min|h|utc|ts|rn|avg|smp|deg ?c|c|lux|volts"
    r"|[kc]?m|ft|deg|degrees|-|",
    re.I,
)
_BLANKS_REMEDY = "If names or values hold blanks, put two blanks or a tab between all columns."
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum(me|ma)?|average|mean|min(imum)?|max(imum)?|gesamt):?", re.I)


def read_columns(sheet: Sheet, remarks: Remarks) -> list[Column]:
    """Read a table of measurements, found by its rows of numbers and times. Raises NoTable if there is none."""
    lines = Lines(sheet)
    top = [(number, narrow(line)) for number, line in lines.top(_SAMPLE_ROWS)]
    delimiter = _delimiter([line for _, line in top], lines.delimiters)
    rows = [Row(number, cells) for number, line in top if any(cells := split(line, delimiter))]
    width = statistics.mode(len(row.cells) for row in rows if _is_data(row.cells))
    if delimiter == " ":
        first = next(row.line for row in rows if _is_data(row.cells))
        if tabbed := to_tab_separated(sheet, first, is_header=False):
            return read_columns(tabbed, remarks)
    start = next(at for at, row in enumerate(rows) if _is_data(row.cells) and len(row.cells) == width)
    # Faulty rows at either end are data, to be reported, and not a title or a footer.
    while start and _is_value(_first(rows[start - 1].cells)):
        start -= 1
    numbered = bool(re.match(r'"\d+" ', lines.text(rows[start].line)))
    names = _header_names(rows[:start], width, delimiter, numbered) or [""] * width
    titles = [row.cells for row in rows[max(start - 3, 0) : start]]
    lines.check_size(rows[start].line, len(names))
    body = [
        row
        for row in lines.rows(rows[start].line, delimiter)
        if not row.cells[0].startswith("#") and row.cells not in titles
    ]
    _drop_footer(body, lambda cells: not (_is_data(cells) or _is_value(_first(cells))), remarks.warnings)
    if not body:
        raise NoTable("it holds only totals. Give a row for each reading.")
    names = _shifted_past_row_numbers(names, body, lines, remarks)
    return _columns(sheet, names, body, delimiter, width)


def columns_under_header(
    sheet: Sheet, is_header: Callable[[list[str]], bool], remarks: Remarks
) -> list[Column]:
    """Read the table below the first row that `is_header` accepts. It has no columns if no row is accepted."""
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
    tabbed = to_tab_separated(sheet, number, is_header=True) if delimiter == " " else None
    if tabbed and (columns := columns_under_header(tabbed, is_header, remarks)):
        return columns
    lines.check_size(number, len(names))
    body = [row for row in lines.rows(number + 1, delimiter) if row.cells != names]
    body = [row for row in body if not _is_comment(row.cells, len(names))]
    if body and len(body[0].cells) <= len(names) and _are_units(body[0].cells):
        units = itertools.zip_longest(names, body.pop(0).cells, fillvalue="")
        names = [_with_unit(name, unit) for name, unit in units]
    least = max(2, len(names) // 2)
    _drop_footer(
        body, lambda cells: sum(map(bool, cells)) < least and not any(map(_is_value, cells)), remarks.warnings
    )
    names = _shifted_past_row_numbers(names, body, lines, remarks)
    return _columns(sheet, names, body, delimiter, len(names))


def columns_below_line(sheet: Sheet, line: int, delimiter: str) -> list[Column]:
    """Read a table without a header, which starts at the first row of data below a given line."""
    lines = Lines(sheet)
    first = next((row for row in lines.rows(line + 1, delimiter) if _is_data(row.cells)), None)
    if first is None:
        return []
    lines.check_size(first.line, len(first.cells))
    body = list(lines.rows(first.line, delimiter))
    _drop_footer(body, lambda cells: not _is_value(_first(cells)), [])
    return _columns(sheet, [""] * len(first.cells), body, delimiter, len(first.cells))


def single_column(sheet: Sheet, remarks: Remarks) -> Column | None:
    """Read a table that has one number on each line, or return None if its lines hold more."""
    lines = Lines(sheet)
    top = [(number, line.strip(' \t,;"')) for number, line in lines.top(_SAMPLE_ROWS)]
    values = [at for at, (_, text) in enumerate(top) if NUMBER.fullmatch(text)]
    if not values or 2 * len(values) <= len(top) - values[0]:
        return None
    name = top[values[0] - 1][1].lstrip("# ") if values[0] else ""
    if name and any(_is_data(split(name, mark)) for mark in lines.delimiters):
        return None
    # 3,14 may be two cells, and only a header of one name says that it is not.
    if any("," in top[at][1] for at in values) and (not name or "," in name):
        return None
    first = top[values[0]][0]
    delimiter = next((mark for mark in ",;" if lines.text(first).rstrip().endswith(mark)), "\t")
    body = [row for row in lines.rows(first, delimiter) if not row.cells[0].startswith("#")]
    _drop_footer(body, lambda cells: not _is_value(_first(cells)), remarks.warnings)
    return _columns(sheet, [name], body, delimiter, 1)[0]


def later_columns(
    sheet: Sheet, lines_above: int, names: list[str], warnings: list[str] | None
) -> list[Column]:
    """Read a later block of a table whose delimiter and names are known.

    Only the last block, which alone is given `warnings`, may have a footer.
    """
    rows = Lines(sheet, lines_above).rows(1, sheet.delimiter)
    body = [row for row in rows if not row.cells[0].startswith("#") and row.cells != names]
    if warnings is not None:
        _drop_footer(body, lambda cells: not (_is_data(cells) or _is_value(_first(cells))), warnings)
    return _columns(sheet, names, body, sheet.delimiter, len(names))


def _is_comment(cells: list[str], width: int) -> bool:
    """Whether a row is a comment. #12 may be an id, but not with a blank after the sign, or before a decimal number."""
    return cells[0].startswith("#") and (len(cells) < width or bool(re.match(r"#(\s|#|-?\d+[.,])", cells[0])))


def _drop_footer(body: list[Row], is_footer: Callable[[list[str]], bool], warnings: list[str]) -> None:
    line = None
    while body and (is_footer(body[-1].cells) or _SUMMARY.fullmatch(_first(body[-1].cells))):
        line, cells = body.pop()
    if line is not None:
        warnings.append(f'the text from line {line} on ("{_first(cells):.40}") is not data and was left out.')


def _shifted_past_row_numbers(names: list[str], body: list[Row], lines: Lines, remarks: Remarks) -> list[str]:
    """The header, moved one place to the right if the rows start with numbers that it does not name, as R's do.

    A decimal comma also makes a row one value too long, so there must be a second sign.
    """
    named = names[: max((at + 1 for at, name in enumerate(names) if name), default=0)]
    if not (len(named) > 1 and named[0] and body):
        return names
    if not all(len(cells) > len(named) and cells[0].isdecimal() for _, cells in body):
        return names
    if len({row.cells[0] for row in body}) < len(body):
        return names
    line, cells = body[0]
    text, overhangs = lines.text(line).strip(), any(row.cells[len(named)] for row in body)
    quoted = (
        overhangs and text.startswith('"') and len(cells) > len(names) and text.count('"') < 2 * len(cells)
    )
    first, second = (re.search(r"(?i)date|time", name) for name in named[:2])
    dated = first and not second and (TIMESTAMP.fullmatch(cells[1]) or CLOCK_TIME.fullmatch(cells[1]))
    if not (quoted or dated):
        if overhangs and len(names) > len(named):
            remarks.warnings.append(
                f"column {len(named) + 1} has no header. If the first only numbers the rows, move the names right."
            )
        return names
    remarks.notes.append("the first column, which has no header, taken as row numbers")
    return ["", *named]


def _columns(sheet: Sheet, names: list[str], body: list[Row], delimiter: str, width: int) -> list[Column]:
    for line, cells in body:
        if any(cells[len(names) :]):
            remedy = "Quote any value that holds the delimiter, such as a decimal comma."
            if delimiter == " ":
                remedy = _BLANKS_REMEDY
            if all(len(row.cells) == len(names) + 1 for row in body):
                remedy += " If a column has no header, such as one of row numbers, give it one."
            raise InputError(f"line {line} has {len(cells)} values for {len(names)} columns. {remedy}")
        # With more columns, there is no telling which one a short row lacks.
        if len(cells) < min(width, len(names)) and delimiter == " " and width > 2:
            remedy = f"Write NA for none. {_BLANKS_REMEDY}"
            raise InputError(f"line {line} has {len(cells)} values for {width} columns. {remedy}")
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
    """A header joined with its unit, unless it already ends in that unit."""
    bare = unit.strip("-()[]")
    has_it = not bare or re.search(rf"(^|[ _(\[/]){re.escape(bare)}[)\]]?$", name)
    return name if has_it else f"{name} {unit}".strip()


def _first(cells: list[str]) -> str:
    return next(filter(None, cells), "")


def _is_value(cell: str) -> bool:
    return any(form.fullmatch(narrow(cell)) for form in (NUMBER, GROUPED_NUMBER, TIMESTAMP, CLOCK_TIME))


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


def _header_names(above: list[Row], width: int, delimiter: str, numbered: bool) -> list[str]:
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
    # R gives its quoted row numbers no name.
    if delimiter == " " and len(names) != width and not (len(names) == width - 1 and numbered):
        if commented:
            return []
        raise InputError(f"line {line} has {len(names)} names for {width} columns. Separate them by commas.")
    return names
