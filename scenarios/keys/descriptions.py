"""Reads the docstrings under a Section's fields from its source.

pydantic can do this too, but only as each class is defined, which would slow the start of every command.
"""

import ast
import functools
import inspect
import itertools
import sys
from typing import NamedTuple

from netsim.scenarios.fields.section import Section

_DEFAULT = " Default: "


class Description(NamedTuple):
    """What a field's docstring says, and the class in which it stands."""

    owner: type[Section]
    text: str
    default: str
    """The default in words, if it depends on other keys."""


def description_of(section: type[Section], attribute: str) -> Description:
    """The nearest docstring of a field among a section and its bases. Its text is empty if there is none."""
    for owner in section.__mro__:
        if issubclass(owner, Section) and (
            found := _docstrings(owner.__module__).get((owner.__name__, attribute))
        ):
            text, _, default = found.partition(_DEFAULT)
            return Description(owner, text, default)
    return Description(section, "", "")


@functools.cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    """The docstrings of a module's annotated attributes, each on one line, by class and attribute."""
    found = {}
    for owner in ast.parse(inspect.getsource(sys.modules[module])).body:
        if not isinstance(owner, ast.ClassDef):
            continue
        # A base describes a key that each subclass declares for itself under `if TYPE_CHECKING`.
        for block in owner.body, *(one.body for one in owner.body if isinstance(one, ast.If)):
            for pair in itertools.pairwise(block):
                match pair:
                    case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[owner.name, name] = " ".join(text.split())
    return found
