"""A run's decoded uplinks as ChirpStack 4 logs them: a line of JSON for each, with every gateway that decoded it."""

import base64
import json
from typing import Any, BinaryIO

import numpy as np

from netsim.models.jit.callbacks import Callbacks
from netsim.models.lorawan import state
from netsim.models.lorawan.update_commands import COMMANDS, NO_COMMAND
from netsim.results.capture import LOG_MARK
from netsim.scenarios.deployment.layout import Layout

START = np.datetime64("2025-01-01T00:00:00", "us")
"""The date of time zero, in UTC."""
_MOST_SNR_DB = 10.0
"""About where a real gateway's estimate levels off."""


def buffer_rows(gateways: int) -> int:
    """The size of the buffer of receptions, which must have room for all those of one frame."""
    return 8192 + gateways


class UplinkLogWriter:
    """Writes out the receptions that the compiled rules collect, whenever their buffer is full."""

    def __init__(
        self, stream: BinaryIO, net: state.LoRaWANState, layout: Layout, callbacks: Callbacks
    ) -> None:
        self._stream, self._net, self._device_ids = stream, net, layout.devices.ids
        nodes = layout.access_points
        places = ["{}"] * len(nodes)
        if layout.origin is not None:
            degrees = layout.project(nodes.positions_m, inverse=True).round(7).tolist()
            places = [f'{{"latitude":{north},"longitude":{east}}}' for east, north in degrees]
        self._gateways = [
            f'{{"gatewayId":{json.dumps(id_)},"location":{place},"crcStatus":"CRC_OK"'
            for id_, place in zip(nodes.ids, places, strict=True)
        ]
        self._adr = json.dumps(bool(net.settings[0].back_off))
        self._modulations = [
            f'{{"lora":{{"bandwidth":{bandwidth_hz},"spreadingFactor":{column + 7},"codeRate":"CR_4_5"}}}}'
            for bandwidth_hz, column in net.rates[:][["bandwidth_hz", "sf_column"]].tolist()
        ]
        net.reception_buffer["flush"] = callbacks.address(lambda _: self.flush())

    def flush(self) -> None:
        """Write an event for each frame in the buffer, and empty it."""
        net, buffer = self._net, self._net.reception_buffer[0]
        rows, buffer.filled = net.receptions[: buffer.filled], 0
        noise_mw = net.gateways["noise_mw"][rows["gateway"]] * net.rates["noise_factor"][rows["rate"]]
        rssi_dbm = np.round(10 * np.log10(rows["power_mw"] + noise_mw)).astype(int)
        snr_db = np.round(4 * np.minimum(10 * np.log10(rows["power_mw"] / noise_mw), _MOST_SNR_DB)) / 4 + 0.0
        heard = [
            f'{self._gateways[gateway]},"rssi":{rssi},"snr":{snr}}}'
            for gateway, rssi, snr in zip(
                rows["gateway"].tolist(), rssi_dbm.tolist(), snr_db.tolist(), strict=True
            )
        ]
        firsts = np.flatnonzero(rows["gateways"])
        frames = rows[firsts]
        times = np.datetime_as_string(START + frames["end_ns"] // 1000).tolist()
        facts = frames[
            ["device", "fcnt", "confirmed", "payload_bytes", "request", "frequency_hz", "rate"]
        ].tolist()
        events = zip(times, facts, firsts.tolist(), (firsts + frames["gateways"]).tolist(), strict=True)
        lines = (self._event(time, frame, heard[first:end]) for time, frame, first, end in events)
        self._stream.write("".join(lines).encode())

    def _event(self, time: str, frame: tuple[Any, ...], heard: list[str]) -> str:
        device, fcnt, confirmed, payload_bytes, request, frequency_hz, rate = frame
        port = int(payload_bytes >= 0) if request == NO_COMMAND else COMMANDS[request].port
        id_, data = (
            json.dumps(self._device_ids[device]),
            base64.b64encode(bytes(max(payload_bytes, 0))).decode(),
        )
        return (
            f'{{"time":"{time}+00:00","deviceInfo":{{{LOG_MARK},"deviceName":{id_},"devEui":{id_}}},'
            f'"devAddr":"{device + 1:08x}","adr":{self._adr},"dr":{rate},"fCnt":{fcnt},'
            f'"fPort":{port},"confirmed":{"true" if confirmed else "false"},"data":"{data}",'
            f'"rxInfo":[{",".join(heard)}],'
            f'"txInfo":{{"frequency":{frequency_hz},"modulation":{self._modulations[rate]}}}}}\n'
        )
