"""Captures, read back by Wireshark's own decoder."""

import struct

import pytest

import netsim
from netsim.controllers.lorawan import Decision
from support import at, device, every, lorawan
from support.tshark import decoded, knows, needs_tshark, numbers


class Busy:
    def decide(self, seen):
        return Decision(data_rate=2 + seen.frame % 2, tx_power_index=seen.frame, nb_trans=2, ask_battery=True)


def busy(**network):
    joiner = device(
        every("3 min"), activation="otaa", downlink=every("7 min", "5 B"), battery={"capacity": "9 J"}
    )
    return lorawan(
        network=network,
        a=joiner,
        b=device(every("4 min", "11 B", "9 s"), 700, confirmed=True),
        c=device(every("9 min", "0 B", "5 s"), 300, device_class="C", downlink=every("11 min", "3 B")),
    )


FIELDS = {
    "time": "frame.time_epoch",
    "length": "frame.len",
    "frequency_hz": "loratap.channel.frequency",
    "bandwidth": "loratap.channel.bandwidth",
    "spreading_factor": "loratap.channel.sf",
    "type": "lorawan.mhdr.mtype",
    "dev_addr": "lorawan.fhdr.devaddr",
    "granted": "lorawan.join_accept.devaddr",
    "fcnt": "lorawan.fhdr.fcnt",
    "ack": "lorawan.fhdr.fctrl.ack",
    "new_data_rate": "lorawan.link_adr_request.datarate",
    "new_tx_power_index": "lorawan.link_adr_request.txpower",
    "new_nb_trans": "lorawan.link_adr_request.nbrep",
    "accepted": "lorawan.link_adr_response.datarate",
    "battery_level": "lorawan.device_status_response.battery",
    "malformed": "_ws.malformed",
}


@pytest.mark.slow
@needs_tshark
@pytest.mark.parametrize(
    "network", [{}, {"channels": ["868.1 MHz", "867.1 MHz"]}, {"region": "US915", "sub_band": 4}]
)
def test_tshark_reads_what_the_trace_says(network, tmp_path):
    trace = netsim.run(busy(**network), controller=Busy(), trace=True, pcap=tmp_path / "air.pcap").packets
    seen = decoded(tmp_path / "air.pcap", FIELDS)
    assert [int(time.replace(".", "")) for time in seen.pop("time")] == list(trace.end_ns)
    malformed = seen.pop("malformed").notna()
    seen = numbers(seen)
    assert set(seen.type) == {0, 1, 2, 3, 4}
    # Wireshark 4.0 expects a port even where the standard has none.
    assert not malformed[(seen.type < 2) | (trace.payload_bytes > 0)].any()
    assert list(seen.length - 15) == list(trace.frame_bytes)
    assert list(seen.bandwidth * 125_000) == list(trace.bandwidth_hz)
    same = "frequency_hz spreading_factor fcnt new_data_rate new_tx_power_index new_nb_trans battery_level"
    for name in same.split():
        assert trace[name].max() > 0
        assert list(seen[name]) == list(trace[name]), name
    data = seen.type >= 2
    assert list(seen.dev_addr[data]) == list(trace.dev_addr[data])
    # Later versions take a join accept for encrypted, and show none of its fields without a key.
    assert list(seen.granted[seen.type == 1]) == [1 if knows("lorawan.mhdr.mtype") else -1]
    assert list(seen.ack == 1) == list(trace.ack)
    assert list(seen.type == 4) == list(trace.confirmed)
    assert list(seen.accepted == 1) == list(trace.link_adr & (trace.direction == "up"))
    for _, own in seen[seen.type == 3].groupby("dev_addr"):
        assert list(own.fcnt) == list(range(len(own)))


def test_the_bytes_of_one_frame(tmp_path):
    one = lorawan(network={"channels": ["868.1 MHz"]}, a=device(at(2, payload="3 B"), 1000))
    result = netsim.run(one, pcap=tmp_path / "air.pcap", out=tmp_path / "out", report=False)
    assert result.packets is None
    written = (tmp_path / "air.pcap").read_bytes()
    assert struct.unpack("<IIII", written[24:40]) == (2, 51_456_000, 31, 31)
    # -116 dBm and 3 dB of SNR; an unconfirmed uplink of address 1, counter 0 and port 1.
    loratap, frame = "0000000f 33be27a0 0107 171717 0c 34", "40 01000000 00 0000 01 000000 00000000"
    assert written[40:] == bytes.fromhex(loratap + frame)


def test_no_file_is_overwritten_unasked(cli, tmp_path):
    arguments = "run", "alarm-storm", "--no-report", "--pcap"
    (tmp_path / "mine.txt").write_text("notes")
    assert cli(*arguments, "air.pcap")[0] == 0
    for name, words in ("air.pcap", "--overwrite"), ("mine.txt", "Move it"), ("no/air.pcap", "cannot write"):
        status, _, error = cli(*arguments, name)
        assert (status, words in error) == (2, True)
    assert cli(*arguments, "air.pcap", "--overwrite")[0] == 0
    assert cli(*arguments, "mine.txt", "--overwrite")[0] == 2
    assert "--trace" in cli("run", "noma", "--pcap", "other.pcap")[2]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["air.pcap", "mine.txt", "results"]
