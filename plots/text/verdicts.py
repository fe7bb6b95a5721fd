"""A reproduction's numbers and claims as text, for the report and the terminal alike."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from netsim.plots.text.estimates import plus_minus
from netsim.plots.text.wording import NO_VALUE, TextTable, three_digits

_AGREEING = ("reproduces", "consistent", "holds", "fitted", "arithmetic")
_COMPARED = (*_AGREEING, "partly", "undecided", "higher", "lower", "fails")
_SIGNS = {"floor": "≥ ", "ceiling": "≤ "}


def tally(table: pd.DataFrame) -> dict[str, int]:
    """Count how many of the published numbers got each verdict."""
    return _counts(table.loc[table["published"].notna(), "verdict"])


def claim_tally(claims: pd.DataFrame) -> dict[str, int]:
    """Count how many claims got each verdict. `claims` has a row for each check."""
    return _counts(claims.drop_duplicates("claim")["verdict"])


def tally_text(counts: Mapping[str, int]) -> str:
    """Write a tally on one line, such as "holds 3, fails 1"."""
    return ", ".join(f"{verdict} {count}" for verdict, count in counts.items()) or "none"


def numbers_table(rows: pd.DataFrame) -> TextTable:
    """Return published beside measured values. Without a published value, only the measured ones are shown."""
    remarks = _Remarks(rows)
    compared, cells, last = rows["published"].notna().any(), [], None
    for row in rows.to_dict("records"):
        quantity, last = "" if row["quantity"] == last else row["quantity"], row["quantity"]
        measured, seeds = plus_minus(row["measured"], row["ci95"]), f"{row['seeds']:,}"
        if row["stated_as"] == "one drop" and not math.isnan(row["spread"]):
            measured += f" (s.d. {three_digits(row['spread'])})"
        if compared:
            verdict = _verdict(row) + remarks.mark(row)
            cells.append([quantity, row["controller"], verdict, _published(row), measured, _gap(row), seeds])
        else:
            cells.append([quantity, row["controller"] + remarks.mark(row), measured, seeds])
    if compared:
        headers = ("Quantity", "Controller", "Verdict", "Published", "Measured", "Gap", "Seeds")
        return TextTable("Published beside measured", remarks.text, headers, cells, 3)
    return TextTable("Measured", remarks.text, ("Quantity", "Controller", "Measured", "Seeds"), cells, 2)


def claims_table(claims: pd.DataFrame) -> TextTable:
    """Return each claim with its verdict, and with how many of its checks hold."""
    remarks, cells = _Remarks(claims), []
    for number, (_, checks) in enumerate(claims.groupby("claim", sort=False), start=1):
        first = checks.to_dict("records")[0]
        verdict, holding = first["verdict"] + remarks.mark(first), (checks["check_verdict"] == "holds").sum()
        cells.append([first["claim"], str(number), first["source"], verdict, f"{holding} of {len(checks)}"])
    headers = ("Claim", "No.", "Source", "Verdict", "Checks met")
    return TextTable("Whether the paper's claims hold", remarks.text, headers, cells, 4)


def checks_table(claims: pd.DataFrame) -> TextTable:
    """Return the checks behind the claims, under the numbers that `claims_table` gives those."""
    cells = [
        [
            *("" if place else str(number), row["check"], row["check_verdict"], row["condition"]),
            *(plus_minus(row["measured"], row["ci95"]), f"{row['seeds']:,}"),
        ]
        for number, (_, checks) in enumerate(claims.groupby("claim", sort=False), start=1)
        for place, row in enumerate(checks.to_dict("records"))
    ]
    headers = ("Claim", "Check", "Verdict", "Must be", "Measured", "Seeds")
    return TextTable("The checks behind them", "", headers, cells, 3)


class _Remarks:
    """The distinct remarks of a table's rows, numbered like footnotes."""

    def __init__(self, rows: pd.DataFrame) -> None:
        distinct = filter(None, dict.fromkeys(rows["remark"]))
        self._marks = {remark: f"[{number}]" for number, remark in enumerate(distinct, start=1)}
        self.text = "\n".join(f"{mark} {remark}" for remark, mark in self._marks.items())

    def mark(self, row: Mapping[Hashable, Any]) -> str:
        """Return what points from a row to its remark, if it has one."""
        return f" {self._marks[row['remark']]}" if row["remark"] else ""


def _counts(verdicts: "pd.Series[str]") -> dict[str, int]:
    counts = verdicts.value_counts()
    order = (*_COMPARED, "not comparable", "not measured")
    return {verdict: int(counts[verdict]) for verdict in order if verdict in counts}


def _verdict(row: Mapping[Hashable, Any]) -> str:
    verdict: str = row["verdict"]
    if verdict == "not published":
        return NO_VALUE
    return f"{verdict} (fitted)" if row["basis"] == "fitted" != verdict else verdict


def _published(row: Mapping[Hashable, Any]) -> str:
    if math.isnan(row["published"]):
        return NO_VALUE
    return f"{_SIGNS.get(row['stated_as'], '')}{row['published']:,.10g}"


def _gap(row: Mapping[Hashable, Any]) -> str:
    if row["verdict"] not in _COMPARED or not row["published"]:
        return NO_VALUE
    gap = (row["measured"] - row["published"]) / abs(row["published"])
    return f"{round(gap, 3) + 0.0:+.1%}"
