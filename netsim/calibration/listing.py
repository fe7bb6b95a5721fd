"""Tells a log that lists every gateway that heard a frame from one that keeps only one of them."""

import numpy as np

from netsim.calibration.evidence import Evidence
from netsim.scenarios.readers.logs.uplink_logs import UplinkLog

_STRETCH_FRAMES = 200
"""Gateways are compared within so many frames of a device, since one may have taken over from another."""
_LEAST_EXPECTED, _FEW = 10.0, 0.1


def lists_one_gateway(log: UplinkLog, evidence: Evidence) -> bool:
    """Whether frames with several gateways are ten times rarer than independent gateways would make them.

    In such a log a gateway's absence is no loss. A network whose devices each reach one gateway is not such a log.
    """
    stretches = evidence.frames.groupby("device").cumcount().to_numpy() // _STRETCH_FRAMES
    stretch = (
        np.cumsum((np.diff(stretches, prepend=-1) != 0) | (np.diff(evidence.devices, prepend=-1) != 0)) - 1
    )
    sizes, width = np.bincount(stretch), len(log.gateways)
    pairs, heard = np.unique(stretch[evidence.heard_frames] * width + evidence.gateways, return_counts=True)
    of = pairs // width
    shares = np.minimum(heard / sizes[of], 1 - 1e-9)
    by_none = np.exp(np.bincount(of, np.log1p(-shares), len(sizes)))
    by_one = by_none * np.bincount(of, shares / (1 - shares), len(sizes))
    expected = float(sizes @ (1 - by_none - by_one))
    # A server that sends an event for each gateway that it pays still shows as one gateway an event.
    owners = log.receptions["uplink"].to_numpy() if log.lists_receptions_together else evidence.heard_frames
    return expected >= _LEAST_EXPECTED and int((np.bincount(owners) > 1).sum()) < _FEW * expected
