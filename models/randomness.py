"""Keyed randomness: a draw is a hash of seed, purpose, node and count, never of the order of events.

The hash is the SplitMix64 finaliser (Steele, Lea and Flood, "Fast Splittable Pseudorandom Number
Generators"). Keys are 64-bit integers; `fold` derives a new one from a key and a number.
"""

import hashlib
import math

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel


def stream_key(seed: int, *names: str) -> int:
    """The key for a purpose and a group of nodes, given by name so that other groups do not shift it."""
    digest = hashlib.blake2b(repr((seed, *names)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


@kernel
def fold(key: int, count: int) -> int:
    """Derive a new key from a key and a number, by the SplitMix64 finaliser."""
    z = np.uint64(key) + (np.uint64(count) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(z ^ (z >> np.uint64(31))))


@kernel
def uniform(key: int, count: int) -> float:
    """A key's draw number `count`, uniform on (0, 1) with both ends excluded."""
    return ((fold(key, count) & (2**52 - 1)) + 0.5) * 2.0**-52


@kernel
def exponential(key: int, count: int) -> float:
    """A key's draw number `count`, exponential with mean 1."""
    return -math.log(uniform(key, count))


@kernel
def normal(key: int, count: int) -> float:
    """A key's draw number `count`, standard normal by the Box-Muller transform."""
    pair = fold(key, count)
    return math.sqrt(2.0 * exponential(pair, 0)) * math.cos(2.0 * math.pi * uniform(pair, 1))


@kernel
def node_keys(key: int, nodes: int) -> Ints:
    """Derive a key for each node of a group from the group's key and the node's number."""
    keys = np.empty(nodes, np.int64)
    for node in range(nodes):
        keys[node] = fold(key, node)
    return keys


@kernel
def folds(keys: Ints, counts: Ints) -> Ints:
    """Derive a new key from each pair of a key and a count."""
    folded = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        folded[i] = fold(keys[i], counts[i])
    return folded


@kernel
def uniforms(keys: Ints, count: int) -> Floats:
    """One draw for each key, uniform on (0, 1)."""
    draws = np.empty(len(keys))
    for i in range(len(keys)):
        draws[i] = uniform(keys[i], count)
    return draws


@kernel
def normals(keys: Ints, counts: Ints) -> Floats:
    """A normal draw for each key (row) and count (column)."""
    draws = np.empty((len(keys), len(counts)))
    for i in range(len(keys)):
        for j in range(len(counts)):
            draws[i, j] = normal(keys[i], counts[j])
    return draws
