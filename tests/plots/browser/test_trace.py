"""The report's timeline of frames, its replay and its watched devices, in Chromium."""

import shutil

import numpy as np
import pytest

import netsim
from netsim.controllers import multi_ap
from support import at, device, lorawan, slotted, station

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def collision(tmp_path_factory):
    """On one channel, `loud` drowns `faint` at 10 s, and `alone` gets through at 20 s."""
    groups = {
        "loud": device(at(10), 50),
        "faint": device(at(10.02), 900),
        "alone": device(at(20, 20), battery={"capacity": "1 J"}),
    }
    scenario = lorawan("1 min", {"channels": ["868.1 MHz"]}, **groups) | {"watch": ["alone-0", "loud-0"]}
    return netsim.run(scenario, trace=True, out=tmp_path_factory.mktemp("collision"))


SCRIPT = [(0, 0.0), (0, 10.0), (1, 10.0), (1, -5.0), (0, 20.0)]
"""For each frame, an access point and its power in dBm. The fourth is too weak for 300 m."""


class Scripted:
    def __init__(self):
        self.steps = iter(SCRIPT)

    def decide(self, seen):
        mast, power_dbm = next(self.steps)
        return multi_ap.Decision(np.array([mast]), np.array([10 ** (power_dbm / 10 - 3)]))


@pytest.fixture(scope="module")
def handover(tmp_path_factory):
    scenario = slotted("50 ms", access_point={"positions_m": [[0, 0], [400, 0]]}, one=station(100))
    return netsim.run(scenario, controller=Scripted(), trace=True, out=tmp_path_factory.mktemp("handover"))


def lane_names(lanes):
    return [name.removeprefix("△ ") for (name,) in lanes.drawn("names", "name")]


def test_each_frame_is_a_bar_in_its_senders_lane_and_its_receivers(open_report, collision):
    lanes = open_report(collision.folder)["frame_lanes"]
    names = lane_names(lanes)
    assert names == ["mast-0", "alone-0", "faint-0", "loud-0"]
    bars = [
        (names[round(top)], left, right) for left, right, top in lanes.drawn("bars", "left", "right", "top")
    ]
    assert sorted(bars) == sorted(
        (end, one.start_ns / 1e9, one.end_ns / 1e9)
        for one in collision.packets.itertuples()
        for end in (one.device, one.access_point)
    )
    lanes.root.get_by_label("A lane for each").select_option("channel")
    assert lane_names(lanes) == ["868.1 MHz"]
    assert len(lanes.drawn("bars", "left")) == len(collision.packets)


def test_a_watched_device_shows_its_receive_windows(open_report, collision):
    lanes = open_report(collision.folder)["frame_lanes"]
    assert "watched: listening" in lanes.part("key").inner_text()
    loud = lane_names(lanes).index("loud-0") - 0.5
    starts_s = np.array([left for left, top in lanes.drawn("states", "left", "top") if top == loud])
    end_s = collision.packets.query("device == 'loud-0'").end_ns.item() / 1e9
    # Class A listens one and two seconds after an uplink.
    assert [np.abs(starts_s - end_s - delay_s).min() < 0.01 for delay_s in (1, 1.5, 2)] == [True, False, True]


def test_a_click_on_a_lost_frame_shows_its_cause_and_its_interferer(open_report, collision):
    lanes = open_report(collision.folder)["frame_lanes"]
    (cross,) = lanes.drawn("losses", "x", "y")
    lanes.click(*cross)
    details = lanes.part("details")
    lanes.until(lambda: "From faint-0 to mast-0: lost as interference" in details.inner_text())
    (label,) = collision.packets.query("outcome == 'interference'").index
    assert f"result.explain({label})" in details.inner_text()
    assert "Its message was dropped as interference. 1 frame overlapped it." in details.inner_text()
    _, (sender, _, outcome, overlap_ms, *_) = lanes.rows("details")
    assert (sender, outcome) == ("loud-0", "received")
    assert float(overlap_ms) == pytest.approx(1e3 * collision.explain(label).overlapping.overlap_s.item())
    assert len(lanes.drawn("outlines", "left")) == 4
    lanes.press("loud-0")
    assert "From loud-0 to mast-0: received" in details.inner_text()


def test_buttons_step_through_frames_and_zoom_to_them(open_report, collision):
    report = open_report(collision.folder)
    lanes = report["frame_lanes"]
    lanes.press("Whole window")
    assert lanes.view()[:2] == [0, 60]
    lanes.zoom_in(30, 1)
    lanes.until(lambda: lanes.view()[0] > 5)
    lanes.press("Next")
    assert "faint-0" in lanes.part("details").locator("h3").inner_text()
    assert lanes.view()[:2] == pytest.approx([10, 10], abs=0.4)
    report["node_map"].press("alone-0")
    lanes.part("among").select_option("node")
    lanes.press("Next")
    assert "From alone-0 to mast-0: received" in lanes.part("details").inner_text()


def test_a_frame_that_outlasts_the_window_is_shown_whole(open_report, collision, cli, tmp_path):
    shutil.copytree(collision.folder, tmp_path / "out")
    assert cli("report", "out", "--to", "10.03 s")[0] == 0
    lanes = open_report(tmp_path / "out")["frame_lanes"]
    lanes.press("Next")
    assert lanes.view()[1] == collision.packets.query("device == 'faint-0'").end_ns.item() / 1e9
    assert "Frames outside the window are not drawn" in lanes.part("status").inner_text()


