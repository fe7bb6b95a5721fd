"""The rows of `packets.parquet` for a LoRaWAN network."""

from pathlib import Path

import numpy as np

from netsim.engine.trace import TraceWriter, labels
from netsim.models.lorawan import state
from netsim.models.traffic.causes import CAUSES
from netsim.scenarios.deployment.layout import Layout

TRACE_ROWS = 32_768
_COMMANDED = "new_data_rate", "new_tx_power_index", "new_nb_trans"


class FrameTrace:
    def __init__(self, path: Path, net: state.LoRaWANState, layout: Layout) -> None:
        self._net = net
        self._traced = net.counters["traced"]
        self._device_ids, self._gateway_ids = labels(layout.devices.ids), labels(layout.access_points.ids)
        self._writer = TraceWriter(path)

    def flush_if_full(self) -> None:
        if self._traced[0] == len(self._net.trace):
            self._flush()

    def close(self) -> None:
        self._flush()
        self._writer.close()

    def _flush(self) -> None:
        rows = self._net.trace[: self._traced[0]]
        rates = self._net.rates
        self._writer.write(
            {
                "start_ns": rows["start_ns"],
                "end_ns": rows["end_ns"],
                "direction": labels(["up", "down"]).take((rows["kind"] >= state.RX1).astype(np.int64)),
                "kind": labels(state.FRAME_KINDS).take(rows["kind"]),
                "device": self._device_ids.take(rows["device"]),
                "access_point": self._gateway_ids.take(rows["gateway"]),
                **{name: rows[name] for name in ("fcnt", "copy", "frequency_hz")},
                "spreading_factor": rates["sf_column"][rows["rate"]] + 7,
                "bandwidth_hz": rates["bandwidth_hz"][rows["rate"]],
                "frame_bytes": rows["frame_bytes"],
                "tx_power_dbm": (10 * np.log10(rows["output_mw"])).round(9),
                "rx_power_dbm": 10 * np.log10(rows["power_mw"]),
                "receptions": rows["receptions"],
                "outcome": labels(["received", *CAUSES]).take(rows["outcome"] + 1),
                **{
                    name: rows[name] for name in ("confirmed", "ack", "adr_ack_req", "link_adr", "dev_status")
                },
                "dev_addr": rows["device"] + 1,
                "payload_bytes": rows["payload_bytes"],
                "snr_db": 10 * np.log10(rows["power_mw"] / rows["noise_mw"]),
                "battery_level": rows["battery"],
                **dict(zip(_COMMANDED, rows["commanded"].T, strict=True)),
            }
        )
        self._traced[0] = 0
