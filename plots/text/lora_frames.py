"""What the explanation of a LoRa frame says of beacons, fragments, ping slots and other networks."""

from typing import Any

import pandas as pd

from netsim.plots.text.wording import counted, duration, percent

_LEAST_UNSEEN_SHARE = 0.01
_LONGEST_FRAME_NS = 60 * 10**9
"""A frame that has no row because the run ended is taken to have begun at most so long before the last row's end."""


def is_broadcast(frame: "pd.Series[Any]") -> bool:
    """Return whether a frame is one gateway's copy of a beacon or a fragment."""
    return frame.get("kind") in ("beacon", "fragment")


def has_no_listener(frame: "pd.Series[Any]") -> bool:
    """Return whether a frame is a copy that no device followed, whose row then names the gateway twice."""
    return is_broadcast(frame) and bool(frame["rx_power_dbm"] == float("-inf"))


def name_of(frame: "pd.Series[Any]") -> str:
    """Return what to call a frame in a sentence, such as "the beacon" or "fragment 12"."""
    if frame.get("kind") == "fragment":
        return f"fragment {frame['fragment']}"
    if frame.get("firmware"):
        return f"the {frame['firmware']} {'answer' if frame['direction'] == 'up' else 'request'}"
    return f"the {frame['kind']}" if frame.get("kind") in ("beacon", "ping") else "the frame"


def copies_of(frame: "pd.Series[Any]", others: pd.DataFrame) -> "pd.Series[bool]":
    """Return which of some frames are other gateways' copies of a broadcast, sent together with it."""
    same: pd.Series[bool] = (others["kind"] == frame["kind"]) & (others["start_ns"] == frame["start_ns"])
    return same & (others["dev_addr"] == frame["dev_addr"]) if frame["kind"] == "fragment" else same


def listeners(frame: "pd.Series[Any]", packets: pd.DataFrame) -> list[str]:
    """Say whose view of a broadcast its row gives, and how the other copies fared."""
    copies = packets[copies_of(frame, packets) & (packets["access_point"] != frame["access_point"])]
    if has_no_listener(frame):
        elsewhere = ", or had a stronger copy" * bool(len(copies))
        lines = [f"No device followed it: each was not waiting for it, or was out of earshot{elsewhere}."]
    elif frame["receptions"]:
        lines = [f"That is at {frame['device']}, the strongest of them. Devices that missed it have no row."]
    else:
        lines = [
            f"No device decoded it. {frame['device']} is where it was strongest, of those that followed it."
        ]
    if len(copies):
        lines.append(
            f"{counted(len(copies), 'other gateway')} sent it at the same time, and reached "
            f"{counted(int(copies['receptions'].sum()), 'device')}. Such copies do not disturb each other, "
            "and a device follows the strongest."
        )
    return lines


def why_not_listening(frame: "pd.Series[Any]", packets: pd.DataFrame) -> list[str]:
    """Say what the trace shows of a device that was not listening for a ping, a beacon or a fragment."""
    own = packets[(packets["device"] == frame["device"]) & (packets["direction"] == "up")]
    ends_ns = own.loc[own["start_ns"] < frame["end_ns"], "end_ns"]
    if (ends_ns > frame["start_ns"]).any():
        return [f"{frame['device']} was sending an uplink then."]
    reasons = {
        "ping": "has left class B, is busy with an uplink's receive windows, or has a clock that has drifted too far",
        "beacon": "is off, is busy with an uplink's receive windows, or has a clock that has drifted too far",
        "fragment": "is off, is busy with an uplink's receive windows, or in class B has lost the beacon's time",
    }
    lines = [f"A device misses a {frame['kind']} if it {reasons[frame['kind']]}."]
    if len(ends_ns):
        since = duration((frame["start_ns"] - ends_ns.max()) / 1e9)
        lines.append(f"The last uplink of {frame['device']} ended {since} before it.")
    return lines


def broadcasts_in_the_way(frame: "pd.Series[Any]", downlinks: pd.DataFrame) -> list[str]:
    """Name the beacons and fragments among the downlinks that kept a gateway from an uplink."""
    names = [name_of(one) for _, one in downlinks.iterrows() if is_broadcast(one)]
    return [f"{frame['access_point']} was sending {' and '.join(names)}."] if names else []


def unseen_interference(frame: "pd.Series[Any]", others: pd.DataFrame, trace_end_ns: int) -> list[str]:
    """Say how much of a frame's interference came from frames without a row. `others` are those that overlapped it."""
    if has_no_listener(frame) or not frame["snr_db"] - frame["sinr_db"] >= 0.05:
        return []
    source = "other networks, whose frames have no rows"
    if frame["end_ns"] > trace_end_ns - _LONGEST_FRAME_NS:
        source = "other networks, or from frames still on the air when the trace ended. Neither have rows"
    if others.empty:
        return [f"What lowered its SINR came from {source}."]
    # A row gives the power at its own receiver, so only uplinks to this gateway can be added up.
    alike = (others["direction"] == "up") & (others["access_point"] == frame["access_point"])
    if frame["direction"] == "down" or not alike.all():
        return ["The SINR also counts any frames of other networks, which have no rows."]
    total_mw = 10 ** (frame["rx_power_dbm"] / 10) * (
        10 ** (-frame["sinr_db"] / 10) - 10 ** (-frame["snr_db"] / 10)
    )
    listed_mj = (10 ** (others["rx_power_dbm"] / 10) * others["overlap_s"]).sum()
    share = 1 - listed_mj / (total_mw * (frame["end_ns"] - frame["start_ns"]) / 1e9)
    return (
        [f"{percent(share)} of the interference came from {source}."] if share >= _LEAST_UNSEEN_SHARE else []
    )
