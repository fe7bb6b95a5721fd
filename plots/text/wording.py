"""Numbers, names and a run's headline figures as text, for the report and the terminal alike."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

if TYPE_CHECKING:
    import pandas as pd

NO_VALUE = "\N{EN DASH}"
YEAR_S = 365.25 * 86400
_TIME_UNITS = (("years", YEAR_S), ("d", 86400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0), ("ms", 1e-3))
_PREFIXES = (("G", 1e9), ("M", 1e6), ("k", 1e3), ("", 1.0), ("m", 1e-3), ("µ", 1e-6), ("n", 1e-9))
MEANINGS = {
    "too_weak": "The signal was too weak for its data rate, even without interference.",
    "interference": "Other frames on the air at the same time drowned it.",
    "no_demodulator": "All of the gateway's demodulators were busy with other frames.",
    "gateway_sending": "The gateway was transmitting, and cannot listen while it does.",
    "not_listening": "The device's receiver was not listening for it.",
    "queue_full": "Messages came faster than they could be sent, and the queue had no room.",
    "device_dead": "The device went off first: its battery ran out, or it was failed.",
    "cancellation_failed": "The device could not decode, and so not remove, a signal laid over its own.",
    "device_left": "The device left the network first.",
    "buffer_full": "It reached an aggregator whose buffer had no room for it.",
    "aggregator_down": "The aggregator that held it failed.",
    "receiver_down": "The node that should have received it was out of service.",
    "sender_down": "The node that should have sent it was out of service, or failed while sending.",
    "access_failed": "Random access ran out of attempts, no grant or page came in time, or a protocol never sent it.",
    "not_forwarded": "Another device decoded it, and passed it no further.",
    "erased": "The signal was strong enough, but the gateway lost it, as the measured link's erasure_rate has it.",
    "block_error": "The block could not be decoded. A message is dropped when its retransmissions run out.",
    "too_large": "The payload does not fit a frame at the data rate in use.",
    "channel_busy": "The gateway listened before it talked, found the channel busy, and did not send.",
}

LARGE_BACKLOG = 0.01
"""The share of pending messages above which the delivery ratio alone would mislead."""

_FEW_WAITING = 0.01

RECORDED = "recorded_"
"""What stands before the name of a user's own metric in a column."""
MOST_RECORDED = 12
"""How many of those are shown unasked. The tables hold them all."""

Amount = TypeVar("Amount", int, float)


class Headline(NamedTuple):
    """One key figure of a result: what it is, its value, and a phrase that qualifies it."""

    label: str
    value: str
    detail: str


class TextTable(NamedTuple):
    """A titled table whose cells are already text. Only a report shows its caption."""

    title: str
    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """How many columns, from the left, hold words. The rest hold numbers."""


def time_unit(span_s: float) -> tuple[str, float]:
    """Return the name and the seconds of the largest unit of time of which the span holds at least two."""
    return next((unit for unit in _TIME_UNITS if span_s >= 2 * unit[1]), _TIME_UNITS[-1])


def duration(span_s: float) -> str:
    """Write a span of time in a fitting unit, such as "1.81 s" or "36 h"."""
    # "1.81 s" reads better than "1,810 ms", which also claims a fourth digit.
    name, size_s = ("s", 1.0) if span_s == 0 or 1 <= span_s < 2 else time_unit(span_s)
    return f"{three_digits(span_s / size_s)} {name}"


def three_digits(value: float) -> str:
    """Write a number to three significant digits or, from 100 up, as a whole number."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def si_prefix(value: float) -> tuple[str, float]:
    """Return the SI prefix that suits a value, from nano to giga, and its size."""
    return next((one for one in _PREFIXES if abs(value) >= one[1]), ("", 1.0))


def si(value: float, unit: str) -> str:
    """Write a value with a prefixed unit, such as "12.5 mJ"."""
    prefix, size = si_prefix(value)
    return f"{three_digits(value / size)} {prefix}{unit}"


def percent(share: float | None) -> str:
    """Write a share as a percentage, which is never rounded to 100% or 0% unless it is exactly that."""
    if share is None:
        return "n/a"
    if 0.9995 <= share < 1 or 0 < share < 0.0005:
        return ">99.9%" if share > 0.5 else "<0.1%"
    return f"{share:.1%}"


def small_percent(share: float) -> str:
    """Write a share as a percentage that keeps three digits well below 0.1%."""
    return f"{100 * share:.3g}%" if 1e-6 <= share < 0.1 else percent(share)


def share_or_dash(share: float | None) -> str:
    """Write a share as a percentage, or a dash if there is none."""
    return NO_VALUE if share is None or math.isnan(share) else percent(share)


def words(name: str) -> str:
    """Write a field's name with blanks for its underscores."""
    return name.replace("_", " ")


