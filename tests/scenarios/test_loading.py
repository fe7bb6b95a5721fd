"""Loading a scenario: overrides, the resolved form, and the messages for faults."""

import tomllib

import pandas as pd
import pytest

import netsim
from netsim.scenarios.bundle import bundled
from support import device, lorawan

METERS = "devices.meters"


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("durration", "1 h", 'Did you mean "duration"?'),
        ("duration", None, "missing"),
        ("duration", 3600, 'needs a unit. Write it in quotes, like "10 min"'),
        ("duration", "10 m", "is not a time"),
        ("duration", "1 month", "is not a time"),
        ("duration", "0 s", "out of range"),
        ("duration", "-1 h", "out of range"),
        ("duration", "nan s", "is not a time"),
        ("duration", "1e999 s", "out of range"),
        ("duration", "300 years", "290 year"),
        ("duration", "1,5 h", "comma"),
        ("duration", "10 Ms", "is not a time"),
        ("duration", "1 h 30 min", "is not a time"),
        (f"{METERS}.battery.capacity", "2,400 mAh", "comma"),
        (f"{METERS}.battery.capacity", "2.400 mAh", '"2400 mAh" or "2.4 mAh"'),
        (f"{METERS}.tx_power", "10 MW", "is not a power"),
        (f"{METERS}.encoding", "cp1250", "goes with file"),
        ("name", "a\x1b[2Jb", "unprintable"),
        ("devices", {"a\nb": {}}, "will not do as a name"),
        ("seed", "1", "without quotes"),
        ("seed", 2**63, "less than 2^63"),
        ("controller.options.adr.margin_db", float("nan"), "finite"),
        ("controller.options.adr.margin_db", float("inf"), "finite"),
        ("seed", -1, "greater than or equal to 0"),
        ("seed", True, "integer"),
        ("timeline_step", "1 ms", "or more"),
        ("network.kind", "lora_wan", 'Did you mean "lorawan"?'),
        ("network.region", "EU863", 'Did you mean "EU868"?'),
        ("network.channels", ["915 MHz"], "outside EU868"),
        ("network.channels", ["868.1 MHz", "868.15 MHz"], "125 kHz apart"),
        ("network.channels", [], "at least 1"),
        ("network.dwell_limit", True, "Remove it"),
        ("network.sub_band", 2, "US915"),
        ("network.rx1_delay", "1.5 s", "whole seconds"),
        ("network.rx2_data_rate", 9, "Use one of"),
        ("propagation", "free_space", "must be a table"),
        ("propagation.model", "hata", "okumura_hata"),
        ("propagation.exponent", 3, "unknown key"),
        ("propagation.shadowing", "6 dBm", '"6 dB"'),
        ("propagation.k_factor", "6 dB", "rician"),
        ("gateways.roofs.count", 4, "Remove count"),
        ("gateways.roofs.sensitivity_dbm", [-130], "at least 6"),
        ("gateways.roofs.file", "sites.csv", "Keep only one"),
        (f"{METERS}.count", 0, "greater than or equal to 1"),
        (f"{METERS}.count", 2.5, "integer"),
        (f"{METERS}.count", None, "placement needs it"),
        (f"{METERS}.placement.radius", "5 kg", "is not a length"),
        (f"{METERS}.placement.shape", "circle", "disc"),
        (f"{METERS}.indoor_fraction", float("nan"), "will not do"),
        (f"{METERS}.traffic.payload", "60 B", "lower spreading_factor"),
        (f"{METERS}.traffic.payload", "12 bit", "whole number of bytes"),
        (f"{METERS}.traffic.jitter", "2 h", "exceeds the period"),
        (f"{METERS}.spreading_factor", 13, "7 to 12"),
        (f"{METERS}.tx_power", "14 dB", '"14 dBm"'),
        (f"{METERS}.bandwidth", "500 kHz", "SF7/250 kHz"),
        (f"{METERS}.hardware.profile", "sx1272", "Did you mean"),
        (f"{METERS}.battery.voltage", None, "mAh needs it"),
        (f"{METERS}.battery.capacity", "2400 mA", '"2400 mAh"'),
        ("controller.name", "ard", 'Did you mean "adr"?'),
        ("controller.name", "missing.py:Mine", "does not exist"),
        ("controller.name", "no.such.module:Mine", "failed to load"),
        ("controller.options.adr.margin", 5, 'Did you mean "margin_db"?'),
        ("controller.options.adr.margin_db", "5 dB", "number"),
        ("controller.options.ard", {"margin_db": 5}, 'Did you mean "adr"?'),
    ],
)
def test_a_fault_is_named_with_file_key_and_remedy(key, value, words):
    with pytest.raises(netsim.InputError) as caught:
        netsim.load("town", {key: value})
    assert str(caught.value).startswith(f"town: {key}: ")
    assert words in str(caught.value)
    assert "\n" not in str(caught.value)


