import subprocess
import sys

import numpy as np
import pytest

from netsim.controllers.contract import LimitError
from netsim.controllers.noma import Decision
from netsim.controllers.noma.problem import check
from support.noma import instance

FOUR = instance([1.0, 4.0, 1.0, 2.0], max_layers=3, budget_w=10.0)


def test_lists_with_none_become_arrays():
    decision = check(FOUR, Decision([1, None, 0, 1], [1, None, 2, 3]))
    assert decision.subcarrier.tolist() == [1, -1, 0, 1]
    assert decision.power_w.tolist() == [1, 0, 2, 3]
    assert decision.layer.tolist() == [1, -1, 0, 0]


def test_layers_follow_falling_gain_and_then_index():
    assert check(FOUR, Decision([0, 0, 0, 1], [1, 1, 1, 1])).layer.tolist() == [1, 0, 2, 0]


def test_given_layers_keep_their_order_and_lose_their_gaps():
    decision = check(FOUR, Decision([0, 0, None, 1], [1, 1, 0, 1], [0, 2, None, 1]))
    assert decision.layer.tolist() == [0, 1, -1, 0]


def test_the_budget_allows_for_rounding():
    assert check(FOUR, Decision([0, -1, -1, -1], [10 + 5e-9, 0, 0, 0])).power_w[0] > 10


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        (Decision([0, -1, -1, -1], [10 + 2e-8, 0, 0, 0]), "budget_w is 10 W"),
        (Decision([1, 1, 1, 1], [1, 1, 1, 1]), "subcarrier 1 carries 4 devices, but max_layers is 3"),
        (Decision([0, 0, 1, None], [1, 1, 1, 1]), r"power_w\[3\].*zero power"),
        (Decision([0, 0, 1, 2], [1, 1, 1, 1]), r"subcarrier\[3\].*0 to 1"),
        (Decision([0, 0, 1, -2], [1, 1, 1, 0]), r"subcarrier\[3\]"),
        (Decision([0, 0, 1, 0.5], [1, 1, 1, 1]), "whole number"),
        (Decision([0, 0, 1, 1], [1, -1, 1, 1]), "negative"),
        (Decision([0, 0, 1, 1], [1, np.nan, 1, 1]), "finite"),
        (Decision([0, 0, 1], [1, 1, 1]), "shape"),
        (Decision([0, 0, 1, 1], [1, 1, 1, 1], [0, 1, 1, 1]), r"layer\[3\].*another device"),
        (Decision([0, 0, 1, 1], [1, 1, 1, 1], [0, 3, 0, 1]), r"layer\[1\].*max_layers"),
        (Decision([0, 0, 1, 1], [1, 1, 1, 1], [0, None, 0, 1]), r"layer\[1\]"),
        ({"subcarrier": [0, 0, 1, 1]}, "must return a Decision"),
    ],
)
def test_a_broken_limit_is_named(decision, message):
    with pytest.raises(LimitError, match=message):
        check(FOUR, decision)


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"gain": [-90.0]}, "gain"),
        ({"gain": [np.nan]}, "gain"),
        ({"rate_bps": 0.0}, "min_rate_bps"),
        ({"noise_w": 0.0}, "noise_w"),
        ({"budget_w": -1.0}, "budget_w"),
        ({"subcarriers": 0}, "subcarriers"),
        ({"max_layers": 1.5}, "max_layers"),
    ],
)
def test_a_meaningless_observation_is_refused(settings, field):
    with pytest.raises(ValueError, match=field):
        instance(**{"gain": [1.0]} | settings)


def test_an_observation_is_read_only():
    with pytest.raises(ValueError, match="read-only"):
        FOUR.gain[0] = 2


def test_importing_the_package_loads_no_solver():
    code = "import sys, netsim.controllers.noma; sys.exit(bool({'numba', 'cvxpy'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
