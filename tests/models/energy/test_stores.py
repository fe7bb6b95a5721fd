"""Stores and harvesters against closed forms, published figures and a plain numerical integration."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize

import netsim
from netsim.controllers.lorawan import Decision
from netsim.engine.nodes.accounts import open_accounts
from netsim.engine.run import Run
from netsim.models.energy import accounting, harvesting
from netsim.models.energy.battery_presets import CELLS
from support import (
    BENCH_RADIO,
    assert_balances,
    at,
    device,
    every,
    lorawan,
    reference,
    slotted,
    station,
    traced,
)
from support.stores import lone, steady

pick = st.sampled_from


def test_kibam_matches_its_check_value():
    battery = {"model": "kibam", "capacity": "1000 J", "available_fraction": 0.625, "recovery_time": "100 s"}
    accounts, energy_tables = open_accounts(netsim.load(lorawan(a=device([], battery=battery))))
    account = accounts[0]
    accounting.plan(account, 0, accounting.RECEIVE, 1.0)
    accounting.settle(account, energy_tables, 50 * 10**9)
    available = 0.625 * (account.stored_j - 0.375 * account.imbalance_j)
    assert (available, account.stored_j - available) == pytest.approx((578.995, 371.005), abs=5e-4)


def test_a_chain_is_read_back_from_its_table():
    levels_w, odds = np.array([0.0, 2.0]), np.array([[0.9, 0.1], [0.3, 0.7]])
    found_w, rows = harvesting.chain_at(np.append([7, 7], harvesting.chain_numbers(levels_w, odds)), 2)
    assert found_w.tolist() == [0, 2]
    assert rows == pytest.approx(np.array([*odds, [0.75, 0.25]]))


def test_kibam_dies_when_its_available_well_is_empty():
    def wells(_, q):
        flow = 0.01 * 0.625 * 0.375 * (q[1] / 0.375 - q[0] / 0.625)
        return [flow - 2, -flow]

    solved = integrate.solve_ivp(
        wells, (0, 500), [625, 375], events=lambda _, q: q[0], rtol=1e-11, atol=1e-11
    )
    battery = {"model": "kibam", "capacity": "1000 J", "available_fraction": 0.625, "recovery_time": "100 s"}
    row = lone("1 h", battery=battery, hardware=steady("2 A"))
    assert row.died_at_s == pytest.approx(solved.t_events[0][0], rel=1e-8)
    assert row.remaining_j == pytest.approx(solved.y_events[0][0][1], rel=1e-6) == row.stranded_j


@pytest.mark.parametrize(
    ("degrees", "share", "leak_ua"), [(20, 1, 2.738), (-20, 0.75, 2.738 / 16), (40, 0.95, 4 * 2.738)]
)
def test_self_discharge_and_temperature(degrees, share, leak_ua):
    # 1% a year of 2400 mAh is 2.738 uA.
    battery = {"model": "ER14505", "temperature": f"{degrees} °C"}
    row = lone("100 years", battery=battery, hardware=steady("20 uA", "2 V", regulator="linear"))
    assert row.died_at_s == pytest.approx(2.4e6 * share / (20 + leak_ua) * 3600, rel=1e-4)
    assert row.leaked_j / row.energy_j == pytest.approx(leak_ua / 20, rel=2e-3)


LINE = {
    "capacity": "1 Ah",
    "curve_v": [[0, 4], [1, 2]],
    "cutoff_voltage": "2.4 V",
    "internal_resistance": "10 ohm",
}


def test_a_linear_regulator_stops_where_the_loaded_voltage_meets_the_cut_off():
    # 40 mA drop 0.4 V, so the cell is spent at 2.8 V, 60% of the way.
    row = lone("1 d", battery=LINE, hardware=steady("40 mA", "2 V", regulator="linear"))
    assert row.died_at_s == pytest.approx(0.6 / 0.04 * 3600, rel=1e-6)


def test_a_lossless_regulator_follows_the_true_circuit_closely():
    def current_a(used):
        open_v = 4 - 2 * used
        return (open_v - np.sqrt(open_v**2 - 4 * 10 * 0.08)) / 20

    spent = optimize.brentq(lambda used: 0.08 / current_a(used) - 2.4, 0, 0.9)
    true_s = integrate.quad(lambda used: 3600 / current_a(used), 0, spent)[0]
    row = lone("2 d", battery=LINE, hardware=steady("40 mA", "2 V"))
    assert row.remaining_j == pytest.approx(3600 * (1 - spent) * (3 - spent), rel=1e-4)
    # The loss in the resistance is taken at the mean voltage.
    assert row.died_at_s == pytest.approx(true_s, rel=0.03)
    assert row.died_at_s < true_s


def test_a_pulse_ends_a_cell_that_could_sleep_on():
    radio = steady("0 A", "2 V", regulator="linear") | {"tx_current": "40 mA"}
    scenario = lorawan("1 d", a=device(every("10 s"), battery=LINE | {"capacity": "0.1 mAh"}, hardware=radio))
    result, up, _ = traced(scenario)
    assert len(up) == np.ceil(0.6 * 0.36 / (0.04 * 0.056576))
    assert list(up.outcome[-2:]) == ["received", "device_dead"]
    assert result.devices.remaining_j[0] / result.devices.capacity_j[0] == pytest.approx(0.4)


def test_a_coin_cell_cannot_feed_a_strong_transmitter():
    row = lone("1 h", at(10), battery={"preset": "CR2032"}, hardware={"profile": "sx1262"})
    assert (row.died_at_s, row.transmissions) == (pytest.approx(10.003), 0)


@pytest.mark.parametrize(
    ("name", "watt_hours"), [("ER14505", 8.6), ("CR2032", 0.66), ("2xAA", 6.5), ("Li-ion", 8.9)]
)
def test_presets_hold_their_nominal_energy(name, watt_hours):
    assert lone("1 s", battery={"preset": name.lower()}).capacity_j == pytest.approx(
        3600 * watt_hours, rel=0.025
    )
    assert "assumption" in CELLS[name].source


CAPACITOR = {
    "model": "supercapacitor",
    "capacitance": "1 F",
    "voltage": "3 V",
    "off_voltage": "2 V",
    "on_voltage": "2.5 V",
}


def test_a_supercapacitor_leaks_as_a_resistor():
    row = lone("10 d", battery=CAPACITOR | {"leakage": "30 uA"}, hardware=steady("0 A"))
    assert row.died_at_s == pytest.approx(1e5 * np.log(3 / 2))
    assert row.remaining_j == pytest.approx(4.5 * np.exp(-2 * 8.64))


def test_a_supercapacitor_cycles_between_its_thresholds():
    # 2.5 J last 1250 s at first. Then 1.125 J take 1125 s to gather and 562.5 s to spend.
    harvester = {"model": "constant", "power": "1 mW"}
    row = lone("5000 s", battery=CAPACITOR, harvester=harvester, hardware=steady("3 mA"))
    assert (row.outages, row.first_outage_s) == (3, pytest.approx(1250))
    assert row.died_at_s == pytest.approx(1250 + 2 * 1687.5)
    assert row.uptime == row.worst_week_uptime == pytest.approx((1250 + 2 * 562.5) / 5000)


def test_a_restarted_device_sends_again_and_had_no_messages_meanwhile():
    keys = {
        "battery": CAPACITOR,
        "harvester": {"model": "constant", "power": "1 mW"},
        "hardware": steady("3 mA"),
    }
    result, up, _ = traced(lorawan("2900 s", a=device(every("100 s"), **keys)))
    assert list(up.start_ns // 10**11) == [*range(13), *range(24, 29)]
    assert list(up.fcnt) == list(range(18))
    assert (result.summary["generated"], result.summary["deaths"], result.summary["outages"]) == (18, 0, 1)


def test_a_scheduled_device_restarts_at_a_frame_boundary():
    keys = {
        "battery": CAPACITOR,
        "harvester": {"model": "constant", "power": "1 W"},
        "hardware": steady("3 A"),
    }
    result, _, down = traced(slotted("2.9 s", a=station(**keys)))
    served = down[down.outcome == "received"].start_ns // 10**7
    assert list(served) in ([*range(125), *range(238, 290)], [*range(124), *range(238, 290)])
    assert result.devices.uptime[0] == pytest.approx(1 - 1.13 / 2.9)


@pytest.mark.parametrize(
    ("efficiency", "remaining", "spilled"), [(0.8, 100, 137.5), (0.1, 70, 0), (0, 50, 200)]
)
def test_charge_efficiency_and_spill(efficiency, remaining, spilled):
    battery = {
        "model": "cell",
        "capacity": "100 J",
        "voltage": "3 V",
        "initial_charge": 0.5,
        "charge_efficiency": efficiency,
    }
    row = lone(
        "100 s", battery=battery, harvester={"model": "constant", "power": "3 W"}, hardware=steady("1 A")
    )
    assert (row.harvested_j, row.remaining_j, row.spilled_j) == pytest.approx((300, remaining, spilled))


def test_day_and_night_yields_the_area_under_a_half_sine_and_the_worst_week_is_found():
    panel = {
        "model": "day_night",
        "area": "10 cm2",
        "efficiency": 0.2,
        "peak_irradiance": "500 W/m2",
        "daylight": "8 h",
    }
    row = lone("21 d", battery={"capacity": "15 kJ"}, harvester=panel, hardware=steady("40 mA"))
    assert row.harvested_j == pytest.approx(21 * 0.1 * 8 * 3600 * 2 / np.pi)
    assert 7 * 86400 < row.first_outage_s < 10 * 86400
    # Once the store is spent, the device is up for the share of its needs that the sun covers.
    assert row.worst_week_uptime == pytest.approx(row.harvested_j / 21 / 3456, abs=0.07)


def test_markov_harvest_has_its_chains_mean_and_memory():
    chain = {
        "model": "markov",
        "step": "1 s",
        "levels": ["0 W", "1 W"],
        "transitions": [[0.9, 0.1], [0.3, 0.7]],
    }
    scenario = lorawan(
        "3000 s", a=device([], battery={"capacity": "1 J"}, harvester=chain, positions_m=[[9, 0]] * 40)
    )
    result = netsim.run(scenario | {"timeline_step": "1 s"})
    assert result.summary["harvested_j"] / (40 * 3000) == pytest.approx(0.25, abs=0.01)
    assert result.timeline.harvested_j.autocorr() == pytest.approx(0.6, abs=0.05)


def test_rectifier_gives_the_published_outputs():
    found_mw = 1e3 * harvesting.rectified_w(10 ** (np.array([-10, 0, 10, 15]) / 10 - 3), 0.012938, 90, 0.001)
    assert found_mw == pytest.approx([0.0556, 0.557, 5.31, 11.46], rel=2e-3)


def test_rf_harvest_follows_path_loss_sensitivity_and_fading():
    # 40 dBm less 40 + 30 log10(d): 0 dBm at 1 m, and -14.3 dBm at 3 m.
    rf = {"model": "rf", "beacons_m": [[0, 0]], "beacon_eirp": "40 dBm", "beacon_height": "15 m"}
    scenario = lorawan(
        "1000 s", a=device([], positions_m=[[1, 0], [3, 0]], battery={"capacity": "1 J"}, harvester=rf)
    )
    assert list(netsim.run(scenario).devices.harvested_j) == pytest.approx([0.557, 0], rel=2e-3)
    faded = netsim.run(scenario, overrides={"propagation.fading": "rayleigh"}).devices.harvested_j[1]
    mean_w, floor_w = 1e-3 / 27, 10**-4.2
    expected_w = integrate.quad(
        lambda x: harvesting.rectified_w(x * mean_w, 0.012938, 90, 0.001) * np.exp(-x), floor_w / mean_w, 50
    )
    assert faded == pytest.approx(1000 * expected_w[0], rel=0.005)


def test_a_half_duplex_harvester_pauses_while_sending():
    harvester = {"model": "constant", "power": "1 W", "half_duplex": True}
    assert lone("10 s", at(1), battery={"capacity": "1 J"}, harvester=harvester).harvested_j == pytest.approx(
        10 - 0.056576
    )


def test_loads_count_as_processing():
    tasks = {
        "loads": [{"current": "5 mA", "duration": "2 s", "period": "100 s"}],
        "before_send": [{"current": "10 mA", "duration": "3 s"}],
        "after_send": [{"current": "1 mA", "duration": "1 s"}, {"current": "3 mA", "duration": "2 s"}],
    }
    row = lone("1000 s", at(10, 500), nb_trans=2, hardware=BENCH_RADIO | tasks)
    assert row.energy_process_j == pytest.approx(3.3 * (0.1 + 2 * (0.03 + 0.007)))
    assert row.latency_mean_s == pytest.approx(3.056576)


def tasks(*pairs):
    return [{"duration": f"{ms} ms", "current": f"{ma} mA"} for ms, ma in pairs]


@pytest.mark.parametrize(("spreading_factor", "energy_mj"), [(7, 11.3), (12, 225)])
def test_a_message_costs_what_leuvens_node_does(spreading_factor, energy_mj):
    # At 1 V, milliamperes are milliwatts.
    node = {
        "voltage": "1 V",
        "tx_current": "146.5 mA",
        "rx_current": "39 mA",
        "sleep_current": "5.7 uA",
        "before_send": tasks((40, 12.5)),
        "rx1_windows": [f"{ms} ms" for ms in (15, 21, 38, 47, 90, 170)],
        "rx2_window": "40 ms",
    }
    row = lone("10 s", at(1, payload="10 B"), spreading_factor=spreading_factor, hardware=node)
    assert 1e3 * (row.energy_j - row.energy_sleep_j) == pytest.approx(energy_mj, rel=0.05)


@pytest.mark.parametrize(("spreading_factor", "charge_mc"), [(7, 73), (12, 194)])
def test_a_message_costs_what_casals_module_does(spreading_factor, charge_mc):
    module = {
        "voltage": "1 V",
        "tx_current": "83 mA",
        "rx_current": "38 mA",
        "wait_current": "27 mA",
        "sleep_current": "45 uA",
        "before_send": tasks((168.2, 22.1), (83.8, 13.3)),
        "after_send": tasks((147, 13), (268, 21), (38, 13)),
        "rx1_windows": [f"{symbols * 1.024 * 2**i} ms" for i, symbols in enumerate((12, 12, 12, 12, 8, 8))],
        "rx2_window": "33 ms",
    }
    row = lone("10 s", at(1, payload="10 B"), spreading_factor=spreading_factor, hardware=module)
    assert 1e3 * (row.energy_j - row.energy_sleep_j) == pytest.approx(charge_mc, rel=0.05)


def test_a_year_of_real_sunshine():
    result = netsim.run(reference("acceptance/solar.toml"))
    assert result.devices.harvested_j[0] == pytest.approx(845_750, rel=0.001)
    assert result.summary["spilled_j"] > 0.9 * result.summary["harvested_j"]
    assert result.summary["outages"] == 0


def test_pvgis_csv_and_epw_harvest_alike_year_after_year():
    def harvested_j(suffix):
        file = reference(f"data/harvest/pvgis_tmy_45N_8E.{suffix}")
        changes = {"devices.sensor.harvester.file": file, "duration": "730 d"}
        return netsim.run(reference("acceptance/solar.toml"), overrides=changes).summary["harvested_j"]

    assert (
        harvested_j("csv") == pytest.approx(harvested_j("epw")) == pytest.approx(2 * 1435.861 * 540, rel=1e-6)
    )


def test_files_of_a_cell_and_a_harvester_travel_with_the_results(tmp_path):
    (tmp_path / "cell.csv").write_text("time_s,volts\n0,4\n50,3.5\n100,3\n")
    (tmp_path / "power.csv").write_text("time (s),power (mW)\n0,1\n10,3\n")
    keys = {
        "battery": {"file": tmp_path / "cell.csv", "capacity": "1 Ah"},
        "harvester": {"model": "trace", "file": tmp_path / "power.csv"},
    }
    first = netsim.run(lorawan("50 s", a=device([], **keys)), out=tmp_path / "out", report=False)
    assert (first.devices.capacity_j[0], first.devices.harvested_j[0]) == pytest.approx((3.5 * 3600, 0.09))
    for path in tmp_path.glob("*.csv"):
        path.unlink()
    pd.testing.assert_frame_equal(netsim.run(tmp_path / "out/scenario.toml").devices, first.devices)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"harvester": {"model": "constant", "power": "1 W"}}, "battery: a harvester needs"),
        ({"battery": {"preset": "CR2032", "temperature": "-30 C"}}, "known from -20 to 60 C"),
        ({"battery": {"preset": "CR2032", "voltage": "3.6 V"}}, "curve's mean is 2.89 V"),
        ({"battery": {"preset": "CR2023"}}, 'Did you mean "CR2032"'),
        ({"battery": LINE | {"curve_v": [[0, 3], [1, 4]]}}, "never rise"),
        ({"battery": CAPACITOR | {"on_voltage": "1 V"}}, "above off_voltage"),
        ({"battery": {"capacity": "1 J", "file": "gone.csv"}}, "battery.file: .*does not exist"),
        (
            {
                "battery": {"capacity": "1 J"},
                "harvester": {
                    "model": "rf",
                    "beacons_m": [[0, 0]],
                    "beacon_eirp": "1 W",
                    "saturation": "20 mW",
                    "steepness_per_w": 6400,
                    "turn_on": "3 mW",
                },
            },
            "549% of its input",
        ),
    ],
)
def test_bad_supplies_are_refused(keys, words):
    with pytest.raises(netsim.InputError, match=words):
        netsim.load(lorawan(a=device([], **keys)))


STORES = [
    {"capacity": "0.4 J"},
    {"preset": "Li-ion", "capacity": "0.03 mAh", "self_discharge_per_year": 90},
    {"preset": "ER14505", "capacity": "0.05 mAh", "temperature": "-10 C"},
    {
        "model": "kibam",
        "capacity": "0.6 J",
        "available_fraction": 0.3,
        "recovery_time": "20 s",
        "charge_efficiency": 0.9,
    },
    CAPACITOR | {"capacitance": "0.1 F", "leakage": "20 uA"},
]
HARVESTERS = [
    None,
    {"model": "constant", "power": "0.2 mW"},
    {"model": "constant", "power": "20 mW", "half_duplex": True},
    {
        "model": "day_night",
        "area": "1 cm2",
        "efficiency": 0.1,
        "peak_irradiance": "900 W/m2",
        "daylight": "23 h",
    },
    {"model": "markov", "step": "7 s", "levels": ["0 W", "9 mW"], "transitions": [[0.95, 0.05], [0.2, 0.8]]},
    {"model": "rf", "beacons_m": [[100, 1.2]], "beacon_eirp": "42 dBm", "beacon_height": "15 m"},
]


@pytest.mark.slow
@settings(max_examples=150)
@given(pick(STORES), pick(HARVESTERS), pick([0.0, 0.3, 1.0]), pick(["A", "C", "slotted"]), st.integers(0, 99))
def test_joules_balance_for_every_store_and_harvester(store, harvester, initial, kind, seed):
    keys = {
        "battery": store | {"initial_charge": initial},
        "harvester": harvester,
        "hardware": {"profile": "sx1276"},
    }
    keys["hardware"]["loads"] = [{"current": "1 mA", "duration": "1 s", "period": "30 s"}]
    traffic = {"model": "poisson", "period": "30 s", "payload": "20 B"}
    if kind == "slotted":
        network = {"slot": "20 ms", "idle_slots": 900, "signalling": "over_the_air"}
        scenario = slotted("1 h", network, a=station(traffic=traffic, **keys))
    else:
        scenario = lorawan("2 h", a=device(traffic, device_class=kind, confirmed=True, **keys))
    result = netsim.run(scenario, seed=seed)
    row = result.devices.iloc[0]
    spent_j = row.energy_j + row.leaked_j + row.spilled_j + row.remaining_j
    assert spent_j == pytest.approx(row.initial_j + row.harvested_j, rel=1e-9, abs=1e-12)
    assert row.filter(regex="energy_.+_j").sum() == pytest.approx(row.energy_j, rel=1e-9)
    assert 0 <= row.lowest_j <= row.remaining_j <= row.capacity_j
    assert min(row.leaked_j, row.spilled_j) >= -1e-12
    assert_balances(result)
    often = netsim.run(scenario | {"timeline_step": "47 s"}, seed=seed).devices
    pd.testing.assert_frame_equal(often, result.devices, rtol=1e-6, atol=1e-6)


def test_steps_equal_a_fine_integration():
    chain = {"model": "day_night", "area": "1 cm2", "efficiency": 0.1, "peak_irradiance": "300 W/m2"}
    battery = CAPACITOR | {"capacitance": "9 F", "leakage": "50 uA", "initial_charge": 0.6}
    row = lone("3 d", battery=battery, harvester=chain, hardware=steady("0.4 mA"))
    stored_j, on, up_s, leaked_j = 0.6 * 40.5, True, 0, 0.0
    for time_s in np.arange(0.5, 3 * 86400):
        leak_w = 2 * stored_j / 9 / (3 / 50e-6)
        stored_j += 3e-3 * max(-np.cos(2 * np.pi * time_s / 86400), 0) - leak_w - 4e-4 * on
        stored_j, up_s, leaked_j = min(stored_j, 40.5), up_s + on, leaked_j + leak_w
        on = stored_j > 18 if on else stored_j >= 28.125
    assert 0.6 < row.uptime < 0.99
    assert (row.uptime, row.leaked_j, row.remaining_j) == pytest.approx(
        (up_s / 259_200, leaked_j, stored_j), rel=0.003
    )


@pytest.mark.parametrize("signalling", ["over_the_air", "ideal"])
def test_a_controller_can_ask_for_the_battery_level(signalling):
    class Asker:
        def __init__(self):
            self.seen = []

        def decide(self, seen):
            self.seen.append(seen)
            return Decision(ask_battery=seen.frame == 1)

    controller = Asker()
    sender = device(every("10 min", phase="1 s"), battery={"capacity": "1 kJ", "initial_charge": 0.5})
    result, up, down = traced(lorawan(network={"signalling": signalling}, a=sender), controller=controller)
    levels = [seen.battery[0] for seen in controller.seen]
    assert np.isnan(levels[:2]).all()
    assert levels[3:] == pytest.approx([0.5] * 3, abs=1 / 253)
    if signalling == "over_the_air":
        assert (list(down.frame_bytes), list(up.frame_bytes[:4])) == ([13], [21, 21, 24, 21])
    else:
        per_copy_j = controller.seen[0].copy_energy_j[0, 5, 0]
        assert 6 * per_copy_j + 3600 * controller.seen[0].idle_power_w[0] == pytest.approx(
            result.summary["energy_j"], rel=1e-3
        )


@pytest.mark.parametrize("name", ["town", "nbiot-storm", "multi-ap", "noma", "two-hop", "multi-access"])
def test_a_cell_that_cannot_feed_its_transmitter_draws_a_warning(name):
    # 3.67 V behind 20 ohm give at most 168 mW, and the transmitter takes at least 330 mW.
    scenario = netsim.load(name)
    group = f"devices.{next(iter(scenario.settings.device_groups))}"
    for resistance, sags in ("20 ohm", True), ("0.01 ohm", False):
        changes = {
            f"{group}.battery": {"preset": "ER14505", "internal_resistance": resistance},
            f"{group}.hardware": steady("100 mA", "3.3 V", standby_current="1 mA"),
        }
        warnings = Run(netsim.load(scenario, changes)).warnings
        assert any(text.startswith(f"{group}: at full power, the cell sags") for text in warnings) == sags
