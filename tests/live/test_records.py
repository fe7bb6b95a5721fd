"""The records of a run, against closed forms: ages, fairness, links, watched devices and explanations."""

import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.engine import network
from support import ROOT, at, device, every, lorawan, nbiot, slotted, station, traced
from support.live import CASES, SLOTTED_KINDS, assert_books_balance, assert_same_results, every_case

AIRTIME_S = 0.056576
"""Of an uplink with 8 B at SF7."""


def one_periodic_device(name):
    """A case with one device that sends twenty times, in step with any frames."""
    case = CASES[name]
    period_s = {"town": 20, "nbiot-storm": 20.48, "ap-outage": 0.34, "wireless-power": 0.8}.get(
        case.name, 0.2
    )
    keys = {"count": 1, "traffic": every(f"{period_s} s"), "churn": None, "mobility": None, "hardware": None}
    keys |= {"placement": {"shape": "disc", "radius": "10 m"}}
    keys |= {"battery": {"model": "ideal", "capacity": "10 mJ" if name == "wireless_power" else "1 kJ"}}
    changes = {
        "duration": f"{40 * period_s} s",
        "timeline_step": None,
        "watch": [],
        "propagation.fading": "none",
    }
    changes |= {f"propagation.{key}": None for key in ("coherence_time", "speed", "block_frames")}
    if case.name == "town":
        keys |= {"activation": "joined", "downlink": None, "confirmed": False, "nb_trans": 1}
        changes |= {"controller.name": "static"}
    elif case.name == "nbiot-storm":
        keys |= {"downlink": None}
    elif name == "multi_ap":
        changes |= {"network.data_slots": 32}
    elif name == "two_hop":
        changes |= {"access_points.aggregators.timeout": "0 s"}
    elif name == "wireless_power":
        del keys["hardware"]
    return case.run(1, changes | {f"devices.{case.group}.{key}": one for key, one in keys.items()}), period_s


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["lorawan-fleet", "lorawan-process", "nbiot", *SLOTTED_KINDS, "random_access"]
)
def test_one_periodic_device_has_a_mean_age_of_half_its_period_plus_its_latency(name):
    result, period_s = one_periodic_device(name)
    summary = result.summary
    latency_s = summary["latency_mean_s"]
    assert (summary["delivered"], summary["fairness"], summary["worst_device_share"]) == (40, 1, 1)
    # The last tooth is cut short by the latency, which lowers the mean by L (T - L) / 2 over the time covered.
    cut_s = latency_s * (period_s - latency_s) / 2 / (40 * period_s - latency_s)
    latencies_s = (result.messages.settled_ns - result.messages.created_ns) / 1e9
    spread_s = latencies_s.max() - latencies_s.min() + 1e-9
    assert spread_s < period_s / 9
    assert summary["age_mean_s"] == pytest.approx(period_s / 2 + latency_s - cut_s, abs=spread_s / 10 + 1e-9)
    assert summary["age_peak_s"] == pytest.approx(period_s + latency_s, abs=spread_s)
    assert summary["age_mean_peak_s"] == pytest.approx(period_s + latency_s, abs=spread_s)


def test_with_poisson_updates_the_mean_age_is_the_mean_gap():
    poisson = {"model": "poisson", "period": "100 s", "payload": "8 B"}
    summary = netsim.run(lorawan("30 d", {"duty_cycle": "none"}, a=device(poisson))).summary
    assert (summary["age_mean_s"], summary["age_mean_peak_s"]) == pytest.approx((100, 100), rel=0.03)


def test_the_highest_age_after_a_warm_up_forgets_the_outage_within_it():
    gateway = {"outages": [{"start": "90 s", "stop": "590 s"}]}
    summary = netsim.run(lorawan(gateway=gateway, a=device(every("1 min"))) | {"warm_up": "20 min"}).summary
    later = summary["after_warm_up"]
    assert (summary["age_peak_s"], later["age_peak_s"]) == pytest.approx((540 + AIRTIME_S, 60 + AIRTIME_S))
    assert later["age_mean_s"] == pytest.approx(30 + AIRTIME_S)


def test_fairness_is_jains_index_and_a_device_never_heard_has_no_age():
    groups = {
        "a": device(every("1 min")),
        "b": device(every("1 min", phase="5 s")),
        "c": device(every("1 min"), 1e5),
    }
    result = netsim.run(lorawan(**groups))
    assert (result.summary["fairness"], result.summary["worst_device_share"]) == (pytest.approx(2 / 3), 0)
    assert result.devices.age_mean_s.isna().tolist() == [False, False, True]
    nothing = netsim.run(lorawan(c=groups["c"])).summary
    assert (nothing["fairness"], nothing["age_mean_s"], nothing["age_peak_s"]) == (None, None, None)


