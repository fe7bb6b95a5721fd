"""Movers give each member one path, however they are asked."""

import numpy as np

from netsim.models.channel import placement
from netsim.models.channel.mobility import RandomWaypoint
from netsim.models.randomness import node_keys


def walkers(drawn):
    def draw(keys):
        drawn.append(len(keys))
        return placement.disc(keys, 100)

    return RandomWaypoint(node_keys(5, 20), placement.disc(node_keys(6, 20), 100), draw, 2.0, 10.0)


def test_a_walker_asked_alone_takes_the_path_that_it_takes_in_its_group():
    drawn = []
    together, apart = walkers([]), walkers(drawn)
    apart.positions_m(900.0, slice(3, 4))
    assert set(drawn) == {1}
    for time_s in range(0, 1000, 50):
        together.positions_m(time_s)
    np.testing.assert_array_equal(apart.positions_m(1000.0, slice(3, 5)), together.positions_m(1000.0)[3:5])
    np.testing.assert_array_equal(apart.positions_m(2000.0), together.positions_m(2000.0))
