"""The rows of `packets.parquet` for a LoRaWAN network."""

from pathlib import Path
from typing import Any

import numpy as np

from netsim.engine.records.messages import message_ids
from netsim.engine.records.trace import Trace, labels, outcome_column
from netsim.models.jit.callbacks import Callbacks
from netsim.models.lorawan import state
from netsim.models.lorawan.update_commands import COMMANDS
from netsim.scenarios.deployment.layout import Layout

_COMMANDED = "new_data_rate", "new_tx_power_index", "new_nb_trans"


class FrameTrace(Trace):
    """The trace of every frame, whose records the compiled rules write as each frame ends."""

    def __init__(self, folder: Path, net: state.LoRaWANState, layout: Layout, callbacks: Callbacks) -> None:
        super().__init__(folder, net.trace)
        self.let_kernels_fill(net.trace_buffer, callbacks)
        self._rates = net.rates
        self._node_ids = labels([*layout.devices.ids, *layout.access_points.ids])
        self._queues = len(net.queues)

    # A device that has moved out of earshot gets no power at all, and a broadcast may have no listener.
    @np.errstate(divide="ignore")
    def columns(self, rows: Any) -> dict[str, Any]:
        rates = self._rates
        return {
            "start_ns": rows["start_ns"],
            "end_ns": rows["end_ns"],
            "direction": labels(["up", "down"]).take(rows["down"].astype(np.int64)),
            "kind": labels(state.FRAME_KINDS).take(rows["kind"]),
            "device": self._node_ids.take(rows["device"]),
            "access_point": self._node_ids.take(rows["gateway"]),
            **{name: rows[name] for name in ("fcnt", "copy", "frequency_hz")},
            "spreading_factor": rates["sf_column"][rows["rate"]] + 7,
            "bandwidth_hz": rates["bandwidth_hz"][rows["rate"]],
            "frame_bytes": rows["frame_bytes"],
            "tx_power_dbm": (10 * np.log10(rows["output_mw"])).round(9),
            "rx_power_dbm": 10 * np.log10(rows["power_mw"]),
            "receptions": rows["receptions"],
            "outcome": outcome_column(rows["outcome"]),
            **{name: rows[name] for name in ("confirmed", "ack", "adr_ack_req", "link_adr", "dev_status")},
            "dev_addr": np.where(rows["address"] == state.NOBODY, rows["device"] + 1, rows["address"]),
            "payload_bytes": rows["payload_bytes"],
            "snr_db": 10 * np.log10(rows["power_mw"] / rows["noise_mw"]),
            "battery_level": rows["battery"],
            **dict(zip(_COMMANDED, rows["commanded"].T, strict=True)),
            "message": message_ids(rows["queue"], rows["message"], self._queues),
            "sinr_db": 10 * np.log10(rows["power_mw"] / (rows["noise_mw"] + rows["interference_mw"])),
            "f_pending": rows["pending"],
            **{name: rows[name] for name in ("class_b", "device_time", "ping_slot_info", "fragment")},
            "firmware": labels([command.name for command in COMMANDS]).take(rows["request"]),
        }
