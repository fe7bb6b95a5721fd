"""Scenario errors, and the commands."""

import json

import pytest

import netsim
from support import every
from support.nbiot import cell, meter


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (
            "devices.one.t3324",
            "65 s",
            'does not allow "65 s". Use the nearest that it does: "62 s" or "2 min"',
        ),
        ("devices.one.t3324", "4 h", 'it does: "186 min".'),
        ("devices.one.t3412", "2 d", '"40 h" or "50 h"'),
        ("devices.one.t3412", "0 s", 'it does: "2 s".'),
        ("devices.one.edrx", "1 min", '"40.96 s" or "81.92 s"'),
        ("devices.one.paging_window", "3 s", '"2.56 s" or "5.12 s"'),
        ("network.paging_cycle", "2 s", '"1.28 s" or "2.56 s"'),
        ("network.connected_drx", "300 ms", '"256 ms" or "512 ms"'),
        ("network.data_inactivity_timer", "30 s", '"20 s" or "40 s"'),
        ("network.level1.nprach_period", "1 s", '"640 ms" or "1.28 s"'),
        ("network.level1.backoff", "100 ms", '"0 s" or "256 ms"'),
        ("network.level0.contention_timer", 5, "4 or 8"),
        ("network.level0.early_data_limit", "100 B", '"85 B" or "101 B"'),
        ("network.level2.npdcch_repetitions", 32, "a grant takes 64 to 512"),
        ("network.level2.npdcch_period_factor", 64, "a period of 32768 ms"),
        ("network.level_thresholds", ["154 dB", "144 dB"], "Swap them"),
        ("network.signalling", "ideal", "over_the_air"),
        ("devices.one.traffic.payload", "2000 B", "1600 B at most"),
        ("devices.one.hardware.profile", "sx1276", "generic, bg96, m5311"),
    ],
)
def test_what_the_standard_does_not_allow_is_refused(key, value, message):
    with pytest.raises(netsim.InputError) as refusal:
        netsim.load(cell(one=meter()), {key: value})
    assert f"{key}: " in str(refusal.value)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"devices.one.t3324": "1 h", "devices.one.t3412": "30 min"}, "t3324: it must end before t3412"),
        (
            {"devices.one.edrx": "20.48 s", "devices.one.paging_window": "20.48 s"},
            "shorter than the edrx cycle",
        ),
        ({"network.level2.nprach_period": "160 ms"}, "network.level2: an occasion of 205 ms"),
        ({"network.level0.preambles": 48, "devices.one.early_data": True}, "network.level0: 60 preambles"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(changes, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.load(cell(one=meter()), changes)


@pytest.mark.slow
def test_the_resolved_scenario_gives_the_same_run(tmp_path):
    first = netsim.run("nbiot-meters", overrides={"duration": "2 h"}, out=tmp_path, report=False)
    again = netsim.run(tmp_path / "scenario.toml")
    assert again.devices.equals(first.devices)


def test_a_cell_that_cannot_feed_the_transmitter_and_a_full_npdcch_are_warned_of():
    weak = netsim.run(cell(one=meter(battery={"preset": "ER14505"}))).summary
    assert weak["deaths"] == 1
    assert any("sags below its cut-off" in text for text in weak["warnings"])
    buffered = netsim.run(
        cell(one=meter(battery={"preset": "ER14505", "internal_resistance": "1 ohm"}))
    ).summary
    assert buffered["delivered"] == 1
    assert not any("sags" in text for text in buffered["warnings"])
    # Two candidates in 2.048 s, against four grants for each of 0.5 reports a second.
    full = netsim.run(cell("1 s", deep=meter(160, 30, traffic=every("1 min")))).summary
    assert "network.level2: the busiest cell needs 2.0 times" in full["warnings"][0]


@pytest.mark.slow
def test_check_run_and_compare(cli, tmp_path):
    small = "nbiot-storm", "--set", "devices.meters.count=400"
    status, printed, _ = cli("check", *small)
    assert (status, "NPDCCH load" in printed) == (0, True)
    status, printed, _ = cli("run", *small, "--out", "run")
    assert (status, "at once" in printed) == (0, True)
    page = (tmp_path / "run" / "report.html").read_text()
    assert all(
        title in page for title in ("Coverage level by device", "Carrier load", "Failed attempts, by cause")
    )
    options = "--controllers", "fifo,round_robin", "--seeds", 2, "--jobs", 1, "--json", "--no-report"
    means = json.loads(cli("compare", *small, *options)[1])
    assert means["fifo"]["generated"] == means["round_robin"]["generated"]
    assert means["fifo"]["downlink_load"]["mean"] > 0
    assert cli("run", *small, "--set", "devices.meters.t3324=65 s")[0] == 2


@pytest.mark.slow
def test_projected_lives_match_simulated_ones_and_savings_are_tried():
    battery = {"battery": {"capacity": "150 J"}, "release_assistance": False}
    scenario = cell(
        near=meter(140, 2, traffic=every("1 h", phase=None), **battery),
        far=meter(156, 2, traffic={"model": "poisson", "period": "1 h", "payload": "8 B"}, **battery),
        silent=meter(150, traffic=[], t3412="2 h", **battery),
    )
    projected = netsim.lifetime(scenario, 1, method="project", span="2 d", jobs=1)
    simulated = netsim.lifetime(scenario, 1, method="simulate", reruns=False, jobs=1)
    ratio = projected.devices.set_index("id").years / simulated.devices.set_index("id").years
    assert ratio.filter(like="near").to_numpy() == pytest.approx(1, abs=0.01)
    # Updates lock to a phase of the search spaces, and other traffic can knock them into another.
    assert ratio.filter(like="silent").to_numpy() == pytest.approx(1, abs=0.04)
    assert ratio.filter(like="far").to_numpy() == pytest.approx(1, abs=0.2)
    assert set(projected.devices.coverage_level) == {0, 1, 2}
    lives = {one["change"]: one["p50_years"]["mean"] for one in projected.summary["changes"]}
    assert min(lives["release assistance"], lives["early data"]) > 4 * lives["as given"]
    assert "PSM" not in lives
