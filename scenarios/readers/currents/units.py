"""The units of time, current and voltage, as instruments spell them."""

import re

from netsim.scenarios.readers.tabular.cells import Column

# Case is ignored, since no trace is in megaamperes.
_PREFIXES = {
    **{"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9},
    **dict.fromkeys(("u", "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}", "micro"), 1e-6),
}
_SPELLINGS = {"s": "s|secs?|seconds?", "A": "a|amps?|amperes?|adc", "V": "v|volts?|vdc"}
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]?")
_LONG_TIMES_S = {"min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}


def unit_size(text: str, base: str) -> float | None:
    """How many of `base`, which is "s", "A" or "V", make the unit in `text`. None if it measures something else."""
    text = text.strip().lower()
    if base == "s" and text in _LONG_TIMES_S:
        return _LONG_TIMES_S[text]
    found = re.fullmatch(rf"({'|'.join(_PREFIXES)})(?:{_SPELLINGS[base]})", text)
    return _PREFIXES[found[1]] if found else None


def header_unit(column: Column, base: str) -> str | None:
    """The unit that a column's header gives, if it is one of `base`. One in brackets goes first, then the last.

    A damaged prefix, as in (?A), leaves no unit, since the bare one would be wrong a millionfold.
    """
    inside = [text.split() for text in _BRACKETS.findall(column.name)]
    words = Column(_BRACKETS.sub(" ", column.name), 0, [], []).words
    # Instruments have an input called ADC, and channels called A and B.
    words = [] if "channel" in words else [word for word in words if word != "adc"]
    spellings = [
        *(text for parts in inside for text in ("".join(parts), *parts[:1])),
        *(
            text
            for at in reversed(range(len(words)))
            for text in ("".join(words[at - 1 : at + 1]), words[at])
        ),
    ]
    return next((text for text in spellings if unit_size(text, base)), None)
