"""Frames of a protocol's own on the LoRa medium: who decodes them, and what they cost."""

import itertools
import math
import struct

import numpy as np
import pytest

import netsim
from netsim.models.lorawan.capture import THRESHOLDS_DB
from netsim.networks.lorawan.protocols.peer_links import PeerLinks
from netsim.protocols import Frame, Message
from support import BENCH_RADIO, assert_balances, at, device, every, lorawan, traced
from support.protocols import (
    AIRTIME_S,
    CHANNEL_HZ,
    ONE_CHANNEL,
    SYMBOL_S,
    data_of,
    listening,
    node,
    protocol,
    talker,
    talking,
)

HELLO = Frame(12, "hello")
FAR_GATEWAY = {"positions_m": [[-1e6, 0]]}
DEAF_BELOW = BENCH_RADIO | {"sensitivity_dbm": [-124, -127, -130, -133, -135, -137]}


def run(duration="20 s", gateway=FAR_GATEWAY, network=None, **devices):
    result = netsim.run(lorawan(duration, ONE_CHANNEL | (network or {}), gateway, **devices), trace=True)
    assert_balances(result)
    return result


def test_a_frame_has_its_own_size_and_arrives_with_its_facts():
    heard = []
    result = run(a=talker(HELLO, 1), b=node(listening(heard), 1100))
    ((time_s, frame),) = heard
    assert time_s == pytest.approx(1 + AIRTIME_S, abs=1e-12)
    assert (frame.size_bytes, frame.data, frame.sender, frame.messages) == (12, "hello", "a-0", ())
    assert (frame.channel_hz, frame.spreading_factor) == (CHANNEL_HZ, 7)
    assert frame.rx_power_dbm == pytest.approx(14 - 130)
    (row,) = result.packets.itertuples()
    assert (row.kind, row.device, row.access_point, row.outcome, row.frame_bytes) == (
        "own",
        "a-0",
        "b-0",
        "received",
        12,
    )
    assert (row.rx_power_dbm, row.snr_db) == pytest.approx((frame.rx_power_dbm, frame.snr_db))
    assert result.devices.energy_transmit_j.tolist() == pytest.approx([3.3 * 28e-3 * AIRTIME_S, 0])
    assert result.devices.energy_receive_j.tolist() == pytest.approx([0, 3.3 * 11.2e-3 * 20])


@pytest.mark.parametrize(("margin_db", "outcome"), [(0.01, "received"), (-0.01, "too_weak")])
def test_a_device_hears_down_to_its_own_sensitivity(margin_db, outcome):
    heard, range_m = [], 10 ** ((14 + 124 - margin_db - 40) / 30)
    result = run(a=talker(HELLO, 1, x_m=0), b=node(listening(heard), range_m, hardware=DEAF_BELOW))
    assert (result.packets.outcome.tolist(), len(heard)) == ([outcome], outcome == "received")


def test_a_device_hears_only_its_channel_and_spreading_factor():
    def elsewhere(radio):
        yield radio.sleep(2)
        yield radio.transmit(HELLO, 868_300_000)

    heard = []
    result = run(
        network={"channels": ["868.1 MHz", "868.3 MHz"]},
        a=talker(HELLO, 1, spreading_factor=8),
        b=node(elsewhere),
        c=node(listening(heard), 200),
    )
    assert (heard, result.summary["lost"]["not_listening"]) == ([], 2)


@pytest.mark.parametrize(
    ("preamble", "late_symbols", "decoded"), [(8, 2, 1), (8, 2.01, 0), (1000, 994, 1), (1000, 994.01, 0)]
)
def test_a_receiver_must_catch_six_symbols_of_the_preamble(preamble, late_symbols, decoded):
    heard, frame = [], Frame(12, preamble_symbols=preamble)
    result = run(a=talker(frame, 1), b=node(listening(heard, 1 + late_symbols * SYMBOL_S), 200))
    assert len(heard) == decoded
    assert result.devices.airtime_s[0] == pytest.approx(AIRTIME_S + (preamble - 8) * SYMBOL_S)


