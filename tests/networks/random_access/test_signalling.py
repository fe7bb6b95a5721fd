"""Beacons, acknowledgements and replicas: when they get through, and what they cost."""

import math

import pytest

import netsim
from support import at, every
from support.live import assert_books_balance
from support.random_access import cell, crowd, sender

ACKED = {"signalling": "over_the_air", "acknowledgements": True}
BOARD = {"voltage": "2 V", "tx_current": "30 mA", "rx_current": "10 mA", "sleep_current": "1 mA"}
WAKING = BOARD | {"standby_current": "3 mA", "wake_time": "0.1 ms"}


def in_slots(*slots):
    class InSlots:
        def run(self, radio):
            while True:
                message = yield radio.next_message()
                radio.record("acknowledged", bool((yield radio.send(message, slots))))
                radio.release(message)

    return InSlots


def test_a_devices_energy_equals_the_sum_by_hand():
    # A frame is a beacon slot, 20 data slots, a slot of acknowledgements and 3 idle ones.
    work = {"before_send": [{"current": "5 mA", "duration": "2 ms"}]}
    slots = 0, 1, 3, 5, 7, 9, 10, 12, 15
    one = sender(100, in_slots(*slots), traffic=every("100 ms", "10 B"), hardware=WAKING | work)
    summary = netsim.run(cell("1 s", ACKED | {"data_slots": 20, "idle_slots": 3}, a=one)).summary
    assert (summary["frame_s"], summary["delivered"], summary["recorded"]) == (0.025, 10, {"acknowledged": 1})
    # It wakes for the beacon, for six runs of replicas after the one that follows the beacon, and for the answer.
    a_message_j = {
        "sleep": 2e-3 * (0.1 - 0.002 - 0.009 - 0.002),
        "standby": 8 * 4e-3 * 1e-4,
        "transmit": 60e-3 * 0.009,
        "receive": 20e-3 * 0.002,
        "process": 10e-3 * 0.002,
    }
    assert summary["energy_by_state_j"] == pytest.approx({name: 10 * j for name, j in a_message_j.items()})
    assert summary["mean_power_w"] == pytest.approx(10**-1.6 * 10 * 0.009 / (40 * 0.02))


def test_an_access_points_energy_equals_the_sum_by_hand():
    site = {"hardware": BOARD | {"tx_current": "100 mA"}, "idle_power": "1 mW"}
    one = sender(traffic=every("100 ms", "10 B"))
    result = netsim.run(cell("1 s", ACKED | {"data_slots": 20, "idle_slots": 3}, access_point=site, a=one))
    (site,), sending_s = result.access_points.itertuples(), 40 * 64e-5 + 10 * 32e-5
    assert site.radiated_j == pytest.approx(0.1 * sending_s)
    assert site.energy_j == pytest.approx(1e-3 + 2e-3 + (0.2 - 2e-3) * sending_s + 18e-3 * 40 * 0.02)


def test_ideal_signalling_is_free_and_takes_no_slots():
    one = sender(100, in_slots(4), hardware=BOARD)
    summary = netsim.run(cell("100 ms", {"acknowledgements": True}, a=one)).summary
    assert (summary["frame_s"], summary["recorded"], summary["acks"]) == (0.01, {"acknowledged": 1}, 0)
    assert summary["energy_j"] == pytest.approx(10 * (60e-3 * 0.001 + 2e-3 * 0.009))


@pytest.mark.slow
def test_beacons_and_acknowledgements_are_missed_as_often_as_the_fading_says():
    # The access point's 0 dBm arrive 10 dB above the noise, and a control frame needs 0 dB.
    fading = {"fading": "rayleigh", "coherence_time": "0.1 ms"}
    scenario = cell(
        "6 s", ACKED | {"data_slots": 1}, access_point={"tx_power": "0 dBm"}, propagation=fading, a=sender()
    )
    result = netsim.run(scenario, trace=True)
    summary, missed = result.summary, -math.expm1(-0.1)
    assert summary["beacons_missed"] / summary["beacons_heard"] == pytest.approx(
        missed / (1 - missed), abs=0.026
    )
    assert summary["acks_missed"] / summary["acks"] == pytest.approx(missed, abs=0.023)
    assert summary["transmissions"] == summary["beacons_heard"]
    # A message whose acknowledgement was lost is sent again, and counts once.
    assert summary["received"] - summary["delivered"] == pytest.approx(summary["acks_missed"], abs=1)


