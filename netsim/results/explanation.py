"""Why one frame of a trace met its fate, worked out from the stored tables alone."""

import html
import numbers
from typing import Any

import pandas as pd

from netsim.plots.text import lora_frames, wording
from netsim.plots.traces.overlaps import Overlaps, like_uplinks
from netsim.scenarios.errors import InputError

_MOST_LISTED = 10
_SHOWN = (
    *("direction", "kind", "device", "access_point", "frequency_hz", "channel", "spreading_factor", "layer"),
    *("rx_power_dbm", "tx_power_dbm", "overlap_s", "outcome"),
)
_REPLICA = (
    "The row is one replica of a data frame. Its SINR is its own, but its outcome is that of the data frame, "
    "which is received if any replica is decoded."
)


class Explanation(str):
    """The text that explains a frame. `cause` is its outcome, and `overlapping` the rows of the frames it met.

    Those have the column `overlap_s` as well.
    """

    cause: str
    overlapping: pd.DataFrame

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


def explain(
    packets: pd.DataFrame, messages: pd.DataFrame | None, downlinks: pd.DataFrame | None, row: Any
) -> Explanation:
    """Explain a row of `packets`. The tables of messages, where there are any, say what became of its message."""
    place = _place(packets, row)
    frame = packets.iloc[place]
    others = _overlapping(packets, place)
    lines = [
        _headline(frame),
        *_signal(frame),
        *_circumstances(frame, others, packets),
        *_fate(frame, [messages, downlinks]),
        *_listing(frame, others),
        *_unlisted(frame, others, packets),
    ]
    explanation = Explanation("\n".join(lines))
    explanation.cause, explanation.overlapping = frame["outcome"], others
    return explanation


def _place(packets: pd.DataFrame, row: Any) -> int:
    """The position in the trace of a row that is given as a label, a Series, a named tuple or a table of one row."""
    label = row
    if isinstance(row, pd.DataFrame):
        if len(row) != 1:
            raise InputError(f"explain: it takes one frame, not {len(row):,}. Pick one, as with .iloc[0].")
        row = row.iloc[0]
    if isinstance(row, pd.Series) or hasattr(row, "_asdict"):
        fields = row.to_dict() if isinstance(row, pd.Series) else row._asdict()
        # By its contents, since a filtered table may have been numbered anew.
        known = [
            name
            for name in ("start_ns", "end_ns", "device", "direction", "kind", "channel")
            if name in packets
        ]
        if all(name in fields for name in known):
            same = pd.concat([packets[name] == fields[name] for name in known], axis=1).all(axis=1)
            if same.any():
                return int(same.to_numpy().argmax())
    elif isinstance(label, numbers.Integral) and not isinstance(label, bool) and label in packets.index:
        return int(packets.index.get_indexer(pd.Index([label]))[0])
    remedy = f"Give one of its {len(packets):,} rows, such as packets.iloc[0], or that row's label."
    raise InputError(
        f"explain: {str(label).partition(chr(10))[0]:.60} is no row of this result's packets. {remedy}"
    )


def _overlapping(packets: pd.DataFrame, place: int) -> pd.DataFrame:
    """The frames that were on the air with one, and that shared its spectrum or kept its receiver from it."""
    frame = packets.iloc[place]
    at_once = (packets["start_ns"] < frame["end_ns"]) & (packets["end_ns"] > frame["start_ns"])
    at_once.iloc[place] = True
    nearby = packets[at_once]
    places, overlap_s = Overlaps(nearby).of(int(at_once.iloc[:place].sum()))
    return pd.DataFrame(nearby.iloc[places].assign(overlap_s=overlap_s))


def _headline(frame: "pd.Series[Any]") -> str:
    ends = [frame["device"], frame["access_point"]][:: 1 if frame["direction"] == "up" else -1]
    length_ms = (frame["end_ns"] - frame["start_ns"]) / 1e6
    name, broadcast = lora_frames.name_of(frame).capitalize(), lora_frames.is_broadcast(frame)
    # In a multi-access network, a device and its receiver have one id.
    receiver = "its receiver" if ends[0] == ends[1] else ends[1]
    route = f"from {ends[0]}" + f" to {receiver}" * (not broadcast)
    what = f"{name} {route} at {frame['start_ns'] / 1e9:.3f} s, {length_ms:,.1f} ms long,"
    if frame["outcome"] == "received":
        by = f" by {wording.counted(frame['receptions'], 'device')}" if broadcast else ""
        return f"{what} was received{by}."
    if frame["outcome"] == "not_listening" and lora_frames.has_no_listener(frame):
        return f"{what} had no listener, which counts as not_listening."
    return f"{what} was lost as {frame['outcome']}.\n{wording.explain(frame['outcome'])}"


