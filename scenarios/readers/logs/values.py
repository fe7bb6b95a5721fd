"""Checks and converts the single values of a log: numbers, ids, times, data rates and the lengths of payloads."""

import base64
import datetime
import functools
import math
import re
from typing import Any

NAN = math.nan
RSSI_DBM = (-200.0, 30.0)
SNR_DB = (-50.0, 50.0)
DISTANCE_M = (0.0, 2.1e7)
COUNTER = (0, 2**32 - 1)
SPREADING_FACTOR = (5, 12)
BANDWIDTH_HZ = (7e3, 2e6)
FREQUENCY_HZ = (1e8, 3e9)
DATA_RATE = (0, 15)
PAYLOAD_BYTES = (0, 255)
TIME_S = (0.0, 4.2e9)
LONGEST_ID = 200

_HEX = re.compile(r"(?:[0-9a-fA-F]{2})*+")
_BASE64 = re.compile(r"[\w+/-]*+={0,2}", re.A)
_BASE64_ID = re.compile(r"[A-Za-z0-9+/]{11}=|[A-Za-z0-9+/]{6}==")
_LORA_RATE = re.compile(r"SF ?(\d\d?)(?:[ _/,-]*BW ?(\d{1,4})(?: ?k(?:Hz)?)?)?", re.I)


class BadValue(ValueError):
    """A value has the wrong type or is out of range. It holds no text of the log, which may be a payload."""


def number(value: Any, bounds: tuple[float, float], default: float = NAN) -> float:
    """A JSON number within its bounds, or `default` for null. Protobuf may write a number as a string."""
    kind = type(value)
    if kind is not float and kind is not int:
        if value is None:
            return default
        if kind is not str:
            raise BadValue
        value = float(value)
    if bounds[0] <= value <= bounds[1]:
        return value  # type: ignore[no-any-return]
    raise BadValue


def whole(value: Any, bounds: tuple[int, int], default: int) -> int:
    """A whole JSON number within its bounds, or `default` for null."""
    if type(value) is int and bounds[0] <= value <= bounds[1]:
        return value
    if (found := number(value, bounds, default)) % 1:
        raise BadValue
    return int(found)


def flag(value: Any) -> bool:
    """A JSON boolean, which is false if it is left out."""
    if value is not None and type(value) is not bool:
        raise BadValue
    return bool(value)


def label(value: Any) -> str:
    """An id or a name, which is empty if it is left out."""
    if value is None:
        return ""
    if type(value) is not str or len(value) > LONGEST_ID:
        raise BadValue
    return value


@functools.lru_cache(maxsize=2**16)
def hex_id(value: Any) -> str:
    """An EUI or a device address, in hex if it was in base64."""
    text = label(value)
    return base64.b64decode(text).hex() if _BASE64_ID.fullmatch(text) else text


def position(latitude: Any, longitude: Any) -> tuple[float, float]:
    """A latitude and longitude, or NaN for both if one is missing or both are 0."""
    if latitude is None or longitude is None:
        return NAN, NAN
    found = number(latitude, (-90, 90)), number(longitude, (-180, 180))
    return found if found[0] or found[1] else (NAN, NAN)


def location(fields: Any) -> tuple[float, float]:
    """The position in an object with a latitude and a longitude, of which protobuf leaves out a zero."""
    return position(fields.get("latitude", 0), fields.get("longitude", 0)) if fields else (NAN, NAN)


def decoded_position(fields: Any) -> tuple[float, float]:
    """The position among a tracker's decoded values. Their form is the user's own, so none is a fault."""
    if type(fields) is dict and ("latitude" in fields or "lat" in fields):
        east = fields.get("longitude", fields.get("lon", fields.get("lng")))
        try:
            return position(fields.get("latitude", fields.get("lat")), east)
        except ValueError:
            pass
    return NAN, NAN


def seconds(value: Any) -> float:
    """An ISO 8601 time, or a count of seconds to nanoseconds since 1970, as Unix seconds; NaN if it is unset."""
    if type(value) is str and not value.replace(".", "", 1).isdigit():
        # Go writes the year 1 for a time that is not set.
        if not value or value.startswith("0001-"):
            return NAN
        moment = datetime.datetime.fromisoformat(value)
        found = (moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)).timestamp()
    else:
        found = number(value, (0, 1e19))
        if found > 1e11:
            found /= 1e3 if found < 1e14 else 1e6 if found < 1e17 else 1e9
    if found < TIME_S[0] or found > TIME_S[1]:
        raise BadValue
    return found


def frequency_hz(value: Any) -> float:
    """A frequency in Hz, kHz or MHz as Hz, to the nearest 100 Hz, which removes the noise of 32-bit floats."""
    found = number(value, (0, FREQUENCY_HZ[1]))
    if not found > 0:
        return NAN
    found *= 1 if found > 1e7 else 1e3 if found > 1e4 else 1e6
    return (number(found, FREQUENCY_HZ) + 50) // 100 * 100.0


def bandwidth_hz(value: Any) -> float:
    """A bandwidth in Hz or kHz as Hz."""
    found = number(value, (0, BANDWIDTH_HZ[1]))
    return number(found * 1e3 if found < 5000 else found, BANDWIDTH_HZ) if found > 0 else NAN


@functools.lru_cache(maxsize=256)
def lora_rate(value: Any) -> tuple[int, float]:
    """The spreading factor and bandwidth in a text such as SF7BW125; 0 and NaN for another modulation."""
    if type(value) is not str or not value.upper().startswith("SF"):
        return 0, NAN
    if not (found := _LORA_RATE.fullmatch(value)):
        raise BadValue
    return whole(found[1], SPREADING_FACTOR, 0), bandwidth_hz(found[2])


def base64_bytes(text: Any) -> int:
    """The length of a payload in base64; -1 if it is left out or is no base64."""
    if text is None:
        return -1
    if not _BASE64.fullmatch(text):
        return -1
    return len(text.rstrip("=")) * 3 // 4


def hex_bytes(text: str | None) -> int:
    """The length of a payload in hex; -1 if it is left out or is no hex."""
    return len(text) // 2 if text is not None and _HEX.fullmatch(text) else -1
