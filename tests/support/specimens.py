"""Small scenarios that between them hold every sort of table, and a walk over their numeric keys."""

import tomllib
import typing
from typing import NamedTuple

from pydantic import BeforeValidator, PlainValidator

import netsim
from netsim.scenarios.bundle import bundled
from netsim.scenarios.fields.quantities import Measure
from netsim.scenarios.fields.section import Section
from support import BENCH_RADIO, device, every, lorawan, slotted, station

TASK = {"current": "1 mA", "duration": "10 ms"}
PANEL = {"area": "10 cm2", "efficiency": 0.2}
CELL = {"model": "cell", "preset": "Li-ion"}
CAPACITOR = {"model": "supercapacitor", "capacitance": "0.1 F", "voltage": "3.3 V"}
CAPACITOR |= {"off_voltage": "2 V", "on_voltage": "3 V"}
KIBAM = {"model": "kibam", "capacity": "1 J", "available_fraction": 0.5, "recovery_time": "1 min"}
CHAIN = {"model": "markov", "step": "1 s", "levels": ["1 mW"], "transitions": [[1.0]]}
ALARM = {"model": "alarm", "at": "1 s", "period": "30 s", "payload": "8 B"}
POISSON = {"model": "poisson", "period": "30 s", "payload": "8 B"}
SHAPES = {
    "disc": {"radius": "100 m"},
    "square": {"side": "100 m"},
    "hexagon": {"radius": "100 m"},
    "grid": {"spacing": "10 m"},
    "clustered": {"radius": "100 m", "clusters": 2, "spread": "5 m"},
}


def placed(shape):
    return {"positions_m": None, "count": 2, "placement": {"shape": shape} | SHAPES[shape]}


def specimens(folder):
    """By name, the table of each. The bundled scenarios follow, and cover the other network kinds."""
    (folder / "sun.csv").write_text("time (h),ghi,power (mW)\n0,500,1\n12,0,0\n")
    sun, usual = {"file": str(folder / "sun.csv")}, every("30 s")
    busy = BENCH_RADIO | {"loads": [TASK | {"period": "1 s"}], "before_send": [TASK]}
    groups = {
        "a": device(usual, battery={"capacity": "1 J"}, harvester={"model": "constant", "power": "1 mW"}),
        "b": device(POISSON, battery=CELL, harvester={"model": "solar"} | sun | PANEL, hardware=busy),
        "c": device(ALARM, battery=KIBAM, harvester={"model": "trace"} | sun, downlink=usual),
        "d": device(usual, battery=CAPACITOR, harvester=CHAIN, activation="otaa", confirmed=True),
        "e": device(
            usual, battery=CELL, harvester={"model": "day_night", "peak_irradiance": "800 W/m2"} | PANEL
        ),
        "f": device(
            usual, battery=CELL, harvester={"model": "rf", "beacons_m": [[99, 0]], "beacon_eirp": "3 W"}
        ),
    }
    for group, shape in zip(groups.values(), SHAPES, strict=False):
        group |= placed(shape)
    (folder / "way.csv").write_text("x,y\n0,0\n50,0\n")
    groups["g"] = device(
        usual, mobility={"model": "track", "file": str(folder / "way.csv"), "speed": "1 m/s"}
    )
    restless = {"mobility": {"speed": "1 m/s"}, "churn": {"present": "1 s", "absent": "1 s"}}
    found = {
        "supplies": lorawan("2 min", **groups) | {"controller": {"name": "adr"}},
        "restless": slotted(
            "0.1 s",
            network={"signalling": "over_the_air"},
            access_point={"outages": [{"start": "50 ms"}]},
            propagation={"fading": "rayleigh"},
            a=station(**placed("disc"), **restless),
        ),
    }
    for model in "free_space", "okumura_hata", "3gpp":
        found[model] = lorawan("2 min", a=device(usual)) | {"propagation": {"model": model}}
    found |= {name: name for name in bundled()}
    return {name: tomllib.loads(netsim.load(source).to_toml()) for name, source in found.items()}


class NumericKey(NamedTuple):
    section: type
    name: str
    dotted: str
    unit: str | None
    depth: int
    """How many lists deep its numbers lie."""
    present: object
    """Its value in the specimen."""

    def value(self, number):
        """The key's value with this number first."""
        return _with_first(self.present, self.depth, number if self.unit is None else f"{number} {self.unit}")


def _with_first(value, depth, first):
    if not depth:
        return first
    rest = value if isinstance(value, list) and value else [None]
    return [_with_first(rest[0], depth - 1, first), *rest[1:]]


_OWN_PARSERS = {
    "_whole_bytes": "B",
    "_read_capacity": "J",
    "_read_tx_current": "A",
    "_spreading_factor": None,
}


def number_in(annotation, marks=(), depth=0):
    """The unit and depth of the numbers that a type holds, or None if it holds none."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return number_in(arguments[0], (*marks, *arguments[1:]), depth)
    for mark in marks:
        if isinstance(mark, Measure):
            return mark.units[0], depth
        if isinstance(mark, BeforeValidator | PlainValidator) and mark.func.__name__ in _OWN_PARSERS:
            return _OWN_PARSERS[mark.func.__name__], depth
    if annotation in (int, float):
        return None, depth
    if origin is dict:
        return None
    return next(filter(None, (number_in(one, (), depth + (origin is list)) for one in arguments)), None)


def numeric_keys(section, table, above=""):
    for attribute, field in type(section).model_fields.items():
        name, value = field.alias or attribute, getattr(section, attribute)
        if found := number_in(field.annotation, field.metadata):
            yield NumericKey(type(section), name, above + name, *found, table.get(name))
        elif isinstance(value, Section):
            yield from numeric_keys(value, table[name], f"{above}{name}.")
        elif isinstance(value, dict | list):
            for place, item in value.items() if isinstance(value, dict) else enumerate(value):
                if isinstance(item, Section):
                    yield from numeric_keys(item, table[name][place], f"{above}{name}.{place}.")


def every_numeric_key(tables):
    """Each numeric key of each sort of table once, with the name of a specimen that has it."""
    seen = {}
    for name, table in tables.items():
        for key in numeric_keys(netsim.load(table).settings, table):
            seen.setdefault((key.section, key.name), (name, key))
    return list(seen.values())
