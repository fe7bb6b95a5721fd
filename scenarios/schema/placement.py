"""The `placement` table: the shapes in which a group's nodes are placed."""

import collections
import functools
import itertools
import math
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from netsim.models.arrays import Floats, Ints
from netsim.models.channel import placement
from netsim.models.randomness import fold, node_keys
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Extent, Metres
from netsim.scenarios.fields.section import Section, chosen_by, cross_check, key
from netsim.scenarios.limits import MAX_NODES

PositionPair = Annotated[list[Annotated[float, Field(ge=-1e8, le=1e8)]], Field(min_length=2, max_length=2)]


class _Shape(Section):
    """The keys that every `placement` table has."""

    shape: str
    """The shape in which the nodes are placed."""
    centre_m: PositionPair = [0.0, 0.0]
    """The centre of the shape as `[x, y]`, in metres east and north of the origin."""

    def draw(self, keys: Ints, group_key: int) -> Floats:
        """A position about (0, 0) for each node's random key. `group_key` draws what the nodes share."""
        raise NotImplementedError


class Scatter(_Shape):
    """A placement that draws each node's position at random."""

    min_spacing_m: Metres = key("min_spacing", 0.0)
    """The least distance between two nodes of the group. A grid does not take this key."""

    @property
    def reach_m(self) -> float:
        """The radius or the side of the shape."""
        return float(getattr(self, "radius_m", 0) or getattr(self, "side_m", 0))


class Disc(Scatter):
    """Places nodes uniformly in a disc, or in a ring if it has an inner radius."""

    shape: Literal["disc"]
    """Places the nodes uniformly in a disc or a ring."""
    radius_m: Extent = key("radius")
    """The radius of the disc."""
    inner_radius_m: Metres = key("inner_radius", 0.0)
    """The radius of an empty middle, which turns the disc into a ring."""

    @cross_check
    def _ring_has_room(self) -> None:
        if self.inner_radius_m > self.radius_m:
            raise KeyProblem("inner_radius", "it exceeds the radius. Make it smaller.")

    def draw(self, keys: Ints, group_key: int) -> Floats:
        return placement.disc(keys, self.radius_m, self.inner_radius_m)


class Square(Scatter):
    """Places nodes uniformly in a square."""

    shape: Literal["square"]
    """Places the nodes uniformly in a square."""
    side_m: Extent = key("side")
    """The length of the square's side."""

    def draw(self, keys: Ints, group_key: int) -> Floats:
        return placement.square(keys, self.side_m)


class Hexagon(Scatter):
    """Places nodes uniformly in a regular hexagon."""

    shape: Literal["hexagon"]
    """Places the nodes uniformly in a regular hexagon."""
    radius_m: Extent = key("radius")
    """The distance from the centre of the hexagon to a corner."""

    def draw(self, keys: Ints, group_key: int) -> Floats:
        return placement.hexagon(keys, self.radius_m)


class Clustered(Scatter):
    """Places nodes normally about cluster centres that are uniform in a disc: a Thomas process."""

    shape: Literal["clustered"]
    """Places the nodes in clusters, whose centres are uniform in a disc."""
    radius_m: Extent = key("radius")
    """The radius of the disc that holds the centres of the clusters."""
    clusters: Annotated[int, Field(ge=1, le=MAX_NODES)]
    """The number of clusters."""
    spread_m: Metres = key("spread")
    """The standard deviation, on each axis, of a node's normal offset from the centre of its cluster."""

    def draw(self, keys: Ints, group_key: int) -> Floats:
        return placement.clustered(keys, _centres_m(group_key, self.clusters, self.radius_m), self.spread_m)


@functools.lru_cache(maxsize=4)
def _centres_m(group_key: int, clusters: int, radius_m: float) -> Floats:
    return placement.disc(node_keys(fold(group_key, -1), clusters), radius_m)


class Grid(_Shape):
    """Places nodes on the most nearly square lattice, row by row."""

    shape: Literal["grid"]
    """Places the nodes on a grid that is as nearly square as `count` allows."""
    spacing_m: Extent = key("spacing")
    """The distance between neighbours on the grid."""

    def draw(self, keys: Ints, group_key: int) -> Floats:
        return placement.grid(len(keys), self.spacing_m)


_Shapes = Disc | Square | Hexagon | Clustered | Grid
Placement = Annotated[_Shapes, chosen_by("shape", _Shapes)]


def place(shape: _Shapes, count: int, group_key: int) -> Floats:
    """Draw the positions of a group's nodes in a shape. A node that lands too near an earlier one draws again."""
    keys = node_keys(group_key, count)
    positions_m = shape.draw(keys, group_key)
    if isinstance(shape, Scatter) and shape.min_spacing_m > 0:
        _space_out(shape, positions_m, keys, group_key)
    positions_m += shape.centre_m
    return positions_m


def _space_out(shape: Scatter, positions_m: Floats, keys: Ints, group_key: int) -> None:
    """Redraw, in place, each position that is nearer than the minimum spacing to an earlier one.

    Nodes are filed by squares as wide as the spacing, so only nine squares need a look.
    """
    spacing_m = shape.min_spacing_m
    side_m = max(spacing_m, 1e-6)
    squares = collections.defaultdict[tuple[int, int], list[list[float]]](list)

    def tries(node: int) -> Iterator[list[float]]:
        yield positions_m[node].tolist()
        yield from shape.draw(node_keys(int(keys[node]), 200), group_key).tolist()

    for node in range(len(positions_m)):
        for point_m in tries(node):
            column, row = int(point_m[0] // side_m), int(point_m[1] // side_m)
            around = itertools.product(range(column - 1, column + 2), range(row - 1, row + 2))
            if all(
                math.dist(point_m, other) >= spacing_m for near in around for other in squares.get(near, ())
            ):
                positions_m[node] = point_m
                squares[column, row].append(point_m)
                break
        else:
            remedy = "Lower it or the count, or enlarge the shape."
            raise KeyProblem("placement.min_spacing", f"only {node} nodes found room. {remedy}")
