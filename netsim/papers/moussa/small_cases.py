"""The mathematical claims of Moussa and Zhuang, on drops that are small enough for brute force."""

import itertools
from collections.abc import Iterator

import numpy as np

from netsim.controllers.two_hop import dc_program
from netsim.controllers.two_hop.dc_partition import DcPartition, feasible_start, problem_of
from netsim.controllers.two_hop.partition import Partition
from netsim.controllers.two_hop.power_split import PowerSplit
from netsim.controllers.two_hop.problem import UNSERVED, Observation
from netsim.papers.claims import Check, Claim, never
from netsim.papers.estimates import Estimate
from netsim.papers.moussa.experiments import OURS, SMALL
from netsim.papers.runs import Runs

_Association = tuple[int, ...]
"""Each device's access point."""


def findings(runs: Runs) -> Iterator[Claim]:
    """Yield the claims on the weighted sum, on the penalty and on Algorithm 1."""
    lost, fractions, optimal = [], [], []
    for seen in runs.observations(SMALL, OURS):
        least_w = least_powers_w(seen)
        best = min(least_w, key=lambda one: (one.count(UNSERVED), least_w[one]))
        lost.append(_weighted_optimum(seen, least_w).count(UNSERVED) > best.count(UNSERVED))
        found = DcPartition(seen).after(dict(enumerate(best)))
        optimal.append(100 * (found is not None and float(found.power_w.sum()) <= 1.01 * least_w[best]))
        fractions.append(_largest_fraction(seen, best))
    remark = "Five devices, two aggregators with two channels each, and one direct channel, at 100 kbit/s."
    yield Claim(
        "Section III",
        "Within bound (2) on epsilon, the weighted sum serves as many devices as can be served.",
        [never("% of drops on which its optimum at the bound loses a device", lost)],
        f"{remark} The epsilons of Table III are a hundred times the bound or more, in its milliwatts.",
    )
    yield Claim(
        "Proposition 1",
        "A large penalty makes the relaxed shares of the channels whole.",
        [Check("farthest share from 0 or 1, at the printed penalty", Estimate.of(fractions), at_most=0.01)],
        remark,
    )
    yield Claim(
        "Section IV-C",
        "From a well-chosen start, Algorithm 1 often finds the least power.",
        [Check("% of drops within 1% of brute force", Estimate.of(optimal), at_least=50)],
        f"{remark} The start is ours, and the penalty seldom lets a device leave its channel.",
    )


def least_powers_w(seen: Observation) -> dict[_Association, float]:
    """Return the least total power of every feasible association, over all ways to give each device one channel."""
    alone_w, nobody = Partition(seen).links.alone_w, PowerSplit(seen)
    places = [[None, *map(tuple, np.argwhere(np.isfinite(one)).tolist())] for one in alone_w.swapaxes(0, 1)]
    least_w: dict[_Association, float] = {(UNSERVED,) * len(places): 0.0}
    for choice in itertools.product(*places):
        taken = [place for place in choice if place]
        if taken and len(set(taken)) == len(taken):
            devices, (aps, channels) = np.flatnonzero(list(map(bool, choice))), np.transpose(taken)
            sinr = np.eye(alone_w.shape[2])[channels] * np.expm1(seen.needed_nats[aps, devices, None])
            if split := nobody.with_targets(devices, aps, sinr):
                association = tuple(split.access_point.tolist())
                least_w[association] = min(least_w.get(association, np.inf), float(split.power_w.sum()))
    return least_w


def _weighted_optimum(seen: Observation, least_w: dict[_Association, float]) -> _Association:
    """Return the optimum of problem P2 at the largest epsilon that bound (2) allows, with powers in milliwatts."""
    epsilon = 1 / (1 + 1e3 * float(seen.max_power_w.sum()))
    return min(least_w, key=lambda one: epsilon * 1e3 * least_w[one] + (1 - epsilon) * one.count(UNSERVED))


def _largest_fraction(seen: Observation, association: _Association) -> float:
    """Return how far from whole Algorithm 1 leaves the relayed devices' shares, or NaN if it does not run."""
    aps = np.array(association)
    (devices,) = ((aps != UNSERVED) & seen.is_aggregator[aps]).nonzero()
    if not len(devices):
        return np.nan
    band = problem_of(seen, devices, aps[devices])
    if (start := feasible_start(band, 1)) is None:
        return np.nan
    share = dc_program.descend(band, start).share
    return float(np.abs(share - share.round()).max())
