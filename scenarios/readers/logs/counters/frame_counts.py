"""Counts the frames that a log's devices sent, heard or not, from their frame counters."""

import dataclasses

import numpy as np
import pandas as pd

from netsim.models.arrays import Bools, Ints
from netsim.scenarios.errors import InputError
from netsim.scenarios.limits import MAX_SENT_FRAMES
from netsim.scenarios.readers.logs.collector import Columns
from netsim.scenarios.readers.logs.counters.frame_numbers import Numbering, number_frames
from netsim.scenarios.readers.logs.counters.repeats import best_receptions, count_copies
from netsim.scenarios.readers.logs.uplink_logs import UplinkLog
from netsim.scenarios.readers.tabular.cells import Remarks

_CLOSE_FIXES_S = 300.0
"""The longest time between two positions across which a lost frame's is interpolated."""
_CARRIED = ("spreading_factor", "bandwidth_hz", "tx_power_dbm", "payload_bytes")


@dataclasses.dataclass(frozen=True)
class SentFrames:
    """The frames that were sent, and who heard them."""

    frames: pd.DataFrame
    """A row for each, by device and then time: device, time_s, fcnt (which goes on past 16 bits, or -1), part, heard,
    spreading_factor, bandwidth_hz, tx_power_dbm, payload_bytes, frequency_hz, latitude, longitude, counted (whether
    its device's losses are known) and copies (the transmissions that were seen)."""
    receptions: pd.DataFrame
    """A row for each frame and gateway, the best of repeats: frame, gateway, rssi_dbm, snr_db, distance_m and
    frequency_hz."""
    resets: int


def count_frames(log: UplinkLog, remarks: Remarks) -> SentFrames:
    """List every frame from the first to the last counter of each part. Raises InputError past the limit."""
    numbering = number_frames(log)
    frame_of, frames = _lay_out(log, numbering)
    _fill_in(frames, frame_of, log)
    lists_losses = log.uplinks["file"].isin(log.uplinks["file"][~log.uplinks["heard"]].unique()).to_numpy()
    counted = np.zeros(len(log.devices), bool)
    counted[log.uplinks["device"].to_numpy()[numbering.has_counter | lists_losses]] = True
    frames["counted"] = counted[frames["device"]]
    frames["copies"] = count_copies(log, frame_of, len(frames["part"]), numbering.resolution_s)
    order = _in_order_of_time(frames)
    if order is not None:
        frame_of = np.argsort(order)[frame_of]
        for key, column in frames.items():
            frames[key] = column[order]
    frames["part"] = pd.factorize(frames["part"])[0]
    _remark(log, numbering, counted, remarks)
    return SentFrames(pd.DataFrame(frames, copy=False), best_receptions(log, frame_of), numbering.resets)


def _lay_out(log: UplinkLog, numbering: Numbering) -> tuple[Ints, Columns]:
    """The frame of each uplink, and the device, counter and part of all frames, by part and then counter."""
    parts, places, count = numbering.parts, numbering.places, numbering.part_count
    lows, tops = np.full(count, np.iinfo(int).max), np.full(count, -1)
    np.minimum.at(lows, parts, places)
    np.maximum.at(tops, parts, places)
    sizes = tops - lows + 1
    if sizes.sum() > MAX_SENT_FRAMES:
        raise InputError(
            f"The log's counters show {sizes.sum():,} frames, and the limit is {MAX_SENT_FRAMES:,}. Keep a shorter "
            "time, or fewer devices."
        )
    shifts = np.cumsum(sizes) - sizes - lows
    devices, has_counter = np.zeros(count, int), np.zeros(count, bool)
    devices[parts], has_counter[parts] = log.uplinks["device"].to_numpy(), numbering.has_counter
    part = np.repeat(np.arange(count), sizes)
    counters = np.where(has_counter[part], np.arange(len(part)) - shifts[part], -1)
    return places + shifts[parts], {"device": devices[part], "fcnt": counters, "part": part}


