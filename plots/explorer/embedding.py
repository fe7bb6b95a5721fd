"""How an interactive figure, its data and its scripts go into a page."""

import base64
import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any, NamedTuple

import pandas as pd

_INFINITY = 1e308
"""What stands for infinity, which JSON lacks."""


class Explorer(NamedTuple):
    """An interactive block of a report's page."""

    kind: str
    """The name of its macro and of its script."""
    captions: Sequence[str]
    notices: Sequence[str]
    """What a reader must know first, such as what was left out."""
    payload: str
    """Its figure and data as JSON that is safe inside a script element."""


def explorer(
    kind: str, figure: Any, data: Mapping[str, Any], captions: Sequence[str], notices: Sequence[str] = ()
) -> Explorer:
    """Return a Bokeh figure and its data as a block. Empty captions and notices are dropped."""
    from bokeh.embed import json_item

    content = {"figure": _renumbered(json_item(figure), {}), **data}
    payload = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return Explorer(kind, list(filter(None, captions)), list(filter(None, notices)), payload)


def _renumbered(item: Any, numbers: dict[str, str]) -> Any:
    """Bokeh numbers its models through a whole process. Numbered afresh, the same results give the same bytes."""
    if isinstance(item, dict):
        return {
            name: numbers.setdefault(one, f"m{len(numbers)}")
            if name in ("id", "root_id")
            else _renumbered(one, numbers)
            for name, one in item.items()
        }
    return [_renumbered(one, numbers) for one in item] if isinstance(item, list | tuple) else item


def thinned(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return a table or, of a longer one, so many random rows in their order. They are labelled by their places."""
    table = table.reset_index(drop=True)
    return table if len(table) <= most else table.sample(most, random_state=0).sort_index()


def packed(table: pd.DataFrame, digits: int = 9) -> dict[str, Any]:
    """Return a table as `unpack` in scripts/common.js reads it. A column of equal cells is stored as one cell."""
    columns = []
    for name in table.columns:
        column = table[name]
        constant = column.nunique(dropna=False) == 1
        cells = _cells(column.iloc[:1] if constant else column, digits)
        columns.append([str(name), cells[0] if constant else cells])
    return {"length": len(table), "columns": columns}


def _cells(column: "pd.Series[Any]", digits: int) -> list[Any]:
    if column.dtype.kind != "f":
        return column.astype(object).where(column.notna(), None).tolist()
    values = column.astype(float).clip(-_INFINITY, _INFINITY).tolist()
    return [None if math.isnan(value) else float(f"{value:.{digits}g}") for value in values]


def scripts() -> list[str]:
    """Return Bokeh's library and our own scripts, each as the text of one script element."""
    from bokeh.resources import Resources

    folder = resources.files("netsim.plots.explorer") / "scripts"
    # The explorers enter themselves in a table of common.js.
    files = sorted(folder.iterdir(), key=lambda file: (file.name != "common.js", file.name))
    own = "\n".join(file.read_text("utf-8") for file in files if file.name.endswith(".js"))
    library = "\n".join(
        Resources(mode="inline", minified=True, components=["bokeh"], log_level="warn").js_raw
    )
    return [library, f'"use strict";\n{own}\nstartExplorers();']


def script_policy(texts: Sequence[str]) -> str:
    """Return the part of a content security policy that lets these scripts run, and no other."""
    digests = (base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in texts)
    # Bokeh compiles the formatters of ticks.
    return " ".join(["script-src 'unsafe-eval'", *(f"'sha256-{digest}'" for digest in digests)])
