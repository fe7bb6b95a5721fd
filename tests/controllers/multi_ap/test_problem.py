"""Observations and the check of a decision."""

import subprocess
import sys
from typing import Any

import numpy as np
import pytest

from netsim.controllers.contract import LimitError
from netsim.controllers.multi_ap import Decision, Observation
from netsim.controllers.multi_ap.problem import check


def observe(**changes: Any) -> Observation:
    fields = {"gain": [[1, 2, 3], [4, 5, 6]], "noise_w": 1, "ap_budget_w": [1, 2], "min_rate_bps_hz": 0.5}
    return Observation(**fields | changes)


def test_lists_with_none_become_arrays():
    clean = check(observe(), Decision([1, None, 0], [2, None, 0.5]))
    assert clean.access_point.dtype == np.int64
    assert clean.access_point.tolist() == [1, -1, 0]
    assert clean.power_w.tolist() == [2, 0, 0.5]


def test_a_budget_forgives_rounding_only():
    check(observe(), Decision([0, 0, 1], [0.5, 0.5 + 5e-10, 2]))
    with pytest.raises(LimitError, match=r"access point 0 sends 1.000000002 W.*ap_budget_w\[0\] is 1 W"):
        check(observe(), Decision([0, 0, 1], [0.5, 0.5 + 2e-9, 2]))


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        (Decision([0, 2, 1], 0), r"access_point\[1\] is 2"),
        (Decision([0, -2, 1], 0), r"access_point\[1\] is -2"),
        (Decision([0, 0.5, 1], 0), "whole number"),
        (Decision([0, 1], 0), "shape"),
        (Decision(0, [0, -0.1, 0]), "negative"),
        (Decision(0, [0, np.nan, 0]), "finite"),
        (Decision([0, None, 1], [0, 0.1, 0]), "unserved device must have zero power"),
        (([0, 0, 0], [0, 0, 0]), "must be a .*Decision"),
    ],
)
def test_a_broken_limit_is_named(decision, message):
    with pytest.raises(LimitError, match=message):
        check(observe(), decision)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gain", [1, 2, 3]),
        ("gain", [[1, 2, 3], [4, 5]]),
        ("gain", [[-90, -80, -70], [-90, -80, -70]]),
        ("noise_w", 0),
        ("noise_w", 1e-200),
        ("ap_budget_w", [1, 2, 3]),
        ("min_rate_bps_hz", np.nan),
        ("distance_m", [[1, 2, 3]]),
    ],
)
def test_an_impossible_observation_is_refused(name, value):
    with pytest.raises(ValueError, match=name):
        observe(**{name: value})


def test_an_observation_is_a_read_only_copy():
    gain = np.ones((2, 3))
    observation = observe(gain=gain)
    gain[0, 0] = 7
    assert observation.gain[0, 0] == 1
    assert not observation.gain.flags.writeable
    assert not observation.min_rate_bps_hz.flags.writeable


def test_importing_the_package_loads_no_compiler_or_solver():
    code = (
        "import sys, netsim.controllers.multi_ap; sys.exit('numba' in sys.modules or 'cvxpy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
