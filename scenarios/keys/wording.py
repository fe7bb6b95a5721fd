"""Puts a key's values and its default into words, in Markdown, for the manual and for editors alike."""

import datetime
import json
import re
from collections.abc import Iterable
from typing import Any

from netsim.scenarios.keys.values import (
    ClassName,
    Either,
    Key,
    ListOf,
    Named,
    Number,
    Plain,
    Row,
    Table,
    Value,
    Variants,
    Words,
)

_MOST_LISTED = 17
_PLAIN = {str: "a string", bool: "`true` or `false`", datetime.date: "a date", object: "anything"}


def as_toml(value: Any) -> str:
    """A value as it is written in a scenario, on one line."""
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, float):
        return f"{value:.15g}"
    return json.dumps(value, ensure_ascii=False)


def listed(parts: Iterable[str], last: str = "or") -> str:
    """Some words as a list in a sentence, such as "a, b or c"."""
    *others, final = parts
    return f"{', '.join(others)} {last} {final}" if others else final


def default_in_words(key: Key) -> str:
    """A sentence that gives a key's default, or says whether the key is required."""
    if key.description.default:
        return f"Default: {key.description.default}"
    if key.required:
        return "Required."
    return "Optional." if key.default in (None, [], {}) else f"Default: `{as_toml(key.default)}`."


def in_words(value: Value) -> str:
    """What a key takes, such as "a time from 1 us to 1 d"."""
    match value:
        case Plain(of):
            return _PLAIN[of]
        case ClassName():
            return "the name of a class"
        case Words(words):
            return listed(f"`{as_toml(word)}`" for word in words)
        case Number():
            return _number(value)
        case ListOf(item, least, most, True):
            return f"{in_words(item)}, or a list of {f'{_count(least, most)}of ' if most else ''}them"
        case ListOf(item, least, most):
            return f"a list of {_count(least, most)}{_plural(item)}"
        case Row(items):
            return f"a row of {listed(map(in_words, items), 'and')}"
        case Named(Table() | Variants() | Named(), _, least, most):
            return f"{_count(least, most)}named tables"
        case Named(Plain(of)) if of is object:
            return "a table"
        case Named(item, names):
            under = f", under {listed(f'`{name}`' for name in names)}" if names else ""
            return f"a table of {_plural(item)}{under}"
        case Table() | Variants():
            return "a table"
        case Either((Words() as built_in, Plain())):
            return f"{in_words(built_in)}, or the name of another"
        case Either(options):
            parts = list(map(in_words, options))
            return (", or " if max(map(len, parts)) > 15 else " or ").join(parts)


def _plural(value: Value) -> str:
    """The words for several values of a sort, such as "times from 1 us to 1 d"."""
    if isinstance(value, Either):
        return listed(map(_plural, value.options))
    if value == Plain(bool):
        return "booleans"
    found = re.fullmatch(r"an? (.+?)((?: (?:of|from|above|up) .*)?)", in_words(value))
    assert found
    return re.sub("ys$", "ies", f"{found[1]}s") + found[2]


def _count(least: int, most: int | None) -> str:
    if most is None:
        return f"{least} or more " if least else ""
    return f"{most:,} " if least == most else f"{least} to {most:,} " if least else f"up to {most:,} "


def written(number: Number, value: float) -> Any:
    """One value of a number as a scenario holds it: text with its unit if it has one."""
    return number.measure.write(value) if number.measure else value


def _number(number: Number) -> str:
    if 0 < len(number.among) <= _MOST_LISTED:
        return listed(f"`{as_toml(written(number, one))}`" for one in number.among)
    what = "a whole number" if number.whole else "a number"
    if number.measure:
        # A margin or a spread in dB is neither a gain nor a loss.
        what = (
            "a value" if number.measure.units[0] == "dB" else number.measure.what.partition(" clockwise")[0]
        )
    limits = {"ge": min(number.among), "le": max(number.among)} if number.among else dict(number.limits)
    shown = {name: _limit(number, limit) for name, limit in limits.items()}
    low = f"above {shown['gt']}" if "gt" in shown else f"from {shown['ge']}" if "ge" in shown else ""
    high = f"below {shown['lt']}" if "lt" in shown else shown.get("le", "")
    if low and high:
        return f"{what} {low} {'and up to' if 'gt' in shown else 'to'} {high}"
    return f"{what} {low} up" if low else f"{what} up to {high}" if high else what


def _limit(number: Number, limit: float) -> str:
    """A limit as it may be written. One with many zeros gets an exponent, and the plain unit."""
    if limit == 2**63:
        return "2^63"
    digits, _, unit = str(written(number, limit)).partition(" ")
    if float(digits) and not 1e-3 <= abs(float(digits)) < 1e5:
        digits, unit = f"{limit:.15g}", number.measure.units[0] if number.measure else ""
        if not 1e-3 <= abs(limit) < 1e6:
            digits = re.sub(r"\.?0*e\+?(-?)0?", r"e\1", f"{limit:.14e}")
    return f"{digits.removesuffix('.0')} {unit.replace('year', 'years')}".strip()