def test_links_give_each_devices_best_three_and_their_margins():
    sites = {"positions_m": [[1e5, 0], [1100, 0], [0, 0], [10_100, 0]], "sensitivity_dbm": [-130] * 6}
    result = netsim.run(lorawan("1 min", gateway=sites, a=device([])))
    links, (only,) = result.links, result.devices.itertuples()
    assert (links.device.tolist(), links.access_point.tolist()) == (
        ["a-0"] * 3,
        ["mast-2", "mast-1", "mast-3"],
    )
    np.testing.assert_allclose(links[["loss_db", "margin_db"]], [[100, 44], [130, 14], [160, -16]])
    assert (only.best_access_point, only.heard_by) == ("mast-2", 2)
    assert (only.best_margin_db, only.second_margin_db) == pytest.approx((44, 14))


def test_a_margin_is_over_what_the_kind_needs():
    # 30 dB of SNR, where 1 bit/s/Hz needs 0 dB; and NB-IoT is designed for 164 dB.
    results = netsim.run(slotted("10 ms", a=station())), netsim.run(nbiot.cell(a=nbiot.meter(144)))
    assert [one.devices.best_margin_db[0] for one in results] == pytest.approx([30, 20])
    assert all(math.isnan(one.devices.second_margin_db[0]) for one in results)


@pytest.mark.slow
@every_case
def test_the_links_agree_with_who_is_out_of_reach(case):
    side = "300 m" if case.name == "multi-access" else "30 km"
    spread = {"count": 12, "placement": {"shape": "square", "side": side}, "mobility": None, "churn": None}
    result = case.run(2, {f"devices.{case.group}.{key}": one for key, one in spread.items()})
    assert (result.devices.heard_by == 0).sum() == result.summary["out_of_reach"]
    best = result.links.groupby("device", sort=False).first()
    assert best.access_point.tolist() == result.devices.best_access_point.tolist()


def test_folders_from_before_links_still_open():
    old = netsim.load_result(ROOT / "tests/stored/format-1/run")
    assert (old.links, old.messages, old.watched) == (None, None, None)


def test_a_watched_device_shows_each_state_of_an_uplink():
    board = {"voltage": "3 V", "tx_current": "30 mA", "rx_current": "10 mA", "sleep_current": "0 A"}
    board |= {"window_symbols": 8, "before_send": [{"current": "1 mA", "duration": "2 s"}]}
    one = device(at(10), hardware=board, battery={"model": "ideal", "capacity": "1 J"})
    result = netsim.run(lorawan("1 min", a=one, b=one) | {"watch": ["b-0"], "timeline_step": "1 min"})
    rx1_s, rx2_s, sent_s = 8 * 0.001024, 8 * 0.032768, 12 + AIRTIME_S
    expected = [
        (0, "sleep", 0, 0),
        (10, "process", 1, 2 * 0.003),
        (12, "transmit", 0, AIRTIME_S * 0.09),
        (sent_s, "sleep", 0, 0),
        (sent_s + 1, "receive", 0, rx1_s * 0.03),
        (sent_s + 1 + rx1_s, "sleep", 0, 0),
        (sent_s + 2, "receive", 0, rx2_s * 0.03),
        (sent_s + 2 + rx2_s, "sleep", 0, 0),
        (60, "sleep", 0, 0),
    ]
    times_s, states, lengths, costs_j = zip(*expected, strict=True)
    watched = result.watched
    assert (set(watched.device), tuple(watched.state), tuple(watched.queue_length)) == (
        {"b-0"},
        states,
        lengths,
    )
    np.testing.assert_allclose(watched.time_ns / 1e9, times_s)
    np.testing.assert_allclose(watched.stored_j, 1 - np.cumsum([0, *costs_j[:-1]]), rtol=1e-12)
    assert result.packets is None


@pytest.mark.slow
@every_case
def test_watching_and_tracing_change_nothing_and_the_record_agrees_with_the_tables(case):
    result = case.run(4)
    plain = netsim.run(case.name, seed=4, overrides=case.overrides({"watch": []}), engine=case.engine)
    pd.testing.assert_frame_equal(result.devices, plain.devices, check_exact=True)
    for name, rows in result.watched.groupby("device"):
        own = result.devices.set_index("id").loc[name]
        assert rows.time_ns.is_monotonic_increasing
        assert rows.time_ns.is_unique
        assert rows.stored_j.iloc[-1] == own.remaining_j
        off_s = rows.time_ns.diff().shift(-1)[rows.state == "off"].sum() / 1e9
        assert off_s == pytest.approx((1 - own.uptime) * case.duration_s, abs=1e-8)
        assert 0 <= rows.queue_length.min() <= rows.queue_length.max() <= 2


@pytest.mark.slow
@every_case
def test_traces_are_the_same_through_a_tiny_buffer(case, monkeypatch):
    whole = case.run(5)
    monkeypatch.setattr(network, "TRACE_ROWS", 3)
    assert_same_results(case.run(5), whole)


