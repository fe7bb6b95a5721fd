"""Sums up the uplinks that are one frame: its transmissions, and its best reception at each gateway."""

from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from netsim.models.arrays import Ints
from netsim.scenarios.readers.logs.uplink_logs import UplinkLog

_SAME_TRANSMISSION_S = 2.0


def of_uplinks(log: UplinkLog, key: str) -> npt.NDArray[Any]:
    """For each uplink, a column's value in its last reception, or -1 if it has none."""
    column = np.full(len(log.uplinks), -1, log.receptions[key].to_numpy().dtype)
    column[log.receptions["uplink"].to_numpy()] = log.receptions[key].to_numpy()
    return column


def count_copies(log: UplinkLog, frame_of: Ints, count: int, resolution_s: float) -> Ints:
    """How many transmissions of each frame were seen: on different channels, or at different times on one."""
    heard = log.uplinks["heard"].to_numpy()
    copies = np.bincount(frame_of[heard], minlength=count)
    rows = np.flatnonzero(heard & (copies[frame_of] > 1))
    # Gateways' own clocks differ, so only one gateway's times can be compared.
    clocks = np.zeros(len(heard), int) if log.lists_receptions_together else of_uplinks(log, "gateway")
    times_s, channels = (log.uplinks[key].to_numpy()[rows] for key in ("time_s", "frequency_hz"))
    keys = np.stack([clocks[rows], np.nan_to_num(channels).astype(int), frame_of[rows]])
    order = np.lexsort((times_s, *keys))
    keys = keys[:, order]
    changes = np.diff(keys, prepend=-1) != 0
    by_clock = np.flatnonzero(changes.any(axis=0))
    is_new = np.diff(times_s[order], prepend=np.nan) > max(_SAME_TRANSMISSION_S, resolution_s)
    is_new[by_clock] = True
    if len(rows):
        by_channel = np.flatnonzero(changes[1:, by_clock].any(axis=0))
        seen = np.maximum.reduceat(np.add.reduceat(is_new.astype(int), by_clock), by_channel)
        copies[keys[2]] = 0
        np.add.at(copies, keys[2, by_clock[by_channel]], seen)
    return copies


def best_receptions(log: UplinkLog, frame_of: Ints) -> pd.DataFrame:
    """The reception with the highest SNR, and then RSSI, of each frame at each gateway."""
    listed = {key: log.receptions[key].to_numpy() for key in log.receptions}
    links = frame_of[listed["uplink"]] * len(log.gateways) + listed["gateway"]
    order = np.lexsort((-listed["rssi_dbm"], -listed["snr_db"], links))
    best = order[np.diff(links[order], prepend=-1) > 0]
    uplinks = listed.pop("uplink")[best]
    columns = {"frame": frame_of[uplinks]} | {key: column[best] for key, column in listed.items()}
    return pd.DataFrame(
        columns | {"frequency_hz": log.uplinks["frequency_hz"].to_numpy()[uplinks]}, copy=False
    )
