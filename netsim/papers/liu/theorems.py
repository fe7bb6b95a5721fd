"""Theorems 1 to 3 of Liu et al., checked on the simulator's own drops."""

import itertools
from collections.abc import Iterator

import numpy as np

from netsim.controllers.wireless_power import Observation
from netsim.controllers.wireless_power.baselines import Random, matchings
from netsim.controllers.wireless_power.ecaa import Ecaa, approved_swaps, initial_matching, swaps
from netsim.models.arrays import Ints
from netsim.papers.claims import Check, Claim, never
from netsim.papers.estimates import Estimate
from netsim.papers.liu.experiments import MATCHINGS
from netsim.papers.runs import Runs

_MOST_SWAPS = 100


def blocking_pairs(drop: Observation, channel: Ints) -> int:
    """Count the pairs whose swap Definition 3 approves, by trying every one."""

    def utilities(matching: Ints, pair: list[int]) -> list[float]:
        rate_bps = drop.rates_bps(matching)
        return [*rate_bps[pair], *(rate_bps[matching == one].min() for one in channel[pair])]

    count = 0
    for pair in map(list, itertools.combinations(range(len(channel)), 2)):
        swapped = channel.copy()
        swapped[pair] = channel[pair[::-1]]
        gains = np.subtract(utilities(swapped, pair), utilities(channel, pair))
        count += bool(gains.min() >= 0 and gains.max() > 0)
    return count


def never_settles(drop: Observation, channel: Ints) -> bool:
    """Return whether approved swaps lead back to an earlier matching, or go on for a hundred."""
    earlier: set[bytes] = set()
    while channel.tobytes() not in earlier and len(earlier) < _MOST_SWAPS:
        earlier.add(channel.tobytes())
        if (swapped := next(approved_swaps(drop, channel), None)) is None:
            return False
        channel = swapped
    return True


def _steps(drop: Observation) -> tuple[int, int]:
    """Return ECAA's proposals and tried swaps, and the bound that Theorem 3 puts on them."""
    (channels, users), start = drop.rate_bps.shape, initial_matching(drop)
    passes = [start, *swaps(drop, start)]
    proposals = int((drop.preferences() == start).argmax(axis=0).sum()) + users
    tried = sum(int((one[:, None] != one).sum()) // 2 for one in passes)
    most_tried = len(passes) * drop.max_per_channel * users * (channels - 1) // 2
    return proposals + tried, channels * users + most_tried


def theorems(runs: Runs) -> Iterator[Claim]:
    """Yield the claims of stability, convergence and complexity."""
    drops = {users: list(runs.observations(MATCHINGS[0].six_places, "ecaa", users)) for users in (12, 18)}
    stable, settles, bounded, cheap = [], [], [], []
    for users, some in drops.items():
        blocked = (blocking_pairs(drop, Ecaa().decide(drop).channel) > 0 for drop in some)
        stable.append(never(f"{users} users: final matchings that a pair blocks (%)", blocked))
        endless = (never_settles(drop, Random().decide(drop).channel) for drop in some)
        settles.append(never(f"{users} users: random starts that do not settle (%)", endless))
        steps = [_steps(drop) for drop in some]
        share = Estimate.of(100 * taken / bound for taken, bound in steps)
        bounded.append(
            Check(f"{users} users: proposals and tried swaps (% of the bound)", share, at_most=100)
        )
        share = Estimate.of(100 * taken / matchings(3, users, 6) for taken, _ in steps)
        cheap.append(
            Check(f"{users} users: proposals and tried swaps (% of all matchings)", share, at_most=10)
        )
    yield Claim("Theorem 1", "No pair of users can block ECAA's final matching.", stable)
    remark = "The starts are random, since ECAA's own start hardly ever leaves a swap to make."
    yield Claim("Theorem 2", "ECAA's swaps come to an end.", settles, remark)
    yield Claim("Theorem 3", "ECAA's work is at most MN + IDN(M - 1)/2, in I passes.", bounded)
    yield Claim("Abstract", "ECAA needs far less work than trying every matching.", cheap)
