"""Class B, confirmed downlinks and firmware updates in a capture, read by tshark and by the packages' layouts."""

import binascii
import functools
import struct

import pandas as pd
import pytest

import netsim
from netsim.controllers.lorawan import Decision
from netsim.models.lorawan.regions import REGIONS
from netsim.networks.lorawan.pcap.frames import beacon
from support import at, device, every, lorawan
from support.tshark import decoded, knows, needs_tshark, numbers

pytestmark = pytest.mark.slow
in_two_regions = pytest.mark.parametrize("region", ["EU868", "US915"])


class Curious:
    def decide(self, seen):
        return Decision(ask_battery=True)


def records(capture):
    """The frames of a capture, without their LoRaTap headers."""
    data, place, frames = capture.read_bytes(), 24, []
    while place < len(data):
        (length,) = struct.unpack_from("<I", data, place + 8)
        frames.append(data[place + 31 : place + 16 + length])
        place += 16 + length
    return frames


@pytest.fixture(scope="module")
def captured(tmp_path_factory):
    @functools.cache
    def run(region):
        commands = [one | {"confirmed": True} for one in at(1500, 1500, 2000, payload="5 B")]
        scenario = lorawan(
            "3 h",
            {"region": region, "rx1_delay": "2 s"},
            valve=device(every("5 min", phase="7 s"), device_class="B", ping_period="8 s", downlink=commands),
            gate=device(every("5 min", phase="7.3 s"), 300, device_class="B", ping_period="64 s"),
            meter=device(every("4 min", phase="50 s"), 200, downlink=commands),
        )
        common = {"size": "1000 B", "spreading_factor": 9, "fragment_size": "48 B", "setup_time": "20 min"}
        updates = {
            "old": {
                "devices": "meter",
                "start": "40 min",
                "fragmentation_version": 1,
                "status_delay": "1 min",
            },
            "new": {
                "devices": ["valve", "meter"],
                "start": "100 min",
                "device_class": "B",
                "ping_period": "16 s",
            },
        }
        updates["old"] |= common | {"session_timeout": "512 s"}
        updates["new"] |= common | {"session_timeout": "1024 s"}
        path = tmp_path_factory.mktemp("capture") / "air.pcap"
        result = netsim.run(
            scenario | {"firmware_updates": updates}, controller=Curious(), trace=True, pcap=path
        )
        return result, result.packets.assign(frame=records(path)), path

    return run


def asking_ends_ns(trace):
    """For each DeviceTimeAns, when the uplink before it ended."""
    ends_ns = trace.end_ns.where(trace.direction == "up").groupby(trace.dev_addr).ffill()
    return ends_ns[trace.device_time & (trace.direction == "down")].astype("int64")


def options(frame):
    return frame[8 : 8 + (frame[5] & 15)]


