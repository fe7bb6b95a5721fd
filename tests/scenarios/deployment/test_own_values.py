"""Nodes' own values in position lists, against scenarios that have a group for each node."""

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.readers.positions.position_lists import read_positions
from netsim.scenarios.readers.tabular.cells import Remarks
from support import every, lorawan, slotted, station

METERS = """id,x,y,indoor_loss_db,antenna_gain_db,period_s,payload_bytes,sf,tx_power_dbm,street
m1,300,0,10,2,60,12,9,8,Main St
m2,0,700,,-3,10 min,100,SF7,,007
m3,-900,0,25,,,,auto,12,=1+1
m4,0,-1500,0,5,95.5,0,,2,
"""
GROUP = {"spreading_factor": 11, "indoor_loss": "4 dB", "antenna_gain": "1 dB", "tx_power": "13 dBm"}
ALONE = {
    "m1": ("10 dB", "2 dB", "60 s", "12 B", 9, "8 dBm", [300, 0]),
    "m2": ("4 dB", "-3 dB", "10 min", "100 B", 7, "13 dBm", [0, 700]),
    "m3": ("25 dB", "1 dB", "5 min", "20 B", "auto", "12 dBm", [-900, 0]),
    "m4": ("0 dB", "5 dB", "95.5 s", "0 B", 11, "2 dBm", [0, -1500]),
}
NAMES = ["indoor_loss", "antenna_gain", "period", "payload", "spreading_factor", "tx_power"]
ONE_CHANNEL = {"channels": ["868.1 MHz"], "duty_cycle": "none"}


@pytest.fixture
def listed(tmp_path):
    def scenario(text=METERS, columns=NAMES, **keys):
        (path := tmp_path / "meters.csv").write_text(text)
        meters = {"file": str(path), "columns": columns, "traffic": every("5 min", "20 B")} | GROUP | keys
        return lorawan("6 h", ONE_CHANNEL, meters=meters)

    return scenario


def one_by_one(**keys):
    groups = {
        name: {"positions_m": [place], "indoor_loss": walls, "antenna_gain": gain, "tx_power": power}
        | {"spreading_factor": sf, "traffic": every(period, payload)}
        | keys
        for name, (walls, gain, period, payload, sf, power, place) in ALONE.items()
    }
    return lorawan("6 h", ONE_CHANNEL, **groups)


@pytest.mark.parametrize(
    ("engine", "controller"), [("process", "static"), ("fleet", "adr"), ("fleet", "lifetime")]
)
def test_a_list_runs_as_a_group_for_each_of_its_nodes_would(listed, engine, controller):
    battery = {"battery": {"preset": "ER14505"}}
    ours, theirs = (
        netsim.run(one, engine=engine, controller=controller)
        for one in (listed(**battery), one_by_one(**battery))
    )
    columns = theirs.devices.columns.drop(["id", "group"])
    pd.testing.assert_frame_equal(ours.devices[columns], theirs.devices[columns], check_exact=True)
    assert ours.devices.generated.tolist() == [360, 36, 72, 227]


def test_a_controller_and_a_protocol_see_each_devices_own_values(listed):
    class Watcher:
        def decide(self, seen):
            self.seen = seen.copy_energy_j[seen.energy_class], seen.min_data_rate, seen.tx_powers_dbm

    ours, theirs, seen = Watcher(), Watcher(), []
    netsim.run(listed(), controller=ours)
    netsim.run(one_by_one(), controller=theirs)
    for one, other in zip(ours.seen, theirs.seen, strict=True):
        np.testing.assert_array_equal(one, other)

    class Reader:
        def run(self, radio):
            seen.append((radio.payload_bytes, radio.tx_power_dbm, radio.spreading_factor))
            yield radio.sleep(1e6)

    netsim.run(listed(protocol=Reader))
    assert [seen[0], seen[1], seen[3]] == [(12, 8, 9), (100, 13, 7), (0, 2, 11)]


