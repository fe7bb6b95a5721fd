"""Says what ended each life, and in which month."""

from typing import Any

import numpy as np
import pandas as pd

from netsim.lifetimes.fleets import GroupKey
from netsim.lifetimes.workload import DAY_S
from netsim.models.arrays import Floats, Ints
from netsim.scenarios.fields.quantities import YEAR_S
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.temperatures import temperatures

CAUSES = CHARGE, PULSE, AGE = "charge", "pulse", "age"
_STRANDED_SHARE = 0.1
"""A store that could have given this much more of its capacity to a node at rest has failed under a pulse."""
_LEAST_YEAR_S, _MARCH_S = 360 * DAY_S, 59 * DAY_S


def ends_ns(accounts: Any) -> Ints:
    """When the life of each account's store ended, by an outage or by wear; NEVER if it has not."""
    return np.asarray(np.minimum(accounts["first_outage_ns"], accounts["worn_out_ns"]))


def causes(accounts: Any) -> Any:
    """What ended the life of each account's store, if it has ended."""
    outage = np.where(accounts["first_outage_spare_share"] > _STRANDED_SHARE, PULSE, CHARGE)
    return np.where(accounts["worn_out_ns"] < accounts["first_outage_ns"], AGE, outage)


def calendar(scenario: Scenario, group: GroupKey) -> tuple[pd.Timestamp, float] | None:
    """The date at a group's time zero and the time after which its seasons repeat, or None if it has no seasons.

    They are those of its temperatures, or else of its harvest.
    """
    if scenario.settings.powered_groups[group].battery is None:
        return None
    for series in temperatures(scenario, group), scenario.harvest_series.get(group):
        if series is not None and series.start is not None and series.edges_s[-1] >= _LEAST_YEAR_S:
            return pd.Timestamp(series.start), float(series.edges_s[-1])
    return None


def months(scenario: Scenario, group: GroupKey, times_s: Floats) -> Floats:
    """The month in which each time falls, from 1 for January; NaN if the time is, or if the group has no seasons."""
    if (seasons := calendar(scenario, group)) is None:
        return np.full(len(times_s), np.nan)
    start, period_s = seasons
    # Half a second later, since rounding may leave the first moment of a month in the month before.
    since_s = np.floor((times_s + 0.5) % period_s)
    if period_s == YEAR_S and start.day_of_year == 1:
        # The quarter of a leap day belongs to February.
        since_s -= np.clip(since_s - (_MARCH_S - 1), 0, DAY_S / 4)
    dates = start + pd.to_timedelta(since_s, unit="s")
    return np.asarray(dates.month, float)
