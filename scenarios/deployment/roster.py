"""Which nodes each group has, and which of them `exclude` leaves out. None of this depends on the seed."""

from collections.abc import Mapping

import numpy as np

from netsim.models.arrays import Bools
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.section import show
from netsim.scenarios.nodes import unknown_id
from netsim.scenarios.readers.positions.position_lists import PositionList
from netsim.scenarios.readers.tracks.track_files import TrackFile
from netsim.scenarios.schema.groups import PairedGroup
from netsim.scenarios.schema.settings import Settings


class Roster:
    """The sizes and ids of a scenario's groups before any node is excluded. A group goes by its table and name."""

    def __init__(
        self,
        settings: Settings,
        lists: Mapping[tuple[str, str], PositionList],
        tracks: Mapping[str, TrackFile],
    ) -> None:
        self._access_points_key = settings.access_points_key
        self._groups = {
            (table, name): group for table, groups in settings.node_tables for name, group in groups.items()
        }
        self._given = {key: listed.ids for key, listed in lists.items()}
        for name, found in tracks.items():
            group = self._groups["devices", name]
            if not group.has_positions and (group.count is None or group.count == len(found.names) > 1):
                self._given["devices", name] = found.names
        self.sizes: dict[tuple[str, str], int] = {}
        for key, group in self._groups.items():
            size = len(self._given.get(key, ())) or group.count or len(group.positions_m or ())
            # A group that is placed by `offset` has a node for each device.
            self.sizes[key] = size or self.sizes["devices", key[1]]

    def given_ids(self, table: str, name: str) -> list[str]:
        """The id that a file gives each node of a group, or empty text."""
        return self._given.get((table, name)) or [""] * self.sizes[table, name]

    def ids(self, table: str, name: str) -> list[str]:
        """The id of each node of a group."""
        return [given or f"{name}-{number}" for number, given in enumerate(self.given_ids(table, name))]

    def kept(self, table: str, name: str) -> Bools:
        """Which nodes of a group take part. A device and its paired receiver go together. Raises KeyProblem."""
        theirs = self._access_points_key, name
        if not isinstance(self._groups.get(theirs), PairedGroup):
            return ~self._named(table, name)
        devices, receivers = self._named("devices", name), self._named(*theirs)
        if len(devices) == len(receivers):
            return ~(devices | receivers)
        if devices.any() or receivers.any():
            counts = f"it holds {len(receivers)}, but devices.{name} holds {len(devices)}"
            raise KeyProblem(".".join(theirs), f"{counts}. Give each device one; exclude leaves out pairs.")
        return ~self._named(table, name)

    def emptied(self) -> list[tuple[str, str]]:
        """The groups of which no node takes part. Raises KeyProblem if that leaves no device, or no access point."""
        empty = [key for key in self._groups if not self.kept(*key).any()]
        for table in "devices", self._access_points_key:
            if all(key in empty for key in self._groups if key[0] == table):
                raise self.blame(empty, table, f"it leaves no {table.replace('_', ' ')}. Keep at least one.")
        return empty

    def blame(self, emptied: list[tuple[str, str]], table: str, problem: str) -> KeyProblem:
        """A fault at the `exclude` that has emptied a group, if possible one of a given table."""
        causes = [key for key in emptied if self._groups[key].exclude]
        cause = next((key for key in reversed(causes) if key[0] == table), causes[-1])
        return KeyProblem(f"{'.'.join(cause)}.exclude", problem)

    def _named(self, table: str, name: str) -> Bools:
        """Which nodes a group's own `exclude` names. An id names every node that bears it."""
        exclude = self._groups[table, name].exclude
        if not exclude:
            return np.zeros(self.sizes[table, name], bool)
        ids, wanted = self.ids(table, name), set(exclude)
        if unknown := wanted.difference(ids):
            raise KeyProblem(f"{table}.{name}.exclude", self._unknown(min(unknown, key=exclude.index), ids))
        return np.array([id_ in wanted for id_ in ids])

    def _unknown(self, id_: str, ids: list[str]) -> str:
        if owner := next((key for key in self._groups if id_ in self.ids(*key)), None):
            return f"{show(id_)} is a node of {'.'.join(owner)}. Exclude it there."
        if "," in id_ or id_.startswith("["):
            return f'the group has no node {show(id_)}. List ids in quotes, like ["a", "b"]; in a shell, quote it all.'
        return unknown_id(id_, ids)
