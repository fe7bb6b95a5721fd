"""Every model of a store at once: the books close in every kind, and both engines agree."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.models.energy import accounting, forecast
from support import assert_balances, device, lorawan
from support.live import every_case
from support.stores import DAY_S, account_of, assert_books_close, temperature_file

CONVERTER = {"regulator_efficiency": 0.85, "regulator_current": "3 uA"}
CELSIUS = [25, 5, -10, -20, -15, 0, 20, 40]
pick = st.sampled_from


def everything(capacity, file, farad=0.002):
    """A small cell that is cold, worn, passivated and buffered, and that ages."""
    return {
        "preset": "NMC-18650",
        "capacity": capacity,
        "temperature_file": file,
        "resistance_by_celsius": [[-20, "9 ohm"], [20, "2 ohm"], [40, "1 ohm"]],
        "resistance_by_used": [[0, "2 ohm"], [0.5, "2 ohm"], [1, "5 ohm"]],
        "passivation": "0.5 ohm",
        "capacitor": {
            "capacitance": f"{farad} F",
            "resistance_by_celsius": [[-20, "2 ohm"], [40, "0.2 ohm"]],
            "leakage": "2 uA",
        },
    }


@pytest.mark.slow
@every_case
def test_the_books_close_in_every_kind(case, tmp_path):
    plain = netsim.load(case.name, case.overrides()).resolved()
    file = temperature_file(tmp_path, CELSIUS, case.duration_s / 16)
    changes = {}
    for key in f"devices.{case.group}", case.sites:
        table, name = key.split(".")
        if battery := plain[table][name].get("battery"):
            changes[f"{key}.battery"] = everything(battery.get("capacity", "5 mJ"), file)
            changes |= {f"{key}.hardware.{name}": value for name, value in CONVERTER.items()}
    result = case.run(1, changes)
    assert_balances(result)
    assert result.summary["delivered"] > 0
    assert (result.devices.leaked_j > 0).all()
    assert_books_close(result.devices)
    if f"{case.sites}.battery" in changes:
        assert_books_close(result.access_points)


@pytest.mark.slow
@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 999), pick(["1 J", "3 J"]), pick([0.002, 0.05, 50]), pick(["lossless", "linear"]))
def test_both_engines_agree_through_seasons_ageing_and_outages(
    tmp_path_factory, seed, capacity, farad, regulator
):
    file = temperature_file(tmp_path_factory.mktemp("weather"), CELSIUS, 7 * 3600)
    hardware = {"profile": "sx1276", "loads": [{"current": "5 mA", "duration": "0.1 s", "period": "5 min"}]}
    hardware |= CONVERTER if regulator == "lossless" else {"regulator": "linear"}
    keys = {"positions_m": [[100, 0], [400, 0], [900, 0]], "spreading_factor": 10, "confirmed": True}
    keys["harvester"] = {
        "model": "day_night",
        "area": "0.3 cm2",
        "efficiency": 0.1,
        "peak_irradiance": "100 W/m2",
    }
    traffic = {"model": "poisson", "period": "20 min", "payload": "8 B"}
    scenario = lorawan(
        "20 d", a=device(traffic, battery=everything(capacity, file, farad), hardware=hardware, **keys)
    )
    fleet, process = (netsim.run(scenario, seed=seed, trace=True, engine=one) for one in ("fleet", "process"))
    pd.testing.assert_frame_equal(fleet.devices, process.devices, check_exact=True)
    pd.testing.assert_frame_equal(fleet.packets, process.packets)
    assert (fleet.devices.outages > 3).all()
    assert (fleet.devices.capacity_left < 0.998).all()
    assert_books_close(fleet.devices)


@pytest.mark.slow
@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(pick([1e-5, 3e-4, 0.02, 0.15, 0.4]), pick([0.01, 1, 100, DAY_S])), min_size=1, max_size=8
    ),
    st.floats(0.05, 1),
    pick([None, 0.002, 0.5]),
    st.booleans(),
)
def test_the_quick_bound_never_hides_a_failure(tmp_path_factory, steps, initial, farad, ages):
    battery = everything("2000 J", temperature_file(tmp_path_factory.mktemp("weather"), CELSIUS), farad)
    battery |= {"initial_charge": initial, "preset": "NMC-18650" if ages else "Li-ion"}
    account, tables = account_of("30 d", battery=battery | ({} if farad else {"capacitor": None}))
    starts_ns = np.cumsum([0, *(round(span_s * 1e9) for _, span_s in steps)]).tolist()
    for (load_w, _), from_ns in zip(steps, starts_ns, strict=False):
        accounting.plan(account, from_ns, accounting.TRANSMIT, load_w)
    fails = forecast.fails_by(account, tables, starts_ns[-1])
    # No bound holds for this last load, so the plan is followed step by step.
    accounting.plan(account, starts_ns[-1], accounting.TRANSMIT, 1e3)
    assert forecast.fails_by(account, tables, starts_ns[-1] + 10**9)
    assert fails == (account.fails_ns < starts_ns[-1])


def test_looking_at_a_run_more_often_changes_no_life(tmp_path):
    battery = everything("40 J", temperature_file(tmp_path, CELSIUS, 5 * 3600), 0.05)
    traffic = {"model": "periodic", "period": "30 min", "payload": "8 B"}
    scenario = lorawan("30 d", a=device(traffic, battery=battery))
    seldom, often = (netsim.run(scenario | {"timeline_step": step}).devices for step in ("10 d", "17 min"))
    assert seldom.died_at_s[0] > 10 * DAY_S
    for name in "died_at_s", "leaked_j", "capacity_left":
        assert often[name][0] == pytest.approx(seldom[name][0], rel=1e-5)
