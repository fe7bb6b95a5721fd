"""Turns the cells of a table of receptions into numbers. No message quotes a cell, which may be a payload."""

import contextlib
import functools
import re
from collections.abc import Callable

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.characters import narrow
from netsim.scenarios.readers.logs import values
from netsim.scenarios.readers.logs.collector import Columns
from netsim.scenarios.readers.logs.values import NAN, BadValue, number, whole
from netsim.scenarios.readers.tabular.cells import AMBIGUOUS_NUMBER, GROUPED_NUMBER, MISSING, NUMBER
from netsim.scenarios.readers.tabular.timestamps import (
    DAY_S,
    TIMESTAMP,
    clock_time_s,
    day_number,
    with_separators,
)

Converter = Callable[[str], tuple[float, ...]]

_UNIT = re.compile(r"\s*(dbm?|[km]?hz|bytes|°)$", re.I)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:")
_OTHER_MODULATION = re.compile(r"g?fsk.*|lr.?fhss.*|m\dcw\d+|50000", re.I)
_NO_DATA_UPLINK = re.compile(r"down|^(dl|dn|tx|txack|ack|status|error|log)$|join|propr", re.I)
_day = functools.lru_cache(maxsize=4096)(day_number)


def converters(mark: str) -> dict[str, tuple[Converter, tuple[float, ...]]]:
    """For each role that is not text, what converts a filled cell or raises ValueError, and what a blank means."""

    def within(bounds: tuple[float, float], scale: float = 1) -> tuple[Converter, tuple[float, ...]]:
        return lambda cell: (number(_decimal(cell) * scale, bounds),), (NAN,)

    return {
        "time": (_times_s, (NAN, NAN, 0)),
        "fcnt": (lambda cell: (whole(_decimal(cell, mark=""), values.COUNTER, -1),), (-1,)),
        "sf": (functools.partial(_rate, is_factor=True), (0, NAN, -1)),
        "data_rate": (functools.partial(_rate, is_factor=False), (0, NAN, -1)),
        "bandwidth": (lambda cell: (values.bandwidth_hz(_decimal(cell.upper().removeprefix("BW"))),), (NAN,)),
        "frequency": (lambda cell: (values.frequency_hz(_decimal(cell)),), (NAN,)),
        "rssi": within(values.RSSI_DBM),
        "snr": within(values.SNR_DB),
        "tx_power": within((-30, 40)),
        "payload_bytes": (lambda cell: (whole(_decimal(cell), values.PAYLOAD_BYTES, -1),), (-1,)),
        "payload": (
            lambda cell: (values.base64_bytes(cell), values.hex_bytes(cell.replace(" ", ""))),
            (-1, -2),
        ),
        "latitude": within((-90, 90)),
        "longitude": within((-180, 180)),
        "gateway_latitude": within((-90, 90)),
        "gateway_longitude": within((-180, 180)),
        "distance": (lambda cell: (number(_distance(cell, mark), values.DISTANCE_M),), (NAN,)),
        "distance_km": within(values.DISTANCE_M, 1000),
        "adr": (_flag, (0,)),
        "confirmed": (_flag, (0,)),
        "direction": (_kind, (0, 0)),
        "type": (_kind, (0, 0)),
    }


def as_columns(found: dict[str, Floats]) -> Columns:
    """The columns of the log's tables, from those of the roles."""
    factor, rate, payload = found["sf"], found["data_rate"], found["payload"]
    has_size = found["payload_bytes"][0] >= 0
    columns = {
        "day_first_s": found["time"][0],
        "month_first_s": found["time"][1],
        "is_undated": found["time"][2] > 0,
        "fcnt": found["fcnt"][0].astype("i8"),
        "spreading_factor": np.where(factor[0] > 0, factor[0], rate[0]).astype("i1"),
        "bandwidth_hz": np.fmax(found["bandwidth"][0], np.fmax(factor[1], rate[1])).astype("f4"),
        "data_rate": np.maximum(factor[2], rate[2]).astype("i1"),
        "frequency_hz": found["frequency"][0],
        "payload_bytes": np.where(has_size, found["payload_bytes"][0], payload[0]).astype("i4"),
        "hex_bytes": np.where(has_size, -2, payload[1]).astype("i4"),
        "tx_power_dbm": found["tx_power"][0],
        "adr": found["adr"][0] > 0,
        "confirmed": (found["confirmed"][0] > 0) | (found["type"][1] > 0),
        "rssi_dbm": found["rssi"][0],
        "snr_db": found["snr"][0],
        "distance_m": np.fmax(found["distance"][0], found["distance_km"][0]),
    }
    for owner in ("", "gateway_"):
        north, east = found[f"{owner}latitude"][0], found[f"{owner}longitude"][0]
        known = np.abs(north) + np.abs(east) > 0
        columns |= {
            f"{owner}latitude": np.where(known, north, NAN),
            f"{owner}longitude": np.where(known, east, NAN),
        }
    return columns


