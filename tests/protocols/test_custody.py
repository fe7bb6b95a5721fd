"""Messages that protocols batch, forward, store and forget are each counted once, from end to end."""

import dataclasses
import gc
import re

import numpy as np
import pytest

import netsim
from netsim.protocols import Frame, Message
from support import BENCH_RADIO, assert_balances, at, device, every, lorawan
from support.protocols import AIRTIME_S, CHANNEL_HZ, ONE_CHANNEL, node, protocol

CAPACITOR = {
    "model": "supercapacitor",
    "capacitance": "0.1 F",
    "voltage": "4 V",
    "off_voltage": "2 V",
    "on_voltage": "3 V",
}


def run(duration="100 s", gateway=None, **devices):
    result = netsim.run(lorawan(duration, ONE_CHANNEL, gateway, **devices), trace=True)
    assert_balances(result)
    return result


def sender(radio):
    while True:
        yield radio.transmit(Frame(12, messages=[(yield radio.next_message())]), CHANNEL_HZ)


def relay(radio):
    while True:
        yield radio.transmit((yield radio.receive(CHANNEL_HZ)), CHANNEL_HZ)


def fates(result):
    return result.messages.sort_values("message")[["outcome", "attempts", "hops"]].to_numpy().tolist()


def test_a_batch_larger_than_the_queue_is_delivered_by_one_frame():
    def batches(radio):
        while True:
            batch = []
            while len(batch) < 20:
                batch.append((yield radio.next_message()))
            yield radio.transmit(Frame(12, messages=batch), CHANNEL_HZ)

    result = run("50 s", a=node(batches, traffic=every("1 s"), queue_limit=2))
    summary = result.summary
    assert [summary[name] for name in ("generated", "delivered", "pending", "transmissions")] == [
        50,
        40,
        10,
        2,
    ]
    assert summary["latency_mean_s"] == pytest.approx(9.5 + AIRTIME_S)
    assert result.packets.payload_bytes.tolist() == [160, 160]
    assert result.timeline.dropped.eq(0).all()


def test_a_message_that_many_frames_repeat_is_delivered_by_the_first_to_get_through():
    def repeats_the_last_three(radio):
        recent = []
        while True:
            recent = [*recent[-2:], (yield radio.next_message())]
            yield radio.transmit(Frame(12, messages=recent), CHANNEL_HZ)

    outage = {"outages": [{"start": "1.5 s", "stop": "5.5 s"}]}
    result = run("8 s", outage, a=node(repeats_the_last_three, traffic=every("1 s")))
    lost = ["receiver_down", 3, 0]
    assert fates(result) == [["delivered", 1, 1]] * 2 + [lost] * 2 + [
        ["delivered", n, 1] for n in (3, 2, 1, 1)
    ]


def test_a_relay_delivers_for_the_device_at_which_the_message_arose():
    def once(radio):
        frame = yield radio.receive(CHANNEL_HZ)
        (message,) = frame.messages
        assert dataclasses.asdict(message)["payload_bytes"] == 8
        assert (message.device, message.hops, message.created_s, message.payload_bytes) == ("far-0", 1, 5, 8)
        yield radio.transmit(frame, CHANNEL_HZ)

    result = run(relay=node(once, 1500), far=node(sender, 3000, at(5)))
    assert fates(result) == [["delivered", 2, 2]]
    assert result.devices[["generated", "delivered", "transmissions"]].to_numpy().tolist() == [
        [0, 0, 1],
        [1, 1, 1],
    ]
    assert result.summary["latency_mean_s"] == pytest.approx(2 * AIRTIME_S)
    assert set(result.packets.message) == set(result.messages.message)


@pytest.mark.parametrize("copies", [1, 3])
def test_a_relay_passes_on_a_plain_devices_uplink_as_one_of_its_own(copies):
    def as_uplinks(radio):
        while True:
            for message in (yield radio.receive(CHANNEL_HZ)).messages:
                yield radio.sleep(0.5)
                yield radio.send(message, CHANNEL_HZ)

    result = run(relay=node(as_uplinks, 1500), far=device(at(5, 50), 3000, nb_trans=copies))
    assert fates(result) == [["delivered", 2, 2]] * 2
    assert result.packets.message.tolist() == np.repeat(result.messages.message, 2 * copies).tolist()


@pytest.mark.parametrize("far", [node(sender, 3000, at(5)), device(at(5), 3000)], ids=["protocol", "plain"])
def test_a_message_that_a_device_decodes_and_keeps_to_itself_is_not_forwarded(far):
    def swallows(radio):
        while True:
            yield radio.receive(CHANNEL_HZ)

    assert fates(run(relay=node(swallows, 1500), far=far)) == [["not_forwarded", 1, 0]]


