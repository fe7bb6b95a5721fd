"""A trace as a pcap file of LoRaTap version 0 records, which hold LoRaWAN 1.0.4 frames.

No keys are simulated: payloads and integrity codes are zeros, and a join accept is not encrypted. A protocol's own
frame is all zeros, under the private sync word, so that Wireshark does not read it as LoRaWAN.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow.parquet as pq

from netsim.models.lorawan.airtime import CHANNEL_LIST_BYTES, JOIN_ACCEPT_BYTES
from netsim.networks.lorawan.network import LoRaWANNetwork
from netsim.scenarios.kinds.lorawan_network import LoRaWANSection

_NANOSECOND_MAGIC, _LINKTYPE_LORATAP, _PUBLIC_SYNC_WORD, _PRIVATE_SYNC_WORD = 0xA1B23C4D, 270, 0x34, 0x12
_JOIN_REQUEST, _JOIN_ACCEPT, _UNCONFIRMED_UP, _UNCONFIRMED_DOWN, _CONFIRMED_UP = (n << 5 for n in range(5))
_LINK_ADR, _DEV_STATUS = 0x03, 0x06
_INTEGRITY_CODE = bytes(4)


def write_pcap(network: LoRaWANNetwork, trace: Path, stream: BinaryIO) -> None:
    """Write a record for each row of a network's trace, stamped with the end of the frame."""
    stream.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, 65535, _LINKTYPE_LORATAP))
    frames = _FrameEncoder(network.settings.network, bool(network.net.settings[0].back_off))
    for row in _rows(trace):
        record = _loratap(row) + frames.encode(row)
        stream.write(struct.pack("<IIII", *divmod(row["end_ns"], 10**9), len(record), len(record)) + record)


def _rows(trace: Path) -> Iterator[dict[str, Any]]:
    with pq.ParquetFile(trace) as file:
        for batch in file.iter_batches(8192):
            yield from batch.to_pylist()


def _loratap(row: dict[str, Any]) -> bytes:
    """The LoRaTap header of a frame.

    Power is written from -139 dBm up, and the SNR in quarters of a dB, as far as a byte reaches.
    """
    rssi = round(min(max(row["rx_power_dbm"] + 139, 0), 254))
    snr = round(min(max(4 * row["snr_db"], -128), 127))
    channel = row["frequency_hz"], row["bandwidth_hz"] // 125_000, row["spreading_factor"]
    sync_word = _PRIVATE_SYNC_WORD if row["kind"] == "own" else _PUBLIC_SYNC_WORD
    return struct.pack(">BBHIBBBBBbB", 0, 0, 15, *channel, rssi, rssi, rssi, snr, sync_word)


class _FrameEncoder:
    """Turns the rows of a trace, in their order, into the bytes of LoRaWAN frames. `adr` sets the ADR bit."""

    def __init__(self, network: LoRaWANSection, adr: bool) -> None:
        self._network, self._adr = network, adr
        self._joins: dict[int, int] = {}
        """By address, the requests so far, which are the next DevNonce."""

    def encode(self, row: dict[str, Any]) -> bytes:
        if row["kind"] == "own":
            return bytes(row["frame_bytes"])
        if row["kind"] == "join_request":
            nonce = self._joins.get(row["dev_addr"], 0)
            self._joins[row["dev_addr"]] = nonce + 1
            body = struct.pack("<BQQH", _JOIN_REQUEST, 0, row["dev_addr"], nonce % 2**16)
        elif row["fcnt"] < 0:
            body = self._join_accept(row)
        else:
            body = self._data(row)
        return body + _INTEGRITY_CODE

    def _join_accept(self, row: dict[str, Any]) -> bytes:
        network = self._network
        nonce, net_id = self._joins.get(row["dev_addr"], 0).to_bytes(3, "little"), bytes(3)
        windows = network.rx1_offset << 4 | network.rx2_data_rate, round(network.rx1_delay_s)
        body = bytes([_JOIN_ACCEPT]) + nonce + net_id + struct.pack("<IBB", row["dev_addr"], *windows)
        if row["frame_bytes"] == JOIN_ACCEPT_BYTES:
            return body
        if network.plan.fixed_channels:
            return body + self._mask().to_bytes(CHANNEL_LIST_BYTES - 1, "little") + b"\x01"
        added = b"".join((hz // 100).to_bytes(3, "little") for hz in self._added_hz()[:5])
        return body + added.ljust(CHANNEL_LIST_BYTES, b"\x00")

    def _added_hz(self) -> list[int]:
        return [
            hz for hz in self._network.uplink_channels_hz if hz not in self._network.plan.default_channels_hz
        ]

    def _mask(self) -> int:
        """A bit for each channel in use, by LoRaWAN's numbering: the region's own first."""
        known = [*self._network.plan.default_channels_hz, *self._added_hz()]
        return sum(1 << known.index(hz) for hz in self._network.uplink_channels_hz)

    def _data(self, row: dict[str, Any]) -> bytes:
        up, commands = row["direction"] == "up", b""
        if row["link_adr"]:
            commands += bytes([_LINK_ADR, 0b111]) if up else self._link_adr_req(row)
        if row["dev_status"]:
            commands += bytes([_DEV_STATUS, row["battery_level"], 0] if up else [_DEV_STATUS])
        kind = (_CONFIRMED_UP if row["confirmed"] else _UNCONFIRMED_UP) if up else _UNCONFIRMED_DOWN
        control = self._adr << 7 | row["adr_ack_req"] << 6 | row["ack"] << 5 | len(commands)
        header = struct.pack("<BIBH", kind, row["dev_addr"], control, row["fcnt"] % 2**16)
        return (
            header + commands + (b"" if row["payload_bytes"] < 0 else b"\x01" + bytes(row["payload_bytes"]))
        )

    def _link_adr_req(self, row: dict[str, Any]) -> bytes:
        """The bytes of a LinkADRReq.

        Its mask covers the block of 16 channels that holds the first in use, and so changes nothing.
        """
        mask = self._mask()
        block = ((mask & -mask).bit_length() - 1) // 16
        settings = row["new_data_rate"] << 4 | row["new_tx_power_index"]
        return struct.pack(
            "<BBHB", _LINK_ADR, settings, mask >> 16 * block & 0xFFFF, block << 4 | row["new_nb_trans"]
        )
