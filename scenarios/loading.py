"""Loads a scenario: reads its file, applies overrides, reads the data files that it names, and checks it all."""

import copy
import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from netsim.scenarios import data_files
from netsim.scenarios.bundle import bundled
from netsim.scenarios.deployment.column_checks import KeyPlace, OverriddenKeys, check_rows, overruled_warnings
from netsim.scenarios.deployment.link_matching import match_links
from netsim.scenarios.deployment.origin import origin_notes
from netsim.scenarios.deployment.own_values import read_own_values
from netsim.scenarios.deployment.roster import Roster
from netsim.scenarios.deployment.tracked_groups import match_tracks
from netsim.scenarios.dry_run import dry_run
from netsim.scenarios.errors import InputError, KeyProblem, naming_file, printable, suggest
from netsim.scenarios.fields.section import show, validated
from netsim.scenarios.limits import MAX_GROUPS, MAX_NESTING, MAX_SCENARIO_BYTES
from netsim.scenarios.plugins import loader, protocols, stored_copies
from netsim.scenarios.plugins.sources import Source
from netsim.scenarios.readers.documents import TOO_DEEP, check_values, parse_toml
from netsim.scenarios.readers.tabular.cells import Remarks
from netsim.scenarios.readers.text import read_text
from netsim.scenarios.registry import KINDS
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.clocks import idle_drift_warnings
from netsim.scenarios.schema.columns import headers_by_name
from netsim.scenarios.schema.settings import Settings
from netsim.scenarios.schema.size_checks import check_events, check_sizes
from netsim.scenarios.temperatures import check_temperatures

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load(source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario: a file, a bundled name, or a dict with the keys of a file.

    `overrides` maps dotted keys to new values; None removes a key. Raises InputError.
    """
    remarks = Remarks()
    if isinstance(source, Scenario):
        if not overrides:
            return source
        label, folder, table = source.label, source.folder, copy.deepcopy(source.table)
    elif isinstance(source, Mapping):
        label, folder, table = "scenario", Path.cwd(), {"name": "scenario"} | _plain(source)
    else:
        label, folder, table = _read(os.fspath(source), remarks.warnings)
    before = {name: list(section) for name, section in table.items() if isinstance(section, dict)}
    node_keys: list[str] = []
    try:
        overridden = _with_overrides(table, overrides or {}, folder)
        overridden |= source.overridden if isinstance(source, Scenario) else set()
        check_values(table)
        _check_groups(table)
        complete, model_sources = _with_plugins_found(table, folder, remarks.warnings)
        schema = _schema(complete)
        node_keys = ["devices", schema.access_points_key]
        for nodes in node_keys:
            complete = data_files.with_curves(complete, nodes, folder, remarks)
        settings = validated(schema, complete)
        lists = data_files.read_position_lists(settings, folder, remarks)
        own = {
            (nodes, name): read_own_values(
                f"{nodes}.{name}", dict(settings.node_tables)[nodes][name], listed, remarks
            )
            for (nodes, name), listed in lists.items()
        }
        for name in (name for nodes, name in lists if nodes == "devices"):
            check_rows(settings, complete, name, lists["devices", name], own["devices", name])
        remarks.warnings += overruled_warnings(overridden, own)
        harvest_series = data_files.read_harvest_files(settings, folder, remarks)
        temperatures = data_files.read_temperature_files(settings, folder, harvest_series, remarks)
        tracks = data_files.read_track_files(settings, folder, remarks)
        roster = Roster(settings, lists, tracks)
        check_sizes(settings, roster.sizes)
        for name, found in tracks.items():
            match_tracks(name, settings.device_groups[name], roster.ids("devices", name), found, remarks)
        links = data_files.read_link_table(settings, folder, remarks)
        matched = None if links is None else match_links(settings, roster, links, remarks)
        remarks.notes += origin_notes(settings, lists, tracks)
        notes = tuple(dict.fromkeys(remarks.notes))
        scenario = Scenario(
            label,
            folder,
            table,
            settings,
            lists,
            harvest_series,
            (),
            notes,
            tracks,
            temperature_series=temperatures,
            own_values=own,
            measured_links=matched,
            overridden=frozenset(overridden),
        )
        scenario = _without_emptied_groups(scenario, complete, roster)
        _check_controllers(scenario)
        remarks.warnings += [*scenario.check_protocols(), *idle_drift_warnings(scenario.settings)]
        warnings = tuple(dict.fromkeys(remarks.warnings + check_temperatures(scenario)))
        scenario = dataclasses.replace(scenario, warnings=warnings, model_sources=model_sources)
        dry_run(scenario)
        periods_s = {name: one.values["period"] for (_, name), one in own.items() if "period" in one.values}
        check_events(scenario.settings, roster.sizes, harvest_series, temperatures, periods_s)
    except KeyProblem as fault:
        raise _blaming_new_group(fault, before, {nodes: table.get(nodes) for nodes in node_keys}).in_file(
            label
        ) from None
    return scenario


def _blaming_new_group(fault: KeyProblem, before: dict[str, list[str]], after: dict[str, Any]) -> KeyProblem:
    """A fault, which says so if it lies in a group that only an override made, since the name may be a slip."""
    nodes, name, *_ = *fault.key.split("."), ""
    known, groups = before.get(nodes), after.get(nodes)
    if not (known and isinstance(groups, dict) and name in groups and name not in known):
        return fault
    made = f'The override began a new group, "{name}". The scenario\'s own are: {", ".join(known)}.'
    return KeyProblem(fault.key, f"{fault.problem} {made}")


def _plain(value: Any, depth: int = 0) -> Any:
    """A deep copy of a value in the types that TOML has, without keys whose value is None."""
    if depth > MAX_NESTING:
        raise InputError(f"scenario: {TOO_DEEP}")
    if isinstance(value, Mapping):
        return {name: _plain(item, depth + 1) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _read(source: str, warnings: list[str]) -> tuple[str, Path, dict[str, Any]]:
    """The label, folder and keys of a scenario file or a bundled scenario."""
    path = Path(source)
    folder = path.absolute().parent
    if not os.path.isfile(path):
        if source not in bundled():
            remedy = f"Check the path, or name a bundled scenario. {suggest(source, bundled())}"
            raise InputError(f"{source}: there is no such scenario file. {remedy}")
        path, folder = bundled()[source], Path.cwd()
    text = read_text(path, warnings, MAX_SCENARIO_BYTES)
    with naming_file(source, warnings):
        table = parse_toml(text)
    return source, folder, {"name": printable(" ".join(path.stem.split()))[:200] or "scenario"} | table


def _with_overrides(table: dict[str, Any], overrides: Mapping[str, Any], folder: Path) -> set[KeyPlace]:
    """Apply overrides in place, and return the keys that they set, of those that a column could overrule."""
    keys = OverriddenKeys(table)
    paths = [_override(table, dotted, _plain(value), folder) for dotted, value in overrides.items()]
    keys.mark_dropped_columns()
    return keys.changed(paths)


def _override(table: dict[str, Any], dotted: str, value: Any, folder: Path) -> list[str]:
    """Set a dotted key in place, or remove it if the value is None. Returns the key's parts."""
    path: list[str] = []
    try:
        nested = parse_toml(f"{dotted} = 0") if "\n" not in dotted else {}
    except InputError:
        nested = {}
    if not nested:
        raise KeyProblem(dotted, "this is not a dotted key. Write it like devices.meters.count.")
    while isinstance(nested, dict):
        ((name, nested),) = nested.items()
        path.append(name)
    # A path typed on the command line may be meant from the working folder.
    if isinstance(value, str):
        file = value if path[-1] in data_files.FILE_KEYS else loader.plugin_file(value)
        if file and not os.path.exists(folder / file) and os.path.exists(file):
            value = str(Path.cwd() / value)
    inner: Any = table
    for depth, name in enumerate(path[:-1], start=1):
        if isinstance(inner, list) and name.isdecimal() and int(name) < len(inner):
            inner = inner[int(name)]
        elif isinstance(inner, dict):
            if name == "temperature_file" and isinstance(inner.get(name), str):
                inner[name] = {"file": inner[name]}
            if name == "columns" and depth == 3 and isinstance(inner.get(name), str | list):
                inner[name] = headers_by_name(inner[name])
            inner = inner.setdefault(name, {})
        if isinstance(inner, list) and len(inner) == 1 and not path[depth].isdecimal():
            inner = inner[0]
        if not isinstance(inner, dict) and not (isinstance(inner, list) and depth < len(path) - 1):
            remedy = "Set it whole, or pick a table from a list by its number, like traffic.0.period."
            raise KeyProblem(dotted, f"{'.'.join(path[:depth])} is not a table. {remedy}")
    # A stored digest is that of the plug-in which the key named.
    if isinstance(old := inner.get(path[-1]), str) and not (isinstance(value, str) and value == old):
        inner.pop(stored_copies.digest_key(path[-1]), None)
    if value is None:
        inner.pop(path[-1], None)
    else:
        inner[path[-1]] = value
    return path


def _check_groups(table: dict[str, Any]) -> None:
    for name, section in table.items():
        if isinstance(section, dict) and len(section) > MAX_GROUPS:
            raise KeyProblem(
                name, f"it has over {MAX_GROUPS:,} groups. List nodes that are alike in one file."
            )


def _with_plugins_found(
    table: dict[str, Any], folder: Path, warnings: list[str]
) -> tuple[dict[str, Any], dict[str, Source]]:
    """A copy of a table that names the classes and files which are to run, and the sources of its models."""
    complete = _plain(table)
    protocols.name_classes(complete)
    stored_copies.find_versions(complete, folder, warnings)
    models = (named for named in stored_copies.plugin_keys(complete) if named.key == stored_copies.MODEL)
    return complete, stored_copies.read_sources(models, folder)


def _schema(table: dict[str, Any]) -> type[Settings]:
    network = table.get("network")
    kind = network.get("kind") if isinstance(network, dict) else None
    if str(kind).strip().lower() not in KINDS:
        problem = "this key is missing" if kind is None else f"{show(kind)} is not known"
        raise KeyProblem("network.kind", f"{problem}. {suggest(kind or '', KINDS)}")
    schema: type[Settings] = KINDS[str(kind).strip().lower()].part("settings")
    return schema


def _without_emptied_groups(scenario: Scenario, table: dict[str, Any], roster: Roster) -> Scenario:
    """The scenario checked anew without the groups that `exclude` empties, so that no network meets such a group."""
    if not (emptied := roster.emptied()):
        return scenario
    rest = {
        nodes: {name: group for name, group in table[nodes].items() if (nodes, name) not in emptied}
        for nodes, _ in scenario.settings.node_tables
    }
    try:
        settings = validated(type(scenario.settings), table | rest)
    except KeyProblem as fault:
        problem = f"it leaves no node of the group. Keep one, or else mend {fault.key}: {fault.problem}"
        raise roster.blame(emptied, fault.key.partition(".")[0], problem) from None
    return dataclasses.replace(scenario, settings=settings, all_groups=dict(scenario.settings.node_tables))


def _check_controllers(scenario: Scenario) -> None:
    """Make the chosen controller, and check the options of the others, which a comparison may use."""
    scenario.make_controller()
    section = scenario.settings.controller
    known = loader.built_in(scenario.settings.network.kind)
    chosen = [loader.options_table(getattr(section, key), section.options) for key in section.class_keys]
    for table in section.options.keys() - set(chosen):
        if table in known:
            scenario.make_controller(table)
        elif table == table.lower() and ":" not in table and table not in loader.installed():
            # Users' classes have capitals, so this can only be a slip, and its options would be ignored.
            raise KeyProblem(
                f"controller.options.{table}", f"no such controller. {suggest(table, [*chosen, *known])}"
            )
        elif alike := [one for one in chosen if one.lower() == table.lower()]:
            raise KeyProblem(f"controller.options.{table}", f'the case differs. Write "{alike[0]}".')
