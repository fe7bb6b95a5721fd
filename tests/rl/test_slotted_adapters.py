"""What the observations and actions of `noma`, `two_hop` and `wireless_power` mean."""

import numpy as np
import pytest
from rl.episodes import HARD_CASES, assert_same, play

import netsim
from netsim.controllers import noma
from netsim.rl import NetworkEnv
from netsim.rl.adapters.bidding import assign_channels
from support import slotted, station
from support.two_hop import Fixed, sender, two_hop


@pytest.mark.parametrize(
    ("bids", "room", "channels", "denied"),
    [
        ([[0.9, 0.2, 0.0], [0.1, 0.8, -1.0]], 1, [0, 1, -1], False),
        ([[0.5, 0.9, 0.7], [0.1, 0.8, -1.0]], 1, [1, 0, -1], True),
        ([[0.5, 0.9, 0.7], [0.1, 0.8, -1.0]], 2, [1, 0, 0], True),
        ([[0.5, 0.5, 0.5], [0.5, 0.5, 0.5]], 1, [0, 1, -1], True),
    ],
)
def test_the_highest_bids_win_and_a_loser_takes_its_next_choice(bids, room, channels, denied):
    granted, any_denied = assign_channels(np.array(bids), room)
    assert (granted.tolist(), any_denied) == (channels, denied)


def with_controller(case, name):
    scenario, overrides = HARD_CASES[case]
    return netsim.load(scenario, overrides | {"controller.name": name})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sda", "random"])
def test_noma_actions_can_say_what_a_built_in_controller_decides(name):
    def policy(_):
        decision, action = controller.decide(env.seen), np.zeros(env.action_space.shape)
        served = decision.subcarrier >= 0
        devices = env.seen.device_index[served]
        action[decision.subcarrier[served], devices] = 1
        action[-2, devices] = decision.layer[served] / env.seen.max_layers
        action[-1, devices] = decision.power_w[served] / env.seen.budget_w
        return action

    scenario = with_controller("noma", name)
    env, controller = NetworkEnv(scenario), scenario.make_controller()
    steps = play(env, policy)
    assert_same(env.result, netsim.run(scenario, seed=1), rtol=1e-9)
    assert steps["reward"].sum() > 0
    assert not steps["projected"].any()


