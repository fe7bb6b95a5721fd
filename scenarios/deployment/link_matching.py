"""Finds the nodes that a table of measured links names, and says what in it cannot take effect."""

import collections
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Ints
from netsim.scenarios.deployment.roster import Roster
from netsim.scenarios.errors import KeyProblem, printable
from netsim.scenarios.fields.quantities import FREQUENCY
from netsim.scenarios.fields.section import show
from netsim.scenarios.readers.positions.link_tables import IdColumn, LinkTable
from netsim.scenarios.readers.tabular.cells import Remarks
from netsim.scenarios.schema.groups import DeviceGroup, NodeGroup
from netsim.scenarios.schema.settings import Settings

NO_NODE = -1
_KEY = "measured_links.file"


class MatchedLinks(NamedTuple):
    """A table of links, and the rows of their ends among all nodes before any is excluded, or else NO_NODE."""

    table: LinkTable
    devices: Ints
    access_points: Ints


def match_links(settings: Settings, roster: Roster, table: LinkTable, remarks: Remarks) -> MatchedLinks:
    """Match a table's ids with the scenario's nodes. Raises KeyProblem."""
    ends, warnings = [], list[str]()
    for (nodes, groups), end in zip(settings.node_tables, (table.devices, table.access_points), strict=True):
        ids = [id_ for name in groups for id_ in roster.ids(nodes, name)]
        ends.append(_rows(nodes, ids, table, end, warnings))
    known = (ends[0] != NO_NODE) & (ends[1] != NO_NODE)
    if not known.any():
        problem = f"none of its links joins two nodes of the scenario. {warnings[0]}"
        raise KeyProblem(_KEY, printable(f"{table.path.name}: {problem}"))
    warnings += _idle_columns(settings, table)
    remarks.warnings += [printable(f"{table.path.name}: {text}") for text in warnings]
    for (nodes, groups), rows in zip(settings.node_tables, ends, strict=True):
        for name, group in _measured_groups(roster, nodes, groups, rows[known]):
            if isinstance(group, DeviceGroup) and group.mobility:
                problem = (
                    f"{table.path.name} has links of this group, which hold only where they were measured"
                )
                raise KeyProblem(f"devices.{name}.mobility", f"{problem}. Remove it, or the group's rows.")
            if keys := group.gain_keys:
                remarks.notes.append(
                    f"{nodes}.{name}: a measured loss includes antennas and walls, so {' and '.join(keys)} "
                    "will change only the other links."
                )
    return MatchedLinks(table, *ends)


def _rows(nodes: str, ids: list[str], table: LinkTable, end: IdColumn, warnings: list[str]) -> Ints:
    """The row of the node at one end of each link."""

    def first_place(id_: str) -> str:
        return f"{show(id_)} on line {table.lines[np.argmax(end.numbers == end.ids.index(id_))]}"

    by_id, noun = {id_: row for row, id_ in enumerate(ids)}, nodes.replace("_", " ")
    if len(by_id) < len(ids):
        counts = collections.Counter(ids)
        for shared in (id_ for id_ in end.ids if counts[id_] > 1):
            problem = (
                f"{first_place(shared)} is the id of {counts[shared]} {noun}. Give each an id of its own."
            )
            raise KeyProblem(_KEY, printable(f"{table.path.name}: {problem}"))
    rows = np.array([by_id.get(id_, NO_NODE) for id_ in end.ids])[end.numbers]
    if strangers := [id_ for id_ in end.ids if id_ not in by_id]:
        alike = next((id_ for id_ in ids if id_.lower() == strangers[0].lower()), ids[0])
        warnings.append(
            f"{(rows == NO_NODE).sum():,} of {len(rows):,} links were left out, since none of the {noun} has "
            f"their id, such as {first_place(strangers[0])}. The scenario's ids are like {show(alike)}."
        )
    return np.asarray(rows)


def _measured_groups(
    roster: Roster, nodes: str, groups: Mapping[str, NodeGroup], rows: Ints
) -> Iterator[tuple[str, NodeGroup]]:
    """The groups in which a node that takes part has a measured link."""
    ends = np.cumsum([roster.sizes[nodes, name] for name in groups])
    measured = np.split(np.bincount(rows, minlength=ends[-1]) > 0, ends[:-1])
    for (name, group), members in zip(groups.items(), measured, strict=True):
        if (members & roster.kept(nodes, name)).any():
            yield name, group


def _idle_columns(settings: Settings, table: LinkTable) -> list[str]:
    """A warning if the table has columns that this network cannot use."""
    known_hz = settings.measurable_channels_hz
    if known_hz is None:
        given = {
            "spread_db": not np.isnan(table.spread_db).all(),
            "erasure_rate": table.erasure_rate.any() or table.channel_erasure_rates.any(),
            "the channels": table.channel_loss_db.any(),
            "measured_links.correlation": bool(
                settings.measured_links and settings.measured_links.correlation
            ),
        }
        idle = ", ".join(name for name, is_given in given.items() if is_given)
        return [f"{settings.network.kind} takes only loss_db, and leaves out {idle}."] * bool(idle)
    idle = ", ".join(FREQUENCY.write(hz) for hz in table.channels_hz.tolist() if hz not in known_hz)
    remedy = "Check the headers against network.channels."
    return [f"the network sends nothing on {idle:.200}, so those terms have no effect. {remedy}"] * bool(idle)
