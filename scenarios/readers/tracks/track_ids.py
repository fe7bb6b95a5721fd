"""Finds the column of a table that says to which track each point belongs."""

import collections
import dataclasses
import re

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.errors import InputError, printable
from netsim.scenarios.readers.positions.node_ids import id_columns
from netsim.scenarios.readers.tabular.cells import Column, Remarks, choice_note, labels, pick_column, unescape

_OF_A_MOVER = re.compile(
    r"^(ids )?(end )?(device|dev|node|sensor|tracker|tag|asset|vehicle|car|bus|truck|bike|animal|individual|person"
    r"|track|trajectory|trip|ride|route)( ?(local )?(id|identifier|fid|eui|name|no|number))?$|^(imei|mmsi)$"
)
_OF_NO_MOVER = re.compile(r"\b(gateway|gw|cell|seg|segment|point|event|message|packet|stop)(id|eui)?\b")
_COURSE = re.compile(r"\d{1,3}[.,]\d+")
"""Receivers also call the course over the ground, in degrees, their track."""
_REMEDY = 'Set id_column to the column of the devices, or to "" if all rows are one track.'


def read_track_ids(
    columns: list[Column], wanted: str | None, remarks: Remarks
) -> tuple[Column, list[str]] | None:
    """The column that names the tracks, with each row's name, or None if all rows are one track."""
    if wanted == "":
        return None
    fitting = (
        _fitting(columns) if wanted is None else [_spelt_alike(pick_column(columns, wanted, "id_column"))]
    )
    if not fitting:
        remarks.notes.append("no ids")
        return None
    column = fitting[0]
    if any(not np.array_equal(numbered(other.cells), numbered(column.cells)) for other in fitting[1:]):
        raise InputError(f"the columns {labels(fitting)} divide the rows into different tracks. {_REMEDY}")
    if "" in column.cells:
        place = column.place(column.cells.index(""))
        raise InputError(f"{place}: the point has no id in {column.label}. Give one in every row. {_REMEDY}")
    if any(re.fullmatch(r"\d[.,]\d+E\+\d\d", name) for name in set(column.cells)):
        raise InputError(f"a spreadsheet has rounded ids in {column.label} to numbers. Export them as text.")
    remarks.notes.append(choice_note("ids", column, fitting))
    return column, _names(column, remarks.warnings)


def _spelt_alike(column: Column) -> Column:
    """The column with cells that differ only in their blanks all spelt as the first, so that no track splits."""
    firsts: dict[str, str] = {}
    alike = {cell: firsts.setdefault(" ".join(cell.split()), cell) for cell in dict.fromkeys(column.cells)}
    return dataclasses.replace(column, cells=[alike[cell] for cell in column.cells])


def _names(column: Column, warnings: list[str]) -> list[str]:
    """Each row's id, with a warning for one that looks like a slip."""
    names = {cell: printable(unescape(cell)) for cell in set(column.cells)}
    ids = [names[cell] for cell in column.cells]
    counts, by_case = collections.Counter(ids), dict[str, str]()
    if twins := [name for name in counts if by_case.setdefault(name.casefold(), name) != name]:
        first = by_case[twins[0].casefold()]
        warnings.append(
            f'the ids "{first:.40}" and "{twins[0]:.40}" differ only in case, but are two devices.'
        )
    elif lone := [name for name, count in counts.items() if count == 1]:
        warnings.append(
            f'{len(lone)} ids, such as "{lone[0]:.40}", have only one point. Check their spelling.'
        )
    return ids


def numbered(cells: list[str]) -> Ints:
    """A number for each cell, which counts the different cells from 0 in order of first appearance."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(cell, len(numbers)) for cell in cells], np.int64)


def _fitting(columns: list[Column]) -> list[Column]:
    """The columns that may name the tracks. A mere id or name may instead label each point."""
    columns = [one for one in columns if not (one.words == ["track"] and one.mostly_matches(_COURSE))]
    fitting = [_spelt_alike(one) for one in columns if one.name_matches(_OF_A_MOVER) and one.is_filled]
    certain = bool(fitting)
    for column in map(_spelt_alike, id_columns(columns)):
        given = [cell for cell in column.cells if cell]
        if column in fitting or column.name_matches(_OF_NO_MOVER) or len(set(given)) == len(given):
            continue
        if 2 * len(set(given)) <= len(given):
            fitting.append(column)
        elif not certain:
            raise InputError(f"column {column.label} may name the points or the tracks. {_REMEDY}")
    return fitting


def interleaving_warnings(columns: list[Column], points: Floats) -> list[str]:
    """A warning if one track's points, in order, jump to and fro between the values of some column."""

    def steps(rows: Ints | slice) -> Floats:
        return np.asarray(np.linalg.norm(np.diff(points[rows], axis=0), axis=1))

    for column in columns:
        owners = numbered(column.cells)
        if 2 * (owners.max() + 1) <= len(owners) and np.count_nonzero(np.diff(owners)) > len(owners) / 4:
            order = np.argsort(owners, kind="stable")
            if 3 * steps(order)[np.diff(owners[order]) == 0].mean() < steps(slice(None)).mean():
                return [
                    f"the track jumps to and fro as {column.label} changes, as if of several devices. {_REMEDY}"
                ]
    return []