def test_a_message_is_pending_while_any_node_refers_to_it_or_until_it_is_released():
    def hoards(radio):
        first = yield radio.receive(CHANNEL_HZ)
        second = yield radio.receive(CHANNEL_HZ)
        third = yield radio.receive(CHANNEL_HZ)
        yield radio.sleep_until(20)
        radio.release(*first.messages)
        yield radio.sleep_until(30)
        del second
        yield radio.sleep(1000)
        assert third

    messages = run(relay=node(hoards, 1500), far=node(sender, 3000, at(1, 2, 3))).messages
    assert messages.outcome.tolist() == ["not_forwarded", "not_forwarded", "pending"]
    assert messages.settled_ns[:2].tolist() == [20e9, 30e9]


@pytest.mark.parametrize(("tries", "last"), [(1, "too_weak"), (2, "pending")])
def test_a_lost_message_that_lingers_at_the_end_is_dropped_unless_its_protocol_repeats(tries, last):
    def lingers(radio):
        while True:
            frame = Frame(12, messages=[(yield radio.next_message())])
            for _ in range(tries):
                yield radio.transmit(frame, CHANNEL_HZ)

    scenario = lorawan("100 s", ONE_CHANNEL, a=node(lingers, 9000, at(1, 2)))
    result = netsim.run(scenario, trace=True)
    assert_balances(result)
    assert result.messages.outcome.tolist() == ["too_weak", last]
    assert result.timeline.dropped.sum() == 2 - result.summary["pending"]
    assert netsim.compare(scenario, ["static"], 1, jobs=1).runs.pending[0] == result.summary["pending"]


def test_a_loop_of_relays_delivers_once_however_long_it_runs():
    def starts(radio):
        yield radio.transmit(Frame(12, messages=[radio.sample(3)]), CHANNEL_HZ)
        yield from relay(radio)

    result = run("10 s", a=node(starts), b=node(relay, 200))
    assert (fates(result), result.summary["transmissions"]) == ([["delivered", 1, 1]], int(10 / AIRTIME_S))


def test_memory_outlives_a_brown_out_with_the_messages_in_it():
    class Stores:
        def run(self, radio):
            self.cycle = self
            if "flash" in radio.memory:
                yield radio.transmit(Frame(12, messages=radio.memory.pop("flash")["outbox"]), CHANNEL_HZ)
                return
            radio.memory["flash"] = {"outbox": [(yield radio.next_message())]}
            self.in_ram = yield radio.next_message()
            yield radio.receive(CHANNEL_HZ)

    powered = {"battery": CAPACITOR, "harvester": {"model": "constant", "power": "10 mW"}}
    result = run(a=device(at(1, 2, 3), protocol=Stores, **powered))
    assert fates(result) == [["delivered", 1, 1], ["device_dead", 0, 0], ["device_dead", 0, 0]]
    assert result.devices.outages[0] == 1


def test_a_protocol_of_uplinks_alone_lets_go_of_a_message_as_it_asks_for_the_next():
    def skips_every_second(radio):
        while True:
            message = yield radio.next_message()
            if message.created_s % 2:
                yield radio.send(message, CHANNEL_HZ)

    messages = run(a=node(skips_every_second, traffic=at(1, 2))).messages
    assert (messages.outcome.tolist(), messages.settled_ns[1]) == (["delivered", "access_failed"], 2e9)


def test_a_protocol_that_is_stopped_has_ended_before_the_next_begins():
    log = []

    def tidy(radio):
        log.append("begins")
        try:
            yield radio.receive(CHANNEL_HZ)
        finally:
            log.append("ends")
            radio.sleep(1)

    sim = netsim.Simulation(lorawan("10 s", ONE_CHANNEL, a=node(tidy)))
    sim.run(until=1)
    sim.devices["a-0"].fail()
    sim.devices["a-0"].restore()
    assert sim.run().summary["complete"]
    assert log == ["begins", "ends", "begins"]


def test_a_sample_is_fresh_and_costs_its_work_with_or_without_a_yield():
    seen = []

    def samples(radio):
        yield radio.sleep(3)
        pair = [radio.sample(5), (yield radio.sample(6))]
        seen.append((radio.queue_length, [(one.created_s, one.payload_bytes) for one in pair]))
        yield radio.transmit(Frame(12, messages=pair), CHANNEL_HZ)

    work = {
        "before_send": [{"current": "4 mA", "duration": "1 s"}],
        "after_send": [{"current": "1 mA", "duration": "1 s"}],
    }
    result = run(a=node(samples, traffic=at(1, 2, 4), hardware=BENCH_RADIO | work))
    assert seen == [(2, [(3, 5), (3, 6)])]
    assert (result.summary["delivered_bytes"], result.summary["pending"]) == (11, 3)
    assert result.devices.energy_process_j[0] == pytest.approx(2 * 3.3 * 5e-3)


