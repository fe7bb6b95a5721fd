"""Reads one uplink event of ChirpStack 3 or 4, The Things Stack or the Helium console.

The first three write protobuf as JSON, which may leave out whatever is zero. Keys that start with "_" are those that
the CampusIoT data sets add.
"""

import json
import math
from typing import Any

from netsim.scenarios.readers.logs import values
from netsim.scenarios.readers.logs.collector import Reception, Uplink
from netsim.scenarios.readers.logs.values import (
    COUNTER,
    NAN,
    RSSI_DBM,
    SNR_DB,
    SPREADING_FACTOR,
    BadValue,
    flag,
    hex_id,
    label,
    location,
    number,
    seconds,
    whole,
)

Event = dict[str, Any]
_NOTHING: Event = {}


def chirpstack4(event: Event) -> Uplink:
    """An `up` event of ChirpStack 4."""
    device, sent, heard = event["deviceInfo"], event.get("txInfo") or _NOTHING, _listed(event.get("rxInfo"))
    lora = (sent.get("modulation") or _NOTHING).get("lora") or _NOTHING
    factor = whole(lora.get("spreadingFactor"), SPREADING_FACTOR, 0)
    receptions: list[Reception] = [
        (
            label(one["gatewayId"]),
            label((one.get("metadata") or _NOTHING).get("gateway_name")),
            number(one.get("rssi"), RSSI_DBM),
            number(one.get("snr", 0.0 if lora else None), SNR_DB),
            _distance_m(one),
            *location(one.get("location")),
        )
        for one in heard
    ]
    time_s = seconds(event.get("time"))
    return Uplink(
        label(device["devEui"]),
        label(device.get("deviceName")),
        label(event.get("devAddr")),
        receptions,
        _gateway_time_s(heard, "nsTime", "gwTime", "time") if math.isnan(time_s) else time_s,
        whole(event.get("fCnt", 0), COUNTER, -1),
        factor,
        values.bandwidth_hz(lora.get("bandwidth")),
        values.frequency_hz(sent.get("frequency")),
        values.base64_bytes(event.get("data", "")),
        *values.decoded_position(event.get("object")),
        flag(event.get("adr")),
        flag(event.get("confirmed")),
        -1 if "modulation" in sent else whole(event.get("dr"), values.DATA_RATE, -1),
    )


def chirpstack3(event: Event) -> Uplink:
    """An `up` event of ChirpStack 3, in its protobuf form or its older one."""
    sent, heard = event.get("txInfo") or _NOTHING, _listed(event.get("rxInfo"))
    lora = sent.get("loRaModulationInfo") or sent.get("dataRate") or _NOTHING
    receptions: list[Reception] = [
        (
            hex_id(one["gatewayID"] if "gatewayID" in one else one["mac"]),
            label(one.get("name")),
            number(one.get("rssi"), RSSI_DBM),
            number(one.get("loRaSNR", 0.0), SNR_DB),
            _distance_m(one),
            *location(one.get("location", one)),
        )
        for one in heard
    ]
    time_s = seconds(
        event.get("publishedAt") or event.get("_timestamp") or event.get("_date") or event.get("time")
    )
    payload = event.get("data")
    return Uplink(
        hex_id(event["devEUI"]),
        label(event.get("deviceName")),
        hex_id(event.get("devAddr")),
        receptions,
        _gateway_time_s(heard, "time") if math.isnan(time_s) else time_s,
        whole(event.get("fCnt", 0), COUNTER, -1),
        whole(lora.get("spreadingFactor", lora.get("spreadFactor")), SPREADING_FACTOR, 0),
        values.bandwidth_hz(lora.get("bandwidth")),
        values.frequency_hz(sent.get("frequency")),
        values.base64_bytes(payload),
        *_device_position(event, event.get("object") or _decoded(event.get("objectJSON"))),
        flag(event.get("adr", sent.get("adr"))),
        flag(event.get("confirmedUplink")),
        whole(sent.get("dr", event.get("dr")), values.DATA_RATE, -1),
        values.hex_bytes(payload) if payload else -2,
    )


