"""Devices on several channels, through the medium. `support.two_hop.two_hop` gives the numbers."""

import numpy as np
import pytest

import netsim
from netsim.controllers.two_hop import CONTROLLERS, Decision
from netsim.rl import NetworkEnv
from support import assert_balances, traced
from support.two_hop import sender, two_hop


def fast_device(most, tx_power="0.5 mW", **network):
    """300 kbit/s need an SINR of 7 and 0.7 mW on one channel, 2 x 0.183 mW on two, and 3 x 0.1 mW on three."""
    device = sender(min_rate="300 kbit/s", tx_power=tx_power)
    return two_hop(
        "50 ms", {"channels_per_device": most, "backhaul_bandwidth": "200 kHz"} | network, a=device
    )


@pytest.mark.parametrize("name", ["random", "max_rss_optimised", "pause", "min_cost_matching", "lifetime"])
@pytest.mark.parametrize(("most", "power_w"), [(1, None), (2, 2e-4 * (8**0.5 - 1)), (3, 3e-4), (9, 3e-4)])
def test_several_channels_serve_a_device_that_one_cannot(name, most, power_w):
    summary = netsim.run(fast_device(most), controller=name).summary
    assert summary["mean_served"] == summary["mean_served_bound"] == 1 - summary["out_of_reach"] == (most > 1)
    assert summary["served_power_w"] == pytest.approx(power_w)


@pytest.mark.slow
@pytest.mark.parametrize("name", [one for one in CONTROLLERS if one != "max_rss"])
def test_three_channels_are_one_data_frame_and_one_load_on_the_backhaul(name):
    result, up, _ = traced(fast_device(3, "1 mW"), controller=name)
    summary = result.summary
    assert_balances(result)
    assert (summary["mean_served"], summary["first_hop"]["transmissions"]) == (1, 5)
    assert summary["mean_power_w"] == pytest.approx(3e-4)
    assert up[up.device == "a-0"].channel.value_counts().to_dict() == {2: 5, 3: 5, 4: 5}


def test_a_slow_backhaul_fails_such_a_device_once():
    class Three:
        def decide(self, seen):
            return Decision([1], [[0, 1, 2]], 1e-4)

    result = netsim.run(fast_device(3, backhaul_bandwidth="100 kHz"), controller=Three())
    assert (result.summary["mean_served"], result.summary["first_hop"]["received"]) == (0, 5)
    assert result.summary["mean_sum_rate_bps"] == pytest.approx(200e3)


@pytest.mark.slow
@pytest.mark.parametrize(("most", "served"), [(1, 0), (2, 5)])
def test_an_agent_wins_its_best_bids_at_one_access_point(most, served):
    env, action = NetworkEnv(fast_device(most)), np.array([[0.9], [0.9], [0.5], [0.7], [0.6], [0.8]])
    env.reset(seed=1)
    assert sum(env.step(action)[1] for _ in range(5)) == served
    assert env.result.summary["served_power_w"] == pytest.approx(4e-4 if served else None)
