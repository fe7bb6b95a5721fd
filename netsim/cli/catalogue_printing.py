"""What `netsim list` prints: the names of all that is bundled or installed, or one topic with descriptions."""

import inspect
import pkgutil
import tomllib
from collections.abc import Callable, Mapping

from netsim.cli.printing import print_pairs
from netsim.models.energy.battery_presets import CELLS
from netsim.models.energy.radio_profiles import PROFILES
from netsim.models.nbiot.modules import MODULES
from netsim.scenarios.bundle import bundled, headline
from netsim.scenarios.errors import InputError, suggest
from netsim.scenarios.plugins import loader
from netsim.scenarios.registry import KINDS

Entries = Mapping[str, str]
"""A line of text for each name."""

_INSTALLED = "installed"


def _scenarios() -> dict[str, Entries]:
    by_kind: dict[str, dict[str, str]] = {kind: {} for kind in KINDS}
    for name, path in sorted(bundled().items()):
        by_kind[tomllib.loads(path.read_text("utf-8"))["network"]["kind"]][name] = headline(path)
    return dict(by_kind)


def _controllers() -> dict[str, Entries]:
    return {kind: _first_lines(loader.built_in(kind)) for kind in KINDS} | {_INSTALLED: loader.installed()}


def _protocols() -> dict[str, Entries]:
    return {kind: _first_lines(parts.protocols) for kind, parts in KINDS.items()}


def _first_lines(targets: Mapping[str, str]) -> Entries:
    """The first line of the docstring of each class, which is named as "module:Class"."""
    docs = {name: inspect.getdoc(pkgutil.resolve_name(target)) or "" for name, target in targets.items()}
    return {name: text.partition("\n")[0] for name, text in docs.items()}


def _hardware() -> Entries:
    radios = {name: f"The radio chip alone, from {radio.source}." for name, radio in PROFILES.items()}
    modules = {name: f"An NB-IoT module alone: {module.source}." for name, module in MODULES.items()}
    return radios | modules | {"custom": "Only the currents that the scenario lists."}


def _cells() -> Entries:
    cells = {name: f"{cell.capacity}. {cell.source}." for name, cell in CELLS.items()}
    return {"ideal": "Gives its whole capacity at any current, and does not leak."} | cells


def _papers() -> Entries:
    from netsim.papers.catalogue import papers

    return {name: f'{one.authors}, "{one.title}"' for name, one in papers().items()}


_BY_KIND: dict[str, Callable[[], dict[str, Entries]]] = {
    "scenarios": _scenarios,
    "controllers": _controllers,
    "protocols": _protocols,
}
_FOR_ANY_KIND: dict[str, Callable[[], Entries]] = {"hardware": _hardware, "cells": _cells, "papers": _papers}


def print_overview() -> None:
    """Print the names under every topic, and how to learn more."""
    for topic, by_kind in _BY_KIND.items():
        rows = [(kind, ", ".join(entries)) for kind, entries in by_kind().items() if entries]
        print_pairs(f"{topic.capitalize()}, by network kind", rows)
        print()
    print_pairs("Presets and papers", [(topic, ", ".join(find())) for topic, find in _FOR_ANY_KIND.items()])
    print(f"\nFor descriptions, run netsim list TOPIC. A topic is a network kind, or one of:\n  {_topics()}")


def print_topic(topic: str) -> None:
    """Print a topic's names with their descriptions. Raises InputError for an unknown topic."""
    name = topic.lower().replace("-", "_")
    if name in _FOR_ANY_KIND:
        sections = {name.capitalize(): _FOR_ANY_KIND[name]()}
    elif name in _BY_KIND:
        sections = {_title(name, kind): entries for kind, entries in _BY_KIND[name]().items()}
    elif name in KINDS:
        sections = {_title(one, name): by_kind()[name] for one, by_kind in _BY_KIND.items()}
    else:
        raise InputError(f'there is no topic "{topic}". {_remedy(topic)}')
    for place, title in enumerate(title for title in sections if sections[title]):
        print_pairs("\n" * bool(place) + title, sections[title].items())


def _topics() -> str:
    return ", ".join([*_BY_KIND, *_FOR_ANY_KIND])


def _title(topic: str, kind: str) -> str:
    return f"Installed {topic}" if kind == _INSTALLED else f"{topic.capitalize()} for {kind}"


def _remedy(word: str) -> str:
    """The topic that describes a name, if it is a known one, or else the nearest topic."""
    names = {topic: [*find()] for topic, find in _FOR_ANY_KIND.items()}
    names |= {topic: [one for own in find().values() for one in own] for topic, find in _BY_KIND.items()}
    if under := [f"netsim list {topic}" for topic in names if word.lower() in map(str.lower, names[topic])]:
        return f"It is described by {' and '.join(under)}."
    return suggest(word, [*_BY_KIND, *_FOR_ANY_KIND, *KINDS])
