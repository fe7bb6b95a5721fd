"""What a run's report shows of its firmware updates."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.plots.figures.update_figures import (
    OUTCOME_COLOURS,
    completions_over_time,
    members_of,
    outcome_map,
)
from netsim.plots.reports import tables
from netsim.plots.reports.page import Block, Note, Section, chart
from netsim.plots.reports.tables import ColumnFormat, count, joules
from netsim.plots.text.update_wording import MOST_UPDATES, begun_updates, is_cut_short
from netsim.plots.text.wording import TextTable, duration, percent, small_percent, words

_NAME: ColumnFormat = ("name", "Update", str)
_PHASES = {"setup": "Set-up", "transfer": "Transfer", "otherwise": "Otherwise"}


def update_section(summary: Mapping[str, Any], devices: pd.DataFrame, access_points: pd.DataFrame) -> Section:
    """Return the report's section on firmware updates, which is empty if none began."""
    updates = begun_updates(summary)
    if not updates:
        return []
    blocks: list[Block | None] = [
        Note(f"The run ended before the session of {name} did, so its outcome and its cost are not final.")
        for name, update in updates.items()
        if is_cut_short(update, summary["simulated_s"])
    ]
    blocks += [_overview(updates), _by_group(updates, devices), _uplinks(updates)]
    if len(updates) > MOST_UPDATES:
        blocks.append(Note(f"The figures show the first {MOST_UPDATES} of {len(updates):,} updates."))
    for name, update in list(updates.items())[:MOST_UPDATES]:
        latest = f" This is the latest of {update['rounds']:,} rounds." * (update["rounds"] > 1)
        blocks += [
            chart(
                outcome_map(devices, access_points, name),
                f"Update {name} by device",
                "Incomplete: it was in the session, and lacks fragments. Not set up: the session's request did "
                f"not reach it in time.{latest}",
            ),
            chart(
                completions_over_time(devices, name, update),
                f"Completions of {name}",
                f"A device needs at least {update['data_fragments']:,} of the "
                f"{update['data_fragments'] + update['parity_fragments']:,} fragments.{latest}",
            ),
        ]
    return blocks


def _overview(updates: Mapping[str, Any]) -> TextTable | None:
    rows = pd.DataFrame([update | {"name": name} for name, update in updates.items()])
    columns: list[ColumnFormat] = [
        _NAME,
        ("devices", "Devices", count),
        ("set_up", "Set up", count),
        ("completed", "Completed", count),
        ("reported", "Reported", count),
        ("duration_s", "Last done after", duration),
        ("transfer_s", "Transfer", duration),
        ("fragments_sent", "Fragments sent", count),
        ("gateways", "Gateways", count),
        ("airtime_s", "Airtime", duration),
    ]
    caption = (
        "Reported: the server heard that the device has the image. The last device's time counts from the "
        "start of the set-up, and the transfer from that of the session. Airtime is of all gateways' fragments."
    )
    if rows["rounds"].max() > 1:
        columns.insert(2, ("rounds", "Rounds", count))
        caption += (
            " Counts and airtime add up over the rounds. The two times and the gateways are the latest's."
        )
    return tables.text_table("Each update", caption, rows, columns, 1)


def _by_group(updates: Mapping[str, Any], devices: pd.DataFrame) -> TextTable | None:
    parts = []
    for name in updates:
        members = members_of(devices, name)
        cost_j, groups = members[f"firmware_{name}_energy_j"], members["group"]
        outcomes = pd.crosstab(groups, members[f"firmware_{name}_outcome"]).reindex(groups.unique())
        costs = cost_j.groupby(groups).agg(mean_j="mean", most_j="max")
        share = (cost_j / members["capacity_j"]).groupby(groups).max()
        parts.append(outcomes.join(costs).assign(share=share, name=name).reset_index())
    rows = pd.concat(parts)
    rows = rows.fillna({outcome: 0 for outcome in OUTCOME_COLOURS if outcome in rows})
    columns: list[ColumnFormat] = [
        _NAME,
        ("group", "Group", str),
        *((outcome, words(outcome).capitalize(), count) for outcome in OUTCOME_COLOURS),
        ("mean_j", "Mean cost", joules),
        ("most_j", "Highest cost", joules),
        ("share", "Of a battery, at most", small_percent),
    ]
    caption = "The cost is what a device drew beyond its usual draw, without writing the image to flash."
    caption += " The mean includes devices that were not set up, which pay little."
    if any(update["rounds"] > 1 for update in updates.values()):
        caption += " It adds up over the rounds, whereas the outcomes are the latest's."
    if len(rows) > tables.MOST_GROUPS:
        caption += f" These are the first {tables.MOST_GROUPS} of {len(rows):,} rows."
    return tables.text_table(
        "Outcome and cost by device group", caption, rows[: tables.MOST_GROUPS], columns, 2
    )


def _uplinks(updates: Mapping[str, Any]) -> TextTable | None:
    rows = pd.DataFrame(
        update["uplinks"][phase] | update["uplinks"][phase]["lost"] | {"name": name, "phase": title}
        for name, update in updates.items()
        for phase, title in _PHASES.items()
    )
    columns: list[ColumnFormat] = [
        _NAME,
        ("phase", "Phase", str),
        ("transmissions", "Frames sent", count),
        ("received_share", "Received", percent),
        ("gateway_sending", "Lost as the gateway was sending", count),
    ]
    caption = "The data frames of all devices, in the update or not. A gateway hears nothing while it sends."
    return tables.text_table("Ordinary uplinks meanwhile", caption, rows, columns, 2)
