"""LoRaWAN when gateways and devices fail, and when devices move."""

import numpy as np
import pytest

import netsim
from support import at, city, device, every, lorawan, traced
from support.live import assert_same_results

ONE_CHANNEL = {"channels": ["868.1 MHz"], "duty_cycle": "none"}
SF12_S = 1.482752
"""The airtime of an uplink with 8 B at SF12."""
both_engines = pytest.mark.parametrize("engine", ["fleet", "process"])


def down(start_s, stop_s=None, **keys):
    return {"outages": [{"start": f"{start_s} s"} | ({"stop": f"{stop_s} s"} if stop_s else {}) | keys]}


def test_with_its_only_gateway_down_for_a_third_of_the_run_a_network_loses_a_third_of_its_frames():
    scenario = city(300) | {"duration": "3 h"}
    scenario["gateways"]["mast"] |= down(3600, 7200)
    fleet, processes = (netsim.run(scenario, engine=one, trace=True) for one in ("fleet", "process"))
    assert_same_results(fleet, processes, but=["engine"])
    summary, frames = fleet.summary, fleet.packets
    assert summary["lost"]["receiver_down"] / summary["transmissions"] == pytest.approx(1 / 3, abs=0.001)
    assert summary["dropped"]["receiver_down"] == summary["lost"]["receiver_down"]
    met_outage = (frames.end_ns > 3600e9) & (frames.start_ns < 7200e9)
    assert (met_outage == (frames.outcome == "receiver_down")).all()
    assert fleet.timeline.lost_receiver_down.sum() == summary["lost"]["receiver_down"]


@both_engines
def test_a_frame_needs_its_gateway_from_start_to_end(engine):
    times_s = 10 - SF12_S, 19.9, 30, 39.5, 50
    gateway = {
        "outages": [{"start": f"{a} s", "stop": f"{b} s"} for a, b in ((10, 20), (25, 30), (40, 40.1))]
    }
    _, up, _ = traced(
        lorawan("1 min", ONE_CHANNEL, gateway, a=device(at(*times_s), spreading_factor=12)), engine=engine
    )
    assert up.outcome.tolist() == ["received", "receiver_down", "received", "receiver_down", "received"]


@both_engines
def test_another_gateway_takes_over_uplinks_and_replies(engine):
    gateways = {"positions_m": [[0, 0], [500, 0]]} | down(100, nodes=[0])
    result, up, replies = traced(
        lorawan("5 min", gateway=gateways, a=device(at(0, 200), confirmed=True)), engine=engine
    )
    assert up.access_point.tolist() == replies.access_point.tolist() == ["mast-0", "mast-1"]
    assert result.summary["acknowledged"] == 2


@both_engines
@pytest.mark.parametrize(
    ("after_s", "sent", "unsent"), [(0.5, 0, 1), (1.2, 1, 0)], ids=["booked", "on the air"]
)
def test_a_reply_is_lost_with_its_gateway(engine, after_s, sent, unsent):
    one = device(at(1), spreading_factor=12, confirmed=True, downlink=at(0))
    result, _, replies = traced(lorawan("1 min", gateway=down(1 + SF12_S + after_s), a=one), engine=engine)
    summary = result.summary
    assert (summary["delivered"], summary["acknowledged"]) == (1, 0)
    assert (summary["downlink_transmissions"], summary["downlink_unsent"]) == (sent, unsent)
    assert summary["downlink_messages"]["dropped"]["sender_down"] == 1
    assert replies.outcome.tolist() == ["sender_down"] * sent
    assert result.access_points.airtime_s[0] == pytest.approx(0.2 * sent)


def test_a_class_c_downlink_waits_for_its_gateway():
    lamp = device([], device_class="C", downlink=at(15))
    _, _, frames = traced(lorawan("1 min", gateway=down(10, 20), a=lamp))
    assert (frames.start_ns.tolist(), frames.outcome.tolist()) == ([20.04e9], ["received"])


