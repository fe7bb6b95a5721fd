"""The placement of a group's nodes."""

import numpy as np

from netsim.models.randomness import node_keys
from netsim.scenarios.schema.placement import Disc, place


def test_spacing_moves_just_the_nodes_that_a_full_search_would():
    shape = Disc.model_validate({"shape": "disc", "radius": "100 m", "min_spacing": "9 m"})
    keys = node_keys(7, 150)
    expected_m = shape.draw(keys, 7)
    for node in range(1, 150):
        tries_m = np.vstack([expected_m[node], shape.draw(node_keys(int(keys[node]), 200), 7)])
        free = np.linalg.norm(tries_m[:, None] - expected_m[:node], axis=2).min(axis=1) >= 9
        expected_m[node] = tries_m[free][0]
    assert (expected_m != shape.draw(keys, 7)).any()
    assert (place(shape, 150, 7) == expected_m).all()
