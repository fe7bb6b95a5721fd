"""Movers give each member one path, however they are asked."""

import numpy as np

from netsim.models.channel import placement
from netsim.models.channel.mobility import RandomWaypoint, TrackFollower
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


def test_followers_agree_with_numpys_interpolation_alone_and_together():
    rng = np.random.default_rng(1)
    owners = np.repeat(np.arange(4), [30, 1, 2, 50])
    times_s = np.concatenate([np.sort(rng.uniform(-20, 100, count)) for count in np.bincount(owners)])
    points_m, tracks, delays_s = rng.normal(0, 500, (83, 2)), np.array([3, 0, 1, 2, 3]), rng.uniform(0, 30, 5)
    followers = TrackFollower(owners, times_s, points_m, tracks, delays_s, repeat=False)
    for time_s in np.linspace(0, 140, 57):
        for member, own in enumerate(owners == tracks[:, None]):
            wanted_m = [np.interp(time_s - delays_s[member], times_s[own], axis) for axis in points_m[own].T]
            np.testing.assert_allclose(followers.positions_m(time_s)[member], wanted_m)
            np.testing.assert_allclose(followers.positions_m(time_s, slice(member, member + 1)), [wanted_m])
