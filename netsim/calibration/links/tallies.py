"""Sums a log up by link, setting and channel, so that the cost of the fit does not grow with the frames."""

import dataclasses

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from netsim.calibration.evidence import Evidence, needed_level_db
from netsim.calibration.links.silences import Silence, silent_frames
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.decibels import linear

_MOST_CELLS = 500_000
"""Beyond so many links x settings x channels, the channels are pooled."""
_LEAST_PER_CHANNEL = 3
_EDGE_DB = (-5.0, 6.0)
"""The margins that tell where a threshold lies. Lower ones are counted at the lower end, as likely misreports."""


@dataclasses.dataclass(frozen=True)
class Tallies:
    """What each link heard and missed. A *case* is a link at one of its device's settings."""

    gateways: Ints
    """The gateway of each link."""
    heard: Floats
    """The frames heard, by link and channel. The three sums are over their levels, squares and linear values."""
    sum_db: Floats
    sum_squares: Floats
    sum_linear: Floats
    case_links: Ints
    """The link of each case, in rising order."""
    case_settings: Ints
    needed_db: Floats
    """By case, the level at which the SNR is just enough."""
    case_sent: Floats
    """By case, the frames that were sent while the gateway worked."""
    missed: Floats
    """By case and channel, the frames that this link missed and whose channel is known."""
    unplaced: Floats
    """By case, the frames that every gateway missed, whose channel is therefore unknown."""
    hops: Bools
    """By setting and channel, whether the device uses the channel."""
    edge: pd.DataFrame
    """The `count` of receptions by `gateway` and `margin_db` above the needed level, near the threshold."""

    def by_link(self, by_case: Floats) -> Floats:
        """Sum an array over the cases of each link."""
        if len(by_case) == len(self.gateways):
            return by_case
        return np.add.reduceat(by_case, np.flatnonzero(np.diff(self.case_links, prepend=-1)), axis=0)

    @property
    def sent(self) -> Floats:
        """By link, the frames that were sent while its gateway worked."""
        return self.by_link(self.case_sent)


def tally(evidence: Evidence, level_db: Floats, channels_hz: list[int], silences: list[Silence]) -> Tallies:
    """Count each link's frames. There is one channel if the log is too thin, or too large, to tell them apart."""
    (links, link_rows), (settings, setting_rows) = evidence.links, evidence.settings
    firsts, stops = (settings["device"].searchsorted(links["device"], side) for side in ("left", "right"))
    case_links = np.repeat(np.arange(len(links)), stops - firsts)
    shifts = np.cumsum(stops - firsts) - stops
    case_settings = np.arange(len(case_links)) - shifts[case_links]
    channel, width = _channels(evidence, channels_hz, len(case_links))
    frame, gateways = evidence.heard_frames, links["gateway"].to_numpy()

    def sent_by_setting(kept: Bools | slice) -> Floats:
        # The last column holds the frames of unknown channel.
        return _table(setting_rows[kept], channel[kept], (len(settings), width + 1))

    by_setting = sent_by_setting(slice(None))
    sent = by_setting[case_settings]
    for gateway, silent in silent_frames(silences, evidence):
        cases = np.flatnonzero(gateways[case_links] == gateway)
        sent[cases] -= sent_by_setting(silent)[case_settings[cases]]
    heard_cases = setting_rows[frame] + shifts[link_rows]
    heard, *sums = (
        _table(link_rows, channel[frame], (len(links), width), weights)
        for weights in (None, level_db, level_db**2, linear(level_db))
    )
    needed_db = needed_level_db(settings)
    return Tallies(
        gateways,
        heard,
        sums[0],
        sums[1],
        sums[2],
        case_links,
        case_settings,
        needed_db[case_settings],
        sent.sum(axis=1),
        sent[:, :width] - _table(heard_cases, channel[frame], (len(case_links), width)),
        sent[:, width],
        _hops(settings["device"].to_numpy(), by_setting),
        _edge(evidence.gateways, level_db - needed_db[setting_rows[frame]]),
    )


def _table(rows: Ints, columns: Ints, shape: tuple[int, int], weights: Floats | None = None) -> Floats:
    return np.bincount(rows * shape[1] + columns, weights, shape[0] * shape[1]).reshape(shape).astype(float)


def _channels(evidence: Evidence, channels_hz: list[int], cases: int) -> tuple[Ints, int]:
    """Each frame's channel, and how many there are. A frame of unknown channel has that number."""
    frames, width = evidence.frames, len(channels_hz)
    channel = pd.Index(channels_hz, dtype=float).get_indexer(pd.Index(frames["frequency_hz"]))
    heard = evidence.heard_without()
    stray = heard & (channel < 0)
    thin = len(frames) < _LEAST_PER_CHANNEL * width * frames["device"].nunique()
    if thin or cases * width > _MOST_CELLS or stray.sum() > heard.sum() / 4:
        return np.zeros(len(frames), np.int64), 1
    # A few receptions on other channels are dealt out evenly, so that they still count as heard.
    channel[stray] = np.arange(stray.sum()) % width
    return np.where(channel < 0, width, channel), width


def _hops(devices: Ints, sent: Floats) -> Bools:
    """The channels of each setting's device: all, unless it was heard too often on a few for that to be so."""
    by_device = pd.DataFrame(sent).groupby(devices).transform("sum").to_numpy()
    seen, placed = by_device[:, :-1] > 0, by_device[:, :-1].sum(axis=1)
    keeps_to_those = bdtrc(placed - 1, by_device.sum(axis=1).astype(np.int64), seen.mean(axis=1)) < 1e-4
    return np.asarray(seen | ~keeps_to_those[:, None])


def _edge(gateways: Ints, margin_db: Floats) -> pd.DataFrame:
    near = margin_db < _EDGE_DB[1]
    steps_db = np.round(4 * np.maximum(margin_db[near], _EDGE_DB[0])) / 4
    table = pd.DataFrame({"gateway": gateways[near], "margin_db": steps_db})
    return table.groupby(["gateway", "margin_db"]).size().reset_index(name="count")
