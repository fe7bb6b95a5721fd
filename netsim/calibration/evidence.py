"""The frames that a log shows to have been sent, in the form in which every fit and check takes them."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.lorawan.airtime import REQUIRED_SNR_DB, SPREADING_FACTORS
from netsim.scenarios.readers.logs.counters.frame_counts import SentFrames

NARROW_HZ = 125_000
SETTING = ["device", "spreading_factor", "bandwidth_hz", "tx_power_dbm"]
"""The columns that make a setting: one device at one data rate and power."""


class Grouping(NamedTuple):
    """A table with a row for each group, and for each grouped frame or reception the row of its group."""

    table: pd.DataFrame
    rows: Ints


@dataclasses.dataclass(frozen=True)
class Evidence:
    """Sent frames, sorted by device and time, and their receptions, with most columns of `SentFrames`."""

    frames: pd.DataFrame
    receptions: pd.DataFrame

    @classmethod
    def of(cls, sent: SentFrames, tx_power_dbm: float) -> "Evidence":
        """A log's frames, with `tx_power_dbm` for those whose power it does not give."""
        frames = sent.frames.drop(columns=["fcnt", "part"]).fillna({"tx_power_dbm": tx_power_dbm})
        frames["bandwidth_hz"] = frames["bandwidth_hz"].where(frames["bandwidth_hz"] > 0, NARROW_HZ)
        # Narrow types, since a check holds parts of a large log beside the whole.
        whole = dict.fromkeys(
            ("device", "spreading_factor", "bandwidth_hz", "payload_bytes", "copies"), np.int32
        )
        receptions = sent.receptions.drop(columns="frequency_hz").astype(
            {"frame": np.int32, "gateway": np.int32}
            | dict.fromkeys(("rssi_dbm", "snr_db", "distance_m"), np.float32)
        )
        return cls(frames.astype(whole), receptions)

    def only(self, kept: Bools) -> "Evidence":
        """Some of the frames, with their receptions."""
        if kept.all():
            return self
        receptions = self.receptions[kept[self.heard_frames]].reset_index(drop=True)
        receptions["frame"] = (np.cumsum(kept) - 1)[receptions["frame"].to_numpy()]
        return Evidence(self.frames[kept].reset_index(drop=True), receptions)

    @property
    def devices(self) -> Ints:
        """The device of each frame."""
        return self.frames["device"].to_numpy(np.int64)

    @property
    def heard_frames(self) -> Ints:
        """The frame of each reception."""
        return self.receptions["frame"].to_numpy(np.int64)

    @property
    def gateways(self) -> Ints:
        """The gateway of each reception."""
        return self.receptions["gateway"].to_numpy(np.int64)

    @property
    def is_lora(self) -> Bools:
        """Which frames have a spreading factor that netsim simulates."""
        return self.frames["spreading_factor"].isin(SPREADING_FACTORS).to_numpy()

    def heard_without(self, gateways: Sequence[int] = ()) -> Bools:
        """Which frames would have been heard if some gateways had not been there."""
        others = ~np.isin(self.gateways, gateways)
        return np.bincount(self.heard_frames[others], minlength=len(self.frames)) > 0

    @functools.cached_property
    def links(self) -> Grouping:
        """The `device` and `gateway` of each pair with a reception, sorted, and the link of each reception."""
        width = int(self.gateways.max(initial=0)) + 1
        pairs, rows = np.unique(self.devices[self.heard_frames] * width + self.gateways, return_inverse=True)
        return Grouping(pd.DataFrame({"device": pairs // width, "gateway": pairs % width}), rows)

    @functools.cached_property
    def settings(self) -> Grouping:
        """Each setting with its number of `frames`, sorted, and the setting of each frame."""
        groups = self.frames.groupby(SETTING)
        return Grouping(groups.size().reset_index(name="frames"), np.asarray(groups.ngroup(), np.int64))


def widening_db(table: pd.DataFrame) -> Floats:
    """How much more noise each frame's or setting's bandwidth holds than 125 kHz."""
    return np.asarray(10 * np.log10(table["bandwidth_hz"].to_numpy(float) / NARROW_HZ))


def needed_level_db(table: pd.DataFrame) -> Floats:
    """The level at which each frame or setting has just the SNR that its spreading factor needs.

    A *level* is the SNR in 125 kHz that a link would give at 0 dBm.
    """
    required_db = table["spreading_factor"].map(REQUIRED_SNR_DB).to_numpy(float)
    return np.asarray(required_db + widening_db(table) - table["tx_power_dbm"].to_numpy(float))
