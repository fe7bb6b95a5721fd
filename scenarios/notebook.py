"""The small table by which a scenario, a simulation or a result shows itself in a notebook."""

import html
from collections.abc import Mapping, Sequence

_LEFT = 'style="text-align: left"'


def facts_html(title: str, facts: Mapping[str, str], remarks: Sequence[str] = ()) -> str:
    """A titled table of facts with remarks below it, in plain HTML that takes the notebook's own theme."""
    rows = "".join(
        f"<tr><th {_LEFT}>{html.escape(name)}</th><td {_LEFT}>{html.escape(value)}</td></tr>"
        for name, value in facts.items()
    )
    below = "".join(f"<p><small>{html.escape(remark)}</small></p>" for remark in remarks)
    return f"<div><p><strong>{html.escape(title)}</strong></p><table>{rows}</table>{below}</div>"
