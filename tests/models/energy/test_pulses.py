"""Short heavy loads: the cut-off sees each one's own current, however small its mean."""

import numpy as np
import pytest
from scipy import integrate

import netsim
from netsim.engine.run import Run
from support import at, device, every, lorawan, slotted, station

IDLE = {"voltage": "2 V", "tx_current": "0 A", "rx_current": "0 A", "sleep_current": "0 A"}
LINEAR = IDLE | {"regulator": "linear"}
# It falls evenly from 4 V to 2 V, so a current I ends it when (0.4 V + 10 ohm x I) / 2 V of its charge is left.
CELL = {"curve_v": [[0, 4], [1, 2]], "cutoff_voltage": "2.4 V", "internal_resistance": "10 ohm"}
KINDS = ["town", "nbiot-storm", "multi-ap", "noma", "two-hop", "multi-access", "wireless-power"]


def steps(*pairs):
    return [{"current": f"{ma} mA", "duration": f"{ms} ms"} for ma, ms in pairs]


def load(ma, ms, period="1 h"):
    return steps((ma, ms))[0] | {"period": period}


def run(duration, traffic, hardware, battery, engine="auto", **keys):
    group = device(traffic, hardware=hardware, battery=battery, **keys)
    result = netsim.run(lorawan(duration, a=group), engine=engine)
    return result.devices.iloc[0], " ".join(result.summary["warnings"])


@pytest.mark.parametrize(
    "keys",
    [{"engine": "fleet"}, {"engine": "process"}, {"device_class": "C"}, {"protocol": "slotted_aloha"}],
    ids=str,
)
def test_a_step_before_sending_trips_the_cut_off_as_it_begins(keys):
    # 150 mA drop 3 V in the cell's 20 ohm. The list's mean is 2 mA.
    hardware = LINEAR | {"before_send": steps((1, 1000), (150, 20), (1, 2000))}
    row, warnings = run("1 min", at(10), hardware, {"preset": "ER14505"}, **keys)
    assert (row.died_at_s, row.transmissions) == (pytest.approx(11, abs=1e-8), 0)
    assert "sags below its cut-off under the 537 mW of hardware.before_send" in warnings


@pytest.mark.parametrize("keys", [{}, {"device_class": "C"}, {"protocol": "slotted_aloha"}], ids=str)
def test_a_step_after_sending_does_too(keys):
    hardware = LINEAR | {"after_send": steps((1, 7000), (150, 20))}
    row, warnings = run("1 min", at(10), hardware, {"preset": "ER14505"}, **keys)
    assert row.delivered == 1
    assert 17 < row.died_at_s < 19.5
    assert row.energy_process_j == pytest.approx(7e-3 * row.capacity_j / (2.4 * 3600))
    assert "hardware.after_send" in warnings


@pytest.mark.parametrize(
    "work",
    [
        {"before_send": steps(*[(0.5, 10)] * 40, (40, 10))},
        {"after_send": steps((40, 10), (0.5, 400))},
        {"loads": [load(40, 10, "10 s"), load(20, 10, "10 s")]},
    ],
)
def test_a_cell_ends_where_its_heaviest_step_meets_the_cut_off(work):
    battery = CELL | {"capacity": "0.1 mAh"}
    row, _ = run("2 h", every("10 s"), LINEAR | work, battery)
    # 60% of 360 mC, at 0.6 mC every 10 s.
    assert row.died_at_s == pytest.approx(3600, abs=15)
    assert row.remaining_j / row.capacity_j == pytest.approx(0.4, abs=0.002)
    young, _ = run("1 min", every("10 s"), LINEAR | work, battery)
    assert young.stranded_j / young.capacity_j == pytest.approx(0.4, abs=0.002)


@pytest.mark.parametrize(
    "work", [{"before_send": steps((100, 100), (0, 900))}, {"loads": [load(100, 100, "100 s")]}]
)
def test_a_pulse_heats_the_cell_by_its_own_current(work):
    # 0.2 W from 3 V behind 10 ohm is 0.1 A at 2 V, so 0.1 W is lost for 0.1 s.
    battery = {"model": "cell", "capacity": "1 Ah", "voltage": "3 V", "internal_resistance": "10 ohm"}
    row, _ = run("100 s", at(10), IDLE | work, battery)
    assert (row.energy_j, row.leaked_j) == pytest.approx((0.02, 0.01), rel=1e-3)
    assert row.initial_j - row.remaining_j == pytest.approx(0.03, rel=1e-3)


