"""What `explain` says of beacons, fragments, pings and other networks, in runs whose answer is known."""

import re

import pytest

import netsim
from support import at, device, every, lorawan

pytestmark = pytest.mark.slow
ONE_CHANNEL = {"channels": ["868.1 MHz"], "duty_cycle": "none"}


def valve(x_m=100, **keys):
    return device(every("10 min", phase="9 s"), x_m, device_class="B", **keys)


def test_copies_of_a_beacon_are_counted_and_are_not_in_its_way():
    masts = {"positions_m": [[0, 0], [900, 0], [450, 3000]]}
    result = netsim.run(lorawan("20 min", gateway=masts, a=valve(), b=valve(200), c=valve(800)), trace=True)
    last = result.packets[result.packets.kind == "beacon"].tail(3)
    near, _, idle = (result.explain(row) for row in last.sort_values("access_point").index)
    assert all(one.overlapping.empty for one in (near, idle))
    assert "The beacon from mast-0 at 1152.000 s, 152.6 ms long, was received by 2 devices." in near
    assert "That is at a-0" in near
    assert "2 other gateways sent it at the same time, and reached 1 device." in near
    assert (idle.cause, "had no listener" in idle, "reached 3 devices" in idle) == (
        "not_listening",
        True,
        True,
    )
    assert not re.search(r"\b(inf|nan)\b|to mast", idle)


def test_an_uplink_names_the_beacon_or_the_fragment_that_deafened_its_gateway():
    update = {"devices": "a", "start": "0 s", "size": "500 B", "setup_time": "20 min"}
    scenario = lorawan("30 min", None, {"beacons": True}, a=device(every("3 min", phase="9 s")))
    scenario["devices"]["b"] = device(at(128.05, 1200.5))
    result = netsim.run(scenario | {"firmware_updates": {"v": update}}, trace=True)
    packets = result.packets
    first, second = (result.explain(row) for row in packets.index[packets.device == "b-0"])
    assert ("mast-0 was sending the beacon." in first, list(first.overlapping.kind)) == (True, ["beacon"])
    assert "mast-0 was sending fragment 1." in second
    assert result.explain(second.overlapping.index[0]).startswith("Fragment 1 from mast-0 at 1200.")
    assert result.explain(packets[packets.firmware != ""].iloc[0]).startswith("The group_setup request from")


def test_a_lost_ping_says_what_its_device_was_doing():
    commands = at(1500, payload="5 B")
    packets = netsim.run(lorawan("30 min", a=valve(downlink=commands)), trace=True).packets
    slot_s = packets.start_ns[packets.kind == "ping"].item() / 1e9
    # An uplink that begins after the gateway has the ping cannot make the server hold it back.
    busy = valve(downlink=commands) | {"traffic": [every("10 min", phase="9 s"), *at(slot_s - 0.02)]}
    result = netsim.run(lorawan("30 min", a=busy), trace=True)
    why = result.explain(result.packets[result.packets.kind == "ping"])
    assert why.startswith("The ping from mast-0 to a-0")
    assert (why.cause, "a-0 was sending an uplink then." in why) == ("not_listening", True)

    off = valve(downlink=commands, outages=[{"start": "1400 s", "stop": "1410 s"}])
    result = netsim.run(lorawan("30 min", a=off), trace=True)
    why = result.explain(result.packets[result.packets.kind == "ping"])
    assert (why.cause, "has left class B" in why, "The last uplink of a-0" in why) == (
        "not_listening",
        True,
        True,
    )


def test_interference_without_a_row_is_put_down_to_other_networks():
    groups = {"a": device(at(1, 100, 300), 300), "b": device(at(100.02), 300)}
    quiet = netsim.run(lorawan("6 min", ONE_CHANNEL, **groups), trace=True)
    assert not any("other networks" in quiet.explain(row) for row in quiet.packets.index)

    crowd = {"other_networks": {"n": {"load": 20, "rx_power": "-112 dBm", "spreading_factor": 7}}}
    result = netsim.run(lorawan("6 min", ONE_CHANNEL, **groups) | crowd, trace=True)
    alone, both, last = (result.explain(row) for row in result.packets.index[result.packets.device == "a-0"])
    assert (alone.cause, len(alone.overlapping)) == ("interference", 0)
    assert "came from other networks, whose frames have no rows" in alone
    assert "still on the air when the trace ended" in last

    def interference(packets):
        return 10 ** (-packets.sinr_db[1] / 10) - 10 ** (-packets.snr_db[1] / 10)

    share = 1 - interference(quiet.packets) / interference(result.packets)
    assert f"{share:.1%} of the interference came from other networks" in both