def _signal(frame: "pd.Series[Any]") -> list[str]:
    if lora_frames.has_no_listener(frame):
        frame = frame.drop(["rx_power_dbm", "snr_db", "sinr_db"])
    figures = [
        text.format(frame[name])
        for name, text in {
            "spreading_factor": "SF{}",
            "tx_power_dbm": "sent at {:.1f} dBm",
            "rx_power_dbm": "arriving at {:.1f} dBm",
            "snr_db": "SNR {:.1f} dB",
            "sinr_db": "SINR {:.1f} dB",
            "rate_bps": "{:,.0f} bit/s",
        }.items()
        if name in frame
    ]
    lines = [f"Signal: {', '.join(figures)}."]
    by_medium = frame["outcome"] not in ("received", "device_dead", "device_left")
    if frame.get("kind") == "own" and by_medium:
        nearest = frame["access_point" if frame["direction"] == "up" else "device"]
        lines.append(f"No node decoded it. {nearest} is where it came nearest to that.")
    elif "receptions" in frame and frame["direction"] == "up" and by_medium:
        lines.append(f"No gateway decoded it. {frame['access_point']} is where it was strongest.")
    return lines


def _circumstances(frame: "pd.Series[Any]", others: pd.DataFrame, packets: pd.DataFrame) -> list[str]:
    """What replicas, class B and firmware updates had to do with a frame's fate."""
    if "replica" in frame:
        return [_REPLICA]
    if frame["outcome"] == "gateway_sending":
        return lora_frames.broadcasts_in_the_way(frame, others)
    broadcast = lora_frames.is_broadcast(frame)
    lines = lora_frames.listeners(frame, packets) if broadcast else []
    awaited = frame.get("kind") == "ping" or (broadcast and not lora_frames.has_no_listener(frame))
    if awaited and frame["outcome"] == "not_listening":
        lines += lora_frames.why_not_listening(frame, packets)
    return lines


def _fate(frame: "pd.Series[Any]", tables: list[pd.DataFrame | None]) -> list[str]:
    for messages in tables:
        if messages is not None and len(found := messages[messages["message"] == frame["message"]]):
            outcome, attempts = found["outcome"].iloc[0], found["attempts"].iloc[0]
            fate = {"delivered": "was delivered", "pending": "is still pending"}.get(
                outcome, f"was dropped as {outcome}"
            )
            which = _which_message(frame, found["payload_bytes"].iloc[0])
            return [f"{which}, {frame['message']}, {fate} after {wording.counted(attempts, 'attempt')}."]
    return []


def _which_message(frame: "pd.Series[Any]", message_bytes: int) -> str:
    """How to call the one message that the trace names, since a frame may carry several."""
    if frame.get("kind") == "own" and frame["payload_bytes"] > message_bytes:
        return "It carried several messages. The first"
    # A scheduled frame takes as much of the queue as fits, and the trace does not say how much that was.
    return "Its oldest message" if "layer" in frame else "Its message"


def _listing(frame: "pd.Series[Any]", others: pd.DataFrame) -> list[str]:
    if others.empty:
        return ["No other frame in the trace overlapped it."]
    shown = [name for name in _SHOWN if name in others]
    listed = others.sort_values("overlap_s", ascending=False, kind="stable")[shown].head(_MOST_LISTED)
    more = f", the {_MOST_LISTED} longest overlaps first" * (len(others) > _MOST_LISTED)
    lines = [
        f"{wording.counted(len(others), 'frame')} overlapped it{more}:",
        listed.to_string(float_format="{:.4g}".format),
    ]
    end = "access_point" if like_uplinks(frame.to_frame().T).item() else "device"
    if "rx_power_dbm" in others and (others[end] != frame[end]).any():
        lines.append(f"A frame's power is that at its own {end}, and differs at any other.")
    return lines


def _unlisted(frame: "pd.Series[Any]", others: pd.DataFrame, packets: pd.DataFrame) -> list[str]:
    """What else a frame met, which has no row in the trace."""
    # For the other causes, the frames that are listed are not those that interfered.
    weighed = frame["outcome"] in ("received", "interference")
    is_lorawan = "sinr_db" in frame and "spreading_factor" in frame and frame["kind"] != "own"
    if (
        weighed
        and is_lorawan
        and (lines := lora_frames.unseen_interference(frame, others, packets["end_ns"].max()))
    ):
        return lines
    if others.empty and frame["outcome"] == "interference":
        return ["What drowned it was still on the air when the trace ended, or has no row in it."]
    return []
