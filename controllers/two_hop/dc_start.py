"""Starting points for Algorithm 1 of Moussa and Zhuang, who ask for a feasible one and do not say how to find it.

Access points take turns to give their devices the channels that need the least power, as the others then send. In
some starts a watt also costs the power that it forces on others. A start need not meet the rates:
`dc_program.reach_rates` goes on from it.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from netsim.controllers.two_hop.dc_program import DcIterate, DcProblem
from netsim.models.arrays import Bools, Floats
from netsim.models.slotted.two_hop.water_filling import fill

MOST_STARTS = 4
_ROUNDS = 2
_HEADROOM = 1.05
"""Spares most starts the search for a feasible point."""
_DEAREST = 1e6
"""In units of a device's limit, what a channel that it cannot use is taken to need."""


def starts(band: DcProblem, most_channels: int) -> Iterator[DcIterate]:
    """Yield starts with different channels, from turns that begin at different access points."""
    aps, nats, tried = np.unique(band.aps), np.log1p(band.needed_sinr), set[bytes]()
    orders = [np.roll(aps, -first)[::way] for first in range(min(len(aps), MOST_STARTS)) for way in (1, -1)]
    for order, considerate in itertools.product(orders, (True, False)):
        power_w, held = np.zeros(band.snr_per_w.shape[1:]), np.zeros(band.snr_per_w.shape[1:], bool)
        for ap in np.tile(order, _ROUNDS):
            (members,) = (band.aps == ap).nonzero()
            sinr_per_w = band.sinr_per_w(power_w)[members]
            price = 1 + considerate * _harm(band, power_w)[members]
            held[members] = _channels(sinr_per_w / price, nats[members], band.cap_w[members], most_channels)
            for device, usable in zip(members, sinr_per_w * held[members], strict=True):
                wanted_w = _HEADROOM * fill(usable, nats[device], most_channels)
                if not np.isfinite(wanted_w).all():
                    wanted_w = held[device] * band.cap_w[device]
                power_w[device] = wanted_w * min(1.0, band.cap_w[device] / wanted_w.sum())
        if held.tobytes() not in tried and len(tried) < MOST_STARTS:
            tried.add(held.tobytes())
            yield DcIterate(power_w, held.astype(float))


def _harm(band: DcProblem, power_w: Floats) -> Floats:
    """[device, channel] the watts that others must add, to first order, for each watt that a device sends."""
    other_cell = band.aps[:, None] != band.aps
    return np.asarray(
        np.einsum("ij,ijc,ic->jc", other_cell, band.snr_per_w, power_w / band.disturbance(power_w))
    )


def _channels(sinr_per_w: Floats, nats: Floats, cap_w: Floats, most: int) -> Bools:
    """[device, channel] one channel for each device of an access point, then each spare one where it saves most."""

    def cost_w(device: int, channels: Bools) -> float:
        needed_w = float(fill(sinr_per_w[device] * channels, nats[device], most).sum())
        # Power beyond a device's limit counts a thousandfold, so that feasibility comes first.
        return float(min(needed_w + 1e3 * max(needed_w - cap_w[device], 0.0), _DEAREST * cap_w[device]))

    held, single = np.zeros(sinr_per_w.shape, bool), np.eye(sinr_per_w.shape[1], dtype=bool)
    single_costs_w = [[cost_w(device, one) for one in single] for device in range(len(held))]
    held[linear_sum_assignment(single_costs_w)] = True
    while offers := [
        (cost_w(device, held[device]) - cost_w(device, held[device] | single[channel]), device, channel)
        for device in np.flatnonzero(held.sum(axis=1) < most).tolist()
        for channel in np.flatnonzero(~held.any(axis=0)).tolist()
    ]:
        _, device, channel = max(offers)
        held[device, channel] = True
    return held