@pytest.mark.parametrize(
    ("windows_s", "ends_s", "decoded"),
    [
        ([1 + 5.9 * SYMBOL_S], 1 + 5.9 * SYMBOL_S, False),
        ([1 + 6 * SYMBOL_S], 1 + AIRTIME_S, True),
        ([1 + 3 * SYMBOL_S, 2 * SYMBOL_S, 2 * SYMBOL_S], 1 + AIRTIME_S, True),
    ],
)
def test_a_time_out_waits_for_a_frame_whose_preamble_it_has_caught(windows_s, ends_s, decoded):
    ended = []

    def windows(radio):
        for window_s in windows_s:
            frame = yield radio.receive(CHANNEL_HZ, window_s)
        ended.append((radio.now_s, frame is not None))

    result = run(a=talker(HELLO, 1), b=node(windows, 200))
    assert ended == [(pytest.approx(ends_s), decoded)]
    assert result.devices.energy_receive_j[1] == pytest.approx(3.3 * 11.2e-3 * ends_s)


@pytest.mark.parametrize("lead_s", [-0.001, 0, 0.001])
@pytest.mark.parametrize(("ratio_db", "decoded"), [(6.2, ["near"]), (5.8, [])])
def test_the_stronger_frame_is_captured_whichever_came_first(lead_s, ratio_db, decoded):
    heard, far_m = [], 100 * 10 ** (ratio_db / 30)
    near, far = talker(Frame(12, "near"), 1 - lead_s), talker(Frame(12, "far"), 1, x_m=-far_m)
    run(a=near, b=far, c=node(listening(heard), 0))
    assert data_of(heard) == decoded


def test_a_device_that_sends_hears_nothing():
    heard = []

    def interrupts_itself(radio):
        yield radio.receive(CHANNEL_HZ, 0.99)
        yield radio.transmit(Frame(0), CHANNEL_HZ)
        yield from listening(heard)(radio)

    run(a=talker(HELLO, 1, 2), b=node(interrupts_itself, 200))
    assert [time_s for time_s, _ in heard] == [pytest.approx(2 + AIRTIME_S)]


@pytest.mark.slow
@pytest.mark.parametrize("interference", ["goursaud", "croce", "aloha"])
def test_every_reception_agrees_with_a_judgement_by_brute_force(interference):
    """Devices at two SFs talk at random among a gateway's own frames and plain uplinks, and listen in between."""
    windows, decoded = [], set()

    def chatter(radio):
        while True:
            from_s = radio.now_s
            frame = yield radio.receive(CHANNEL_HZ, radio.rng.exponential(1.5))
            windows.append((radio.id, round(from_s * 1e9), round(radio.now_s * 1e9), radio.spreading_factor))
            if frame:
                decoded.add((radio.id, frame.sender, round(radio.now_s * 1e9)))
            else:
                yield radio.transmit(Frame(int(radio.rng.integers(60))), CHANNEL_HZ)

    def beacons(radio):
        radio.spreading_factor = 7
        while True:
            yield radio.sleep(radio.rng.exponential(1))
            yield radio.transmit(HELLO, CHANNEL_HZ)

    spread = {"count": 8, "placement": {"shape": "square", "side": "4 km"}, "positions_m": None}
    groups = {f"sf{sf}": node(chatter, spreading_factor=sf, hardware=DEAF_BELOW) | spread for sf in (7, 8)}
    plain = device({"model": "poisson", "period": "3 s", "payload": "8 B"}) | spread
    gateway = {"protocol": protocol(beacons)}
    result = run("40 s", gateway, {"interference": interference}, plain=plain, **groups)

    places = {
        row.id: (row.x_m, row.y_m)
        for table in (result.devices, result.access_points)
        for row in table.itertuples()
    }
    frames = result.packets.assign(sender=lambda t: t.device.where(t.direction == "up", t.access_point))
    frames = list(frames.itertuples())

    def power_mw(frame, listener):
        distance_m = math.dist(places[frame.sender], places[listener])
        return 10 ** ((frame.tx_power_dbm - 40 - 30 * math.log10(distance_m)) / 10)

    def floor_mw(frame):
        return 10 ** (DEAF_BELOW["sensitivity_dbm"][frame.spreading_factor - 7] / 10)

    expected, spoilt = set(), 0
    for listener, from_ns, until_ns, sf in windows:
        for frame in (one for one in frames if from_ns < one.end_ns <= until_ns < 39e9):
            in_time = from_ns <= frame.start_ns + 2 * 2**sf * 8000
            if frame.spreading_factor != sf or not in_time or power_mw(frame, listener) < floor_mw(frame):
                continue
            overlaps = np.zeros(6)
            for other in frames:
                shared_ns = min(frame.end_ns, other.end_ns) - max(frame.start_ns, other.start_ns)
                if shared_ns > 0 and other is not frame and other.sender != listener:
                    # Nothing counts that is 20 dB below the sensitivity for it.
                    within_earshot = power_mw(other, listener) >= floor_mw(other) / 100
                    overlaps[other.spreading_factor - 7] += (
                        within_earshot * power_mw(other, listener) * shared_ns
                    )
            energy_db = 10 * np.log10(
                power_mw(frame, listener) * (frame.end_ns - frame.start_ns) / overlaps[overlaps > 0]
            )
            if (energy_db >= THRESHOLDS_DB[interference][sf - 7][overlaps > 0]).all():
                expected.add((listener, frame.sender, frame.end_ns))
            else:
                spoilt += 1
    assert {one for one in decoded if one[2] < 39e9} == expected
    assert {sender.partition("-")[0] for _, sender, _ in expected} == {"mast", "plain", "sf7", "sf8"}
    assert min(len(expected), spoilt) > 50


