"""The sorts of value that a scenario's keys take, as a user writes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from netsim.scenarios.fields.quantities import Measure
from netsim.scenarios.fields.section import Section
from netsim.scenarios.keys.descriptions import Description


@dataclass(frozen=True)
class Plain:
    """Any value of a type: `str`, `bool`, `datetime.date`, or `object` for anything at all."""

    of: type


@dataclass(frozen=True)
class ClassName:
    """The name of a user's class, such as "my.py:Mine"."""


@dataclass(frozen=True)
class Words:
    """One of a few words, in any case."""

    words: tuple[str, ...]


@dataclass(frozen=True)
class Number:
    """A number, which is written as text with a unit if it has a measure."""

    whole: bool
    measure: Measure | None = None
    limits: tuple[tuple[str, float], ...] = ()
    """Each limit under pydantic's name for it: "ge", "gt", "le" or "lt"."""
    among: Sequence[float] = ()
    """The only values that it may have, if they are few."""


@dataclass(frozen=True)
class ListOf:
    """A list of values of one sort."""

    item: "Value"
    least: int = 0
    most: int | None = None
    or_one: bool = False
    """Whether one value may stand in place of the list."""


@dataclass(frozen=True)
class Row:
    """A list in which each place has its own sort of value."""

    items: tuple["Value", ...]


@dataclass(frozen=True)
class Named:
    """A table of values of one sort, under the given names or else under any that the user chooses."""

    item: "Value"
    names: tuple[str, ...] = ()
    least: int = 0
    most: int | None = None


@dataclass(frozen=True)
class Key:
    """One key of a table."""

    name: str
    value: "Value"
    description: Description
    required: bool
    default: Any
    """The default as a scenario would give it. It is None if there is none, or if the description words it."""

    @property
    def may_name_a_class(self) -> bool:
        """Whether the key takes a built-in name or a user's class, as `protocol` does."""
        return isinstance(self.value, Either) and isinstance(self.value.options[0], Words)


@dataclass(frozen=True)
class Table:
    """A table with a fixed set of keys."""

    section: type[Section]
    keys: tuple[Key, ...]

    def __getitem__(self, name: str) -> Key:
        return {key.name: key for key in self.keys}[name]


@dataclass(frozen=True)
class Variants:
    """One of several tables, which is chosen by a key that they all have, such as `model` or `shape`."""

    selector: str
    description: Description
    """That of the selector in general. In each table, the selector's description is that of the variant."""
    tables: tuple[Table, ...]
    takes_class: bool
    """Whether the selector may name a user's class instead, which has keys of its own."""

    def words_for(self, table: Table) -> tuple[str, ...]:
        """The values of the selector that choose one of the tables."""
        value = table[self.selector].value
        assert isinstance(value, Words)
        return value.words

    @property
    def implied(self) -> list[Table]:
        """The tables that the other keys may call for if the selector is left out."""
        return [table for table in self.tables if not table[self.selector].required]

    @property
    def choice(self) -> Key:
        """The selector as one key, with a word for each table."""
        words = Words(tuple(self.words_for(table)[0] for table in self.tables))
        value = Either((words, ClassName())) if self.takes_class else words
        return Key(self.selector, value, self.description, not self.implied, None)


@dataclass(frozen=True)
class Either:
    """A value of any of several sorts."""

    options: tuple["Value", ...]


Value = Plain | ClassName | Words | Number | ListOf | Row | Named | Table | Variants | Either
