"""Scenarios that between them hold every sort of table, and a walk over the keys that each table could have."""

import copy
import functools
import operator
import tomllib

from netsim.scenarios.bundle import bundled
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.section import validated
from netsim.scenarios.keys.outline import outline
from netsim.scenarios.keys.values import Either, ListOf, Named, Table, Variants
from netsim.scenarios.registry import KINDS
from support import device, every, lorawan, slotted, station
from support.specimens import specimens

outline_of = functools.cache(outline)


def trials(folder):
    """By name, the table of each scenario. The bundled ones stand both as written and with their defaults."""
    (folder / "links.csv").write_text("device,gateway,loss_db\na-0,mast-0,100\n")
    (folder / "pit.csv").write_text("time (h),temperature (degC)\n0,4\n1,6\n")
    cell = {"preset": "ER14505+HPC1520", "temperature_file": {"file": str(folder / "pit.csv")}}
    rare = lorawan("2 min", a=device(every("30 s"), battery=cell)) | {
        "origin": {"latitude": 47, "longitude": 8},
        "measured_links": {"file": str(folder / "links.csv")},
        "other_networks": {"theirs": {"load": 0.1, "rx_power": "-110 dBm"}},
    }
    found = {f"{name} as written": tomllib.loads(path.read_text("utf-8")) for name, path in bundled().items()}
    gapped = copy.deepcopy(found["nbiot-storm as written"])
    gapped["network"]["downlink_gap"] = {}
    found |= {"rare": rare, "gapped": gapped, "plain": slotted(a=station())}
    return {name: {"name": name} | table for name, table in (found | specimens(folder)).items()}


def tables_in(value, given, path=()):
    """Yield the path and the outline of each table in a part of a scenario."""
    match value:
        case Table() if isinstance(given, dict):
            yield path, value
            for key in value.keys:
                if key.name in given:
                    yield from tables_in(key.value, given[key.name], (*path, key.name))
        case Variants(selector):
            named = [one for one in value.tables if given.get(selector) in value.words_for(one)]
            fitting = [one for one in value.implied if given.keys() <= {key.name for key in one.keys}]
            yield from tables_in((named or fitting)[0], given, path)
        case ListOf(item) | Named(item) if isinstance(given, list if isinstance(value, ListOf) else dict):
            for place, inner in enumerate(given) if isinstance(given, list) else given.items():
                yield from tables_in(item, inner, (*path, place))
        case ListOf(item):
            yield from tables_in(item, given, path)
        case Either(options):
            for option in options:
                yield from tables_in(option, given, path)


def tables_of(scenario):
    return tables_in(outline_of(scenario["network"]["kind"]), scenario)


def at(scenario, path):
    return functools.reduce(operator.getitem, path, scenario)


def changed(scenario, path, name, value):
    """A copy of a scenario in which one key of a table is set, or removed if the value is None."""
    scenario = copy.deepcopy(scenario)
    table = at(scenario, path)
    table.pop(name, None)
    table |= {} if value is None else {name: value}
    return scenario


def settings_of(scenario, kind):
    """A scenario's checked keys, without reading its files, or None if they are refused."""
    try:
        return validated(KINDS[kind].part("settings"), scenario)
    except KeyProblem:
        return None
