"""Steering the simulation of an episode between its steps."""

import pytest

import netsim
from netsim.rl import NetworkEnv
from support import assert_balances, device, every, lorawan
from support.live import CASES, intervene


def test_a_gateway_that_is_failed_between_steps_loses_the_frames_of_the_next():
    env = NetworkEnv(lorawan(a=device(every("1 min", phase="5 s"))))
    env.reset(seed=1)
    mast, delivered = env.simulation.access_points["mast-0"], []
    for act in mast.restore, mast.fail, mast.restore:
        act()
        delivered.append(int(env.step(None)[-1]["delivered"].sum()))
    assert (delivered, env.simulation.now_s) == ([10, 0, 10], 1800)
    with pytest.raises(netsim.InputError, match="the simulation is running"):
        env.simulation.run()
    env.close()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lorawan-fleet", "nbiot", "multi_ap", "two_hop"])
def test_the_books_balance_when_nodes_are_steered_in_the_middle_of_a_decision(name):
    env, steps, truncated = NetworkEnv(CASES[name].name, overrides=CASES[name].overrides()), 0, False
    env.reset(seed=1)
    env.action_space.seed(1)
    actions = "fail", "enqueue", "fail site", "blink", "restore site", "move", "restore"
    while not truncated:
        if env.simulation.now_s < CASES[name].duration_s:
            intervene(env.simulation, actions[steps % 7], steps // 7 + 40)
        truncated, steps = env.step(env.action_space.sample())[3], steps + 1
    assert env.result.summary["delivered"] > 0
    assert_balances(env.result)
    assert env.result.watched.groupby("device").time_ns.is_monotonic_increasing.all()
