"""Random access and the scheduler."""

import numpy as np
import pytest

import netsim
from netsim.controllers.nbiot import Decision
from support import at, every
from support.nbiot import cell, meter, summary, traced, usable

PATIENT = {"max_attempts": 200}


@pytest.mark.slow
@pytest.mark.parametrize(("devices", "preambles"), [(2, 12), (10, 12), (24, 48)])
def test_first_attempts_succeed_as_the_closed_form_says(devices, preambles):
    rounds, level = 4000 // devices, {"preambles": preambles, "npdcch_repetitions": 1, "contention_timer": 64}
    group = meter(120, devices, traffic=every("32 s"))
    run = summary(cell(f"{32 * rounds} s", {"level0": level}, crowd=group))
    assert run["accesses"] == devices * rounds
    assert run["preambles_failed"]["unanswered"] == 0
    expected = (1 - 1 / preambles) ** (devices - 1)
    # Collisions take two devices at a time, which at most doubles the binomial variance.
    error = np.sqrt(2 * expected * (1 - expected) / run["accesses"])
    assert run["first_attempt_successes"] / run["accesses"] == pytest.approx(expected, abs=3 * error)


def test_just_those_that_share_a_preamble_collide_and_they_back_off():
    level = {"backoff": "8192 ms", "attempts": 10}
    _, rows = traced(cell("2 min", {"level0": level}, crowd=meter(120, 40)))
    first = rows[(rows.kind == "msg1") & (rows["copy"] == 0)].set_index("device")
    msg3 = rows[rows.kind == "msg3"].groupby("device").first().loc[first.index]
    shared = first.first_subcarrier.duplicated(keep=False)
    assert ((msg3.outcome == "interference") == shared).all()
    assert msg3.groupby(first.first_subcarrier)[["start", "first_subcarrier"]].nunique().max().max() == 1
    second = rows[(rows.kind == "msg1") & (rows["copy"] == 1)].set_index("device")
    waits_ms = second.start - (msg3.end[second.index] + 3 + 32 * 16)
    assert 0 <= waits_ms.min() < 1500 < 7000 < waits_ms.max() < 8192 + 320


def test_a_device_ramps_escalates_and_gives_up():
    class Deaf:
        def decide(self, observation):
            return Decision(order=[])

    network = {"level0": {"attempts": 3}, "level1": {"attempts": 4}, "power_ramp": "4 dB"}
    run, rows = traced(cell("3 min", network, one=meter(126)), controller=Deaf())
    assert list(rows.coverage_level) == [0] * 3 + [1] * 4 + [2] * 3
    assert list(rows.tx_power_dbm[:4]) == [16, 20, 23, 23]
    assert (run["dropped"]["access_failed"], run["escalations"], run["access_failures"]) == (1, 2, 1)
    assert run["preambles_failed"]["unanswered"] == run["preambles"] == 10


@pytest.mark.parametrize(("withheld", "levels"), [("msg2", [0] * 3 + [1] * 6 + [2]), ("msg4", [0] * 10)])
def test_only_a_missing_msg2_counts_towards_the_next_level(withheld, levels):
    class Withhold:
        def decide(self, observation):
            return Decision(order=[i for i, one in enumerate(observation.requests) if one.kind != withheld])

    run, rows = traced(cell("3 min", {"level0": {"attempts": 3}}, one=meter(126)), controller=Withhold())
    assert list(rows[rows.kind == "msg1"].coverage_level) == levels
    assert run["access_failures"] == 1


def test_lost_contention_keeps_a_device_in_its_level():
    run, rows = traced(cell("1 min", {"level0": {"attempts": 3}}, crowd=meter(120, 300)))
    assert (rows[rows.outcome == "interference"].groupby("device").size() > 3).sum() > 200
    assert (run["escalations"], set(rows.coverage_level)) == (0, {0})


