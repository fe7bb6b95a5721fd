"""Faults that users have met in other simulators, each with its right value."""

import gc
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.controllers.lorawan import Decision
from netsim.models.lorawan.airtime import airtime_ns
from support import BENCH_RADIO, at, device, every, lorawan, traced

ONE_CHANNEL = {"channels": ["868.1 MHz"]}


def test_frame_overhead_is_on_the_air():
    _, up, _ = traced(lorawan(a=device(at(0))))
    assert (up.frame_bytes[0], up.airtime_ns[0]) == (21, 56_576_000)


def test_low_data_rate_optimisation_is_on_at_sf12():
    assert airtime_ns(24, 12, coding_rate=3) == 1_810_432_000


@pytest.mark.parametrize(("region", "spreading_factor", "limit"), [("EU868", 12, 51), ("US915", 10, 11)])
def test_size_limit_applies_to_the_application_payload(region, spreading_factor, limit):
    def sending(size):
        return lorawan(
            network={"region": region}, a=device(at(0, payload=size), spreading_factor=spreading_factor)
        )

    assert netsim.run(sending(f"{limit} B")).summary["delivered"] == 1
    with pytest.raises(
        netsim.InputError, match=rf"devices.a.traffic.payload: {limit + 1} B exceeds the {limit} B"
    ):
        netsim.load(sending(f"{limit + 1} B"))


def test_off_time_closes_the_whole_sub_band():
    _, up, _ = traced(lorawan(a=device(every("1 s", "10 B"), spreading_factor=12)))
    assert set(up.airtime_ns) == {1_482_752_000}
    assert set(np.diff(up.start_ns)) == {148_275_200_000}
    assert up.frequency_hz.nunique() == 3


def test_hourly_budget_fits_24_long_frames():
    sender = device(every("1 s", "10 B"), spreading_factor=12)
    _, up, _ = traced(lorawan("2 h", {"duty_cycle": "hourly"}, a=sender))
    assert len(up) == 48
    assert up.start_ns[23] < 100e9
    assert up.start_ns[24] == 3600e9


@pytest.mark.parametrize(("snr_db", "spreading_factor"), [(-10, 12), (-7.1, 12), (-6.9, 11)])
def test_adr_steps_in_decibels(snr_db, spreading_factor):
    # The noise floor is -119 dBm, and 1 km loses 130 dB.
    sender = device(every("10 min"), x_m=1000, spreading_factor=12, tx_power=f"{snr_db + 11} dBm")
    result = netsim.run(lorawan(a=sender), controller="adr")
    assert result.devices.spreading_factor[0] == spreading_factor


def test_adr_back_off_asks_then_raises_power_then_slows():
    class Whisper:
        decides_once = True

        def decide(self, observation):
            return Decision(tx_power_index=7)

    scenario = lorawan("50 h", {"signalling": "ideal"}, a=device(every("10 min"), x_m=1e6, nb_trans=2))
    _, up, _ = traced(scenario, controller=Whisper())
    first = up[up["copy"] == 0].set_index("fcnt")
    assert first.adr_ack_req.idxmax() == 64
    assert list(first.tx_power_dbm[[0, 95, 96]]) == [2, 2, 14]
    assert list(first.spreading_factor[[127, 128, 159, 160, 192, 224, 255, 256, 288]]) == [
        7,
        8,
        8,
        9,
        10,
        11,
        11,
        12,
        12,
    ]
    assert list(up.groupby("fcnt").size()[[287, 288]]) == [2, 1]


def test_empty_windows_cost_receive_current():
    result = netsim.run(lorawan(a=device(at(0))))
    assert result.devices.energy_receive_j[0] == pytest.approx(9.992e-3, abs=1e-6)


