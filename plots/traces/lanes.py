"""Lays the frames of a trace out as bars in lanes: a lane for each node, or one for each channel."""

import heapq
import re
from typing import Any, Literal

import numpy as np
import pandas as pd

SENT, RECEIVED = "sent", "received"
"""The roles of a bar: a frame in the lane of its sender or its channel, and the same frame in its receiver's."""
_NOT_HEARD = "not_listening", "receiver_down", "gateway_sending", "sender_down", "channel_busy"
"""The causes of loss under which the receiver never took the frame up, so that its lane has no bar."""
_GAP = 0.1
_MOST_ON_TOP = 10


def frame_ends(frames: pd.DataFrame, device_ids: Any = (), access_point_ids: Any = ()) -> pd.DataFrame:
    """Return each frame's `sender` and `receiver`, and whether each `_is_device`.

    A trace's column `device` may name an aggregator or a gateway, and `access_point` a device that relays. The ids
    tell them apart. Without any, the columns are taken at their word.
    """
    first, second = frames["device"], frames["access_point"]
    first_is_device = first.isin(device_ids) | ~first.isin(access_point_ids)
    second_is_device = second.isin(device_ids) & ~second.isin(access_point_ids)
    up = frames["direction"] == "up"
    return pd.DataFrame(
        {
            "sender": first.where(up, second),
            "receiver": second.where(up, first),
            "sender_is_device": first_is_device.where(up, second_is_device),
            "receiver_is_device": second_is_device.where(up, first_is_device),
        }
    )


def channel_names(frames: pd.DataFrame) -> "pd.Series[str]":
    """Return the name of each frame's channel, such as "868.1 MHz", "masts-0 NPUSCH" or "channel 3"."""
    if "frequency_hz" in frames:
        names = [f"{hz / 1e6:.9g} MHz" for hz in frames["frequency_hz"]]
    elif "subcarriers" in frames:
        pairs = zip(frames["access_point"], frames["channel"], strict=True)
        names = [f"{cell} {channel.upper()}" for cell, channel in pairs]
    else:
        names = [f"channel {number}" for number in frames["channel"]]
    return pd.Series(names, frames.index, str)


def lane_bars(
    frames: pd.DataFrame,
    by: Literal["node", "channel"],
    device_ids: Any = (),
    access_point_ids: Any = (),
    more_devices: Any = (),
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the lanes, from the top down, and the bars of some rows of `packets`.

    A lane has a `name`, and whether it `is_device`. Access points come first if they are few. `more_devices` get a
    lane even if they have no frame. A bar has its `frame`, as a place among the rows, its `lane`, its `role`, and its
    `top` and `bottom` as shares of the lane's height. Bars that overlap in a lane share that height.
    """
    places = np.arange(len(frames))
    if by == "channel":
        names = channel_names(frames).to_numpy()
        bars = pd.DataFrame({"frame": places, "name": names, "is_device": False, "role": SENT})
    else:
        ends = frame_ends(frames, device_ids, access_point_ids).reset_index(drop=True)
        sent, received = (
            pd.DataFrame(
                {"frame": places, "name": ends[end], "is_device": ends[f"{end}_is_device"], "role": role}
            )
            for end, role in (("sender", SENT), ("receiver", RECEIVED))
        )
        heard = ~frames["outcome"].isin(_NOT_HEARD).to_numpy()
        bars = pd.concat([sent, received[heard]], ignore_index=True)
    keys = list(zip(bars["is_device"].tolist(), bars["name"].tolist(), strict=True))
    listed = {*keys, *((True, name) for name in more_devices if by == "node")}
    few = sum(not is_device for is_device, _ in listed) <= _MOST_ON_TOP
    lanes = sorted(listed, key=lambda key: (few and key[0], _natural(key[1]), key[1], key[0]))
    numbers = {key: number for number, key in enumerate(lanes)}
    bars["lane"] = np.array([numbers[key] for key in keys], int)
    times_ns = (frames[name].to_numpy()[bars["frame"].to_numpy()] for name in ("start_ns", "end_ns"))
    track, tracks = _stack(bars["lane"].to_numpy(), *times_ns)
    bars["top"], bars["bottom"] = (_GAP + (1 - 2 * _GAP) * (track + edge) / tracks for edge in (0, 1))
    return pd.DataFrame(lanes, columns=["is_device", "name"]), bars[
        ["frame", "lane", "role", "top", "bottom"]
    ]


def _natural(name: str) -> list[tuple[str, float]]:
    """A key that sorts "meters-9" before "meters-10", and "868.1 MHz" before "868.25 MHz"."""
    return [
        (text, float(number or -1)) for text, number in re.findall(r"([^0-9]*)([0-9]+(?:\.[0-9]+)?)?", name)
    ]


def _stack(lanes: Any, starts_ns: Any, ends_ns: Any) -> tuple[Any, Any]:
    """Return each bar's track within its lane, and how many tracks its run of overlapping bars needs."""
    track, run_of = np.zeros(len(lanes), int), np.zeros(len(lanes), int)
    needed: list[int] = []
    busy: list[tuple[int, int]] = []
    free: list[int] = []
    lane = -1
    for bar in np.lexsort((starts_ns, lanes)).tolist():
        while busy and (busy[0][0] <= starts_ns[bar] or lanes[bar] != lane):
            heapq.heappush(free, heapq.heappop(busy)[1])
        if not busy:
            lane, free = lanes[bar], []
            needed.append(0)
        track[bar], run_of[bar] = heapq.heappop(free) if free else len(busy), len(needed) - 1
        heapq.heappush(busy, (ends_ns[bar], track[bar]))
        needed[-1] = max(needed[-1], len(busy))
    return track, np.array(needed, int)[run_of]
