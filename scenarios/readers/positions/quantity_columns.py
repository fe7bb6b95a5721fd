"""Reads a column of quantities, whose unit stands in the header or in each cell."""

import dataclasses
import math
import re
from collections.abc import Sequence

from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.characters import narrow
from netsim.scenarios.fields.quantities import TIME, Measure
from netsim.scenarios.readers.tabular.cells import MISSING, Column

_NUMBER_AND_UNIT = re.compile(r"([-+.,\d][-+.,'\d\s]*(?:[eE][-+]?\d+)?)(.*)", re.S)
# A header's words have lost their case.
_IN_HEADERS = {"mw": "mW", "w": "W", "b": "B", "kb": "kB"}


def _unit(word: str, measure: Measure | None) -> str | None:
    unit = _IN_HEADERS.get(word, word)
    return unit if measure and measure.has_unit(unit) else None


def is_headed(column: Column, names: Sequence[str], measure: Measure | None) -> bool:
    """Whether a header is one of some names, with or without a unit, and however its words are joined."""
    words, wanted = column.words, {name.replace("_", "").replace(" ", "") for name in names}
    return "".join(words) in wanted or ("".join(words[:-1]) in wanted and bool(_unit(words[-1], measure)))


def quantities(column: Column, measure: Measure) -> dict[str, str | None]:
    """Each distinct cell as a scenario would give it, such as "10.0 min", or None if it is blank. Raises InputError.

    A bare number is in the header's unit, or else in the measure's own. A time must have a unit.
    """
    usual = _unit(column.words[-1], measure) if column.words else None
    if not usual and re.search(r"[(\[][^\W\d]+[)\]]$", column.name):
        raise InputError(
            f'the unit of {column.label} is not that of {measure.what}, as in "{measure.example}".'
        )
    usual = usual or (None if measure is TIME else measure.units[0])
    rows = dict(zip(reversed(column.cells), range(len(column.cells) - 1, -1, -1), strict=True))
    parts = {}
    for cell, row in sorted(rows.items(), key=lambda item: item[1]):
        if cell.lower() not in MISSING:
            found = _NUMBER_AND_UNIT.fullmatch(narrow(cell[:200]).removeprefix("'"))
            if not found:
                raise column.fault(
                    row, f'is not {measure.what}. Write it like "{measure.example}", or clear it.'
                )
            if not (unit := found[2].strip() or usual):
                remedy = "End the header in one, such as _s or (min), or give it in each cell."
                raise column.fault(row, f"under {column.label} needs a unit. {remedy}")
            parts[cell] = found[1].strip(), unit, column.lines[row]
    bare = dataclasses.replace(
        column, cells=[part[0] for part in parts.values()], lines=[part[2] for part in parts.values()]
    )
    numbers = (bare.in_decimals() if measure.units[0].startswith("dB") else bare).numbers().tolist()
    return dict.fromkeys(rows) | {
        cell: None if math.isnan(number) else f"{number:.15g} {unit}"
        for (cell, (_, unit, _)), number in zip(parts.items(), numbers, strict=True)
    }
