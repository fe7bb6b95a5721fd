"""Finds a group's protocol by its name, and makes instances of it with their options."""

import copy
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from netsim.scenarios.errors import KeyProblem, suggest
from netsim.scenarios.plugins import loader


def find_protocol(name: str, bundled: Mapping[str, str], folder: Path) -> Any:
    """The class that a bundled name, "package.module:Class" or "file.py:Class" stands for."""
    target = name if ":" in name else bundled.get(name.lower())
    if target is None:
        remedy = f'{suggest(name, bundled)} Your own is named like "my.py:Mine".'
        raise KeyProblem("protocol", f'"{name}" is not known. {remedy}')
    found = loader.find_class(target, folder, "protocol", "run")
    if not inspect.isgeneratorfunction(found.run):
        raise KeyProblem(
            "protocol", "its run method never yields. Write actions like: yield radio.sleep(1.0)"
        )
    return found


def maker(found: Any, options: Mapping[str, Any]) -> Callable[[], Any]:
    """Check a protocol's options, and return what makes an instance with its own copy of them."""
    loader.make_instance(found, copy.deepcopy(options), "protocol_options", "protocol")
    return lambda: found(**copy.deepcopy(options))
