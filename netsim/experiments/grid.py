"""The grid of a sweep: the values of its keys, its controllers and its seeds, all checked before any work."""

import contextlib
import itertools
import json
import math
import operator
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import Measure
from netsim.scenarios.scenario import Scenario

MOST_RUNS = 1_000_000
MOST_CASES = 10_000
"""Each case is loaded and built before the first run, and stays in memory."""

_RESERVED_KEYS = {
    "seed": "Give the number of seeds with --seeds, and the first with --set seed=N.",
    "controller": "Vary a key inside it, or list controllers with --controllers.",
    "controller.name": "List them once, with --controllers.",
    "devices": "Vary a group or a key inside it, like devices.meters.count.",
    "access_points": "Vary a group or a key inside it, like access_points.aps.count.",
}
_QUANTITY = re.compile(r"\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(\D.*?)\s*")


class SweepPoint(NamedTuple):
    """One combination of the varied keys' values, as labels for the tables and as overrides for the scenario."""

    labels: dict[str, Any]
    overrides: dict[str, Any]

    def __str__(self) -> str:
        return ", ".join(f"{key}={label}" for key, label in self.labels.items())


class SweepGrid:
    """The checked values, controllers and seeds of an experiment. Bad ones raise InputError.

    `controllers` may be None, for the scenario's own. A comparison's grid has no keys, and so one point.
    """

    def __init__(self, scenario: Scenario, vary: Any, controllers: Any, seeds: Any) -> None:
        self._values = _checked_values(vary)
        if controllers is None:
            # As written, since the settings may name a stored copy of its file.
            own = scenario.table.get("controller", {}).get("name", scenario.settings.controller.name)
            controllers = self._values.pop("controller.name", [own])
        for key in self._values.keys() & _RESERVED_KEYS:
            raise InputError(f"vary: {key} cannot be varied here. {_RESERVED_KEYS[key]}")
        self.controllers = _labelled(controllers)
        self.seeds = seed_range(scenario, checked_count("seeds", seeds))
        cases = math.prod(map(len, self._values.values())) * len(self.controllers)
        if cases > MOST_CASES or cases * len(self.seeds) > MOST_RUNS:
            raise InputError(
                f"this is too large: {cases:,} combinations of values and controllers, and "
                f"{cases * len(self.seeds):,} runs. Use at most {MOST_CASES:,} and {MOST_RUNS:,}, or split it."
            )
        self.labels = {key: _labels(key, values) for key, values in self._values.items()}

    def points(self) -> Iterator[SweepPoint]:
        """Every combination of the values, with the last key changing fastest."""
        keys = list(self._values)
        # A table is set before a key inside it, which it would otherwise undo.
        outer_first = sorted(keys, key=lambda key: key.count("."))
        for places in itertools.product(*(range(len(values)) for values in self._values.values())):
            chosen = dict(zip(keys, places, strict=True))
            overrides = {key: self._values[key][chosen[key]] for key in outer_first}
            yield SweepPoint({key: self.labels[key][chosen[key]] for key in keys}, overrides)

    def axes(self) -> dict[str, dict[str, Any]]:
        """A unit, and the values in that unit, for each key whose values are numbers or quantities of one kind."""
        found = {key: _axis(labels) for key, labels in self.labels.items()}
        return {key: axis for key, axis in found.items() if axis}


def seed_range(scenario: Scenario, count: int) -> range:
    """`count` seeds from the scenario's own upward. Raises InputError if they are too many or too large."""
    if count > MOST_RUNS or scenario.seed + count > 2**63:
        raise InputError(f"seeds: use at most {MOST_RUNS:,}, and start low enough to end below 2^63.")
    return range(scenario.seed, scenario.seed + count)


def checked_count(name: str, value: Any) -> int:
    """The argument `name` as a whole number of at least 1. Raises InputError if it is not one."""
    with contextlib.suppress(TypeError):
        if not isinstance(value, bool) and operator.index(value) >= 1:
            return operator.index(value)
    raise InputError(f"{name}: {value!r} is not a count. Give a whole number, 1 or more.")


def matching_label(value: Any, labels: Iterable[Any]) -> Any:
    """The one among a key's labels that stands for a value, or None."""
    plain = _plain(value)
    for label in labels:
        if label == _text(plain) or (label == plain and isinstance(label, bool) == isinstance(plain, bool)):
            return label
    return None