@pytest.mark.slow
def test_memory_does_not_grow_with_a_traced_run(tmp_path):
    # A queue that overflows between two looks at it, which is the most that one call of a rule can record.
    flood = device({"model": "periodic", "period": "100 ms", "payload": "8 B"}, spreading_factor=12)
    peaks = []
    for hours in 1, 2, 16:
        sim = netsim.Simulation(lorawan(f"{hours} h", a=flood) | {"watch": ["a-0"]}, trace=True)
        tracemalloc.start()
        result = sim.run()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
    assert len(result.messages) == 16 * 36_000
    assert result.messages.message.is_unique


def test_a_relayed_message_has_two_hops():
    result = CASES["two_hop"].run(1)
    hops = result.messages.groupby("outcome").hops
    assert (hops.get_group("delivered") == 2).sum() == result.summary["second_hop"]["delivered"] > 0
    assert set(hops.get_group("buffer_full")) == {1}
    assert_books_balance(result)


def test_attempts_count_the_frames_up_to_the_one_that_gets_through():
    gateway = {"outages": [{"start": "0 s", "stop": "5 s"}]}
    one = device(at(0), confirmed=True, nb_trans=8)
    result, up, _ = traced(lorawan("1 min", {"duty_cycle": "none"}, gateway, a=one))
    assert up.outcome.tolist() == ["receiver_down", "receiver_down", "received"]
    (message,) = result.messages.itertuples()
    assert (message.attempts, message.settled_ns, set(up.message)) == (3, up.end_ns[2], {message.message})


def test_sinr_in_lorawan_counts_an_overlap_by_its_share_of_the_frame():
    # b is 9.03 dB weaker, and begins halfway through a.
    groups = {"a": device(at(1)), "b": device(at(1 + AIRTIME_S / 2), 200)}
    _, up, _ = traced(lorawan("1 min", {"channels": ["868.1 MHz"]}, **groups))
    noise = 10 ** (-up.snr_db / 10)
    np.testing.assert_allclose(up.sinr_db, -10 * np.log10(noise + np.array([1 / 16, 4])))


def test_sinr_in_a_slotted_network_gives_the_frames_rate():
    _, _, down = traced(slotted("50 ms", a=station(1000 / 3 ** (1 / 3)), controller={"name": "max_served"}))
    np.testing.assert_allclose(1e5 * np.log2(1 + 10 ** (down.sinr_db / 10)), down.rate_bps)
    assert down.sinr_db.between(-1e-6, 10 * np.log10(3) + 1e-6).all()


def test_sinr_in_nbiot_follows_from_the_link_budget():
    _, rows = nbiot.traced(nbiot.cell(a=nbiot.meter(144)))
    data = rows[rows.kind == "msg5"].iloc[0]
    noise_dbm = -174 + 10 * math.log10(3750 * data.subcarriers) + 3
    assert data.sinr_db == pytest.approx(data.tx_power_dbm - 144 - noise_dbm)
    assert set(rows.kind[rows.message >= 0]) == {"msg5"}


def test_explain_names_the_cause_and_lists_just_the_frames_that_overlapped():
    groups = {
        "weak": device(at(1), 300),
        "loud": device(at(1.04), 50),
        "after": device(at(1 + AIRTIME_S), 2000),
        "later": device(at(30)),
    }
    result = netsim.run(lorawan("1 min", {"channels": ["868.1 MHz"]}, **groups), trace=True)
    packets = result.packets
    lost = packets[packets.device == "weak-0"]
    why = result.explain(lost.iloc[0])
    assert (why.cause, why.overlapping.device.tolist()) == ("interference", ["loud-0"])
    assert why.overlapping.overlap_s.tolist() == [pytest.approx(AIRTIME_S - 0.04)]
    assert all(
        part in why for part in ("lost as interference", "loud-0", "dropped as interference after 1 attempt")
    )
    for row in lost.index[0], lost, next(lost.itertuples()), lost.reset_index(drop=True).iloc[0]:
        assert result.explain(row) == why
    alone = result.explain(packets.index[-1])
    assert ("was received" in alone, len(alone.overlapping)) == (True, 0)
    for wrong in 99, "weak-0", packets, result.devices.iloc[0]:
        with pytest.raises(netsim.InputError, match="explain: "):
            result.explain(wrong)
    with pytest.raises(netsim.InputError, match="trace=True"):
        netsim.run(lorawan("1 min", **groups)).explain(0)


@pytest.mark.slow
@every_case
def test_every_outcome_of_every_kind_is_explained(case):
    result = case.run(1, {f"{case.sites}.outages": [{"start": f"{case.duration_s / 2} s", "nodes": [0]}]})
    for outcome, frames in result.packets.groupby("outcome"):
        frame = frames.iloc[0]
        why = result.explain(frame)
        assert outcome in why
        assert ((why.overlapping.start_ns < frame.end_ns) & (why.overlapping.end_ns > frame.start_ns)).all()


def test_a_stored_frame_of_the_first_format_is_explained():
    old = netsim.load_result(next((ROOT / "tests/stored/format-1").glob("*/packets.parquet")).parent)
    assert old.packets.device[0] in old.explain(0)
