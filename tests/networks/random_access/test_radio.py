"""What the radios of a random-access network do for protocols, and what they refuse."""

import numpy as np
import pytest

import netsim
from netsim.controllers.random_access import Decision
from support import at
from support.random_access import SATURATED, cell, crowd, sender

ON_AIR = {"signalling": "over_the_air"}


class MessageFirst:
    def run(self, radio):
        while True:
            message = yield radio.next_message()
            yield radio.next_frame()
            yield radio.send(message, slots=[radio.data_slots - 1])


class FrameFirst:
    def run(self, radio):
        while True:
            yield radio.next_frame()
            message = radio.sample(20)
            yield radio.send(message, slots=[0])


class FrameThenMessage:
    def run(self, radio):
        while True:
            yield radio.next_frame()
            yield radio.send((yield radio.next_message()), slots=np.array([0]))


class NoFrame:
    def run(self, radio):
        while True:
            yield radio.send((yield radio.next_message()), slots=range(radio.data_slots))


@pytest.mark.parametrize("protocol", [MessageFirst, FrameFirst, FrameThenMessage, NoFrame])
@pytest.mark.parametrize(
    "network",
    [{"data_slots": 1}, {"idle_slots": 3}, ON_AIR | {"data_slots": 1}, ON_AIR | {"acknowledgements": True}],
)
def test_a_device_sends_in_every_frame_whatever_the_order_of_its_actions(protocol, network):
    summary = netsim.run(cell("156 ms", network, a=sender(100, protocol))).summary
    assert summary["delivered"] == summary["frames"] == round(0.156 / summary["frame_s"])
    assert summary["mean_served"] == summary["mean_waiting"] == 1


def test_a_send_after_the_start_of_a_frame_goes_in_the_next_and_frames_can_be_skipped():
    frames = []

    class Late:
        def run(self, radio):
            frames.append((yield radio.next_frame()).frame)
            yield radio.sleep(0.0001)
            frames.append((yield radio.send(radio.sample(5), [7, 2], power_dbm=3)))
            frames.append((yield radio.next_frame(skip=3)).frame)
            frames.append((yield radio.next_frame()).frame)

    result = netsim.run(cell("100 ms", a=sender(100, Late, traffic=[])), trace=True)
    assert frames == [0, None, 5, 6]
    rows = result.packets
    assert (rows.start_ns.tolist(), rows.replica.tolist()) == ([12_000_000, 17_000_000], [0, 1])
    assert rows.tx_power_dbm.tolist() == pytest.approx([3, 3])
    assert (result.messages.settled_ns[0], result.devices.frames_waiting[0]) == (20_000_000, 7)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"slots": [10]}, "a slot is 10, but must be a whole number from 0 to 9"),
        ({"slots": [-1]}, "a slot is -1"),
        ({"slots": [1.5]}, "a slot is 1.5"),
        ({"slots": []}, "at least one slot"),
        ({"slots": [2, 2]}, "each only once"),
        ({"slots": 3}, r"like \[0\]"),
        ({"channel": 1}, "channel is 1, but must be a whole number from 0 to 0"),
        ({"power_dbm": 15}, "tx_power, 14"),
        ({"power_dbm": float("nan")}, "power_dbm is nan"),
        ({"message": None}, "None is not the message in hand"),
        ({"size": 400}, "400 B in one slot would need 32 bit/s/Hz"),
        ({"size": 0}, "an empty message"),
    ],
)
def test_a_bad_send_stops_the_run_at_the_users_line(arguments, words):
    class Bad:
        def run(self, radio):
            yield radio.sleep(0.02)
            given = {"message": radio.sample(arguments.get("size", 5)), "slots": [0]} | arguments
            yield radio.send(**{name: value for name, value in given.items() if name != "size"})

    with pytest.raises(netsim.RunError, match=rf"on device a-0 at 0.02 s.*{words}.*test_radio.py, line \d+"):
        netsim.run(cell(a=sender(100, Bad)))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"devices.a.traffic.payload": "400 B"}, "devices.a.traffic.payload: .* Lengthen network.slot"),
        ({"network.ack_slots": 2}, "network.ack_slots: it has no effect"),
        (
            {"network.acknowledgements": True, "network.ack_slots": 1, "network.ack_size": "20 B"},
            "at least 2",
        ),
        ({"network.reports": "on_demand"}, "network.reports: unknown key"),
        ({"controller.knowledge": "perfect"}, "controller.knowledge: unknown key"),
        ({"devices.a.max_attempts": 2}, "devices.a.max_attempts: unknown key"),
        ({"devices.a.protocol": "tdma"}, '"tdma" is not known'),
        ({"devices.a.protocol_options": {"probability": 0}}, "probability must be above 0"),
        ({"devices.a.protocol": "irsa", "devices.a.protocol_options": {"degrees": [2]}}, "shares must list"),
        ({"devices.a.protocol": "crdsa", "devices.a.protocol_options": {"replicas": 0}}, "replicas must be"),
        (
            {
                "devices.a.battery": {"capacity": "1 J"},
                "devices.a.harvester": {"model": "rf", "source": "access_points"},
            },
            "not harvested",
        ),
    ],
)
def test_a_bad_scenario_is_refused_with_its_key(changes, words):
    with pytest.raises(netsim.InputError, match=words):
        netsim.run(cell(a=sender()), overrides=changes)


