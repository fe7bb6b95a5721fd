"""What is found in traces with many events, with noise, and with events that are cut off."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from profiling.boards import Board, airtime_s, profiled, ticks

import netsim
from netsim.profiling import findings
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import CURRENT, TIME
from netsim.scenarios.readers.currents.traces import CurrentTrace
from support import at, device, lorawan

BOARD = Board()


def kinds(summary):
    return [(event["kind"], event["in_table"]) for event in summary["events"]]


def amperes(summary, key):
    return CURRENT.parse(summary["hardware"][key])


def mean_a(load):
    return CURRENT.parse(load["current"]) * TIME.parse(load["duration"]) / TIME.parse(load["period"])


def test_each_step_of_a_message_has_its_role_length_and_current():
    (event,) = profiled(BOARD.trace({2: 9}, 10))["events"]
    roles = ["before_send", "before_send", "transmit", "wait", "rx1", "wait", "rx2", "after_send"]
    assert [step["role"] for step in event["steps"]] == roles
    for step, (start_s, length_s, current_a) in zip(event["steps"], BOARD.message(2, 9), strict=True):
        assert (step["start_s"], step["duration_s"]) == pytest.approx((start_s, length_s), abs=2e-3)
        assert step["current_a"] == pytest.approx(current_a + BOARD.sleep_a, rel=0.05)
    assert event["peak_a"] == pytest.approx(BOARD.tx_a + BOARD.sleep_a)


@pytest.mark.slow
def test_hundreds_of_messages_and_two_loads_are_told_apart():
    sends = {7 + 20.0007 * n: 7 + n % 2 for n in range(200)}
    loads = ticks(3.1, 4010) + ticks(61, 4010, 0.015, 0.2, 15.2)
    summary = profiled(BOARD.trace(sends, 4010, loads, noise=0.02, noise_a=2e-6))
    assert [kind for kind, _ in kinds(summary)].count("message") == 200
    assert summary["message"]["table_by_sf_c"]["SF7"] == pytest.approx(BOARD.charge_c(7), rel=0.02)
    assert summary["sleep_a"] == pytest.approx(BOARD.sleep_a, rel=0.02)
    by_period = {}
    for load in summary["hardware"]["loads"]:
        period_s = round(TIME.parse(load["period"]), 1)
        by_period[period_s] = by_period.get(period_s, 0) + mean_a(load)
    assert by_period == pytest.approx({3.1: 0.004 * 0.01 / 3.1, 61: 0.015 * 0.2 / 61}, rel=0.03)


def test_work_that_keeps_step_with_the_messages_is_theirs_and_no_load():
    board = Board(before=((0.005, 0.05), (0, 2), (0.008, 0.1)), led=(0.01, 0.5, 0.05))
    summary = profiled(board.trace({3 + 30 * n: 7 for n in range(6)}, 180))
    assert kinds(summary) == [("message", True)] * 6
    assert summary["message"]["table_c"] == pytest.approx(board.charge_c(7), rel=0.005)


def test_blinks_at_power_up_are_left_out_and_said_to_be():
    summary = profiled(BOARD.trace({40: 7}, 60, ticks(0.5, 3, 0.01, 0.1, 1)))
    assert kinds(summary) == [("other", False), ("message", True)]
    assert "loads" not in summary["hardware"]
    assert "leaves out 1 event, with 4 mC" in summary["warnings"]


def test_bursts_at_uneven_times_become_an_assumed_load_with_their_mean():
    summary = profiled(BOARD.trace({50: 7}, 100, [(t, 0.02, 0.005) for t in (3, 11, 14, 30, 37, 71, 78, 95)]))
    assert "loads" in summary["assumed"]
    assert sum(map(mean_a, summary["hardware"]["loads"])) == pytest.approx(8 * 0.02 * 0.005 / 100, rel=0.01)


def test_a_regulator_s_refresh_pulses_are_part_of_sleep():
    summary = profiled(BOARD.trace({5: 7}, 20, ticks(0.01, 20, 0.002, 1e-4, 0), rate_hz=10_000))
    assert kinds(summary) == [("message", True)]
    assert summary["sleep_a"] == pytest.approx(BOARD.sleep_a + 20e-6, rel=0.01)


@pytest.mark.parametrize("period_s", [0.5, 1, 1 + airtime_s(12, 7), 2])
def test_a_flashing_light_is_no_radio_though_its_flash_has_an_airtime(period_s):
    summary = profiled(BOARD.trace({}, 30, ticks(period_s, 30, 0.03, airtime_s(12, 7))))
    assert not summary["radio_found"]
    assert sum(map(mean_a, summary["hardware"]["loads"])) == pytest.approx(0.03 * 0.0617 / period_s, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_an_oscilloscope_s_noise_hides_the_sleep_current_but_not_the_message(seed):
    trace = BOARD.trace({2: 9}, 8, rate_hz=20_000, noise_a=2e-3, seed=seed)
    summary = profiled(trace)
    assert kinds(summary) == [("message", True)]
    assert amperes(summary, "tx_current") == pytest.approx(BOARD.tx_a, rel=0.01)
    assert summary["message"]["table_c"] == pytest.approx(BOARD.charge_c(9), rel=0.03)
    assert "sleep_current" not in summary["hardware"]
    assert "--sleep-current" in summary["warnings"]
    assert profiled(trace, sleep_a=3e-6)["hardware"]["sleep_current"] == "3 uA"


@pytest.mark.parametrize("filter_ms", [1, 3])
def test_edges_that_a_capacitor_slows_change_neither_the_airtime_nor_the_current(filter_ms):
    trace = BOARD.trace({2: 8}, 8, rate_hz=10_000)
    weights = np.exp(-np.arange(1000) / (10 * filter_ms))
    slowed = np.convolve(trace.currents_a - BOARD.sleep_a, weights / weights.sum())[: len(trace.times_s)]
    summary = profiled(trace._replace(currents_a=slowed + BOARD.sleep_a), payload_bytes=12)
    assert summary["events"][0]["frames"][0]["spreading_factor"] == 8
    assert amperes(summary, "tx_current") == pytest.approx(BOARD.tx_a, rel=0.01)
    assert summary["message"]["table_by_sf_c"]["SF12"] == pytest.approx(BOARD.charge_c(12), rel=0.03)


@pytest.mark.parametrize("first_s", [-0.1, -0.3, -0.9])
@pytest.mark.parametrize("last_s", [29.9, 29.7, 29.2, 28.2])
def test_messages_that_are_cut_off_do_not_enter_the_table(first_s, last_s):
    summary = profiled(BOARD.trace({first_s: 9, 15: 9, last_s: 9}, 30))
    assert [event["start_s"] for event in summary["events"] if event["in_table"]] == [
        pytest.approx(15, abs=0.002)
    ]
    assert summary["message"]["table_c"] == pytest.approx(BOARD.charge_c(9), rel=0.005)
    assert summary["sleep_a"] == pytest.approx(BOARD.sleep_a, rel=0.01)


def test_a_trace_that_ends_before_rx2_does_not_claim_that_there_is_none():
    summary = profiled(BOARD.trace({10: 7}, 11.8))
    assert summary["events"][0]["cut"]
    assert "rx2_window" not in summary["hardware"]
    assert "Record it whole" in summary["warnings"]


def test_a_join_and_an_answered_message_are_left_out():
    join, answered = Board(delay_s=5, windows=1, payload_bytes=10), Board(windows=1)
    summary = profiled(BOARD.trace({40: 7, 80: 7}, 100, join.message(2, 7) + answered.message(60, 7)))
    assert [in_table for _, in_table in kinds(summary)] == [False, True, False, True]


def test_messages_of_a_board_that_stays_awake_between_them_are_kept_apart():
    summary = profiled(BOARD.trace({10: 7, 14: 7}, 30, [(9, 9, 0.003)]))
    assert kinds(summary) == [("message", True)] * 2
    assert summary["message"]["table_c"] == pytest.approx(BOARD.charge_c(7) + 9 * 0.003 / 2, rel=0.005)


@pytest.mark.parametrize(
    ("trace", "words"),
    [
        (Board(sleep_a=0.006).trace({5: 7}, 20), "never draws less than 6 mA"),
        (BOARD.trace({5: 12}, 60, rate_hz=2), "too coarse"),
        (BOARD.trace({5: 7}, 60, [(30, 30, 15e-6)]), "not steady"),
        (BOARD.trace({5: 7}, 40, Board(tx_a=0.09).message(25, 7)), "several powers"),
        (BOARD.trace({5: 7, 25: 7}, 40, [(24, 1, 0.02)]), "The work for a message ranges"),
        (BOARD.trace({5: 7}, 20, [(5.05, 0.001, 0.08)]), "peaks briefly at 92 mA"),
        (Board(led=(0.011, 0, 0.01024)).trace({5: 7}, 20), "could have begun at another step"),
        (Board(windows=1, symbols=100).trace({5: 7}, 20), "Only one burst"),
        (Board(delay_s=5).trace({5: 7}, 20), "network.rx1_delay"),
        (Board(before=((0.044, 0.012),)).trace({5: 12}, 20), "No LoRaWAN frame at 125 kHz lasts"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubt_is_warned_of_only_where_it_arises(trace, words):
    assert words in profiled(trace)["warnings"]
    assert profiled(BOARD.trace({5: 7}, 20))["warnings"] == ""


def test_a_statement_that_the_trace_contradicts_is_refused():
    with pytest.raises(InputError, match=r"SF12 with a payload of 12 B, which takes 1\.48 s.*lasts 6[12] ms"):
        profiled(BOARD.trace({5: 7}, 20), spreading_factor=12, payload_bytes=12)


def test_too_many_bursts_are_refused(monkeypatch):
    monkeypatch.setattr(findings, "MAX_BURSTS", 10)
    with pytest.raises(InputError, match="--start"):
        profiled(BOARD.trace({}, 12, ticks(1, 12)))


levels_a = st.sampled_from([-1e-6, 0, 2e-6, 30e-6, 5e-4, 0.005, 0.006, 0.02, 0.045, 0.055, 0.3])
stretches = st.lists(
    st.tuples(levels_a, st.sampled_from([1, 2, 5, 25, 62, 200, 975, 1000, 6000])), min_size=2, max_size=25
)


@pytest.mark.slow
@given(stretches, st.sampled_from([None, 7]), st.sampled_from([0, 0.03]))
def test_any_trace_gives_steps_that_hold_its_charge_and_a_table_that_loads(stretches, sf, noise):
    currents_a = np.repeat(*map(np.array, zip(*stretches, strict=True))).astype(float)
    currents_a *= 1 + noise * np.random.default_rng(1).standard_normal(len(currents_a))
    times_s = np.arange(len(currents_a)) / 1000
    trace = CurrentTrace(times_s, currents_a)
    try:
        summary = profiled(trace, spreading_factor=sf)
    except InputError:
        summary = profiled(trace)
    assert summary["charge_c"] == pytest.approx(currents_a[:-1].sum() / 1000, abs=1e-12)
    for event in summary["events"]:
        for step, following in itertools.pairwise(event["steps"]):
            assert step["start_s"] + step["duration_s"] == pytest.approx(following["start_s"])
        for step in event["steps"]:
            first, count = round(step["start_s"] * 1000), round(step["duration_s"] * 1000)
            assert step["charge_c"] == pytest.approx(
                currents_a[first : first + count].sum() / 1000, abs=1e-12
            )
    netsim.load(lorawan(one=device(at(1), hardware={"sleep_current": "1 uA"} | summary["hardware"])))
