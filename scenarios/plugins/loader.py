"""Finds controllers and users' classes by name, makes them with their options, and describes their errors."""

import importlib.metadata
import inspect
import pkgutil
import sys
import traceback
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic.errors import PydanticUserError

from netsim.scenarios.errors import KeyProblem, suggest
from netsim.scenarios.fields.section import explain
from netsim.scenarios.plugins.importing import import_file
from netsim.scenarios.registry import KINDS

ENTRY_POINTS = "netsim.controllers"
_LIBRARIES = {"netsim", "numba", "numpy", "pandas", "pydantic", "scipy", *sys.stdlib_module_names}


def built_in(kind: str) -> dict[str, str]:
    """The built-in controllers of a network kind, as "module:Class" by name."""
    names: dict[str, str] = KINDS[kind].part("controllers").CONTROLLERS
    return names


def installed() -> dict[str, str]:
    """The controllers that installed packages offer as entry points, as "module:Class" by name."""
    return {point.name: point.value for point in importlib.metadata.entry_points(group=ENTRY_POINTS)}


def plugin_file(name: str) -> str | None:
    """The path in a name like "file.py:Class", or None if the name has another form."""
    place = name.rpartition(":")[0]
    return place if place.endswith(".py") else None


def find_controller(kind: str, name: str, folder: Path) -> Any:
    """The class that a built-in name, an entry point, "package.module:Class" or "file.py:Class" stands for."""
    target = name if ":" in name else built_in(kind).get(name.lower()) or installed().get(name)
    if target is None:
        known = [*built_in(kind), *installed()]
        remedy = f'{suggest(name, known)} Your own is named like "my.py:Mine".'
        raise KeyProblem("controller.name", f'{kind} has no controller "{name}". {remedy}')
    return find_class(target, folder, "controller.name", "decide")


def find_class(name: str, folder: Path, key: str, method: str) -> Any:
    """The class with `method` that "file.py:Class" or "package.module:Class" stands for.

    A file is looked for from `folder`. Whatever is wrong is a KeyProblem under `key`.
    """
    place, _, class_name = name.rpartition(":")
    if not place or not class_name:
        raise KeyProblem(key, f'"{name}" does not name a class. Write it like "my.py:Mine".')
    path = folder / place if plugin_file(name) else None
    if path is not None and not path.is_file():
        raise KeyProblem(key, f"{path} does not exist. Give the path from the scenario's folder.")
    try:
        module = pkgutil.resolve_name(place + ":") if path is None else import_file(path.resolve())
    except (Exception, SystemExit) as error:
        raise KeyProblem(key, f"{place} failed to load: {describe(error)}. Mend that.") from error
    classes = [name for name, value in vars(module).items() if defines(value, method)]
    if class_name not in classes:
        remedy = suggest(class_name, classes) if classes else "Define one."
        raise KeyProblem(key, f'{place} has no class "{class_name}" with a {method} method. {remedy}')
    return getattr(module, class_name)


def defines(value: Any, method: str) -> bool:
    """Whether a value is a class that has a method, and not an abstract one."""
    found = getattr(value, method, None) if isinstance(value, type) else None
    return callable(found) and not getattr(found, "__isabstractmethod__", False)


def describe(error: BaseException) -> str:
    """An exception on one line, with the last place in a user's own code that it passed through."""
    place = last_own_line(error)
    return f"{headline(error)} ({place})" if place else headline(error)


def headline(error: BaseException) -> str:
    """An exception's type and the first paragraph of its message, on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split("\n\n")[0].split()).rstrip(": ")


def last_own_line(error: BaseException) -> str | None:
    """The file and line of the innermost frame of a traceback that is in a user's own code, if there is one."""
    places = [
        f"{Path(frame.f_code.co_filename).name}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _LIBRARIES
    ]
    return places[-1] if places else None


def options_table(name: str, tables: Mapping[str, Any]) -> str:
    """The key of the table that holds a controller's or a protocol's options: its full name, or else its class's."""
    if name in tables or ":" not in name:
        return name if name in tables else name.lower()
    # The same file may be reached by another path, as when it is named on the command line.
    same_file = (table for table in tables if ":" in table and Path(table).name == Path(name).name)
    return next(same_file, name.rpartition(":")[2])


def make_controller(controller_class: Any, options: Mapping[str, Any], table: str) -> Any:
    """Make a controller with the options from `controller.options.TABLE`. Raises KeyProblem."""
    return make_instance(controller_class, options, f"controller.options.{table}", "controller")


def make_instance(found: Any, options: Mapping[str, Any], where: str, noun: str) -> Any:
    """Make an instance of a class, once its options are checked against the annotations of `__init__`.

    A fault is a KeyProblem below the key `where`, whose message calls the instance `noun`.
    """
    parameters = inspect.signature(found).parameters
    open_ended = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
    try:
        hints = typing.get_type_hints(found.__init__, include_extras=True)
    except NameError:
        hints = {}
    for option, value in options.items():
        if option not in parameters and not open_ended:
            remedy = suggest(option, parameters) if parameters else f"This {noun} takes none."
            raise KeyProblem(f"{where}.{option}", f"unknown option. {remedy}")
        try:
            # Lax only for containers: TOML has no tuples.
            TypeAdapter(hints.get(option, Any)).validate_python(value, strict=not isinstance(value, list))
        except ValidationError as error:
            raise KeyProblem(f"{where}.{option}", explain(error).problem) from None
        except PydanticUserError:
            continue
    try:
        return found(**options)
    except Exception as error:
        plain = isinstance(error, ValueError) and found.__module__.startswith("netsim.")
        problem = (
            str(error) if plain else f"the {noun} could not be made: {describe(error)}. Check its options"
        )
        raise KeyProblem(where, problem.rstrip(".") + ".") from error
