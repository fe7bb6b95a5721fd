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
_PLAIN = {str: "text", bool: "`true` or `false`", datetime.date: "a date", object: "anything"}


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
        case ListOf():
            return _list(value)
        case Row(items):
            return f"a row of {listed(map(in_words, items), 'and')}"
        case Named(item, names):
            under = f" with the key {listed(f'`{name}`' for name in names)}" if names else ""
            if item == Plain(object):
                return "a table"
            if isinstance(item, Table | Variants | Named):
                return f"{_count(value.least, value.most) or 'any number of '}named tables"
            return f"a table{under}, in which each value is {in_words(item)}"
        case Table() | Variants():
            return "a table"
        case Either((Words() as built_in, Plain())):
            return f"{in_words(built_in)}, or the name of another"
        case Either(options):
            parts = [in_words(one) for one in options]
            return (", or " if max(map(len, parts)) > 20 else " or ").join(parts)


def _count(least: int, most: int | None) -> str:
    if most is None:
        return f"{least} or more " if least else ""
    return f"{most:,} " if least == most else f"{least} to {most:,} " if least else f"up to {most:,} "


def _list(value: ListOf) -> str:
    count, item = _count(value.least, value.most), value.item
    if value.or_one:
        return f"{in_words(item)}, or a list of {count or 'several '}such values".replace(
            "such values", "tables" if isinstance(item, Table | Variants) else "such values"
        )
    if isinstance(item, Table | Variants):
        return f"a list of {count}tables"
    if item == Plain(str):
        return f"a list of {count}texts"
    if isinstance(item, ListOf):
        return f"a list of {count}rows, each {in_words(item)}"
    return f"a list of {count}values, each {in_words(item)}"


def written(number: Number, value: float) -> Any:
    """One value of a number as a scenario holds it: text with its unit if it has one."""
    return number.measure.write(value) if number.measure else value


def _number(number: Number) -> str:
    if 0 < len(number.among) <= _MOST_LISTED:
        return listed(f"`{as_toml(written(number, one))}`" for one in number.among)
    what = (
        number.measure.what.removesuffix(" in dB")
        if number.measure
        else "a whole number"
        if number.whole
        else "a number"
    )
    limits = {"ge": min(number.among), "le": max(number.among)} if number.among else dict(number.limits)
    shown = {name: _limit(number, limit) for name, limit in limits.items()}
    low = f"above {shown['gt']}" if "gt" in shown else f"from {shown['ge']}" if "ge" in shown else ""
    high = f"below {shown['lt']}" if "lt" in shown else shown.get("le", "")
    if low and high:
        return f"{what} {low} {'and up to' if 'gt' in shown else 'to'} {high}"
    return f"{what} {low} up" if low else f"{what} up to {high}" if high else what


def _limit(number: Number, limit: float) -> str:
    """A limit in short: a long number is rounded to three digits and written with an exponent."""
    if limit == 2**63:
        return "2^63"
    digits, _, unit = str(written(number, limit)).partition(" ")
    if abs(float(digits)) >= 1e6 or 0 < abs(float(digits)) < 1e-3:
        digits = re.sub(r"\.?0*e\+?(-?)0?", r"e\1", f"{float(digits):.2e}")
    return f"{digits.removesuffix('.0')} {unit.replace('year', 'years')}".strip()
