"""Tells which uplinks of a log are one frame, and gives each frame a part and a place in it."""

import dataclasses

import numpy as np
import pandas as pd

from netsim.models.arrays import Bools, Floats, Ints
from netsim.scenarios.readers.logs.counters.counter_pace import NEAR, pace_of
from netsim.scenarios.readers.logs.counters.counter_series import Series, Splitter
from netsim.scenarios.readers.logs.counters.repeats import of_uplinks
from netsim.scenarios.readers.logs.counters.uplink_order import in_order
from netsim.scenarios.readers.logs.uplink_logs import UplinkLog

_SAME_FRAME_S = 1.0
_SIDE_BY_SIDE = 6
"""The events over which two series must overlap to be two devices."""
_FARTHEST = 1000
_MOST_TRANSMISSIONS = 15
"""The highest NbTrans."""


@dataclasses.dataclass
class Numbering:
    """For each uplink its part and its place in that part; a missing place is a lost frame."""

    parts: Ints
    places: Ints
    has_counter: Bools
    """Whether the place is a frame counter."""
    resolution_s: float
    part_count: int = 0
    resets: int = 0
    jumps: list[int] = dataclasses.field(default_factory=list)
    """The device of each counter that jumped or was corrupt."""
    shared: list[int] = dataclasses.field(default_factory=list)
    """The devices with two counters that run side by side."""
    stuck: list[int] = dataclasses.field(default_factory=list)
    """The devices whose counter never moves."""


def number_frames(log: UplinkLog) -> Numbering:
    """Number the frames of every device."""
    count = len(log.uplinks)
    devices, sessions = log.uplinks["device"].to_numpy(), log.uplinks["session"].to_numpy()
    columns = {key: log.uplinks[key].to_numpy() for key in ("time_s", "fcnt", "file")}
    times_s, counters = columns["time_s"], columns["fcnt"]
    columns |= {key: of_uplinks(log, key) for key in ("gateway", "rssi_dbm")}
    found = Numbering(np.zeros(count, int), counters.copy(), counters >= 0, _resolution_s(times_s))
    by_device = np.argsort(devices, kind="stable")
    uncounted = []
    for rows in np.split(by_device, np.flatnonzero(np.diff(devices[by_device])) + 1):
        device, own = int(devices[rows[0]]), counters[rows]
        order, clock_s, is_timed = in_order({key: column[rows] for key, column in columns.items()})
        is_stuck = own[0] >= 0 and not np.ptp(own) and is_timed and _is_stuck(clock_s, found.resolution_s)
        if is_stuck or 2 * (own >= 0).sum() < len(own):
            found.stuck += [device] if is_stuck else []
            found.parts[rows], found.has_counter[rows] = found.part_count, False
            found.part_count += 1
            uncounted.append(rows)
            continue
        _number_by_counter(found, device, rows[order], clock_s, sessions[rows[order]], is_timed)
    if uncounted:
        _number_by_time(found, log, np.concatenate(uncounted), columns["gateway"])
    return found


def _resolution_s(times_s: Floats) -> float:
    known = times_s[~np.isnan(times_s)]
    return next((step_s for step_s in (86_400.0, 60.0) if not (known % step_s).any()), 1.0)


def _is_stuck(times_s: Floats, resolution_s: float) -> bool:
    return bool((np.diff(times_s) > resolution_s).sum() >= _MOST_TRANSMISSIONS)


def _number_by_counter(
    found: Numbering, device: int, rows: Ints, times_s: Floats, sessions: Ints, is_timed: bool
) -> None:
    """Number the uplinks of one device, which are in order of time."""
    has = found.has_counter[rows]
    counters, steps = found.places[rows[has]], np.diff(found.places[rows[has]])
    if has.all() and not np.ptp(sessions) and ((steps >= 0) & (steps <= NEAR)).all():
        found.parts[rows] = found.part_count
        found.part_count += 1
        return
    pace = pace_of(times_s[has], counters, found.resolution_s if is_timed else 0.0, is_timed)
    splitter = Splitter(times_s[has], counters, sessions[has], pace)
    splitter.split()
    owners, places = np.full(len(rows), -1), np.full(len(rows), -1)
    owners[has], places[has] = splitter.owners, splitter.counters
    numbers = _judge(found, device, splitter.series)
    kept = [one for one, number in zip(splitter.series, numbers, strict=False) if number >= 0]
    owners = np.array([*numbers, -1])[owners]
    extra = _place_strays(owners, places, times_s, kept)
    found.parts[rows], found.places[rows] = found.part_count + owners, places
    found.has_counter[rows] = places >= 0
    found.part_count += len(kept) + extra


