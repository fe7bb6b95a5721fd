"""Checks what a `plot_*` call is asked to draw. Each fault raises InputError, which opens with the call's name."""

import math
import numbers
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from netsim.plots.text.wording import duration
from netsim.scenarios.errors import InputError, printable, suggest
from netsim.scenarios.fields.quantities import TIME

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Time = float | str
"""Seconds, or text with a unit such as "10 min"."""


def check_choice(call: str, noun: str, given: Any, known: Iterable[str]) -> None:
    """Check that what is `given` is among the `known` names. `noun` says what they are."""
    names = list(known)
    if not isinstance(given, str) or given not in names:
        raise InputError(printable(f'{call}: there is no {noun} "{given!s:.100}". {suggest(given, names)}'))


def check_column(call: str, table: pd.DataFrame, table_name: str, column: Any) -> None:
    """Check that a table has a column, and that this has a value."""
    check_choice(call, f"column of {table_name} named", column, table.columns)
    if table[column].isna().all():
        raise InputError(
            printable(f'{call}: "{column}" is empty throughout {table_name}. Name another column.')
        )


def drawn(figure: "Figure | None", problem: str) -> "Figure":
    """Return a figure. If there is none, the error says `problem`."""
    if figure is None:
        raise InputError(problem)
    return figure


def span_s(call: str, start: Time | None, stop: Time | None, end_s: float) -> tuple[float, float]:
    """Return the part of a run from a start to a stop, which default to its ends."""
    start_s = 0.0 if start is None else _seconds(f"{call}: start", start)
    stop_s = end_s if stop is None else _seconds(f"{call}: stop", stop)
    if start_s >= end_s:
        raise InputError(
            f"{call}: the run ended after {duration(end_s)}. Give an earlier start, or run for longer."
        )
    if stop_s <= start_s:
        raise InputError(f"{call}: stop is not after start. Give both as times since the run began.")
    return start_s, min(stop_s, end_s)


def _seconds(name: str, time: Any) -> float:
    if not isinstance(time, numbers.Real) or isinstance(time, bool):
        return TIME.parse_argument(name, time)
    if math.isnan(seconds := float(time)) or seconds < 0:
        raise InputError(
            f'{name}: {seconds:g} is not a time in the run. Give seconds from 0, or text like "10 min".'
        )
    return seconds