def test_waiting_for_a_message_ends_at_the_time_out():
    seen = []

    def impatient(radio):
        for timeout_s in 2, 0, 2, 2, 0:
            message = yield radio.next_message(timeout_s)
            seen.append((radio.now_s, message and message.created_s, radio.queue_length))

    run(a=node(impatient, traffic=at(3, 5, 5)))
    assert seen == [(2, None, 0), (2, None, 0), (3, 3, 0), (5, 5, 1), (5, 5, 0)]


def test_a_device_reads_its_store_and_its_harvest():
    seen = []

    def reads(radio):
        yield radio.receive(CHANNEL_HZ, 10)
        seen.append((radio.capacity_j, radio.battery_j, radio.harvest_w, radio.harvested_j, radio.used_j))

    powered = {"battery": {"capacity": "2 J"}, "harvester": {"model": "constant", "power": "1 mW"}}
    run(a=node(reads, **powered), mains=node(reads))
    used_j = 10 * 3.3 * 11.2e-3
    assert seen[0] == pytest.approx((2, 2.01 - used_j, 0.001, 0.01, used_j))
    assert seen[1] == pytest.approx((np.nan, np.nan, 0, 0, used_j), nan_ok=True)


def too_long(radio):
    yield radio.sleep(3)
    yield radio.transmit(Frame(256), CHANNEL_HZ)  # here


def too_long_for_an_uplink(radio):
    yield radio.sleep(3)
    yield radio.send(radio.sample(243), CHANNEL_HZ)  # here


def forged(radio):
    yield radio.sleep(3)
    yield radio.transmit(Frame(9, messages=[Message(0.0, 4)]), CHANNEL_HZ)  # here


def smuggled(radio):
    if radio.id == "a-1":
        yield radio.transmit(Frame(9, data=radio.sample(4)), CHANNEL_HZ)
        return
    frame = yield radio.receive(CHANNEL_HZ)
    yield radio.sleep_until(3)
    yield radio.transmit(Frame(9, messages=[frame.data]), CHANNEL_HZ)  # here


def released(radio):
    yield radio.sleep(3)
    radio.release(message := radio.sample(4))
    yield radio.send(message, CHANNEL_HZ)  # here


def polls(radio):
    def inner():
        while True:
            yield radio.receive(CHANNEL_HZ, 0)  # here

    yield radio.sleep(3)
    yield from inner()


def samples_forever(radio):
    yield radio.sleep(3)
    while True:
        radio.sample(1)  # here


def yields_a_frame(radio):
    yield radio.sleep(3)
    yield Frame(3)  # here


def half_a_byte(radio):
    yield radio.sleep(3)
    yield radio.transmit(Frame(2.5), CHANNEL_HZ)  # here


def bare_message(radio):
    yield radio.sleep(3)
    yield radio.transmit(radio.sample(4), CHANNEL_HZ)  # here


def marked_line(function):
    with open(__file__) as file:
        lines = list(enumerate(file, start=1))[function.__code__.co_firstlineno :]
    return next(number for number, line in lines if line.endswith("# here\n"))


@pytest.mark.parametrize(
    ("faulty", "words"),
    [
        (too_long, "a frame of 256 B is too long: LoRa carries 255 B"),
        (too_long_for_an_uplink, "a message of 243 B is too long"),
        (forged, "this node never held"),
        (smuggled, "this node never held"),
        (released, "message 0 was let go"),
        (polls, "1,000 actions in no time"),
        (samples_forever, "1,000 samples in no time"),
        (yields_a_frame, "yielded Frame"),
        (half_a_byte, "size_bytes is 2.5, but must be a whole number"),
        (bare_message, "transmit takes a Frame"),
    ],
)
def test_a_fault_stops_the_run_with_the_node_the_time_and_the_line(faulty, words, monkeypatch):
    for module in "node", "device_radio":
        monkeypatch.setattr(f"netsim.engine.protocols.{module}.MOST_AT_ONCE", 1000)
    with pytest.raises(netsim.RunError) as stop:
        run(a=node(faulty) | {"positions_m": [[100, 0], [200, 0]]})
    assert re.search(
        f"on device a-0 at 3 s, .*{words}.*test_custody.py, line {marked_line(faulty)}\\)", str(stop.value)
    )
    assert_balances(stop.value.result)


