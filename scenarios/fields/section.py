"""The base of every table in a scenario, and plain messages for what pydantic finds wrong."""

import dataclasses
import functools
import json
import re
import typing
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from netsim.scenarios.errors import KeyProblem, suggest

Fraction = Annotated[float, Field(ge=0, le=1)]


def key(name: str, default: Any = ..., **limits: Any) -> Any:
    """Declare a field whose scenario key is `name`: the field's name without its unit, which the value spells out."""
    return Field(default, alias=name, **limits)


@dataclasses.dataclass(frozen=True, eq=False)
class WrittenAs:
    """Marks a key that has a validator of its own with the type in which a user writes it.

    Validation ignores the mark. The reference of keys and the JSON Schema follow it.
    """

    annotation: Any


@dataclasses.dataclass(frozen=True, eq=False)
class Among:
    """Marks a number or a quantity with the only values that it may have, and with a validator that sees to it."""

    values: Sequence[float]
    check: Callable[[float], float] | None = None

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return handler(source if self.check is None else Annotated[source, AfterValidator(self.check)])


class Section(BaseModel):
    """The base of every table in a scenario: immutable, strictly typed, and refusing unknown keys.

    A key that takes one of a few words accepts them in any case. The docstring under a field describes its key to
    users, in the manual and in editors. `netsim.scenarios.keys` has the rules for writing one.
    """

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        table = dict(given)
        for name, value in given.items():
            if name not in fields:
                raise KeyProblem(name, f"unknown key. {suggest(name, fields)}")
            choices = _names(fields[name].annotation)
            if choices and isinstance(value, str):
                table[name] = _match(name, value, choices)
        return cls.with_defaults(table)

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        """Fill in the defaults that depend on other keys, so that the resolved scenario shows them."""
        return table


S = TypeVar("S", bound=Section)


def cross_check(method: Callable[[S], None]) -> Any:
    """Mark a method that checks a section's keys against each other, once each is valid, and raises KeyProblem."""

    @functools.wraps(method)
    def validate(section: S) -> S:
        method(section)
        return section

    return model_validator(mode="after")(validate)


def validated(section: type[S], table: Any) -> S:
    """Validate a table as a section. Raises KeyProblem for the first fault."""
    try:
        return section.model_validate(table)
    except ValidationError as error:
        raise explain(error) from None


def _names(annotation: Any) -> list[str]:
    """The words that a Literal, or a union of Literals and None, allows."""
    if typing.get_origin(annotation) is Literal:
        return [word for word in typing.get_args(annotation) if isinstance(word, str)]
    if typing.get_origin(annotation) is typing.Union:
        return [word for member in typing.get_args(annotation) for word in _names(member)]
    return []


def _match(name: str, word: Any, choices: list[str]) -> str:
    for choice in choices:
        if choice.lower() == str(word).strip().lower():
            return choice
    raise KeyProblem(name, f"{show(word)} is not known. {suggest(word, choices)}")


def chosen_by(name: str, variants: Any) -> BeforeValidator:
    """A validator for a union of sections, which picks the member that the table's key `name` calls for."""
    sections = {_names(one.model_fields[name].annotation)[0]: one for one in typing.get_args(variants)}

    def pick(table: Any) -> Any:
        if not isinstance(table, dict):
            raise ValueError(f'must be a table, like {{ {name} = "{next(iter(sections))}", ... }}.')
        if name not in table:
            raise KeyProblem(name, f"this key is missing. Add it, as one of: {', '.join(sections)}.")
        return sections[_match(name, table[name], list(sections))].model_validate(table)

    return BeforeValidator(pick)


def show(value: Any) -> str:
    """A value much as TOML writes it, cut short for use in a message."""
    try:
        text = json.dumps(value, default=str, ensure_ascii=False)
    except (RecursionError, ValueError):
        return "this value"
    return text if len(text) <= 60 else text[:57] + "..."


def explain(error: ValidationError) -> KeyProblem:
    """Turn pydantic's first complaint into a KeyProblem with its dotted key and a remedy."""
    fault = error.errors()[0]
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        path, problem = f"{path}.{cause.key}".rstrip("."), cause.problem
    elif cause is not None:
        problem = str(cause)
    elif fault["type"] == "missing":
        problem = "this key is missing. Add it; `netsim init` writes an example to copy from."
    elif fault["type"] in ("model_type", "dict_type"):
        problem = f"must be a table, not {show(fault['input'])}. Write its keys under [{path[1:]}]."
    elif fault["type"] in ("int_type", "float_type") and _is_quoted_number(fault["input"]):
        problem = f"{show(fault['input'])} is text. Write the number without quotes."
    elif fault["type"] in ("list_type", "tuple_type") and isinstance(fault["input"], str):
        problem = (
            f"{show(fault['input'])} is not a list. Write the items in square brackets, even if there is one."
        )
    else:
        wanted = fault["msg"].replace("Input should be", "It must be").replace(" after validation", "")
        problem = f"{show(fault['input'])} will not do. {wanted.replace('a valid ', 'of type ')}."
    return KeyProblem(path.lstrip("."), problem)


def _is_quoted_number(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", value))


OR_ONE = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
"""Lets a key that takes a list take a single value too."""
