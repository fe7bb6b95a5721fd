"""Firmware updates, against their rules and against twin runs without them."""

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.models.lorawan.beacon_timing import ping_offset
from support import at, device, every, lorawan, reference, traced

S, GROUP_ADDRESS = 10**9, 0xF000_0000
RADIO = {"profile": "sx1262", "sleep_current": "2 uA"}
ROW = [[100, y_m] for y_m in range(0, 50, 10)]


def meters(**keys):
    traffic = {"model": "poisson", "period": "5 min", "payload": "8 B"}
    return device(traffic, **{"hardware": RADIO, "positions_m": ROW} | keys)


def updated(scenario=None, **keys):
    update = {"devices": "a", "start": "30 min", "size": "5 kB", "spreading_factor": 9, "setup_time": "1 h"}
    return (scenario or lorawan("4 h", a=meters())) | {"firmware_updates": {"v2": update | keys}}


def outcome(result):
    return result.summary["firmware_updates"]["v2"]


def test_the_acceptance_scenario():
    update = outcome(netsim.run(reference("acceptance/firmware.toml")))
    assert (update["data_fragments"], update["parity_fragments"], update["fragments_sent"]) == (447, 45, 492)
    assert (update["completed"], update["airtime_s"]) == (20, pytest.approx(333, rel=0.01))


@pytest.mark.parametrize(
    ("factor", "frames", "airtime_s", "hours"),
    [(12, 1147, 3204, 8.90), (9, 492, 333, 0.93), (7, 231, 91, 0.25)],
)
def test_50_kb_at_a_tenth_of_the_time(factor, frames, airtime_s, hours):
    update = outcome(netsim.run(updated(lorawan("12 h", a=meters()), size="50 kB", spreading_factor=factor)))
    assert (update["fragments_sent"], round(update["airtime_s"])) == (frames, airtime_s)
    assert update["transfer_s"] / 3600 == pytest.approx(hours, abs=0.01)


@pytest.mark.parametrize(("device_class", "version", "setup_bytes"), [("C", 2, 17), ("B", 1, 11)])
def test_each_device_is_set_up_and_asked_for_its_status(device_class, version, setup_bytes):
    one = lorawan("4 h", a=meters(positions_m=ROW[:1]))
    result, up, down = traced(updated(one, device_class=device_class, fragmentation_version=version))
    names = ["group_setup", "fragment_setup", f"class_{device_class.lower()}_session", "status"]
    for frames, sizes in (down, [30, setup_bytes, 11, 2]), (up, [2, 2, 5, 5]):
        frames = frames[(frames.firmware != "") & (frames.outcome == "received")]
        assert (list(frames.firmware), list(frames.frame_bytes - 13)) == (names, sizes)
    update = outcome(result)
    assert (
        down.start_ns[down.firmware == "status"].min()
        > (update["session_start_s"] + update["session_timeout_s"]) * S
    )
    assert (update["set_up"], update["completed"], update["reported"]) == (1, 1, 1)
    assert result.summary["downlink_messages"]["generated"] == 0


@pytest.mark.parametrize("leaves", [False, True])
@pytest.mark.parametrize("update_class", "BC")
@pytest.mark.parametrize("own_class", "ABC")
def test_the_cost_is_what_a_twin_run_without_the_update_saves(own_class, update_class, leaves):
    plain = lorawan("4 h", gateway={"beacons": True}, a=meters(device_class=own_class, ping_period="1 s"))
    scenario = updated(plain, device_class=update_class, leave_when_complete=leaves, redundancy=0.5)
    with_it, without = netsim.run(scenario).devices, netsim.run(plain).devices
    assert set(with_it.firmware_v2_outcome) == {"completed"}
    np.testing.assert_allclose(with_it.firmware_v2_energy_j, with_it.energy_j - without.energy_j, rtol=0.02)


def test_a_class_c_session_costs_its_whole_time_unless_the_device_leaves():
    stays, leaves = (outcome(netsim.run(updated(leave_when_complete=one))) for one in (False, True))
    listening_w = 3.3 * (4.6e-3 - 2e-6)
    assert stays["session_timeout_s"] == 512
    assert stays["energy_mean_j"] == pytest.approx(listening_w * 512, rel=0.02)
    assert leaves["energy_mean_j"] == pytest.approx(listening_w * 44.1 * 6.77, rel=0.04)


