"""Finds the columns of a current trace, and their units."""

import dataclasses
import re
from typing import NamedTuple

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError, NoTable
from netsim.scenarios.readers import formats
from netsim.scenarios.readers.currents.preambles import without_preamble
from netsim.scenarios.readers.currents.units import header_unit, unit_size
from netsim.scenarios.readers.tabular.cells import (
    GROUPED_NUMBER,
    NUMBER,
    Column,
    Remarks,
    Sheet,
    ambiguous_column,
    choice_note,
    labels,
    pick_column,
)
from netsim.scenarios.readers.tabular.delimited import read_columns, single_column
from netsim.scenarios.readers.tabular.long_tables import Selection, Wanted
from netsim.scenarios.readers.tabular.timestamps import CLOCK_TIME, TIMESTAMP, clock_seconds

_CURRENT = re.compile(r"\b(curr(ent)?\d*|amps|strom|courant|i|idd|icc)\b")
_VOLTAGE = re.compile(r"\b(volt(age)?\d*|vbat|vdd|vcc|spannung)\b")
_READING = re.compile(r"\b(value|reading|ch ?\d|channel)\b")
_TIME = re.compile(r"\b(t|time|timestamps?|datetime|elapsed|zeit|temps)\b")
_INDEX = re.compile(r"^(sample|index|x|x sequence)$")
_FRACTION = re.compile(r"\bfractional\b")
_UNIT = re.compile(r"^units?$")
_NOT_THE_MEAN = re.compile(r"\b(min|max|peak|limit\d*|range|std|rms)\b")
_MAIN = re.compile(r"\bmain\b")
_OTHER_QUANTITY = re.compile(r"\b(power|energy|charge|[mu]?(w|wh|j|ah)|watts?|ohms?|hz)\b")
_JOULESCOPE_NAMES = ["time", "current", "voltage", "power", "charge", "energy"]


@dataclasses.dataclass(frozen=True)
class TraceKeys:
    """What a user states about a trace's table. Whatever is left out is detected from the file."""

    time_column: str | None = None
    current_column: str | None = None
    time_unit: str | None = None
    current_unit: str | None = None
    interval_s: float | None = None
    shunt_ohm: float | None = None


class Scales(NamedTuple):
    """What turns a trace's numbers into seconds, amperes and volts. None stands for a unit that nothing gives."""

    time_s: float | None
    current_a: float | None
    voltage_v: float


def select_columns(keys: TraceKeys, file_name: str, sheet: Sheet, remarks: Remarks) -> Selection[Scales]:
    """Pick the "current", and whichever of "time", "index", "clock", "fraction" and "voltage" the table has."""
    if formats.is_json(sheet.text) or formats.is_xml(sheet.text):
        name = "JSON" if formats.is_json(sheet.text) else formats.xml_format(sheet.text)
        raise formats.unsupported(name, "Export the trace as CSV.")
    sheet, stated_s = without_preamble(sheet)
    alone = single_column(sheet, remarks)
    columns = [alone] if alone else read_columns(sheet, remarks)
    numeric = [column for column in columns if column.mostly_matches(NUMBER, GROUPED_NUMBER)]
    current = _current_column(columns, numeric, keys, remarks)
    others = [column for column in columns if column is not current]
    wanted, time_s = _times(others, keys, stated_s, remarks)
    wanted["current"] = Wanted(_with_fixed_decimals(current))
    supplies = _narrowed(
        [one for one in numeric if one is not current and one.name_matches(_VOLTAGE) and not keys.shunt_ohm]
    )
    voltage_v = 1.0
    if len(supplies) == 1:
        wanted["voltage"] = Wanted(_with_fixed_decimals(supplies[0]))
        voltage_v = unit_size(header_unit(supplies[0], "V") or "V", "V") or 1.0
    return Selection(columns, wanted, Scales(time_s, _amperes(current, columns, keys, file_name), voltage_v))


def _with_fixed_decimals(column: Column) -> Column:
    """The column with 1.512 taken as a decimal if every cell has the mark, as no grouping of thousands would give."""
    return (
        column.in_decimals()
        if all("." in cell or "," in cell or not cell for cell in column.cells)
        else column
    )


def _narrowed(found: list[Column]) -> list[Column]:
    """The columns without extremes and limits, and only an analyser's main channel if it has one."""
    means = [column for column in found if not column.name_matches(_NOT_THE_MEAN)]
    return [column for column in means if column.name_matches(_MAIN)] or means


def _current_column(
    columns: list[Column], numeric: list[Column], keys: TraceKeys, remarks: Remarks
) -> Column:
    if keys.current_column is not None:
        found = [pick_column(columns, keys.current_column, "--current-column")]
    else:
        values = [one for one in numeric if not one.name_matches(_TIME, _INDEX, _FRACTION)]
        currents = [one for one in values if one.name_matches(_CURRENT) or header_unit(one, "A")]
        readings = [one for one in values if one.name_matches(_READING)]
        volts = [one for one in values if one.name_matches(_VOLTAGE) or header_unit(one, "V")]
        unnamed = columns[-1:] if len(columns) <= 2 and not columns[-1].name else []
        if not currents and (
            empty := [one for one in columns if one.name_matches(_CURRENT) and not one.is_filled]
        ):
            raise InputError(
                f"column {empty[0].label} is empty. Export the current, or set --current-column."
            )
        found = _narrowed(currents) or readings or volts or unnamed
    if not found:
        raise NoTable(f"none of the columns {labels(columns)} is named as a current. Set --current-column.")
    if len(found) > 1:
        raise ambiguous_column(found, "the current", "--current-column")
    remarks.notes.append(f"current from {found[0].label}")
    return found[0]