@pytest.mark.parametrize(
    "work", [{"before_send": steps((500, 1000), (0, 9000))}, {"loads": [load(500, 1000, "100 s")]}]
)
def test_a_pulse_empties_kibams_available_well_when_an_integration_says(work):
    def wells(_, q, load_w):
        flow = 0.05 * 0.1 * 0.9 * (q[1] / 0.9 - q[0] / 0.1)
        return [flow - load_w, -flow]

    held_j, pulses = np.array([3.0, 27.0]), 0
    while (held_j := integrate.solve_ivp(wells, (0, 1), held_j, args=(1,), rtol=1e-9).y[:, -1])[0] > 0:
        held_j, pulses = (
            integrate.solve_ivp(wells, (0, 99), held_j, args=(0,), rtol=1e-9).y[:, -1],
            pulses + 1,
        )
    battery = {"model": "kibam", "capacity": "30 J", "available_fraction": 0.1, "recovery_time": "20 s"}
    row, _ = run("1 h", every("100 s"), IDLE | work, battery)
    assert row.died_at_s == pytest.approx(100 * pulses, abs=100)


@pytest.mark.parametrize(("ms", "dies"), [(20, False), (1_800_000, True)])
def test_only_a_lasting_load_meets_a_transmission_but_both_draw_a_warning(ms, dies):
    # The cell carries 83 mA when full.
    hardware = LINEAR | {"tx_current": "45 mA", "loads": [load(50, ms)]}
    row, warnings = run("1 min", at(10), hardware, {"preset": "ER14505"})
    assert (row.outages == 1, "They are taken never to meet" in warnings) == (dies, not dies)
    assert ("the transmitter's 161 mW and hardware.loads" in warnings) == dies


@pytest.mark.parametrize(("farads", "warned"), [(0.1, True), (100, False)])
def test_a_pulse_that_swings_a_small_store_draws_a_warning(farads, warned):
    battery = {"model": "supercapacitor", "capacitance": f"{farads} F", "voltage": "3 V"}
    battery |= {"off_voltage": "2 V", "on_voltage": "2.5 V"}
    _, warnings = run("1 min", [], IDLE | {"loads": [load(500, 1000)]}, battery)
    assert ("takes 1 J more than their mean, of the 0.25 J" in warnings) == warned == bool(warnings)


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
def test_a_load_that_the_cell_cannot_carry_ends_it_in_every_kind(name):
    scenario = netsim.load(name)
    group = next(iter(scenario.settings.device_groups))

    def simulation(ma):
        hardware = LINEAR | {"standby_current": "0 A", "loads": [load(ma, 20)]}
        changes = {"hardware": hardware, "battery": {"preset": "ER14505"}, "count": 2, "tx_power": "14 dBm"}
        changes = {f"devices.{group}.{key}": value for key, value in changes.items()}
        if name == "wireless-power":
            changes |= {f"devices.{group}.harvester": None}
        return Run(netsim.load(scenario, changes | {"duration": "0.3 s"}))

    light = simulation(5).run()
    assert light.summary["deaths"] == 0
    assert not any("sag" in text for text in light.summary["warnings"])
    if name == "wireless-power":
        with pytest.raises(netsim.InputError, match="it can spare 0 J"):
            simulation(150)
        return
    heavy = simulation(150).run()
    assert heavy.devices.query("group == @group").died_at_s.tolist() == [0, 0]
    assert any("under the 537 mW of hardware.loads" in text for text in heavy.summary["warnings"])


@pytest.mark.parametrize("step", ["1 s", "1.3 ms"])
def test_a_wake_up_strands_what_it_binds_at_once(step):
    # Taking 1 mJ from a quarter of the store lowers that well's level by 4 mJ, so the rest withholds 3 mJ.
    hardware = dict.fromkeys(["tx_current", "rx_current", "sleep_current"], "0 A")
    hardware |= {"voltage": "1 V", "standby_current": "1 A", "wake_time": "1 ms"}
    battery = {"model": "kibam", "capacity": "1 J", "available_fraction": 0.25, "recovery_time": "1 ms"}
    scenario = slotted("0.2 s", {"idle_slots": 40}, a=station(hardware=hardware, battery=battery))
    assert netsim.run(scenario | {"timeline_step": step}).devices.stranded_j[0] == pytest.approx(3e-3)
