"""Ways to place nodes about the origin. Each gives rows of (x, y) in metres.

Each node draws from its own key, so raising a count adds nodes and moves none, except on a grid.
"""

import math

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.randomness import normals, uniforms


def disc(keys: Ints, radius_m: float, inner_radius_m: float = 0.0) -> Floats:
    """Place nodes uniformly over a disc, or over a ring."""
    distance_m = np.sqrt(inner_radius_m**2 + (radius_m**2 - inner_radius_m**2) * uniforms(keys, 0))
    return distance_m[:, None] * _direction(2 * np.pi * uniforms(keys, 1))


def square(keys: Ints, side_m: float) -> Floats:
    """Place nodes uniformly over a square."""
    return side_m * (np.column_stack([uniforms(keys, 0), uniforms(keys, 1)]) - 0.5)


def hexagon(keys: Ints, radius_m: float) -> Floats:
    """Place nodes uniformly over a hexagon of this circumradius, as three rhombi that meet at its centre."""
    angle = 2 * np.pi / 3 * np.floor(3 * uniforms(keys, 2))
    along, across = uniforms(keys, 0)[:, None], uniforms(keys, 1)[:, None]
    return radius_m * (along * _direction(angle) + across * _direction(angle + 2 * np.pi / 3))


def grid(count: int, spacing_m: float) -> Floats:
    """Place nodes on the most nearly square lattice, filled row by row."""
    columns = math.ceil(math.sqrt(count))
    row, column = np.divmod(np.arange(count), columns)
    return spacing_m * np.column_stack([column - (columns - 1) / 2, row - row[-1] / 2])


def clustered(keys: Ints, centres_m: Floats, spread_m: float) -> Floats:
    """Place nodes by a Thomas process: each picks a centre, and is normal about it with `spread_m` on each axis."""
    chosen = (len(centres_m) * uniforms(keys, 0)).astype(np.int64)
    return centres_m[chosen] + spread_m * normals(keys, np.array([1, 2]))


def _direction(angle: Floats) -> Floats:
    return np.column_stack([np.cos(angle), np.sin(angle)])
