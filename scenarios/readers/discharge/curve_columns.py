"""Finds the voltage, and the charge or time, among the columns of a discharge log."""

import contextlib
import re

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError, KeyProblem
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.fields.section import cross_check
from netsim.scenarios.readers.tabular.cells import Column, Remarks, ambiguous_column, choice_note, pick_column
from netsim.scenarios.readers.tabular.timestamps import CLOCK_TIME, TIMESTAMP, clock_seconds, stamp_seconds

REMAINING = re.compile(r"\b(soc|state of charge|remaining|left)\b")
CHARGE = re.compile(r"\b(m?ah|capacity|charge|dod|depth|used|share)\b")
_VOLTS = re.compile(r"\b(m?v|u|ocv|(milli)?volt\w*|v(bat|cell)\w*|potential|spannung|ewe)\b")
_TIME = re.compile(r"\b(time\w*|datetime|elapsed|zeit)\b|^t( (s|min|h))?$")
_CURRENT = re.compile(r"\b(current|m?a)\b")
_OTHER = re.compile(
    r"\b([mk]?wh|energy|current|m?a|temp\w*|cycles?|m?ohms?|resistance|impedance|power|humidity|pressure"
    r"|soh|health)\b"
)
# Slopes, settings and ratings, whose names hold a word for voltage or charge.
_NOT_MEASURED = re.compile(r"\b(d[vq] d[tqv]|d v|d q|limit|cut ?off|setpoint|nominal|rated|design)\b")
_OTHER_UNIT = re.compile(r"[(\[/]\s*([mkuµ]?(a|w|wh|ohms?|Ω)|(°|deg ?)[cf]|k|h?pa|dbm)\s*[)\]]?$", re.I)
_NOT_VOLTS = re.compile(r"[(\[/]\s*(%|m?ah|m?s|sec|min|h|c)\s*[)\]]?$", re.I)
# Whole percent of charge follow a finer count this closely.
_SAME_SHARE = 0.02


class CurveKeys(FileOptions):
    """The keys beside a battery's `file` that say how to read it, and choose its columns."""

    voltage_column: str | None = None
    """The column of the discharge log that holds the voltage, as a name or as a position from `"1"`. Set it if the
    log has three columns or more, and none or several are named as a voltage.
    """
    charge_column: str | None = None
    """The column of the discharge log that holds the charge, as a name or as a position from `"1"`. Set this key or
    `time_column` if no column is named as charge or time, or if several are and they differ by over 2% of their
    span.
    """
    time_column: str | None = None
    """The column of the discharge log that holds the time, as a name or as a position from `"1"`. It replaces
    `charge_column`.
    """

    @cross_check
    def _one_axis(self) -> None:
        if self.charge_column is not None and self.time_column is not None:
            raise KeyProblem("time_column", "charge_column already gives the progress. Keep one of them.")


def find_discharge(columns: list[Column], keys: CurveKeys, remarks: Remarks) -> tuple[Column, Column, bool]:
    """The column of charge or time, that of voltage, and whether the first is the charge that remains.

    The keys choose them, or else their headers and values do.
    """
    filled = [column for column in columns if any(column.cells)]
    if len(filled) < 2:
        remedy = 'Give two columns, named like "time (s)" and "voltage (V)".'
        raise InputError(f"{columns[0].place(0)}: it has one column. {remedy}")
    key = "charge_column" if keys.time_column is None else "time_column"
    axis = None if getattr(keys, key) is None else pick_column(filled, getattr(keys, key), key)
    if keys.voltage_column is None:
        voltage = _voltage([column for column in filled if column is not axis], len(filled))
    elif (voltage := pick_column(filled, keys.voltage_column, "voltage_column")) is axis:
        raise InputError(f"voltage_column and {key} are both column {voltage.label}. Change one.")
    others = [column for column in filled if column is not voltage]
    fitting = [column for column in others if not _is_other(column) and not column.name_matches(_VOLTS)]
    charges = [column for column in fitting if column.name_matches(CHARGE, REMAINING)]
    times = [column for column in fitting if column.name_matches(_TIME) and column not in charges]
    axis = axis or _axis(others, charges, times)
    counts_down = axis.name_matches(REMAINING) or (axis in charges and _falls_in_time(axis, times))
    if counts_down:
        what = "charge left"
    else:
        what = "charge used" if axis in charges or keys.charge_column else "time"
        what = what if axis in charges + times or getattr(keys, key) else "time or charge used"
    remarks.notes += [f"voltage from {voltage.label}", choice_note(what, axis, charges + times)]
    if what == "time":
        remarks.warnings += _varying_current(others)
    return axis, voltage, counts_down


def numbers_of(column: Column) -> Floats:
    """A column of a discharge log as numbers, with times and dates in seconds."""
    if column.mostly_matches(CLOCK_TIME):
        return clock_seconds(column)
    if column.mostly_matches(TIMESTAMP):
        try:
            return stamp_seconds(column, None)
        except InputError:
            raise InputError(
                f"column {column.label} has faulty or ambiguous dates. Write them like 2024-01-31 13:00."
            ) from None
    if any(re.fullmatch(r"-?[1-9]\d{1,2}", cell) for cell in column.cells):
        return column.numbers()
    # 3,600 is taken as a decimal: were it thousands, the whole column would only change its scale.
    return column.in_decimals().numbers()


