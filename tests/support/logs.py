"""Writes given uplinks as each kind of log would hold them, and reads logs back with their remarks."""

import base64
import datetime
import json
from typing import NamedTuple

from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.readers.logs.counters.frame_counts import count_frames
from netsim.scenarios.readers.logs.uplink_logs import LogOptions, read_logs
from netsim.scenarios.readers.tabular.cells import Remarks

START_S = 1_700_000_000
DEVICE, GATEWAY = "70b3d57ed0000001", "aa555a0000000101"


class Heard(NamedTuple):
    gateway: str = GATEWAY
    rssi_dbm: int = -110
    snr_db: float = -3.5
    place: tuple[float, float] = (45.25, 5.75)


class Sent(NamedTuple):
    """One uplink in EU868, at 125 kHz."""

    time_s: float = START_S
    fcnt: int = 1
    heard: tuple[Heard, ...] = (Heard(),)
    device: str = DEVICE
    address: str = "260b0001"
    spreading_factor: int = 9
    frequency_hz: int = 868_100_000
    payload: bytes = b"\xfb\xff twelve by"


def iso(time_s):
    moment = datetime.datetime.fromtimestamp(time_s, datetime.UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def b64(data):
    return base64.b64encode(bytes.fromhex(data) if isinstance(data, str) else data).decode()


def without_zeros(fields):
    return {key: value for key, value in fields.items() if value not in (0, "")}


def location(heard):
    return dict(zip(("latitude", "longitude"), heard.place, strict=True))


def chirpstack3(sent, spell=str):
    """The older JSON form, with ids in hex."""
    return {
        "deviceName": "meter",
        "devEUI": spell(sent.device),
        "devAddr": spell(sent.address),
        "publishedAt": iso(sent.time_s),
        "rxInfo": [
            {
                "gatewayID": spell(one.gateway),
                "rssi": one.rssi_dbm,
                "loRaSNR": one.snr_db,
                "location": location(one),
            }
            for one in sent.heard
        ],
        "txInfo": {"frequency": sent.frequency_hz, "dr": 12 - sent.spreading_factor},
        "fCnt": sent.fcnt,
        "fPort": 1,
        "data": b64(sent.payload),
    }


def chirpstack3_protobuf(sent):
    lora = {"bandwidth": 125, "spreadingFactor": sent.spreading_factor, "codeRate": "4/5"}
    radio = {"frequency": sent.frequency_hz, "modulation": "LORA", "loRaModulationInfo": lora}
    return chirpstack3(sent, b64) | {"txInfo": radio, "dr": 12 - sent.spreading_factor}


def chirpstack4(sent):
    lora = {"bandwidth": 125_000, "spreadingFactor": sent.spreading_factor, "codeRate": "CR_4_5"}
    return without_zeros(
        {
            "time": iso(sent.time_s),
            "deviceInfo": {"deviceName": "meter", "devEui": sent.device},
            "devAddr": sent.address,
            "dr": 12 - sent.spreading_factor,
            "fCnt": sent.fcnt,
            "fPort": 1,
            "data": b64(sent.payload),
            "rxInfo": [
                without_zeros(
                    {
                        "gatewayId": one.gateway,
                        "rssi": one.rssi_dbm,
                        "snr": one.snr_db,
                        "location": location(one),
                    }
                )
                for one in sent.heard
            ],
            "txInfo": {"frequency": sent.frequency_hz, "modulation": {"lora": lora}},
        }
    )


def things_stack(sent):
    lora = {"bandwidth": 125_000, "spreading_factor": sent.spreading_factor}
    message = {
        "f_port": 1,
        "f_cnt": sent.fcnt,
        "frm_payload": b64(sent.payload),
        "rx_metadata": [
            {"gateway_ids": {"gateway_id": one.gateway}, "rssi": one.rssi_dbm, "location": location(one)}
            | without_zeros({"snr": one.snr_db})
            for one in sent.heard
        ],
        "settings": {"data_rate": {"lora": lora}, "frequency": str(sent.frequency_hz)},
    }
    ids = {"device_id": "meter", "dev_eui": sent.device.upper(), "dev_addr": sent.address.upper()}
    return {"end_device_ids": ids, "received_at": iso(sent.time_s), "uplink_message": without_zeros(message)}


def things_storage(sent):
    return {"result": things_stack(sent)}


def things_console(sent):
    return {"name": "as.up.data.forward", "identifiers": [{}], "data": things_stack(sent)}


def helium(sent):
    radio = {"frequency": sent.frequency_hz / 1e6 - 2.4e-5, "spreading": f"SF{sent.spreading_factor}BW125"}
    return {
        "name": "meter",
        "app_eui": "0" * 16,
        "dev_eui": sent.device.upper(),
        "devaddr": sent.address,
        "fcnt": sent.fcnt,
        "payload": b64(sent.payload),
        "reported_at": round(sent.time_s * 1000),
        "hotspots": [
            {
                "id": one.gateway,
                "rssi": one.rssi_dbm,
                "snr": one.snr_db,
                "lat": one.place[0],
                "long": one.place[1],
            }
            | radio
            for one in sent.heard
        ],
    }


def rxpk(sent, heard=None, mac_header=0x40, options=b""):
    """The packet that one gateway forwards, by default the first."""
    heard = heard or sent.heard[0]
    frame = bytes([mac_header, *bytes.fromhex(sent.address)[::-1], len(options)])
    frame += (sent.fcnt % 2**16).to_bytes(2, "little") + options + b"\1" + sent.payload + b"MIC!"
    return {
        "time": iso(sent.time_s),
        "freq": sent.frequency_hz / 1e6,
        "stat": 1,
        "datr": f"SF{sent.spreading_factor}BW125",
        "rssi": heard.rssi_dbm,
        "lsnr": heard.snr_db,
        "data": b64(frame),
    }


def semtech(sent):
    return {"rxpk": [rxpk(sent)]}


def forwarder_log(uplinks, gateway):
    """What one gateway's packet forwarder prints."""
    text = f"INFO: gateway MAC address is configured to {gateway.upper()}\n"
    for sent in uplinks:
        for one in sent.heard:
            if one.gateway == gateway:
                text += f"INFO: Received pkt\nJSON up: {json.dumps({'rxpk': [rxpk(sent, one)]})}\n"
    return text


def table(uplinks):
    """A CSV file with a row for each reception."""
    rows = ["time,dev_eui,dev_addr,gateway,fcnt,datr,freq,rssi,snr,payload,gateway_lat,gateway_lon"]
    rows += [
        f"{iso(sent.time_s)},{sent.device},{sent.address},{one.gateway},{sent.fcnt},SF{sent.spreading_factor}BW125,"
        f"{sent.frequency_hz / 1e6},{one.rssi_dbm},{one.snr_db},{sent.payload.hex()},{one.place[0]},{one.place[1]}"
        for sent in uplinks
        for one in sent.heard
    ]
    return "\n".join(rows) + "\n"


def lines(events):
    return "".join(json.dumps(event) + "\n" for event in events)


SERVERS = [
    chirpstack3,
    chirpstack3_protobuf,
    chirpstack4,
    things_stack,
    things_storage,
    things_console,
    helium,
]
LAYOUTS = {
    "lines": lines,
    "topics": lambda events: "".join(f"application/1/{{dev}}/up {json.dumps(one)}\r\n" for one in events),
    "array": json.dumps,
    "pretty array": lambda events: json.dumps(events, indent=2),
    "pretty objects": lambda events: "".join(json.dumps(one, indent="\t") for one in events),
    "wrapped": lambda events: json.dumps({"totalCount": len(events), "result": events, "next": ""}, indent=1),
    "strings": lambda events: lines({"topic": "up", "payload": json.dumps(one)} for one in events),
}


def periodic(counters, period_s=600, **fields):
    """An uplink for each counter, at the time that the counter implies."""
    return [Sent(START_S + period_s * (fcnt - counters[0]), fcnt, **fields) for fcnt in counters]


def read(*paths, region=None, columns=None, **file):
    """The log, its frames and the remarks on both."""
    remarks = Remarks()
    log = read_logs(paths, LogOptions(region, columns and columns.split(","), FileOptions(**file)), remarks)
    return log, count_frames(log, remarks), remarks
