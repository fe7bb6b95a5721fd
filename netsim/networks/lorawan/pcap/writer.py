"""A trace as a pcap file of LoRaTap version 0 records, which hold LoRaWAN 1.0.4 frames and class B's beacons.

Wireshark reads whatever has the public sync word as LoRaWAN, and would take a beacon that it does not know for a join
request. So beacons have the sync word 0 here. A protocol's own frame has the private one.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow.parquet as pq

from netsim.networks.lorawan.network import LoRaWANNetwork
from netsim.networks.lorawan.pcap.frames import FrameEncoder

_NANOSECOND_MAGIC, _LINKTYPE_LORATAP, _PUBLIC_SYNC_WORD = 0xA1B23C4D, 270, 0x34
_OTHER_SYNC_WORDS = {"own": 0x12, "beacon": 0x00}


def write_pcap(network: LoRaWANNetwork, trace: Path, stream: BinaryIO) -> None:
    """Write a record for each row of a network's trace, stamped with the end of the frame."""
    stream.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, 65535, _LINKTYPE_LORATAP))
    adr = bool(network.net.settings[0].back_off)
    frames = FrameEncoder(network.settings, network.layout, network.metrics.updates, adr)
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
    sync_word = _OTHER_SYNC_WORDS.get(row["kind"], _PUBLIC_SYNC_WORD)
    return struct.pack(">BBHIBBBBBbB", 0, 0, 15, *channel, rssi, rssi, rssi, snr, sync_word)