@needs_tshark
@in_two_regions
def test_tshark_reads_the_headers_and_ports_that_the_trace_has(captured, region):
    _, trace, path = captured(region)
    fields = {
        "length": "frame.len",
        "type": "lorawan.mhdr.mtype",
        "dev_addr": "lorawan.fhdr.devaddr",
        "fcnt": "lorawan.fhdr.fcnt",
        "ack": "lorawan.fhdr.fctrl.ack",
        "bit_4": "lorawan.fhdr.fctrl.fpending",
        "port": "lorawan.fport",
        "battery_level": "lorawan.device_status_response.battery",
    }
    text = decoded(path, fields | {"payload": "lorawan.frmpayload", "malformed": "_ws.malformed"})
    seen = numbers(text[list(fields)])
    assert list(seen.length - 15) == list(trace.frame_bytes)
    beacons = trace.kind == "beacon"
    assert beacons.sum() == 85
    assert text[beacons].drop(columns="length").isna().all(axis=None)

    trace, seen, text = trace[~beacons], seen[~beacons], text[~beacons]
    up, ported = trace.direction == "up", trace.payload_bytes >= 0
    for flag in (
        trace.ack & up,
        trace.confirmed & ~up,
        trace.f_pending,
        trace.class_b,
        ~ported,
        trace.kind == "ping",
    ):
        assert flag.any()
    assert list(seen.type) == list(2 + ~up + 2 * trace.confirmed)
    assert list(seen.bit_4 == 1) == list(trace.class_b.where(up, trace.f_pending))
    for name in "dev_addr", "fcnt", "ack", "battery_level":
        assert list(seen[name]) == list(trace[name]), name
    ports = {
        "group_setup": 200,
        "class_b_session": 200,
        "class_c_session": 200,
        "fragment_setup": 201,
        "status": 201,
    }
    assert set(trace.firmware) == {"", *ports}
    expected = [
        201 if one.kind == "fragment" else ports.get(one.firmware, 1) for one in trace[ported].itertuples()
    ]
    assert list(seen.port[ported]) == expected
    assert list(text.payload[ported].str.len() // 2) == list(trace.payload_bytes[ported])
    fragments = trace.kind == "fragment"
    assert list(text.payload[fragments].str[:6]) == [
        f"08{number:02x}00" for number in trace.fragment[fragments]
    ]
    # Wireshark 4.0 expects a port even where the standard has none.
    assert text.malformed[ported | knows("lorawan.mhdr.ftype")].isna().all()


@needs_tshark
@in_two_regions
def test_a_later_tshark_reads_the_commands_of_class_b(captured, region):
    if not knows("lorawan.device_time_response"):
        pytest.skip("this tshark does not know the commands of class B")
    _, trace, path = captured(region)
    fields = {
        "up": "lorawan.mac_command_uplink",
        "down": "lorawan.mac_command_downlink",
        "time": "lorawan.device_time_response",
        "periodicity": "lorawan.ping_slot_info_request",
    }
    seen = decoded(path, fields)
    commands = seen.up.where(trace.direction == "up", seen.down).fillna("").str.split(",")
    assert ["13" in one for one in commands] == list(trace.device_time)
    assert ["16" in one for one in commands] == list(trace.ping_slot_info)
    assert set(zip(trace.device[seen.periodicity.notna()], seen.periodicity.dropna(), strict=True)) == {
        ("valve-0", "03"),
        ("gate-0", "06"),
    }
    times = [struct.unpack("<IB", bytes.fromhex(one)) for one in seen.time.dropna()]
    assert times == [divmod(end_ns * 256 // 10**9, 256) for end_ns in asking_ends_ns(trace)]


@needs_tshark
@pytest.mark.parametrize("region", ["EU868", "CN470"])
def test_a_later_tshark_reads_beacons_when_told_to(region, tmp_path):
    if not knows("lorawan.beacon.time"):
        pytest.skip("this tshark does not know beacons")
    scenario = lorawan("10 min", {"region": region}, {"beacons": True}, a=device(at(60)))
    netsim.run(scenario | {"origin": {"latitude": 48.0, "longitude": 11.25}}, pcap=tmp_path / "air.pcap")
    names = "crc1.status", "crc2.status", "gwspecific.lat", "gwspecific.lng", "time"
    fields = {name: f"lorawan.beacon.{name}" for name in names}
    seen = decoded(tmp_path / "air.pcap", fields, "-dloratap.syncword==0,lorawan").dropna(how="all")
    times = pd.to_datetime(seen.pop("time").str[:21], format="%b %d, %Y %H:%M:%S")
    assert list(times.diff().dt.total_seconds()[1:]) == [128] * 4
    assert numbers(seen).drop_duplicates().to_numpy().tolist() == [[1, 1, round(2**23 * 48 / 90), 2**19]]


@in_two_regions
def test_the_commands_of_class_b_hold_the_time_and_the_periodicity(captured, region):
    _, trace, _ = captured(region)
    asking = trace[trace.device_time & trace.ping_slot_info & (trace.direction == "up")]
    assert {(one.device, options(one.frame)[-3:].hex()) for one in asking.itertuples()} == {
        ("valve-0", "0d1003"),
        ("gate-0", "0d1006"),
    }
    ends_ns = asking_ends_ns(trace)
    assert len(ends_ns) >= 2
    for row, end_ns in ends_ns.items():
        assert trace.ping_slot_info[row]
        command, time_s, fraction, last = struct.unpack("<BIBB", options(trace.frame[row])[-7:])
        assert (command, last) == (0x0D, 0x10)
        assert 0 <= end_ns / 1e9 - time_s - fraction / 256 < 1 / 256


def test_the_beacon_of_the_specifications_example():
    position = 0x002001 * 90 / 2**23, 0x038100 * 180 / 2**23
    assert beacon(0xCC020000, 9, *position) == bytes.fromhex("0000 000002cc a27e 00 012000 008103 de55")
    assert beacon(0, 9, -45, 180)[9:15] == bytes.fromhex("0000c0 ffff7f")


# LoRaMac-node's RFU1_SIZE and RFU2_SIZE, where they are not 1 and 0.
RESERVED = {"US915": (4, 3), "AU915": (4, 3), "CN470": (2, 1), "IN865": (0, 3)}


@pytest.mark.parametrize("region", REGIONS)
def test_each_regions_beacon_is_laid_out_as_loramac_node_reads_it(region, tmp_path):
    scenario = lorawan("5 min", {"region": region}, {"beacons": True}, a=device([]))
    trace = netsim.run(scenario, trace=True, pcap=tmp_path / "air.pcap").packets
    first, second = RESERVED.get(region, (1, 0))
    frames = records(tmp_path / "air.pcap")
    assert [len(frame) for frame in frames] == list(trace.frame_bytes)
    for frame, expected_s in zip(frames, [0, 128, 256], strict=True):
        time_s, crc, last_crc = struct.unpack(f"<{first}xxIH7x{second}xH", frame)
        assert (time_s, crc) == (expected_s, binascii.crc_hqx(frame[: first + 5], 0))
        assert last_crc == binascii.crc_hqx(frame[first + 7 : -2], 0)


@in_two_regions
def test_an_updates_messages_hold_its_real_fields(captured, region):
    result, trace, _ = captured(region)
    rows = trace[(trace.device == "meter-0") & (trace.firmware != "") & (trace.outcome == "received")]
    said = {
        ("old" if one.start_ns < 6000e9 else "new", one.firmware, one.direction): one
        for one in rows.itertuples()
    }

    def payload(*key):
        return said[key].frame[-4 - said[key].payload_bytes : -4]

    # 869.525 MHz, 923.3 MHz or the region's hopping, and SF9 as a data rate.
    old_channel, new_channel = {"EU868": ("d2ad84 03", "d2ad84 03"), "US915": ("68e28c 0b", "000000 0b")}[
        region
    ]
    new_s = int(result.summary["firmware_updates"]["new"]["session_start_s"])
    expected = {
        ("old", "group_setup", "down"): "02 00 000000f0" + "00" * 16 + "00000000 ffffffff",
        ("new", "group_setup", "down"): "02 00 010000f0" + "00" * 16 + "00000000 ffffffff",
        ("old", "group_setup", "up"): "02 00",
        # 21 fragments of 48 B, with 8 B of padding, and a status within 64 s or 16 s.
        ("old", "fragment_setup", "down"): "02 01 1500 30 02 08 00000000",
        ("new", "fragment_setup", "down"): "02 01 1500 30 00 08 00000000 0100 00000000",
        ("old", "fragment_setup", "up"): "02 00",
        # At 3600 s for 2^9 s; and for 2^3 beacon periods at periodicity 4.
        ("old", "class_c_session", "down"): "04 00 100e0000 09" + old_channel,
        ("new", "class_b_session", "down"): f"05 00 {new_s.to_bytes(4, 'little').hex()} 43" + new_channel,
        ("old", "status", "down"): "01 01",
    }
    assert {key: payload(*key) for key in expected} == {
        key: bytes.fromhex(one) for key, one in expected.items()
    }
    for name, request, start_s in ("old", "class_c_session", 3600), ("new", "class_b_session", new_s):
        answer, told_s = payload(name, request, "up"), said[name, request, "down"].end_ns // 10**9
        assert (answer[1], int.from_bytes(answer[2:], "little")) == (0, start_s - told_s)
    meter = result.devices.set_index("id").loc["meter-0"]
    assert (meter.firmware_old_outcome, meter.firmware_new_outcome) == ("completed", "completed")
    assert struct.unpack("<BHBB", payload("old", "status", "up")) == (1, meter.firmware_old_fragments, 0, 0)
    assert struct.unpack("<BBHB", payload("new", "status", "up")) == (1, 0, meter.firmware_new_fragments, 0)


def test_each_round_has_its_own_session_and_a_short_device_says_what_it_lacks(tmp_path):
    update = {"devices": "a", "start": "0 s", "size": "2000 B", "setup_time": "20 min", "per_year": 4383}
    outage = {"outages": [{"start": "8500 s", "stop": "8800 s"}]}
    scenario = lorawan("4 h", gateway=outage, a=device(every("3 min", phase="9 s")))
    result = netsim.run(
        scenario | {"firmware_updates": {"v": update}}, trace=True, pcap=tmp_path / "air.pcap"
    )
    trace = result.packets.assign(frame=records(tmp_path / "air.pcap"))
    down = trace[trace.direction == "down"]
    assert [frame[-10:-8] for frame in down.frame[down.firmware == "fragment_setup"]] == [b"\1\0", b"\2\0"]
    sessions = down.frame[down.firmware == "class_c_session"]
    assert [int.from_bytes(frame[-13:-9], "little") for frame in sessions] == [1200, 8400]
    got = int(down.receptions[(down.kind == "fragment") & (down.start_ns > 7200e9)].sum())
    statuses = trace.frame[(trace.firmware == "status") & (trace.direction == "up")]
    assert 0 < got < 42
    assert [struct.unpack("<HB", frame[-7:-4]) for frame in statuses] == [(0, 0), (got, 42 - got)]
