"""Regular expressions for the words and quantities of a scenario.

Each matches all that netsim accepts, and a little more. They keep to the syntax that JavaScript, Rust and Python
share, which has no flag for ignoring case.
"""

import re
from collections.abc import Iterable

from netsim.scenarios.fields.quantities import Measure, unit_names

_NUMBER = r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?"
_PREFIX = "([a-zA-Z]|nano|micro|milli|centi|kilo|mega|giga)"
_COMPOUND = r"[a-zA-Z_]+\s*[*/^2].*"
"""A unit such as m/s or cm2. Which of these fit a quantity is left to netsim."""
_NOT_ASCII = "[^ -~]"
"""Text with a sign such as a micro, a degree or a full-width digit is left to netsim too."""


def _any_case(words: Iterable[str]) -> str:
    def either(sign: str) -> str:
        return f"[{sign.lower()}{sign.upper()}]" if sign.isalpha() else re.sub(r"([.+*])", r"[\1]", sign)

    return "|".join("".join(map(either, word)) for word in words)


def words_pattern(words: Iterable[str]) -> str:
    """Matches any of the words, in any case and with blanks around it."""
    return rf"^\s*({_any_case(words)})\s*$"


def quantity_pattern(measure: Measure) -> str:
    """Matches a number with a unit of the measure, which may have a prefix, be spelt out and be in the plural."""
    names = sorted({name.lower() for name in unit_names() if name.isascii() and measure.has_unit(name)})
    # Any letters before a symbol would let "meters" pass for a time, as it ends in s.
    symbols, words = ([name for name in names if (len(name) > 2) == long] for long in (False, True))
    simple = [f"{_PREFIX}?({_any_case(symbols)})[sS]?"] * bool(symbols)
    simple += [f"[a-zA-Z]*({_any_case(words)})[sS]?"] * bool(words)
    return rf"^\s*{_NUMBER}\s*({'|'.join([*simple, _COMPOUND])})\s*$|{_NOT_ASCII}"
