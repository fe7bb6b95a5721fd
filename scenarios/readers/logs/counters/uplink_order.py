"""Puts the uplinks of one device in the order in which they were sent, as far as times and files tell it."""

import numpy as np
import pandas as pd

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.readers.logs.collector import Columns

_TICK_S = 1e-3
_LATE_FRAMES = 16


def in_order(uplinks: Columns) -> tuple[Ints, Floats, bool]:
    """The order of some uplinks, a time for each in that order, and whether all those times are real.

    The columns are time_s, fcnt and file, and the gateway and rssi_dbm of one reception.
    """
    times_s, counters = uplinks["time_s"], uplinks["fcnt"]
    known = ~np.isnan(times_s)
    if not known.all():
        times_s = _filled_s(times_s, uplinks["file"]) if known.sum() > 1 else _turns(uplinks)
    order = np.lexsort((counters, times_s))
    times_s, counters = times_s[order], counters[order]
    # Among uplinks of one minute, those that follow a restart have the lower counters.
    starts = np.diff(times_s, prepend=-np.inf) > 0
    if not starts.all():
        lows = counters[starts]
        restarted = counters < np.append(-1, lows[:-1])[np.cumsum(starts) - 1] - _LATE_FRAMES
        order = order[np.lexsort((restarted, times_s))]
    return order, times_s, bool(known.all())


def _filled_s(times_s: Floats, files: Ints) -> Floats:
    """The times, with each missing one between those of the rows around it, in its own file if that has any."""
    filled_s = times_s.copy()
    known = ~np.isnan(times_s)
    for file in np.intersect1d(files[known], files[~known]):
        rows = slice(*np.searchsorted(files, [file, file + 1]))
        filled_s[rows] = _interpolated_s(times_s[rows])
    return _interpolated_s(filled_s)


def _interpolated_s(times_s: Floats) -> Floats:
    rows, known = np.arange(len(times_s)), np.flatnonzero(~np.isnan(times_s))
    tick_s = -_TICK_S if times_s[known[-1]] < times_s[known[0]] else _TICK_S
    filled_s: Floats = np.interp(rows, known, times_s[known]) + tick_s * (
        rows - rows.clip(known[0], known[-1])
    )
    return filled_s


def _turns(uplinks: Columns) -> Floats:
    """A number for each uplink that rises with time, where the log has no times."""
    counters, files = uplinks["fcnt"], uplinks["file"]
    rows = np.arange(len(counters))
    steps = np.diff(counters)[np.diff(files) == 0]
    if (steps < 0).sum() > 2 * (steps > 0).sum() + 1:
        rows = rows[::-1]
    if not (len(steps) and np.ptp(files) and _files_run_side_by_side(uplinks)):
        return rows.astype(float)
    # Each file has seen the same restarts, and between them the counter gives the order.
    table = pd.DataFrame({"file": files[rows], "fcnt": counters[rows]})
    falls = (table.groupby("file")["fcnt"].diff() < -_LATE_FRAMES).groupby(table["file"]).cumsum().to_numpy()
    return np.unique(falls * 2**33 + counters[rows], return_inverse=True)[1][rows].astype(float)


def _files_run_side_by_side(uplinks: Columns) -> bool:
    """Whether files cover the same time, as the logs of several gateways or overlapping exports do."""
    table = pd.DataFrame({key: uplinks[key] for key in ("file", "gateway", "fcnt", "rssi_dbm")})
    sources = table[["file", "gateway"]].drop_duplicates()
    if sources["file"].is_unique and sources["gateway"].nunique() > 1:
        return True
    distinct = table.drop_duplicates(["file", "fcnt"])
    shared = distinct.duplicated("fcnt").sum()
    return bool(2 * distinct.duplicated(["gateway", "fcnt", "rssi_dbm"]).sum() > shared)
