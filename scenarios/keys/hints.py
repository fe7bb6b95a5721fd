"""The layer of the JSON Schema that an editor shows and completes: descriptions, defaults and choices.

It is one tree with the keys of all kinds and variants, and it refuses nothing.
"""

import collections
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from netsim.scenarios.keys.rules import Schema
from netsim.scenarios.keys.values import (
    Either,
    Key,
    ListOf,
    Named,
    Number,
    Plain,
    Table,
    Value,
    Variants,
    Words,
)
from netsim.scenarios.keys.wording import as_toml, default_in_words, in_words, listed, written

_LINK = re.compile(r"\[([^\[\]]+)\]\((docs/[^)#]+)[^)]*\)")


class _Use(NamedTuple):
    """A key in one network kind, and in one variant of its table, such as `"disc"`."""

    key: Key
    kind: str
    variant: str = ""


def hints(outlines: Mapping[str, Table]) -> Schema:
    """The tree of all keys in the outlines of the network kinds."""
    return _tree(list(outlines.items()))


def _alternatives(value: Value) -> Iterator[Value]:
    """Every sort of value that may be written for this one."""
    if isinstance(value, Either):
        for option in value.options:
            yield from _alternatives(option)
        return
    yield value
    if isinstance(value, ListOf) and value.or_one:
        yield from _alternatives(value.item)


def _tree(given: list[tuple[str, Value]]) -> Schema:
    """The hints below one place in a scenario, from the value that each kind or variant has there."""
    values = [(kind, one) for kind, value in given for one in _alternatives(value)]
    schema: Schema = {}
    if uses := [use for kind, value in values for use in _uses(kind, value)]:
        by_name = collections.defaultdict[str, list[_Use]](list)
        for use in uses:
            by_name[use.key.name].append(use)
        schema["properties"] = {name: _key(its, uses) for name, its in by_name.items()}
        schema["additionalProperties"] = True
    for keyword, sort in ("additionalProperties", Named), ("items", ListOf):
        if inner := [(kind, value.item) for kind, value in values if isinstance(value, sort)]:
            schema[keyword] = _tree(inner) or True
    if choices := [*{as_toml(one): one for _, value in values for one in _choices(value)}.values()]:
        schema["anyOf"] = [{"enum": choices}, {}]
    return schema


def _uses(kind: str, value: Value) -> Iterator[_Use]:
    if isinstance(value, Table):
        yield from (_Use(key, kind) for key in value.keys)
    elif isinstance(value, Variants):
        choice = value.choice
        for table in value.tables:
            word = as_toml(value.words_for(table)[0])
            yield from (_Use(choice if key.name == choice.name else key, kind, word) for key in table.keys)


def _choices(value: Value) -> list[object]:
    match value:
        case Words(words):
            return list(words)
        case Number(among=among):
            return [written(value, one) for one in among]
        case Plain(of) if of is bool:
            return [True, False]
    return []


def _key(uses: list[_Use], siblings: list[_Use]) -> Schema:
    """The hints for a key. `siblings` are the uses of all keys of its table."""
    defaults = {as_toml(use.key.default) for use in uses}
    default = (
        {"default": uses[0].key.default} if len(defaults) == 1 and uses[0].key.default is not None else {}
    )
    below = _tree([(use.kind, use.key.value) for use in uses])
    if any(use.variant for use in uses):
        # A user's model may take a table under this name, and Tombi takes a table as closed unless told otherwise.
        below = {"additionalProperties": True} | below
    return {"description": _description(uses, siblings), **default, **below}


def _description(uses: list[_Use], siblings: list[_Use]) -> str:
    """Each meaning of a key, and where it holds. An editor cannot follow a link into the manual, so pages are named."""
    meanings = collections.defaultdict[str, dict[str, list[_Use]]](lambda: collections.defaultdict(list))
    for use in uses:
        facts = f"Value: {in_words(use.key.value)}. {default_in_words(use.key)}"
        meanings[use.key.description.text][facts].append(use)
    paragraphs = []
    for text, forms in meanings.items():
        together = [use for its in forms.values() for use in its]
        paragraphs.append(_where(together, siblings) + text)
        paragraphs += [_where(its, together) + facts for facts, its in forms.items()]
    whole = "\n\n".join(paragraphs)
    pages = dict.fromkeys(page for _, page in _LINK.findall(whole))
    return _LINK.sub(r"\1", whole) + (f"\n\nSee {listed(pages, 'and')}." if pages else "")


def _where(some: list[_Use], among: list[_Use]) -> str:
    """A label with the kinds and the variants of some uses, as far as these set them apart from the others."""
    parts = []
    for field in "kind", "variant":
        own = dict.fromkeys(getattr(use, field) for use in some)
        if any(getattr(use, field) not in own for use in among):
            parts.append(listed((f"`{name}`" for name in own), "and"))
        among = [use for use in among if getattr(use, field) in own]
    return f"**For {', with '.join(parts)}:** " if parts else ""