def _judge(found: Numbering, device: int, series: list[Series]) -> list[int]:
    """Note why each series began, and number those that are parts. One counter amid a longer series gets -1."""
    numbers, count, longest = [0], 1, series[0]
    for one in series[1:]:
        overlap = min(one.last, longest.last) - one.first if one.session == longest.session else -1
        is_stray = overlap >= 0 and len(one.seen) == 1
        if overlap > _SIDE_BY_SIDE:
            found.shared += [] if is_stray else [device]
        elif not (is_stray or one.is_jump):
            found.resets += 1
        if is_stray or (one.is_jump and overlap <= _SIDE_BY_SIDE):
            found.jumps.append(device)
        numbers.append(-1 if is_stray else count)
        count += not is_stray
        longest = one if one.last > longest.last else longest
    return numbers


def _place_strays(owners: Ints, places: Ints, times_s: Floats, kept: list[Series]) -> int:
    """Place the uplinks whose counter is corrupt or missing, and return how many parts that adds.

    Each takes a counter that the log lacks at its time, so that its frame does not count as lost.
    """
    placed, strays = np.flatnonzero(owners >= 0), np.flatnonzero(owners < 0)
    befores = np.searchsorted(times_s[placed], times_s[strays]) - 1
    afters = np.searchsorted(times_s[placed], times_s[strays], "right")
    firsts: dict[tuple[int, float], int] = {}
    added = 0
    for at, before, after in zip(strays.tolist(), befores.tolist(), afters.tolist(), strict=True):
        # The gateways that heard one frame give it one corrupt counter, or else one time.
        twin = firsts.setdefault((places[at], times_s[at] if places[at] < 0 else 0), at)
        ends = placed[max(before, 0)], placed[min(after, len(placed) - 1)]
        between = (
            range(places[ends[0]] + 1, places[ends[1]]) if owners[ends[0]] == owners[ends[1]] else range(0)
        )
        seen = kept[owners[ends[0]]].seen
        if twin != at or (places[at] < 0 and after > before + 1):
            twin = twin if twin != at else placed[before + 1]
            owners[at], places[at] = owners[twin], places[twin]
        elif free := next((one for one in between[:_FARTHEST] if one not in seen), None):
            seen.add(free)
            owners[at], places[at] = owners[ends[0]], free
        else:
            owners[at], added = len(kept) + added, added + 1
    return added


def _number_by_time(found: Numbering, log: UplinkLog, rows: Ints, gateways: Ints) -> None:
    """Number uplinks without counters: those of different gateways are one frame if time and channel agree."""
    parts, times_s = found.parts[rows], log.uplinks["time_s"].to_numpy()[rows]
    channels = np.nan_to_num(log.uplinks["frequency_hz"].to_numpy()[rows])
    channels += log.uplinks["spreading_factor"].to_numpy()[rows]
    order = np.lexsort((times_s, channels, parts))
    rows, parts, times_s = rows[order], parts[order], times_s[order]
    together = (np.diff(times_s) <= _SAME_FRAME_S) & (np.diff(parts) == 0) & (np.diff(channels[order]) == 0)
    table = pd.DataFrame({"burst": np.cumsum(np.append(False, ~together)), "gateway": gateways[rows]})
    # A gateway hears a frame once, unless the very same row is there again.
    table["is_new"] = True if found.resolution_s > 1 else ~table.assign(time_s=times_s).duplicated()
    turns = table.groupby(["burst", "gateway"])["is_new"].cumsum().to_numpy()
    _, first, frames = np.unique(
        table["burst"].to_numpy() * (len(rows) + 1) + turns, return_index=True, return_inverse=True
    )
    ranks = np.empty(len(first), int)
    ranks[np.lexsort((rows[first], times_s[first], parts[first]))] = np.arange(len(first))
    found.places[rows] = ranks[frames]