def test_each_device_has_its_own_jitter(listed):
    result = netsim.run(listed("x,y,Jitter (min)\n1,0,2\n2,0,\n", ["jitter"]), trace=True)
    late_s = (result.messages.created_ns / 1e9 % 300).groupby(result.messages.device).max()
    assert 110 < late_s["meters-0"] <= 120
    assert late_s["meters-1"] == 0


def test_gateways_have_their_own_floor_offset_and_antenna(listed, tmp_path):
    rows = "id,x,y,noise_floor_dbm,threshold_offset_db,antenna_gain_db\ng,0,0,-105,2,6\nh,0,0,,,\n"
    (tmp_path / "masts.csv").write_text(rows)
    columns = ["noise_floor", "threshold_offset", "antenna_gain"]
    own = {"noise_floor": "-105 dBm", "threshold_offset": "2 dB", "antenna_gain": "6 dB"}
    ours, theirs = (
        netsim.Simulation(listed(), overrides={"gateways": gateways})._run.network.net.gateways
        for gateways in (
            {"masts": {"file": tmp_path / "masts.csv", "columns": columns}},
            {"g": {"positions_m": [[0, 0]]} | own, "h": {"positions_m": [[0, 0]]}},
        )
    )
    for field in "sensitivity_mw", "noise_mw", "output_mw":
        np.testing.assert_array_equal(ours[field], theirs[field])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nbiot", "random_access", "multi_ap"])
def test_other_kinds_take_periods_payloads_and_walls(tmp_path, name):
    (path := tmp_path / "list.csv").write_text(
        "x,y,period_s,payload_bytes,wall\n50,0,20,10,0\n0,50,50,30,7\n"
    )
    columns = {"period": "period_s", "payload": "payload_bytes", "indoor_loss": "wall"}
    group = {"file": path, "columns": columns, "traffic": every("1 h")}
    if name == "nbiot":
        table = lorawan("195 s", a=group) | {"network": {"kind": name}}
        table["base_stations"] = table.pop("gateways")
    else:
        network = {"kind": name} | ({"slot": "10 ms", "signalling": None} if name == "random_access" else {})
        table = slotted(
            "195 s", network, a=group | ({"min_rate": "1 bit/s/Hz"} if name == "multi_ap" else {})
        )
    result = netsim.run(table)
    assert result.devices.generated.tolist() == [10, 4]
    assert result.summary["delivered_bytes"] == result.devices.delivered @ [10, 30] > 0
    assert np.diff(result.links.loss_db) == pytest.approx(7)


