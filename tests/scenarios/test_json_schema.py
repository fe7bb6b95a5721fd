"""The JSON Schema passes whatever netsim accepts, and flags the usual slips. `netsim.load` is the judge."""

import json
import re
import subprocess
import sys
import tomllib

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from jsonschema import Draft7Validator

import netsim
from netsim.scenarios.keys.json_schema import json_schema
from netsim.scenarios.keys.patterns import quantity_pattern
from netsim.scenarios.keys.values import ListOf, Number, Plain, Words
from support import ROOT, device, every, lorawan, reference
from support.key_trials import at, changed, tables_of, trials

pytestmark = pytest.mark.slow

PLUG_INS = """
from netsim.scenarios.extend import Recurring, TrafficModel

class Counted(TrafficModel):
    period: int = 5
    def arrivals(self, group):
        return Recurring("poisson", float(self.period))

class Idle:
    def __init__(self, naps: int = 1): ...
    def run(self, radio):
        yield radio.sleep(1e6)
    def decide(self, observation): ...
"""


@pytest.fixture(scope="module")
def schema():
    return json.loads(json.dumps(json_schema()))


@pytest.fixture(scope="module")
def faults(schema):
    validator = Draft7Validator(schema)
    # Editors hand TOML's dates over as text.
    return lambda table: [
        error.message[:200] for error in validator.iter_errors(json.loads(json.dumps(table, default=str)))
    ]


@pytest.fixture(scope="module")
def scenarios(tmp_path_factory):
    return trials(tmp_path_factory.mktemp("trials"))


@pytest.fixture(scope="module")
def places(scenarios):
    """A scenario, a path and an outline for each sort of table. The smallest scenario that has it serves."""
    found = {}
    for name in sorted(
        scenarios, key=lambda name: (name not in ("rare", "plain"), len(str(scenarios[name])))
    ):
        for path, table in tables_of(scenarios[name]):
            found.setdefault(table.section, (scenarios[name], path, table))
    assert len(found) > 70
    return list(found.values())


def loads(scenario):
    try:
        netsim.load(scenario)
    except netsim.InputError:
        return False
    return True


def read(path):
    return tomllib.loads(path.read_text("utf-8-sig"))


def test_it_is_a_valid_schema_of_draft_7(schema):
    Draft7Validator.check_schema(schema)


def test_bundled_scenarios_pass_as_written_and_with_their_defaults(scenarios, faults):
    assert {name: found for name, table in scenarios.items() if (found := faults(table))} == {}


def test_scenarios_that_earlier_releases_stored_pass(faults):
    paths = list((ROOT / "tests" / "stored").rglob("scenario.toml"))
    assert paths
    assert {path: found for path in paths if (found := faults(read(path)))} == {}


def test_the_acceptance_scenarios_pass(faults):
    paths = list(reference("acceptance").glob("*.toml"))
    assert paths
    assert {path: found for path in paths if (found := faults(read(path)))} == {}


def test_plug_ins_pass_as_written_and_as_a_run_stores_them(tmp_path, faults):
    (tmp_path / "my.py").write_text(PLUG_INS)
    mine = f"{tmp_path / 'my.py'}:"
    # The option `period` is a plain number here, unlike that of the built-in models.
    traffic = {"model": f"{mine}Counted", "period": 30, "payload": "8 B"}
    group = device(traffic, protocol=f"{mine}Idle", protocol_options={"naps": 2})
    scenario = lorawan("1 min", a=group) | {"controller": {"name": f"{mine}Idle", "options": {"Idle": {}}}}
    assert faults(scenario) == []
    stored, _ = netsim.load(scenario).portable()
    assert {"model_digest", "protocol_digest", "name_digest"} <= set(re.findall(r"\w+", str(stored)))
    assert faults(stored) == []


