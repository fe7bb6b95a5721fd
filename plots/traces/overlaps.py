"""Which frames of a trace were in each other's way."""

from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from netsim.plots.text import lora_frames


def like_uplinks(frames: pd.DataFrame) -> "pd.Series[bool]":
    """Return which frames disturb uplinks. A LoRa protocol's own frames do, even from a gateway."""
    up = frames["direction"] == "up"
    return up | (frames["kind"] == "own") if "kind" in frames else up


class Overlaps:
    """Finds, among some rows of `packets`, the frames that one of them met.

    Those were on the air with it, and either shared its spectrum or kept its receiver from it.
    """

    def __init__(self, frames: pd.DataFrame) -> None:
        plain = "start_ns", "end_ns", "outcome", "kind", "dev_addr", "first_subcarrier", "subcarriers"
        channel = "frequency_hz" if "frequency_hz" in frames else "channel"
        coded = {"direction": "direction", "access_point": "access_point", "channel": channel}
        self._columns = {name: frames[name].to_numpy() for name in plain if name in frames}
        self._columns |= {name: pd.factorize(frames[column])[0] for name, column in coded.items()}
        self._columns["like_uplink"] = like_uplinks(frames).to_numpy()

    def of(self, place: int) -> tuple[npt.NDArray[np.intp], npt.NDArray[np.float64]]:
        """Return the places of the frames that met the one at `place`, and for how many seconds each did."""
        starts_ns, ends_ns = self._columns["start_ns"], self._columns["end_ns"]
        at_once = (starts_ns < ends_ns[place]) & (ends_ns > starts_ns[place])
        at_once[place] = False
        places = np.flatnonzero(at_once)
        frame = {name: column[place] for name, column in self._columns.items()}
        places = places[_in_the_way(frame, _Rows(self._columns, places))]
        overlap_ns = np.minimum(ends_ns[places], ends_ns[place]) - np.maximum(
            starts_ns[places], starts_ns[place]
        )
        return places, overlap_ns / 1e9


class _Rows:
    """Some rows of a table of arrays. A column is cut out only when it is asked for."""

    def __init__(self, columns: dict[str, Any], places: npt.NDArray[np.intp]) -> None:
        self._columns, self._places = columns, places

    def __getitem__(self, name: str) -> Any:
        return self._columns[name][self._places]


def _in_the_way(frame: Any, others: Any) -> Any:
    same_way = others["like_uplink"] == frame["like_uplink"]
    same_end = others["access_point"] == frame["access_point"]
    if frame["outcome"] == "gateway_sending":
        met = same_end & (others["direction"] != frame["direction"])
    elif frame["outcome"] == "no_demodulator":
        met = same_way
    elif "subcarriers" in frame:
        # Each cell has a carrier of its own, which its frames share by subcarrier.
        low, high = others["first_subcarrier"], others["first_subcarrier"] + others["subcarriers"]
        shared = (low < frame["first_subcarrier"] + frame["subcarriers"]) & (high > frame["first_subcarrier"])
        met = same_way & same_end & shared
    else:
        met = same_way & (others["channel"] == frame["channel"])
    return met & ~lora_frames.copies_of(frame, others) if lora_frames.is_broadcast(frame) else met