def test_an_empty_battery_stops_sending():
    radio = {
        "voltage": "1 V",
        "tx_current": f"{0.010 / 0.056576} A",
        "rx_current": "0 A",
        "sleep_current": "0 A",
    }
    result, up, _ = traced(lorawan(a=device(every("1 min"), hardware=radio, battery={"capacity": "25 mJ"})))
    assert result.summary["transmissions"] == result.summary["delivered"] == 2
    assert result.summary["dropped"]["device_dead"] == 1
    assert list(up.outcome) == ["received", "received", "device_dead"]
    assert result.devices.died_at_s[0] == pytest.approx(120 + 0.056576 / 2, abs=1e-8)
    assert result.devices.remaining_j[0] == 0
    assert result.timeline.battery_min.min() == 0


def test_a_message_that_arrives_during_a_window_is_sent():
    result, up, _ = traced(lorawan(a=device(at(0, 1))))
    assert list(up.start_ns) == [0, 5_657_600_000]
    assert result.summary["delivered"] == 2


def test_a_valid_reply_in_rx1_skips_rx2():
    result, _, down = traced(lorawan(a=device(at(0), confirmed=True)))
    assert list(down.kind) == ["rx1"]
    assert result.devices.energy_receive_j[0] == pytest.approx(3.3 * 11.2e-3 * 0.041216)


def test_a_corrupt_reply_in_rx1_opens_rx2():
    # Each uplink captures its own gateway, but the second gateway's reply drowns the first's.
    scenario = lorawan(
        network=ONE_CHANNEL, a=device(at(0), confirmed=True), b=device(at(0), 900, confirmed=True)
    )
    scenario["gateways"]["loud"] = {"positions_m": [[1000, 0]], "tx_power": "50 dBm"}
    result, _, down = traced(scenario)
    assert dict(zip(down.device, down.outcome, strict=True)) == {"a-0": "interference", "b-0": "received"}
    assert result.devices.energy_receive_j[0] == pytest.approx(3.3 * 11.2e-3 * (0.041216 + 8 * 0.032768))


def test_rx2_is_two_seconds_after_the_uplink_on_869_525():
    result, up, down = traced(lorawan(a=device(at(0), confirmed=True), b=device(at(2), confirmed=True)))
    # The first reply shuts RX1's sub-band at the gateway for 4.1 s.
    assert (down.kind[1], down.frequency_hz[1], down.spreading_factor[1]) == ("rx2", 869_525_000, 12)
    assert down.start_ns[1] - up.end_ns[1] == 2e9
    assert result.summary["acknowledged"] == 2


def test_repeats_keep_their_counter():
    result, up, _ = traced(lorawan(a=device(at(0, 600), nb_trans=3)))
    assert list(up.fcnt) == [0, 0, 0, 1, 1, 1]
    assert (result.summary["transmissions"], result.summary["delivered"]) == (6, 2)
    assert result.devices.energy_transmit_j[0] == pytest.approx(6 * 3.3 * 0.028 * 0.056576)


def test_counters_pass_65535():
    result, up, _ = traced(lorawan("700000 s", a=device(every("10 s"))))
    assert list(up.fcnt) == list(range(70_000))
    assert result.summary["delivered"] == 70_000


def test_two_gateways_make_one_delivery():
    result = netsim.run(lorawan(gateway={"positions_m": [[0, 0], [300, 0]]}, a=device(at(0))))
    assert (result.summary["delivered"], result.summary["received"]) == (1, 1)
    assert list(result.access_points.received) == [1, 1]


@pytest.mark.parametrize(("rule", "delivered"), [("orthogonal", 6), ("aloha", 6), ("goursaud", 3)])
def test_orthogonal_spreading_factors_do_not_collide(rule, delivered):
    distances_m = {7: 1000, 8: 500, 9: 300, 10: 60, 11: 30, 12: 20}
    senders = {f"sf{sf}": device(at(0), x_m, spreading_factor=sf) for sf, x_m in distances_m.items()}
    scenario = lorawan(network=ONE_CHANNEL | {"interference": rule}, **senders)
    assert netsim.run(scenario).summary["delivered"] == delivered


def test_equal_overlapping_frames_are_both_lost():
    summary = netsim.run(lorawan(network=ONE_CHANNEL, a=device(at(0)), b=device(at(0), -100))).summary
    assert (summary["received"], summary["lost"]["interference"]) == (0, 2)