def test_a_gateways_fault_and_the_dwell_limit_are_named():
    def slow(radio):
        radio.spreading_factor = 10
        yield radio.transmit(Frame(24), radio.channels_hz[0])
        yield radio.transmit(Frame(25), radio.channels_hz[0])

    with pytest.raises(
        netsim.RunError, match=r"on gateway mast-0 at 0.370688 s.*25 B is too long.*412 ms.*400 ms"
    ):
        netsim.run(lorawan("5 s", {"region": "US915"}, {"protocol": protocol(slow)}, a=device([])))


class Wild:
    """Does anything that is allowed, with any of the messages that it has come by."""

    def run(self, radio):
        rng, held = radio.rng, radio.memory.setdefault("held", []) if radio.rng.random() < 0.5 else []
        yield radio.pick_channel(Frame(0))
        while True:
            choice, channel_hz, span_s = rng.integers(9), radio.channels_hz[0], rng.exponential(2)
            some, event = [one for one in held if rng.random() < 0.6], None
            if choice < 3:
                event = yield radio.wait(channel_hz, span_s)
            elif choice < 5:
                frame = Frame(int(rng.integers(40)), messages=some + some[:1])
                yield radio.transmit(frame, (yield radio.pick_channel(frame)))
            elif choice == 5:
                event = yield radio.next_message(span_s)
            elif choice == 6:
                held[:] = [one for one in held if not any(one is other for other in some)]
                if rng.random() < 0.5:
                    radio.release(*some)
            elif choice == 7 and not radio.is_access_point:
                event = radio.sample(int(rng.integers(20)))
                yield radio.cad(channel_hz)
            elif some and not radio.is_access_point:
                yield radio.sleep_until(radio.opens_at_s(Frame(60), channel_hz))
                yield radio.send(some[0], channel_hz)
                yield radio.transmit(frame := Frame(1), (yield radio.pick_channel(frame)))
            held += event.messages if isinstance(event, Frame) else [event] * (event is not None)


def wild_scenario(seed):
    rng = np.random.default_rng(seed)
    group = {
        "count": 8,
        "placement": {"shape": "disc", "radius": "2.5 km", "centre_m": [2000, 0]},
        "spreading_factor": 7,
        "traffic": {"model": "poisson", "period": "20 s", "payload": "8 B"},
        "queue_limit": 3,
        "battery": CAPACITOR | {"capacitance": "0.03 F"},
        "harvester": {"model": "constant", "power": "8 mW"},
        "churn": {"present": "100 s", "absent": "10 s"},
        "outages": [{"start": "50 s", "stop": "60 s", "nodes": [0, 1]}],
        "clock_drift": "100 ppm",
    }
    groups = {
        "wild": group | {"protocol": Wild},
        "plain": group | {"nb_trans": 2, "confirmed": bool(seed % 2)},
    }
    if seed % 3 == 0:
        groups["wild"]["mobility"] = {"speed": "10 m/s"}
    gateways = {
        "positions_m": [[0, 0], [0, 900]],
        "protocol": Wild,
        "outages": [{"start": "90 s", "stop": "99 s"}],
    }
    network = ONE_CHANNEL | {"duty_cycle": str(rng.choice(["none", "off_time"], p=[0.7, 0.3]))}
    return lorawan("120 s", network, gateways, {"fading": "rayleigh", "shadowing": "3 dB"}, **groups) | {
        "seed": seed
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_books_balance_under_a_random_protocol_with_loops_and_duplicates(seed):
    result = netsim.run(wild_scenario(seed), trace=True)
    summary, messages, rows = result.summary, result.messages, result.devices
    assert_balances(result)
    assert messages.message.is_unique
    outcomes = {"delivered": summary["delivered"], "pending": summary["pending"]} | summary["dropped"]
    assert messages.outcome.value_counts().to_dict() == {
        name: count for name, count in outcomes.items() if count
    }
    assert (
        messages.groupby("device").size().reindex(rows.id, fill_value=0).tolist() == rows.generated.tolist()
    )
    delivered = messages[messages.outcome == "delivered"]
    assert (
        delivered.hops.between(1, delivered.attempts) & delivered.settled_ns.isin(result.packets.end_ns)
    ).all()
    assert delivered.hops.max() > 1
    assert rows.outages.sum() > 4
    spent_j = rows.energy_j + rows.leaked_j + rows.spilled_j + rows.remaining_j
    np.testing.assert_allclose(rows.initial_j + rows.harvested_j, spent_j, rtol=1e-9)
    assert summary["downlink_transmissions"] == summary["downlink_received"] + sum(
        summary["downlink_lost"].values()
    )

    # Neither a look at the run nor Python's collector may change it.
    gc.disable()
    try:
        sim = netsim.Simulation(wild_scenario(seed), trace=True)
        sim.run(until=77)
        assert len(sim.result().messages) == sim.result().summary["generated"]
        assert sim.run().messages.equals(messages)
    finally:
        gc.enable()
