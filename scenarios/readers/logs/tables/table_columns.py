"""Finds the header of a table of receptions, and the role of each column."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from netsim.scenarios.errors import InputError, NoTable, suggest
from netsim.scenarios.fields.characters import narrow
from netsim.scenarios.limits import MAX_COLUMNS, MAX_LINE_CHARACTERS
from netsim.scenarios.readers.tabular.cells import NUMBER
from netsim.scenarios.readers.tabular.rows import DELIMITERS, split

_GATEWAY = "(gateway|gw|gtw|hotspot)"
_DEVICE = "(enddevice|device|dev|node|sensor|mote)"
_LATITUDE, _LONGITUDE = "lat(itude)?(deg)?", "(lon|lng|long|longitude)(deg)?"
_SPELLINGS = {
    "device": (f"{_DEVICE}eui|eui", f"{_DEVICE}(id)?"),
    "device_name": (f"{_DEVICE}name",),
    "address": (f"{_DEVICE}addr(ess)?|addr(ess)?",),
    "gateway": (f"{_GATEWAY}(id)?", f"{_GATEWAY}(eui|addr|address|mac)|basestation|receiver"),
    "gateway_name": (f"{_GATEWAY}name",),
    "time": (
        "datetime(utc|local)?|(received|reported|published|created)(at)?|(rx|utc|local|unix)time(s|ms)?",
        "time(utc|local|s|ms)?",
        "timestamp(utc|s|ms)?|ts|epoch",
    ),
    "date": ("date(utc)?",),
    "fcnt": (
        "fcnt(up)?|fcount|(uplink|frame)(counter|count|cnt)(up)?",
        "counter|cnt|seq(uence)?(no|num|number)?",
    ),
    "sf": ("sf|spread(ing)?factor",),
    "bandwidth": ("(bw|bandwidth)(k?hz)?",),
    "data_rate": ("datr|spreading|datarate(index)?|dr",),
    "frequency": ("freq(uency)?([km]?hz)?|mhz",),
    "rssi": ("rssi(dbm)?", "(channel|gateway|gw|rx|packet)rssi(dbm)?|rssic"),
    "snr": ("(l|lora|gateway|gw|rx|packet)?snr(db)?",),
    "tx_power": ("(tx|transmit)(power|pwr|pow)(dbm)?|txdbm|powerdbm",),
    "payload_bytes": ("payload(bytes|size|length|len)(bytes|b)?",),
    "payload": ("(frm)?payload(hex|raw|base64)?|data",),
    "latitude": (f"({_DEVICE}|gps)?{_LATITUDE}",),
    "longitude": (f"({_DEVICE}|gps)?{_LONGITUDE}",),
    "gateway_latitude": (_GATEWAY + _LATITUDE,),
    "gateway_longitude": (_GATEWAY + _LONGITUDE,),
    "distance": ("dist(ance)?(m|meters|metres)?",),
    "distance_km": ("dist(ance)?km",),
    "adr": ("adr",),
    "confirmed": ("confirmed(uplink)?",),
    "direction": ("direction|dir",),
    "type": ("m?type|(message|msg|frame)type",),
    "series": ("series|ride|run|trip|session(id)?",),
}
"""The headers of each role in lower case and without punctuation, the surest first."""
ROLES = (*_SPELLINGS, "time_day_first", "time_month_first")
NO_LOG = (
    "it is no uplink log: it has no event of ChirpStack, The Things Stack, Helium or a packet forwarder, and no "
    "header with RSSI, SNR or a frame counter. If it is a table, name its columns in order, as in "
    "--columns time,device,-,fcnt,rssi,snr."
)
_MEASURES = {"rssi", "snr", "fcnt"}
_NO_NAME = re.compile(r'\{|":')
_TITLE_LINES = 60


class ColumnLayout(NamedTuple):
    """How a table is to be read."""

    delimiter: str
    positions: dict[str, int]
    """The column of each role, from 0."""
    header: list[str]
    """Empty if there is none."""
    first_line: int
    """The line, from 1, at which the rows start."""
    width: int


def check_roles(roles: Sequence[str]) -> dict[str, int]:
    """The column of each role that a user has named. Raises InputError."""
    positions: dict[str, int] = {}
    for at, given in enumerate(roles):
        if (name := given.strip()) in ("-", ""):
            continue
        role = name if name in ROLES else next(iter(_roles([name], fill_in=False)), None)
        if role is None:
            raise InputError(f'--columns: "{name:.40}" is not the role of a column. {suggest(name, ROLES)}')
        if positions.setdefault(role, at) != at:
            raise InputError(f'--columns names "{role}" twice. Write "-" for a column to skip.')
    if not positions.keys() & _MEASURES:
        raise InputError("--columns names none of rssi, snr and fcnt. Name at least one.")
    return _filled_in(positions)


def find_layout(head: str, delimiters: str, roles: Sequence[str] | None) -> ColumnLayout:
    """The layout of the table that starts in a text. Raises NoTable, which never quotes the text."""
    top = head.split("\n", _TITLE_LINES)[:_TITLE_LINES]
    lines = [line if len(line) <= MAX_LINE_CHARACTERS else "" for line in top]
    rows = [
        (number, delimiter, cells)
        for number, line in enumerate(lines, 1)
        for delimiter in delimiters or DELIMITERS
        if 0 < len(cells := split(narrow(line).lstrip("# "), delimiter)) <= MAX_COLUMNS
    ]
    if roles is not None:
        return _given_layout(rows, roles)
    for number, delimiter, names in rows:
        if any(NUMBER.fullmatch(name) or _NO_NAME.search(name) for name in names):
            continue
        positions = _roles(names)
        # A sentence could pass for a header.
        is_prose = delimiter == " " or max(len(name.split()) for name in names) > 5
        least = max(2, len(names) // 2 + 1) if is_prose else 2
        if _is_of_radio(positions, names) and len(set(positions.values())) >= least:
            width = max(at for at, name in enumerate(names) if name) + 1
            return ColumnLayout(delimiter, positions, names, number + 1, width)
    raise NoTable(NO_LOG)


def _is_of_radio(positions: dict[str, int], names: list[str]) -> bool:
    """Whether a header is that of an uplink log. Many other tables have a counter or a sequence."""
    if "fcnt" not in positions or positions.keys() & {"rssi", "snr"}:
        return bool(positions.keys() & _MEASURES)
    return (
        bool(positions.keys() & {"sf", "data_rate", "gateway"}) or names[positions["fcnt"]].lower()[0] in "fu"
    )


def _given_layout(rows: list[tuple[int, str, list[str]]], roles: Sequence[str]) -> ColumnLayout:
    positions = check_roles(roles)
    measures = [positions[role] for role in _MEASURES & positions.keys()]
    fitting = [row for row in rows if len(row[2]) >= len(roles) and not any(row[2][len(roles) :])]
    for number, delimiter, cells in fitting:
        if any(NUMBER.fullmatch(cells[at]) for at in measures):
            above = [row for row in fitting if row[0] < number and row[1] == delimiter]
            names = [row for row in above if all(row[2][at] for at in measures)]
            if names:
                return ColumnLayout(delimiter, positions, names[-1][2], names[-1][0] + 1, len(roles))
            return ColumnLayout(delimiter, positions, [], above[0][0] if above else number, len(roles))
    raise NoTable(
        f"no line near its top has the {len(roles)} values that --columns names, with a number for rssi, snr or "
        'fcnt. Give a role or "-" for every column.'
    )


def _roles(names: list[str], fill_in: bool = True) -> dict[str, int]:
    """The column of each role that a header names, perhaps with a unit in brackets or a path such as rxInfo.0."""
    forms = [
        [
            re.sub(r"[\W_]", "", form.lower())
            for form in (name, re.split(r"[(\[]", name)[0], name.split(".")[-1])
        ]
        for name in (name[:200] for name in names)
    ]
    positions: dict[str, int] = {}
    for form in range(3):
        for role, spellings in _SPELLINGS.items():
            found = (
                at
                for spelling in spellings
                for at, own in enumerate(forms)
                if at not in positions.values() and re.fullmatch(spelling, own[form])
            )
            if role not in positions and (at := next(found, None)) is not None:
                positions[role] = at
    return _filled_in(positions) if fill_in else positions


def _filled_in(positions: dict[str, int]) -> dict[str, int]:
    """The roles, with a name or an address in place of a missing id, and a date in place of a missing time."""
    for role, other in (("device", "device_name"), ("device", "address"), ("gateway", "gateway_name")):
        if other in positions:
            positions.setdefault(role, positions[other])
    if "date" in positions and not any(role.startswith("time") for role in positions):
        positions["time"] = positions.pop("date")
    return positions
