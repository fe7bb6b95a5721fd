"""Where every node of a scenario stands, in metres, and the mean loss between devices and access points."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.channel.geography import project
from netsim.models.channel.link_gain import Antennas, ground_distance_m, link_gain_db
from netsim.models.channel.mobility import Mover, RandomWaypoint
from netsim.models.randomness import folds, normals, stream_key, uniforms
from netsim.scenarios.deployment.draw_numbers import draw_numbers
from netsim.scenarios.deployment.extrapolation import extrapolation_warnings
from netsim.scenarios.deployment.link_matching import MatchedLinks
from netsim.scenarios.deployment.measured_links import MeasuredLinks
from netsim.scenarios.deployment.origin import median_origin
from netsim.scenarios.deployment.outliers import STRAY_M, in_main_cluster
from netsim.scenarios.deployment.own_values import OwnValues, joined
from netsim.scenarios.deployment.roster import Roster
from netsim.scenarios.deployment.shadowing import Shadowing
from netsim.scenarios.deployment.tracked_groups import TrackedGroup, match_tracks
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.nodes import Nodes
from netsim.scenarios.readers.positions.position_lists import PositionList
from netsim.scenarios.readers.tabular.cells import Remarks
from netsim.scenarios.readers.tracks.track_files import TrackFile
from netsim.scenarios.schema.groups import DeviceGroup, NodeGroup, PairedGroup
from netsim.scenarios.schema.harvester import Rf
from netsim.scenarios.schema.mobility import Waypoints
from netsim.scenarios.schema.placement import place
from netsim.scenarios.schema.settings import Settings

_PAIRS_AT_ONCE = 500_000


class Layout:
    """Places a scenario's devices and access points, and gives the gain of the links between them.

    Positions are in metres east and north of the origin. Those that look wrong are reported in `warnings`.
    Excluded nodes are placed like the others and then dropped, so that leaving one out moves no other.
    """

    def __init__(
        self,
        settings: Settings,
        lists: Mapping[tuple[str, str], PositionList],
        tracks: Mapping[str, TrackFile],
        own_values: Mapping[tuple[str, str], OwnValues],
        links: MatchedLinks | None,
    ) -> None:
        self._settings = settings
        self._lists, self._tracks, self._own_values = lists, tracks, own_values
        self._roster = Roster(settings, lists, tracks)
        self._tracked: dict[str, TrackedGroup] = {}
        self.warnings: list[str] = []
        given = settings.origin
        self.origin = (
            (given.longitude, given.latitude)
            if given
            else median_origin(lists, tracks, settings.access_points_key)
        )
        """Longitude and latitude of (0, 0), if it is given or any position is geographic."""
        devices = self._nodes("devices", settings.device_groups, None)
        access_points = self._nodes(settings.access_points_key, settings.access_point_groups, devices)
        self.devices, self.access_points = self._kept(devices), self._kept(access_points)
        keys = settings.measured_links
        self.measured_links = (
            MeasuredLinks(keys, links, self.devices, self.access_points) if keys and links else None
        )
        for name in self.devices.spans:
            if name in self._tracked:
                self.warnings += self._tracked[name].warnings(
                    self.devices.numbers_in(name), settings.duration_s
                )
        self._warn_of_strays()
        self._warn_of_extrapolation()
        self._shadow_keys = self.devices.keys("shadowing")
        self._shadowing = Shadowing(settings.propagation, self.access_points, "shadowing")
        self.path_loss_db = settings.propagation.among_nodes(settings.frequency_hz, self.origin)
        """The loss between any nodes under the scenario's model, without shadowing."""

    def _nodes(self, table: str, groups: Mapping[str, NodeGroup], devices: Nodes | None) -> Nodes:
        """All nodes of a table, excluded ones too. Paired groups are placed about `devices`."""
        seed = self._settings.seed
        spans: dict[str, slice] = {}
        ids: list[str] = []
        numbers, positions_m, heights_m = [], [], []
        for name, group in groups.items():
            listed, key = self._lists.get((table, name)), self._placement_key(table, name)
            own_ids, by_id = (
                self._roster.ids(table, name),
                draw_numbers(name, self._roster.given_ids(table, name)),
            )
            count = len(own_ids)
            if listed is not None:
                xy_m = self.project(listed.coordinates) if listed.geographic else listed.coordinates
            elif group.placement is not None:
                try:
                    xy_m = place(group.placement, count, key)
                except KeyProblem as fault:
                    raise fault.below(f"{table}.{name}") from None
            elif devices is not None and isinstance(group, PairedGroup) and group.offset is not None:
                # A receiver has no id of its own, so it draws under its device's.
                rows = devices.spans[name]
                by_id = devices.draw_numbers[rows]
                offsets_m = group.offset.draw(_keys(key, by_id), key) + group.offset.centre_m
                xy_m = devices.positions_m[rows] + offsets_m
            else:
                xy_m = np.array(group.positions_m or [], dtype=float).reshape(-1, 2)
            if group.track:
                self._tracked[name] = self._tracked_group(name, own_ids, xy_m)
                xy_m = self._tracked[name].mover().positions_m(0.0)
            numbers.append(by_id)
            spans[name] = slice(len(ids), len(ids) + count)
            ids += own_ids
            positions_m.append(xy_m)
            heights_m.append(
                np.nan_to_num(listed.heights_m if listed else np.full(count, np.nan), nan=group.height_m)
            )
        parts: tuple[list[Any], ...] = numbers, positions_m, heights_m, [np.zeros(len(ids))]
        own = joined([(rows, self._own_values.get((table, name))) for name, rows in spans.items()])
        nodes = Nodes(
            table,
            seed,
            self._settings.duration_s,
            spans,
            ids,
            *map(np.concatenate, parts),
            origin=self.origin,
            own_values=own.values,
            attributes=own.attributes,
        )
        for name, group in groups.items():
            nodes.gains_db[spans[name]] = nodes.own_or("antenna_gain", spans[name], group.antenna_gain_db)
            if isinstance(group, DeviceGroup):
                nodes.gains_db[spans[name]] -= _indoor_loss_db(nodes, name, group)
        return nodes

    def _placement_key(self, table: str, name: str) -> int:
        held = self._settings.placement_seed
        return stream_key(self._settings.seed if held is None else held, "placement", table, name)

    def _tracked_group(self, name: str, ids: list[str], placed_m: Floats) -> TrackedGroup:
        group, found = self._settings.device_groups[name], self._tracks[name]
        assert group.track is not None
        points_m = self.project(found.coordinates) if found.geographic else found.coordinates
        # Loading has already reported how tracks and devices match.
        tracks = match_tracks(name, group, ids, found, Remarks())
        return TrackedGroup(group.track, found, points_m, tracks, placed_m)

    def _kept(self, nodes: Nodes) -> Nodes:
        return nodes.only(np.concatenate([self._roster.kept(nodes.table, name) for name in nodes.spans]))

    def _warn_of_strays(self) -> None:
        """Warn of given positions that lie far from the rest or at (0, 0) degrees. Drawn ones are not checked."""
        tables, groups = (self.access_points, self.devices), dict(self._settings.node_tables)
        near = in_main_cluster(np.concatenate([nodes.positions_m for nodes in tables]))
        for nodes, is_near in zip(tables, np.split(near, [len(self.access_points)]), strict=True):
            for name, rows in nodes.spans.items():
                group = groups[nodes.table][name]
                listed = self._tracks[name] if group.track else self._lists.get((nodes.table, name))
                if listed is None and group.positions_m is None:
                    continue
                unfixed = np.zeros_like(is_near[rows])
                if isinstance(listed, PositionList) and listed.geographic:
                    unfixed[:] = ~listed.coordinates[nodes.numbers_in(name)].any(axis=1)
                for strays, where in (
                    (unfixed, "at latitude and longitude 0, as if without a fix"),
                    (~is_near[rows] & ~unfixed, f"over {STRAY_M / 1e3:.0f} km from the rest"),
                ):
                    if strays.any():
                        ids = [nodes.ids[rows.start + stray][:60] for stray in np.flatnonzero(strays)[:4]]
                        self.warnings.append(
                            f"{listed.path.name if listed else f'{nodes.table}.{name}'}: {strays.sum()} of its "
                            f"nodes ({', '.join(ids[:3] + ['...'] * len(ids[3:]))}) lie {where}. "
                            "Check their coordinates."
                        )

    def _warn_of_extrapolation(self) -> None:
        settings, devices = self._settings, self.devices
        ends = devices.antennas(), self.access_points.antennas()
        if self.measured_links:
            near, far = map(np.flatnonzero, self.measured_links.modelled())
            ends = devices.antennas(near), self.access_points.antennas(far)
        links = "of the links that are not measured" if self.measured_links else "of the devices"
        self.warnings += extrapolation_warnings(settings, links, *ends)
        for (table, name), group in settings.powered_groups.items():
            nodes = self.nodes_of(table)
            if name in nodes.spans and isinstance(rf := group.harvester, Rf) and rf.beacons_m:
                beacons = Antennas(np.array(rf.beacons_m), np.array([rf.beacon_height_m]), np.zeros(1))
                links, members = f"from the beacons to {table}.{name}", nodes.antennas(nodes.spans[name])
                self.warnings += extrapolation_warnings(settings, links, members, beacons)

    def nodes_of(self, table: str) -> Nodes:
        """The devices or the access points, by the name of their table in the scenario."""
        return self.devices if table == self.devices.table else self.access_points

    def clock_skews(self, table: str) -> Floats:
        """Each node's skew, uniform within its group's `clock_drift`: own time = true time x (1 + skew)."""
        nodes, groups = self.nodes_of(table), dict(self._settings.node_tables)[table]
        drifts = nodes.spread([groups[name].clock_drift for name in nodes.spans])
        if not drifts.any():
            return np.zeros(len(nodes))
        return np.asarray(2 * drifts * uniforms(nodes.keys("clock skew"), 0) - drifts)

    def movers(self) -> list[tuple[slice, Mover]]:
        """A fresh mover for each group of devices that moves, with the group's rows in `devices`."""
        groups = self._settings.device_groups
        return [
            (rows, self._mover(name)) for name, rows in self.devices.spans.items() if groups[name].mobility
        ]

    def _mover(self, name: str) -> Mover:
        devices, group = self.devices, self._settings.device_groups[name]
        if group.track:
            return self._tracked[name].mover(devices.numbers_in(name))
        shape, mobility = group.placement, group.mobility
        assert shape is not None
        assert isinstance(mobility, Waypoints)
        rows, area_key = devices.spans[name], self._placement_key(devices.table, name)
        return RandomWaypoint(
            devices.keys("waypoints")[rows],
            devices.positions_m[rows],
            lambda keys: shape.draw(keys, area_key) + shape.centre_m,
            mobility.speed_m_s,
            mobility.pause_s,
        )

    def project(self, points: Floats, inverse: bool = False) -> Floats:
        """Convert degrees to metres east and north of the origin, or back: azimuthal equidistant on WGS 84."""
        assert self.origin is not None
        return project(self.origin, points, inverse)

    def _device_antennas(self, rows: slice | Ints, positions_m: Floats | None) -> Antennas:
        devices = self.devices.antennas(rows)
        return devices if positions_m is None else devices._replace(positions_m=positions_m[rows])

    def ground_m(self, rows: slice | Ints = slice(None), positions_m: Floats | None = None) -> Floats:
        """The ground distance, by device and access point. `positions_m` says where devices have moved to."""
        return ground_distance_m(self._device_antennas(rows, positions_m), self.access_points.antennas())

    def gain_db(self, rows: slice | Ints = slice(None), positions_m: Floats | None = None) -> Floats:
        """The gain before fading, by device and access point. `positions_m` says where devices have moved to."""
        devices = self._device_antennas(rows, positions_m)
        shadow_db = self._shadowing.of(self._shadow_keys[rows], devices.positions_m)
        gain_db = link_gain_db(self.path_loss_db, devices, self.access_points.antennas(), shadow_db)
        if self.measured_links:
            self.measured_links.overrule(rows, gain_db)
        return gain_db

    def gain_blocks_db(self, rows: slice) -> Iterator[tuple[int, Floats]]:
        """Yield `gain_db` for some devices in blocks of bounded memory, each with the row of its first device."""
        block = max(_PAIRS_AT_ONCE // len(self.access_points), 1)
        for first in range(rows.start, rows.stop, block):
            yield first, self.gain_db(slice(first, min(first + block, rows.stop)))


def _indoor_loss_db(nodes: Nodes, name: str, group: DeviceGroup) -> Floats:
    """The loss in each device's walls: its own from the list, or else the group's if it is drawn to be indoors."""
    rows = nodes.spans[name]
    keys = _keys(stream_key(nodes.seed, "indoors", name), nodes.draw_numbers[rows])
    drawn_db = np.maximum(
        group.indoor_loss_db + group.indoor_loss_spread_db * normals(keys, np.ones(1, np.int64))[:, 0], 0
    )
    drawn_db *= uniforms(keys, 0) < group.indoor_fraction
    return nodes.own_or("indoor_loss", rows, np.asarray(drawn_db))


def _keys(group_key: int, numbers: Ints) -> Ints:
    return folds(np.full(len(numbers), group_key), numbers)
