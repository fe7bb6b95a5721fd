"""Finds the nodes that a wrong coordinate has sent far from the rest of a network."""

import numpy as np

from netsim.models.arrays import Bools, Floats

STRAY_M = 500_000.0
_SAMPLE = 300


def in_main_cluster(points_m: Floats) -> Bools:
    """Which points lie within STRAY_M of the point that has the most others that near.

    A median would not do as the centre, since it may fall between two far groups.
    """
    if np.linalg.norm(np.ptp(points_m, axis=0)) <= STRAY_M:
        return np.ones(len(points_m), bool)
    sample_m = points_m[:: len(points_m) // _SAMPLE + 1]
    near = np.linalg.norm(sample_m[:, None] - sample_m, axis=2) <= STRAY_M
    return np.asarray(np.linalg.norm(points_m - sample_m[near.sum(axis=1).argmax()], axis=1) <= STRAY_M)
