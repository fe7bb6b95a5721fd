"""The problem of choosing sites, with one bit for each pair of a site and a device."""

import math

import numpy as np
from numpy.typing import NDArray

from netsim.models.arrays import Bools, Floats, Ints

Bits = NDArray[np.uint64]


def packed(flags: Bools) -> Bits:
    """The flags along the last axis as bits, padded to whole words."""
    octets = np.packbits(flags, axis=-1)
    padding = [(0, 0)] * (flags.ndim - 1) + [(0, -octets.shape[-1] % 8)]
    return np.ascontiguousarray(np.pad(octets, padding)).view(np.uint64)


def least_count(share: float, total: int) -> int:
    """The fewest of `total` that make up a share. 7% of 100 is 7, though 0.07 x 100 is a little more in binary."""
    return min(max(math.ceil(round(share * total, 8)), 1), total)


class CoverProblem:
    """Choose sites of the least cost, so that a share of the devices that can be covered at all are.

    `reach` has a row for each site, with a bit for each device. A device is covered once `need` of the chosen sites
    reach it, which is 0 if standing gateways already do. A choice is a flag for each site.
    """

    def __init__(self, reach: Bits, need: Ints, costs: Floats, share: float) -> None:
        self.reach, self.need, self.costs = reach, need, costs
        self.in_reach = self.heard_by(np.ones(len(costs), bool))
        """How many of all the sites reach each device."""
        self.coverable: Bools = self.in_reach >= need
        self.open: Bools = self.coverable & (need > 0)
        """The devices whose coverage depends on the choice."""
        self.most = int(self.coverable.sum())
        self.wanted = least_count(share, self.most)
        """How many devices a plan must cover."""

    def nothing(self) -> Bools:
        """The choice of no site."""
        return np.zeros(len(self.costs), bool)

    def reached_by(self, site: int) -> NDArray[np.uint8]:
        """1 for each device that a site reaches, and 0 for the others."""
        return np.unpackbits(self.reach[site].view(np.uint8), count=len(self.need))

    def heard_by(self, chosen: Bools) -> Ints:
        """How many of the chosen sites reach each device."""
        counts = np.zeros(len(self.need), np.int64)
        for site in np.flatnonzero(chosen).tolist():
            counts += self.reached_by(site)
        return counts

    def covered(self, chosen: Bools) -> int:
        """How many devices a choice covers."""
        return int((self.heard_by(chosen) >= self.need).sum())

    def cost(self, chosen: Bools) -> float:
        """The cost of a choice."""
        return math.fsum(self.costs[chosen])

    def count(self, devices: Bools, sites: Ints | slice = slice(None)) -> Ints:
        """How many of some devices each site reaches."""
        return np.asarray(np.bitwise_count(self.reach[sites] & packed(devices)).sum(axis=1, dtype=np.int64))
