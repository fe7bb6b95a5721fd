"""Other networks' load and listen-before-talk, against closed forms."""

import numpy as np
import pandas as pd
import pytest

import netsim
from support import at, device, every, lorawan, traced

OURS_S = 0.056576
ONE_CHANNEL = {"channels": ["868.1 MHz"], "duty_cycle": "none"}
KOREA = {"region": "KR920", "channels": ["922.1 MHz"]}


def beside(scenario, **keys):
    other = {"load": 0.2, "rx_power": "-70 dBm", "spreading_factor": 7, "payload": "8 B"}
    return scenario | {"other_networks": {"theirs": other | keys}}


@pytest.mark.parametrize(("payload", "theirs_s"), [("8 B", OURS_S), ("100 B", 0.189696)])
@pytest.mark.parametrize("load", [0.05, 0.5])
def test_delivery_is_that_of_pure_aloha(load, payload, theirs_s):
    scenario = lorawan("1 d", ONE_CHANNEL | {"interference": "aloha"}, a=device(every("5 s")))
    ratio = netsim.run(beside(scenario, load=load, payload=payload)).summary["delivery_ratio"]
    assert ratio == pytest.approx(np.exp(-load * (1 + OURS_S / theirs_s)), abs=0.011)


def test_the_mean_interference_is_the_load_times_the_mean_power():
    scenario = beside(
        lorawan("1 d", ONE_CHANNEL, a=device(every("5 s"))), rx_power_spread="4 dB", spreading_factor=[7, 9]
    )
    _, up, _ = traced(scenario)
    found_mw = 10 ** ((up.rx_power_dbm - up.sinr_db) / 10) - 10 ** ((up.rx_power_dbm - up.snr_db) / 10)
    assert found_mw.mean() == pytest.approx(0.2 * 1e-7 * np.exp((0.4 * np.log(10)) ** 2 / 2), rel=0.07)


@pytest.mark.parametrize(
    "keys",
    [
        {"rx_power": "-110 dBm"},
        {"spreading_factor": 12, "rx_power": "-80 dBm"},
        {"direction": "down"},
        {"load": 0.0},
    ],
)
def test_weak_frames_other_factors_and_the_other_direction_spare_uplinks(keys):
    assert (
        netsim.run(beside(lorawan("3 h", ONE_CHANNEL, a=device(every("5 s"))), **keys)).summary[
            "delivery_ratio"
        ]
        == 1
    )


def test_each_channel_has_its_own_load():
    _, up, _ = traced(beside(lorawan("3 h", a=device(every("10 s"))), channels="868.3 MHz"))
    assert set(up.frequency_hz[up.outcome == "interference"]) == {868_300_000}


def test_two_gateways_meet_the_same_foreign_frames():
    one, two = (
        traced(
            beside(
                lorawan("3 h", ONE_CHANNEL, {"positions_m": places}, a=device(every("5 s"))), rx_power="0 dBm"
            )
        )[1]
        for places in ([[0, 0]], [[0, 0], [200, 0]])
    )
    pd.testing.assert_series_equal(one.outcome, two.outcome)


def test_foreign_downlinks_spoil_beacons():
    scenario = lorawan("5 d", {"interference": "aloha"}, a=device([], device_class="B"))
    class_b = netsim.run(beside(scenario, direction="down", spreading_factor=9)).summary["class_b"]
    heard = class_b["beacons_received"] / (class_b["beacons_received"] + class_b["beacons_missed"])
    assert heard == pytest.approx(np.exp(-0.2 * (1 + 0.152576 / 0.185344)), abs=0.025)


def test_a_channel_that_we_do_not_use_is_refused():
    with pytest.raises(
        netsim.InputError, match=r"no uplink of ours uses 868\.2 MHz\. The nearest is 868\.1 MHz"
    ):
        netsim.load(beside(lorawan(network=ONE_CHANNEL, a=device([])), channels=["868.2 MHz"]))


def test_each_uplink_in_korea_first_listens_for_6_ms():
    listening, deaf = (
        traced(lorawan(network=KOREA | {"listen_before_talk": one}, a=device(at(10, 20))))
        for one in (True, False)
    )
    assert list(listening[1].start_ns - deaf[1].start_ns) == [6_000_000] * 2
    extra_j = listening[0].devices.energy_receive_j[0] - deaf[0].devices.energy_receive_j[0]
    assert extra_j == pytest.approx(2 * 3.3 * 0.0112 * 0.006)
    assert (listening[0].summary["engine"], deaf[0].summary["engine"]) == ("process", "fleet")


@pytest.mark.parametrize(("apart_m", "defers"), [(19, True), (21, False)])
def test_a_device_defers_only_to_a_neighbour_above_the_threshold(apart_m, defers):
    """14 dBm less 40 + 30 log10(d) is -65 dBm at 20 m."""
    result, up, _ = traced(lorawan(network=KOREA, a=device(at(10)), b=device(at(10.02), 100 + apart_m)))
    assert (up.start_ns[1] >= up.end_ns[0]) == defers == (result.summary["uplinks_deferred"] > 0)
    assert result.summary["delivered"] == 2 * defers


def test_a_device_moves_on_to_a_free_channel():
    scenario = beside(
        lorawan(network={"region": "KR920"}, a=device(every("1 min"))), load=50.0, rx_power="-60 dBm"
    )
    scenario["other_networks"]["theirs"]["channels"] = ["922.1 MHz", "922.5 MHz"]
    result, up, _ = traced(scenario)
    assert set(up.frequency_hz) == {922_300_000}
    assert result.summary["channels_sensed"] == pytest.approx(2 * 60, abs=20)


def test_sensing_leaves_only_the_frames_that_start_during_ours():
    scenario = lorawan("12 h", KOREA | {"interference": "aloha"}, a=device(every("5 s")))
    assert netsim.run(beside(scenario, rx_power="-60 dBm")).summary["delivery_ratio"] == pytest.approx(
        np.exp(-0.2), abs=0.013
    )


def test_a_gateway_drops_a_reply_on_a_busy_channel():
    scenario = lorawan(network=KOREA, a=device(at(10), downlink=at(1)), b=device(at(11.03), 10))
    result, up, down = traced(scenario)
    assert (len(down), list(up.outcome)) == (0, ["received"] * 2)
    assert (
        result.summary["downlink_unsent"],
        result.summary["downlink_messages"]["dropped"]["channel_busy"],
    ) == (1, 1)