def test_a_gateway_and_a_device_talk_both_ways():
    answers = []

    def echo(radio):
        while True:
            frame = yield radio.receive()
            radio.spreading_factor, radio.tx_power_dbm = frame.spreading_factor, 10
            yield radio.transmit(Frame(12, (frame.sender, frame.data)), frame.channel_hz)

    def ask(radio):
        radio.spreading_factor = 9
        yield radio.transmit(Frame(12, "anyone?"), CHANNEL_HZ)
        answers.append((yield radio.receive(CHANNEL_HZ, 1)))

    result = run(gateway={"protocol": protocol(echo)}, a=node(ask, 1000))
    (answer,) = answers
    assert (answer.sender, answer.data, answer.rx_power_dbm) == (
        "mast-0",
        ("a-0", "anyone?"),
        pytest.approx(-120),
    )
    assert result.packets[["direction", "device", "access_point"]].to_numpy().tolist() == [
        ["up", "a-0", "mast-0"],
        ["down", "a-0", "mast-0"],
    ]
    assert result.summary["downlink_transmissions"] == result.summary["downlink_received"] == 1


def test_a_node_knows_who_runs_its_protocol():
    known = {}

    def notes(radio):
        known[radio.id] = radio.device_ids, radio.access_point_ids, radio.payload_bytes
        yield radio.sleep(1)

    same = node(notes, traffic=at(9, payload="5 B"))
    run(
        gateway={"protocol": protocol(notes)},
        a=same,
        b=same,
        c=node(notes),
        plain=device(at(9, payload="50 B")),
    )
    assert known == {
        **dict.fromkeys(["a-0", "b-0"], (("a-0", "b-0"), (), 5)),
        "c-0": (("c-0",), (), 0),
        "mast-0": (("a-0", "b-0", "c-0"), ("mast-0",), 5),
    }


def test_a_gateway_is_given_every_frame_of_those_that_end_together():
    heard, gateway_heard = [], []
    network = {"channels": ["868.1 MHz", "868.3 MHz"]}

    def on_any(radio):
        while True:
            gateway_heard.append((yield radio.receive()).sender)

    def elsewhere(radio):
        yield radio.sleep(1)
        yield radio.transmit(HELLO, 868_300_000)

    scenario = lorawan(
        "5 s", ONE_CHANNEL | network, {"protocol": protocol(on_any)}, a=talker(HELLO, 1), b=node(elsewhere)
    )
    scenario["gateways"]["tuned"] = {"positions_m": [[0, 50]], "protocol": protocol(listening(heard))}
    netsim.run(scenario)
    assert (sorted(gateway_heard), [frame.sender for _, frame in heard]) == (["a-0", "b-0"], ["a-0"])


