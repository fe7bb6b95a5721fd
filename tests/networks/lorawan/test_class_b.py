"""Class B, against values worked out from its rules."""

import numpy as np
import pytest

import netsim
from netsim.models.lorawan.beacon_timing import ping_offset
from support import at, device, every, lorawan, reference, traced

S, PERIOD_NS, BEACON_S, SYMBOL_S = 10**9, 128 * 10**9, 0.152576, 0.004096
RADIO = {"voltage": "3 V", "tx_current": "25 mA", "rx_current": "4.6 mA", "sleep_current": "0 uA"}
COMMANDS = {"model": "poisson", "period": "5 min", "start": "10 min", "payload": "5 B"}


def valve(traffic=(), x_m=100, **keys):
    return device(list(traffic), x_m, **{"device_class": "B", "join_within": "0 s", "hardware": RADIO} | keys)


def down_between(start_s, stop_s=None):
    return {"outages": [{"start": f"{start_s} s", "stop": stop_s and f"{stop_s} s"}]}


def receiving_s(scenario, from_period, to_period):
    """For how long the first device's receiver is on between the ends of two beacons."""
    sim, used_j = netsim.Simulation(scenario), []
    for period in from_period, to_period:
        sim.run(until=128 * period + 1)
        used_j.append(sim.result().devices.energy_receive_j[0])
    return (used_j[1] - used_j[0]) / (3 * 4.6e-3)


def test_the_acceptance_scenario():
    messages = netsim.run(reference("acceptance/class-b.toml")).summary["downlink_messages"]
    assert messages["latency_mean_s"] == pytest.approx(16.9, abs=1.5)
    assert messages["delivered_share"] > 0.99


@pytest.mark.parametrize(("ping_period", "current_ua"), [("128 s", 6.8), ("16 s", 16), ("1 s", 175)])
def test_idle_currents(ping_period, current_ua):
    share = receiving_s(lorawan("3 h", a=valve(ping_period=ping_period)), 10, 80) / (70 * 128)
    assert 4600 * share == pytest.approx(current_ua, rel=0.006)
    slots = 128 // int(ping_period.split()[0])
    assert 128 * share == pytest.approx(BEACON_S + slots * 9 * SYMBOL_S)


def test_a_device_asks_locks_and_tells_the_server():
    result, up, down = traced(lorawan(a=valve()))
    assert list(zip(up.device_time, up.ping_slot_info, up.class_b, up.frame_bytes, strict=True)) == [
        (True, True, False, 12 + 1 + 2),
        (False, False, True, 12),
    ]
    reply = down[down.kind != "beacon"]
    assert (list(reply.frame_bytes), list(reply.outcome)) == ([12 + 6 + 1], ["received"])
    assert result.devices.first_beacon_s[0] == 128 * np.ceil(reply.end_ns.max() / PERIOD_NS)
    assert result.summary["class_b"]["devices"] == 1


@pytest.mark.parametrize(("region", "keys"), [("EU868", {}), ("US915", {"sub_band": 2}), ("IN865", {})])
def test_pings_start_in_the_devices_own_slots(region, keys):
    group = valve(downlink=COMMANDS, ping_period="8 s", positions_m=[[100, 0], [0, 100], [50, 50]])
    _, _, down = traced(lorawan("3 h", {"region": region} | keys, a=group))
    pings, beacons = down[down.kind == "ping"], down[down.kind == "beacon"]
    assert len(pings) > 80
    assert set(pings.outcome) == {"received"}
    for ping in pings.itertuples():
        period, within_ns = divmod(ping.start_ns, PERIOD_NS)
        assert (within_ns - 2.12e9) / 30e6 % 256 == ping_offset(128 * period, ping.dev_addr, 3)
        if region == "US915":
            assert ping.frequency_hz == 923.3e6 + 0.6e6 * ((ping.dev_addr + period) % 8)
    assert list(beacons.start_ns) == list(range(0, 3 * 3600 * S, PERIOD_NS))
    assert beacons.frequency_hz.nunique() == (8 if region == "US915" else 1)


def test_a_caught_ping_costs_its_airtime_in_place_of_an_empty_slot():
    idle, busy = (lorawan(a=valve(downlink=at(*times_s, payload="5 B"))) for times_s in ((), (1500,)))
    # 18 B at SF9 take 164.864 ms, and the window opens half a symbol early.
    extra_s = receiving_s(busy, 10, 20) - receiving_s(idle, 10, 20)
    assert extra_s == pytest.approx(0.164864 + SYMBOL_S / 2 - 9 * SYMBOL_S)


