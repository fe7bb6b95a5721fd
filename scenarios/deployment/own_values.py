"""What a position list says of each node beyond its place: its own values of the group's keys, and plain text."""

import functools
import json
import math
import re
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter, ValidationError

from netsim.models.arrays import Floats
from netsim.scenarios.errors import CONTROL, InputError, KeyProblem, naming_file, printable
from netsim.scenarios.fields.section import Section, explain
from netsim.scenarios.readers.positions.position_lists import PositionList
from netsim.scenarios.readers.positions.quantity_columns import is_headed, quantities
from netsim.scenarios.readers.tabular.cells import MISSING, Column, Remarks, labels, pick_column, unescape
from netsim.scenarios.schema.columns import AUTO, COLUMN_KEYS, headers_by_name
from netsim.scenarios.schema.groups import NodeGroup

_CHOICE = re.compile(r"(?:sf ?)?(\d{1,9})(?:[.,]0*)?", re.I)


class OwnValues(NamedTuple):
    """The columns of one group's list, with a value for each node before any is excluded."""

    values: dict[str, Floats]
    """By key, in the unit of its field. NaN is a blank cell, for which the group's key holds."""
    attributes: dict[str, list[str]]
    """By header, the text of the columns that mean nothing to a run."""


def read_own_values(section: str, group: NodeGroup, listed: PositionList, remarks: Remarks) -> OwnValues:
    """Read the columns that a group names, and warn of those that it seems to have forgotten. Raises KeyProblem."""
    values, used = {}, dict[str, Column]()
    for name, header in group.headers.items():
        try:
            holder = group.holder_of(name)
            with naming_file(listed.path, remarks.warnings):
                used[name] = _column(listed.columns, name, header)
                values[name] = _values(used[name], name, holder) * group.factor_of(name)
        except InputError as error:
            raise KeyProblem(f"{section}.columns.{name}", str(error)) from None
    if "payload" in values:
        values["payload"] = np.floor(values["payload"] + 0.5)
    if used:
        taken = "; ".join(f"{name} from {column.label}" for name, column in used.items())
        remarks.notes.append(printable(f"{listed.path.name}: {taken}."))
    others = [one for one in listed.others if all(one is not column for column in used.values())]
    remarks.warnings += [
        printable(f"{listed.path.name}: {text}") for text in _unused_warnings(section, group, others)
    ]
    attributes: dict[str, list[str]] = {}
    for column in others:
        name = printable(unescape(column.name))
        attributes[f"{name} ({column.position})" if name in attributes else name] = _as_written(column.cells)
    return OwnValues(values, attributes)


def joined(groups: list[tuple[slice, OwnValues | None]]) -> OwnValues:
    """The columns of all the groups of a table, given the rows of each. They are blank in a group that lacks them."""
    whole, count = OwnValues({}, {}), groups[-1][0].stop
    for rows, own in groups:
        for name, values in own.values.items() if own else ():
            if name not in whole.values:
                whole.values[name] = np.full(count, np.nan)
            whole.values[name][rows] = values
        for name, texts in own.attributes.items() if own else ():
            if name not in whole.attributes:
                whole.attributes[name] = [""] * count
            whole.attributes[name][rows] = texts
    return whole


def _as_written(cells: list[str]) -> list[str]:
    whole = "".join(cells)
    return [printable(unescape(cell)) for cell in cells] if "'" in whole or CONTROL.search(whole) else cells


def _usual(columns: list[Column], name: str) -> list[Column]:
    key = COLUMN_KEYS[name]
    return [column for column in columns if is_headed(column, (name, *key.other_headers), key.measure)]


def _column(columns: list[Column], name: str, header: str) -> Column:
    if header != name:
        return pick_column(columns, header, f"columns.{name}")
    found, remedy = _usual(columns, name), f'Name the column, like columns = {{ {name} = "its header" }}.'
    if len(found) > 1:
        found = [column for column in found if column.name == name] or found
    if len(found) > 1:
        raise InputError(f"{name} could be in any of the columns {labels(found)}. {remedy}")
    if not found:
        raise InputError(
            f'it has no column such as "{COLUMN_KEYS[name].field}", only {labels(columns)}. {remedy}'
        )
    return found[0]


@functools.cache
def _validator(section: type[Section], field: str) -> Callable[[Any], Any]:
    """What checks and converts the value of one key of a section."""
    info = section.model_fields[field]
    annotation: Any = Annotated[info.annotation, *info.metadata] if info.metadata else info.annotation
    return TypeAdapter(annotation).validate_python


def _values(column: Column, name: str, holder: Section) -> Floats:
    key = COLUMN_KEYS[name]
    validate, known = _validator(type(holder), key.field), dict[str, float]()
    given = quantities(column, key.measure) if key.measure else {cell: _choice(cell) for cell in column.cells}
    for cell in dict.fromkeys(column.cells):
        try:
            value = math.nan if given[cell] is None else validate(given[cell])
        except ValidationError as error:
            place = column.place(column.cells.index(cell))
            raise InputError(f"{place}, under {column.label}: {explain(error).problem}") from None
        known[cell] = AUTO if value == "auto" else value
    return np.array([known[cell] for cell in column.cells], float)


def _choice(cell: str) -> Any:
    found = _CHOICE.fullmatch(cell)
    return int(found[1]) if found else None if cell.lower() in MISSING else cell


def _unused_warnings(section: str, group: NodeGroup, others: list[Column]) -> list[str]:
    """Warnings of columns that bear the name of one of the group's keys, and that `columns` does not mention."""
    mentioned, warnings, usable = headers_by_name(group.columns), [], dict[str, Column]()
    for name, key in COLUMN_KEYS.items():
        if name in mentioned or not (found := _usual(others, name)):
            continue
        if name in group.column_names:
            usable[name] = found[0]
        elif key.field in type(group).model_fields:
            warnings.append(
                f"column {found[0].label} is not used, since all nodes of {section} share one {name}. "
                "Make a group for each value."
            )
    if usable:
        headers = mentioned | {name: name for name in usable}
        line = json.dumps(list(headers))
        looks = "look like settings, but are" if len(usable) > 1 else "looks like a setting, but is"
        if any(header != name for name, header in headers.items()):
            pairs = (f"{name} = {json.dumps(header, ensure_ascii=False)}" for name, header in headers.items())
            line = f"{{ {', '.join(pairs)} }}"
        warnings.append(
            f"{labels([*usable.values()])} {looks} not used. "
            f"To give each node its own value, write under [{section}]: columns = {line}"
        )
    return warnings