@pytest.mark.parametrize("holder", ["gateway", "device"])
def test_antenna_gain_is_added(holder):
    gain = {"antenna_gain": "3 dB"}
    scenario = lorawan(a=device(at(0), 1000))
    (scenario["gateways"]["mast"] if holder == "gateway" else scenario["devices"]["a"]).update(gain)
    assert traced(scenario)[1].rx_power_dbm[0] == pytest.approx(-113)


def test_nodes_out_of_reach_are_counted_and_explained():
    summary = netsim.run(lorawan(near=device(at(0)), far=device(at(5), 50_000))).summary
    assert (summary["complete"], summary["out_of_reach"], summary["dropped"]["too_weak"]) == (True, 1, 1)
    # 14 + 126.5 = 40 + 30 log10(d) at SF7, and 13 dB more at SF12.
    (warning,) = summary["warnings"]
    assert "1 of 1 cannot reach a gateway" in warning
    assert "SF7 2.24 km" in warning
    assert "SF12 6.07 km" in warning


def test_demodulators_are_one_pool():
    # Equal powers on any channel, but no two of one spreading factor overlap for long enough to matter.
    plan = [(7, 0.2), (8, 0.2), (9, 0.2), (10, 0.2), (11, 0.2), (12, 0.2), (10, 0), (11, 0), (12, 0)]
    starts_s = {
        (10, 0): 0.2 + 0.04 - 0.370688,
        (11, 0): 0.2 + 0.04 - 0.741376,
        (12, 0): 0.2 + 0.04 - 1.482752,
    }
    senders = {
        f"d{n}": device(at(round(5 + starts_s.get(one, one[1]), 6)), spreading_factor=one[0])
        for n, one in enumerate(plan)
    }
    summary = netsim.run(lorawan(**senders)).summary
    assert (summary["received"], summary["lost"]["no_demodulator"]) == (8, 1)
    assert netsim.run(lorawan(gateway={"demodulators": 9}, **senders)).summary["received"] == 9


def test_controllers_meet_the_same_positions_traffic_shadowing_and_fading():
    class Gambler:
        def decide(self, observation):
            observation.rng.random(1000)
            return Decision(nb_trans=2)

    meters = {
        "count": 30,
        "placement": {"shape": "disc", "radius": "500 m"},
        "traffic": {"model": "poisson", "period": "20 min", "payload": "8 B"},
    }
    scenario = lorawan("4 h", propagation={"shadowing": "6 dB", "fading": "rayleigh"}, meters=meters)
    (plain, plain_up, _), (other, other_up, _) = traced(scenario), traced(scenario, controller=Gambler())
    assert other.summary["transmissions"] > 1.5 * plain.summary["transmissions"]
    same = ["x_m", "y_m", "generated", "link_loss_db"]
    pd.testing.assert_frame_equal(plain.devices[same], other.devices[same])
    paired = plain_up.merge(other_up, on=["device", "fcnt", "copy"])
    assert len(paired) > 300
    assert (paired.rx_power_dbm_x == paired.rx_power_dbm_y).all()
    assert paired.groupby("device").rx_power_dbm_x.std().mean() > 3


@pytest.mark.slow
def test_memory_does_not_grow_with_time():
    meters = {
        "count": 100,
        "placement": {"shape": "disc", "radius": "1 km"},
        "traffic": {"model": "poisson", "period": "2 h", "payload": "8 B"},
        "confirmed": True,
        "hardware": BENCH_RADIO,
    }

    adr = {"controller": {"name": "adr", "frame": "2 h"}}

    def peak_bytes(days):
        gc.collect()
        tracemalloc.start()
        # The timeline has a bounded number of rows, here the same for both.
        netsim.run(lorawan(f"{days} d", meters=meters) | adr | {"timeline_step": f"{days} h"})
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(0.1)
    assert peak_bytes(30) < 1.1 * peak_bytes(1)
