"""Allocation problems on a user's own numbers, as `netsim solve` reads them from JSON."""

import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.errors import KeyProblem, naming_file, suggest
from netsim.scenarios.fields.section import Section, validated
from netsim.scenarios.readers.documents import parse_json
from netsim.scenarios.readers.text import read_text
from netsim.scenarios.registry import PROBLEMS

NonNegative = Annotated[float, Field(ge=0, le=1e30)]
Positive = Annotated[float, Field(ge=1e-40, le=1e30)]


class Instance(Section):
    """One allocation problem. A subclass declares its keys, and turns a controller's decision into the answer."""

    kind: ClassVar[str]
    """The network kind whose controllers solve it."""
    check: ClassVar[Callable[..., Any]]
    """Takes an observation and a controller's decision, validates the decision, and returns its checked form."""

    problem: str
    """The name of the allocation problem, which decides the other keys."""

    def observation(self, seed: int) -> Any:
        """The problem as a controller observes it. Raises KeyProblem or ValueError if its keys disagree."""
        raise NotImplementedError

    def answer(self, observation: Any, decision: Any) -> dict[str, Any]:
        """A checked decision and what it achieves, as the fields that `netsim solve` prints."""
        raise NotImplementedError


def one_or_each(name: str, values: list[float], count: int, what: str) -> Floats:
    """An array of `count` values, from a key that gives either that many or one for all."""
    if len(values) not in (1, count):
        raise KeyProblem(
            name, f"it has {len(values)} values. Give one for all, or one for each of the {count} {what}."
        )
    return np.resize(values, count)


def rectangular(name: str, rows: list[Any]) -> Floats:
    """The nested lists under a key as an array. Raises KeyProblem if their lengths differ."""
    try:
        return np.array(rows, dtype=float)
    except ValueError:
        raise KeyProblem(name, "its rows differ in length. Give each the same number of values.") from None


def or_null(indices: Ints) -> list[int | None]:
    """Indices as a list for JSON, with None in place of the negative ones that mean "not assigned"."""
    return [index if index >= 0 else None for index in indices.tolist()]


def read_instances(path: Path) -> tuple[list[Instance], bool]:
    """The instances in a file, and whether it holds a list of them. Raises InputError."""
    text = read_text(path, [])
    with naming_file(path, []):
        document = parse_json(text)
    many = isinstance(document, list)
    instances = []
    for number, table in enumerate(document if many else [document]):
        try:
            instances.append(_validate(table))
        except KeyProblem as fault:
            raise (fault.below(f"[{number}]") if many else fault).in_file(str(path)) from None
    return instances, many


def _validate(table: Any) -> Instance:
    problem = table.get("problem") if isinstance(table, dict) else None
    problem = problem.strip().lower() if isinstance(problem, str) else ""
    if problem not in PROBLEMS:
        raise KeyProblem(
            "problem", f"each instance is an object that names a known one. {suggest(problem, PROBLEMS)}"
        )
    instance: Instance = validated(pkgutil.resolve_name(PROBLEMS[problem]), table | {"problem": problem})
    try:
        instance.observation(0)
    except KeyProblem:
        raise
    except ValueError as error:
        raise KeyProblem("", f"{error}.") from None
    return instance