def things_stack(event: Event) -> Uplink:
    """An application's uplink message from The Things Stack."""
    device, message = event["end_device_ids"], event["uplink_message"]
    sent, heard = message.get("settings") or _NOTHING, _listed(message.get("rx_metadata"))
    rate = sent.get("data_rate") or _NOTHING
    lora = rate.get("lora") or _NOTHING
    receptions: list[Reception] = [
        (
            _things_gateway(one),
            "",
            number(one.get("rssi", one.get("channel_rssi")), RSSI_DBM),
            number(one.get("snr", 0.0 if lora or not rate else None), SNR_DB),
            _distance_m(one),
            *location(one.get("location")),
        )
        for one in heard
    ]
    time_s = seconds(event.get("received_at") or message.get("received_at"))
    place = values.decoded_position(message.get("decoded_payload"))
    if math.isnan(place[0]) and (places := message.get("locations")):
        place = location(places.get("frm-payload") or places.get("user") or next(iter(places.values())))
    return Uplink(
        # A device that is activated by personalisation needs no EUI.
        eui if (eui := label(device.get("dev_eui"))).strip("0") else label(device["device_id"]),
        label(device.get("device_id")),
        label(device.get("dev_addr")),
        receptions,
        _gateway_time_s(heard, "received_at", "time") if math.isnan(time_s) else time_s,
        whole(message.get("f_cnt", 0), COUNTER, -1),
        whole(lora.get("spreading_factor"), SPREADING_FACTOR, 0),
        values.bandwidth_hz(lora.get("bandwidth")),
        values.frequency_hz(sent.get("frequency")),
        values.base64_bytes(message.get("frm_payload", None if "f_port" in message else "")),
        *place,
        False,
        flag(message.get("confirmed")),
        -1 if rate else whole(sent.get("data_rate_index"), values.DATA_RATE, -1),
    )


def helium(event: Event) -> Uplink:
    """An uplink that the Helium console sends to an integration."""
    heard = _listed(event["hotspots"])
    receptions: list[Reception] = [
        (
            label(one["id"]),
            label(one.get("name")),
            number(one.get("rssi"), RSSI_DBM),
            number(one.get("snr"), SNR_DB),
            _distance_m(one),
            # The position of a hotspot that has asserted none is "unknown".
            *(
                (NAN, NAN)
                if one.get("lat") == "unknown"
                else values.position(one.get("lat"), one.get("long"))
            ),
        )
        for one in heard
    ]
    first, decoded = heard[0] if heard else _NOTHING, event.get("decoded")
    size = whole(event.get("payload_size"), values.PAYLOAD_BYTES, -1)
    return Uplink(
        label(event["dev_eui"]),
        label(event.get("name")),
        label(event.get("devaddr")),
        receptions,
        seconds(event.get("reported_at") or first.get("reported_at") or event.get("_timestamp")),
        whole(event.get("fcnt"), COUNTER, -1),
        *values.lora_rate(label(first.get("spreading"))),
        values.frequency_hz(first.get("frequency")),
        size if size >= 0 else values.base64_bytes(event.get("payload")),
        *_device_position(event, decoded.get("payload") if type(decoded) is dict else None),
    )


def _listed(items: Any) -> list[Event]:
    if items is not None and type(items) is not list:
        raise BadValue
    return items or []


def _things_gateway(reception: Event) -> str:
    """A gateway's id. All those of other networks are called "packetbroker", and have their own id elsewhere."""
    if broker := reception.get("packet_broker"):
        own = broker.get("forwarder_gateway_id") or broker.get("forwarder_gateway_eui")
        if own:
            return label(own)
    ids = reception["gateway_ids"]
    return label(ids.get("gateway_id") or ids["eui"])


def _gateway_time_s(receptions: list[Event], *keys: str) -> float:
    """The median of the times that gateways give, since one's clock may be wrong."""
    for key in keys:
        times_s = sorted(time_s for one in receptions if (time_s := seconds(one.get(key))) > 0)
        if times_s:
            return times_s[len(times_s) // 2]
    return NAN


def _distance_m(reception: Event) -> float:
    if (found := reception.get("_distance")) is None:
        return NAN
    if type(found) is dict:
        found = found.get("_distanceLoS") or found.get("_distanceHaversine")
    return number(found, values.DISTANCE_M)


def _decoded(text: Any) -> Any:
    """The values in ChirpStack 3's objectJSON, if they may hold a position."""
    try:
        return json.loads(text) if type(text) is str and '"lat' in text else None
    except (ValueError, RecursionError):
        return None


def _device_position(event: Event, decoded: Any) -> tuple[float, float]:
    stated = event.get("_devLocation")
    return values.decoded_position(decoded if stated is None else stated)
