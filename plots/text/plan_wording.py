"""A plan of sites as text, for the report and the terminal alike."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.plots.text.wording import (
    Headline,
    TextTable,
    counted,
    duration,
    percent,
    ranked,
    share_or_dash,
    words,
)

Summary = Mapping[str, Any]

_DRAWN = {"positions": "the devices' positions", "losses": "shadowing or indoor loss"}
_MOST_CHECKS = 10


def _amount(cost: float) -> str:
    return f"{cost:,.10g}"


def facts(summary: Summary) -> list[str]:
    """Return what the plan was asked for."""
    links = counted(summary["gateways_per_device"], "link")
    return [
        f"{links} a device with a margin of {summary['margin_db']:g} dB",
        f"for {100 * summary['share']:g}% of those that can be covered",
        f"seed {summary['seed']}",
    ]


def headlines(summary: Summary) -> list[Headline]:
    """Return the sites, what they cover and what they deliver."""
    priced, bound = summary["cost_column"] is not None, _amount(summary["lower_bound"])
    proof = f"proven to be the {'least' if priced else 'fewest'}"
    if not summary["optimal"]:
        proof = f"not {proof}; no plan {'costs less' if priced else 'has fewer'} than {bound}"
    among = f"beside {summary['standing']:,} standing" if summary["standing"] else "with none standing"
    sites = f"{len(summary['sites']):,} of {counted(summary['candidates'], 'candidate')}"
    lines = [
        Headline("Sites", sites, among if priced else f"{among}; {proof}" if summary["standing"] else proof)
    ]
    lines += [Headline("Cost", _amount(summary["cost"]), proof)] * priced
    covered = f"{summary['covered']:,} of the {summary['coverable']:,} that can be"
    if summary["uncoverable"]:
        covered += f"; {percent(summary['covered_share_of_all'])} of all devices"
    lines.append(Headline("Covered", percent(summary["covered_share"]), covered))
    if summary["uncoverable"]:
        beyond = f"{summary['uncoverable']:,} of {counted(summary['devices'], 'device')}"
        lines.append(Headline("Beyond any plan", beyond, "not covered even with every site"))
    return lines + (_under_load(summary["check"]) if summary["check"] else [])


def _under_load(check: Summary) -> list[Headline]:
    detail = f"of {counted(check['delivered'] + sum(check['dropped'].values()), 'message')} under load"
    if check["delivery_of_covered"] is not None:
        detail += f"; {percent(check['delivery_of_covered'])} for covered devices"
    if check["unheard"]:
        detail += f"; none for {counted(check['unheard'], 'device')}"
    lines = [Headline("Delivered", percent(check["delivery_ratio"]), detail)]
    if dropped := ranked(check["dropped"]):
        causes = ", ".join(f"{count:,} {words(cause)}" for cause, count in dropped.items())
        lines.append(Headline("Dropped", f"{sum(dropped.values()):,}", f"as {causes}"))
    if others := len(check["seeds"]) - 1:
        covered, delivered = (
            check["other_seeds"][name] for name in ("covered_share_of_all", "delivery_ratio")
        )
        detail = f"of all devices, and {percent(delivered)} delivered"
        lines.append(Headline(f"On {counted(others, 'other seed')}", f"{percent(covered)} covered", detail))
    return lines


def notes(summary: Summary) -> list[str]:
    """Return what a reader must know in order to trust the plan no further than it deserves."""
    found, check = [], summary["check"]
    if not summary["optimal"]:
        found.append(
            "The search ended without a proof. The plan is valid, and a longer --time-limit may better it."
        )
    if summary["drawn"]:
        drawn = " and of ".join(_DRAWN[one] for one in summary["drawn"])
        remedy = "The other seeds show" if check and len(check["seeds"]) > 1 else "Use --check-seeds 3 to see"
        found.append(
            f"The plan is fitted to one random draw of {drawn}, which a real planner cannot know. "
            f"{remedy} what the same sites give on other draws."
        )
    if not check:
        return [
            *found,
            "The plan was not simulated. Coverage alone leaves out fading, collisions and duty cycles.",
        ]
    ran = f"The check simulated {duration(check['simulated_s'])} on {counted(len(check['seeds']), 'seed')}"
    if check["warm_up_s"]:
        ran += f", and leaves out a warm-up of {duration(check['warm_up_s'])}"
    if check["shortened"]:
        ran += ". That is only the start of the scenario; --check-duration runs more"
    if not check["generated"]:
        ran += ". No message arose in that time"
    return [*found, f"{ran}."]


def chosen_sites(summary: Summary, sites: pd.DataFrame, most: int) -> TextTable | None:
    """Tabulate the chosen sites, those that most devices depend on first."""
    chosen = sites[sites["status"] == "chosen"].sort_values("needed_by", ascending=False, kind="stable")
    if chosen.empty:
        return None
    place = {"latitude": ("Latitude", "{:.5f}".format), "longitude": ("Longitude", "{:.5f}".format)}
    if "latitude" not in chosen:
        place = {"x_m": ("x (m)", "{:,.0f}".format), "y_m": ("y (m)", "{:,.0f}".format)}
    columns: dict[str, tuple[str, Any]] = {
        "id": ("Site", str),
        **place,
        **({} if summary["cost_column"] is None else {"cost": ("Cost", _amount)}),
        "reaches": ("Reaches", "{:,}".format),
        "needed_by": ("Needed by", "{:,.0f}".format),
    }
    rows = [
        [show(row[name]) for name, (_, show) in columns.items()] for row in chosen[:most].to_dict("records")
    ]
    title = "Chosen sites" + f": {most} of {len(chosen):,}, all in sites.csv" * (len(chosen) > most)
    caption = (
        "A site reaches the devices to which it has a link, and is needed by those not covered without it."
    )
    return TextTable(title, caption, [header for header, _ in columns.values()], rows)


def checks(summary: Summary, runs: pd.DataFrame) -> TextTable | None:
    """Tabulate coverage beside delivery for the first seeds of the check."""
    if runs.empty:
        return None
    rows = []
    for run in runs[:_MOST_CHECKS].to_dict("records"):
        dropped = {
            str(name).removeprefix("dropped_"): run[name] for name in run if str(name).startswith("dropped_")
        }
        shares = (run[name] for name in ("covered_share_of_all", "delivery_ratio", "delivery_of_covered"))
        seed = f"{run['seed']}" + " (planned for)" * (run["seed"] == summary["seed"])
        rows.append([seed, words(next(iter(ranked(dropped)), "none")), *map(share_or_dash, shares)])
    title = "Under load" + f": {_MOST_CHECKS} of {len(runs):,} seeds, all in checks.csv" * (
        len(runs) > _MOST_CHECKS
    )
    caption = (
        "Coverage counts mean powers. Delivery also meets fading, collisions and the devices' own settings. "
        "The last column is the delivery of the covered devices alone."
    )
    return TextTable(
        title, caption, ["Seed", "Main loss", "Covered, of all", "Delivered", "If covered"], rows, 2
    )
