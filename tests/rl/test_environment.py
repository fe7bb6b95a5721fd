"""The Gymnasium environment makes the runs that `netsim.run` makes.

docs/guides/extending/gymnasium.md tests the learning agent.
"""

import signal
import subprocess
import sys
import threading
import warnings

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from rl.episodes import HARD_CASES, assert_same, play

import netsim
from netsim.controllers import lorawan as lora
from netsim.controllers import multi_ap
from netsim.rl import NetworkEnv
from netsim.scenarios.registry import KINDS
from support import assert_balances, at, device, every, lorawan, slotted, station

each_case = pytest.mark.parametrize("case", list(HARD_CASES))


def test_the_hard_cases_cover_every_kind():
    assert {netsim.load(*case).settings.network.kind for case in HARD_CASES.values()} == set(KINDS)


@pytest.mark.slow
@each_case
def test_gymnasiums_checker_passes_without_a_warning(case):
    name, overrides = HARD_CASES[case]
    with warnings.catch_warnings(action="error"):
        env = gymnasium.make("netsim/Network-v0", scenario=name, overrides=overrides)
        check_env(env.unwrapped)
    env.close()


@pytest.mark.slow
@pytest.mark.parametrize(("case", "engine"), [("town", "process"), *((case, "auto") for case in HARD_CASES)])
def test_a_controller_gives_the_same_numbers_as_in_a_run(case, engine):
    scenario = netsim.load(*HARD_CASES[case])
    env, controller = NetworkEnv(scenario, engine=engine), scenario.make_controller()
    steps = play(env, lambda _: controller.decide(env.seen), seed=7)
    result = netsim.run(scenario, seed=7)
    assert_same(env.result, result)
    assert result.summary["delivered"] > 0
    assert (result.summary["outages"] > 0) == (case != "multi-ap")
    for name in "generated", "delivered", "dropped", "energy_j":
        assert steps[name].min() >= -1e-12
        assert steps[name].sum(axis=0) == pytest.approx(result.devices[name].to_numpy(), rel=1e-9)
    assert steps["span_s"].sum() == pytest.approx(scenario.duration_s) == steps["time_s"][-1]
    assert (steps["alive"][-1] == result.devices.died_at_s.isna()).all()
    summary, kind = result.summary, scenario.settings.network.kind
    if "served" in steps:
        assert steps["served"].sum() == pytest.approx(summary["mean_served"] * summary["frames"])
    if kind == "lorawan":
        earned = (summary["delivered"] - summary["energy_j"]) / len(result.devices)
    elif kind == "nbiot":
        assert summary["downlink_messages"]["delivered"] > 0
        assert steps["preambles"].sum() == summary["preambles"]
        earned = summary["delivered"] + summary["downlink_messages"]["delivered"] - summary["energy_j"] / 10
    elif kind == "wireless_power":
        earned = summary["mean_lowest_rate_bps"] / 125e3 * steps["busy_frames"].sum()
    else:
        earned = summary["mean_served"] * summary["frames"]
    assert steps["reward"].sum() == pytest.approx(earned)
    assert earned != 0


def test_a_lorawan_action_is_the_decision():
    class Fixed:
        def decide(self, seen):
            return lora.Decision(nb_trans=[2, 1], data_rate=[3, 4], ask_battery=[0, 1])

    group = device(every("1 min", phase="5 s"), positions_m=[[100, 0], [0, 900]], battery={"capacity": "9 J"})
    group["traffic"].pop("phase")
    scenario, seen = lorawan(a=group), []
    env = NetworkEnv(scenario, fields=["nb_trans", "data_rate", "ask_battery"])
    steps = play(env, lambda features: seen.append(features) or [1, 0, 3, 4, 0, 1])
    assert_same(env.result, netsim.run(scenario, controller=Fixed()))
    assert steps["time_s"].tolist() == [600, 1200, 1800, 2400, 3000, 3600]
    assert not steps["projected"].any()
    summary = env.result.summary
    assert steps["reward"].sum() == pytest.approx((summary["delivered"] - summary["energy_j"]) / 2)
    first, last = seen[0], seen[-1]
    assert (first["frames_heard"].tolist(), first["mean_snr_db"].tolist()) == ([0, 0], [-100, -100])
    assert (last["data_rate"].tolist(), last["frames_heard"].tolist()) == ([3, 4], [20, 20])
    assert last["mean_snr_db"][0] - last["best_snr_db"][1] == pytest.approx(30 * np.log10(9), abs=1e-3)
    assert last["battery"][0] == -1 < 0.8 < last["battery"][1] < 1
    assert (last["silent_s"] <= 60).all()
    assert last["share_lost"].tolist() == [0, 0]


