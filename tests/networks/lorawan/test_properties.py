"""Laws that hold in every scenario, tried on random ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.models.lorawan.capture import THRESHOLDS_DB
from support import lorawan, traced
from support.lorawan_laws import (
    SUPPLIES,
    cases,
    check_balances,
    check_duty_cycles,
    check_gateways_are_half_duplex,
    check_the_dead_are_silent,
    pick,
    with_measurements,
)


@pytest.mark.slow
@settings(max_examples=120)
@given(cases(), st.booleans())
def test_laws(tmp_path_factory, case, measured):
    scenario, controller = case
    if measured:
        scenario = with_measurements(scenario, tmp_path_factory.mktemp("measured"))
    result, up, down = traced(scenario, controller=controller)
    check_balances(result, up, down)
    check_duty_cycles(scenario, up, "device")
    check_duty_cycles(scenario, down, "access_point")
    check_the_dead_are_silent(result, up, down)
    check_gateways_are_half_duplex(up, down)
    if scenario["network"]["region"] in ("US915", "AU915", "AS923", "AS923-3"):
        assert (up.airtime_ns <= 400e6).all()


@pytest.mark.slow
@settings(max_examples=20)
@given(cases())
def test_one_seed_gives_identical_tables_traced_or_not(case):
    scenario, controller = case
    first, second = (
        netsim.run(scenario, controller=controller),
        netsim.run(scenario, controller=controller, trace=True),
    )
    for name in "devices", "access_points", "timeline":
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)
    assert not first.devices.x_m.equals(netsim.run(scenario, seed=scenario["seed"] + 1).devices.x_m)


@pytest.mark.slow
@settings(max_examples=20)
@given(cases())
def test_sampling_the_timeline_changes_nothing(case):
    scenario, controller = case
    rare, often = (
        netsim.run(scenario | {"timeline_step": step}, controller=controller) for step in ("1 d", "13 s")
    )
    pd.testing.assert_frame_equal(rare.devices, often.devices, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("rule", list(THRESHOLDS_DB))
def test_verdicts_equal_a_check_of_every_pair_of_frames(rule):
    crowd = {
        "count": 400,
        "placement": {"shape": "disc", "radius": "5 km"},
        "traffic": {"model": "poisson", "period": "100 s", "payload": "20 B"},
    }
    scenario = lorawan(
        "10 min", {"interference": rule}, {"demodulators": 99}, {"fading": "rayleigh"}, crowd=crowd
    )
    _, up, _ = traced(scenario)
    start, end, column = up.start_ns.to_numpy(), up.end_ns.to_numpy(), up.spreading_factor.to_numpy() - 7
    power = 10 ** (up.rx_power_dbm.to_numpy() / 10)
    overlap = (np.minimum.outer(end, end) - np.maximum.outer(start, start)).clip(0)
    overlap *= np.equal.outer(*[up.frequency_hz.to_numpy()] * 2) & ~np.eye(len(up), dtype=bool)
    by_sf = (overlap * power) @ (column[:, None] == np.arange(6))
    with np.errstate(divide="ignore"):
        ratio_db = 10 * np.log10((power * (end - start))[:, None] / by_sf)
    survives = (ratio_db >= THRESHOLDS_DB[rule][column]).all(axis=1)
    # Frames that were still on the air at the end are not in the trace.
    judged = (up.outcome != "too_weak") & (end < 597e9)
    assert 0.05 < 1 - survives[judged].mean() < 0.9
    assert (survives == (up.outcome == "received"))[judged].all()


@pytest.mark.slow
@settings(max_examples=80)
@given(cases(), pick(SUPPLIES), pick(["10 min", "20 s"]), st.booleans())
def test_both_engines_give_the_same_frames_and_tables(tmp_path_factory, case, supply, frame, measured):
    scenario, controller = case
    if measured:
        scenario = with_measurements(scenario, tmp_path_factory.mktemp("measured"))
    work = [{"current": "2 mA", "duration": "0.3 s"}, {"current": "30 mA", "duration": "5 ms"}]
    groups = {name: group | supply for name, group in scenario["devices"].items()}
    for group in groups.values():
        group["downlink"] = group["downlink"] if group["device_class"] == "A" else []
    groups["a"]["hardware"] = groups["a"]["hardware"] | {"before_send": work, "after_send": work}
    scenario = scenario | {"devices": groups, "controller": {"frame": frame}, "duration": "75 min"}
    slow, fast = (
        netsim.run(scenario, controller=controller, trace=True, engine=e) for e in ("process", "fleet")
    )
    assert (slow.summary["engine"], fast.summary["engine"]) == ("process", "fleet")
    for name in "packets", "access_points":
        pd.testing.assert_frame_equal(getattr(slow, name), getattr(fast, name), check_exact=True)
    pd.testing.assert_frame_equal(slow.devices, fast.devices, rtol=1e-9, atol=1e-15)


def test_class_c_downlinks_need_processes_and_the_run_says_so(capsys):
    changes = {"duration": "10 min"}
    assert netsim.run("street-lights", overrides=changes, progress=True).summary["engine"] == "process"
    assert "devices.lamps takes class C downlinks" in capsys.readouterr().err
    with pytest.raises(netsim.InputError, match="Use auto or process"):
        netsim.run("street-lights", overrides=changes, engine="fleet")


@pytest.mark.parametrize(
    "keys", [{"activation": "otaa", "confirmed": True}, {"protocol": "listen_before_talk"}]
)
def test_the_order_of_listed_nodes_changes_no_frame(tmp_path, keys):
    places_m = np.random.default_rng(1).uniform(-700, 700, (23, 2))
    rows = [f"n{i},{x_m},{y_m}" for i, (x_m, y_m) in enumerate(places_m)]
    network = {"region": "US915", "sub_band": 3, "join_channels": "all", "downlink_gateway": "chirpstack"}
    traffic = {"model": "poisson", "period": "20 s", "payload": "8 B"}

    def frames(order):
        for name, own in ("gateways", rows[:3]), ("devices", rows[3:]):
            (tmp_path / f"{name}.csv").write_text("\n".join(["id,x_m,y_m", *own[::order]]))
        gateways = {"positions_m": None, "file": tmp_path / "gateways.csv"}
        group = {"file": tmp_path / "devices.csv", "traffic": traffic, "spreading_factor": 10} | keys
        scenario = lorawan("20 min", network, gateways, {"fading": "rayleigh", "shadowing": "8 dB"}, a=group)
        found = netsim.run(scenario, trace=True).packets.drop(columns=["dev_addr", "message"])
        return found.astype({"device": str, "access_point": str})

    forwards = frames(1)
    assert len(forwards) > 1000
    pd.testing.assert_frame_equal(forwards, frames(-1))