@pytest.mark.parametrize(
    ("name", "header", "cell", "value"),
    [
        ("period", "Period (min)", "2,5", 150),
        ("period", "period_h", "30 s", 30),
        ("period", "period", "1.5 h", 5400),
        ("tx_power", "txPower", "-3", -3),
        ("tx_power", "tx_power_mW", "10", 10),
        ("tx_power", "TX power [dBm]", "1 mW", 0),
        ("antenna_gain", "antenna gain dBi", "2.150", 2.15),
        ("spreading_factor", "Spreading Factor", "10.0", 10),
    ],
)
def test_units_come_from_the_header_or_the_cell(listed, name, header, cell, value):
    scenario = netsim.load(listed(f"x;y;{header}\n1;2;{cell}\n", [name]))
    assert scenario.layout.devices.own_values[name] == pytest.approx([value])


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("period\n1,1,60", ["period"], 'line 2: "60" under "period" needs a unit'),
        ("period_s\n1,1,60\n2,2,0", ["period"], "line 3, .* out of range"),
        ("period_s\n1,1,60\n2,2,soon", ["period"], 'line 3: "soon" is not a time'),
        ("wall (m)\n1,1,3", {"indoor_loss": "wall"}, "unit of .* is not that of"),
        ("indoor_loss_db\n1,1,-3", ["indoor_loss"], "line 2, .* out of range"),
        ("sf\n1,1,7\n1,1,13", ["spreading_factor"], "line 3, .* 13 is not a spreading factor"),
        ("payload\n1,1,2.5", ["payload"], "line 2, .* whole number of bytes"),
        (
            "sf,payload\n1,1,7,200\n1,1,12,60\n1,1,12,5",
            ["spreading_factor", "payload"],
            "line 3: .* 60 B exceeds the 51 B",
        ),
        (
            "period_s,jitter_s\n1,1,9,1\n1,1,20,30\n1,1,99,50",
            ["period", "jitter"],
            "line 3: traffic.jitter: it exceeds",
        ),
        ("jitter_s\n1,1,301", ["jitter"], "line 2: traffic.jitter: it exceeds"),
        ("period_s\n1,1,1e-6\n1,1,60", ["period"], "columns.period: this makes .* less than a second apart"),
        ("sf\n1,1,7", ["period"], 'no column such as "period_s"'),
        ("sf,SF\n1,1,7,7", ["spreading_factor"], "could be in any of"),
        ("sf\n1,1,7", ["noise_floor"], "no key that a column can give in this group"),
        ("sf\n1,1,7", {"spreading_factor": 3}, "List names"),
    ],
)
def test_a_value_is_checked_as_its_key_would_be(listed, text, columns, message):
    with pytest.raises(netsim.InputError, match=f"devices.meters.(?=columns).*{message}"):
        netsim.load(listed(f"x,y,{text}\n", columns))


def test_a_column_needs_a_source_that_has_its_key(listed, tmp_path):
    with pytest.raises(netsim.InputError, match=r"columns\.jitter: .* must be periodic"):
        netsim.load(
            listed(columns=["jitter"], traffic={"model": "poisson", "period": "1 h", "payload": "1 B"})
        )
    with pytest.raises(netsim.InputError, match=r"columns\.payload"):
        netsim.load(slotted(a=station(positions_m=None, file=tmp_path / "meters.csv", columns=["payload"])))


@pytest.mark.parametrize(
    "columns", [["spreading_factor", "period"], {"spreading_factor": "sf", "period": "period_s"}]
)
@pytest.mark.parametrize(
    "off", [{"columns.spreading_factor": None}, {"columns.spreading_factor": False}, {"columns": ["period"]}]
)
def test_an_overruled_override_warns_until_its_column_is_switched_off(listed, columns, off):
    table, change = (
        listed("x,y,sf,period_s\n1,1,7,600\n2,2,8,\n", columns),
        {"devices.meters.spreading_factor": 11},
    )
    (warning,) = netsim.load(netsim.load(table, change), {"seed": 3}).warnings
    assert "devices.meters.spreading_factor: the change has no effect" in warning
    assert not netsim.load(table, {"devices.meters.traffic.period": "1 h"}).warnings
    freed = netsim.load(table, change | {f"devices.meters.{key}": value for key, value in off.items()})
    assert not freed.warnings
    assert not netsim.load(freed.resolved()).warnings
    assert netsim.run(freed).devices[["spreading_factor", "generated"]].to_numpy().tolist() == [
        [11, 36],
        [11, 72],
    ]


def test_an_override_of_a_whole_table_warns_too(listed):
    table = listed("x,y,period_s\n1,1,600\n", ["period"])
    assert (
        "traffic.period: the change"
        in netsim.load(table, {"devices.meters.traffic": every("1 h")}).warnings[0]
    )


def test_an_override_of_a_key_that_another_keys_column_replaces_warns_too(listed):
    table = listed("x,y,indoor_loss_db\n1,1,6\n", ["indoor_loss"])
    (warning,) = netsim.load(table, {"devices.meters.indoor_fraction": 0.5}).warnings
    assert warning.startswith("devices.meters.indoor_fraction: the change has no effect")
    assert warning.endswith("columns.indoor_loss=false.")