@pytest.mark.slow
def test_lost_frames_show_in_the_observation():
    fading = lorawan("2 d", propagation={"fading": "rayleigh"}, a=device(every("30 s"), x_m=1500))
    env, shares = NetworkEnv(fading | {"network": fading["network"] | {"signalling": "ideal"}}), []
    play(env, lambda seen: shares.append(seen["share_lost"][0]) or [5, 0])
    assert np.mean(shares[5:]) == pytest.approx(1 - env.result.summary["delivery_ratio"], abs=0.04)
    assert np.mean(shares) > 0.1


def test_a_multi_ap_action_is_the_decision_within_the_budget():
    class Fixed:
        def decide(self, seen):
            return multi_ap.Decision([0, 0, 1, None], [0.025, 0.075, 0.05, 0])

    group = station(positions_m=[[100, 0], [0, 1000], [2900, 0], [50, 0]])
    scenario, seen = slotted("50 ms", access_point={"positions_m": [[0, 0], [3000, 0]]}, a=group), []
    env = NetworkEnv(scenario)
    steps = play(env, lambda features: seen.append(features) or [[0.3, 0.9, 0.2, -1], [0.1, 0, 0.5, 0]])
    pd.testing.assert_frame_equal(env.result.devices, netsim.run(scenario, controller=Fixed()).devices)
    assert env.result.access_points.radiated_j.tolist() == pytest.approx([0.1 * 0.05, 0.05 * 0.05])
    assert steps["projected"].tolist() == [True] * 5
    assert seen[0]["snr_db"][0, :2] == pytest.approx([30, 0], abs=1e-4)
    assert seen[0]["needed_sinr_db"] == pytest.approx([0] * 4)


@pytest.mark.slow
@each_case
def test_any_action_is_projected_onto_the_limits(case):
    name, overrides = HARD_CASES[case]
    env, rng = NetworkEnv(name, overrides=overrides), np.random.default_rng(0)
    env.action_space.seed(0)
    sampled = play(env, lambda _: env.action_space.sample())
    assert sampled["projected"].any() == (case not in ("multi-access", "random-access"))
    assert env.result.summary["complete"]
    assert_balances(env.result)
    assert play(env, lambda _: rng.choice([-np.inf, -3, 0.4, 99, np.inf], env.action_space.shape))[
        "projected"
    ].any()
    assert env.result.summary["complete"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "feature"),
    [("noma", "snr_db"), ("two-hop", "snr_db"), ("wireless-power-channels", "rate_bps")],
)
def test_an_agent_sees_fading_only_if_a_controller_would(name, feature):
    def channels_seen(knowledge):
        env, found = (
            NetworkEnv(name, overrides={"duration": "30 ms", "controller.knowledge": knowledge}),
            set(),
        )
        play(env, lambda seen: found.add(seen[feature].tobytes()))
        return len(found)

    assert (channels_seen("perfect"), channels_seen("path_loss")) == (3, 1)


@pytest.mark.slow
def test_a_seed_fixes_its_episode_and_those_that_follow():
    def layouts(seed):
        found = []
        for given in seed, None, None:
            seen, info = env.reset(seed=given)
            found.append((info["seed"], seen["snr_db"].tobytes()))
        return found

    with NetworkEnv("multi-ap") as env:
        first = layouts(5)
        assert first == layouts(np.int64(5))
        assert len({snr for _, snr in first + layouts(6)}) == 6
        assert layouts(first[2][0])[0] == first[2]


