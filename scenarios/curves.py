"""A cell's voltage against the share of its capacity used, from a measured discharge."""

import re
from pathlib import Path

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.columns import read_columns
from netsim.scenarios.errors import InputError
from netsim.scenarios.file_options import AS_FOUND, FileOptions
from netsim.scenarios.sheets import read_data
from netsim.scenarios.stamps import CLOCK, clock_seconds
from netsim.scenarios.tables import Column, Sheet

MAX_POINTS = 64
_SHARE_STEPS = 100_000
_AIM_V = 0.001
_NOTABLE_V = 0.01
_VOLTS = re.compile(r"\b(m?v|u|ocv|(milli)?volt\w*|v(bat|cell)\w*|potential|spannung)\b")
_REMAINING = re.compile(r"\b(soc|state of charge|remaining|left)\b")
_CHARGE = re.compile(r"\b(m?ah|capacity|charge|dod|depth|used|share)\b")
_NOT_CHARGE = re.compile(r"\b([mk]?wh|energy|current|m?a|temp\w*|cycles?|ohms?)\b")


def read_discharge_curve(
    path: Path, warnings: list[str], options: FileOptions = AS_FOUND
) -> list[list[float]]:
    """Points of [share of capacity used, volts]: shares rise strictly from 0 to 1, and volts never rise."""
    return read_data(path, options, warnings, _curve)


def _curve(sheet: Sheet, notes: list[str]) -> list[list[float]]:
    axis, voltage = _two_columns(read_columns(sheet, notes))
    progress, volts = _numbers(axis), _numbers(voltage)
    known = ~np.isnan(progress) & (volts >= 0)
    if not known.all():
        line = axis.lines[int(np.argmin(known))]
        notes.append(f"{(~known).sum()} rows without a reading left out, the first at line {line}.")
    progress, volts, lines = progress[known], volts[known], np.array(axis.lines)[known]
    if len(volts) < 2 or not np.ptp(progress):
        raise InputError("a curve needs two different points at least. Add rows from full to empty.")
    volts = _in_volts(voltage, volts)
    shares = _shares(axis, progress, lines.tolist(), notes)
    order = slice(None, None, 1 if shares[0] == 0 else -1)
    return _thin(shares[order], _falling(axis, volts[order], lines[order].tolist(), notes), notes)


def _numbers(column: Column) -> Floats:
    if column.mostly(CLOCK):
        return clock_seconds(column)
    if any(re.fullmatch(r"-?[1-9]\d{1,2}", cell) for cell in column.cells):
        return column.numbers()
    # 3,600 is taken as a decimal: were it thousands, the whole column would only change its scale.
    return column.in_decimals().numbers()


def _two_columns(columns: list[Column]) -> tuple[Column, Column]:
    """The time or charge, and the voltage."""
    columns = [column for column in columns if any(column.cells)]
    line, remedy = columns[0].lines[0], 'Give two columns, named like "time (s)" and "voltage (V)".'
    found = [column for column in columns if column.says(_VOLTS)]
    if len(columns) > 2 and len(found) == 1:
        others = [column for column in columns if column is not found[0] and not column.says(_NOT_CHARGE)]
        axes = [column for column in others if column.says(_CHARGE) or column.says(_REMAINING)]
        axes = axes or [column for column in others if "time" in column.words]
        columns = axes + found if len(axes) == 1 else columns
    if len(columns) != 2:
        raise InputError(f"line {line}: it has {len(columns)} column{'s' * (len(columns) > 1)}. {remedy}")
    if len(found) != 1:
        # Time and charge start near zero, and a cell's voltage stays far from it.
        sizes = [np.abs(numbers[~np.isnan(numbers)]) for numbers in map(_numbers, columns)]
        far = [len(size) > 1 and size.min() > 0.1 * size.max() for size in sizes]
        found = [column for column, is_far in zip(columns, far, strict=True) if is_far]
        # A clock that starts late, beside a voltage that ends at zero.
        if far == [True, False] and sizes[0][0] < sizes[0][-1]:
            found = []
        if len(found) == 2 and sizes[0][0] < sizes[0][-1] and sizes[0][-1] > 1e8:
            found = columns[1:]
    if len(found) != 1:
        raise InputError(f"line {line}: either column could be the voltage. {remedy}")
    voltage = found[0]
    axis = columns[1] if voltage is columns[0] else columns[0]
    for column, role in ((axis, "time or charge"), (voltage, "a voltage")):
        if column.says(_NOT_CHARGE) and not re.search(r"\d", column.name):
            raise InputError(f"line {line}: column {column.label} is not {role}. {remedy}")
    return axis, voltage


def _in_volts(column: Column, numbers: Floats) -> Floats:
    """No cell has 100 V, so larger numbers without a unit are millivolts."""
    words = set(column.words)
    milli = bool(words & {"mv", "millivolts"}) or (not words & {"v", "volts"} and np.median(numbers) > 100)
    volts = numbers / 1000 if milli else numbers
    if not 0.5 <= volts.max() <= 100:
        raise InputError(
            f"column {column.label} peaks at {volts.max():g} V, unlike a battery. "
            'Check it, and name it "voltage (V)" or "voltage (mV)".'
        )
    return volts


def _shares(axis: Column, progress: Floats, lines: list[int], notes: list[str]) -> Floats:
    backwards = np.diff(progress) * (np.sign(progress[-1] - progress[0]) or 1) < 0
    if backwards.any():
        line = lines[int(np.argmax(backwards)) + 1]
        raise InputError(f"line {line}: column {axis.label} turns back. Keep one discharge, in order.")
    # Some testers count the charge taken out as negative.
    progress = np.abs(progress) if progress.max() <= 0 else progress
    low, high = progress.min(), progress.max()
    remaining = axis.says(_REMAINING)
    relative = "%" in axis.name or bool({"soc", "dod", "state"} & set(axis.words))
    short = relative and high < 0.98 * (100 if high > 1.5 else 1)
    if short or ((remaining or relative or axis.says(_CHARGE)) and low > 0.02 * high):
        notes.append(
            f"column {axis.label} runs from {low:g} to {high:g}, which was taken as the whole capacity."
        )
    shares: Floats = (high - progress if remaining else progress - low) / (high - low)
    return shares


def _falling(axis: Column, volts: Floats, lines: list[int], notes: list[str]) -> Floats:
    """The nearest curve that never rises."""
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
        notes.append(
            f"rises in voltage were levelled, by up to {errors_v.max() * 1000:.0f} mV at line {line}."
        )
    return fitted


def _thin(shares: Floats, volts: Floats, notes: list[str]) -> list[list[float]]:
    """Adds the worst-fitted point until all fit, which spends the points on the knee."""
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
        notes.append(f"{MAX_POINTS} points follow the curve only to {errors_v.max() * 1000:.0f} mV.")
    return [[float(ticks[at]) / _SHARE_STEPS, round(float(volts[at]), 4)] for at in kept]