def test_a_beacon_costs_its_gateway_airtime_and_the_uplinks_that_it_meets():
    sender = device(at(127.99, 256.1, 384.16, 511.9))
    result, up, _ = traced(lorawan("600 s", {"duty_cycle": "none"}, {"beacons": True}, a=sender))
    assert list(up.outcome) == ["gateway_sending", "gateway_sending", "received", "received"]
    assert result.access_points.airtime_s[0] == pytest.approx(5 * BEACON_S)
    assert result.summary["downlink_transmissions"] == 0


@pytest.mark.parametrize(
    ("sent_s", "window"), [(125.5, "rx1"), (126.93, None), (127.5, None), (128.5, "rx2"), (129.1, "rx1")]
)
def test_replies_may_use_the_guard_time_but_not_the_reserved_time(sent_s, window):
    _, _, down = traced(lorawan("200 s", {}, {"beacons": True}, a=device(at(sent_s), confirmed=True)))
    assert list(down.kind[down.kind != "beacon"]) == [window] * bool(window)


def test_uplinks_keep_clear_of_beacons_and_do_not_bunch_after_them():
    crowd = valve([every("640 s", phase="639 s")], positions_m=[[100, y_m] for y_m in range(20)])
    result, up, _ = traced(lorawan("3 h", a=crowd))
    held_s = up.start_ns[(up.kind == "data") & up.class_b] % PERIOD_NS / S
    assert held_s.between(2.12, 2.12 + 7.2).all()
    assert held_s.nunique() == len(held_s) > 200
    assert result.summary["class_b"]["beacons_missed"] == 0


@pytest.mark.parametrize(
    ("hardware", "missed", "beacon_symbols", "ping_symbols"),
    [
        ({}, 9, 12, 12),
        ({}, 55, 40, 40),
        ({"clock_tolerance": "30 ppm"}, 55, 110, 110),
        ({"window_widening": "doubling"}, 1, 16, 16),
        ({"window_widening": "doubling"}, 9, 255, 30),
    ],
)
def test_windows_widen_without_beacons(hardware, missed, beacon_symbols, ping_symbols):
    """The last beacon is number 10. A period holds one ping slot, and ends with the window of the next beacon."""
    scenario = lorawan("4 h", gateway=down_between(1290), a=valve(hardware=RADIO | hardware))
    found = receiving_s(scenario, 10 + missed, 11 + missed) / SYMBOL_S
    assert found == pytest.approx(beacon_symbols + ping_symbols, abs=0.15)


def test_after_two_hours_without_beacons_a_device_falls_back_and_later_returns():
    scenario = lorawan("9 h", gateway=down_between(1290, 4 * 3600), a=valve([every("20 min")]))
    sim, in_class_b = netsim.Simulation(scenario), []
    for period in 66, 67:
        sim.run(until=128 * period + 1)
        in_class_b.append(sim.result().summary["class_b"]["devices"])
    assert in_class_b == [1, 0]
    class_b = sim.run().summary["class_b"]
    assert (class_b["devices"], class_b["fallbacks"], class_b["beacons_missed"]) == (1, 1, 57)


@pytest.mark.parametrize(("tolerance", "keeps"), [(None, True), ("0 ppm", False)])
def test_a_clock_that_drifts_beyond_its_window_never_finds_the_beacon_again(tolerance, keeps):
    hardware = RADIO | {"clock_tolerance": tolerance}
    crowd = valve(clock_drift="30 ppm", hardware=hardware, positions_m=[[100, y_m] for y_m in range(12)])
    scenario = lorawan("6 h", gateway=down_between(3600, 3600 + 128 * 40), a=crowd)
    devices, skews = netsim.run(scenario).devices, netsim.load(scenario).layout.clock_skews("devices")
    # A window of 10 symbols holds 6 of a preamble of 10 while the clock is within 4 symbols.
    lost = (np.abs(skews) * 128 * 41 > 4 * SYMBOL_S) & (not keeps)
    assert list(devices.fallbacks > 0) == list(lost)
    assert keeps or lost.sum() > 6


def test_a_blind_search_lasts_half_a_period_and_a_failed_one_a_whole():
    crowd = valve(beacon_search="blind", positions_m=[[100, y_m / 9] for y_m in range(200)])
    found = netsim.run(lorawan("129 s", a=crowd))
    assert found.summary["class_b"]["beacons_received"] == 200
    assert found.devices.energy_receive_j.mean() / (3 * 4.6e-3) == pytest.approx(64, abs=8)
    failed = netsim.run(lorawan("256.2 s", a=valve(beacon_search="blind", x_m=90_000)))
    assert failed.devices.energy_receive_j[0] / (3 * 4.6e-3) == pytest.approx(128, abs=0.1)


