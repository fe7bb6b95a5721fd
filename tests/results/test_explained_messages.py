"""A row of the trace may stand for several messages, or for a part of a frame, and its explanation says so."""

import math

import pytest

import netsim
from netsim.protocols import Frame
from support import device, every, lorawan, slotted, station
from support.protocols import CHANNEL_HZ, ONE_CHANNEL, protocol
from support.random_access import NEEDED_SINR, cell, crowd


@pytest.mark.parametrize(
    ("count", "words"), [(1, "Its message, "), (3, "It carried several messages. The first, ")]
)
def test_a_protocols_frame_says_whether_it_carried_several_messages(count, words):
    def batching(radio):
        batch = []
        while len(batch) < count:
            batch.append((yield radio.next_message()))
        yield radio.transmit(Frame(100, messages=batch), CHANNEL_HZ)

    sender = device(every("10 s"), protocol=protocol(batching))
    result = netsim.run(lorawan("1 min", ONE_CHANNEL, a=sender), trace=True)
    first = result.messages.sort_values("created_ns").message.iloc[0]
    assert f"{words}{first}, was delivered" in result.explain(0)


def test_a_scheduled_frame_that_empties_a_queue_names_the_oldest_message():
    late = {"outages": [{"start": "0 s", "stop": "700 ms"}]}
    waiting = station(traffic=every("100 ms"), queue_limit=16)
    result = netsim.run(slotted(access_point=late, one=waiting), trace=True)
    frame = result.packets.query("outcome == 'received'").iloc[0]
    carried = result.messages[result.messages.settled_ns <= frame.end_ns].sort_values("created_ns")
    assert len(carried) > 1
    assert f"Its oldest message, {carried.message.iloc[0]}, was delivered" in result.explain(frame)


def test_a_replica_that_was_drowned_says_why_it_counts_as_received():
    scenario = cell("200 ms", {"data_slots": 10}, nodes=crowd(4, "crdsa", {"replicas": 3}))
    result = netsim.run(scenario, trace=True)
    drowned = result.packets[result.packets.sinr_db < 10 * math.log10(NEEDED_SINR)]
    why = result.explain(drowned.query("outcome == 'received'").iloc[0])
    assert "its outcome is that of the data frame" in why
    assert "Its message, " in why


@pytest.mark.slow
def test_a_device_does_not_seem_to_send_to_itself():
    result = netsim.run("multi-access", trace=True)
    assert f"from {result.packets.device[0]} to its receiver at" in result.explain(0)
