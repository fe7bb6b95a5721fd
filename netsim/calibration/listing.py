"""Tells a log that lists every gateway that heard a frame from one that keeps only one of them."""

import numpy as np

from netsim.calibration.evidence import Evidence
from netsim.scenarios.readers.logs.uplink_logs import UplinkLog

_STRETCH_FRAMES = 200
"""Gateways are compared within so many frames of a device, since links change."""
_LEAST_EXPECTED, _FEW = 10.0, 0.1


def lists_one_gateway(log: UplinkLog, evidence: Evidence) -> bool:
    """Whether the gateways take turns, and yet share a frame ten times more rarely than independent ones would.

    In such a log a gateway's absence is no loss. It is not one whose devices each reach a single gateway, or in
    which one gateway takes over from another.
    """
    expected, order = _shared_if_independent(evidence), np.argsort(evidence.heard_frames, kind="stable")
    same_device = np.diff(evidence.devices[evidence.heard_frames[order]]) == 0
    turns = int((same_device & (np.diff(evidence.gateways[order]) != 0)).sum())
    # A server that sends an event for each gateway that it pays still shows as one gateway an event.
    owners = log.receptions["uplink"].to_numpy() if log.lists_receptions_together else evidence.heard_frames
    shared = int((np.bincount(owners) > 1).sum())
    return expected >= _LEAST_EXPECTED and shared < _FEW * expected < turns


def _shared_if_independent(evidence: Evidence) -> float:
    """How many frames several gateways would hear, if each heard its logged share regardless of the others."""
    stretch = np.cumsum(evidence.frames.groupby("device").cumcount().to_numpy() % _STRETCH_FRAMES == 0) - 1
    sizes, width = np.bincount(stretch), int(evidence.gateways.max()) + 1
    pairs, heard = np.unique(stretch[evidence.heard_frames] * width + evidence.gateways, return_counts=True)
    of = pairs // width
    shares = np.minimum(heard / sizes[of], 1 - 1e-9)
    by_none = np.exp(np.bincount(of, np.log1p(-shares), len(sizes)))
    by_one = by_none * np.bincount(of, shares / (1 - shares), len(sizes))
    return float(sizes @ (1 - by_none - by_one))
