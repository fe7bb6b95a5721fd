"""The last step of a decision where a device may have several channels: handing out those that are still free.

It is a greedy heuristic, which never serves fewer devices, and takes no channel from one device for another.
"""

import numpy as np

from netsim.controllers.two_hop.partition import links_of
from netsim.controllers.two_hop.power_split import PowerSplit, least_alone_w
from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation
from netsim.models.arrays import Floats
from netsim.models.slotted.two_hop.backhaul import carries
from netsim.models.slotted.two_hop.water_filling import fill


def with_spare_channels(
    seen: Observation, decision: Decision, weights: Floats | None = None, admit: bool = True
) -> Decision:
    """Extend a decision that meets each rate on one channel, if `channels_per_device` allows more.

    With `admit`, the devices for which no single channel is enough come first, the cheapest first. Then each served
    device, the dearest first, water-fills its own and the free channels if that lowers the weighted sum of powers.
    """
    if seen.channels_per_device == 1:
        return decision
    split = PowerSplit.of(seen, decision)
    if admit:
        split = _admit_the_weak(split)
    weights = np.ones(len(seen.min_rate_bps)) if weights is None else weights
    served = np.flatnonzero(split.access_point != UNSERVED)
    # One more channel in each sweep, so that the first device does not take them all.
    for most in range(2, min(seen.channels_per_device, int(seen.channels.max())) + 1):
        for device in served[np.argsort(-(weights * split.power_w.sum(axis=1))[served])].tolist():
            trial = _refilled(split, device, int(split.access_point[device]), most)
            if trial and (weights @ trial.power_w).sum() < (weights @ split.power_w).sum():
                split = trial
        if np.count_nonzero(split.sinr, axis=1).max() < most:
            break
    return split.decision()


def _admit_the_weak(split: PowerSplit) -> PowerSplit:
    seen = split.observation
    least_w = least_alone_w(seen)
    aps, devices = np.nonzero(np.isfinite(least_w) & np.isinf(links_of(seen).alone_w).all(axis=(0, 2)))
    for link in np.argsort(least_w[aps, devices], kind="stable"):
        ap, device = int(aps[link]), int(devices[link])
        others_bps = seen.shared_backhaul * seen.min_rate_bps[split.access_point == ap].sum()
        has_room = carries(seen.backhaul_bps[ap], others_bps + seen.min_rate_bps[device])
        if split.access_point[device] == UNSERVED and has_room:
            # As few channels as will do, which leaves the most for the next device.
            counts = range(2, min(seen.channels_per_device, seen.channels[ap]) + 1)
            split = next(filter(None, (_refilled(split, device, ap, most) for most in counts)), split)
    return split


def _refilled(split: PowerSplit, device: int, ap: int, most: int) -> PowerSplit | None:
    """Return the split after one device has water-filled the channels open to it, or None if that is infeasible."""
    seen, sinr_per_w = split.observation, split.sinr_per_w(device, ap)
    power_w = fill(sinr_per_w, seen.needed_nats[ap, device], most)
    if not np.isfinite(power_w).all():
        return None
    return split.with_targets(np.array([device]), np.array([ap]), (power_w * sinr_per_w)[None])