def test_one_msg2_answers_up_to_twelve_preambles():
    """The largest downlink block has 680 bits: 8 for the back-off, and 8 + 48 for each preamble."""
    # On single tones, the uplink has room for every Msg3.
    crowd = meter(110, 100, hardware={"profile": "generic", "max_tones": 1})
    _, rows = traced(cell("1 s", {"level0": {"preambles": 48}}, crowd=crowd))
    preamble = rows[rows.kind == "msg1"].groupby("device").first_subcarrier.first()
    answers = rows[rows.kind == "msg2"].groupby("device").first()
    assert preamble[answers.index].groupby(answers.start).nunique().max() == (680 - 8) / (8 + 48)


def search_spaces(number, most, factor):
    """The summary, the periods that held grants, and those whose search space devices must monitor."""
    level, period_ms = {"npdcch_max_repetitions": most, "npdcch_period_factor": factor}, round(most * factor)
    busy = meter(140 + 10 * number, 5, traffic={"model": "poisson", "period": "10 s", "payload": "200 B"})
    run, rows = traced(cell("2 min", {f"level{number}": level}, busy=busy))
    grants = rows[(rows.kind == "grant") & (rows.coverage_level == number)]
    # TS 36.213 16.6: not if it ends in subframe n, and the next starts before n + 5.
    ends = [np.flatnonzero(usable(period * period_ms + np.arange(4 * most)))[most - 1] for period in range(5)]
    return (
        run,
        set(grants.start // period_ms % 5),
        {period for period, n in enumerate(ends) if period_ms >= n + 5},
    )


@pytest.mark.parametrize(
    ("number", "most", "factor", "count"), [(0, 8, 2.0, 3), (1, 64, 1.5, 3), (0, 8, 4.0, 5), (0, 4, 2.0, 1)]
)
def test_grants_avoid_the_search_spaces_that_a_device_may_skip(number, most, factor, count):
    run, used, monitored = search_spaces(number, most, factor)
    assert used == monitored
    assert len(used) == count
    assert any("80% of its search spaces" in text for text in run["warnings"]) == (count == 1)


def test_a_level_whose_search_spaces_may_all_be_skipped_runs_with_a_warning():
    run, used, monitored = search_spaces(0, 8, 1.5)
    assert (len(used), len(monitored)) == (5, 0)
    assert any("level0: 100% of its search spaces" in text for text in run["warnings"])


@pytest.mark.slow
def test_a_page_outlasts_the_search_spaces_that_carry_no_grants():
    scenario = cell("20 s", valve=meter(150, traffic=[], psm=False, downlink=at(10)))
    for seed in range(30):
        _, rows = traced(scenario, seed=seed)
        # The first occasion lies within a cycle, and a grant within three periods of it.
        assert rows.start[0] < 10_000 + 2560 + 3 * 96


def test_a_device_out_of_reach_is_never_detected():
    run = summary(cell("5 min", one=meter(175)))
    assert run["preambles_failed"]["undetected"] == 10
    assert (run["dropped"]["access_failed"], run["out_of_reach"], run["decisions"]) == (1, 1, 0)
    assert "beyond the 164 dB" in run["warnings"][0]


def test_lost_blocks_are_sent_again_until_the_limit():
    def run(limit):
        group = meter(140, traffic=every("10 s"))
        return summary(cell("2 h", {"max_transmissions": limit}, {"fading": "rayleigh"}, one=group))

    once, often = run(1), run(8)
    # A grant that the device misses also uses up a transmission.
    assert once["dropped"]["block_error"] >= once["lost"]["block_error"] > 100
    assert often["lost"]["block_error"] > 100
    assert often["delivered"] == often["received"] >= 718


def test_responses_have_a_margin_against_fading():
    def first_attempts(network):
        run = summary(cell("1 h", network, {"fading": "rayleigh"}, one=meter(150, traffic=every("10 s"))))
        return run["first_attempt_successes"] / run["accesses"]

    assert first_attempts({"response_margin": "0 dB"}) < 0.6 < 0.75 < first_attempts({})


@pytest.mark.slow
def test_congestion_emerges_from_the_uplink():
    def run(period):
        traffic = {"model": "poisson", "period": period, "payload": "1000 B"}
        return summary(cell("90 s", PATIENT, crowd=meter(143, 30, traffic=traffic)))

    # Each report takes about 0.25 s of the whole uplink, so these offer 0.1 and 2.5 times what it carries.
    light, heavy = run("75 s"), run("3 s")
    assert heavy["latency_mean_s"] > 10 * light["latency_mean_s"]
    assert heavy["uplink_load"] > 0.7 > 0.15 > light["uplink_load"]
    assert heavy["pending"] > 100 > 3 > light["pending"]


def test_fifo_finishes_one_connection_first_and_round_robin_shares():
    def latencies_s(controller):
        groups = {f"d{i}": meter(143, traffic=at(0.32 * i, payload="1600 B")) for i in range(4)}
        # One grant in each 64 ms, so the NPDCCH is what they compete for.
        level = {"npdcch_repetitions": 8, "npdcch_period_factor": 8}
        result = netsim.run(cell(network={"level0": level}, **groups), controller=controller)
        return result.devices.latency_mean_s.to_numpy()

    fifo, shared = latencies_s("fifo"), latencies_s("round_robin")
    assert fifo[0] < 0.7 * shared[0]
    assert fifo.mean() < shared.mean()


@pytest.mark.slow
def test_barring_carries_the_storm():
    usual, barred = (
        summary("nbiot-storm", overrides={"controller.options.fifo.barring": flag}) for flag in (False, True)
    )
    assert usual["delivery_ratio"] < 0.3 < 0.8 < barred["delivery_ratio"]
    assert barred["energy_j"] < usual["energy_j"]
    assert usual["escalations"] == 0
    assert barred["pending"] < 3


def test_barred_classes_wait_until_the_barring_is_lifted():
    class Bar:
        def decide(self, observation):
            return Decision(barred=range(5) if observation.time_s < 100 else [])

    crowd = meter(120, 200, traffic={"model": "alarm", "at": "10 s", "spread": "50 s", "payload": "8 B"})
    result = netsim.run(cell("200 s", PATIENT, first=meter(), crowd=crowd), controller=Bar())
    assert result.summary["delivered"] == 201
    assert (result.devices.latency_mean_s > 35).mean() == pytest.approx(0.5, abs=0.1)


def test_a_controller_moves_the_occasions():
    class Widen:
        def decide(self, observation):
            return Decision(preambles=[48, 12, 12], nprach_period_s=[1.28, 0.64, 2.56], backoff_s=0)

    _, rows = traced(cell("5 min", one=meter(120, traffic=every("1 s"))), controller=Widen())
    preambles = rows[rows.kind == "msg1"]
    before, after = preambles[preambles.start < 7680], preambles[preambles.start >= 7680]
    assert before.first_subcarrier.min() >= 36
    assert set(before.start % 1280) > {16} == set(after.start % 1280)
    assert after.first_subcarrier.nunique() > 40


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        ({"order": [1]}, "order holds 1, but there are 1 to choose from"),
        ({"order": [0, 0]}, "order holds 0 twice"),
        ({"order": [0.5]}, "order must list whole numbers"),
        ({"barred": [10]}, "barred holds 10"),
        ({"preambles": 13}, r"preambles\[0\] is 13, but the standard allows 12, 24, 36, 48"),
        ({"backoff_s": [0, 1]}, "backoff_s must be one number or have shape"),
        ({"nprach_period_s": 0.16}, "at level 2 an occasion of 205 ms from 128 ms does not fit"),
        ({"preambles": 48, "nprach_period_s": [0.04, 0.64, 2.56]}, "at level 1 its occasions meet"),
    ],
)
def test_a_decision_beyond_the_limits_is_refused(decision, message):
    class Bad:
        def decide(self, observation):
            return Decision(**decision)

    with pytest.raises(netsim.RunError, match=message):
        netsim.run(cell(one=meter()), controller=Bad())
