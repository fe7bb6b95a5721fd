"""Numbers and names as people read them, for the report and the terminal alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

_TIME_UNITS = (("years", 365.25 * 86400), ("d", 86400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0), ("ms", 1e-3))
_PREFIXES = (("G", 1e9), ("M", 1e6), ("k", 1e3), ("", 1.0), ("m", 1e-3), ("µ", 1e-6), ("n", 1e-9))


class Headline(NamedTuple):
    label: str
    value: str
    detail: str


def time_unit(span_s: float) -> tuple[str, float]:
    """The largest unit of which the span holds at least two, and its seconds."""
    return next((unit for unit in _TIME_UNITS if span_s >= 2 * unit[1]), _TIME_UNITS[-1])


def duration(span_s: float) -> str:
    name, size_s = time_unit(span_s)
    return f"{three_digits(span_s / size_s)} {name}"


def three_digits(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def si(value: float, unit: str) -> str:
    prefix, size = next((one for one in _PREFIXES if abs(value) >= one[1]), ("", 1.0))
    return f"{three_digits(value / size)} {prefix}{unit}"


def percent(share: float | None) -> str:
    """Never rounded to 100% or 0% unless it is."""
    if share is None:
        return "n/a"
    if 0.9995 <= share < 1 or 0 < share < 0.0005:
        return ">99.9%" if share > 0.5 else "<0.1%"
    return f"{share:.1%}"


def words(name: str) -> str:
    return name.replace("_", " ")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _causes(counts: Mapping[str, int]) -> str:
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    return ", ".join(f"{count:,} {words(cause)}" for cause, count in ranked if count)


def headlines(summary: Mapping[str, Any]) -> list[Headline]:
    """The few figures that sum up a run."""
    settled = summary["generated"] - summary["pending"]
    detail = f"{summary['delivered']:,} of {counted(settled, 'message')}"
    if summary["pending"]:
        detail += f"; {summary['pending']:,} more pending"
    lines = [Headline("Delivered", percent(summary["delivery_ratio"]), detail)]
    if any(summary["dropped"].values()):
        lines.append(Headline("Dropped", f"{sum(summary['dropped'].values()):,}", f"as {_causes(summary['dropped'])}"))
    lost = sum(summary["lost"].values())
    lines.append(Headline("Frames", f"{summary['transmissions']:,} sent", f"{lost:,} lost"))
    if summary["latency_p50_s"] is not None:
        median, tail = duration(summary["latency_p50_s"]), duration(summary["latency_p95_s"])
        lines.append(Headline("Latency", f"{median} median", f"95% within {tail}"))
    if summary.get("downlink_transmissions") or summary.get("downlink_unsent"):
        detail = f"{summary['downlink_received']:,} received; {summary['downlink_unsent']:,} found no free gateway"
        lines.append(Headline("Downlinks", f"{summary['downlink_transmissions']:,} sent", detail))
    each_j = summary["energy_j"] / summary["devices"]
    lines.append(Headline("Energy", f"{si(each_j, 'J')} a device", f"{si(summary['energy_j'], 'J')} in all"))
    if summary["deaths"]:
        first = f"the first after {duration(summary['first_death_s'])}"
        lines.append(Headline("Batteries", f"{summary['deaths']:,} of {summary['devices']:,} empty", first))
    return lines
