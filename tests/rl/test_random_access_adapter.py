"""What the observations and actions of `random_access` mean."""

import pytest
from rl.episodes import assert_same, play

import netsim
from netsim.rl import NetworkEnv
from support.random_access import cell, crowd


def test_an_action_is_the_probability_and_the_power():
    scenario, seen = cell("200 ms", a=crowd(30)), []
    env = NetworkEnv(scenario, fields=["access_probability", "tx_power_dbm"])
    steps = play(env, lambda features: seen.append(features) or [0.25, 0.75])
    fixed = {"options": {"static": {"probability": 0.25, "tx_power_dbm": 4}}}
    assert_same(env.result, netsim.run(scenario | {"controller": fixed}))
    # On a collision channel each slot is idle, decoded or unresolved, and a step shows the frame before it.
    for features, reward in zip(seen[1:], steps["reward"], strict=False):
        assert features["decoded"][0] == pytest.approx(reward / 10)
        assert features["idle"][0] + features["decoded"][0] + features["unresolved"][0] == pytest.approx(1)
    assert (len(seen), seen[-1]["access_probability"][0]) == (20, 0.25)