def _is_other(column: Column) -> bool:
    """Whether a column's header names a quantity other than voltage, charge or time.

    A header with a number, as in "volts at 20 mA", states the conditions and not what it measures.
    """
    named = column.name_matches(_OTHER, _NOT_MEASURED) and not re.search(r"\d", column.name)
    return named or bool(_OTHER_UNIT.search(column.name))


def _voltage(columns: list[Column], width: int) -> Column:
    fitting = [column for column in columns if not _is_other(column) and not _NOT_VOLTS.search(column.name)]
    found = [column for column in fitting if column.name_matches(_VOLTS)]
    if len(found) == 1:
        return found[0]
    place = columns[0].place(0)
    if width > 2:
        raise ambiguous_column(found or columns, "the voltage", "voltage_column")
    found = columns
    if len(columns) == 2:
        # Time and charge start near zero, and a cell's voltage stays far from it.
        sizes = [np.abs(numbers[~np.isnan(numbers)]) for numbers in map(numbers_of, columns)]
        far = [len(size) > 1 and size.min() > 0.1 * size.max() for size in sizes]
        found = [column for column, is_far in zip(columns, far, strict=True) if is_far]
        # A clock that starts late, beside a voltage that ends at zero.
        if far == [True, False] and sizes[0][0] < sizes[0][-1]:
            found = []
        if len(found) == 2 and sizes[0][0] < sizes[0][-1] and sizes[0][-1] > 1e8:
            found = columns[1:]
    if len(found) != 1:
        raise InputError(f"{place}: either column could be the voltage. Set voltage_column.")
    if found[0] not in fitting or (found[0].name_matches(CHARGE) and not found[0].name_matches(_VOLTS)):
        raise InputError(f"{place}: column {found[0].label} is not a voltage. If it is, set voltage_column.")
    return found[0]


def _axis(columns: list[Column], charges: list[Column], times: list[Column]) -> Column:
    """The column that shows the progress of the discharge.

    Charge goes before time, which is only as good while the current is constant.
    """
    if len(columns) == 1:
        if _is_other(columns[0]):
            problem = f"column {columns[0].label} is not time or charge. If it is, set charge_column."
            raise InputError(f"{columns[0].place(0)}: {problem}")
        return columns[0]
    for named, what, key in (charges, "the charge", "charge_column"), (times, "the time", "time_column"):
        if len(named) == 1 and not (named is charges and times and _stands_still(named[0])):
            return named[0]
        # A tester also counts the charge put in, which stands still.
        moving = [(column, numbers) for column in named if (numbers := _if_moving(column)) is not None]
        if moving:
            # Of equally fine ones, a count of charge is less rounded than a share.
            finest, numbers = max(
                moving, key=lambda one: (len(np.unique(one[1])), not one[0].name_matches(REMAINING))
            )
            if not all(_agree(numbers, other) for _, other in moving):
                raise ambiguous_column([column for column, _ in moving], what, key)
            return finest
    raise ambiguous_column(columns, "the charge or time", "charge_column or time_column")


def _stands_still(column: Column) -> bool:
    return len(set(column.cells) - {""}) < 2


def _if_moving(column: Column) -> Floats | None:
    """A column's numbers, or None if it holds none or ends where it starts."""
    with contextlib.suppress(InputError):
        numbers = numbers_of(column)
        given = numbers[~np.isnan(numbers)]
        if len(given) > 1 and given[0] != given[-1]:
            return numbers
    return None


def _agree(one: Floats, other: Floats) -> bool:
    """Whether two columns give each row the same share of the way from the first row to the last."""
    both = np.column_stack([one, other])[~np.isnan(one + other)]
    if len(both) < 2 or (both[0] == both[-1]).any():
        return False
    return bool(np.abs(np.diff((both - both[0]) / (both[-1] - both[0]))).max() <= _SAME_SHARE)


def _falls_in_time(charge: Column, times: list[Column]) -> bool:
    amounts = numbers_of(charge)
    for time in times:
        with contextlib.suppress(InputError):
            clock = numbers_of(time)
            known = np.flatnonzero(~np.isnan(clock + amounts))
            if len(known) > 1:
                first, last = known[np.argmin(clock[known])], known[np.argmax(clock[known])]
                return bool(amounts[first] > amounts[last] and amounts[first] > abs(amounts[last]))
    return False


def _varying_current(columns: list[Column]) -> list[str]:
    for column in columns:
        if column.name_matches(_CURRENT):
            with contextlib.suppress(InputError):
                sizes = np.abs(numbers_of(column))
                low, high = np.quantile(np.nan_to_num(sizes), [0.1, 0.9], method="nearest")
                if low < 0.8 * high:
                    return [
                        f"column {column.label} varies from {low:g} to {high:g}, but time was taken for charge. "
                        "Give a column of charge, or a discharge at a constant current."
                    ]
    return []
