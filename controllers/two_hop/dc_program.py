"""The inner solver of Moussa and Zhuang: Algorithm 1, which solves the convex problem P7 again and again, in cvxpy.

P7 relaxes a device's use of a channel to a share s from 0 to 1, and penalises s - s^2. A rate is a difference
of two concave functions of the powers. The subtracted one, and s^2, are replaced by their tangents at the last
point, so every solution meets the true rates. It needs a feasible start, which `improve` takes from the fast
solver, and `reach_rates` finds by itself.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netsim.controllers.contract import TooLargeError
from netsim.controllers.two_hop.channels import holders_of, least_powers
from netsim.controllers.two_hop.partition import Partition
from netsim.controllers.two_hop.problem import UNSERVED
from netsim.models.arrays import Floats, Ints

PENALTY_W, TOLERANCE_W = 5.0, 1e-6
"""mu = 5000 and e = 0.001 of Table II, where powers are in milliwatts."""
MOST_ITERATIONS = 20
MOST_PAIRS = 1500
_LEAST_PROGRESS = 1e-3
"""The search for a feasible point gives up once a step closes less than this part of what is missing."""


class DcProblem(NamedTuple):
    """The data of problem P7 for the devices that are served on one sub-band."""

    aps: Ints
    """[device]"""
    snr_per_w: Floats
    """[device, sender, channel] each sender's strength at the device's access point."""
    needed_sinr: Floats
    cap_w: Floats

    def disturbance(self, power_w: Floats) -> Floats:
        """[device, channel] noise plus interference from the devices of other access points, over the noise."""
        return np.asarray(
            1 + np.einsum("ij,ijc,jc->ic", self.aps[:, None] != self.aps, self.snr_per_w, power_w)
        )

    def sinr_per_w(self, power_w: Floats) -> Floats:
        """[device, channel] what a watt gives each device while the others send these powers."""
        return np.asarray(np.einsum("iic->ic", self.snr_per_w) / self.disturbance(power_w))

    def nats(self, power_w: Floats) -> Floats:
        """[device, channel] the true ln(1 + SINR) under these powers."""
        return np.asarray(np.log1p(power_w * self.sinr_per_w(power_w)))


class DcIterate(NamedTuple):
    """A point of Algorithm 1: each device's power on each channel, and its relaxed share of that channel."""

    power_w: Floats
    """[device, channel]"""
    share: Floats


def improve(partition: Partition, relayed: bool, penalty_w: float = PENALTY_W) -> None:
    """Run Algorithm 1 on one sub-band of a feasible partition, and take its answer if that needs less power.

    A decision has one channel a device, so each keeps its strongest and the powers are solved exactly.
    """
    links, served = partition.links, partition.access_point != UNSERVED
    devices = np.flatnonzero(served & (links.is_aggregator[partition.access_point] == relayed))
    if not len(devices):
        return
    aps = partition.access_point[devices]
    channels = int(links.channels[aps[0]])
    if len(devices) * channels > MOST_PAIRS:
        raise TooLargeError(
            f'solver = "dc" takes at most {MOST_PAIRS} pairs of served device and channel on a sub-band, '
            f'not {len(devices)} x {channels}; use solver = "fast"'
        )
    snr_per_w = links.snr_per_w[aps[:, None], devices, :channels]
    band = DcProblem(aps, snr_per_w, partition.observation.needed_sinr[aps, devices], links.cap_w[devices])
    share = np.eye(channels)[partition.channel[devices]]
    end = descend(band, DcIterate(share * partition.power_w[devices, None], share), penalty_w)

    channel, power_w = partition.channel.copy(), partition.power_w.copy()
    channel[devices] = (end.power_w * np.einsum("iic->ic", snr_per_w)).argmax(axis=1)
    holders = holders_of(links, partition.access_point, channel, relayed)
    if (
        np.count_nonzero(holders != UNSERVED) == len(devices)
        and all(least_powers(links, holders[one], one, power_w) for one in range(channels))
        and power_w.sum() < partition.power_w.sum()
    ):
        partition.channel, partition.power_w = channel, power_w


def descend(band: DcProblem, point: DcIterate, penalty_w: float = PENALTY_W) -> DcIterate:
    """Run Algorithm 1 from a feasible point. It stops at the last good one if the solver reports no optimum."""
    for _ in range(MOST_ITERATIONS):
        before, solved = point, _solve(band, point, penalty_w)
        if solved is None:
            break
        point = solved
        if abs(point.power_w.sum() - before.power_w.sum()) <= TOLERANCE_W:
            break
    return point


