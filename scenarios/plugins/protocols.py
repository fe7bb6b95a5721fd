"""Finds a group's protocol by its name or as a class from Python, and makes instances of it with their options."""

import copy
import difflib
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from netsim.scenarios.errors import KeyProblem, printable, suggest
from netsim.scenarios.plugins import loader
from netsim.scenarios.plugins.stored_copies import plugin_keys
from netsim.scenarios.plugins.validation import brief

_CLASS = "<class> "
_OPTIONS = "protocol_options"


def name_classes(table: dict[str, Any]) -> None:
    """In a scenario's table, replace each protocol that is given as a class by a name for messages and results."""
    for where, section, key in plugin_keys(table):
        given = section[key]
        if key == "protocol" and isinstance(given, type):
            section[key] = printable(f"{_CLASS}{given.__module__}.{given.__name__}")
        elif key == "protocol" and (callable(given) or hasattr(given, "run")):
            remedy = "Give a class with a run method, and its arguments in protocol_options."
            what = "function" if inspect.isroutine(given) else f"instance of {type(given).__name__}"
            raise KeyProblem(
                f"{where}.{key}",
                f"each node needs an instance of its own, so this {what} will not do. {remedy}",
            )


def find_protocol(given: str | type, bundled: Mapping[str, str], folder: Path) -> Any:
    """The class itself, or the one that a bundled name, "package.module:Class" or "file.py:Class" stands for."""
    if isinstance(given, type):
        found: Any = given
        if not loader.defines(found, "run"):
            raise KeyProblem("protocol", f"the class {given.__name__} has no run method. Define one.")
    elif given.startswith(_CLASS):
        remedy = 'Give it again in overrides, or put it in a file and name it like "my.py:Mine".'
        problem = f"{given.removeprefix(_CLASS)} was given as a class from Python, which results do not store"
        raise KeyProblem("protocol", f"{problem}. {remedy}")
    elif target := given if ":" in given else bundled.get(given.lower()):
        found = loader.find_class(target, folder, "protocol", "run")
    else:
        remedy = f'{suggest(given, bundled)} Your own is named like "my.py:Mine".'
        raise KeyProblem("protocol", f'"{given}" is not known. {remedy}')
    if not inspect.isgeneratorfunction(found.run):
        raise KeyProblem(
            "protocol", "its run method never yields. Write actions like: yield radio.sleep(1.0)"
        )
    return found


class ChosenProtocol:
    """A group's protocol, with its share of `protocol_options`. Faults are KeyProblems below the group.

    Options stand there directly, or in a table named after a protocol, which prevails for that protocol.
    """

    def __init__(
        self, given: str | type, options: Mapping[str, Any], bundled: Mapping[str, str], folder: Path
    ) -> None:
        self._class = find_protocol(given, bundled, folder)
        self._bundled = bundled
        parameters = inspect.signature(self._class).parameters
        self._open_ended = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
        self._parameters = [name for name, one in parameters.items() if one.kind is not one.VAR_KEYWORD]
        # A parameter may take a table, whatever its name.
        tables = {
            name: value
            for name, value in options.items()
            if isinstance(value, dict) and name not in self._parameters
        }
        self._table = given.__name__ if isinstance(given, type) else loader.options_table(given, tables)
        self._own = tables.get(self._table)
        self.others = {name: table for name, table in tables.items() if self._is_anothers(name, tables)}
        """The tables of other protocols, which a sweep may use."""
        taken = self.others.keys() | (tables.keys() & {self._table})
        self._direct = {name: value for name, value in options.items() if name not in taken}

    def _is_anothers(self, name: str, tables: Mapping[str, Any]) -> bool:
        named = [one for one in tables if one == self._table or one in self._bundled or ":" in one]
        # Users' classes have capitals. A class that takes any option gets such a table, unless others name protocols.
        is_class = name != name.lower() and (bool(named) or not self._open_ended)
        return name != self._table and (name in named or is_class)

    def maker(self) -> Callable[[], Any]:
        """Check the options, and return what makes an instance with its own copy of them."""
        self._check_names()
        options = self._direct | (self._own or {})
        try:
            loader.make_instance(self._class, copy.deepcopy(options), "", "protocol")
        except KeyProblem as fault:
            option = fault.key.removeprefix(".")
            is_own = self._own is not None and (option in self._own or not (option or self._direct))
            where = f"{_OPTIONS}.{self._table}" if is_own else _OPTIONS
            raise KeyProblem(option, fault.problem).below(where) from fault.__cause__
        return lambda: self._class(**copy.deepcopy(options))

    def _check_names(self) -> None:
        """Refuse a table whose name can only be a slip."""
        for name, value in self._direct.items():
            if name in self._parameters or self._open_ended:
                continue
            if name == self._table or name in self._bundled:
                remedy = f"Write an option in it, like {_OPTIONS}.{name}.NAME = VALUE."
                raise KeyProblem(f"{_OPTIONS}.{name}", f"it must be a table of options. {remedy}")
            if isinstance(value, dict):
                remedy = suggest(name, [*self._parameters, *self._bundled, self._table])
                raise KeyProblem(f"{_OPTIONS}.{name}", f"no such option or protocol. {remedy}")
        for name in self.others.keys() - self._bundled.keys():
            if self._own is None and _letters(name) == _letters(self._table):
                raise KeyProblem(f"{_OPTIONS}.{name}", f'the spelling differs. Write "{self._table}".')

    def warnings(self) -> list[str]:
        """Name a table that may be meant for this protocol, and has no effect on it."""
        classes = sorted(self.others.keys() - self._bundled.keys()) if self._own is None else []
        return [
            f'{_OPTIONS}.{name}: this table is taken for another protocol\'s. If it is meant for "{self._table}", '
            "rename it."
            for name in difflib.get_close_matches(self._table, classes, cutoff=0.8)
        ]


def _letters(name: str) -> str:
    return name.lower().replace("_", "")


def check_protocol(
    given: str | type | None, options: Mapping[str, Any], bundled: Mapping[str, str], folder: Path
) -> list[str]:
    """Make a group's protocol once, and each other bundled one that has a table of options. Returns warnings."""
    for name, value in options.items():
        try:
            tomli_w.dumps({name: value})
        except TypeError:
            remedy = "Give numbers, text, lists or tables, and put anything else into the class."
            raise KeyProblem(
                f"{_OPTIONS}.{name}", f"{brief(value)} cannot be stored in a scenario. {remedy}"
            ) from None
    if given is not None:
        chosen = ChosenProtocol(given, options, bundled, folder)
        chosen.maker()
        others, warnings = chosen.others, chosen.warnings()
    else:
        for name, value in options.items():
            if not isinstance(value, dict) or (
                name == name.lower() and ":" not in name and name not in bundled
            ):
                raise KeyProblem(_OPTIONS, "no protocol is named. Add protocol, or remove the options.")
        others, warnings = (
            dict(options),
            [f"{_OPTIONS}: no protocol is named, so they have no effect."] * bool(options),
        )
    for name, table in others.items():
        if name in bundled:
            loader.make_instance(
                find_protocol(name, bundled, folder), copy.deepcopy(table), f"{_OPTIONS}.{name}", "protocol"
            )
    return warnings