def test_a_device_that_hears_no_beacon_never_sends_and_backs_off():
    network = {"signalling": "over_the_air", "data_slots": 9, "max_backoff": "1 s"}
    summary = netsim.run(cell("100 s", network, access_point={"tx_power": "-20 dBm"}, a=sender())).summary
    assert (summary["transmissions"], summary["mean_waiting"]) == (0, 1)
    assert summary["beacons_missed"] == pytest.approx(200, abs=30)
    assert any("too weak for any beacon" in text for text in summary["warnings"])


def test_acknowledgements_beyond_the_room_are_counted_and_their_messages_repeated():
    groups = {f"d{slot}": sender(100, in_slots(slot)) for slot in range(5)}
    summary = netsim.run(cell("121 ms", ACKED | {"ack_slots": 1}, **groups)).summary
    assert (summary["acks"], summary["acks_unsent"], summary["recorded"]) == (30, 20, {"acknowledged": 0.6})


@pytest.mark.parametrize(("acknowledgements", "attempts"), [(True, 3), (False, 1)])
@pytest.mark.parametrize("protocol", ["slotted_aloha", "crdsa", "irsa"])
def test_bundled_protocols_repeat_only_what_goes_unacknowledged(protocol, acknowledgements, attempts):
    groups = {
        name: sender(x_m, protocol, {"attempts": 3}, traffic=at(time_s))
        for name, x_m, time_s in (("near", 100, 0), ("far", 5000, 0.1))
    }
    messages = netsim.run(cell("1 s", {"acknowledgements": acknowledgements}, **groups), trace=True).messages
    assert (messages.outcome.tolist(), messages.attempts.tolist()) == (
        ["delivered", "too_weak"],
        [1, attempts],
    )


@pytest.mark.parametrize(
    ("capacity_uj", "outcome", "ends_us"),
    [(30, "device_dead", [2500]), (90, "delivered", [3000, 6500]), (130, "delivered", [3000, 7000])],
)
def test_a_replica_that_was_sent_outlives_its_device(capacity_uj, outcome, ends_us):
    supply = {"hardware": BOARD | {"sleep_current": "0 A"}, "battery": {"capacity": f"{capacity_uj} uJ"}}
    result = netsim.run(cell("30 ms", a=sender(100, in_slots(2, 6), **supply)), trace=True)
    assert result.messages.outcome[0] == outcome
    assert (result.packets.end_ns / 1e3).tolist()[:2] == pytest.approx(ends_us, abs=0.01)
    assert (result.summary["deaths"], result.messages.hops[0]) == (1, outcome == "delivered")
    assert_books_balance(result)


def test_a_device_that_is_failed_before_its_first_slot_has_sent_nothing():
    one = sender(100, in_slots(6), outages=[{"start": "4 ms"}], hardware=BOARD)
    result = netsim.run(cell("30 ms", a=one), trace=True)
    summary = result.summary
    assert (summary["transmissions"], summary["dropped"]["device_dead"], result.messages.attempts[0]) == (
        0,
        1,
        0,
    )
    assert summary["energy_j"] == pytest.approx(2e-3 * 0.004)


def test_frames_are_lost_once_the_access_points_battery_is_empty():
    site = {"idle_power": "1 W", "battery": {"capacity": "35 mJ"}}
    summary = netsim.run(cell("100 ms", access_point=site, a=sender())).summary
    assert (summary["delivered"], summary["lost"]["receiver_down"]) == (3, 7)
    assert summary["first_access_point_death_s"] == pytest.approx(0.035)


@pytest.mark.parametrize("controller", ["static", "best_load"])
def test_empty_frames_and_sleeping_devices_take_no_events(controller):
    def events(duration):
        nodes = crowd(20, "irsa", traffic=at(1, 2))
        sim = netsim.Simulation(
            cell(duration, ACKED, controller={"name": controller}, a=nodes) | {"timeline_step": duration}
        )
        assert sim.run().summary["generated"] == 40
        return next(sim.env._eid)

    assert events("1 min") == events("365 d")
