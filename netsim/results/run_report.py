"""Gathers what the report of a run is drawn from."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.plots.reports.run import run_report
from netsim.results.excerpts import frame_excerpt, watch_excerpt
from netsim.results.traces import ANY_WINDOW, PACKETS, WATCHED, Traces, Window
from netsim.scenarios.errors import InputError


def draw_run(
    summary: Mapping[str, Any],
    devices: pd.DataFrame,
    access_points: pd.DataFrame,
    timeline: pd.DataFrame,
    links: pd.DataFrame | None,
    coverage: pd.DataFrame | None,
    scenario_toml: str,
    traces: Traces,
    window: Window,
) -> str:
    """Return the report of a run as HTML. Raises InputError if a window is asked for that cannot be shown."""
    asked = window != ANY_WINDOW
    if asked and PACKETS not in traces.names:
        raise InputError("--from and --to: the run kept no frames. Run it again with --trace.")
    frames = watched = None
    try:
        if summary["simulated_s"] and WATCHED in traces.names:
            watched = watch_excerpt(traces, summary)
        if (summary["simulated_s"] or asked) and PACKETS in traces.names:
            frames = frame_excerpt(traces, summary, window)
    except InputError as error:
        if asked:
            raise
        # A long trace is often deleted to save room, and the rest of the report does not need it.
        summary = {**summary, "warnings": [*summary["warnings"], f"A trace is not shown. {error}"]}
    tables = devices, access_points, timeline
    return run_report(
        summary, *tables, scenario_toml, links=links, coverage=coverage, frames=frames, watched=watched
    )