def test_class_b_fragments_go_in_the_groups_slots_and_cost_little_more_than_their_airtime():
    result, _, down = traced(updated(device_class="B", size="50 kB", session_timeout="4096 s"))
    fragments, update = down[down.kind == "fragment"], outcome(result)
    periods, within_ns = np.divmod(fragments.start_ns.to_numpy(), 128 * S)
    offsets = [ping_offset(128 * int(period), GROUP_ADDRESS, 3) for period in periods]
    assert list((within_ns - 2.12e9) / 30e6 % 256) == offsets
    assert update["session_start_s"] % 128 == 0
    assert 1 < update["energy_mean_j"] / (3.3 * 4.6e-3 * update["airtime_s"]) < 1.05


def test_an_uplink_during_a_fragment_loses_both():
    start_s = 5400 + 0.04 + 6.76864
    deafened = meters(positions_m=ROW[:1]) | {"traffic": at(2000, start_s + 0.3)}
    result, up, down = traced(updated(lorawan("4 h", a=deafened), redundancy=0.3))
    assert list(down.fragment[down.outcome == "not_listening"]) == [2]
    assert up.outcome.iloc[-1] == "gateway_sending"
    assert outcome(result)["uplinks"]["transfer"] == {
        "transmissions": 1,
        "received_share": 0.0,
        "lost": {"gateway_sending": 1},
    }
    assert result.devices.firmware_v2_outcome[0] == "completed"


@pytest.mark.slow
def test_a_gateway_that_sends_a_tenth_of_the_time_loses_that_and_an_uplinks_length():
    crowd = device({"model": "poisson", "period": "100 s", "payload": "8 B"}, positions_m=ROW * 10)
    network = {"channels": [f"{mhz / 10} MHz" for mhz in (8671, 8673, 8675, 8677, 8679, 8681, 8683, 8685)]}
    uplinks = outcome(netsim.run(updated(lorawan("4 h", network, a=meters(), b=crowd), size="100 kB")))[
        "uplinks"
    ]
    deaf = uplinks["transfer"]["lost"]["gateway_sending"] / uplinks["transfer"]["transmissions"]
    assert deaf == pytest.approx((0.676864 + 0.056576) / 6.76864, abs=0.015)
    assert uplinks["otherwise"]["lost"]["gateway_sending"] == 0


def two_villages(**keys):
    """Each village is near a gateway of its own, and the third gateway is near neither."""
    places = meters(positions_m=[[100, 0], [0, 100], [20_000, 100], [20_100, 0]])
    gateways = {"positions_m": [[0, 0], [20_000, 0], [0, 900]]}
    return updated(lorawan("4 h", gateway=gateways, a=places), **keys)


@pytest.mark.parametrize("way", ["in_turn", "together"])
def test_as_few_gateways_send_as_reach_all_devices(way):
    result, _, down = traced(two_villages(gateways_send=way))
    fragments, update = down[down.kind == "fragment"], outcome(result)
    assert (update["gateways"], update["completed"], update["fragment_transmissions"]) == (2, 4, 2 * 50)
    assert result.access_points.fragments_sent[1] == 50
    assert fragments.start_ns.nunique() == (50 if way == "together" else 100)
    assert update["transfer_s"] == pytest.approx(49 * 6.77, abs=2)


def test_listed_gateways_all_send_and_devices_beyond_them_are_warned_of():
    result = netsim.run(two_villages(gateways=["mast-0", "mast-2"]))
    assert list(result.access_points.fragments_sent) == [50, 0, 50]
    assert list(result.devices.firmware_v2_outcome) == ["completed"] * 2 + ["incomplete"] * 2
    assert any("2 of 4 devices are out of its gateways' reach" in text for text in result.summary["warnings"])


def test_fragments_go_on_without_a_gateway_that_fails():
    scenario = two_villages()
    scenario["gateways"]["mast"]["outages"] = [{"start": "5500 s", "stop": "5600 s", "nodes": [1]}]
    result = netsim.run(scenario)
    assert result.access_points.fragments_sent[1] in (35, 36)
    assert (outcome(result)["fragments_sent"], outcome(result)["completed"], outcome(result)["reported"]) == (
        50,
        2,
        2,
    )