def reach_rates(band: DcProblem, start: DcIterate) -> DcIterate | None:
    """Return a feasible point on the channels of a start that misses some rates, or None if none is found.

    Each step has the limits of P7, and raises the least share of its rate that any device gets.
    """
    import cvxpy as cp

    point, needed_nats, reached = start, np.log1p(band.needed_sinr), 0.0
    for _ in range(MOST_ITERATIONS):
        before, reached = reached, float((band.nats(point.power_w).sum(axis=1) / needed_nats).min())
        if reached >= 1:
            return point
        if reached - before <= _LEAST_PROGRESS * (1 - reached):
            break
        power_w, nats, within_caps = _convex_rates(band, point, np.flatnonzero(point.share))
        least = cp.Variable()
        # Aiming far beyond the rates would only drive every power to its limit.
        limits = [cp.multiply(1 / needed_nats, nats) >= least, least <= 1.01, within_caps]
        # The true rates are checked above, so an inaccurate step can do no harm.
        if _status(cp.Problem(cp.Maximize(least), limits)) not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            break
        found_w = np.maximum(power_w.value, 0.0).reshape(point.share.shape)
        point = point._replace(power_w=found_w / np.maximum(found_w.sum(axis=1) / band.cap_w, 1.0)[:, None])
    return None


def _convex_rates(band: DcProblem, last: DcIterate, free: Ints) -> tuple[Any, Any, Any]:
    """Return cvxpy's powers by pair of device and channel, each device's concave rate, and the limit on power.

    Only the `free` pairs may have power. The rates are in nats, true at the last point and too low elsewhere.
    """
    import cvxpy as cp

    devices, channels = last.power_w.shape
    pairs = np.arange(devices * channels).reshape(devices, channels)
    victim, sender = np.nonzero(band.aps[:, None] != band.aps)
    cross = sparse.csr_array(
        (band.snr_per_w[victim, sender].ravel(), (pairs[victim].ravel(), pairs[sender].ravel())),
        shape=(pairs.size, pairs.size),
    )[free]
    by_device = sparse.csr_array(np.kron(np.eye(devices), np.ones(channels)))

    # Powers in units of each device's last, and received powers in units of the last disturbance, keep the
    # numbers near 1. In watts the solver often ends "inaccurate".
    unit_w = np.repeat(last.power_w.sum(axis=1), channels)[free]
    last_disturbance = 1 + np.asarray(cross @ last.power_w.ravel())
    level = cp.Variable(len(free), nonneg=True)
    power_w = sparse.csr_array((unit_w, (free, np.arange(len(free)))), shape=(pairs.size, len(free))) @ level
    disturbance = cp.multiply(1 / last_disturbance, 1 + cross @ power_w)
    signal = cp.multiply(
        np.einsum("iic->ic", band.snr_per_w).ravel()[free] * unit_w / last_disturbance, level
    )
    nats = by_device[:, free] @ (cp.log(signal + disturbance) - (disturbance - 1))
    return power_w, nats, cp.multiply(1 / band.cap_w, by_device @ power_w) <= 1


def _solve(band: DcProblem, last: DcIterate, penalty_w: float) -> DcIterate | None:
    """Solve P7 about the last point, over pairs of device and channel. Return None unless it ends in an optimum."""
    import cvxpy as cp

    shape, shift = last.share.shape, cp.Variable(last.share.size)
    power_w, nats, within_caps = _convex_rates(band, last, np.arange(last.share.size))
    by_place = sparse.csr_array(np.kron(np.unique(band.aps)[:, None] == band.aps, np.eye(shape[1])))
    share = last.share.ravel() + shift
    limits = [
        nats >= np.log1p(band.needed_sinr),
        by_place @ share <= 1,
        within_caps,
        cp.multiply(1 / np.repeat(band.cap_w, shape[1]), power_w) <= share,
    ]
    # Only the penalty's change counts. Its whole value would drown the powers in the solver's tolerance.
    cost_w = cp.sum(power_w) + penalty_w * ((1 - 2 * last.share.ravel()) @ shift)
    if _status(cp.Problem(cp.Minimize(cost_w / last.power_w.sum()), limits)) != cp.OPTIMAL:
        return None
    return DcIterate(power_w.value.reshape(shape), share.value.reshape(shape))


def _status(problem: Any) -> str | None:
    """Solve a problem, and return its status, or None if the solver breaks down."""
    import cvxpy as cp

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return None
    return str(problem.status)
