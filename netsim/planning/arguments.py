"""Checks of the numbers that `plan` and `risk` are given."""

import dataclasses
import numbers
from typing import Any

from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import TIME


def checked_share(name: str, value: Any) -> float:
    """The argument `name` as a share above 0 and up to 1. Raises InputError if it is not one."""
    if not (_is_number(value) and 0 < float(value) <= 1):
        raise InputError(
            f"{name}: {value!r} will not do. Give a share above 0 and up to 1, such as 0.9 for 90%."
        )
    return float(value)


def checked_decibels(name: str, value: Any) -> float:
    """The argument `name` as a number of decibels. Raises InputError if it is not one."""
    if not (_is_number(value) and abs(float(value)) <= 200):
        raise InputError(f"{name}: {value!r} will not do. Give a number of dB from -200 to 200, such as 5.")
    return float(value)


def checked_seconds(name: str, value: Any, example: str) -> float:
    """The argument `name`, a time such as `example` or a number of seconds. Raises InputError if it is neither."""
    text = f"{value} s" if _is_number(value) or str(value).replace(".", "", 1).isdecimal() else value
    return dataclasses.replace(TIME, example=example).parse_argument(name, text)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
