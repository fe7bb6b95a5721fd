"""Reads the `rxpk` objects in the log of a Semtech packet forwarder (PROTOCOL.TXT, section 4)."""

import base64
from typing import Any

from netsim.scenarios.readers.logs import values
from netsim.scenarios.readers.logs.collector import Uplink
from netsim.scenarios.readers.logs.values import NAN, RSSI_DBM, SNR_DB, number

_UNCONFIRMED_UP, _CONFIRMED_UP = 2, 4
_OVERHEAD_BYTES = 12
"""The MAC header, the address, the control byte, the counter and the integrity code."""


def semtech(packet: dict[str, Any], gateway: str, place: tuple[float, float]) -> Uplink | None:
    """One item of `rxpk`, or None unless it is a LoRaWAN data uplink with a good CRC."""
    if values.whole(packet.get("stat"), (-1, 1), 1) != 1:
        return None
    text = packet["data"]
    frame = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    if len(frame) < _OVERHEAD_BYTES or frame[0] >> 5 not in (_UNCONFIRMED_UP, _CONFIRMED_UP) or frame[0] & 3:
        return None
    port_and_payload = len(frame) - _OVERHEAD_BYTES - (frame[5] & 15)
    if port_and_payload < 0:
        return None
    # Gateways with several antennas list a signal for each.
    signal = max(packet["rsig"], key=lambda one: one.get("lsnr", 0)) if "rsig" in packet else packet
    rssi_dbm = number(signal.get("rssi", signal.get("rssic")), RSSI_DBM)
    address = frame[4:0:-1].hex()
    return Uplink(
        address,
        "",
        address,
        [(gateway, "", rssi_dbm, number(signal.get("lsnr"), SNR_DB), NAN, *place)],
        values.seconds(packet.get("time")),
        int.from_bytes(frame[6:8], "little"),
        *values.lora_rate(packet.get("datr")),
        values.frequency_hz(packet.get("freq")),
        max(port_and_payload - 1, 0),
        adr=bool(frame[5] & 0x80),
        confirmed=frame[0] >> 5 == _CONFIRMED_UP,
    )
