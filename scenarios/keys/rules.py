"""The layer of the JSON Schema that checks a scenario.

It never refuses what netsim accepts. It leaves to netsim the checks across keys, the ranges of quantities, and the
options of controllers, protocols and users' models.
"""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

from netsim.scenarios.keys import patterns
from netsim.scenarios.keys.values import (
    ClassName,
    Either,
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

Schema = dict[str, Any]

_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_DATES = [{"type": "string", "format": form} for form in ("date-time", "date-time-local", "date")]
_PLAIN: dict[type, Schema] = {
    str: {"type": "string"},
    bool: {"type": "boolean"},
    datetime.date: {"anyOf": _DATES},
    object: {},
}


def rules(outlines: Mapping[str, Table]) -> Schema:
    """The rules for the outline of each network kind, of which `network.kind` chooses one."""
    writer = _Writer()
    known = _has("network", _has("kind", writer.value(Words(tuple(outlines)))))
    chosen = [
        {"if": _has("network", _has("kind", _matching([kind]))), "then": writer.value(table)}
        for kind, table in outlines.items()
    ]
    return {"allOf": [known, *chosen], "definitions": writer.definitions}


def _has(name: str, value: Schema) -> Schema:
    """A table that has a key with such a value, beside any others."""
    return {"type": "object", "required": [name], "properties": {name: value}, "additionalProperties": True}


def _matching(words: Iterable[str]) -> Schema:
    return {"type": "string", "pattern": patterns.words_pattern(words)}


def _text(test: Schema, complaint: Schema) -> Schema:
    """Text that passes a test. An editor quotes the rule that fails, so `complaint` is one that reads well.

    The rule stands twice, since Taplo names no cause under `anyOf`, and Tombi applies no `if` to text.
    """
    complaint = {"type": "string", **complaint}
    return {"if": test, "else": complaint, "anyOf": [complaint, test]}


def _sizes(noun: str, value: ListOf | Named) -> Schema:
    return {f"{end}{noun}": size for end, size in (("min", value.least), ("max", value.most)) if size}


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

    def value(self, value: Value) -> Schema:
        """The schema of one sort of value."""
        match value:
            case Plain(of):
                return _PLAIN[of]
            case ClassName():
                return {"type": "string", "pattern": ":"}
            case Words(words):
                return self._defined("Words", _text(_matching(words), {"enum": list(words)}))
            case Number():
                return self._number(value)
            case ListOf(item):
                each = self.value(item)
                many = {"type": "array", "items": each, **_sizes("Items", value)}
                return {"if": {"type": "array"}, "then": many, "else": each} if value.or_one else many
            case Row(items):
                size = {"minItems": len(items), "maxItems": len(items)}
                return {"type": "array", "items": list(map(self.value, items)), **size}
            case Named(item, names):
                each = self.value(item)
                keys = {"properties": dict.fromkeys(names, each)} if names else {}
                others = {"additionalProperties": False if names else each or True}
                return {"type": "object", **keys, **others, **_sizes("Properties", value)}
            case Table():
                return self._table(value)
            case Variants():
                return self._variants(value)
            case Either((Words() as words, ClassName())):
                named = {"type": "string", "pattern": f":|{patterns.words_pattern(words.words)}"}
                return self._defined("Name", _text(named, {"enum": list(words.words)}))
            case Either((_, Plain() as anything)) if anything.of is str:
                return self.value(anything)
            case Either(options):
                return {"anyOf": list(map(self.value, options))}

    def _number(self, number: Number) -> Schema:
        if measure := number.measure:
            quantity = {"type": "string", "pattern": patterns.quantity_pattern(measure)}
            # No scenario holds this text, so the pattern serves as the editor's message.
            complaint = {"pattern": f"{measure.what} with its unit, such as {measure.example}"}
            return self._defined(measure.what.split()[1].capitalize(), _text(quantity, complaint))
        limits = {_LIMITS[name]: limit for name, limit in number.limits}
        among = {"enum": list(number.among)} if number.among else {}
        return {"type": "integer" if number.whole else "number", **limits, **among}

    def _table(self, table: Table) -> Schema:
        properties = {key.name: self.value(key.value) for key in table.keys}
        # A stored scenario has a digest beside each key that names a user's file.
        properties |= {digest_key(key.name): {} for key in table.keys if key.may_name_a_class}
        schema = {"type": "object", "properties": properties, "additionalProperties": False}
        if required := [key.name for key in table.keys if key.required]:
            schema["required"] = required
        return self._defined(table.section.__name__, schema)

    def _variants(self, variants: Variants) -> Schema:
        selector, words = variants.selector, [variants.words_for(table) for table in variants.tables]
        known = Words(sum(words, ()))
        choice = self.value(Either((known, ClassName())) if variants.takes_class else known)
        chosen = [
            {"if": _has(selector, _matching(its)), "then": self.value(table)}
            for its, table in zip(words, variants.tables, strict=True)
        ]
        if implied := _widest(variants.implied):
            unnamed = self.value(implied[0] if len(implied) == 1 else Either(implied))
            chosen.append({"if": _has(selector, {}), "else": unnamed})
        schema = _has(selector, choice) | {"allOf": chosen}
        if implied:
            del schema["required"]
        return self._defined(f"{variants.tables[0].section.__name__}OrOther", schema)


def _widest(tables: list[Table]) -> tuple[Table, ...]:
    """The tables whose keys no other has in full. An editor names the faulty key only if one table is left."""
    names = [{key.name for key in table.keys} for table in tables]
    return tuple(
        table for table, own in zip(tables, names, strict=True) if not any(own < other for other in names)
    )
