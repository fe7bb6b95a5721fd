"""The units of time, current and voltage, as instruments spell them."""

import re

from netsim.scenarios.readers.tabular.cells import Column

# Case is ignored, since no trace is in megaamperes.
_PREFIXES = {
    **{"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9},
    **dict.fromkeys(("u", "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}", "micro"), 1e-6),
}
_SPELLINGS = {"s": "s|secs?|seconds?", "A": "a|amps?|amperes?|adc", "V": "v|volts?|vdc"}
_LONG_TIMES_S = {"min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}


def unit_size(text: str, base: str) -> float | None:
    """How many of `base`, which is "s", "A" or "V", make the unit in `text`. None if it measures something else."""
    text = text.strip().lower()
    if base == "s" and text in _LONG_TIMES_S:
        return _LONG_TIMES_S[text]
    found = re.fullmatch(rf"({'|'.join(_PREFIXES)})(?:{_SPELLINGS[base]})", text)
    return _PREFIXES[found[1]] if found else None


def header_unit(column: Column, base: str) -> str | None:
    """The unit that a column's header gives, if it is one of `base`. One in brackets goes first, then the last."""
    bracketed = re.findall(r"[(\[]\s*(\w+)", column.name)
    # Instruments have an input called ADC, and channels called A and B.
    words = [word for word in column.words[::-1] if word != "adc"]
    if "channel" in words:
        words = []
    return next((word for word in (*bracketed, *words) if unit_size(word, base)), None)


def written(size: float, base: str) -> str:
    """The usual name of a unit of this size."""
    names = {1e-9: f"n{base}", 1e-6: f"u{base}", 1e-3: f"m{base}", 1.0: base, 60.0: "min", 3600.0: "h"}
    return names[size]