@both_engines
def test_a_device_backs_off_until_a_farther_gateway_hears_it(engine):
    # The second gateway is at 145 dB, where the device arrives at -131 dBm and needs SF9.
    gateways = {"positions_m": [[0, 0], [100 + 10 ** (105 / 30), 0]]} | down(0, nodes=[0])
    scenario = lorawan("4 h", gateway=gateways, a=device(every("1 min")))
    _, up, _ = traced(scenario | {"controller": {"name": "adr", "frame": "1 d"}}, engine=engine)
    # ADR_ACK_LIMIT is 64 frames, and then each 32 bring a step: full power first, and then a slower rate.
    assert up.spreading_factor[[127, 128, 159, 160]].tolist() == [7, 8, 8, 9]
    assert up.outcome.tolist() == ["receiver_down"] * 160 + ["received"] * 80


@both_engines
def test_a_failed_devices_frame_stops_interfering_when_it_is_cut(engine):
    # At equal power, the frames may overlap by a quarter at most.
    def outcomes(cut_s):
        first = device(at(1), spreading_factor=12, **down(cut_s))
        scenario = lorawan("1 min", ONE_CHANNEL, a=first, b=device(at(1.1), spreading_factor=12))
        _, up, _ = traced(scenario, engine=engine)
        assert up.end_ns[0] == round(cut_s * 1e9)
        assert up.sinr_db[1] == pytest.approx(10 * np.log10(SF12_S / (cut_s - 1.1)), abs=0.01)
        return up.outcome.tolist()

    assert outcomes(1.1 + 0.24 * SF12_S) == ["device_dead", "received"]
    assert outcomes(1.1 + 0.26 * SF12_S) == ["device_dead", "interference"]


@both_engines
def test_a_late_device_sends_its_join_request_after_it_has_arrived(engine):
    late = device(every("1 min"), activation="otaa", joins_at="30 min", join_within="1 min")
    result, up, _ = traced(lorawan(a=late), engine=engine)
    assert up.kind[0] == "join_request"
    assert 1800e9 < up.start_ns[0] < 1861e9
    assert result.summary["delivered"] == 30


@both_engines
def test_a_device_on_a_track_is_heard_from_where_it_is_by_the_nearest_gateway(engine, tmp_path):
    (tmp_path / "road.csv").write_text("time_s,x_m,y_m\n0,100,0\n1000,200100,0\n")
    van = device(every("10 s"), mobility={"model": "track", "file": str(tmp_path / "road.csv")})
    del van["positions_m"]
    gateways = {"positions_m": [[0, 0], [100_000, 0], [200_000, 0]]}
    result, up, _ = traced(lorawan("1000 s", gateway=gateways, a=van), engine=engine)
    distances_m = np.abs(100 + 200 * up.start_ns.to_numpy()[:, None] / 1e9 - [0, 100_000, 200_000])
    np.testing.assert_allclose(up.rx_power_dbm, 14 - 40 - 30 * np.log10(distances_m.min(axis=1)))
    assert up.access_point.tolist() == [f"mast-{one}" for one in distances_m.argmin(axis=1)]
    # SF7 reaches 2,239 m.
    assert (up.outcome == "received").tolist() == (distances_m.min(axis=1) < 2239).tolist()
    assert (result.summary["engine"], result.summary["delivered"]) == (engine, 6)


def test_a_device_senses_another_from_where_both_now_are(tmp_path):
    (tmp_path / "ear.py").write_text(
        "class Ear:\n    def run(self, radio):\n        for at_s in 1.01, 21.01:\n"
        "            yield radio.sleep_until(at_s)\n"
        "            radio.record(f'at_{at_s:.0f}', (yield radio.sense(868_100_000, 0.001)))\n"
    )
    ear = device([], 200, protocol=f"{tmp_path}/ear.py:Ear")
    sim = netsim.Simulation(lorawan("1 min", ONE_CHANNEL, a=device(at(1, 21)), ear=ear))
    sim.run(until=10)
    sim.devices["ear-0"].move_to(1100, 0)
    assert sim.run().summary["recorded"] == pytest.approx({"at_1": 14 - 100, "at_21": 14 - 130})
