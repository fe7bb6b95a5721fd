"""Reads tables that are laid out with blanks, and whose cells may hold blanks too or be empty."""

import re

from netsim.scenarios.readers.tabular.cells import NUMBER, Sheet
from netsim.scenarios.readers.tabular.rows import split
from netsim.scenarios.readers.tabular.timestamps import CLOCK_TIME, TIMESTAMP

_WIDE_GAP = re.compile(r"(?<=\S) {2,}(?=\S)")
_RULE = re.compile(r" *[-=]{2,}(?: +[-=]+)* *")
_SAMPLE_LINES = 300

_Gaps = list[tuple[int, int]]


def to_tab_separated(sheet: Sheet, line: int, *, is_header: bool) -> Sheet | None:
    """The table with tabs between its columns, or None if every blank may as well separate two.

    `line` is the header, or else the first row of data. The columns are those of a rule under the header, or
    are set apart by two blanks or more.
    """
    # Text copied from a web page keeps its layout by no-break spaces.
    plain = sheet.text.replace("\u00a0", " ")
    if sheet.delimiter or not any(mark in plain for mark in ("  ", "--", "==")):
        return None
    lines = plain.split("\n")
    top = line - 1 if is_header else _top(lines, line - 1)
    if top is None or lines[top].startswith("#") or "\t" in lines[top]:
        return None
    rule = next((text for text in lines[top + 1 : top + 3] if _RULE.fullmatch(text)), "")
    rows = [at for at in range(top, len(lines)) if _is_row(lines[at])]
    gaps = [gap.span() for gap in re.finditer(r"(?<=\S) +(?=\S)", rule)]
    ruled = bool(gaps)
    if not ruled:
        # A line with single blanks and two numbers is a row, and not a footer.
        if any(not _WIDE_GAP.search(lines[at]) and _count_values(lines[at]) > 1 for at in rows):
            return None
        rows = [at for at in rows if _WIDE_GAP.search(lines[at])]
        if len({len(_WIDE_GAP.findall(lines[at])) for at in rows}) > 1:
            gaps = _gutters([lines[at] for at in rows])
    table = {at: _cells(lines[at], gaps) for at in rows}
    # The names keep to the columns too. Only row numbers may lack one.
    heads = [table.get(at, []) for at in range(top, max(line - 1, top + 1)) if _is_row(lines[at])]
    if not heads or not all(heads[0][1:]) or any(len(cells) != len(heads[0]) for cells in heads):
        return None
    if top not in table or all(cells == split(lines[at], " ") for at, cells in table.items()):
        return None
    width = len(table[top])
    for at, cells in table.items():
        if width < 2 or (len(cells) != width and _count_values(lines[at]) > 1):
            return None
        if any(_is_several_cells(cell, ruled and at != top) for cell in cells):
            return None
    for at, cells in table.items():
        lines[at] = "\t".join(cells)
    return sheet._replace(text="\n".join(lines), delimiter="\t")


def _top(lines: list[str], first: int) -> int | None:
    """The index of the header's first line above the row `first`, or `first` if nothing is above. None if unclear."""
    above = [at for at in range(first) if lines[at].strip()]
    top, ruled = first, False
    for at in reversed(above):
        if _RULE.fullmatch(lines[at]):
            ruled = top == first
        elif (ruled and top == first) or (_WIDE_GAP.search(lines[at]) and at >= top - 2 and at >= first - 3):
            top = at
        else:
            break
    return None if top == first and above else top


def _is_row(text: str) -> bool:
    return bool(text.strip()) and not text.startswith("# ") and not _RULE.fullmatch(text)


def _count_values(text: str) -> int:
    return sum(any(form.fullmatch(word) for form in (NUMBER, TIMESTAMP, CLOCK_TIME)) for word in text.split())


def _is_several_cells(text: str, ruled: bool) -> bool:
    """Whether a supposed cell holds several, which shows that its line does not keep to the columns."""
    if " " not in text or TIMESTAMP.fullmatch(text):
        return False
    values = _count_values(text)
    return values == len(text.split()) or (bool(_WIDE_GAP.search(text)) and (values > 0 or not ruled))


def _gutters(lines: list[str]) -> _Gaps:
    """The stretches of two places or more that are blank in every line."""
    sample = lines[:: len(lines) // _SAMPLE_LINES + 1]
    inked = {at for text in sample for at, letter in enumerate(text) if letter != " "}
    outline = "".join("x" if at in inked else " " for at in range(max(inked) + 1))
    return [gap.span() for gap in _WIDE_GAP.finditer(outline)]


def _cells(text: str, gaps: _Gaps) -> list[str]:
    """Cut a line at the gaps between columns, or at two blanks or more if there are none or it runs across one."""
    cuts = [text.ljust(end).find(" ", start, end) for start, end in gaps]
    if not cuts or -1 in cuts:
        return _WIDE_GAP.split(text.strip())
    return [text[start:end].strip() for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
