"""Gives each device of a group its track, in metres and on the clock of the run."""

from collections.abc import Iterator

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.channel.mobility import TrackFollower
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.section import show
from netsim.scenarios.readers.tabular.cells import Remarks
from netsim.scenarios.readers.tracks.track_files import TrackFile
from netsim.scenarios.schema.groups import DeviceGroup
from netsim.scenarios.schema.mobility import Track

NO_TRACK = -1
_FASTEST_M_S = 350.0
"""Faster than an airliner, so more likely a wrong fix or a wrong unit of time."""
_LOOP_GAP_M = 100.0


def match_tracks(name: str, group: DeviceGroup, ids: list[str], found: TrackFile, remarks: Remarks) -> Ints:
    """The number of each device's track, or NO_TRACK for one that stays where it is placed. Raises KeyProblem.

    Tracks are matched by id. If no id matches, all devices share a single track, or take one each in order.
    """
    key, file, names = f"devices.{name}", found.path.name, found.names
    by_name, known = {track: number for number, track in enumerate(names) if track}, set(ids)
    if not group.has_positions and len(names) == len(ids):
        tracks = np.arange(len(ids))
    elif not group.has_positions and len(names) > 1:
        raise KeyProblem(
            f"{key}.count", f"{file} has {len(names):,} tracks, one for each device. Remove count."
        )
    elif group.has_positions and known & by_name.keys():
        tracks = np.array([by_name.get(id_, NO_TRACK) for id_ in ids])
        spare = [
            track for number, track in enumerate(names) if by_name.get(track) != number or track not in known
        ]
        if twice := known.intersection(spare):
            problem = f"{file} has several tracks called {show(min(twice))}. Join or rename them."
            raise KeyProblem(f"{key}.mobility.file", problem)
        if spare:
            remarks.warnings.append(
                f"{file}: {len(spare):,} tracks, such as {show(spare[0])}, are of no device in {key}, "
                "and were left out."
            )
        if len(still := np.flatnonzero(tracks == NO_TRACK)):
            remarks.warnings.append(
                f"{key}: {len(still):,} devices, such as {show(ids[still[0]])}, have no track in {file}, "
                "and stand still."
            )
    elif len(names) == 1:
        tracks = np.zeros(len(ids), np.int64)
    elif len(names) == len(ids) and not (group.file and by_name):
        tracks = np.arange(len(ids))
        remarks.notes.append(f"{key} take the tracks of {file} in order.")
    else:
        source = next(one for one in group.position_keys if getattr(group, one) is not None)
        problem = (
            f"none of the {len(names):,} tracks of {file} is named after one of the {len(ids):,} devices"
        )
        remedy = f"Name them like {show(ids[0])}, or give no count and {source}, for a device on each track."
        raise KeyProblem(f"{key}.mobility.file", f"{problem}. {remedy}")
    shared = len(ids) > 1 and not tracks.any()
    if shared:
        remarks.notes.append(f"all of {key} follow the one track of {file}.")
    if group.has_positions:
        remarks.notes.append(f"a device of {key} that has a track stands on it, and not where it is placed.")
    return tracks


class TrackedGroup:
    """The tracks of a group's devices, before any is excluded.

    `points_m` are the file's points in metres, and `placed_m` is where devices without a track stand.
    """

    def __init__(
        self, keys: Track, found: TrackFile, points_m: Floats, tracks: Ints, placed_m: Floats
    ) -> None:
        self._keys, self._file = keys, found.path.name
        self._delays_s = keys.delay_s + keys.headway_s * np.arange(len(tracks))
        self._on_track = tracks != NO_TRACK
        times_s = found.times_s
        if times_s is None:
            assert keys.speed_m_s is not None
            times_s = _distances_m(found.owners, points_m) / keys.speed_m_s
        # A device without a track gets one of a single point.
        still = np.flatnonzero(~self._on_track)
        self._tracks = tracks.copy()
        self._tracks[still] = len(found.names) + np.arange(len(still))
        self._owners = np.concatenate([found.owners, self._tracks[still]])
        self._times_s = np.concatenate([times_s, np.zeros(len(still))])
        self._points_m = np.concatenate([points_m, placed_m[still]])

    def mover(self, members: Ints | slice = slice(None)) -> TrackFollower:
        """The mover of some of the devices."""
        points = self._owners, self._times_s, self._points_m
        return TrackFollower(*points, self._tracks[members], self._delays_s[members], self._keys.repeat)

    def warnings(self, members: Ints, duration_s: float) -> Iterator[str]:
        """What looks wrong in the movement of some of the devices during a run."""
        members = members[self._on_track[members]]
        if not len(members):
            return
        tracks, times_s, points_m = self._tracks[members], self._times_s, self._points_m
        first, last = (
            np.searchsorted(self._owners, tracks),
            np.searchsorted(self._owners, tracks, "right") - 1,
        )
        begins_s, ends_s = (times_s[end] + self._delays_s[members] for end in (first, last))
        if missed := ((begins_s >= duration_s) | ((ends_s < 0) & (not self._keys.repeat))).sum():
            yield (
                f"{self._file}: {missed:,} of {len(members):,} devices never move, since their tracks begin after the "
                "run or end before it. Check time_zero, delay, headway and duration."
            )
        steps_m, steps_s = np.linalg.norm(np.diff(points_m, axis=0), axis=1), np.diff(times_s)
        travelled = (np.diff(self._owners) == 0) & np.isin(self._owners[1:], tracks)
        fast = travelled & (steps_m > _FASTEST_M_S * steps_s)
        if self._keys.speed_m_s is None and fast.any():
            step = int(np.argmax(fast))
            yield (
                f"{self._file}: {fast.sum():,} steps are faster than {_FASTEST_M_S:g} m/s, such as "
                f"{steps_m[step]:,.0f} m in {steps_s[step]:g} s at {times_s[step]:,.0f} s. "
                "Check those points, the unit of time, and id_column."
            )
        gaps_m = np.linalg.norm(points_m[last] - points_m[first], axis=1)[ends_s < duration_s]
        if self._keys.repeat and (gaps_m > _LOOP_GAP_M).any():
            yield (
                f"{self._file}: a track ends {gaps_m.max():,.0f} m from its start, so its device jumps "
                "when it repeats. Add the way back."
            )


def _distances_m(owners: Ints, points_m: Floats) -> Floats:
    """How far each point lies along its track."""
    tracks_m = np.split(points_m, np.flatnonzero(np.diff(owners)) + 1)
    steps_m = (np.linalg.norm(np.diff(one, axis=0, prepend=one[:1]), axis=1) for one in tracks_m)
    return np.concatenate([np.cumsum(one) for one in steps_m])
