"""A risk study as text, for the report and the terminal alike."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.plots.text.wording import (
    Headline,
    TextTable,
    counted,
    duration,
    explain,
    percent,
    ranked,
    share_or_dash,
    three_digits,
    words,
)

Summary = Mapping[str, Any]

_PENDING = "It was still waiting behind another message when the run ended, or its device was never served."
_MOST_GROUPS = 40


def target(summary: Summary) -> str:
    """Write the delivery target, with all its digits."""
    return f"{100 * summary['target']:g}%"


def facts(summary: Summary) -> list[str]:
    """Return what was run."""
    return [
        f"a target of {target(summary)}",
        counted(summary["devices"], "device"),
        f"{duration(summary['simulated_s'])} on {counted(len(summary['seeds']), 'seed')}",
    ]


def headlines(summary: Summary) -> list[Headline]:
    """Return how many devices miss the target, and how often."""
    if not summary["seeds"]:
        return []

    def devices(label: str, field: str, detail: str) -> Headline:
        share = percent(summary[field] / summary["devices"])
        return Headline(label, counted(summary[field], "device"), f"{share} of all{detail}")

    spread = f"on average; from {summary['missing_least']:,} to {summary['missing_most']:,} by seed"
    if summary["missing_least"] == summary["missing_most"]:
        spread = "in each run"
    lines = [
        Headline(
            f"Below {target(summary)}",
            f"{three_digits(summary['missing_mean'])} of {summary['devices']:,}",
            spread,
        ),
        devices("Below on every seed", "always_missed", ""),
        devices("Below on some", "sometimes_missed", ""),
        devices("Never below", "never_missed", ""),
        *[devices("Unknown", "without_messages", ", without a message")] * bool(summary["without_messages"]),
    ]
    if summary["delivery_mean"] is not None:
        cause = next((f"; main loss: {words(one)}" for one in ranked(summary["lost"])), "")
        lines.append(Headline("Delivery", percent(summary["delivery_mean"]), f"for the mean device{cause}"))
    return lines


def notes(summary: Summary) -> list[str]:
    """Return what the seeds vary, and what so many of them can tell."""
    seeds = len(summary["seeds"])
    found = [
        "Positions are the same on every seed. All else that is random, such as shadowing, is drawn afresh.",
        # The upper end of Wilson's 95% interval for no miss.
        f"After {counted(seeds, 'seed')}, a device that never missed may still have a risk of up to "
        f"{percent(3.8415 / (seeds + 3.8415))}. More --seeds narrow that.",
    ]
    return found + [f"A warm-up of {duration(summary['warm_up_s'])} is left out."] * bool(
        summary["warm_up_s"]
    )


def riskiest(devices: pd.DataFrame, most: int, brief: bool = False) -> TextTable | None:
    """Tabulate the devices that miss the target most often. A `brief` table fits a terminal."""
    at_risk = devices[devices["risk"] > 0].sort_values(["risk", "delivery_mean"], ascending=[False, True])
    if at_risk.empty:
        return None
    place = {"latitude": "Latitude", "longitude": "Longitude"} if "latitude" in devices else {}
    form, place = ("{:.5f}", place) if place else ("{:,.0f}", {"x_m": "x (m)", "y_m": "y (m)"})
    place = {} if brief else place
    rows = [
        [
            str(one["id"]),
            words(one["main_cause"]),
            f"{one['risk']:.0%}" if 0.01 <= one["risk"] <= 0.99 or one["risk"] == 1 else percent(one["risk"]),
            f"{100 * one['risk_low']:.0f} to {one['risk_high']:.0%}",
            percent(one["delivery_mean"]),
            percent(one["delivery_worst"]),
            *(form.format(one[name]) for name in place),
        ]
        for one in at_risk[:most].to_dict("records")
    ]
    headers = ["Device", "Main loss", "Risk", "95% interval", "Mean delivery", "Worst", *place.values()]
    caption = (
        f"{counted(len(at_risk), 'device')} missed the target on some seed. devices.csv lists every device."
    )
    return TextTable("Most at risk", caption, headers, rows, 2)


def groups(devices: pd.DataFrame) -> TextTable | None:
    """Tabulate the risk by group, if there are several."""
    rows = [
        [
            str(name),
            f"{len(own):,}",
            share_or_dash(own["risk"].mean()),
            f"{(own['risk'] > 0).sum():,}",
            share_or_dash(own["delivery_mean"].mean()),
        ]
        for name, own in devices.groupby("group", sort=False)
    ]
    caption = f"These are the first {_MOST_GROUPS} of {len(rows):,} groups." * (len(rows) > _MOST_GROUPS)
    headers = ["Group", "Devices", "Mean risk", "Ever missed", "Mean delivery"]
    return TextTable("By device group", caption, headers, rows[:_MOST_GROUPS]) if len(rows) > 1 else None


def causes(summary: Summary) -> TextTable | None:
    """Tabulate the lost messages of all seeds by cause."""
    lost = ranked(summary["lost"])
    rows = [
        [
            words(cause).capitalize(),
            explain(cause) or _PENDING,
            f"{count:,}",
            percent(count / sum(lost.values())),
        ]
        for cause, count in lost.items()
    ]
    headers = ["Cause", "Meaning", "Messages", "Of those lost"]
    return (
        TextTable("Why messages were lost", "Over all devices and seeds.", headers, rows, 2) if rows else None
    )
