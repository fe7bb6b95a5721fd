"""The tables of a run's report. Each is None if it has no rows, and omits columns that the results leave empty."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from netsim.plots.text.wording import (
    NO_VALUE,
    TextTable,
    counted,
    duration,
    explain,
    percent,
    ranked,
    si,
    small_percent,
    words,
)

ColumnFormat = tuple[str, str, Callable[[Any], str]]
"""A table's column: its name in the results, its header, and the function that writes a value."""

_TOP_ROWS, MOST_GROUPS = 10, 40


def count(value: float) -> str:
    """Write a whole number."""
    return f"{value:,.0f}"


def joules(value: float) -> str:
    """Write an energy."""
    return si(value, "J")


_NAMES: list[ColumnFormat] = [("id", "Device", str), ("group", "Group", str)]
_MESSAGES: list[ColumnFormat] = [
    ("delivery_ratio", "Delivery", percent),
    ("generated", "Generated", count),
    ("delivered", "Delivered", count),
    ("pending", "Pending", count),
]
_POSITION: list[ColumnFormat] = [("x_m", "x (m)", count), ("y_m", "y (m)", count)]
_LINK: list[ColumnFormat] = [
    ("spreading_factor", "Final SF", count),
    ("coverage_level", "Level", count),
    ("tx_power_dbm", "Final power", "{:.3g} dBm".format),
    ("link_loss_db", "Link loss", "{:.1f} dB".format),
]


def delivery_by_group(devices: pd.DataFrame) -> TextTable | None:
    """Tabulate delivery and latency by device group, pooled over messages as in the summary and not over devices."""
    counts = devices.filter(["generated", "delivered", "pending"]).assign(
        devices=1, unheard=(devices["generated"] > 0) & (devices["delivered"] == 0)
    )
    if "latency_mean_s" in devices:
        counts["latency_sum_s"] = devices["latency_mean_s"] * devices["delivered"]
    sums = counts.groupby(devices["group"], sort=False).sum()
    sums["delivery_ratio"] = sums["delivered"] / (sums["generated"] - sums.get("pending", 0))
    if "latency_sum_s" in sums:
        sums["latency_mean_s"] = sums["latency_sum_s"] / sums["delivered"]
    columns = [
        *_MESSAGES,
        ("latency_mean_s", "Mean latency", duration),
        ("unheard", "Devices with none delivered", count),
    ]
    return group_table("By device group", "Delivery leaves out pending messages.", sums, columns)


def energy_by_group(devices: pd.DataFrame) -> TextTable | None:
    """Tabulate the energy per device in each group: used by state, harvested and left, with any deaths."""
    if not devices["energy_j"].any():
        return None
    groups = devices.groupby("group", sort=False)
    states = [str(name) for name in devices.filter(regex=r"^energy_.+_j$") if devices[name].any()]
    rows = groups[["energy_j", *states]].mean().assign(devices=groups.size(), most_j=groups["energy_j"].max())
    if "harvested_j" in devices and devices["harvested_j"].any():
        rows["harvested_j"] = groups["harvested_j"].mean()
    if "remaining_j" in devices:
        rows["least_left_j"] = groups["remaining_j"].min()
    if devices["died_at_s"].notna().any():
        rows = rows.assign(deaths=groups["died_at_s"].count(), first_s=groups["died_at_s"].min())
    columns: list[ColumnFormat] = [
        ("energy_j", "Mean used", joules),
        *((name, words(name[len("energy_") : -len("_j")]).capitalize(), joules) for name in states),
        ("harvested_j", "Mean harvested", joules),
        ("most_j", "Most used", joules),
        ("least_left_j", "Least left", joules),
        ("deaths", "Empty", count),
        ("first_s", "First empty after", duration),
    ]
    caption = "Energy per device during the run. The states add up to the mean."
    if "deaths" in rows:
        caption += " A device uses nothing once its battery is empty, which lowers the mean."
    return group_table("Energy by device group", caption, rows, columns)


def worst_delivery(devices: pd.DataFrame) -> TextTable | None:
    """Tabulate the devices that delivered the lowest share of their messages.

    Pending messages count against a device here, so that one which never gets to send is not missed.
    """
    settled = devices["generated"] - devices.get("pending", 0)
    unheard = (devices["generated"] > 0) & (devices["delivered"] == 0)
    rows = devices.assign(share=devices["delivered"] / devices["generated"])
    # One pending message may simply be on its way.
    rows = rows[(devices["delivered"] < settled) | unheard | (devices.get("pending", 0) > 1)]
    rows = rows.sort_values(["share", "generated"], ascending=[True, False])
    caption = f"{counted(len(rows), 'device')} dropped a message, fell behind or delivered none."
    if len(rows) > _TOP_ROWS:
        caption += f" These are the worst {_TOP_ROWS}."
    if "link_loss_db" in rows:
        caption += " Link loss is to the best access point, with antennas and walls, before fading."
    columns = [*_NAMES, *_MESSAGES, *_LINK, *_POSITION]
    return text_table("Devices with the lowest delivery", caption, rows.head(_TOP_ROWS), columns, 2)


