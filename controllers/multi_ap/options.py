"""Checks of the options that several multi-AP controllers take."""

import numbers

MOST_EFFORT = 1_000_000


def search_effort(name: str, value: int) -> int:
    """Return an option that counts the rounds or steps of a search, or raise ValueError with the remedy."""
    if not (is_number(value, numbers.Integral) and 0 <= value <= MOST_EFFORT):
        raise ValueError(f"{name} is {value!r}; give a whole number from 0 (greedy alone) to {MOST_EFFORT}")
    return int(value)


def one_of(name: str, value: str, choices: tuple[str, ...]) -> str:
    """Return an option that takes one of a few words, or raise ValueError with the remedy."""
    if value not in choices:
        raise ValueError(f"{name} is {value!r}; give one of {', '.join(choices)}")
    return value


def is_number(value: object, kind: type) -> bool:
    """Return whether a value is a number of this kind, which True and False are not."""
    return isinstance(value, kind) and not isinstance(value, bool)