@pytest.mark.parametrize(
    "keys",
    [
        'traffic = { model = " POISSON ", period = "10 Minutes", payload = "64bit" }',
        'traffic = [{ model = "alarm", at = "1e1 SEC", payload = "8 bytes" }]',
        "traffic = []",
        'spreading_factor = "AUTO"',
        'device_class = "c"',
        'protocol = "Slotted_Aloha"',
        'tx_power = "25 mW"',
        'antenna_gain = "\u2212\uff13 dBi"',
        'exclude = []\noutages = [{ start = "1 s", nodes = [0, "a-0"] }]',
        'hardware = { profile = "SX1262", tx_current = { "7 dBm" = "20 mA", "13 dBm" = "29 mA" } }',
        'battery = { model = "li-ion" }',
        'battery = { preset = "er14505+hpc1520", capacitor = { leakage = "1 \u00b5A" } }',
        'battery = { capacity = "8 mW*h" }',
        'battery = { capacity = "1 Ah", file = "curve.csv", voltage_column = "2", decimal_mark = "." }',
        'battery = { preset = "2xAA", temperature_file = "pit.csv" }',
        'mobility = { file = "way.csv", time_zero = 2024-07-24T06:00:00Z }',
        'mobility = { file = "way.csv", time_zero = "Each_Track" }',
    ],
)
def test_every_way_to_write_a_key_passes(keys, faults, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "curve.csv").write_text("capacity (mAh),voltage (V)\n0,4.2\n900,3.6\n1000,3\n")
    (tmp_path / "pit.csv").write_text("time (h),temperature (degC)\n0,4\n1,6\n")
    (tmp_path / "way.csv").write_text("time,x,y\n2024-07-24T06:00:00Z,0,0\n2024-07-24T06:01:00Z,50,0\n")
    scenario = lorawan("1 min", network={"kind": "LoRaWAN"}, a=device(every("30 s")) | tomllib.loads(keys))
    netsim.load(scenario)
    assert faults(scenario) == []


def test_an_unknown_key_is_flagged_in_every_table(places, faults):
    for scenario, path, _ in places:
        slip = changed(scenario, path, "colour", "red")
        assert not loads(slip)
        assert any("colour" in fault for fault in faults(slip)), path


def slips(key):
    """Values that no key of this sort takes."""
    match key.value:
        case Number(measure=None):
            return ["3"]
        case Number(measure=measure):
            return [3, "3", "3 V" if measure.has_unit("s") else "3 min"]
        case Words():
            return ["nonsense"]
        case Plain(of):
            return ["true" if of is bool else 3]
    return [True]


def test_a_wrong_type_a_bare_number_and_a_wrong_unit_are_flagged_at_every_key(places, faults):
    seen, missed = set(), []
    for scenario, path, table in places:
        for key in table.keys:
            if (identity := (key.description.owner, key.name)) not in seen:
                seen.add(identity)
                for value in slips(key):
                    slip = changed(scenario, path, key.name, value)
                    if loads(slip) or not faults(slip):
                        missed.append((*path, key.name, value))
    assert len(seen) > 350
    assert missed == []


def variations(key, value):
    """Other values for a key that a scenario has. netsim accepts some, and refuses others."""
    yield None
    if isinstance(value, str) and not isinstance(key.value, Plain):
        yield value.swapcase()
    if isinstance(key.value, ListOf):
        yield from ([], value[:1], *value[:1]) if isinstance(value, list) else ([value],)
    if isinstance(key.value, Number) and not key.value.measure:
        yield from (limit for _, limit in key.value.limits if abs(limit) <= 100)


def test_nothing_is_flagged_that_netsim_accepts(scenarios, faults):
    seen, accepted, wrong = set(), 0, []
    for scenario in sorted(scenarios.values(), key=lambda table: len(str(table))):
        for path, table in tables_of(scenario):
            given = at(scenario, path)
            for key in (one for one in table.keys if one.name in given):
                if (identity := (key.description.owner, key.name, key.required)) not in seen:
                    seen.add(identity)
                    for value in variations(key, given[key.name]):
                        other = changed(scenario, path, key.name, value)
                        if not (found := faults(other)):
                            accepted += 1
                        elif loads(other):
                            wrong.append((*path, key.name, value, found))
    assert accepted > 300
    assert wrong == []


def test_a_missing_key_is_flagged(places, faults):
    for scenario, path, table in places:
        for key in (one for one in table.keys if one.required):
            assert faults(changed(scenario, path, key.name, None)), (path, key.name)


