"""What the observations and actions of `nbiot` mean."""

import dataclasses

import numpy as np
import pytest
from rl.episodes import HARD_CASES, assert_same, play

import netsim
from netsim.controllers.nbiot import Decision
from netsim.rl import NetworkEnv
from netsim.rl.adapters import adapter_for
from support import at
from support.nbiot import cell, meter

pytestmark = pytest.mark.slow


def crowd():
    """Forty devices at two coverage levels, which all report within two seconds."""
    burst = [{"model": "alarm", "at": "0 s", "spread": "2 s", "payload": "22 B"}]
    return cell("40 s", near=meter(130, 35, traffic=burst), far=meter(150, 5, traffic=burst))


def first_request(scenario):
    with NetworkEnv(scenario) as env:
        env.reset(seed=1)
        return env.seen


def test_priority_by_the_age_of_the_connection_is_fifo():
    env = NetworkEnv(crowd(), fields=["order"])
    steps = play(env, lambda seen: (1 + seen["connection_age_s"]) / 41)
    fifo, round_robin = (netsim.run(crowd(), seed=1, controller=name) for name in ("fifo", "round_robin"))
    assert_same(env.result, fifo)
    assert not fifo.devices.equals(round_robin.devices)
    assert not steps["projected"].any()


def test_an_action_sets_random_access_and_barring():
    class Widen:
        def decide(self, seen):
            if seen.collided[0] < 1:
                return None
            periods_s = [0.32, *seen.access.nprach_period_s[1:]]
            barred = [0, 7] if seen.time_s < 10 else []
            return Decision(preambles=[24, 12, 12], nprach_period_s=periods_s, backoff_s=0.512, barred=barred)

    def policy(seen):
        shown.append(seen)
        barred = np.isin(np.arange(10), [0, 7]) * (seen["time_s"] < 10)
        return np.concatenate([barred, [0.4, 0, 0], [0.6, -1, -1], [0.2] * 3]) * (seen["collided"][0] >= 1)

    env, shown = NetworkEnv(crowd(), fields=["barred", "preambles", "nprach_period_s", "backoff_s"]), []
    assert not play(env, policy)["projected"].any()
    assert_same(env.result, netsim.run(crowd(), seed=1, controller=Widen()))
    assert {tuple(np.flatnonzero(seen["barred"])) for seen in shown} == {(), (0, 7)}
    assert shown[-1]["preambles"].tolist() == [24, 12, 12]
    assert shown[-1]["nprach_period_s"][0] == pytest.approx(0.32)
    assert shown[-1]["backoff_s"] == pytest.approx([0.512] * 3)


def test_the_observation_lists_the_requests_of_one_cell():
    def policy(seen):
        requests, now_s = env.seen.requests, env.seen.time_s
        rows = seen["waiting"] == 1
        assert rows.tolist() == [row < len(requests) for row in range(len(rows))]
        assert (seen["cell"].tolist(), seen["backlog"]) == (
            np.eye(3)[env.seen.cell].tolist(),
            env.seen.backlog,
        )
        for name in "device", "level", "size_bytes", "coupling_loss_db", "copy":
            assert seen[name][rows].tolist() == [getattr(one, name) for one in requests]
        assert seen["waited_s"][rows] == pytest.approx([now_s - one.since_s for one in requests])
        assert seen["time_left_s"][rows] == pytest.approx(
            [min(one.deadline_s - now_s, 120) for one in requests]
        )
        kinds.update(zip(seen["kind"][rows].tolist(), (one.kind for one in requests), strict=True))
        cells.add(env.seen.cell)

    name, overrides = HARD_CASES["nbiot"]
    lingering = {"devices.daily.release_assistance": False, "devices.daily.traffic.period": "15 s"}
    env, kinds, cells = NetworkEnv(name, overrides=overrides | lingering), {}, set()
    play(env, policy)
    named = "msg2 msg3 msg4 msg5 early_data uplink downlink reply release page"
    # Msg2 carries the grant for a first Msg3 or early data, so only their rare copies make requests.
    assert kinds | {1: "msg3", 4: "early_data"} == dict(enumerate(named.split()))
    assert cells == {0, 1, 2}


def test_a_request_without_a_priority_waits():
    env = NetworkEnv(cell("20 s", a=meter(traffic=at(0))), fields=["order"])
    assert play(env, lambda _: [1.0])["delivered"].sum() == 1
    steps = play(env, lambda _: [0.0])
    assert steps["delivered"].sum() == 0 > steps["reward"].sum()


def test_settings_that_do_not_fit_the_carrier_move_as_far_as_they_can():
    scenario = netsim.load(cell(a=meter()))
    seen, adapter = first_request(scenario), adapter_for(scenario, ["nprach_period_s", "preambles"])
    # Occasions of 7, 52 and 205 ms start at 16, 32 and 128 ms, and each must end within its period.
    decision, projected = adapter.decision([0.01, 0.01, 0.01, 0, 0, 0], seen)
    assert (decision.nprach_period_s, decision.preambles, projected) == ((0.04, 0.16, 0.64), None, True)

    decision, projected = adapter.decision([0, 0, 0, 1, 0, 0], seen)
    assert (decision.preambles, projected) == ((48, 12, 12), False)
    # Every 40 ms, level 0 meets the other levels, which keep 12 of the 48 subcarriers.
    decision, projected = adapter.decision([0.01, 0, 0, 1, 0, 0], seen)
    assert (decision.nprach_period_s[0], decision.preambles, projected) == (0.04, (36, 12, 12), True)


def test_requests_beyond_the_rows_are_served_last():
    scenario = netsim.load(cell(a=meter(count=2)))
    seen, adapter = first_request(scenario), adapter_for(scenario, ["order"])
    seen = dataclasses.replace(seen, requests=seen.requests[:1] * 3)
    assert adapter.observe(seen)["waiting"].tolist() == [1, 1]
    assert adapter.decision([0.2, 0.7], seen)[0].order == [1, 0, 2]
