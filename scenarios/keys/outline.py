"""Builds the outline of a network kind's scenarios, which is every table and key, from the schema's annotations."""

import datetime
import inspect
import types
import typing
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import PlainValidator
from pydantic.fields import FieldInfo

from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Measure
from netsim.scenarios.fields.section import OR_ONE, Among, Section, WrittenAs
from netsim.scenarios.keys.descriptions import description_of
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
from netsim.scenarios.plugins import loader
from netsim.scenarios.readers.discharge.curve_columns import CurveKeys
from netsim.scenarios.registry import KINDS
from netsim.scenarios.schema.protocols import ProtocolKeys
from netsim.scenarios.schema.settings import ControllerSection, NetworkSection
from netsim.scenarios.schema.stores.cell import Cell

_READ_BY_THE_LOADER: dict[type[Section], type[Section]] = {Cell: CurveKeys}
"""Further keys of a table, which the loader takes out before the table is validated."""


def outline(kind: str) -> Table:
    """The top-level table of a network kind's scenarios."""
    return _Outliner(kind).table(KINDS[kind].part("settings"), {})


class _Outliner:
    """Turns annotations into values. The network kind decides which controllers and protocols are built in."""

    def __init__(self, kind: str) -> None:
        self._names: dict[tuple[type, str], Value] = {
            (NetworkSection, "kind"): Words(tuple(KINDS)),
            # An installed package may offer a controller under any name.
            (ControllerSection, "name"): Either((Words(tuple(loader.built_in(kind))), Plain(str))),
            (ProtocolKeys, "protocol"): Either((Words(tuple(KINDS[kind].protocols)), ClassName())),
        }

    def table(self, section: type[Section], supplied: dict[str, Any]) -> Table:
        """A section's keys. `supplied` holds the defaults that the enclosing table fills in."""
        defaults = section.model_construct().model_dump(by_alias=True, warnings=False) | _filled_in(section)
        keys = []
        for attribute, field in section.model_fields.items():
            name, description = field.alias or attribute, description_of(section, attribute)
            default = (defaults | supplied).get(name)
            value = self._names.get((description.owner, name)) or self.value(field.annotation, field.metadata)
            required = field.is_required() and default is None and not description.default
            if description.default:
                default = None
            elif isinstance(value, Table) and isinstance(default, dict):
                value, default = self.table(value.section, default), None
            keys.append(Key(name, value, description, required, default))
        if further := _READ_BY_THE_LOADER.get(section):
            keys += self.table(further, {}).keys
        return Table(section, tuple(keys))

    def value(self, annotation: Any, marks: Sequence[Any] = ()) -> Value:
        """What a user writes for an annotation, given the metadata that stands around it."""
        origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
        if origin is Annotated:
            return self.value(arguments[0], [*marks, *arguments[1:]])
        marks = [one for mark in marks for one in (mark.metadata if isinstance(mark, FieldInfo) else [mark])]
        if written := _mark(marks, WrittenAs):
            rest = [mark for mark in marks if not isinstance(mark, WrittenAs | PlainValidator)]
            return self.value(written.annotation, rest)
        if _mark(marks, PlainValidator):
            raise TypeError(f"{annotation} has a validator of its own. Mark it with WrittenAs.")
        least, most = _limit(marks, "min_length", max) or 0, _limit(marks, "max_length", min)
        if origin in (typing.Union, types.UnionType):
            return self._union([one for one in arguments if one is not types.NoneType], marks)
        if origin is Literal:
            return Words(arguments) if isinstance(arguments[0], str) else Number(True, among=arguments)
        if origin is list:
            return ListOf(self.value(arguments[0]), least, most, any(mark is OR_ONE for mark in marks))
        if origin is tuple:
            return Row(tuple(map(self.value, arguments)))
        if origin is dict:
            return Named(self.value(arguments[1]), typing.get_args(arguments[0]), least, most)
        if annotation in (int, float):
            return _number(annotation is int, marks)
        if annotation is type:
            return ClassName()
        if annotation is Any or annotation in (str, bool, datetime.date):
            return Plain(object if annotation is Any else annotation)
        return self.table(annotation, {})

    def _union(self, members: list[Any], marks: Sequence[Any]) -> Value:
        # An abstract member is the base class of users' models.
        options = [self.value(one, marks) for one in members if not inspect.isabstract(one)]
        if len(options) == 1:
            return options[0]
        tables = tuple(one for one in options if isinstance(one, Table))
        if len(tables) < len(options):
            return Either(tuple(options))
        bases = [one for one in reversed(tables[0].section.__mro__) if issubclass(one, Section)]
        selector = next(
            key.name
            for key in tables[0].keys
            if key.description.owner is bases[-1] and isinstance(key.value, Words)
        )
        base = next(one for one in bases if selector in one.model_fields)
        return Variants(selector, description_of(base, selector), tables, len(tables) < len(members))


def _filled_in(section: type[Section]) -> dict[str, Any]:
    """The defaults that a section gives to an empty table, unless it refuses one."""
    try:
        return section.with_defaults({})
    except KeyProblem:
        return {}


def _mark(marks: Sequence[Any], sort: type) -> Any:
    return next((mark for mark in marks if isinstance(mark, sort)), None)


def _limit(marks: Sequence[Any], name: str, tightest: Any) -> Any:
    """The tightest of the limits under a name such as "ge", or None if there is none."""
    return tightest((getattr(mark, name) for mark in marks if hasattr(mark, name)), default=None)


def _number(whole: bool, marks: Sequence[Any]) -> Number:
    measure, among = _mark(marks, Measure), _mark(marks, Among)
    if measure:
        marks = [*marks, types.SimpleNamespace(ge=measure.lowest, le=measure.highest)]
    limits = {
        name: _limit(marks, name, max if name.startswith("g") else min) for name in ("ge", "gt", "le", "lt")
    }
    found = tuple((name, limit) for name, limit in limits.items() if limit is not None)
    return Number(whole, measure, found, among.values if among else ())
