"""All of a run's headline figures, for the report, the terminal and a notebook alike."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from netsim.plots.text.class_b_wording import class_b_headlines
from netsim.plots.text.update_wording import update_headlines
from netsim.plots.text.wording import Headline, headlines


def run_headlines(
    summary: Mapping[str, Any], devices: pd.DataFrame, access_points: pd.DataFrame, scenario_toml: str
) -> list[Headline]:
    """Return the figures that sum up a run, followed by those of its class B and its firmware updates."""
    return [
        *headlines(summary, access_points),
        *class_b_headlines(summary, devices, scenario_toml),
        *update_headlines(summary),
    ]