def is_list(given: Any) -> bool:
    """Whether an argument holds values in an order, as text and sets do not."""
    return isinstance(given, Iterable) and not isinstance(given, str | bytes | set | frozenset)


def _is_printable(text: Any) -> bool:
    """Whether it is text without control characters, which a terminal would act on."""
    return isinstance(text, str) and not any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text)


def _checked_values(vary: Any) -> dict[str, list[Any]]:
    example = 'like {"devices.meters.count": [100, 200]}'
    if not isinstance(vary, Mapping):
        raise InputError(f"vary: {vary!r:.60} is not a dict. Give each key its values, {example}.")
    checked = {}
    for key, given in vary.items():
        if not _is_printable(key) or not key or key != key.strip():
            raise InputError(f"vary: {key!r} is not a dotted key. Write it {example}.")
        if not is_list(given) or isinstance(given, Mapping):
            raise InputError(
                f"vary: {key}: {given!r:.60} is not a list. Give the values in order, {example}."
            )
        checked[key] = [_plain(value) for value in itertools.islice(given, MOST_CASES + 1)]
        if not 1 <= len(checked[key]) <= MOST_CASES:
            raise InputError(f"vary: {key}: give at least one value, and at most {MOST_CASES:,}.")
    return checked


def _plain(value: Any) -> Any:
    """A numpy value or a path as the built-in value that a scenario file would give."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _labels(key: str, values: list[Any]) -> list[Any]:
    """A key's values as one type, so that they make a column: whole numbers, numbers, truth values, or else text."""
    types = set(map(type, values))
    if types == {bool} or (types <= {int, float} and all(abs(value) < 2**53 for value in values)):
        labels = values if len(types) == 1 else [float(value) for value in values]
    else:
        labels = [_text(value) for value in values]
    seen = set()
    for label in labels:
        if label in seen:
            names = ", and each class a __name__ of its own" * any(isinstance(one, type) for one in values)
            raise InputError(f"vary: {key}: {label} comes twice. Give each value once{names}.")
        seen.add(label)
    return labels


def _text(value: Any) -> str:
    if value is None:
        return "(unset)"
    if isinstance(value, type):
        return _text(value.__name__)
    if _is_printable(value) and value:
        return str(value)
    text = json.dumps(value, default=_nested, ensure_ascii=False, skipkeys=True)
    return "".join(letter if _is_printable(letter) else ascii(letter)[1:-1] for letter in text)


def _nested(value: Any) -> Any:
    if isinstance(value, type):
        return value.__name__
    return str(value) if _plain(value) is value else _plain(value)


def _axis(labels: list[Any]) -> dict[str, Any] | None:
    if not isinstance(labels[0], str):
        return None if isinstance(labels[0], bool) else {"unit": "", "positions": labels}
    if found := _QUANTITY.fullmatch(labels[0]):
        with contextlib.suppress(ValueError):
            measure = Measure("", "", (found[1],), -1e300, 1e300)
            return {"unit": found[1], "positions": [measure.parse(label) for label in labels]}
    return None


def _labelled(controllers: Any) -> dict[str, Any]:
    """The controllers by label: a dict's own keys, or else each one's name or the name of its class."""
    if not is_list(controllers):
        remedy = 'Give them in order, like ["static", "adr"].'
        raise InputError(f"controllers: {controllers!r} is not a list or a dict. {remedy}")
    if isinstance(controllers, Mapping):
        pairs = list(controllers.items())
    else:
        listed = itertools.islice(controllers, MOST_CASES + 1)
        pairs = [(one if isinstance(one, str) else type(one).__name__, one) for one in listed]
    if not pairs:
        raise InputError("controllers: there are none. Name at least one; netsim list shows them.")
    labelled: dict[str, Any] = {}
    for label, controller in pairs:
        if not _is_printable(label) or not label:
            raise InputError(f'controllers: {label!r} cannot be a label. Use plain text, like "margin 5".')
        if label in labelled:
            remedy = "Name each once or, in Python, label them in a dict."
            raise InputError(f'controllers: "{label}" comes twice. {remedy}')
        labelled[label] = controller
    return labelled
