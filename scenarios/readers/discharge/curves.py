"""Turns a measured discharge into a cell's voltage against the share of its capacity used."""

import functools
from pathlib import Path

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.readers import formats
from netsim.scenarios.readers.discharge.curve_columns import CHARGE, CurveKeys, find_discharge, numbers_of
from netsim.scenarios.readers.tabular.cells import Column, Remarks, Sheet
from netsim.scenarios.readers.tabular.delimited import read_columns
from netsim.scenarios.readers.tabular.sheets import read_data

MAX_POINTS = 64
_SHARE_STEPS = 100_000
_AIM_V = 0.001
_NOTABLE_V = 0.01


def read_discharge_curve(path: Path, keys: CurveKeys, remarks: Remarks) -> list[list[float]]:
    """Read a discharge log as points of [share of capacity used, volts]. Raises InputError.

    The shares rise strictly from 0 to 1, and the volts never rise.
    """
    return read_data(path, keys, remarks, functools.partial(_curve, keys))


def _curve(keys: CurveKeys, sheet: Sheet, remarks: Remarks) -> list[list[float]]:
    if formats.is_json(sheet.text) or formats.is_xml(sheet.text):
        name = "JSON" if formats.is_json(sheet.text) else formats.xml_format(sheet.text)
        raise formats.unsupported(name, "Save the charge and the voltage as xlsx or CSV.")
    axis, voltage, counts_down = find_discharge(read_columns(sheet, remarks), keys, remarks)
    progress, volts, warnings = numbers_of(axis), numbers_of(voltage), remarks.warnings
    known = ~np.isnan(progress) & (volts >= 0)
    if not known.all():
        line = axis.lines[int(np.argmin(known))]
        warnings.append(f"{(~known).sum()} rows without a reading left out, the first at line {line}.")
    progress, volts, lines = progress[known], volts[known], np.array(axis.lines)[known]
    if len(volts) < 2 or not np.ptp(progress):
        raise InputError("a curve needs two different points at least. Add rows from full to empty.")
    volts = _in_volts(voltage, volts, remarks.notes)
    shares = _shares(axis, counts_down, progress, lines.tolist(), warnings)
    order = slice(None, None, 1 if shares[0] == 0 else -1)
    return _simplified(
        shares[order], _non_rising(axis, volts[order], lines[order].tolist(), warnings), warnings
    )


def _in_volts(column: Column, numbers: Floats, notes: list[str]) -> Floats:
    """A column's numbers in volts. No cell has 100 V, so larger numbers without a unit are millivolts."""
    words = set(column.words)
    milli = bool(words & {"mv", "millivolts"}) or (not words & {"v", "volts"} and np.median(numbers) > 100)
    volts = numbers / 1000 if milli else numbers
    if not 0.5 <= volts.max() <= 100:
        raise InputError(
            f"column {column.label} peaks at {volts.max():g} V, unlike a battery. "
            'Check it, and name it "voltage (V)" or "voltage (mV)".'
        )
    notes.append(f"voltages in {'mV' if milli else 'V'}")
    return volts


def _shares(axis: Column, remaining: bool, progress: Floats, lines: list[int], warnings: list[str]) -> Floats:
    backwards = np.diff(progress) * (np.sign(progress[-1] - progress[0]) or 1) < 0
    if backwards.any():
        line = lines[int(np.argmax(backwards)) + 1]
        raise InputError(f"line {line}: column {axis.label} turns back. Keep one discharge, in order.")
    # Some testers count the charge taken out as negative.
    progress = np.abs(progress) if progress.max() <= 0 else progress
    low, high = progress.min(), progress.max()
    relative = "%" in axis.name or bool({"soc", "dod", "state"} & set(axis.words))
    short = relative and high < 0.98 * (100 if high > 1.5 else 1)
    if short or ((remaining or relative or axis.name_matches(CHARGE)) and low > 0.02 * high):
        warnings.append(
            f"column {axis.label} runs from {low:g} to {high:g}, which was taken as the whole capacity."
        )
    shares: Floats = (high - progress if remaining else progress - low) / (high - low)
    return shares


def _non_rising(axis: Column, volts: Floats, lines: list[int], warnings: list[str]) -> Floats:
    """The nearest voltages that never rise, by isotonic regression. A large rise is refused."""
    from scipy.optimize import isotonic_regression

    if volts[-1] > volts[0]:
        raise InputError(
            f"line {lines[-1]}: the voltage ends higher than it starts. Give a discharge, and name column "
            f'{axis.label} "soc" if, and only if, it is the charge that remains.'
        )
    rises_v = volts - np.minimum.accumulate(volts)
    if rises_v.max() > 0.1 * volts.max():
        raise InputError(
            f"line {lines[int(np.argmax(rises_v))]}: the voltage has risen by {rises_v.max():.3g} V. "
            "Keep one discharge at a constant current, without rests or faulty readings."
        )
    fitted: Floats = isotonic_regression(volts, increasing=False).x
    errors_v = np.abs(fitted - volts)
    if errors_v.max() > _NOTABLE_V:
        line = lines[int(np.argmax(errors_v))]
        warnings.append(
            f"rises in voltage were levelled, by up to {errors_v.max() * 1000:.0f} mV at line {line}."
        )
    return fitted


def _simplified(shares: Floats, volts: Floats, warnings: list[str]) -> list[list[float]]:
    """Reduce a curve to few points by adding the worst-fitted one until all fit, which spends them on the knee."""
    ticks = np.rint(shares * _SHARE_STEPS)
    # A sheer drop keeps its top and its foot, one tick apart.
    tops = np.unique(ticks, return_index=True)[1]
    feet = np.append(tops[1:], len(ticks)) - 1
    curve = dict(zip(ticks[tops], volts[tops], strict=True))
    for top, foot in zip(tops[feet > tops], feet[feet > tops], strict=True):
        curve.setdefault(ticks[foot] + 1, volts[foot])
        if foot == len(ticks) - 1:
            curve.setdefault(ticks[top] - 1, volts[top])
            curve[ticks[top]] = curve.pop(ticks[top] + 1)
    ticks, volts = np.array(sorted(curve.items())).T
    kept = [0, len(ticks) - 1]
    while True:
        errors_v = np.abs(np.interp(ticks, ticks[kept], volts[kept]) - volts)
        if errors_v.max() <= _AIM_V or len(kept) == MAX_POINTS:
            break
        kept = sorted([*kept, int(np.argmax(errors_v))])
    if errors_v.max() > _NOTABLE_V:
        warnings.append(f"{MAX_POINTS} points follow the curve only to {errors_v.max() * 1000:.0f} mV.")
    return [[float(ticks[at]) / _SHARE_STEPS, round(float(volts[at]), 4)] for at in kept]
