"""The tables of a calibration: what the log counted for each node and over time, beside what was fitted."""

import numpy as np
import pandas as pd

from netsim.calibration.evidence import Evidence
from netsim.calibration.links.levels import NoiseFloors
from netsim.calibration.network import LoggedNetwork

_STEPS_S = (600, 3600, 6 * 3600, 86_400, 7 * 86_400, 30 * 86_400, 365 * 86_400)
_MOST_STEPS, _LEAST_FRAMES = 20, 100


def device_table(network: LoggedNetwork, evidence: Evidence) -> pd.DataFrame:
    """Each device's settings and counts. The frames sent are unknown for one without counters."""
    by_device = evidence.frames.groupby("device")
    sent, heard = by_device.size().where(by_device["counted"].all()), by_device["heard"].sum()
    gateways = evidence.links.table.groupby("device").size().reindex(network.devices.index, fill_value=0)
    return network.devices.assign(
        frames_sent=sent, frames_heard=heard, heard_share=heard / sent, gateways=gateways
    )


def gateway_table(network: LoggedNetwork, evidence: Evidence, floors: NoiseFloors) -> pd.DataFrame:
    """Each gateway's fitted values, and how many frames it heard, also as the only one."""
    count, gateways = len(network.gateways), evidence.gateways
    alone = np.bincount(evidence.heard_frames)[evidence.heard_frames] == 1
    return network.gateways.assign(
        floor_measured=floors.measured,
        gone=network.gateways.index.isin(network.gone),
        devices=np.bincount(evidence.links.table["gateway"], minlength=count),
        frames_heard=np.bincount(gateways, minlength=count),
        heard_alone=np.bincount(gateways[alone], minlength=count),
    )


def timeline_table(evidence: Evidence) -> pd.DataFrame:
    """The frames sent and heard in each of at most twenty round steps, from the log's first frame."""
    frames = evidence.frames.loc[evidence.frames["counted"], ["time_s", "heard"]].dropna()
    times_s = frames["time_s"] - frames["time_s"].min()
    step_s = next((one for one in _STEPS_S if not (times_s >= one * _MOST_STEPS).any()), _STEPS_S[-1])
    steps = frames["heard"].groupby((times_s // step_s * step_s).rename("start_s"))
    table = pd.DataFrame({"frames_sent": steps.size(), "frames_heard": steps.sum().astype(int)}).reset_index()
    return table.assign(stop_s=table["start_s"] + step_s)[
        ["start_s", "stop_s", "frames_sent", "frames_heard"]
    ]


def delivery_range(timeline: pd.DataFrame) -> dict[str, float] | None:
    """The least and the most that was heard in a step of the timeline, if two steps have frames enough."""
    full = timeline[timeline["frames_sent"] >= max(_LEAST_FRAMES, timeline["frames_sent"].median() / 2)]
    if len(full) < 2:
        return None
    shares = full["frames_heard"] / full["frames_sent"]
    step_s = float((full["stop_s"] - full["start_s"]).iloc[0])
    return {"step_s": step_s, "least": float(shares.min()), "most": float(shares.max())}
