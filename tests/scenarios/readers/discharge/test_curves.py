"""Discharge curves, however a tester or a datasheet gave them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.scenarios.errors import InputError
from support import reference
from support.readers import read_discharge_curve

CURVE = [[0, 4.2], [0.1, 4.0], [0.8, 3.6], [1, 3.0]]


@pytest.mark.parametrize(
    "content",
    [
        "0\t4.2\n10\t4.0\n80\t3.6\n100\t3.0\n",
        "100 3,0\n80 3,6\n10 4,0\n0 4,2\n",
        "4.2,0\n4.0,10\n3.6,80\n3.0,100\n",
        "0,4200\n10,4000\n80,3600\n100,3000\n",
        "Q (Ah);U (V)\n0;4,200\n0,1;4,000\n0,8;3,600\n1;3,000\n",
        "Voltage (mV),Capacity (mAh)\n4200,0\n4000,-10\n3600,-80\n3000,-100\n",
        "SoC (%),OCV\n100,4.2\n90,4.0\n20,3.6\n0,3.0\n",
        "time,current (A),mAh,V\n0,1,0,4.2\n1,1,10,4.0\n2,1,80,3.6\n3,1,100,3.0\n",
        "soc,volts\n0,3.0\n0.2,3.6\n0.9,4.0\n1,4.2\n",
        "time,V\n0:00:00,4.2\n3:00:00,4.0\n9:00:00,NA\n24:00:00,3.6\n30:00:00,3.0\n",
    ],
)
def test_a_curve_reads_the_same_however_it_was_given(save, content):
    assert read_discharge_curve(save(content), []) == CURVE


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("100,4.2\n90,4.0\n20,3.6\n0,3.0\n", '"soc"'),
        ("time,V\n0,3.0\n10,3.6\n20,4.2\n", "ends higher"),
        ("soc,V\n0,4.2\n50,3.6\n100,3.0\n", "ends higher"),
        ("time,V\n0,4.2\n1,3.0\n2,4.2\n3,3.0\n", "line 4: the voltage has risen"),
        ("mAh,V\n0,4.2\n9,3.0\n0,4.2\n9,3.0\n", "line 4"),
        ("time,voltage (V)\n0,4200\n1,3000\n", "unlike a battery"),
        ("energy (Wh),V\n0,4.2\n1,3.0\n", "not time or charge"),
        ("time,current (A)\n0,2.1\n1,2.0\n", "not a voltage"),
        ("0,4.2,1\n1,3.0,1\n", "Set voltage_column"),
        ("1000,4.2\n2000,3.6\n3000,0\n", "either column"),
        ("2,4\n3,3\n", "either column"),
        ("time,V\n0,4.2\n", "two different points"),
    ],
)
def test_a_doubtful_curve_is_refused(save, content, words):
    with pytest.raises(InputError, match=r"data\.csv") as caught:
        read_discharge_curve(save(content), [])
    assert words in str(caught.value)


def test_a_sheer_drop_at_the_end_is_kept(save):
    curve = read_discharge_curve(save("mAh,V\n0,3.6\n2400,3.5\n2400,2.0\n"), [])
    assert curve == [[0, 3.6], [0.99999, 3.5], [1, 2.0]]


@settings(max_examples=20)
@given(st.floats(0.002, 0.2), st.floats(0, 0.5), st.integers(0, 99))
def test_a_noisy_curve_keeps_its_knee(assert_sound, save, knee, slope_v, seed):
    shares = np.linspace(0, 1, 1000)
    volts = 3.6 - slope_v * shares - np.exp((shares - 1) / knee)
    noisy = volts + np.random.default_rng(seed).uniform(-0.002, 0.002, 1000)
    curve = read_discharge_curve(save("".join(f"{at} {v:.5f}\n" for at, v in enumerate(noisy))), [])
    assert_sound(curve)
    assert np.interp(shares, *np.array(curve).T) == pytest.approx(volts, abs=0.006)


def test_a_real_curve_is_followed_to_two_millivolts(assert_sound):
    path = reference("data/battery/enertech_0.1C_discharge_U.txt")
    curve, (seconds, volts) = read_discharge_curve(path, []), np.loadtxt(path).T
    assert_sound(curve)
    assert np.abs(np.interp(seconds / seconds[-1], *np.array(curve).T) - volts).max() < 0.002