def worst_energy(devices: pd.DataFrame) -> TextTable | None:
    """Tabulate the first devices to die, then those that used most of their battery, then most energy."""
    rows = devices[devices["energy_j"] > 0]
    harvested_j = rows.get("harvested_j", 0 * rows["energy_j"])
    if "initial_j" in rows:
        rows = rows.assign(used=rows["energy_j"] / (rows["initial_j"] + harvested_j))
    order = [name for name in ("died_at_s", "used", "energy_j") if name in rows]
    rows = rows.sort_values(order, ascending=[name == "died_at_s" for name in order])
    columns = [
        *_NAMES,
        ("energy_j", "Used", joules),
        ("used", "Of charge and harvest" if harvested_j.any() else "Of initial charge", small_percent),
        ("died_at_s", "Empty after", duration),
        ("transmissions", "Frames sent", count),
        *_LINK,
    ]
    title, caption = "Devices that used the most energy", "Ranked by the energy used during the run."
    if "used" in rows and rows["used"].notna().any():
        title = "Devices hardest on their batteries"
        caption = "Any that emptied come first, then those that used the largest share of what they had."
    return text_table(title, caption, rows.head(_TOP_ROWS), columns, 2)


def busiest_access_points(access_points: pd.DataFrame, simulated_s: float) -> TextTable | None:
    """Tabulate the access points that received the most frames."""
    if simulated_s == 0:
        return None
    rows = access_points.sort_values("received", ascending=False, kind="stable")
    caption = "A frame counts at every access point that decodes it."
    if len(rows) > _TOP_ROWS:
        caption += f" These are {_TOP_ROWS} of {len(rows):,}."
    if idle := int((rows["received"] == 0).sum()):
        caption += f" {counted(idle, 'access point')} received nothing."
    if "airtime_s" in rows:
        rows = rows.assign(on_air=rows["airtime_s"] / simulated_s)
        caption += " Time sending is over all bands together."
    columns: list[ColumnFormat] = [
        ("id", "Access point", str),
        ("group", "Group", str),
        ("received", "Frames received", count),
        ("forwarded", "Messages forwarded", count),
        ("dropped", "Messages dropped", count),
        ("downlink_transmissions", "Downlinks sent", count),
        ("beacons_sent", "Beacons sent", count),
        ("fragments_sent", "Fragments sent", count),
        ("devices", "Devices", count),
        ("downlink_load", "Downlink booked", small_percent),
        ("uplink_load", "Uplink booked", small_percent),
        ("on_air", "Time sending", small_percent),
        *_POSITION,
    ]
    return text_table("The busiest access points", caption, rows.head(_TOP_ROWS), columns, 2)


def access_point_batteries(access_points: pd.DataFrame) -> TextTable | None:
    """Tabulate the access points that have a battery: the first to give out, then those whose charge fell lowest."""
    if "capacity_j" not in access_points:
        return None
    rows = access_points.dropna(subset="capacity_j")
    rows = rows.assign(**{name: rows[f"{name}_j"] / rows["capacity_j"] for name in ("lowest", "remaining")})
    rows = rows.sort_values(["first_outage_s", "lowest"], kind="stable")
    columns: list[ColumnFormat] = [
        ("id", "Access point", str),
        ("group", "Group", str),
        ("energy_j", "Used", joules),
        ("lowest", "Lowest charge", percent),
        ("remaining", "Charge left", percent),
        ("first_outage_s", "First off after", duration),
        ("outages", "Outages", count),
        ("uptime", "Uptime", percent),
    ]
    if rows["harvested_j"].any():
        columns.insert(3, ("harvested_j", "Harvested", joules))
    caption = (
        "Any that went off come first, then those whose charge fell lowest. Charge is a share of capacity."
    )
    if len(rows) > _TOP_ROWS:
        caption += f" These are {_TOP_ROWS} of {len(rows):,}."
    return text_table("Access points' batteries", caption, rows.head(_TOP_ROWS), columns, 2)


def hops(summary: Mapping[str, Any]) -> TextTable | None:
    """Tabulate frames, losses and latency by hop, if the summary has a second hop."""
    if "second_hop" not in summary or not summary["transmissions"]:
        return None
    names = {"first_hop": "Device to access point", "second_hop": "Aggregator to base station"}
    rows = pd.DataFrame(
        summary[key] | {"hop": name, "lost": sum(summary[key]["lost"].values())}
        for key, name in names.items()
    )
    columns: list[ColumnFormat] = [
        ("hop", "Hop", str),
        ("transmissions", "Frames sent", count),
        ("lost", "Frames lost", count),
        ("latency_mean_s", "Mean latency", duration),
    ]
    second = summary["second_hop"]
    caption = (
        "Latency is of delivered messages, and includes their wait before the hop. "
        f"{counted(second['delivered'], 'message')} took the second hop, in {counted(second['packets'], 'packet')}."
    )
    return text_table("By hop", caption, rows, columns, 1)


