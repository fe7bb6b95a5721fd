"""Gathers what the report of a run is drawn from."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.plots.reports.run import run_report
from netsim.results.traces import Traces, Window


def draw_run(
    summary: Mapping[str, Any],
    devices: pd.DataFrame,
    access_points: pd.DataFrame,
    timeline: pd.DataFrame,
    links: pd.DataFrame | None,
    scenario_toml: str,
    traces: Traces,
    window: Window | None,
) -> str:
    """Return the report of a run as HTML."""
    return run_report(summary, devices, access_points, timeline, scenario_toml)
