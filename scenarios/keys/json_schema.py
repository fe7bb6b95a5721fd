"""The JSON Schema (draft-07) of scenario files, with which editors complete, explain and check keys.

It never refuses what netsim accepts. It leaves to netsim the checks across keys, the ranges of quantities, and the
options of controllers, protocols and users' models.
"""

import datetime
import re
from collections.abc import Iterable
from typing import Any

from netsim.scenarios.keys import patterns, wording
from netsim.scenarios.keys.outline import outline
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
from netsim.scenarios.plugins.stored_copies import digest_key
from netsim.scenarios.registry import KINDS

Schema = dict[str, Any]

_LINK = re.compile(r"\[([^\[\]]+)\]\((docs/[^)#]+)[^)]*\)")
_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_PLAIN: dict[type, Schema] = {
    str: {"type": "string"},
    bool: {"type": "boolean"},
    object: {},
    datetime.date: {
        "anyOf": [{"type": "string", "format": one} for one in ("date-time", "date-time-local", "date")]
    },
}
_CLASS_NAME = {"type": "string", "pattern": ":"}


def json_schema() -> Schema:
    """One schema for the scenarios of all network kinds, in which `network.kind` chooses the keys."""
    writer, outlines = _Writer(), {kind: outline(kind) for kind in KINDS}
    network = next(iter(outlines.values()))["network"]
    assert isinstance(network.value, Table)
    kind = writer.key(network.value["kind"].with_words(KINDS))
    chosen = [
        {"if": _has("network", _has("kind", _matching([name]))), "then": writer.value(table)}
        for name, table in outlines.items()
    ]
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "netsim scenario",
        **_has("network", _has("kind", kind)),
        "allOf": chosen,
        "definitions": writer.definitions,
    }


def _has(name: str, value: Schema) -> Schema:
    """A table that has a key with such a value, beside any others."""
    return {"type": "object", "required": [name], "properties": {name: value}, "additionalProperties": True}


def _matching(words: Iterable[str]) -> Schema:
    return {"type": "string", "pattern": patterns.words_pattern(words)}


def _sizes(noun: str, value: ListOf | Named) -> Schema:
    return {f"{end}{noun}": size for end, size in (("min", value.least), ("max", value.most)) if size}


def _hover(text: str, facts: str) -> str:
    """The description for an editor, which cannot follow a link into the manual and so names the page."""
    pages = dict.fromkeys(page for _, page in _LINK.findall(text + facts))
    more = [f"See {wording.listed(pages, 'and')}."] if pages else []
    return "\n\n".join([_LINK.sub(r"\1", text), _LINK.sub(r"\1", facts), *more])


class _Writer:
    """Writes values as schemas, and collects the definitions that they refer to."""

    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}

    def _defined(self, stem: str, schema: Schema) -> Schema:
        """A reference to a schema. One that differs from the others of its name gets a number."""
        name, number = stem, 1
        while self.definitions.setdefault(name, schema) != schema:
            number += 1
            name = f"{stem}{number}"
        return {"$ref": f"#/definitions/{name}"}

    def key(self, key: Key) -> Schema:
        """A key's value with its description and its default."""
        facts = f"Value: {wording.in_words(key.value)}. {wording.default_in_words(key)}"
        schema = self.value(key.value)
        # In draft-07, whatever stands beside a reference is ignored.
        schema = {"allOf": [schema]} if "$ref" in schema else schema
        default = {} if key.default is None else {"default": key.default}
        return {"description": _hover(key.description.text, facts), **default, **schema}

    def value(self, value: Value) -> Schema:
        """The schema of one sort of value."""
        match value:
            case Plain(of):
                return _PLAIN[of]
            case ClassName():
                return _CLASS_NAME
            case Words(words):
                # The list is what an editor offers, and the pattern admits any case.
                return {"anyOf": [{"type": "string", "enum": list(words)}, _matching(words)]}
            case Number():
                return self._number(value)
            case ListOf(item):
                many = {"type": "array", "items": self.value(item), **_sizes("Items", value)}
                return (
                    {"if": {"type": "array"}, "then": many, "else": many["items"]} if value.or_one else many
                )
            case Row(items):
                rows = {"items": list(map(self.value, items)), "minItems": len(items), "maxItems": len(items)}
                return {"type": "array", **rows}
            case Named(item, names):
                each = self.value(item) or True
                keys = {"properties": dict.fromkeys(names, each)} if names else {}
                others = {"additionalProperties": False if names else each}
                return {"type": "object", **keys, **others, **_sizes("Properties", value)}
            case Table():
                return self._table(value)
            case Variants():
                return self._variants(value)
            case Either(options):
                return {"anyOf": [self.value(one) for one in options if one != Words(())]}

    def _number(self, number: Number) -> Schema:
        if measure := number.measure:
            quantity = {"type": "string", "pattern": patterns.quantity_pattern(measure)}
            return self._defined(measure.what.split()[1].capitalize(), quantity)
        limits = {_LIMITS[name]: limit for name, limit in number.limits}
        among = {"enum": list(number.among)} if number.among else {}
        return {"type": "integer" if number.whole else "number", **limits, **among}

    def _table(self, table: Table) -> Schema:
        properties = {key.name: self.key(key) for key in table.keys}
        for key in table.keys:
            if isinstance(key.value, Either) and isinstance(key.value.options[0], Words):
                text = f"A stored scenario notes here which version of the file under `{key.name}` ran."
                properties[digest_key(key.name)] = {"description": text}
        schema = {"type": "object", "properties": properties, "additionalProperties": False}
        if required := [key.name for key in table.keys if key.required]:
            schema["required"] = required
        return self._defined(table.section.__name__, schema)

    def _variants(self, variants: Variants) -> Schema:
        selector, key = variants.selector, self.key(variants.choice)
        words = [variants.words_for(table) for table in variants.tables]
        if further := [word for its in words for word in its[1:]]:
            key["anyOf"] = [*key["anyOf"], _matching(further)]
        rules = [
            {"if": _has(selector, _matching(its)), "then": self.value(table)}
            for its, table in zip(words, variants.tables, strict=True)
        ]
        given: Schema = {"required": [selector]}
        implied = list(map(self.value, variants.implied))
        rules.append({"if": given, "else": {"anyOf": implied}} if implied else given)
        schema = {
            "type": "object",
            "properties": {selector: key},
            "additionalProperties": True,
            "allOf": rules,
        }
        return self._defined(f"{variants.tables[0].section.__name__}OrOther", schema)
