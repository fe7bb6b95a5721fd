"""Batteries, harvesters and hardware on access points, and the harvest of what they radiate, in a scenario."""

import tomllib

import numpy as np
import pytest

import netsim
from netsim.engine.nodes.accounts import open_accounts
from netsim.experiments.input_files import named_files
from support import device, every, lorawan, slotted, station

CELL = {"capacity": "5 J"}
FROM_ACCESS_POINTS = {"model": "rf", "source": "access_points"}
BOARD = {"voltage": "2 V", "tx_current": "1 mA", "rx_current": "1 mA", "sleep_current": "1 mA"}
OWN_MODEL = """
from netsim.scenarios.extend import HarvesterModel, Steady

class Mine(HarvesterModel):
    sign: int = 1

    def harvest(self, group):
        return Steady(self.sign * group.heights_m / 1000)
"""


def namesakes(device_keys=None, **access_point):
    """A group of devices and a group of access points that are both called `mast`."""
    return slotted("1 h", access_point=access_point, mast=station(**device_keys or {}))


@pytest.mark.parametrize("name", ["multi-ap", "noma", "multi-access", "two-hop", "wireless-power"])
def test_every_slotted_kind_takes_them_and_resolves_them_only_where_given(name):
    plain = netsim.load(name)
    table, (first, *_) = plain.settings.access_points_key, plain.settings.access_point_groups
    assert not plain.resolved()[table][first].keys() & {"battery", "harvester", "hardware"}
    keys = {
        "battery": CELL | {"initial_charge": 0.5},
        "harvester": {"model": "constant", "power": "1 mW"},
        "hardware": BOARD | {"loads": [{"current": "10 mA", "duration": "1 s", "period": "10 s"}]},
    }
    scenario = netsim.load(plain, {f"{table}.{first}.{key}": value for key, value in keys.items()})
    assert netsim.load(tomllib.loads(scenario.to_toml())).settings == scenario.settings
    accounts, _ = open_accounts(scenario, access_points=True)
    rows = scenario.layout.access_points.spans[first]
    for field, expected in {"stored_j": 2.5, "scale": 1e-3, "background_w": 2e-3}.items():
        np.testing.assert_allclose(accounts[field][rows], expected)
    assert np.isinf(accounts["capacity_j"][rows.stop :]).all()


def test_namesakes_keep_their_own_files(tmp_path):
    def supply(name, power_w, volts):
        (tmp_path / name).mkdir()
        (tmp_path / name / "power.csv").write_text(f"time_s,power_w\n0,{power_w}\n10,{power_w}\n")
        log = "".join(f"{100 * step},{volts - step / 10}\n" for step in range(11))
        (tmp_path / name / "cell.csv").write_text(f"capacity_mah,voltage_v\n{log}")
        return {
            "battery": {"model": "cell", "capacity": "5 J", "file": str(tmp_path / name / "cell.csv")},
            "harvester": {"model": "trace", "file": str(tmp_path / name / "power.csv")},
        }

    scenario = netsim.load(namesakes(supply("device", 0.001, 3), **supply("station", 0.004, 12)))
    table, copies = scenario.portable()
    assert len(named_files(scenario)) == 4
    for nodes, folder, power_w, volts in (
        ("devices", "device", 0.001, 3),
        ("access_points", "station", 0.004, 12),
    ):
        assert copies[table[nodes]["mast"]["harvester"]["file"]] == tmp_path / folder / "power.csv"
        assert scenario.harvesting_group("mast", nodes).recording[1][0] == power_w
        assert max(point[1] for point in table[nodes]["mast"]["battery"]["curve_v"]) == pytest.approx(volts)


def test_a_users_model_sees_the_access_points_and_is_blamed_under_their_key(tmp_path):
    (tmp_path / "mine.py").write_text(OWN_MODEL)
    own = {"model": f"{tmp_path / 'mine.py'}:Mine"}
    scenario = netsim.load(namesakes(battery=CELL, harvester=own, height="40 m"))
    assert open_accounts(scenario, access_points=True)[0]["scale"].tolist() == [0.04]
    assert list(scenario.portable()[1].values()) == [(tmp_path / "mine.py").read_bytes()]
    with pytest.raises(netsim.InputError, match=r"access_points\.mast\.harvester\.model"):
        netsim.load(scenario, {"access_points.mast.harvester.sign": -1})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"harvester": {"model": "constant", "power": "1 mW"}}, "battery: a harvester needs"),
        ({"battery": CELL, "harvester": {"model": "trace", "file": "gone.csv"}}, "harvester.file: "),
        ({"battery": CELL | {"file": "gone.csv"}}, "battery.file: "),
        ({"battery": CELL, "harvester": FROM_ACCESS_POINTS}, "harvester.source: only the devices"),
        (
            {"battery": {"capacity": "1 uJ"}, "harvester": {"model": "constant", "power": "1 kW"}}
            | {"idle_power": "2 kW"},
            "battery: this makes .* restarts",
        ),
    ],
)
def test_errors_name_the_access_points_key(keys, words):
    with pytest.raises(netsim.InputError, match=rf"access_points\.mast\.{words}"):
        netsim.load(namesakes(**keys))


def test_a_bare_radio_is_warned_of_unless_an_idle_power_stands_for_the_board():
    def warnings(**keys):
        return netsim.load(namesakes(battery=CELL, **keys)).settings.access_points["mast"].supply_warnings()

    assert "chip alone" in warnings(hardware={"profile": "sx1276"})[0]
    assert warnings(hardware={"profile": "sx1276"}, idle_power="1 mW") == warnings() == []


def test_a_harvest_of_access_points_starts_at_nothing_and_has_a_threshold():
    scenario = netsim.load(namesakes({"battery": CELL, "harvester": FROM_ACCESS_POINTS}))
    group = netsim.load(tomllib.loads(scenario.to_toml())).settings.devices["mast"]
    assert group.harvests_access_points
    assert open_accounts(scenario)[0]["scale"].tolist() == [0]
    # The sensitivity of -12 dBm is 63 uW, and the rectifier saturates at 12.938 mW.
    below_w, above_w, most_w = group.harvester.output_w(np.array([62e-6, 64e-6, 10.0]))
    assert below_w == 0 < above_w < 64e-6
    assert most_w == pytest.approx(0.012938)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (FROM_ACCESS_POINTS | {"beacons_m": [[0, 0]]}, "beacons_m: .* has no beacons"),
        (FROM_ACCESS_POINTS | {"beacon_height": "2 m"}, "beacon_height: .* has no beacons"),
        ({"model": "rf", "beacons_m": [[0, 0]]}, "beacon_eirp: this key is missing"),
    ],
)
def test_beacons_go_with_their_source(keys, words):
    with pytest.raises(netsim.InputError, match=rf"devices\.mast\.harvester\.{words}"):
        netsim.load(namesakes({"battery": CELL, "harvester": keys}))


def test_other_kinds_cannot_harvest_their_access_points():
    keys = {"battery": CELL, "harvester": FROM_ACCESS_POINTS}
    with pytest.raises(netsim.InputError, match=r"devices\.a\.harvester\.source: .* slotted network"):
        netsim.load(lorawan(a=device(every("1 h"), **keys)))
    (name, *_) = netsim.load("nbiot-meters").settings.devices
    with pytest.raises(netsim.InputError, match=r"harvester\.source: .* slotted network"):
        netsim.load("nbiot-meters", {f"devices.{name}.{key}": value for key, value in keys.items()})