def test_two_updates_on_one_frequency_disturb_each_others_devices():
    between = [[1000, y_m] for y_m in range(3)]
    both = lorawan(
        "4 h", gateway={"positions_m": [[0, 0], [2000, 0]]}, a=meters(positions_m=between), b=meters()
    )
    scenario = updated(both, gateways="mast-1")
    scenario["firmware_updates"]["other"] = scenario["firmware_updates"]["v2"] | {
        "devices": "b",
        "gateways": "mast-0",
    }
    result, _, down = traced(scenario)
    assert set(down.outcome[(down.dev_addr == GROUP_ADDRESS)]) == {"interference"}
    assert [update["completed"] for update in result.summary["firmware_updates"].values()] == [0, 5]


@pytest.mark.slow
@pytest.mark.parametrize(("redundancy", "share"), [(0.1, 0.0), (0.36, 0.55), (0.7, 1.0)])
def test_completion_under_fading_follows_the_binomial_law(redundancy, share):
    """A quarter of the fragments fade. With 136 sent, the chance of M + 1.6 is that of 101.6 of a mean of 102."""
    weak = meters(positions_m=[[100, y_m / 99] for y_m in range(100)])
    weak["hardware"] = RADIO | {
        "sensitivity_dbm": [-124, -127, 29 - 100 + 10 * np.log10(-np.log(0.75)), -133, -135, -137]
    }
    weak["traffic"] = every("30 min", phase=None)
    scenario = lorawan("6 h", {"duty_cycle": "none"}, propagation={"fading": "rayleigh"}, a=weak)
    update = outcome(netsim.run(updated(scenario, size="11200 B", redundancy=redundancy, setup_time="3 h")))
    assert update["completed"] / update["set_up"] == pytest.approx(share, abs=0.13 * (0 < share < 1) + 0.011)


def test_a_device_that_is_not_set_up_in_time_pays_for_no_session():
    late = meters(positions_m=ROW[:1]) | {"traffic": at(5500)}
    devices = netsim.run(updated(lorawan("4 h", a=late, b=meters()))).devices
    assert (devices.firmware_v2_outcome[0], devices.firmware_v2_energy_j[0]) == ("not_set_up", 0)
    assert devices.filter(like="firmware")[1:].replace({"": None}).isna().all(axis=None)


def test_a_battery_that_the_session_empties_ends_the_update_and_its_cost():
    sim = netsim.Simulation(updated(lorawan("4 h", a=meters(battery={"capacity": "3 J"}))))
    sim.run(until=5400)
    left_j, result = sim.result().devices.remaining_j, sim.run()
    devices = result.devices
    assert set(devices.firmware_v2_outcome) == {"incomplete"}
    np.testing.assert_allclose(devices.died_at_s, 5400 + left_j / (3.3 * 4.6e-3), atol=4)
    np.testing.assert_allclose(devices.firmware_v2_energy_j, left_j, atol=0.15)
    assert outcome(result)["battery_share_max"] == pytest.approx(devices.firmware_v2_energy_j.max() / 3)


def test_class_c_messages_wait_for_the_end_of_the_session():
    lamp = meters(positions_m=ROW[:1], device_class="C", downlink=at(5450)) | {"traffic": []}
    result, _, down = traced(updated(lorawan("4 h", a=lamp)))
    assert down.start_ns[down.message >= 0].item() >= (5400 + 512) * S
    assert (result.summary["downlink_messages"]["delivered"], outcome(result)["reported"]) == (1, 1)


@pytest.mark.parametrize(("spacing", "warned"), [(None, True), ("20 s", False)])
def test_fragments_that_use_up_the_duty_cycle_shut_out_pings_and_a_warning_says_so(spacing, warned):
    valve = meters(positions_m=ROW[:1], device_class="B", ping_period="8 s", downlink=at(5500)) | {
        "traffic": []
    }
    result = netsim.run(updated(lorawan("4 h", a=meters(), b=valve), fragment_spacing=spacing))
    assert any("shut out the messages to devices.b" in text for text in result.summary["warnings"]) == warned
    assert (result.summary["downlink_messages"]["latency_mean_s"] > 200) == warned