def test_a_gateways_frame_deafens_it_and_is_on_the_air_at_other_gateways():
    heard = []
    scenario = lorawan("5 s", ONE_CHANNEL, {"protocol": protocol(talking(HELLO, 1, 3))}, a=device(at(1), 500))
    alone = netsim.run(scenario, trace=True)
    assert alone.summary["lost"]["gateway_sending"] == 1
    assert alone.explain(alone.packets[alone.packets.kind == "data"]).overlapping.kind.tolist() == ["own"]
    scenario["gateways"]["other"] = {"positions_m": [[0, 100]], "protocol": protocol(listening(heard))}
    scenario["devices"]["a"]["positions_m"] = [[0, 600]]
    both = netsim.run(scenario, trace=True)
    assert both.summary["lost"]["interference"] == 1
    assert both.explain(both.packets[both.packets.kind == "data"]).overlapping.kind.tolist() == ["own"]
    assert [(frame.sender, frame.rx_power_dbm) for _, frame in heard] == [
        ("mast-0", pytest.approx(16 - 100))
    ] * 2


@pytest.mark.parametrize("duty_cycle", ["none", "off_time"])
def test_a_gateways_protocol_shares_the_transmitter_and_the_duty_cycle_with_the_server(duty_cycle):
    def busy(radio):
        radio.spreading_factor = 9
        while True:
            yield radio.sleep(radio.rng.exponential(1 if duty_cycle == "none" else 60))
            yield radio.transmit(frame := Frame(60), (yield radio.pick_channel(frame)))

    sender = device({"model": "poisson", "period": "10 s", "payload": "8 B"}, confirmed=True)
    network = ONE_CHANNEL | {"gateway_duty_cycle": duty_cycle}
    _, _, down = traced(lorawan("30 min", network, {"protocol": protocol(busy)}, a=sender))
    assert min((down.kind == "own").sum(), (down.kind != "own").sum()) > 10
    assert (down.start_ns[1:].to_numpy() >= down.end_ns[:-1].to_numpy()).all()
    band = down[down.frequency_hz == CHANNEL_HZ]
    assert (np.diff(band.start_ns) >= 100 * band.airtime_ns.to_numpy()[:-1] - 1).all() == (
        duty_cycle != "none"
    )


def test_a_gateways_protocol_stops_with_an_outage_and_starts_anew():
    heard = []

    def counts_its_starts(radio):
        radio.memory["starts"] = radio.memory.get("starts", 0) + 1
        while True:
            yield radio.transmit(Frame(12, radio.memory["starts"]), CHANNEL_HZ)
            yield radio.sleep_until(math.floor(radio.now_s) + 1)

    outages = [{"start": "0 s", "stop": "1 s"}, {"start": "2.02 s", "stop": "4 s"}]
    result = run(
        "5.5 s", {"protocol": protocol(counts_its_starts), "outages": outages}, a=node(listening(heard))
    )
    assert [(math.floor(time_s), frame.data) for time_s, frame in heard] == [(1, 1), (4, 2), (5, 2)]
    cut = result.packets.iloc[1]
    assert (cut.outcome, cut.end_ns) == ("sender_down", 2_020_000_000)


@pytest.mark.parametrize("drift", ["0 ppm", "500 ppm"])
def test_own_frames_keep_to_the_duty_cycle(drift):
    def eager(radio):
        while True:
            yield radio.sleep_until(radio.opens_at_s(HELLO, CHANNEL_HZ))
            yield radio.transmit(HELLO, CHANNEL_HZ)

    result = run("100 s", network={"duty_cycle": "off_time"}, a=node(eager, clock_drift=drift))
    assert np.diff(result.packets.start_ns) / 1e9 == pytest.approx([100 * AIRTIME_S] * 24, abs=2e-6)


def test_waiting_gives_a_message_a_frame_or_the_time_out_whichever_is_first():
    events = []

    def waits(radio):
        while True:
            event = yield radio.wait(CHANNEL_HZ, 3)
            events.append((round(radio.now_s, 6), type(event)))

    scenario = lorawan(
        "12 s", ONE_CHANNEL, a=node(waits, traffic=at(1, 7.02)), b=talker(HELLO, 2, 7, x_m=200)
    )
    sim = netsim.Simulation(scenario)
    sim.run(until=9.5)
    sim.devices["a-0"].enqueue(4)
    result = sim.run()
    ends_s = [round(start_s + AIRTIME_S, 6) for start_s in (2, 5, 7)]
    # The message of 7.02 s waits for the frame that is being received.
    expected = [
        (1, Message),
        (ends_s[0], Frame),
        (ends_s[1], type(None)),
        (ends_s[2], Frame),
        (ends_s[2], Message),
    ]
    assert events == [*expected, (9.5, Message)]
    assert result.devices.energy_receive_j[0] == pytest.approx(3.3 * 11.2e-3 * 12)


