"""Reads the exports of NASA POWER, NSRDB, CAMS and PVGIS as the columns of a series, with units in the headers."""

import dataclasses
import re
from typing import Any, NamedTuple

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.characters import narrow
from netsim.scenarios.readers import formats
from netsim.scenarios.readers.documents import parse_json
from netsim.scenarios.readers.tabular.cells import Column, Remarks, Sheet
from netsim.scenarios.readers.tabular.delimited import read_columns
from netsim.scenarios.readers.tabular.json_lists import as_columns
from netsim.scenarios.readers.tabular.timestamps import stamp_seconds

_HEAD_CHARACTERS = 20_000
_CALENDAR = re.compile(r"^[^\w\n]*year[^\w\n]+(mo(nth)?[^\w\n]+da?y|doy)\b", re.M | re.I)
_NASA = re.compile(r"-END HEADER-|NASA/POWER|SKY_SFC_SW_", re.I)
_BELOW_NASA_HEADER = re.compile(r"(?<=-END HEADER-).*\n", re.I)
_NASA_UNIT = re.compile(r'^[" ]*(\w+)\b.*\(([^()\n]+)\)[" ,;|\t]*$', re.M)
_NASA_MONTHS = re.compile(r"\bJAN\W+FEB\W+MAR\b", re.I)
_NSRDB = re.compile(r"\bLocation ID\b", re.I)
_CAMS = re.compile(r'^[#" ]*Observation period[" ]*[;,\t|] *"?TOA\b', re.M | re.I)
_CAMS_SUMS = re.compile(r"toa|(clear sky )?(ghi|bhi|dhi|bni)( no corr)?", re.I)
_PVGIS = re.compile(r"^[^\w\n]*time\b.*\bH_sun\b", re.M | re.I)
_PVGIS_LEGEND = re.compile(r'^"?(P|G[bdr]?\([ih]\)): ', re.M | re.I)
_PVGIS_UNITS = {"p": "W"} | dict.fromkeys(("g(i)", "gb(i)", "gd(i)", "gr(i)", "g(h)", "gb(n)"), "W/m2")


class SolarExport(NamedTuple):
    """The columns of a time series, with what its format says about their values."""

    columns: list[Column]
    summed_over_h: Floats | float | None = None
    """The hours that each row's energy is summed over, where the format says so."""
    service: str = ""
    """Whose export it is; empty for a plain table."""


def read_series(sheet: Sheet, remarks: Remarks) -> SolarExport:
    """Read the columns of a weather service's export, or else of a plain table."""
    if formats.is_xml(sheet.text):
        raise formats.unsupported(formats.xml_format(sheet.text), "Save times and readings as xlsx or CSV.")
    if formats.is_json(sheet.text):
        return _from_json(parse_json(sheet.text, numbers_as_text=True), remarks)
    head = narrow(sheet.text[:_HEAD_CHARACTERS])

    def table(service: str, header: re.Match[str], end: int | None = None) -> list[Column]:
        """Read the table without the text around it, whose numbers could pass for data. Lines keep their numbers."""
        remarks.notes.append(service)
        text = "\n" * head.count("\n", 0, header.start()) + sheet.text[header.start() : end]
        return read_columns(sheet._replace(text=text), remarks)

    calendar = _CALENDAR.search(head)
    if _NASA.search(head) and _NASA_MONTHS.search(head):
        raise _too_coarse()
    if _NASA.search(head) and (header := calendar or _BELOW_NASA_HEADER.search(head)):
        return _nasa(table("NASA POWER", header), dict(_NASA_UNIT.findall(head[: header.start()])))
    if calendar and _NSRDB.search(head, 0, calendar.start()):
        return SolarExport(table("NSRDB", calendar), service="NSRDB")
    if header := _CAMS.search(head):
        return _cams(table("CAMS", header), "wh/m2" in head[: header.start()].lower())
    if header := _PVGIS.search(head):
        legend = _PVGIS_LEGEND.search(sheet.text, header.end())
        return SolarExport(
            _with_units(table("PVGIS", header, legend.start() if legend else None), _PVGIS_UNITS),
            service="PVGIS",
        )
    return SolarExport(read_columns(sheet, remarks))


def _too_coarse() -> InputError:
    return InputError("this NASA POWER file holds monthly means. Fetch the hourly series.")


def _with_units(columns: list[Column], units: dict[str, str]) -> list[Column]:
    units = {name.lower(): unit for name, unit in units.items()}
    return [
        dataclasses.replace(column, name=f"{column.name} ({unit:.40})")
        if (unit := units.get(column.name.lower()))
        else column
        for column in columns
    ]


def _nasa(columns: list[Column], units: dict[str, str]) -> SolarExport:
    """NASA POWER's columns with their units, which depend on the community asked for.

    Its MJ/hr are per square metre.
    """
    units = {name: "MJ/m^2/hr" if unit.lower() == "mj/hr" else unit for name, unit in units.items()}
    hourly = any(column.name.lower() in ("hr", "yyyymmddhh") for column in columns)
    return SolarExport(_with_units(columns, units), 1.0 if hourly else None, "NASA POWER")


def _cams(columns: list[Column], has_unit: bool) -> SolarExport:
    """CAMS's columns, whose rows give a start and an end, as in 2024-06-01T12:00:00.0/2024-06-01T12:15:00.0."""
    periods, *others = columns
    starts, ends = (
        dataclasses.replace(periods, cells=[cell.partition("/")[part] for cell in periods.cells])
        for part in (0, 2)
    )
    hours = (stamp_seconds(ends, None) - stamp_seconds(starts, None)) / 3600
    periods.refuse(hours <= 0, "does not end after it starts. Mend it.")
    # Programs that drop the comments may also have turned the sums into means. Over an hour both are equal.
    unit = "Wh/m2" if has_unit or (hours == 1).all() else "no unit given"
    units = {column.name: unit for column in others if _CAMS_SUMS.fullmatch(column.name)}
    return SolarExport([starts, *_with_units(others, units)], hours, "CAMS")


def _from_json(document: Any, remarks: Remarks) -> SolarExport:
    try:
        if "outputs" in document:
            remarks.notes.append("PVGIS")
            rows = document["outputs"].get("hourly") or document["outputs"]["tmy_hourly"]
            return SolarExport(_with_units(_numbered(rows), _PVGIS_UNITS), service="PVGIS")
        remarks.notes.append("NASA POWER")
        readings = document["properties"]["parameter"]
        stamps = list(dict.fromkeys(stamp for by_time in readings.values() for stamp in by_time))
        if len(stamps[0]) not in (8, 10):
            raise _too_coarse()
        form = "YYYYMMDDHH"[: len(stamps[0])]
        rows = [{form: stamp} | {name: one.get(stamp) for name, one in readings.items()} for stamp in stamps]
        units = {name: str(about["units"]) for name, about in document.get("parameters", {}).items()}
        return _nasa(_numbered(rows), units)
    except (AttributeError, LookupError, TypeError):
        remedy = "Save its times and readings as two columns."
        raise InputError(f"it is JSON, but not an hourly series of PVGIS or NASA POWER. {remedy}") from None


def _numbered(rows: list[dict[str, Any]]) -> list[Column]:
    columns = as_columns(rows, "record")
    if not columns:
        raise LookupError
    return [dataclasses.replace(column, position=at) for at, column in enumerate(columns, start=1)]
