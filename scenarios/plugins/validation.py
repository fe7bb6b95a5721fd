"""Checks that the numbers which a model returns are real and within range."""

import textwrap
from typing import Any

import numpy as np

from netsim.models.arrays import Floats


class InvalidAnswer(ValueError):
    """A model's answer cannot be used. The message says what is wrong and what to do."""


def real_array(name: str, values: Any) -> Floats:
    """Convert part of a model's answer to a fresh array of floats. Raises InvalidAnswer if it is not real numbers."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        found = "complex" if array.dtype.kind == "c" else brief(values)
        raise InvalidAnswer(f"{name} is {found}. Give real numbers, without units.")
    return array.astype(float)


def brief(value: Any) -> str:
    """A value's repr, cut short for use in a message."""
    return textwrap.shorten(repr(value), 60, placeholder=" ...")


def numbers(name: str, values: Any, lowest: float, highest: float, remedy: str = "") -> Floats:
    """Convert part of a model's answer to a fresh array of floats. Raises InvalidAnswer if any is out of range."""
    array = real_array(name, values)
    if array.size and not (lowest <= array.min() and array.max() <= highest):
        where = tuple(np.argwhere(~((lowest <= array) & (array <= highest)))[0])
        entry = name + "".join(f"[{i}]" for i in where)
        limits = f"from {_exact(lowest)} to {_exact(highest)}"
        raise InvalidAnswer(f"{entry} is {_exact(array[where])}. Keep it {limits}{remedy}.")
    return array


def _exact(value: float) -> str:
    """Write a number without loss, since a rounded limit could lie outside the range and a rounded value inside."""
    return short if float(short := f"{value:.10g}") == value else repr(float(value))


def number(name: str, value: Any, lowest: float, highest: float, remedy: str = "") -> float:
    """Convert part of a model's answer to one float. Raises InvalidAnswer if it is out of range or an array."""
    array = numbers(name, value, lowest, highest, remedy)
    if array.ndim:
        raise InvalidAnswer(f"{name} has shape {array.shape}. Give one number.")
    return float(array)