def test_a_gateway_without_beacons_sends_no_pings():
    scenario = lorawan("2 h", gateway={"beacons": False}, a=valve(downlink=COMMANDS))
    scenario["gateways"]["far"] = {"positions_m": [[600, 0]]}
    _, _, down = traced(scenario)
    assert set(down.access_point[down.kind.isin(["ping", "beacon"])]) == {"far-0"}
    assert (down.kind == "ping").sum() > 10


def test_the_beacons_of_two_gateways_do_not_disturb_each_other():
    result = netsim.run(lorawan(gateway={"positions_m": [[0, 0], [200, 0]]}, a=valve()))
    assert result.summary["class_b"]["beacons_missed"] == 0
    assert list(result.access_points.beacons_sent) == [29, 29]


def test_beacons_are_missed_as_often_as_rayleigh_fading_has_it():
    """At 8 km the mean beacon is at 29 - 157.1 dBm, and the device needs -130 dBm."""
    listener = valve(x_m=8000, beacon_search="blind")
    class_b = netsim.run(lorawan("3 d", propagation={"fading": "rayleigh"}, a=listener)).summary["class_b"]
    mean_dbm = 29 - 40 - 30 * np.log10(8000)
    heard = class_b["beacons_received"] / (class_b["beacons_received"] + class_b["beacons_missed"])
    assert heard == pytest.approx(np.exp(-(10 ** ((-130 - mean_dbm) / 10))), abs=0.035)


@pytest.mark.parametrize("ohms", [0, 30])
def test_a_battery_lasts_as_long_as_its_slots_and_beacons_allow(ohms):
    battery = {"model": "cell", "capacity": "40 J", "voltage": "3 V", "internal_resistance": f"{ohms} ohm"}
    hardware = RADIO | {"standby_current": "0 mA", "tx_current": "5 mA"}
    group = valve(ping_period="1 s", battery=battery, hardware=hardware)
    died_s = netsim.run(lorawan("2 d", a=group)).devices.died_at_s[0]
    drawn_w = 3 * (3 - np.sqrt(9 - 4 * ohms * 0.0138)) / (2 * ohms) if ohms else 0.0138
    mean_w = drawn_w * (BEACON_S + 128 * 9 * SYMBOL_S) / 128
    assert died_s == pytest.approx(128 + 40 / mean_w, rel=0.002)


@pytest.mark.parametrize("traffic", [[], [every("1 h", phase="20 min")]])
def test_a_lost_announcement_is_made_up_for_only_by_traffic(traffic):
    result = netsim.run(lorawan("3 h", gateway=down_between(129, 257), a=valve(traffic, downlink=COMMANDS)))
    assert result.devices.class_b[0]
    assert (result.summary["downlink_messages"]["delivered"] > 0) == bool(traffic)
    assert any("only once" in text for text in result.summary["warnings"]) != bool(traffic)


def test_joules_balance_when_a_search_begins_while_a_window_is_awaited():
    supply = {"battery": {"capacity": "1 J"}, "harvester": {"model": "constant", "power": "3 mW"}}
    group = valve([every("20 s")], beacon_search="blind", downlink=every("20 s"), **supply)
    devices = netsim.run(lorawan("3 h", {"rx1_delay": "15 s", "duty_cycle": "none"}, a=group)).devices
    spent_j = devices.energy_j + devices.leaked_j + devices.spilled_j + devices.remaining_j
    np.testing.assert_allclose(spent_j, devices.initial_j + devices.harvested_j, rtol=1e-9)


def test_a_restarted_device_must_find_the_beacon_again():
    result, up, _ = traced(lorawan("2 h", a=valve(**down_between(3000, 3600))))
    assert list(up.start_ns[up.device_time] > 3600 * S) == [False, True]
    assert result.summary["class_b"]["devices"] == 1


def test_class_b_needs_processes_and_the_run_says_so():
    with pytest.raises(netsim.InputError, match=r"devices\.a is of class B"):
        netsim.run(lorawan(a=valve()), engine="fleet")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"devices.a.ping_period": "20 s"}, "is no ping period"),
        ({"gateways.mast.beacons": False}, "no gateway sends them"),
        ({"devices.a.downlink": every("1 h", "116 B")}, "115 B at most"),
        ({"network.ping_data_rate": 9}, "no downlink rate"),
        ({"network.ping_frequency": "915 MHz"}, "outside EU868"),
    ],
)
def test_bad_input_is_refused(changes, words):
    with pytest.raises(netsim.InputError, match=words):
        netsim.load(lorawan(a=valve()), changes)