def test_columns_are_opt_in_and_the_warning_gives_the_line_to_add(listed):
    scenario = netsim.load(listed(columns=None))
    assert not scenario.layout.devices.own_values
    (warning,) = scenario.warnings
    assert warning.endswith(f"under [devices.meters]: columns = {NAMES}".replace("'", '"'))


def test_other_columns_reach_the_results_as_written_and_replace_none(listed, tmp_path):
    text = "id,x,y,street,delivered,role\nm1,1,1,007,yes,a\nm2,2,2,=1+1,no,b\nm3,3,3,-5,,c\nm4,4,4,x,,d\n"
    changes = {"devices.meters.exclude": "m4", "devices.more": one_by_one()["devices"]["m1"]}
    netsim.run(listed(text, None), overrides=changes, out=tmp_path / "out")
    devices = netsim.load_result(tmp_path / "out").devices
    assert devices.columns[-3:].tolist() == ["street", "listed_delivered", "listed_role"]
    assert devices.street.fillna("").tolist() == ["007", "=1+1", "-5", ""]
    assert devices.delivered.dtype == np.int64


def test_a_runs_own_tables_are_quiet_lists_that_keep_their_other_columns(listed, tmp_path):
    first = netsim.run(
        listed("id,x,y,street\nm1,1,1,007\nm2,2,2,=1+1\n", None), out=tmp_path / "out", report=False
    )
    files = {"devices.meters.file": tmp_path / "out" / "devices.csv"}
    files["gateways.mast"] = {"file": tmp_path / "out" / "access_points.csv"}
    second = netsim.run(listed(columns=None), overrides=files)
    assert second.summary["warnings"] == first.summary["warnings"]
    pd.testing.assert_frame_equal(first.devices, second.devices)
    pd.testing.assert_frame_equal(first.access_points, second.access_points)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nbiot-meters", "solar-aggregators", "random-access"])
def test_no_result_of_any_kind_is_taken_for_a_lists_own_column(tmp_path, name):
    netsim.run(name, overrides={"duration": "1 min", "warm_up": None}, out=tmp_path / "out", report=False)
    for table in "devices.csv", "access_points.csv":
        assert not read_positions(tmp_path / "out" / table, FileOptions(), Remarks()).others


def test_the_link_budget_counts_each_devices_own_load_and_power(listed):
    table = listed(
        "x,y,period_s,sf,tx_power\n1,1,2,12,20\n1,2,3600,12,14\n1,3,100,7,14\n", NAMES[2:3] + NAMES[4:]
    )
    run = netsim.Simulation(table, overrides={"network.duty_cycle": "off_time"})._run
    (budget,) = run.network.describe().values()
    assert budget.set_index("SF")["channel load"][[7, 12]].astype(float).tolist() == [
        0.001,
        round(1.810432 * (1 / 2 + 1 / 3600), 3),
    ]
    assert "1 have more to send than the duty cycle allows" in run.warnings[0]
    assert "21 dBm EIRP exceeds" in run.warnings[1]


@pytest.mark.slow
def test_a_lifetime_study_projects_and_varies_each_devices_own_values(listed):
    battery = {"battery": {"capacity": "2400 mAh", "voltage": "3.6 V"}}
    ours, theirs = (
        netsim.lifetime(one, method="project", span="2 d", seeds=1, jobs=1, reruns=True)
        for one in (listed(**battery), one_by_one(**battery))
    )
    np.testing.assert_allclose(ours.devices.years, theirs.devices.years, rtol=1e-9)
    assert ours.devices.set_index("id").street["m2"] == "007"
    first, second = (
        {one["change"]: one["p10_years"]["mean"] for one in study.summary["changes"] if not one["skipped"]}
        for study in (ours, theirs)
    )
    assert first == pytest.approx(second, rel=1e-9)
    assert len(set(first.values())) == len(first) == 7