def test_a_request_to_a_silent_class_c_device_is_repeated_so_many_times():
    lamp = meters(positions_m=ROW[:1], device_class="C") | {"traffic": []}
    for stop_s, attempts, result in (1900, 3, "completed"), (2500, 3, "not_set_up"):
        outage = {"outages": [{"start": "1 s", "stop": f"{stop_s} s"}]}
        run, _, down = traced(updated(lorawan("4 h", a=lamp | outage)))
        assert ((down.firmware == "group_setup").sum(), run.devices.firmware_v2_outcome[0]) == (
            attempts,
            result,
        )


@pytest.mark.slow
@pytest.mark.parametrize("own_class", "ABC")
@pytest.mark.parametrize("region", ["EU868", "US915", "EU433"])
def test_the_usual_setup_time_is_enough_for_a_fleet_on_one_gateway(region, own_class):
    fleet = {"count": 150, "placement": {"shape": "disc", "radius": "1500 m"}, "device_class": own_class}
    fleet["traffic"] = every("1 h", phase=None) | {"jitter": "5 min"}
    update = outcome(
        netsim.run(updated(lorawan("6 d", {"region": region}, a=fleet), start="1 d", setup_time=None))
    )
    assert update["set_up"] == 150


def test_a_gateway_that_is_down_for_a_moment_as_the_session_begins_still_sends():
    blip = {"outages": [{"start": "5399 s", "stop": "5401 s"}]}
    update = outcome(netsim.run(updated(lorawan("4 h", gateway=blip, a=meters()), redundancy=0.3)))
    assert (update["fragments_sent"], update["completed"]) == (45 + 14 - 1, 5)


def test_another_gateway_stands_in_for_one_that_is_down():
    gateways = {"positions_m": [[0, 0], [900, 0]], "outages": [{"start": "5399 s", "nodes": [0]}]}
    far = meters(positions_m=[[-2500, 0]], spreading_factor=12)
    result = netsim.run(updated(lorawan("4 h", gateway=gateways, a=far), redundancy=0.3))
    assert (list(result.access_points.fragments_sent), outcome(result)["completed"]) == ([0, 59], 1)


@pytest.mark.slow
def test_the_gateways_that_the_run_chooses_fit_the_session_that_was_planned():
    grid = {"count": 25, "placement": {"shape": "grid", "spacing": "1 km"}}
    changes = {"gateways.roofs": grid, "propagation.exponent": 3.8, "firmware_updates.v2.size": "30 kB"}
    update = outcome(netsim.run("firmware-update", overrides=changes))
    assert update["gateways"] > 10
    assert update["fragments_sent"] == update["data_fragments"] + update["parity_fragments"]
    assert update["completed"] > 290


def test_a_long_set_up_does_not_let_clocks_drift_out_of_a_class_b_session():
    scenario = lorawan("5 d", a=meters(clock_drift="20 ppm"))
    assert outcome(netsim.run(updated(scenario, device_class="B", setup_time="4 d")))["completed"] == 5


@pytest.mark.parametrize("own_class", "AC")
def test_a_request_that_fits_no_downlink_is_warned_of_and_holds_up_no_message(own_class):
    network = {"region": "AS923", "downlink_dwell_limit": True}
    group = meters(positions_m=ROW[:1], spreading_factor=10, device_class=own_class, downlink=at(2000))
    plain = lorawan("4 h", network, a=group)
    with_it, without = netsim.run(updated(plain)).summary, netsim.run(plain).summary
    assert with_it["downlink_messages"]["latency_mean_s"] == without["downlink_messages"]["latency_mean_s"]
    assert any("carries a request of 30 B" in text for text in with_it["warnings"])


def test_an_answer_goes_ahead_of_a_backlog():
    swamped = meters(positions_m=ROW[:1], spreading_factor=12) | {"traffic": every("1 min")}
    update = outcome(netsim.run(updated(lorawan("4 h", a=swamped))))
    assert (update["set_up"], update["answers"]) == (1, 4)


def test_a_warm_up_takes_nothing_out_of_an_update():
    summary = netsim.run(updated() | {"warm_up": "5500 s"}).summary
    assert summary["after_warm_up"]["firmware_updates"] == summary["firmware_updates"]


def test_a_named_gateway_may_be_excluded():
    scenario = two_villages(gateways=["mast-0", "mast-2"])
    scenario["gateways"]["mast"]["exclude"] = ["mast-2"]
    assert outcome(netsim.run(scenario))["gateways"] == 1