def test_more_replicas_than_slots_stop_the_run():
    with pytest.raises(netsim.RunError, match="11 replicas do not fit a frame"):
        netsim.run(cell(a=sender(100, "crdsa", {"replicas": 11})))


def test_a_group_without_a_protocol_runs_slotted_aloha():
    scenario = netsim.load(cell(a=sender()), {"devices.a.protocol": None})
    assert scenario.resolved()["devices"]["a"]["protocol"] == "slotted_aloha"


class Reservation:
    """A device contends until it has been heard, and is then given a slot of its own in the beacon."""

    def run(self, radio):
        owners = {}
        while radio.is_access_point:
            heard = yield radio.next_frame()
            radio.record("clear", heard.idle + heard.unresolved + len(heard.decoded) == radio.data_slots)
            for one in heard.decoded:
                assert one.data == one.message.device
                owners.setdefault(one.data, one.slots[0])
            radio.announce(owners)
        while True:
            owners = (yield radio.next_frame()).data or {}
            free = sorted(set(range(radio.data_slots)) - set(owners.values()))
            slot = owners[radio.id] if radio.id in owners else radio.rng.choice(free)
            yield radio.send(radio.sample(10), [slot], data=radio.id)


@pytest.mark.parametrize("network", [{}, ON_AIR])
def test_an_access_points_protocol_hears_frames_and_answers_in_its_beacon(network):
    scenario = cell(
        "660 ms", network, access_point={"protocol": Reservation}, a=crowd(9, Reservation, traffic=[])
    )
    summary = netsim.run(scenario | {"warm_up": "330 ms"}).summary
    assert summary["lost"]["interference"] > 0
    assert (summary["after_warm_up"]["mean_served"], summary["recorded"]) == (9, {"clear": 1})


def test_an_access_points_protocol_starts_anew_after_an_outage_and_hears_empty_frames():
    heard, beacons = [], []

    class Counts:
        def run(self, radio):
            radio.announce(radio.now_s)
            while True:
                heard.append((yield radio.next_frame()))

    class Listens:
        def run(self, radio):
            yield radio.sleep(0.01)
            while True:
                beacons.append((yield radio.next_frame()))

    site = {"protocol": Counts, "outages": [{"start": "15 ms", "stop": "35 ms"}]}
    netsim.run(cell("61 ms", access_point=site, a=sender(100, Listens, traffic=[])))
    assert [tuple(one) for one in heard] == [(frame, (), 10, 0) for frame in (0, 1, 4, 5)]
    assert [(one.sender, one.data) for one in beacons[:5]] == [
        ("mast-0", 0),
        (None, None),
        (None, None),
        ("mast-0", None),
        ("mast-0", 0.04),
    ]
    assert beacons[0].rx_power_dbm == pytest.approx(20 - 100)


def test_devices_follow_the_broadcast_probability_and_power():
    fixed = {"options": {"static": {"probability": 0.5, "tx_power_dbm": 5}}}
    groups = {"a": crowd(10, options={"probability": 0.4}), "b": crowd(10, "irsa", tx_power="2 dBm")}
    result = netsim.run(cell("2 s", controller=fixed, **groups), trace=True)
    sent = result.devices.groupby("group").transmissions.mean() / 200
    assert sent.tolist() == pytest.approx([0.2, 0.5], abs=0.035)
    powers = result.packets.groupby(result.packets.device.str[0]).tx_power_dbm
    assert powers.min().tolist() == powers.max().tolist() == pytest.approx([5, 2])


def test_a_controller_sees_the_last_busy_frame_and_is_not_asked_in_empty_ones():
    seen = []

    class Watches:
        def decide(self, observation):
            seen.append(observation)

    class First:
        def run(self, radio):
            while True:
                yield radio.send((yield radio.next_message()), [0, 1] if radio.id == "b-0" else [0])

    groups = {"a": crowd(2, First, traffic=at(0.02)), "b": sender(100, First, traffic=at(0.02, 0.5, 0.9))}
    netsim.run(cell(**groups), controller=Watches())
    assert [(one.frame, one.last_frame) for one in seen] == [(2, None), (50, 2), (90, 50)]
    fields = "idle", "unresolved", "decoded", "replicas", "served"
    assert [getattr(seen[1], name).tolist() for name in fields] == [[8], [1], [1], [2], [2]]
    Watches.sees_idle, seen[:] = True, []
    netsim.run(cell(**groups), controller=Watches())
    assert [one.frame for one in seen] == list(range(100))


@pytest.mark.parametrize("decision", [Decision(1.5), Decision(float("nan")), Decision("a"), Decision(1, 1e9)])
def test_a_decision_beyond_its_limits_stops_the_run(decision):
    class Bad:
        def decide(self, observation):
            return decision

    with pytest.raises(netsim.RunError, match=r"broke a limit: .* must be one number from"):
        netsim.run(cell(a=sender(traffic=SATURATED)), controller=Bad())
