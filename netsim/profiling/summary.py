"""What was found in a trace, as the plain values of its JSON."""

from typing import Any

from netsim.models.lorawan.airtime import SPREADING_FACTORS
from netsim.profiling.airtimes import airtime_s
from netsim.profiling.events import Event
from netsim.profiling.findings import Findings
from netsim.profiling.fitting import MessageFit
from netsim.profiling.table import Entry, voltage_v


def summarise(found: Findings, table: list[Entry]) -> dict[str, Any]:
    """The figures of the whole trace, of each event and of a message, with the `hardware` table."""
    wave = found.wave
    charge_c, duration_s = wave.charge_c(wave.start_s, wave.end_s), wave.end_s - wave.start_s
    left_out = set(map(id, found.left_out))
    return {
        "charge_c": charge_c,
        "peak_a": float(found.trace.currents_a.max()),
        "duration_s": duration_s,
        "mean_a": charge_c / duration_s,
        "samples": len(found.trace.times_s),
        "sleep_a": found.sleep_a,
        "voltage_v": voltage_v(found),
        "radio_found": found.fit is not None,
        "message": found.fit and _message(found, found.fit),
        "hardware": {entry.key: entry.value for entry in table if entry.value is not None},
        "assumed": [entry.key for entry in table if entry.is_assumed],
        "events": [_event(found, event, id(event) not in left_out) for event in found.events],
    }


def _message(found: Findings, fit: MessageFit) -> dict[str, Any]:
    """What a message adds to sleep: in the trace, by the table, and by the table at each spreading factor."""
    size = found.known.payload_bytes
    if size is None:
        size = next((one.frames[0].payloads_bytes[-1] for one in fit.uplinks if one.frames), None)
    by_sf = {}
    if size is not None:
        by_sf = {
            f"SF{sf}": fit.charge_c(sf, airtime_s(size, sf, found.known.bandwidth_hz))
            for sf in SPREADING_FACTORS
        }
    return {
        "count": len(fit.messages),
        "measured_c": fit.measured_c,
        "table_c": fit.modelled_c,
        "rx1_delay_s": fit.radio.delay_s,
        "payload_bytes": size,
        "table_by_sf_c": by_sf,
    }


def _event(found: Findings, event: Event, is_in_table: bool) -> dict[str, Any]:
    frames = event.uplink.frames if event.uplink else []
    return {
        "kind": event.kind,
        "start_s": event.start_s,
        "duration_s": event.end_s - event.start_s,
        "charge_c": event.charge_c,
        "peak_a": found.peak_a(event.start_s, event.end_s),
        "cut": event.is_cut,
        "in_table": is_in_table,
        "frames": [
            {
                "spreading_factor": frame.spreading_factor,
                "airtime_s": frame.airtime_s,
                "payload_bytes": [frame.payloads_bytes[0], frame.payloads_bytes[-1]],
            }
            for frame in frames
        ],
        "steps": [
            {
                "role": step.role,
                "start_s": step.start_s,
                "duration_s": step.duration_s,
                "current_a": step.current_a,
                "charge_c": step.charge_c,
            }
            for step in event.steps
        ],
    }