def _fill_in(frames: Columns, frame_of: Ints, log: UplinkLog) -> None:
    """Give the frames what their first uplink says, and lost ones what their neighbours suggest."""
    uplinks, parts = log.uplinks, frames["part"]
    order = np.lexsort((uplinks["time_s"].to_numpy(), ~uplinks["heard"].to_numpy(), frame_of))
    firsts = order[np.diff(frame_of[order], prepend=-1) > 0]
    listed = np.zeros(len(parts), bool)
    listed[frame_of] = True
    sources = firsts[np.cumsum(listed) - 1]
    times_s = np.where(listed, uplinks["time_s"].to_numpy()[sources], np.nan)
    # An event that came late was sent before the frames with higher counters.
    earliest_s = pd.Series(times_s[::-1]).groupby(parts[::-1]).cummin().to_numpy()[::-1]
    times_s[times_s > earliest_s] = np.nan
    rows, before, after = _gaps(np.isnan(times_s), parts)
    times_s[rows] = times_s[before] + (times_s[after] - times_s[before]) * (rows - before) / (after - before)
    frames["time_s"] = np.where(np.isnan(times_s), earliest_s, times_s)
    frames["heard"] = listed & uplinks["heard"].to_numpy()[sources]
    for key in _CARRIED:
        frames[key] = uplinks[key].to_numpy()[sources]
    for key in ("frequency_hz", "latitude", "longitude"):
        frames[key] = np.where(listed, uplinks[key].to_numpy()[sources], np.nan)
    _fill_in_lost(frames)


def _fill_in_lost(frames: Columns) -> None:
    lost, parts, times_s = ~frames["heard"], frames["part"], frames["time_s"]
    for key, unknown in zip(_CARRIED, (0, np.nan, np.nan, -1), strict=True):
        column = frames[key]
        blank = lost & (np.isnan(column) | (column == unknown))
        rows, before, _ = _gaps(blank, parts, needs_after=False)
        column[rows] = column[before]
    rows, before, after = _gaps(np.isnan(frames["latitude"]), parts)
    kept = lost[rows] & (times_s[after] - times_s[before] <= _CLOSE_FIXES_S)
    rows, before, after = rows[kept], before[kept], after[kept]
    for key in ("latitude", "longitude"):
        column = frames[key]
        # The short way round, for a track that crosses the date line.
        moved = column[before] + ((column[after] - column[before] + 180) % 360 - 180) * (rows - before) / (
            after - before
        )
        column[rows] = np.where(np.abs(moved) > 180, moved - 360 * np.sign(moved), moved)


def _gaps(blank: Bools, parts: Ints, needs_after: bool = True) -> tuple[Ints, Ints, Ints]:
    """The blank rows that lie between filled ones of their part, with those before and after."""
    filled, rows = np.flatnonzero(~blank), np.flatnonzero(blank)
    if not len(filled):
        return filled, filled, filled
    at = np.searchsorted(filled, rows)
    before, after = filled[np.maximum(at - 1, 0)], filled[np.minimum(at, len(filled) - 1)]
    kept = (before < rows) & (parts[before] == parts[rows])
    if needs_after:
        kept &= (after > rows) & (parts[after] == parts[rows])
    return rows[kept], before[kept], after[kept]


def _in_order_of_time(frames: Columns) -> Ints | None:
    """The order that sorts the frames by device and time, or None if they have it. One without a time stays put."""
    times_s = pd.Series(frames["time_s"]).groupby(frames["device"]).ffill().fillna(-np.inf).to_numpy()
    if not ((times_s[1:] < times_s[:-1]) & (np.diff(frames["device"]) == 0)).any():
        return None
    return np.lexsort((times_s, frames["device"]))


def _remark(log: UplinkLog, numbering: Numbering, counted: Bools, remarks: Remarks) -> None:
    def named(devices: list[int]) -> str:
        distinct = list(dict.fromkeys(devices))
        others = f" and {len(distinct) - 3:,} more" if len(distinct) > 3 else ""
        return ", ".join(f'"{log.devices["id"][row]}"' for row in distinct[:3]) + others

    if numbering.resets:
        times = "once" if numbering.resets == 1 else f"{numbering.resets:,} times"
        remarks.notes.append(
            f"Frame counters restart {times}. Frames that were lost around a restart are not counted."
        )
    if numbering.resets > 10 + len(log.uplinks) / 10:
        remarks.warnings.append(
            "Frame counters restart so often that many losses go uncounted. Check the times, and that each device "
            "has one id and one counter."
        )
    if numbering.jumps:
        remarks.warnings.append(
            f"The frame counter of {named(numbering.jumps)} jumps in a way that the time cannot explain "
            f"({len(numbering.jumps):,} in all). The jumps are not counted as loss."
        )
    if numbering.shared:
        remarks.warnings.append(
            f"Two frame counters run side by side under {named(numbering.shared)}, so two devices may share that id. "
            "Their losses are counted apart, but their links are mixed."
        )
    if numbering.stuck:
        remarks.warnings.append(
            f"The frame counter of {named(numbering.stuck)} never moves, and was ignored."
        )
    if not counted.all():
        remarks.warnings.append(
            f"The log has no frame counters for {named(np.flatnonzero(~counted).tolist())}, so their losses are "
            "unknown. Export the counter too."
        )