def noma_cell(positions_m, **network):
    """Subcarriers of 100 kHz, on which the whole budget gives 30 dB at 100 m, and the rate needs 0 dB."""
    band = {"kind": "noma", "bandwidth": None, "subcarrier_bandwidth": "100 kHz", "subcarriers": 1}
    return slotted("20 ms", band | network, a=station(positions_m=positions_m, min_rate="100 kbit/s"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layer_order", "layers", "served"), [([0, 0, 0], [1, 0, -1], 2), ([0, 1, 0], [0, 1, -1], 0)]
)
def test_a_noma_action_keeps_to_the_layers_and_the_budget(layer_order, layers, served):
    class Stacked:
        def decide(self, seen):
            return noma.Decision([0, 0, None], [0.08, 0.02, 0], layers)

    scenario, seen = noma_cell([[200, 0], [100, 0], [1000, 0]], max_layers=2), []
    env = NetworkEnv(scenario)
    steps = play(env, lambda features: seen.append(features) or [[0.9, 0.8, 0.7], layer_order, [1, 0.25, 1]])
    assert_same(env.result, netsim.run(scenario, controller=Stacked()), rtol=1e-9)
    assert (steps["reward"].tolist(), steps["projected"].tolist()) == ([served] * 2, [True] * 2)
    assert seen[0]["snr_db"][1:] == pytest.approx([30, 0], abs=1e-4)
    assert seen[0]["needed_sinr_db"] == pytest.approx([0] * 3, abs=1e-6)


@pytest.mark.slow
def test_each_prb_is_a_step_and_the_last_of_a_frame_earns_its_reward():
    env, seen = NetworkEnv(noma_cell([[100, 0], [200, 0]], prbs=2)), []
    steps = play(env, lambda features: seen.append(features) or np.ones((3, 2)))
    for name in "prb", "waiting":
        assert [one[name].tolist() for one in seen] == [[1, 0], [0, 1]] * 2
    assert steps["reward"].tolist() == [0, 2] * 2
    assert steps["span_s"] == pytest.approx([0, 0.01] * 2)


@pytest.mark.slow
def test_two_hop_actions_can_say_what_a_built_in_controller_decides():
    def policy(features):
        decision, action = controller.decide(env.seen), np.zeros(env.action_space.shape)
        sends = decision.access_point >= 0
        devices, access_points = env.seen.device_index[sends], env.seen.ap_index[decision.access_point[sends]]
        action[features["access_point"].searchsorted(access_points) + decision.channel[sends], devices] = 1
        action[-1, devices] = (decision.power_w / env.seen.max_power_w)[sends]
        working.add(features["working"].sum())
        return action

    scenario, working = with_controller("two-hop", "min_cost_matching"), set()
    env, controller = NetworkEnv(scenario), scenario.make_controller()
    steps = play(env, policy)
    assert_same(env.result, netsim.run(scenario, seed=1), rtol=1e-9)
    assert env.result.summary["mean_served"] > env.result.summary["mean_served_relayed"] > 0
    assert working == {6, 7, 8, 9}
    assert not steps["projected"].any()


@pytest.mark.slow
def test_a_two_hop_device_takes_its_best_bid_that_is_free_and_in_range():
    group = sender(positions_m=[[100, 0], [1100, 0], [900, 0]], tx_power="0 dBm", battery={"capacity": "5 J"})
    scenario, seen = two_hop("30 ms", a=group), []
    direct = [[0.1, 1.0, 0.0], [0.2, 0.0, 0.0]]
    relay = [[0.0, 0.0, 0.4], [0.0, 0.0, 0.0], [1.0, 0.6, 0.5]]
    env = NetworkEnv(scenario)
    steps = play(env, lambda features: seen.append(features) or [*direct, *relay, [0.25, 0.5, 7]])
    wanted = Fixed([0, 1, 1], [1, 2, 0], [0.25e-3, 0.5e-3, 1e-3])
    assert_same(env.result, netsim.run(scenario, controller=wanted), rtol=1e-9)
    assert steps["projected"].all()
    first = seen[0]
    assert first["access_point"].tolist() == [0, 0, 1, 1, 1]
    assert first["in_range"].tolist() == [[1, 0, 0], [0, 1, 1]]
    assert first["is_aggregator"].tolist() == [0, 1]
    assert first["snr_db"][[0, 1, 2, 4], [0, 0, 1, 2]] == pytest.approx([10] * 4, abs=1e-4)
    assert first["needed_sinr_db"] == pytest.approx(np.zeros((2, 3)), abs=1e-6)
    assert first["backhaul_bps"] == pytest.approx([1e12, 2e5])
    assert first["min_rate_bps"].tolist() == [1e5] * 3
    assert (seen[-1]["remaining_j"] < first["remaining_j"]).all()
    assert first["remaining_j"].tolist() == [5] * 3


@pytest.mark.slow
@pytest.mark.parametrize("case", [("wireless-power", {"duration": "0.9 s"}), HARD_CASES["wireless-power"]])
def test_bidding_by_distance_and_then_by_rate_is_farthest_first(case):
    def policy(seen):
        nearer = (-seen["distance_m"]).argsort(kind="stable").argsort()
        better = (-seen["rate_bps"]).argsort(axis=0, kind="stable").argsort(axis=0)
        return 1 / (1 + nearer * len(better) + better)

    name, overrides = case
    spread_out = {"devices.sensors.placement": {"shape": "disc", "radius": "1 km"}}
    scenario = netsim.load(name, overrides | spread_out | {"controller.name": "farthest_first"})
    env = NetworkEnv(scenario)
    steps, result = play(env, policy), netsim.run(scenario, seed=1)
    assert_same(env.result, result)
    lowest_bps = steps["lowest_rate_bps"].sum() / steps["busy_frames"].sum()
    assert lowest_bps == pytest.approx(result.summary["mean_lowest_rate_bps"])
    assert lowest_bps > 0


@pytest.mark.slow
def test_leaving_out_the_weakest_device_does_not_raise_the_lowest_rate():
    env, seen = NetworkEnv("wireless-power-channels"), []
    steps = play(env, lambda features: seen.append(features["rate_bps"]) or np.ones((3, 15)))
    in_turn = np.arange(15) // 6, np.arange(15)
    assert steps["reward"] == pytest.approx([rate_bps[in_turn].min() / 125e3 for rate_bps in seen])
    steps = play(env, lambda seen: np.ones((3, 1)) * (seen["distance_m"] < seen["distance_m"].max()))
    assert steps["reward"].tolist() == [0] * 10
