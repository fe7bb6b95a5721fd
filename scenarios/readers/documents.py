"""Parses TOML and JSON, within the limits on size and nesting, and with messages that name common slips."""

import json
import math
import re
import tomllib
from typing import Any

from netsim.scenarios.errors import CONTROL, InputError, KeyProblem
from netsim.scenarios.limits import MAX_NESTING, MAX_VALUES

TOO_DEEP = f"it is nested more than {MAX_NESTING} deep. Check its brackets and dotted keys."
# tomllib takes time and memory by the square of a key's parts.
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"""
)
_SLIPS = (
    (r"[\u00a0\u202f\u200b\u3000]", "It holds a no-break or other special space; type a plain one."),
    (r"[\u2018-\u201f]", "It holds curly quotes; type straight ones."),
    (r'"[^"]*\\', "In a path, write / for each backslash."),
)


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML text. Raises InputError."""
    if _LONG_KEY.search(text):
        raise InputError(TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n", int(place[1]))[int(place[1]) - 1] if place else ""
        usual = 'Mend it there; text and quantities go in straight quotes, like "10 min".'
        raise InputError(f"this is not valid TOML: {error!s:.200}. {_remedy(line, usual)}") from None


def parse_json(text: str, *, numbers_as_text: bool = False) -> Any:
    """Parse JSON text, and refuse an object that has a key twice. Raises InputError."""
    if sum(map(text.count, ",[{")) > MAX_VALUES:
        raise InputError(f"it holds over {MAX_VALUES:,} values. Keep a part of them.")
    number = str if numbers_as_text else None
    try:
        return json.loads(text, object_pairs_hook=_object, parse_int=number, parse_float=number)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and text[error.pos] == "{":
            remedy = "Put them in one list, between [ and ] and with commas."
            raise InputError(f"it is JSON Lines, with several objects in a row. {remedy}") from None
        near = text[max(error.pos - 1, 0) : error.pos + 1]
        remedy = _remedy(near, "Mend it there; JSON has no comments, and no comma before a closing bracket.")
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"this is not valid JSON at {place}: {error.msg}. {remedy}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("it holds a number of thousands of digits. Mend that.") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        twice = next(name for name, _ in pairs if table.pop(name, pairs) is pairs)
        raise InputError(f'an object has the key "{twice:.60}" twice. Keep one.')
    return table


def _remedy(line: str, usual: str) -> str:
    return next((remedy for slip, remedy in _SLIPS if re.search(slip, line[:1000])), usual)


def check_values(value: Any, path: str = "", depth: int = 0) -> None:
    """Raise KeyProblem for what no key may hold: unprintable text, a huge or non-finite number, or deep nesting.

    This also covers a controller's options, for which there is no schema.
    """
    if depth > MAX_NESTING:
        raise KeyProblem(path[:60], TOO_DEEP)
    if isinstance(value, dict):
        for name, item in value.items():
            if not isinstance(name, str) or not 0 < len(name) <= 1000 or CONTROL.search(name):
                raise KeyProblem(path, f"{name!r:.60} will not do as a name. Use short, printable text.")
            check_values(item, f"{path}.{name}" if path else name, depth + 1)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            check_values(item, f"{path}[{index}]", depth + 1)
    elif isinstance(value, float) and not math.isfinite(value):
        raise KeyProblem(path, f"{value} will not do. It must be a finite number.")
    elif isinstance(value, int) and abs(value) >= 2**63:
        raise KeyProblem(path, "this number will not do. It must be less than 2^63.")
    elif isinstance(value, str) and (found := CONTROL.search(value)):
        remedy = "Remove it. In a path, write / for each backslash."
        raise KeyProblem(path, f"it holds the unprintable character {found[0]!r}. {remedy}")