def test_a_beacon_is_a_broadcast_and_no_loss_if_nobody_listens(open_report, tmp_path):
    result = netsim.run("valves", overrides={"duration": "1 h"}, trace=True, out=tmp_path)
    beacons = result.packets.query("kind == 'beacon'")
    unheard = (beacons.rx_power_dbm == -np.inf).sum()
    lanes = open_report(tmp_path)["frame_lanes"]
    lanes.root.get_by_label("A lane for each").select_option("channel")
    tips = [
        tip.partition(": ")[2] for (tip,) in lanes.drawn("bars", "tip") if tip.startswith("A beacon from")
    ]
    assert tips.count("nobody listened for it") == unheard > 0
    assert f"received by {beacons.receptions.max()} devices" in tips
    assert len(lanes.drawn("losses", "x")) == (result.packets.outcome != "received").sum() - unheard


def test_among_many_lanes_a_chosen_frame_and_its_interferers_come_into_view(open_report, tmp_path):
    crowd = device(at(1) + at(30), count=70, placement={"shape": "disc", "radius": "900 m"})
    del crowd["positions_m"]
    crowd["traffic"][0]["spread"], crowd["traffic"][1]["spread"] = "0.3 s", "20 s"
    netsim.run(lorawan("1 min", crowd=crowd), trace=True, out=tmp_path)
    lanes = open_report(tmp_path)["frame_lanes"]
    lanes.press("Next")
    assert "Drag up or down" in lanes.part("status").inner_text()
    assert {row[0] for row in lanes.rows("details")} <= set(lane_names(lanes)[: int(lanes.view()[2]) + 1])
    lanes.root.get_by_label("Hide idle lanes").uncheck()
    assert len(lane_names(lanes)) == 71


def test_slots_and_the_parts_of_frames_are_drawn_where_they_lie(open_report, tmp_path):
    layout = {
        "signalling": "over_the_air",
        "report_slots": 2,
        "grant_slots": 3,
        "data_slots": 10,
        "idle_slots": 5,
    }
    netsim.run(slotted("60 ms", layout, one=station()), trace=True, out=tmp_path)
    lanes = open_report(tmp_path)["frame_lanes"]
    lanes.press("Whole window")

    def drawn_ms(*names):
        return np.round(1e3 * np.array(lanes.drawn(*names)), 6).tolist()

    assert drawn_ms("boundaries", "x") == [[0], [20], [40], [60]]
    assert drawn_ms("slots", "x") == [[ms] for ms in range(61)]
    assert drawn_ms("parts", "left", "right")[3:6] == [[20, 22], [22, 25], [35, 40]]
    assert [25, 35] in drawn_ms("bars", "left", "right")


def test_a_frame_can_be_chosen_years_into_a_run(open_report, tmp_path):
    late = station(traffic=at(2e8), hardware={"profile": "sx1276"})
    scenario = slotted("7 years", {"reports": "on_demand", "wake_period": "1 h"}, one=late)
    (frame,) = netsim.run(scenario, trace=True, out=tmp_path).packets.itertuples()
    report = open_report(tmp_path)
    lanes = report["frame_lanes"]
    lanes.click((frame.start_ns + frame.end_ns) / 2e9, 0)
    lanes.until(lambda: "From mast-0 to one-0" in lanes.part("details").inner_text())
    assert f"Frame {frame.start_ns // 10**7:,}," in report["replay"].part("details").inner_text()


def test_the_replay_shows_each_frames_association_and_power(open_report, handover):
    replay = open_report(handover.folder)["replay"]
    for frame, (mast, power_dbm) in enumerate(SCRIPT):
        cause = ["too_weak"] * (power_dbm < 0)
        assert f"Frame {frame}, at {frame / 100:g} s" in replay.part("details").inner_text()
        assert replay.rows("details") == [[f"mast-{mast}", "one-0", f"{power_dbm:g}", *cause, "0"]]
        assert replay.drawn("links", "x0", "x1", "power_dbm") == [pytest.approx((100, 400 * mast, power_dbm))]
        assert len(replay.drawn("losses", "x")) == len(cause)
        if frame < 4:
            replay.press("Next")
    assert replay.part("next").is_disabled()


def test_the_replay_plays_to_its_end_and_its_slider_seeks(open_report, handover):
    replay = open_report(handover.folder)["replay"]
    replay.part("slider").fill("2")
    assert "Frame 2" in replay.part("details").inner_text()
    replay.press("Play")
    replay.until(lambda: "Frame 4" in replay.part("details").inner_text())
    assert replay.part("play").inner_text() == "Play"


def test_watched_devices_show_their_charge_and_queue(open_report, collision):
    report = open_report(collision.folder)
    curves = report["watched"]
    report["node_map"].press("alone-0")
    rows = np.array(curves.drawn("rows", "time", "stored_j", "queue_length"))
    assert rows[[0, -1], 1] == pytest.approx([1, collision.devices.remaining_j[2]])
    assert (
        rows[:, 2].max()
        == collision.watched.query("device == 'alone-0' and time_ns > 20e9").queue_length.max()
        > 0
    )
    curves.root.get_by_label("Device").select_option("loud-0")
    assert "It has no battery" in curves.root.inner_text()
