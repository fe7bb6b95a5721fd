"""A run's firmware updates as text, for the report and the terminal alike."""

from collections.abc import Mapping
from typing import Any

from netsim.plots.text.wording import Headline, counted, duration, percent, si, small_percent

MOST_UPDATES = 3
"""How many updates get headlines and figures. The report's tables hold them all."""


def begun_updates(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Return the summary's tables of the updates that began during the run, by name."""
    return {name: update for name, update in summary.get("firmware_updates", {}).items() if update["rounds"]}


def is_cut_short(update: Mapping[str, Any], simulated_s: float) -> bool:
    """Return whether the run ended before the session of an update's latest round did."""
    return bool(simulated_s < update["session_start_s"] + update["session_timeout_s"])


def update_headlines(summary: Mapping[str, Any]) -> list[Headline]:
    """Return who completed each update and when, what it cost, and how ordinary uplinks fared meanwhile."""
    updates, lines = summary.get("firmware_updates", {}), []
    for name, update in list(updates.items())[:MOST_UPDATES]:
        if update["rounds"]:
            lines += [_completed(name, update, summary["simulated_s"]), _cost(name, update)]
            lines += _uplinks(name, update["uplinks"])
        else:
            lines.append(Headline(f"Update {name}", "Not begun", "since the run ended before its start"))
    if len(updates) > MOST_UPDATES:
        lines.append(Headline("Updates", f"{len(updates) - MOST_UPDATES:,} more", "in summary.json"))
    return lines


def _completed(name: str, update: Mapping[str, Any], simulated_s: float) -> Headline:
    rounds, cut = update["rounds"], is_cut_short(update, simulated_s)
    due = rounds * update["devices"]
    parts = [f"over {rounds:,} rounds"] * (rounds > 1)
    if update["duration_s"] is not None:
        latest = " in the latest round" * (rounds > 1)
        parts.append(f"the last {duration(update['duration_s'])} after the start{latest}")
    if update["set_up"] < due and not cut:
        parts.append(f"{due - update['set_up']:,} not set up")
    if update["completed"] < update["set_up"] and not cut:
        parts.append(f"{update['set_up'] - update['completed']:,} short of fragments")
    fragments = rounds * (update["data_fragments"] + update["parity_fragments"])
    if update["fragments_sent"] < fragments and not cut:
        parts.append(f"{update['fragments_sent']:,} of {counted(fragments, 'fragment')} sent")
    if cut:
        parts.append("the run ended before its session did")
    return Headline(f"Update {name}", f"{update['completed']:,} of {due:,} completed", "; ".join(parts))


def _cost(name: str, update: Mapping[str, Any]) -> Headline:
    detail = f"at most {si(update['energy_max_j'], 'J')}"
    if update["battery_share_max"] is not None:
        detail += f"; at most {small_percent(update['battery_share_max'])} of a battery"
    if update["rounds"] > 1:
        detail += f"; for all {update['rounds']:,} rounds"
    return Headline(f"Cost of {name}", f"{si(update['energy_mean_j'], 'J')} a device", detail)


def _uplinks(name: str, phases: Mapping[str, Any]) -> list[Headline]:
    transfer = phases["transfer"]
    if not transfer["transmissions"]:
        return []
    detail = f"of {counted(transfer['transmissions'], 'frame')} in the transfer"
    for phase, when in ("setup", "in the set-up"), ("otherwise", "otherwise"):
        if phases[phase]["transmissions"]:
            detail += f"; {percent(phases[phase]['received_share'])} {when}"
    return [Headline(f"Uplinks during {name}", f"{percent(transfer['received_share'])} received", detail)]
