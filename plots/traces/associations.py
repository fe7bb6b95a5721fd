"""The links that a slotted network used in each frame, from its trace."""

from typing import Any

import numpy as np
import pandas as pd

from netsim.plots.traces.lanes import frame_ends


def associations(
    signals: pd.DataFrame, frame_s: float, devices: pd.DataFrame, access_points: pd.DataFrame
) -> pd.DataFrame:
    """Return a row for each frame and link, from rows of `packets`, in order of frames.

    It has the `frame`, counted from 0; the `sender` and the `receiver`; the `channels`; `power_dbm`, summed over
    channels and averaged over the slots in which the link sent; and the `outcome`, which is its first loss if it had
    any. (`x0`, `y0`) is the end nearer the device, and (`x1`, `y1`) the access point. The links of nodes that share
    an id are left out, since the trace does not tell them apart.
    """
    ends = frame_ends(signals, devices["id"], access_points["id"])
    rows = pd.concat([ends, signals[["start_ns", "direction", "channel"]]], axis=1).assign(
        frame=signals["start_ns"] // round(frame_s * 1e9),
        power_mw=10 ** (signals["tx_power_dbm"] / 10),
        outcome=signals["outcome"].where(signals["outcome"] != "received"),
    )
    links = (
        rows.groupby(["frame", "direction", *ends.columns])
        .agg(
            power_mw=("power_mw", "sum"),
            sendings=("start_ns", "nunique"),
            outcome=("outcome", "first"),
            channels=("channel", lambda used: ", ".join(map(str, sorted(set(used))))),
        )
        .reset_index()
    )
    power_mw = links["power_mw"] / links["sendings"]
    sender_m, receiver_m = (
        _positions_m(links, end, devices, access_points) for end in ("sender", "receiver")
    )
    up = (links["direction"] == "up").to_numpy()[:, None]
    (x0, y0), (x1, y1) = np.where(up, sender_m, receiver_m).T, np.where(up, receiver_m, sender_m).T
    links = links[["frame", "sender", "receiver", "channels"]].assign(
        power_dbm=10 * np.log10(power_mw.where(power_mw > 0)),
        outcome=links["outcome"].where(links["outcome"].notna(), "received"),
        **{"x0": x0, "y0": y0, "x1": x1, "y1": y1},
    )
    return links.dropna(subset=["x0", "x1"])


def _positions_m(links: pd.DataFrame, end: str, devices: pd.DataFrame, access_points: pd.DataFrame) -> Any:
    as_device, as_access_point = (
        nodes.drop_duplicates("id", keep=False).set_index("id")[["x_m", "y_m"]].reindex(links[end]).to_numpy()
        for nodes in (devices, access_points)
    )
    return np.where(links[f"{end}_is_device"].to_numpy(bool)[:, None], as_device, as_access_point)
