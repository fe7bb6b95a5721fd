"""What was found in a current trace as text, for the terminal and the figure alike."""

import collections
from collections.abc import Mapping
from typing import Any

from netsim.plots.text.wording import Headline, TextTable, counted, duration, si

Fields = Mapping[str, Any]

ROLES = {
    "before_send": "work before",
    "transmit": "transmit",
    "transmit_and_work": "transmit and work",
    "wait": "wait",
    "rx1": "RX1",
    "rx2": "RX2",
    "after_send": "work after",
    "load": "load",
    "unknown": "unknown",
}
_KINDS = {"message": "message", "load": "load burst", "other": "other event"}


def headlines(summary: Fields) -> list[Headline]:
    """Return the key figures of a trace."""
    kinds = collections.Counter(event["kind"] for event in summary["events"])
    listed = ", ".join(counted(kinds[kind], noun) for kind, noun in _KINDS.items() if kinds[kind])
    lines = [
        Headline("Charge", _charge(summary["charge_c"]), f"a mean of {si(summary['mean_a'], 'A')}"),
        Headline("Peak", si(summary["peak_a"], "A"), "the highest sample"),
        Headline(
            "Sleep", si(summary["sleep_a"], "A"), f"or {summary['sleep_a'] * 24e3 * 365.25:,.1f} mAh a year"
        ),
        Headline("Events", f"{len(summary['events']):,}", listed or "the current never leaves its floor"),
    ]
    if message := summary["message"]:
        detail = f"on top of sleep, and {_charge(message['table_c'])} by the table"
        lines.append(Headline("A message", _charge(message["measured_c"]), detail))
    return lines


def _charge(charge_c: float) -> str:
    return f"{charge_c * 1e3:.2f} mC" if 1e-3 <= charge_c < 0.1 else si(charge_c, "C")


def showcase(summary: Fields, most: int) -> list[Fields]:
    """Return a few events that differ: the largest of each kind, frame and use, with those in the table first."""
    sorts: dict[object, Fields] = {}
    for event in sorted(summary["events"], key=lambda event: (not event["in_table"], -event["charge_c"])):
        sfs = [frame["spreading_factor"] for frame in event["frames"][:1]]
        sorts.setdefault((event["kind"], event["in_table"], *sfs), event)
    # One of each kind comes before a second of any.
    firsts = {event["kind"]: event for event in reversed(sorts.values())}
    return sorted(sorts.values(), key=lambda event: firsts[event["kind"]] is not event)[:most]


def event_title(event: Fields) -> str:
    """Return a line that says what an event is, when it began, and its charge and peak."""
    title = f"{_KINDS[event['kind']].capitalize()} at {event['start_s']:.3f} s"
    facts = [_charge(event["charge_c"]), f"peak {si(event['peak_a'], 'A')}", _frame(event), _use(event)]
    return f"{title}: {', '.join(filter(None, facts))}"


def _frame(event: Fields) -> str:
    if not event["frames"]:
        return ""
    frame = event["frames"][0]
    sizes = " to ".join(map(str, dict.fromkeys(frame["payload_bytes"])))
    return f"fits SF{frame['spreading_factor']} with {sizes} B"


def _use(event: Fields) -> str:
    return ", ".join(["cut off"] * event["cut"] + ["left out"] * (not event["in_table"]))


def event_table(summary: Fields, most: int) -> TextTable | None:
    """Return the largest events that are no loads, in the order of time, or None unless there are several."""
    events = [event for event in summary["events"] if event["kind"] != "load"]
    shown = sorted(sorted(events, key=lambda one: -one["charge_c"])[:most], key=lambda one: one["start_s"])
    rows = [
        [
            ", ".join(filter(None, (_KINDS[one["kind"]], _frame(one), _use(one)))),
            f"{one['start_s']:.3f} s",
            duration(one["duration_s"]),
            _charge(one["charge_c"]),
            si(one["peak_a"], "A"),
        ]
        for one in shown
    ]
    title = "Events" if len(shown) == len(events) else f"The {most} largest events; summary.json has all"
    return (
        TextTable(title, "", ["Event", "Start", "Length", "Charge", "Peak"], rows) if len(rows) > 1 else None
    )


def step_table(event: Fields) -> TextTable:
    """Return the steps of an event."""
    rows = [
        [ROLES[one["role"]], duration(one["duration_s"]), si(one["current_a"], "A"), _charge(one["charge_c"])]
        for one in event["steps"]
    ]
    return TextTable(event_title(event), "", ["Step", "Length", "Current", "Charge"], rows)


def by_spreading_factor(summary: Fields) -> TextTable | None:
    """Return the charge of a message at each spreading factor by the table, or None if no frame is known."""
    message = summary["message"]
    if not (message and message["table_by_sf_c"]):
        return None
    charges_c = message["table_by_sf_c"]
    title = f"A message of {message['payload_bytes']} B by the table"
    return TextTable(title, "", list(charges_c), [[si(one, "C") for one in charges_c.values()]], 0)