def is_blank(cell: str) -> bool:
    """Whether a cell holds no value."""
    return cell.lower() in MISSING or cell == "\\N"


def _decimal(cell: str, mark: str = ".,") -> float:
    """A number in which either of `mark` is a decimal mark, unless it occurs twice."""
    if not NUMBER.fullmatch(cell):
        cell = _UNIT.sub("", narrow(cell))
    if (grouped := GROUPED_NUMBER.fullmatch(cell)) and (
        grouped[1] not in mark or grouped[2] or cell.count(grouped[1]) > 1
    ):
        cell = cell.replace(grouped[1], "")
    if not NUMBER.fullmatch(cell):
        raise BadValue
    return float(cell.replace(",", "."))


def _distance(cell: str, mark: str) -> float:
    cell = cell.removesuffix("m").rstrip()
    if not mark and AMBIGUOUS_NUMBER.fullmatch(cell):
        raise InputError(
            'a distance written like 1,200 or 1.200 is ambiguous. Set --decimal-mark to "." or ",".'
        )
    return _decimal(cell, mark)


def _times_s(cell: str) -> tuple[float, float, bool]:
    """A time as Unix seconds if its day comes first and if its month does, or NaN; and whether it lacks a date."""
    if _ISO.match(cell):
        with contextlib.suppress(ValueError):
            return (time_s := values.seconds(cell)), time_s, False
    cell = with_separators(narrow(cell))
    if (stamp := TIMESTAMP.fullmatch(cell)) and stamp["date"]:
        clock_s = clock_time_s(stamp["clock"] or "0:00", DAY_S)
        if clock_s is not None:
            first, second = (
                _day(stamp["date"], way) * DAY_S + clock_s for way in ("day_first", "month_first")
            )
            if 0 <= first <= values.TIME_S[1] or 0 <= second <= values.TIME_S[1]:
                return first, second, False
        raise BadValue
    clock_s = clock_time_s(cell, values.TIME_S[1])
    time_s = values.seconds(_decimal(cell)) if clock_s is None else clock_s
    return time_s, time_s, clock_s is not None and clock_s < DAY_S


def _rate(cell: str, is_factor: bool) -> tuple[float, float, float]:
    """The spreading factor, bandwidth and data rate's number, as far as a cell gives them."""
    if cell[:2].upper() == "SF":
        return *values.lora_rate(cell), -1
    if cell[:2].upper() == "DR":
        return 0, NAN, whole(cell[2:].lstrip("_"), values.DATA_RATE, -1)
    if _OTHER_MODULATION.fullmatch(cell) or (is_factor and cell == "0"):
        return 0, NAN, -1
    if is_factor:
        return whole(_decimal(cell), values.SPREADING_FACTOR, 0), NAN, -1
    return 0, NAN, whole(_decimal(cell), values.DATA_RATE, -1)


def _flag(cell: str) -> tuple[float]:
    if cell.lower() in ("true", "t", "yes", "y", "on", "1", "1.0"):
        return (1,)
    if cell.lower() in ("false", "f", "no", "n", "off", "0", "0.0"):
        return (0,)
    raise BadValue


def _kind(cell: str) -> tuple[float, float]:
    """Whether a direction or a message type is that of no data uplink, and whether it is a confirmed one."""
    return bool(_NO_DATA_UPLINK.search(cell)), cell.lower().startswith("conf")
