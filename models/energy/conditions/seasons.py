"""A store's conditions as a repeating table of *spells*, which are spans of one temperature.

A spell's row has its length, and what its temperature does to the store. In `energy_tables`, a table is its count
of spells, then a row with the worst of each column, then the spells.
"""

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S
from netsim.models.energy.conditions.ageing import DAY_NS

LENGTH_NS, LEAK, USABLE, RESISTANCE, BUFFER_OHM, FADE_RATE, GROWTH_RATE = range(COLUMNS := 7)
"""The columns. LEAK and RESISTANCE are factors, and USABLE is the share of the capacity that can be drawn."""
WORST = -1
"""The number of the row that has the worst of each column."""


def spells(edges_s: Floats, celsius: Floats, longest_s: float) -> tuple[Floats, Floats]:
    """The lengths in ns and the temperatures of the spells of a series, whose longer steps are cut evenly."""
    lengths_s = np.diff(np.round(edges_s, 6))
    parts = np.ceil(lengths_s / longest_s - 1e-9).astype(int)
    return np.repeat(np.round(lengths_s / np.maximum(parts, 1) * NS_PER_S), parts), np.repeat(celsius, parts)


def by_day(rows: Floats) -> Floats:
    """A shorter table with two spells a day: an hour with the day's worst capacity and resistances, then its mean.

    Both have the day's mean rates of self-discharge and ageing. A table of less than a day is stretched to one.
    """
    rows = rows.copy()
    rows[:, LENGTH_NS] *= max(DAY_NS / rows[:, LENGTH_NS].sum(), 1.0)
    lengths_ns = rows[:, LENGTH_NS]
    days, is_long = (np.cumsum(lengths_ns) - lengths_ns / 2) // DAY_NS, lengths_ns >= DAY_NS / 2
    # A long spell stands alone, so that a cold month begins when it does.
    firsts = np.flatnonzero(np.append(True, (np.diff(days) > 0) | is_long[1:] | is_long[:-1]))
    days_ns = np.add.reduceat(lengths_ns, firsts).round()
    mean = np.add.reduceat(rows * lengths_ns[:, None], firsts) / days_ns[:, None]
    worst = mean.copy()
    worst[:, USABLE] = np.minimum.reduceat(rows[:, USABLE], firsts)
    worst[:, [RESISTANCE, BUFFER_OHM]] = np.maximum.reduceat(rows[:, [RESISTANCE, BUFFER_OHM]], firsts)
    worst[:, LENGTH_NS] = np.where(np.isclose(worst, mean, rtol=1e-9).all(axis=1), 0, (days_ns / 24).round())
    mean[:, LENGTH_NS] = days_ns - worst[:, LENGTH_NS]
    both = np.stack([worst, mean], axis=1).reshape(-1, COLUMNS)
    return np.asarray(both[both[:, LENGTH_NS] > 0])


def table_numbers(rows: Floats) -> Floats:
    """Pack the rows of some spells for `energy_tables`."""
    worst = rows.max(axis=0)
    worst[USABLE] = rows[:, USABLE].min()
    return np.concatenate([[len(rows)], worst, rows.ravel()])