def _amperes(current: Column, columns: list[Column], keys: TraceKeys, file_name: str) -> float | None:
    """The amperes that 1 stands for in the column of current."""
    unit = keys.current_unit or _stated_unit(current, columns, file_name)
    size_a, size_v = unit_size(unit, "A"), unit_size(unit, "V")
    if unit and not (size_a or size_v):
        raise InputError(
            f'"{unit:.40}" is no unit of current. Set --current-unit to A, mA, uA or nA, or V or mV.'
        )
    if keys.shunt_ohm:
        if size_a:
            raise InputError(
                f"column {current.label} is a current already. Remove --shunt, or set --current-unit."
            )
        return (size_v or 1.0) / keys.shunt_ohm
    if size_v:
        raise InputError(
            f'column {current.label} is in volts. Give the resistor that they fell across, as --shunt "10 ohm".'
        )
    return size_a


def _stated_unit(current: Column, columns: list[Column], file_name: str) -> str:
    """The unit that the header, a multimeter's column of units or the instrument's habit gives; else empty."""
    if unit := header_unit(current, "A") or header_unit(current, "V"):
        return unit
    if units := next((one for one in columns if one.name_matches(_UNIT) and one.is_filled), None):
        given = list(dict.fromkeys(filter(None, units.cells)))
        if len(given) > 1:
            raise units.fault(
                units.cells.index(given[1]), "is another unit than above. Keep one measurement."
            )
        return re.sub(r"(?i)\s+DC$", "", given[0])
    # Otii writes a file for each channel, and says only in its name what "Value" is.
    named = Column(file_name, 0, [], []) if current.words == ["value"] else current
    if named.name_matches(_OTHER_QUANTITY) and not named.name_matches(_CURRENT):
        raise InputError(f"{named.label} does not name a current. Export the current, or set --current-unit.")
    is_otii = named is not current and named.name_matches(re.compile(r"\b(main|adc) current\b"))
    is_joulescope = [one.name.lower() for one in columns if one.name] == _JOULESCOPE_NAMES
    if is_otii or is_joulescope or current.words[:2] == ["curr", "avg"]:
        return "A"
    return "V" if named.name_matches(_VOLTAGE) or re.fullmatch(r"(?i)ch ?\d", current.name) else ""


def _times(
    columns: list[Column], keys: TraceKeys, stated_s: float | None, remarks: Remarks
) -> tuple[dict[str, Wanted], float | None]:
    """The columns that give the time, if any do, and the seconds that 1 stands for in them or between rows."""
    if keys.time_column is not None:
        found = [pick_column(columns, keys.time_column, "--time-column")]
    else:
        found = [] if keys.interval_s else _time_candidates(columns)
    interval_s = keys.interval_s or stated_s
    if keys.interval_s or not found:
        if not interval_s:
            raise InputError(
                'it gives no times. Set --time-column, or give the time between rows, as --interval "1 ms".'
            )
        counters = found or [
            one for one in columns if one.name_matches(_INDEX) and one.mostly_matches(NUMBER)
        ]
        remarks.notes.append(f"a sample every {interval_s:g} s")
        return ({"index": Wanted(counters[0])} if counters else {}), interval_s
    # Of several clocks, the finest is that of the samples.
    time = max(found, key=lambda column: len(set(column.cells)))
    remarks.notes.append(choice_note("time", time, found))
    if time.mostly_matches(TIMESTAMP, CLOCK_TIME):
        fractions = [Wanted(column.in_decimals()) for column in columns if column.name_matches(_FRACTION)]
        return dict(
            zip(("clock", "fraction"), (Wanted(time, _times_of_day_s), *fractions), strict=False)
        ), 1.0
    unit = keys.time_unit or header_unit(time, "s")
    if unit and not unit_size(unit, "s"):
        raise InputError(f'"{unit:.40}" is no unit of time. Set --time-unit to s, ms, us or ns.')
    return {"time": Wanted(_with_fixed_decimals(time))}, unit_size(unit or "", "s")


def _time_candidates(columns: list[Column]) -> list[Column]:
    filled = [one for one in columns if one.mostly_matches(NUMBER, GROUPED_NUMBER, TIMESTAMP, CLOCK_TIME)]
    plain = [
        one for one in filled if not one.name_matches(_FRACTION, _NOT_THE_MEAN) or one.name_matches(_TIME)
    ]
    return (
        [one for one in plain if one.name_matches(_TIME)]
        or [one for one in plain if header_unit(one, "s") or one.mostly_matches(CLOCK_TIME)]
        or [one for one in filled if len(columns) == 1 and not one.name]
    )


def _times_of_day_s(column: Column) -> Floats:
    """Seconds since midnight. A trace has no use for the date, so the order of day and month need not be known."""
    stamps = map(TIMESTAMP.fullmatch, column.cells)
    clocks = [(stamp and stamp["clock"]) or cell for stamp, cell in zip(stamps, column.cells, strict=True)]
    return clock_seconds(dataclasses.replace(column, cells=clocks))
