"""Checks nodes' own values against the rest of a scenario, and against the overrides that they would overrule."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.deployment.own_values import OwnValues
from netsim.scenarios.errors import KeyProblem, printable
from netsim.scenarios.fields.section import validated
from netsim.scenarios.readers.positions.position_lists import PositionList
from netsim.scenarios.schema.columns import AUTO, COLUMN_KEYS, OVERRULED_BY, headers_by_name
from netsim.scenarios.schema.groups import NodeGroup, PairedGroup
from netsim.scenarios.schema.settings import Settings

KeyPlace = tuple[str, str, str]
"""A table, a group, and a key that a column may overrule."""


def check_rows(
    settings: Settings, table: dict[str, Any], name: str, listed: PositionList, own: OwnValues
) -> None:
    """Check devices' own values together, as if they were their group's keys in `table`. Raises KeyProblem.

    Checks across keys are all limits, so only the rows that come nearest to one are tried.
    """
    group, theirs = settings.device_groups[name], settings.access_points_key
    table = {key: value for key, value in table.items() if key not in settings.tables_across_groups}
    if isinstance(settings.access_point_groups.get(name), PairedGroup):
        table = table | {theirs: {name: table[theirs][name]}}
    for row in _extreme_rows(group, own.values):
        given = {key: column[row].item() for key, column in own.values.items() if not np.isnan(column[row])}
        try:
            validated(
                type(settings), table | {"devices": {name: _with_values(table["devices"][name], given)}}
            )
        except KeyProblem as fault:
            where = f"{listed.path}: {listed.columns[0].place(row)}"
            problem = f"{where}: {fault.key.removeprefix(f'devices.{name}.')}: {fault.problem}"
            raise KeyProblem(f"devices.{name}.columns", printable(problem)) from None


def _extreme_rows(group: NodeGroup, values: Mapping[str, Floats]) -> list[int]:
    """For each choice, such as an SF, the rows with the least and the most of each value and difference of two."""
    filled = {name: np.nan_to_num(own, nan=group.number_of(name)) for name, own in values.items()}
    choices = [column for name, column in filled.items() if COLUMN_KEYS[name].measure is None]
    measured = [
        (key.measure, filled[name])
        for name, key in COLUMN_KEYS.items()
        if name in filled and key.traffic_models
    ]
    scores = [column for _, column in measured]
    scores += [a - b for (one, a), (other, b) in itertools.combinations(measured, 2) if one is other]
    if not choices and not scores:
        return []
    kinds = (
        np.unique(choices, axis=1, return_inverse=True)[1].ravel() if choices else np.zeros(len(scores[0]))
    )
    found = set()
    for rows in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
        found |= {rows[0], *(rows[pick(score[rows])] for score in scores for pick in (np.argmin, np.argmax))}
    return sorted(map(int, found))


def _with_values(group: dict[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """A group's table with some keys set."""
    first, *others = _sources(group) or [{}]
    group, first = dict(group), dict(first)
    for name, value in values.items():
        key = COLUMN_KEYS[name]
        text = key.measure.write(value) if key.measure else "auto" if value == AUTO else int(value)
        (first if key.traffic_models else group)[name] = text
    return group | ({"traffic": [first, *others] if others else first} if first else {})


def _sources(group: dict[str, Any]) -> list[dict[str, Any]]:
    traffic = group.get("traffic")
    return [one for one in (traffic if isinstance(traffic, list) else [traffic]) if isinstance(one, dict)]


def _is_of_traffic(key: str) -> bool:
    return bool(COLUMN_KEYS[OVERRULED_BY[key]].traffic_models)


def _listed_groups(table: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The groups that have a file, in a table that is not yet checked."""
    for nodes, groups in table.items():
        for name, group in groups.items() if isinstance(groups, dict) else ():
            if isinstance(group, dict) and "file" in group:
                yield nodes, name, group


class OverriddenKeys:
    """Follows what overrides do to the keys that columns may give, in a table that they change in place."""

    def __init__(self, table: dict[str, Any]) -> None:
        self._table = table
        self._before = self._values()
        self._named = {
            (nodes, name): headers_by_name(one.get("columns")) for nodes, name, one in _listed_groups(table)
        }

    def _values(self) -> dict[KeyPlace, Any]:
        return {
            (nodes, name, key): (next(iter(_sources(group)), {}) if _is_of_traffic(key) else group).get(key)
            for nodes, name, group in _listed_groups(self._table)
            for key in OVERRULED_BY
        }

    def changed(self, paths: list[list[str]]) -> set[KeyPlace]:
        """The keys that now have another value, or that overrides with these paths have set to the same one."""
        aimed = {
            (path[0], path[1], path[-1])
            for path in paths
            if path[2:-1] in ([], ["traffic"], ["traffic", "0"]) and len(path) > 2
        }
        # A change that comes with a factor for the column reaches every node.
        scaled = {(path[0], path[1], path[-1]) for path in paths if path[2:-1] == ["column_factors"]}
        return {
            place
            for place, value in self._values().items()
            if value is not None
            and place not in scaled
            and (place in aimed or value != self._before.get(place, value))
        }

    def mark_dropped_columns(self) -> None:
        """Set to false each name that has left a group's `columns`, so that its column draws no warning."""
        for nodes, name, group in _listed_groups(self._table):
            now = headers_by_name(group.get("columns"))
            dropped = {
                key: False
                for key in self._named.get((nodes, name), ())
                if key not in now and key in COLUMN_KEYS
            }
            if dropped and (now or group.get("columns") in (None, [], {})):
                group["columns"] = now | dropped


def overruled_warnings(overridden: Iterable[KeyPlace], own: Mapping[tuple[str, str], OwnValues]) -> list[str]:
    """A warning for each overridden key that no node takes, since all have their own value."""
    warnings = []
    for nodes, name, key in sorted(overridden):
        column = OVERRULED_BY[key]
        values = own[nodes, name].values.get(column) if (nodes, name) in own else None
        if values is not None and not np.isnan(values).any():
            dotted = f"{nodes}.{name}.{'traffic.' * _is_of_traffic(key)}{key}"
            warnings.append(
                f"{dotted}: the change has no effect, since the group's file gives every node its own {column}. "
                f"To make the key rule, add --set {nodes}.{name}.columns.{column}=false."
            )
    return warnings