def test_the_kind_chooses_the_keys(faults):
    scenario = lorawan(a=device(every("30 s")))
    assert faults(scenario) == []
    assert any("'psm'" in fault for fault in faults(changed(scenario, ("devices", "a"), "psm", True)))
    assert any("'gateways'" in fault for fault in faults(changed(scenario, ("network",), "kind", "nbiot")))


PREFIXES = "n u \u00b5 m c k M G nano micro milli centi kilo mega giga"
UNITS = (
    "s sec second min minute h hr hour d day week y yr year m meter metre A amp ampere V volt bit B byte Hz hertz W "
    "watt J joule Wh watt_hour C coulomb Ah ampere_hour bps ohm Ohm F farad dB dBi dBm ppm deg degree degC \u00b0C m2 "
    "m^2 m**2 m/s m/h W/m2 W*s bit/s bit/s/Hz nat/s/Hz dBm/Hz"
)


@pytest.fixture(scope="module")
def measures(places):
    values = (key.value for _, _, table in places for key in table.keys)
    return list(
        {one.measure.units[0]: one.measure for one in values if getattr(one, "measure", None)}.values()
    )


def test_a_pattern_admits_every_unit_of_its_quantity(measures):
    spellings = {
        case(prefix + unit + plural)
        for prefix in ("", *PREFIXES.split())
        for unit in UNITS.split()
        for plural in ("", "s")
        for case in (str, str.upper, str.title)
    }
    assert len(measures) > 18
    for measure in measures:
        pattern, own = re.compile(quantity_pattern(measure)), list(filter(measure.has_unit, spellings))
        assert own
        assert [unit for unit in own if not pattern.search(f"1 {unit}")] == []


@settings(max_examples=200)
@given(text=st.from_regex(r" ?[-+]?(\d{1,3}\.?\d?|\.\d)([eE][-+]?\d)? {0,2}dBm ?", fullmatch=True))
def test_a_pattern_admits_every_way_to_write_a_number(text, measures):
    (measure,) = (one for one in measures if one.units[0] == "dBm")
    try:
        measure.parse(text)
    except ValueError:
        assume(False)
    assert re.search(quantity_pattern(measure), text)


def test_editors_get_descriptions_defaults_and_choices_without_any_condition(schema):
    network = schema["properties"]["network"]["properties"]
    group = schema["properties"]["devices"]["additionalProperties"]["properties"]
    assert network["rx1_delay"]["default"] == "1 s"
    assert network["rx1_delay"]["description"].startswith(
        "**For `lorawan`:** The time from the end of an uplink"
    )
    assert group["device_class"]["anyOf"][0]["enum"] == ["A", "B", "C"]
    assert "default" not in group["tx_power"], "It differs between kinds."
    assert 'Default: `"23 dBm"`.' in group["tx_power"]["description"]
    assert group["traffic"]["properties"]["jitter"] == group["traffic"]["items"]["properties"]["jitter"]
    assert "](" not in json.dumps(schema["properties"]), "An editor cannot follow a link into the manual."


def test_the_command_prints_it_or_writes_it_and_replaces_no_other_file(cli, schema, tmp_path):
    status, printed, _ = cli("schema")
    assert (status, json.loads(printed)) == (0, schema)
    for _ in "new", "replaced":
        assert cli("schema", "--out", "netsim.json")[0] == 0
        assert (tmp_path / "netsim.json").read_text("utf-8") == printed
    (tmp_path / "town.toml").write_text("seed = 1")
    for name, cause in (
        ("town.toml", "not a schema"),
        (".", "not a schema"),
        ("no/such.json", "cannot be written"),
    ):
        status, _, errors = cli("schema", "--out", name)
        assert status == 2
        assert cause in errors
    assert (tmp_path / "town.toml").read_text() == "seed = 1"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["netsim.json", "town.toml"]


def test_loading_a_scenario_reads_no_descriptions():
    script = "import sys, netsim; netsim.load('town'); sys.exit('netsim.scenarios.keys' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
