"""Errors in what a user gives us."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A scenario, data file, option or output folder cannot be used. Nothing has run."""


class KeyProblem(ValueError):
    """A fault at a dotted key below the section that raises it. The loader adds the file and the section."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def below(self, section: str) -> "KeyProblem":
        return KeyProblem(f"{section}.{self.key}".strip("."), self.problem)

    def in_file(self, label: str) -> InputError:
        return InputError(": ".join(part for part in (label, self.key, self.problem) if part))


def suggest(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), names, n=1)
    if close:
        return f'Did you mean "{names[close[0]]}"?'
    return f"Use one of: {', '.join(names.values())}."