def causes(summary: Mapping[str, Any]) -> TextTable | None:
    """Tabulate the meaning of each cause for which the run lost a frame or dropped a message."""
    found = ranked(summary["lost"]) | ranked(summary["dropped"])
    rows = [[words(cause).capitalize(), explain(cause)] for cause in found]
    caption = "A lost frame takes its cause from the receiver where it was strongest."
    return TextTable("What the causes mean", caption, ["Cause", "Meaning"], rows, 2) if rows else None


def downlink_frames(summary: Mapping[str, Any]) -> TextTable | None:
    """Tabulate the downlink frames by outcome: sent, received, lost by cause, and not sent."""
    sent, unsent = summary.get("downlink_transmissions", 0), summary.get("downlink_unsent", 0)
    if not sent and not unsent:
        return None
    rows = [["Sent", "Acknowledgements, join accepts, commands and application data.", count(sent), ""]]
    if sent:
        received = summary["downlink_received"]
        rows.append(["Received", "The device decoded it.", count(received), percent(received / sent)])
        rows += _cause_rows("Lost", summary["downlink_lost"], sent)
    if unsent:
        meaning = "A reply was due, but no gateway was free to send it within its duty cycle."
        meaning += " Or the gateway found the channel busy." * ("channels_sensed" in summary)
        rows.append(["Not sent", meaning, count(unsent), ""])
    caption = "Shares are of the frames sent" + (
        f", and leave out the {unsent:,} not sent." if unsent else "."
    )
    if "class_b" in summary or "firmware_updates" in summary:
        caption += " Beacons and fragments are not counted here."
    if summary.get("acknowledged"):
        caption += f" Devices heard {counted(summary['acknowledged'], 'acknowledgement')}."
    if summary.get("link_adr_requests"):
        asked, applied = summary["link_adr_requests"], summary["link_adr_applied"]
        caption += f" {counted(asked, 'frame')} carried a LinkADRReq, and devices applied {applied:,}."
    return TextTable("Downlink frames", caption, ["Outcome", "Meaning", "Frames", "Share"], rows, 2)


def downlink_messages(summary: Mapping[str, Any]) -> TextTable | None:
    """Tabulate the application's messages to devices by outcome: delivered, dropped by cause, and pending."""
    flow = summary.get("downlink_messages")
    if not flow or not flow["generated"]:
        return None
    rows = [
        ["Generated", "The application addressed it to a device.", count(flow["generated"]), ""],
        ["Delivered", "The device decoded it.", count(flow["delivered"]), percent(flow["delivery_ratio"])],
        *_cause_rows("Dropped", flow["dropped"], flow["generated"] - flow["pending"]),
    ]
    if flow["pending"]:
        rows.append(["Pending", "Still waiting when the run ended.", count(flow["pending"]), ""])
    caption = "Shares leave out pending messages."
    if flow["delivered"]:
        median, tail = duration(flow["latency_p50_s"]), duration(flow["latency_p95_s"])
        caption += f" Of those delivered, half arrived within {median} and 95% within {tail}."
    if "downlink_acknowledged" in summary:
        heard, given_up = summary["downlink_acknowledged"], summary["downlink_unacknowledged"]
        caption += (
            f" Of the confirmed ones, the server had {heard:,} acknowledged, and gave up on {given_up:,}."
        )
    return TextTable(
        "Application messages to devices", caption, ["Outcome", "Meaning", "Messages", "Share"], rows, 2
    )


def _cause_rows(outcome: str, counts: Mapping[str, int], out_of: int) -> list[list[str]]:
    return [
        [f"{outcome}: {words(cause)}", explain(cause), count(number), percent(number / out_of)]
        for cause, number in ranked(counts).items()
    ]


def group_table(
    title: str, caption: str, groups: pd.DataFrame, columns: Sequence[ColumnFormat]
) -> TextTable | None:
    """Tabulate rows that are indexed by device group, and count its `devices`. Of many, it shows the largest."""
    if len(groups) > MOST_GROUPS:
        caption += f" These are the {MOST_GROUPS} largest of {len(groups):,} groups."
        groups = groups.nlargest(MOST_GROUPS, "devices")
    names: list[ColumnFormat] = [("group", "Group", str), ("devices", "Devices", count)]
    return text_table(title, caption, groups.reset_index(), [*names, *columns], 1)


def text_table(
    title: str, caption: str, rows: pd.DataFrame, columns: Sequence[ColumnFormat], text_columns: int
) -> TextTable | None:
    """Tabulate those of the columns that have a value in some row, or return None without rows."""
    if rows.empty:
        return None
    present = [column for column in columns if column[0] in rows and rows[column[0]].notna().any()]
    cells = [[NO_VALUE if pd.isna(one) else show(one) for one in rows[name]] for name, _, show in present]
    return TextTable(
        title, caption, [header for _, header, _ in present], list(zip(*cells, strict=True)), text_columns
    )