def counted(count: int, noun: str) -> str:
    """Write a count with its noun in the singular or the plural, such as "1,200 devices"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def explain(cause: str) -> str:
    """Return a cause of loss in plain words, or nothing for one that is not known here."""
    return MEANINGS.get(cause, "")


def ranked(amounts: Mapping[str, Amount]) -> dict[str, Amount]:
    """Return named amounts with the largest first, and without the zeros."""
    return {name: amounts[name] for name in sorted(amounts, key=lambda name: -amounts[name]) if amounts[name]}


def joules_spent(means_j: Mapping[str, float]) -> dict[str, float]:
    """Return a lifetime study's joules by use, the largest first, without what remains or is only rounding."""
    least_j = 1e-9 * sum(means_j.values())
    return ranked({use: j for use, j in means_j.items() if use != "remaining" and j > least_j})


def _causes(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {words(cause)}" for cause, count in ranked(counts).items())


def _throughput_headlines(summary: Mapping[str, Any]) -> list[Headline]:
    simulated, planned = summary["simulated_throughput_bps_hz"], summary["planned_throughput_bps_hz"]
    detail = "of one device, summed over a frame's slots"
    if planned is not None:
        detail += f"; {three_digits(planned)} planned"
    return [
        Headline("Throughput", f"{three_digits(simulated)} bit/s/Hz", detail),
        Headline("Lowest rate", si(summary["mean_lowest_rate_bps"], "bit/s"), "of any device at full power"),
    ]


def pending_share(flow: Mapping[Any, Any]) -> float:
    """Return the share of one direction's messages that still wait at the end.

    The one message that a saturated device always has waiting is not counted.
    """
    waiting = max(flow["pending"] - flow.get("saturated", 0), 0)
    # After a warm-up, more may be pending than were generated since.
    return float(waiting / max(flow["generated"], waiting)) if waiting else 0.0


def mostly_empty(summary: Mapping[str, Any]) -> bool:
    """Return whether so few of a slotted run's frames had data that means over frames say nothing of its service."""
    return bool(summary.get("mean_waiting") is not None and summary["mean_waiting"] < _FEW_WAITING)


def _delivered(label: str, flow: Mapping[str, Any]) -> Headline:
    """Return the headline of one direction's delivery ratio, with all that the ratio leaves out."""
    detail = f"{flow['delivered']:,} of {counted(flow['generated'] - flow['pending'], 'message')}"
    if flow["pending"]:
        detail += f"; {flow['pending']:,} more pending"
    if pending_share(flow) > LARGE_BACKLOG:
        detail += f", which is {percent(pending_share(flow))} of all"
    if flow.get("worst_device_share") is not None:
        detail += f"; worst device {percent(flow['worst_device_share'])}"
    return Headline(label, percent(flow["delivery_ratio"]), detail)


def _dropped(label: str, flow: Mapping[str, Any]) -> list[Headline]:
    count = sum(flow["dropped"].values())
    return [Headline(label, f"{count:,}", f"as {_causes(flow['dropped'])}")] if count else []


def _downlinks(summary: Mapping[str, Any]) -> list[Headline]:
    lines, flow = [], summary.get("downlink_messages")
    if flow and flow["generated"]:
        lines += [_delivered("Downlinks delivered", flow), *_dropped("Downlinks dropped", flow)]
    if summary.get("downlink_transmissions") or summary.get("downlink_unsent"):
        detail = (
            f"{summary['downlink_received']:,} received; {summary['downlink_unsent']:,} found no free gateway"
        )
        lines.append(Headline("Downlink frames", f"{summary['downlink_transmissions']:,} sent", detail))
    return lines


def _age_and_fairness(summary: Mapping[str, Any]) -> list[Headline]:
    lines = []
    if summary.get("age_mean_s") is not None:
        detail = "of the newest message delivered"
        if summary.get("age_peak_s") is not None:
            detail += f"; at most {duration(summary['age_peak_s'])}"
        lines.append(Headline("Age", f"{duration(summary['age_mean_s'])} mean", detail))
    if summary.get("fairness") is not None:
        # Rounded down, so that only equal shares read as 1.
        index = math.floor(round(1000 * summary["fairness"], 6)) / 1000
        detail = "Jain's index of the devices' shares delivered"
        if summary.get("saturated"):
            # One that is never served makes no message. And their headline of delivery names no worst device.
            detail += f", without any that never sent; worst device {percent(summary['worst_device_share'])}"
        lines.append(Headline("Fairness", f"{index:.3f}", detail))
    return lines


def _access_point_batteries(access_points: "pd.DataFrame") -> list[Headline]:
    # Only slotted networks have the column, and not in results of the first release.
    if "capacity_j" not in access_points or (rows := access_points.dropna(subset="capacity_j")).empty:
        return []
    left = percent((rows["remaining_j"] / rows["capacity_j"]).min())
    lines = [Headline("Access point batteries", f"{left} left", f"in the emptiest of {len(rows):,}")]
    if went_off := int(rows["first_outage_s"].count()):
        outages, empty = counted(int(rows["outages"].sum()), "outage"), rows["died_at_s"].count()
        detail = (
            f"the first after {duration(rows['first_outage_s'].min())}; {outages}; {empty:,} empty at the end"
        )
        lines.append(Headline("Access point outages", f"{went_off:,} of {len(rows):,} went off", detail))
    return lines


def _recorded(means: Mapping[str, float | None]) -> list[Headline]:
    lines = [
        Headline(name, NO_VALUE if mean is None else three_digits(mean), "the mean of what was recorded")
        for name, mean in list(means.items())[:MOST_RECORDED]
    ]
    if len(means) > MOST_RECORDED:
        lines.append(Headline("Recorded", f"{len(means) - MOST_RECORDED:,} more", "in summary.json"))
    return lines


def headlines(summary: Mapping[str, Any], access_points: "pd.DataFrame | None" = None) -> list[Headline]:
    """Return the few figures that sum up a run, chosen by the fields that its summary has."""
    lines = [_delivered("Delivered", summary)]
    if summary.get("saturated"):
        # A queue that is refilled on demand drops nothing, so its ratio would always flatter.
        payload = f"{si(summary['delivered_bytes'], 'B')} of payload"
        lines = [Headline("Delivered", counted(summary["delivered"], "message"), payload)]
    if summary.get("mean_served") is not None and not mostly_empty(summary):
        waiting = f"of {three_digits(summary['mean_waiting'])} devices with data"
        if summary.get("mean_served_bound") is not None:
            waiting += f"; at most {three_digits(summary['mean_served_bound'])} could be"
        radiated = f"for {si(summary['mean_power_w'], 'W')} radiated"
        lines[:0] = [
            Headline("Served", f"{three_digits(summary['mean_served'])} a frame", waiting),
            Headline("Total rate", si(summary["mean_sum_rate_bps"], "bit/s"), radiated),
        ]
    if summary.get("simulated_throughput_bps_hz") is not None:
        lines[:0] = _throughput_headlines(summary)
    if summary.get("infeasible_frames"):
        frames = f"{summary['infeasible_frames']:,} of {counted(summary['frames'], 'frame')}"
        lines.append(Headline("Infeasible", frames, "counted in the means with what was sent instead"))
    lines += _dropped("Dropped", summary)
    lost = sum(summary["lost"].values())
    lines.append(Headline("Frames", f"{summary['transmissions']:,} sent", f"{lost:,} lost"))
    if summary.get("accesses"):
        first = percent(summary["first_attempt_successes"] / summary["accesses"])
        detail = f"of {summary['accesses']:,}; {summary['access_failures']:,} failed"
        lines.append(Headline("Access", f"{first} at once", detail))
    if summary.get("latency_p50_s") is not None:
        median, tail = duration(summary["latency_p50_s"]), duration(summary["latency_p95_s"])
        lines.append(Headline("Latency", f"{median} median", f"95% within {tail}"))
    lines += [*_age_and_fairness(summary), *_downlinks(summary)]
    each_j = summary["energy_j"] / summary["devices"]
    lines.append(Headline("Energy", f"{si(each_j, 'J')} a device", f"{si(summary['energy_j'], 'J')} in all"))
    if summary["deaths"]:
        first = f"the first after {duration(summary['first_death_s'])}"
        lines.append(
            Headline("Batteries", f"{summary['deaths']:,} of {summary['devices']:,} gave out", first)
        )
    if failed := summary.get("failed_devices", 0):
        lines.append(
            Headline("Failed", f"{failed:,} of {summary['devices']:,}", "are out of service at the end")
        )
    if (restarts := summary.get("outages", 0) - summary["deaths"] - failed) > 0:
        uptime = f"devices were on for {percent(summary['uptime'])} of the time"
        lines.append(Headline("Outages", f"{restarts:,} ended in a restart", uptime))
    batteries = [] if access_points is None else _access_point_batteries(access_points)
    return [*lines, *batteries, *_recorded(summary.get("recorded", {}))]
