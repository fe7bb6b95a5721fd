"""A reproduction's table of published and measured values as text, for the report and the terminal alike."""

import math

import pandas as pd

from netsim.plots.text.estimates import plus_minus
from netsim.plots.text.wording import NO_VALUE

HEADERS = ("Quantity", "Controller", "Verdict", "Published", "Measured", "Gap", "Seeds")
_COMPARED = ("reproduces", "fitted", "undecided", "higher", "lower")


def tally(table: pd.DataFrame) -> dict[str, int]:
    """Count how many of the published numbers got each verdict."""
    counts = table.loc[table["published"].notna(), "verdict"].value_counts()
    order = (*_COMPARED, "not comparable", "not measured")
    return {verdict: int(counts[verdict]) for verdict in order if verdict in counts}


def table_cells(rows: pd.DataFrame) -> tuple[list[list[str]], list[str]]:
    """Return the rows as text under HEADERS, and the remarks to which their numbers in brackets point."""
    remarks = [remark for remark in dict.fromkeys(rows["remark"]) if remark]
    cells, last = [], None
    for row in rows.to_dict("records"):
        published, verdict = row["published"], row["verdict"]
        mark = f" [{remarks.index(row['remark']) + 1}]" if row["remark"] else ""
        gap = (row["measured"] - published) / abs(published) if verdict in _COMPARED and published else None
        cells.append(
            [
                "" if row["quantity"] == last else row["quantity"],
                row["controller"],
                (NO_VALUE if verdict == "not published" else verdict) + mark,
                NO_VALUE if math.isnan(published) else f"{published:,.10g}",
                plus_minus(row["measured"], row["ci95"]),
                NO_VALUE if gap is None else f"{round(gap, 3) + 0.0:+.1%}",
                f"{row['seeds']:,}",
            ]
        )
        last = row["quantity"]
    return cells, [f"[{number}] {remark}" for number, remark in enumerate(remarks, start=1)]
