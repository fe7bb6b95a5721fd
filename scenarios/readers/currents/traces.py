"""Reads a power analyser's export as amperes against seconds."""

import functools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError, naming_file
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.readers.currents.trace_columns import Scales, TraceKeys, select_columns
from netsim.scenarios.readers.tabular.cells import Remarks
from netsim.scenarios.readers.tabular.long_tables import read_long_table
from netsim.scenarios.readers.tabular.timestamps import DAY_S

_MOST_A = 10.0
"""No board on a battery draws more, so a higher peak is a wrong unit or an instrument's code for an overload."""
_MOST_UNLABELLED_A = 0.5
_LONGEST_S = 366 * DAY_S
_GAP_STEPS = 20
_KEY_IN_REMEDY = re.compile(r"\b([Ss]et|[Rr]emove) (encoding|sheet|decimal_mark)\b(?: beside file)?")


class CurrentTrace(NamedTuple):
    """The samples of a supply current. Each holds until the next, and the times never fall."""

    times_s: Floats
    currents_a: Floats
    voltage_v: float | None = None
    """The mean supply voltage, if the file has one."""


def read_current_trace(path: Path, keys: TraceKeys, options: FileOptions, remarks: Remarks) -> CurrentTrace:
    """Read a current trace. Its times are the file's own, except that dates and times of day start at zero."""
    own = Remarks(notes=remarks.notes)
    try:
        scales, values = read_long_table(
            path, options, own, functools.partial(select_columns, keys, path.stem)
        )
    except InputError as error:
        raise InputError(_naming_flags(str(error))) from None
    remarks.warnings += map(_naming_flags, own.warnings)
    with naming_file(path, remarks.warnings) as warnings:
        voltage_v = _mean_voltage_v(values.pop("voltage"), scales) if "voltage" in values else None
        currents = values.pop("current")
        times_s = _seconds(values, len(currents), scales)
        known = ~(np.isnan(times_s) | np.isnan(currents))
        if not known.all():
            warnings.append(
                f"{(~known).sum():,} of {len(known):,} rows lack a time or a current, and were left out."
            )
            times_s, currents = times_s[known], currents[known]
        if len(times_s) < 2 or times_s[0] == times_s[-1]:
            raise InputError(
                "a trace needs samples at two times at least. Export more, or set --time-column."
            )
        if times_s[0] > times_s[-1] and not (np.diff(times_s) > 0).any():
            times_s, currents = times_s[::-1].copy(), currents[::-1].copy()
        if times_s[0] > _LONGEST_S:
            times_s -= times_s[0]
        times_s = _checked_times(times_s, currents, warnings)
        return CurrentTrace(times_s, _amperes(currents, scales, warnings), voltage_v)


def _naming_flags(text: str) -> str:
    """A message of the table reader, with the command's flags where it names a scenario's keys."""
    return _KEY_IN_REMEDY.sub(lambda found: f"{found[1]} --{found[2].replace('_', '-')}", text)


def _mean_voltage_v(numbers: Floats, scales: Scales) -> float | None:
    known = ~np.isnan(numbers)
    return float(np.mean(numbers, where=known)) * scales.voltage_v if known.any() else None


def _seconds(values: dict[str, Floats], rows: int, scales: Scales) -> Floats:
    if "clock" in values:
        clocks_s = values.pop("clock") + values.pop("fraction", 0.0)
        clocks_s[1:] += DAY_S * np.cumsum(np.diff(clocks_s) < -DAY_S / 2)
        return np.asarray(clocks_s - clocks_s[0])
    numbers = values.popitem()[1] if values else np.arange(rows, dtype=float)
    if scales.time_s is None and not np.nansum(numbers % 1):
        raise InputError("its times are whole numbers without a unit. Set --time-unit to s, ms, us or ns.")
    numbers *= scales.time_s or 1.0
    return numbers


def _checked_times(times_s: Floats, currents: Floats, warnings: list[str]) -> Floats:
    """The times, spread out if the clock is coarser than the samples. Raises InputError if they fall."""
    steps_s = np.diff(times_s)
    if (steps_s < 0).any():
        at = int(np.argmax(steps_s < 0))
        raise InputError(
            f"the time falls from {times_s[at]:.9g} s to {times_s[at + 1]:.9g} s at sample {at + 2:,}. "
            "Keep one recording, in order, or set --time-column or --interval."
        )
    if times_s[-1] - times_s[0] > _LONGEST_S:
        raise InputError("its times span more than a year. Check --time-column and --time-unit.")
    usual_s = float(np.median(steps_s[steps_s > 0], overwrite_input=True))
    gaps = steps_s > _GAP_STEPS * usual_s
    if gaps.any():
        longest = int(np.argmax(steps_s))
        warnings.append(
            f"samples are missing for {steps_s[gaps].sum():.3g} s in all, and for {steps_s[longest]:.3g} s from "
            f"{times_s[longest]:.6g} s on. The current before each gap was taken to hold throughout it."
        )
    # A sample with the next one's time holds for no time. That suits a repeated row, but must not drop many readings.
    tied = steps_s == 0
    if 10 * np.count_nonzero(tied & (currents[1:] != currents[:-1])) <= len(steps_s) and tied.mean() < 0.6:
        return times_s
    warnings.append(
        "its clock is coarser than its samples, so those of one time were spread evenly up to the next."
    )
    firsts = np.flatnonzero(np.append(True, ~tied))
    ticks_s = np.append(times_s[firsts], times_s[-1] + usual_s)
    return np.asarray(np.interp(np.arange(len(times_s)), np.append(firsts, len(times_s)), ticks_s))


def _amperes(numbers: Floats, scales: Scales, warnings: list[str]) -> Floats:
    if numbers.sum() < 0 and -numbers.min() > 2 * numbers.max():
        warnings.append("its currents are negative, as with swapped leads, so their sign was turned.")
        numbers *= -1
    peak = float(np.abs(numbers).max())
    if scales.current_a is None:
        if peak > _MOST_UNLABELLED_A:
            raise InputError(
                f"its currents have no unit, and peak at {peak:g}. Set --current-unit to A, mA, uA or nA."
            )
        warnings.append(
            f"its currents have no unit, and were read as amperes, up to {peak:g}. See --current-unit."
        )
    numbers *= scales.current_a or 1.0
    if (peak_a := peak * (scales.current_a or 1.0)) > _MOST_A:
        raise InputError(
            f"its current peaks at {peak_a:g} A, unlike a board on a battery. "
            "Check --current-column, --current-unit and --shunt."
        )
    return numbers