def dotted_keys(table, above=""):
    for name, value in table.items():
        yield above + name
        if isinstance(value, list) and value and isinstance(value[0], dict):
            yield from dotted_keys(value[0], f"{above}{name}.0.")
        elif isinstance(value, dict) and name != "tx_current":
            yield from dotted_keys(value, f"{above}{name}.")


@pytest.mark.slow
@pytest.mark.parametrize("name", list(bundled()))
def test_no_wrong_value_at_any_key_escapes_as_another_error(name):
    table = tomllib.loads(netsim.load(name).to_toml())
    refused = 0
    for key in dotted_keys(table):
        for value in (None, -1, float("inf"), "", "x", True, [], [[1]], {}, {"x": 1}):
            try:
                netsim.load(table, {key: value})
            except netsim.InputError:
                refused += 1
    assert refused > 200


def test_names_may_be_in_any_case():
    scenario = netsim.load(
        "town", {"network.region": "eu868", "propagation.model": "Okumura_Hata", "controller.name": "ADR"}
    )
    assert scenario.settings.network.region == "EU868"
    assert netsim.load(scenario, {"controller.options.adr.margin_db": 4}).make_controller().margin_db == 4


@pytest.mark.parametrize("name", list(bundled()))
def test_a_resolved_scenario_is_the_same_scenario(name):
    scenario = netsim.load(name)
    assert netsim.load(tomllib.loads(scenario.to_toml())).settings == scenario.settings


def test_overrides_reach_into_lists_and_leave_the_original_alone():
    scenario = netsim.load("alarm-storm")
    changed = netsim.load(scenario, {"devices.alarms.traffic.1.fraction": 0.1})
    assert changed.settings.devices["alarms"].traffic[1].fraction == 0.1
    assert netsim.load(scenario, {"seed": 2}).settings.devices["alarms"].traffic[1].fraction == 0.8
    with pytest.raises(netsim.InputError, match=r"traffic\.0\.period"):
        netsim.load(scenario, {"devices.alarms.traffic.fraction": 0.1})


def test_another_group_does_not_move_or_reseed_the_first():
    both = netsim.run("town", controller="static", overrides={"duration": "5 h"}).devices
    doors = netsim.run(
        "town", controller="static", overrides={"duration": "5 h", "devices.meters": None}
    ).devices
    same = ["id", "x_m", "generated", "link_loss_db"]
    pd.testing.assert_frame_equal(both[both.group == "doors"][same].reset_index(drop=True), doors[same])


def test_indoor_loss_falls_on_its_share_of_devices():
    def gain_db(fraction):
        return netsim.load("town", {f"{METERS}.indoor_fraction": fraction}).layout.gain_db(slice(800))

    extra_db = (gain_db(0.0) - gain_db(0.25)).round(6)
    assert set(extra_db.ravel()) == {0, 10}
    assert (extra_db > 0).mean() == pytest.approx(0.25, abs=0.05)


def test_bad_toml_names_its_line(tmp_path):
    (tmp_path / "a.toml").write_text('name = "a"\nduration = 10 min\n')
    with pytest.raises(netsim.InputError, match=r"a.toml: .*line 2"):
        netsim.load(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('name\N{NO-BREAK SPACE}= "a"', "no-break"),
        ("name = \u201ca\u201d", "curly quotes"),
        ('file = "C:\\data\\sites.csv"', "write / for each backslash"),
        ('file = "data\\new.csv"', "write / for each backslash"),
        (f"seed = {'9' * 5000}", "not valid TOML"),
    ],
    ids=lambda _: "",
)
def test_a_slip_in_typing_is_named(tmp_path, line, words):
    (tmp_path / "a.toml").write_text(line, encoding="utf-8")
    with pytest.raises(netsim.InputError, match=words):
        netsim.load(tmp_path / "a.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, encoding):
    scenario = netsim.load("town", {"name": "Zürich"})
    text = scenario.to_toml().replace(" uA", " µA").replace("\n", "\r\n")
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    assert "µ" in text
    assert netsim.load(tmp_path / "a.toml").settings == scenario.settings


def test_a_path_may_have_backslashes(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/sites.csv").write_text("x,y\n3,4\n")
    changes = {"gateways.roofs": {"file": f"{tmp_path}\\data\\sites.csv"}}
    assert netsim.load("town", changes).layout.access_points.positions_m.tolist() == [[3, 4]]


def test_a_harvesters_file_takes_the_keys_of_any_file(tmp_path):
    (tmp_path / "a.csv").write_text("t (s);Мощность (mW)\n0;1,020\n10;2,040\n", encoding="cp1251")
    trace = {"model": "trace", "file": tmp_path / "a.csv", "encoding": "cp1251", "decimal_mark": ","}
    result = netsim.run(lorawan("20 s", a=device([], battery={"capacity": "1 J"}, harvester=trace)))
    assert result.summary["harvested_j"] == pytest.approx(10 * 1.02e-3 + 10 * 2.04e-3)