def test_frames_with_nothing_to_decide_join_a_step():
    env = NetworkEnv(slotted(a=station(traffic=at(0.2, 0.5))), reward=lambda info: -info["span_s"])
    assert play(env, lambda _: [[1.0]])["reward"] == pytest.approx([-0.5, -0.5])
    silent = play(NetworkEnv(slotted(a=station(traffic=[]))), lambda _: [[1.0]])
    assert (silent["time_s"].tolist(), silent["reward"].tolist()) == ([1], [0])


def test_a_slip_leaves_the_episode_alive_and_a_broken_limit_ends_it():
    env = NetworkEnv(slotted(a=station()))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(None)
    env.reset()
    for action in [1.0], [[np.nan]], "all", lora.Decision():
        with pytest.raises(ValueError, match=r"in the shape \(1, 1\)"):
            env.step(action)
    assert env.step([[1.0]])[1] == env.step(None)[1] == 1
    with pytest.raises(netsim.RunError, match=r"frame 2 .* its budget") as caught:
        env.step(multi_ap.Decision([0], [5.0]))
    assert caught.value.result.summary["frames"] == 2
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: NetworkEnv("nbiot-storm", fields=["bared"]), 'Did you mean "barred"'),
        (lambda: NetworkEnv("nbiot-storm", fields=["order", "order"]), "each once"),
        (lambda: NetworkEnv("town", fields=["datarate"]), 'Did you mean "data_rate"'),
        (lambda: NetworkEnv("town", fields=[]), "Use one of"),
        (lambda: NetworkEnv("multi-ap", fields=["power_w"]), "Leave it out"),
        (lambda: NetworkEnv("multi-ap", reward="served"), "Pass a function"),
        (lambda: NetworkEnv("multi-ap", engine="fleet").reset(), "the fleet path cannot run this"),
        (lambda: NetworkEnv("multi-ap").reset(seed=2**63), "Give a whole number"),
        (lambda: NetworkEnv("multi-ap").reset(options={"duration": "1 s"}), "Pass overrides"),
        (
            lambda: play(NetworkEnv("multi-ap", reward=lambda _: np.nan), lambda _: None),
            "Return a finite number",
        ),
    ],
)
def test_bad_input_names_its_remedy(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_a_thread_ends_with_its_episode():
    before, env = threading.active_count(), NetworkEnv("multi-ap")
    for _ in range(5):
        env.reset()
        env.step(None)
        assert threading.active_count() == before + 1
    play(env, lambda _: None)
    assert threading.active_count() == before
    env.reset()
    del env
    assert threading.active_count() == before


@pytest.mark.slow
def test_ctrl_c_during_a_step_ends_the_run():
    # Reports in every frame make the step after the only message a long one.
    env = NetworkEnv(slotted("2 h", {"signalling": "over_the_air"}, a=station(traffic=at(0))))
    env.reset()
    timer = threading.Timer(0.2, signal.pthread_kill, [threading.main_thread().ident, signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        env.step([[1.0]])
    timer.join()
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(None)


def test_environments_run_side_by_side_and_reset_themselves():
    envs = gymnasium.make_vec("netsim/Network-v0", 2, "sync", scenario="multi-ap")
    envs.reset(seed=3)
    action = np.where(np.arange(15) == 0, 1.0, 0.0) * np.ones((2, 5, 1))
    steps = [envs.step(action) for _ in range(12)]
    envs.close()
    assert [step[3].all() for step in steps] == [False] * 9 + [True, False, False]
    alone = play(NetworkEnv("multi-ap"), lambda _: action[1], seed=4)
    assert [step[4]["energy_j"][1].tolist() for step in steps[:10]] == alone["energy_j"].tolist()


@pytest.mark.slow
def test_python_leaves_with_an_episode_open_and_names_a_missing_extra():
    code = """
import sys
sys.modules["gymnasium"] = None
try:
    import netsim.rl
except ImportError as error:
    print(error)
del sys.modules["gymnasium"]
from netsim.rl import NetworkEnv
env = NetworkEnv("multi-ap")
env.reset()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    assert "pip install 'iot-netsim[rl]'" in done.stdout