def test_an_update_recurs():
    once, thrice = (
        outcome(netsim.run(updated(lorawan("3 d", a=meters()), per_year=times))) for times in (None, 365.25)
    )
    assert (thrice["rounds"], thrice["completed"], thrice["fragments_sent"]) == (3, 15, 150)
    assert thrice["energy_mean_j"] == pytest.approx(3 * once["energy_mean_j"], rel=0.01)
    assert thrice["session_start_s"] == 2 * 86_400 + 5400


def test_reading_a_run_in_mid_session_changes_nothing():
    sim = netsim.Simulation(updated())
    sim.run(until=5500)
    assert outcome(sim.result())["energy_mean_j"] == pytest.approx(100 * 3.3 * 4.6e-3, rel=0.05)
    pd.testing.assert_frame_equal(sim.run().devices, netsim.run(updated()).devices)


def test_a_stored_run_can_be_run_again(tmp_path):
    scenario = updated(lorawan("4 h", a=meters(), b=meters()), device_class="B")
    first = netsim.run(scenario, out=tmp_path / "out", report=False)
    assert outcome(netsim.run(tmp_path / "out" / "scenario.toml")) == outcome(first)
    pd.testing.assert_frame_equal(netsim.load_result(tmp_path / "out").devices, first.devices)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"size": "100 kB", "spreading_factor": 12},
            r"size: its 2,293 fragments take 17\.8 h, .* 9\.1 h at most\. .*lower the spreading_factor",
        ),
        ({"size": "200 kB", "frequency": "868.3 MHz"}, "a frequency with a higher duty cycle"),
        ({"session_timeout": "256 s"}, 'session_timeout: its 50 fragments take 5\\.54 min, .* Use "512 s"'),
        ({"session_timeout": "1 h"}, 'Use "4096 s"'),
        ({"session_timeout": "64 s", "device_class": "B"}, "beacon periods"),
        ({"size": "2 MB"}, "a session has 16,383"),
        ({"fragment_size": "113 B"}, "carries 112 B"),
        ({"devices": "meter"}, "is no group"),
        ({"gateways": "mast-1"}, "is no gateway"),
        ({"ping_period": "8 s"}, "class C has no ping slots"),
        ({"frequency": "915 MHz"}, "outside EU868"),
        ({"per_year": 9000}, "Use 4,092 or fewer"),
    ],
)
def test_an_update_that_cannot_be_sent_is_refused_before_the_run(keys, words):
    with pytest.raises(netsim.InputError, match=words):
        netsim.Simulation(updated(**keys))


def test_two_updates_cannot_meet_at_one_device():
    scenario = updated()
    scenario["firmware_updates"]["v3"] = scenario["firmware_updates"]["v2"] | {"start": "2 h"}
    with pytest.raises(netsim.InputError, match=r'v3\.start: .* still busy with v2\. Start it at "3 h"'):
        netsim.Simulation(scenario)


@pytest.mark.slow
@pytest.mark.parametrize("device_class", "BC")
@pytest.mark.parametrize("region", ["EU868", "US915", "EU433", "KR920"])
@pytest.mark.parametrize("way", ["in_turn", "together"])
def test_an_update_that_is_accepted_fits_its_session(region, device_class, way):
    """The largest image that a session is said to hold is sent whole, and leaves little of it unused."""
    silent = meters(positions_m=ROW[:1]) | {"traffic": at(2000, 2300, 2600, 2900)}
    gateways = {"positions_m": [[0, y_m] for y_m in range(12)], "beacons": True}
    base = lorawan("8 h", {"region": region}, gateways, a=silent)
    keys = {
        "device_class": device_class,
        "gateways": "mast",
        "gateways_send": way,
        "session_timeout": "4096 s",
    }
    low, high = 1, 10_000
    while high - low > 1:
        try:
            middle = (low + high) // 2
            netsim.Simulation(
                updated(base, size=f"{100 * middle} B", fragment_size="100 B", redundancy=0.0, **keys)
            )
            low = middle
        except netsim.InputError:
            high = middle
    update = outcome(
        netsim.run(updated(base, size=f"{100 * low} B", fragment_size="100 B", redundancy=0.0, **keys))
    )
    assert update["fragment_transmissions"] == 12 * low
    assert update["transfer_s"] > 0.8 * 4096
