"""A buffer capacitor, against a fine integration of Kirchhoff's laws for the cell, the capacitor and the load."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from netsim.models.energy import accounting, forecast
from support import BENCH_RADIO, every
from support.stores import DAY_S, account_of, lone, steady

OPEN_V, CUTOFF_V = 3.6, 2.0


def pack(ohm, farad, esr, **capacitor):
    cell = {"model": "cell", "capacity": "1 Ah", "voltage": f"{OPEN_V} V", "cutoff_voltage": f"{CUTOFF_V} V"}
    buffer = {"capacitance": f"{farad} F", "resistance": f"{esr} ohm"} | capacitor
    return cell | {"internal_resistance": f"{ohm} ohm", "capacitor": buffer}


def circuit(ohm, farad, esr, steps, linear=False):
    """Follow steps of (watts, seconds). Returns the capacitor's volts, the cell's coulombs and any cut-off time."""

    def terminal_v(capacitor_v, load_w):
        # The currents of the cell and the capacitor add up to the load's.
        siemens, short_a = 1 / ohm + 1 / esr, OPEN_V / ohm + capacitor_v / esr
        if linear:
            return (short_a - load_w / OPEN_V) / siemens
        return (short_a + math.sqrt(max(short_a**2 - 4 * siemens * load_w, 0))) / (2 * siemens)

    state, now_s = [OPEN_V, 0.0], 0.0
    for load_w, span_s in steps:

        def slopes(_, y, load_w=load_w):
            volts = terminal_v(y[0], load_w)
            return [(volts - y[0]) / (esr * farad), (OPEN_V - volts) / ohm]

        def margin_v(_, y, load_w=load_w):
            return terminal_v(y[0], load_w) - CUTOFF_V

        margin_v.terminal = True
        if margin_v(0, state) < 0:
            return *state, now_s
        solved = integrate.solve_ivp(
            slopes, (0, span_s), state, "LSODA", events=margin_v, rtol=1e-9, atol=1e-12
        )
        state, now_s = solved.y[:, -1], now_s + solved.t[-1]
        if solved.status == 1:
            return *state, now_s
    return *state, None


def planned(battery, steps, linear):
    account, tables = account_of(
        "9 d", battery=battery, hardware=steady("0 A", regulator="linear" if linear else "lossless")
    )
    now_ns = 0
    for load_w, span_s in steps:
        accounting.plan(account, now_ns, accounting.TRANSMIT, load_w)
        now_ns += round(span_s * 1e9)
    return account, tables, now_ns


def powers_of_ten(lowest, highest):
    return st.floats(lowest, highest).map(lambda power: float(f"{10**power:.3g}"))


@pytest.mark.slow
@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    powers_of_ten(0.5, 2.3),
    powers_of_ten(-3, 2),
    powers_of_ten(-1.5, 0.5),
    st.lists(st.tuples(powers_of_ten(-5, -0.3), powers_of_ten(-2, 2)), min_size=1, max_size=6),
    st.booleans(),
)
def test_droop_charge_and_cut_off_match_the_circuit(ohm, farad, esr, steps, linear):
    capacitor_v, charge_c, fails_s = circuit(ohm, farad, esr, steps, linear)
    account, tables, end_ns = planned(pack(ohm, farad, esr), steps, linear)
    assert forecast.fails_by(account, tables, end_ns) == (fails_s is not None)
    if fails_s is not None:
        assert account.fails_ns / 1e9 == pytest.approx(fails_s, rel=3e-4, abs=1e-8)
        return
    accounting.settle(account, tables, end_ns)
    assert account.droop_v == pytest.approx(OPEN_V - capacitor_v, rel=1e-3, abs=2e-5)
    # The cell has yet to refill the capacitor, and has already paid for that.
    paid_j = OPEN_V * (charge_c + farad * (OPEN_V - capacitor_v))
    assert account.initial_j - account.stored_j == pytest.approx(paid_j, rel=2e-4, abs=1e-6)


def test_a_constant_current_meets_the_cut_off_at_the_closed_forms_time():
    # The terminal voltage falls from V - I R r / (R + r) towards V - I R, with the time constant (R + r) C.
    row = lone("1 h", battery=pack(100, 0.5, 1), hardware=steady("50 mA", regulator="linear"))
    assert row.died_at_s == pytest.approx(101 * 0.5 * math.log((5 - 5 / 101) / (5 - 1.6)), rel=1e-8)


@pytest.mark.parametrize("farad", [0.001, 0.003, 0.01, 0.1])
def test_a_device_lives_just_if_its_buffer_bridges_the_frame(farad):
    # A frame of 8 B at SF7 takes 56.576 ms.
    *_, fails_s = circuit(200, farad, 0.5, [(3.3 * 1.5e-6, 10), (3.3 * 0.028, 0.056576)])
    row = lone("1 h", [every("1 min", phase="10 s")], battery=pack(200, farad, 0.5))
    assert (fails_s is None) == (farad > 0.001)
    assert row.died_at_s == pytest.approx(fails_s or np.nan, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize(("farad", "lasts"), [(0.02, False), (0.03, True)])
def test_the_pulses_of_a_load_must_fit_the_buffer_too(farad, lasts):
    assert (circuit(200, farad, 0.5, [(0.2, 0.5)])[2] is None) == lasts
    hardware = steady("0 A", loads=[{"current": "200 mA", "duration": "0.5 s", "period": "1 h"}])
    assert np.isnan(lone("1 d", battery=pack(200, farad, 0.5), hardware=hardware).died_at_s) == lasts


def test_a_buffer_leaks_its_current_at_the_cells_voltage():
    row = lone("10 d", battery=pack(10, 1, 0.1, leakage="3 uA"), hardware=steady("0 A"))
    assert row.leaked_j == pytest.approx(3e-6 * OPEN_V * 10 * DAY_S, rel=1e-9)


def test_a_large_buffer_leaves_only_the_loss_in_its_own_resistance():
    keys = {"traffic": [every("1 h")], "hardware": BENCH_RADIO}
    buffered = lone("2 d", battery=pack(25, 1e4, 1), **keys)
    small = {name: one for name, one in pack(25 / 26, 1, 1).items() if name != "capacitor"}
    assert buffered.leaked_j == pytest.approx(lone("2 d", battery=small, **keys).leaked_j, rel=0.01)
