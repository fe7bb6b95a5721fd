"""The laws again, with class B, firmware updates, listen-before-talk, outages and movement mixed in."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from support import assert_balances, traced
from support.lorawan_laws import (
    SUPPLIES,
    cases,
    check_duty_cycles,
    check_gateways_are_half_duplex,
    limited_bands,
    pick,
    with_measurements,
)

PERIOD_NS, HOUR_NS = 128 * 10**9, 3600 * 10**9
BROADCASTS = ["beacon", "fragment"]
UPSETS = [
    {},
    {},
    {"churn": {"present": "40 min", "absent": "5 min"}},
    {"outages": [{"start": "45 min", "stop": "50 min"}]},
    {"mobility": {"speed": "5 m/s"}},
]


@st.composite
def updates(draw, devices):
    in_class_b = draw(st.booleans())
    return {
        "devices": devices,
        "start": draw(pick(["0 s", "15 min"])),
        "setup_time": "25 min",
        "size": draw(pick(["1 B", "900 B"])),
        "fragment_size": "40 B",
        "spreading_factor": draw(pick([7, 9])),
        "redundancy": draw(pick([0.0, 0.5])),
        "device_class": "CB"[in_class_b],
        "gateways": draw(pick([None, "mast"])),
        "gateways_send": draw(pick(["in_turn", "together"])),
        "fragment_spacing": draw(pick([None, "0 s"])),
        "leave_when_complete": draw(st.booleans()),
    }


@st.composite
def mixed_cases(draw):
    scenario, controller = draw(cases())
    work = [{"current": "2 mA", "duration": draw(pick(["0.3 s", "9 s"]))}]
    for group in scenario["devices"].values():
        group["device_class"], group["ping_period"] = draw(pick("ABBC")), draw(pick(["1 s", "16 s", "128 s"]))
        group["beacon_search"], group["clock_drift"] = draw(pick(["device_time", "blind"])), "40 ppm"
        group["hardware"] |= draw(pick([{}, {"before_send": work, "after_send": work}]))
        group["hardware"] |= draw(pick([{}, {"window_widening": "doubling"}, {"clock_tolerance": "0 ppm"}]))
        group |= draw(pick([{}, *SUPPLIES])) | draw(pick(UPSETS))
    scenario["network"]["rx1_delay"] = draw(pick(["1 s", "15 s"]))
    if draw(st.booleans()):
        scenario["network"] |= {"listen_before_talk": True, "sensing_threshold": "-110 dBm"}
    scenario["gateways"]["mast"] |= draw(pick([{}, {"outages": [{"start": "2650 s", "stop": "50 min"}]}]))
    names = [name for name in scenario["devices"] if draw(st.integers(0, 3))]
    return scenario | {"firmware_updates": {f"v{name}": draw(updates(name)) for name in names}}, controller


def check_books(result, up, down):
    summary, devices, gateways = result.summary, result.devices, result.access_points
    assert_balances(result)
    unicast = down[~down.kind.isin(BROADCASTS)]
    sent = summary["downlink_received"] + sum(summary["downlink_lost"].values())
    assert len(unicast) == summary["downlink_transmissions"] == sent
    assert down.airtime_ns.sum() / 1e9 == pytest.approx(gateways.airtime_s.sum())
    heard = unicast[(unicast.outcome == "received") & (unicast.message >= 0)]
    assert heard.message.nunique() == summary["downlink_messages"]["delivered"]
    assert summary.get("downlink_acknowledged", 0) <= heard[heard.confirmed].message.nunique()
    data = up[(up.kind == "data") & (up.outcome == "received")]
    assert len(data.drop_duplicates(["device", "fcnt"])) == summary["delivered"]
    beacons, class_b = down[down.kind == "beacon"], summary.get("class_b", {})
    assert len(beacons) == class_b.get("beacons_sent", 0)
    assert beacons.receptions.sum() == class_b.get("beacons_received", 0)

    states_j = devices.filter(regex="^energy_.+_j")
    assert (states_j >= 0).all(axis=None)
    np.testing.assert_allclose(states_j.sum(axis=1), devices.energy_j, rtol=1e-9)
    stored = devices.dropna(subset="initial_j")
    spent_j = stored.energy_j + stored.leaked_j + stored.spilled_j + stored.remaining_j
    np.testing.assert_allclose(stored.initial_j + stored.harvested_j, spent_j, rtol=1e-7)
    assert (stored.lowest_j >= -1e-9).all()


def check_updates(result, down):
    fragments = down[down.kind == "fragment"]
    for place, (name, update) in enumerate(result.summary.get("firmware_updates", {}).items()):
        own, devices = fragments[fragments.dev_addr == 0xF000_0000 + place], result.devices
        assert (len(own), own.fragment.nunique()) == (
            update["fragment_transmissions"],
            update["fragments_sent"],
        )
        assert own.airtime_ns.sum() / 1e9 == pytest.approx(update["airtime_s"])
        assert not own.duplicated(["fragment", "access_point"]).any()
        from_s = update["session_start_s"]
        assert own.start_ns.ge(from_s * 1e9).all()
        assert own.end_ns.le((from_s + update["session_timeout_s"]) * 1e9).all()
        assert update["reported"] <= update["completed"] <= update["set_up"] <= update["devices"]
        done = devices[devices[f"firmware_{name}_outcome"] == "completed"]
        assert len(done) == update["completed"]
        assert (done[f"firmware_{name}_fragments"] >= update["data_fragments"]).all()
        assert devices[f"firmware_{name}_fragments"].sum() <= own.receptions.sum()
        assert not (devices[f"firmware_{name}_energy_j"] > devices.energy_j).any()
        assert (
            sum(one["transmissions"] for one in update["uplinks"].values()) == result.summary["transmissions"]
        )


def check_gateways_keep_their_time(scenario, down):
    beacons, others = down[down.kind == "beacon"], down[down.kind != "beacon"]
    assert (beacons.start_ns % PERIOD_NS == 0).all()
    if len(beacons):
        assert (others.start_ns % PERIOD_NS >= 2.12e9).all()
        assert (others.start_ns // PERIOD_NS == (others.end_ns - 1) // PERIOD_NS).all()
    pings = down[down.kind == "ping"]
    assert ((pings.start_ns % PERIOD_NS - 2_120_000_000) % 30_000_000 == 0).all()
    assert (pings.end_ns % PERIOD_NS <= 125e9).all()
    for _, own in down.groupby("access_point"):
        assert (own.start_ns.to_numpy()[1:] >= own.end_ns.to_numpy()[:-1]).all()
        # Beacons and all, no hour holds more than the limit and the one frame that the limit cut through.
        for low_hz, high_hz, duty in limited_bands(scenario) * (
            scenario["network"]["duty_cycle"] == "off_time"
        ):
            inside = own[own.frequency_hz.between(low_hz, high_hz, inclusive="left")]
            sums_ns, starts_ns = np.append(0, inside.airtime_ns.cumsum()), inside.start_ns.to_numpy()
            in_hour_ns = sums_ns[np.searchsorted(starts_ns, starts_ns + HOUR_NS)] - sums_ns[:-1]
            assert (in_hour_ns <= duty * HOUR_NS + inside.airtime_ns.max()).all()


def check_devices_are_half_duplex(up, down):
    for device, heard in down[down.outcome == "received"].groupby("device"):
        sent = up[up.device == device]
        started_before = np.searchsorted(sent.start_ns, heard.end_ns)
        # A receiver needs only six symbols of the preamble, the longest of which take 33 ms.
        ended_before = np.searchsorted(sent.end_ns, heard.start_ns + 66_000_000, side="right")
        assert (started_before <= ended_before).all()


@pytest.mark.slow
@settings(max_examples=120)
@given(mixed_cases(), st.booleans())
def test_laws(tmp_path_factory, case, measured):
    scenario, controller = case
    if measured and not any("mobility" in group for group in scenario["devices"].values()):
        scenario = with_measurements(scenario, tmp_path_factory.mktemp("measured"))
    result, up, down = traced(scenario, controller=controller)
    check_books(result, up, down)
    check_updates(result, down)
    check_gateways_keep_their_time(scenario, down)
    check_gateways_are_half_duplex(up, down)
    check_devices_are_half_duplex(up, down)
    check_duty_cycles(scenario, up, "device")
    # A frame that an outage cuts short has used more of the budget than the trace shows.
    if "outages" not in scenario["gateways"]["mast"] and not scenario["network"]["listen_before_talk"]:
        check_duty_cycles(scenario, down[down.kind != "beacon"], "access_point")


@pytest.mark.slow
@settings(max_examples=25)
@given(mixed_cases())
def test_neither_a_trace_nor_the_timeline_changes_anything(case):
    scenario, controller = case
    rare = netsim.run(scenario | {"timeline_step": "1 d"}, controller=controller)
    often = netsim.run(scenario | {"timeline_step": "13 s"}, controller=controller, trace=True)
    pd.testing.assert_frame_equal(rare.devices, often.devices, rtol=1e-6, atol=1e-9)
