"""The bytes of the frames in a trace: those of LoRaWAN 1.0.4, and beacons as LoRaMac-node reads them.

No keys are simulated: the application's payloads and all integrity codes are zeros, and nothing is encrypted. A
protocol's own frame is all zeros.
"""

import binascii
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.models.clock import NS_PER_S, to_ns
from netsim.models.lorawan.airtime import CHANNEL_LIST_BYTES, JOIN_ACCEPT_BYTES
from netsim.networks.lorawan.firmware.outcome import UpdateOutcome
from netsim.networks.lorawan.pcap.updates import UpdateEncoder
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.lorawan import LoRaWANSettings

_JOIN_REQUEST, _JOIN_ACCEPT, _UNCONFIRMED_UP, _UNCONFIRMED_DOWN, _CONFIRMED_UP, _CONFIRMED_DOWN = (
    n << 5 for n in range(6)
)
_LINK_ADR, _DEV_STATUS, _DEVICE_TIME, _PING_SLOT_INFO = 0x03, 0x06, 0x0D, 0x10
_APPLICATION_PORT = 1
_INTEGRITY_CODE = bytes(4)
_BEACON_PADDING = {8: (1, 3), 9: (2, 0), 10: (3, 1), 12: (5, 3)}
"""By spreading factor, the zeros before a beacon's time, which end with its Param field, and after its position."""


def beacon(time_s: int, spreading_factor: int, latitude: float, longitude: float) -> bytes:
    """A beacon, which holds the GPS time and the position of its gateway in degrees, each with a CRC."""
    before, after = _BEACON_PADDING[spreading_factor]
    position = b"".join(
        min(round(share * 2**23), 2**23 - 1).to_bytes(3, "little", signed=True)
        for share in (latitude / 90, longitude / 180)
    )
    parts = bytes(before) + struct.pack("<I", time_s % 2**32), bytes(1) + position + bytes(after)
    return b"".join(part + struct.pack("<H", binascii.crc_hqx(part, 0)) for part in parts)


class FrameEncoder:
    """Turns the rows of a finished run's trace, in their order, into the bytes of frames. `adr` sets the ADR bit."""

    def __init__(
        self, settings: LoRaWANSettings, layout: Layout, updates: Sequence[UpdateOutcome], adr: bool
    ) -> None:
        self._network, self._adr, self._updates = settings.network, adr, UpdateEncoder(updates)
        self._groups, self._group_names = settings.devices, layout.devices.groups
        gateways = layout.access_points
        degrees = np.zeros((len(gateways), 2))
        if layout.origin is not None:
            degrees = layout.project(gateways.positions_m, inverse=True)
        self._degrees = dict(zip(gateways.ids, degrees.tolist(), strict=True))
        self._joins: dict[int, int] = {}
        """By address, the requests so far, which are the next DevNonce."""

    def encode(self, row: dict[str, Any]) -> bytes:
        """The frame of the next row."""
        if row["kind"] == "own":
            return bytes(row["frame_bytes"])
        if row["kind"] == "beacon":
            east, north = self._degrees[row["access_point"]]
            return beacon(row["start_ns"] // NS_PER_S, row["spreading_factor"], north, east)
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
        if row["direction"] == "up":
            kind, commands = _CONFIRMED_UP if row["confirmed"] else _UNCONFIRMED_UP, self._commands_up(row)
            control = self._adr << 7 | row["adr_ack_req"] << 6 | row["class_b"] << 4
        else:
            kind = _CONFIRMED_DOWN if row["confirmed"] else _UNCONFIRMED_DOWN
            commands = self._commands_down(row)
            control = (self._adr and row["kind"] != "fragment") << 7 | row["f_pending"] << 4
        control |= row["ack"] << 5 | len(commands)
        header = struct.pack("<BIBH", kind, row["dev_addr"], control, row["fcnt"] % 2**16)
        return header + commands + self._port_and_payload(row)

    def _port_and_payload(self, row: dict[str, Any]) -> bytes:
        if row["firmware"] or row["kind"] == "fragment":
            return self._updates.encode(row)
        return b"" if row["payload_bytes"] < 0 else bytes([_APPLICATION_PORT]) + bytes(row["payload_bytes"])

    def _commands_up(self, row: dict[str, Any]) -> bytes:
        """An uplink's MAC commands. Those of class B come last, since a decoder stops at one that it does not know."""
        commands = []
        if row["link_adr"]:
            commands += [_LINK_ADR, 0b111]
        if row["dev_status"]:
            commands += [_DEV_STATUS, row["battery_level"], 0]
        if row["device_time"]:
            commands += [_DEVICE_TIME]
        if row["ping_slot_info"]:
            commands += [_PING_SLOT_INFO, self._groups[self._group_names[row["dev_addr"] - 1]].periodicity]
        return bytes(commands)

    def _commands_down(self, row: dict[str, Any]) -> bytes:
        """A downlink's MAC commands, in the same order."""
        commands = self._link_adr_req(row) if row["link_adr"] else b""
        if row["dev_status"]:
            commands += bytes([_DEV_STATUS])
        if row["device_time"]:
            commands += self._device_time_ans(row)
        if row["ping_slot_info"]:
            commands += bytes([_PING_SLOT_INFO])
        return commands

    def _device_time_ans(self, row: dict[str, Any]) -> bytes:
        """The bytes of a DeviceTimeAns, with the time at which the uplink that asked for it ended, to 1/256 s."""
        asked_ns = row["start_ns"] - to_ns(self._network.rx1_delay_s) - NS_PER_S * (row["kind"] == "rx2")
        time_s, fraction = divmod(asked_ns * 256 // NS_PER_S, 256)
        return struct.pack("<BIB", _DEVICE_TIME, time_s % 2**32, fraction)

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
