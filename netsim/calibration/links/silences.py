"""Finds the spans in which a gateway was out of service or missing from the log, which are no radio loss."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from netsim.calibration.evidence import Evidence
from netsim.models.arrays import Bools, Floats, Ints

_STEADY = 0.8
"""A link is steady if it hears this share of the frames that follow a heard one, which an outage hardly lowers."""
_LEAST_HEARD, _LEAST_MISSED, _LEAST_DEVICES = 10, 20, 2
_SHORTEST_S = 600.0


class Silence(NamedTuple):
    """A span in which a gateway heard nothing. It is infinite at an end of the log that other gateways cover."""

    gateway: int
    start_s: float
    stop_s: float


def find_silences(evidence: Evidence) -> list[Silence]:
    """The gaps in which a gateway missed 20 frames or more on steady links to several devices, and heard no other.

    One device's silence is never taken for an outage, since a parked van would look the same.
    """
    times_s, (links, link_rows) = evidence.frames["time_s"].to_numpy(float), evidence.links
    order = np.lexsort((evidence.heard_frames, link_rows))
    follows = (np.diff(link_rows[order]) == 0) & (np.diff(evidence.heard_frames[order]) == 1)
    heard = np.bincount(link_rows, minlength=len(links))
    in_a_row = np.bincount(link_rows[order][1:], follows, len(links))
    steady = links[(heard >= _LEAST_HEARD) & (in_a_row >= _STEADY * (heard - 1))]
    heard_s = pd.Series(times_s[evidence.heard_frames]).dropna()
    by_gateway = heard_s.groupby(evidence.gateways[heard_s.index])
    firsts = np.searchsorted(evidence.devices, np.arange(evidence.devices.max(initial=0) + 2))
    found = []
    for gateway, devices in steady.groupby("gateway")["device"]:
        if len(devices) >= _LEAST_DEVICES and gateway in by_gateway.indices:
            sent_s = [times_s[firsts[device] : firsts[device + 1]] for device in devices]
            gaps = _gaps(np.sort(by_gateway.get_group(gateway).to_numpy()), sent_s)
            found += [Silence(int(str(gateway)), start_s, stop_s) for start_s, stop_s in gaps]
    ends_s = np.sort(heard_s.to_numpy()), times_s[~np.isnan(times_s)]
    return [_bounded(one, *ends_s) for one in found]


def _bounded(silence: Silence, heard_s: Floats, sent_s: Floats) -> Silence:
    """A silence that reaches an end of the log is made finite if the other gateways were silent too."""
    first, stop = heard_s.searchsorted(silence.start_s, "right"), heard_s.searchsorted(silence.stop_s)
    if stop - first >= _LEAST_MISSED:
        return silence
    start_s, stop_s = max(silence.start_s, sent_s.min() - 1), min(silence.stop_s, sent_s.max() + 1)
    return Silence(silence.gateway, float(start_s), float(stop_s))


def _gaps(heard_s: Floats, sent_s: list[Floats]) -> list[tuple[float, float]]:
    """The gaps between a gateway's receptions that hold enough frames of enough devices."""
    edges_s = np.concatenate([[-np.inf], heard_s, [np.inf]])
    missed, devices = np.zeros((2, len(heard_s) + 1), np.int64)
    for times_s in sent_s:
        gaps, counts = np.unique(_gap_of(heard_s, times_s), return_counts=True)
        missed[gaps] += counts
        devices[gaps] += 1
    long = (missed >= _LEAST_MISSED) & (devices >= _LEAST_DEVICES) & (np.diff(edges_s) >= _SHORTEST_S)
    return [(float(edges_s[gap]), float(edges_s[gap + 1])) for gap in np.flatnonzero(long)]


def _gap_of(heard_s: Floats, times_s: Floats) -> Ints:
    """The gap in which each time lies, leaving out those that are unknown or are a reception's own."""
    gaps = np.searchsorted(heard_s, times_s)
    return np.asarray(gaps[(gaps == np.searchsorted(heard_s, times_s, "right")) & ~np.isnan(times_s)])


def silent_frames(silences: list[Silence], evidence: Evidence) -> Iterator[tuple[int, Bools]]:
    """Yield each gateway that has silences, and which frames were sent in them."""
    times_s = evidence.frames["time_s"].to_numpy(float)
    for gateway, spans in itertools.groupby(silences, lambda silence: silence.gateway):
        starts_s, stops_s = np.array([one[1:] for one in spans]).T
        last = np.searchsorted(starts_s, times_s) - 1
        yield gateway, (last >= 0) & (times_s < stops_s[last])
