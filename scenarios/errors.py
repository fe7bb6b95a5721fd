"""The exceptions for faults in a user's input, and the helpers that word their messages."""

import contextlib
import difflib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

CONTROL = re.compile("[\0-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
"""What a terminal would obey, and what cannot be written as UTF-8."""
_MOST_LISTED = 60


class InputError(ValueError):
    """A scenario, data file, option or output folder cannot be used. Nothing has run."""


class NoTable(InputError):
    """A text or sheet holds no table of the wanted sort, as opposed to a faulty one."""


class KeyProblem(ValueError):
    """A fault at a dotted key below the section that raises it. The loader adds the file and the section."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def below(self, section: str) -> "KeyProblem":
        """The same fault, with its key prefixed by that of an enclosing section."""
        return KeyProblem(f"{section}.{self.key}".strip("."), self.problem)

    def in_file(self, label: str) -> InputError:
        """The fault as the error that a user sees: "file: key: problem"."""
        return InputError(": ".join(part for part in (label, self.key, self.problem) if part))


def suggest(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name, which offers the nearest known name or else lists them all."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word)[:200].lower(), names, n=1)
    if close:
        return f'Did you mean "{names[close[0]]}"?'
    listed = [*names.values()][:_MOST_LISTED] + ["and others"] * (len(names) > _MOST_LISTED)
    return f"Use one of: {', '.join(listed)}."


def printable(text: str) -> str:
    """The text with its control characters spelt out, except for line ends and tabs."""
    return CONTROL.sub(lambda found: found[0] if found[0] in "\n\t" else ascii(found[0])[1:-1], text)


@contextlib.contextmanager
def naming_file(path: Path | str, warnings: list[str]) -> Iterator[list[str]]:
    """Put a file's name on any InputError raised inside, and on the warnings added to the yielded list."""
    notes: list[str] = []
    try:
        yield notes
    except InputError as error:
        raise InputError(printable(f"{path}: {error}")) from None
    warnings += [printable(f"{Path(path).name}: {note}") for note in notes]