@pytest.mark.parametrize(("factor", "length_s"), [(7, 0.00256), (9, 0.01024), (12, 0.08192)])
def test_activity_detection_takes_two_and_a_half_symbols_and_sees_its_own_spreading_factor(factor, length_s):
    found = []

    def looks(radio):
        for time_s in 0.5, 1.001, 3.001, 5.001:
            yield radio.sleep_until(time_s)
            found.append((yield radio.cad(CHANNEL_HZ)))

    result = run(
        a=node(looks, spreading_factor=factor),
        same=talker(HELLO, 1, x_m=1000, spreading_factor=factor),
        other=talker(HELLO, 3, x_m=110, spreading_factor=8),
        weak=talker(HELLO, 5, x_m=9000, spreading_factor=factor),
    )
    assert found == [False, True, False, False]
    assert result.devices.energy_receive_j[0] == pytest.approx(4 * 3.3 * 11.2e-3 * length_s)


def test_sensing_finds_the_own_frames_of_devices_and_gateways():
    found = []

    def senses(radio):
        for time_s in 1, 2:
            yield radio.sleep_until(time_s)
            found.append((yield radio.sense(CHANNEL_HZ, 0.01)))

    run(gateway={"protocol": protocol(talking(HELLO, 2))}, a=node(senses), b=talker(HELLO, 1, x_m=1100))
    assert found == pytest.approx([14 - 130, 16 - 100])


def test_no_node_can_change_the_data_that_another_has():
    heard = []

    def scribbles(radio):
        data = {"route": ["a"]}
        yield radio.transmit(Frame(12, data), CHANNEL_HZ)
        data["route"].append("later")

    def appends(radio):
        frame = yield radio.receive(CHANNEL_HZ)
        frame.data["route"].append(radio.id)
        heard.append(frame.data["route"])

    run(a=node(scribbles), b=node(appends, 200), c=node(appends, 300))
    assert heard == [["a", "b-0"], ["a", "c-0"]]


def test_a_link_between_devices_is_the_same_both_ways_and_follows_a_move():
    heard = []

    def in_turn(radio):
        for start_s in itertools.count(1 + radio.device_ids.index(radio.id), 2):
            while frame := (yield radio.receive(CHANNEL_HZ, start_s - radio.now_s)):
                heard.append(frame.rx_power_dbm)
            yield radio.transmit(HELLO, CHANNEL_HZ)

    pair = node(in_turn) | {"positions_m": [[0, 0], [10, 0]]}
    sim = netsim.Simulation(lorawan("5 s", ONE_CHANNEL, FAR_GATEWAY, {"shadowing": "8 dB"}, a=pair))
    sim.run(until=2.5)
    sim.devices["a-1"].move_to(100, 0)
    sim.run()
    assert heard == pytest.approx([heard[0], heard[0], heard[0] - 30, heard[0] - 30])
    assert abs(heard[0] - (14 - 70)) > 0.1


def test_links_between_devices_are_found_only_when_needed_and_within_earshot(monkeypatch):
    found, find = [], PeerLinks._find

    def noted(self, sender, *arguments):
        devices, gains = find(self, sender, *arguments)
        found.append((sender, devices.tolist()))
        return devices, gains

    monkeypatch.setattr(PeerLinks, "_find", noted)
    others = {"plain": device(every("1 s", phase="0.5 s"), 50), "distant": node(talking(HELLO), 20_000)}
    run(a=talker(HELLO, 1, 2), b=talker(HELLO, x_m=200), **others)
    assert found == []
    run(a=talker(HELLO, 1, 2), b=node(listening([]), 200), **others)
    assert found == [(2, [0, 1]), (0, [1])]


def test_wireshark_is_not_told_that_an_own_frame_is_lorawans(tmp_path):
    netsim.run(lorawan("5 s", ONE_CHANNEL, a=talker(HELLO, 1)), pcap=tmp_path / "own.pcap")
    record = (tmp_path / "own.pcap").read_bytes()[24:]
    assert (struct.unpack("<I", record[8:12]), record[16 + 14 :]) == ((15 + 12,), b"\x12" + bytes(12))
