"""Reads the log of a Semtech packet forwarder, whose objects PROTOCOL.TXT describes in section 4."""

import base64
import re
from pathlib import Path
from typing import Any

from netsim.scenarios.readers.logs import values
from netsim.scenarios.readers.logs.collector import Uplink
from netsim.scenarios.readers.logs.log_text import LogText
from netsim.scenarios.readers.logs.values import NAN, RSSI_DBM, SNR_DB, number
from netsim.scenarios.readers.text import opened

_UNCONFIRMED_UP, _CONFIRMED_UP = 2, 4
_OVERHEAD_BYTES = 12
"""The MAC header, the address, the control byte, the counter and the integrity code."""
_GATEWAY_ID = re.compile(
    r"gateway(?:[ _]mac(?: address)?|[ _]?(?:id|eui))\b(?: is configured to)?\W{1,4}(?:0x)?([0-9a-f]{16})\b",
    re.I,
)
_ENDINGS = re.compile(r"(?:\.[a-z]+(?:\.\d{1,3}|-\d{8})|(?<=log)\.\d{1,3}|\.\w+?)??(?:\.gz)?$", re.I)
"""A file's extension, with what logrotate adds to it."""


def is_datagram(found: dict[str, Any]) -> bool:
    """Whether an object is one that a packet forwarder sends or receives."""
    status = found.get("stat")
    is_status = type(status) is dict and ("rxnb" in status or "time" in status)
    return is_status or "rxpk" in found or "txpk" in found or "txpk_ack" in found


class Forwarder:
    """The gateway that wrote a file. Its packets do not name it, but its messages at start-up do."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path, self._encoding = path, encoding
        self._id = ""
        self._place = NAN, NAN

    def take_text(self, text: str) -> None:
        """Note the id that some text states, if any. A later configuration file overrides an earlier one."""
        if "gateway" in text.lower() and (stated := _GATEWAY_ID.findall(text)):
            self._id = stated[-1]

    def take_status(self, status: Any) -> float:
        """Note the position in a `stat` object, and return its time. A faulty one gives neither."""
        try:
            self._place = values.position(status.get("lati"), status.get("long"))
            return values.seconds(status.get("time", "")[:19])
        except (ValueError, TypeError, KeyError, AttributeError):
            return NAN

    def uplink(self, packet: dict[str, Any]) -> Uplink | None:
        """One item of `rxpk`, or None unless it is a LoRaWAN data uplink with a good CRC."""
        if values.whole(packet.get("stat"), (-1, 1), 1) != 1:
            return None
        text = packet["data"]
        frame = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
        if len(frame) < _OVERHEAD_BYTES or frame[0] >> 5 not in (_UNCONFIRMED_UP, _CONFIRMED_UP):
            return None
        port_and_payload, version = len(frame) - _OVERHEAD_BYTES - (frame[5] & 15), frame[0] & 3
        if port_and_payload < 0 or version:
            return None
        # Gateways with several antennas list a signal for each.
        signal = max(packet["rsig"], key=lambda one: one.get("lsnr", 0)) if "rsig" in packet else packet
        rssi_dbm = number(signal.get("rssi", signal.get("rssic")), RSSI_DBM)
        address = frame[4:0:-1].hex()
        return Uplink(
            address,
            "",
            address,
            [
                (
                    self._id or self._find_id(),
                    "",
                    rssi_dbm,
                    number(signal.get("lsnr"), SNR_DB),
                    NAN,
                    *self._place,
                )
            ],
            values.seconds(packet.get("time")),
            int.from_bytes(frame[6:8], "little"),
            *values.lora_rate(packet.get("datr")),
            values.frequency_hz(packet.get("freq")),
            max(port_and_payload - 1, 0),
            adr=bool(frame[5] & 0x80),
            confirmed=frame[0] >> 5 == _CONFIRMED_UP,
        )

    def _find_id(self) -> str:
        """The id that the file states further down, as after a restart, or else the file's name."""
        self._id = _ENDINGS.sub("", self._path.name, count=1) or self._path.name
        with opened(self._path) as stream:
            tail = ""
            for block in LogText(stream, self._encoding).blocks():
                self.take_text(tail + block)
                tail = block[-100:]
        return self._id
