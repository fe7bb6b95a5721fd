"""Zhai et al. on one seed: the rows are wired to the right runs, in the right units."""

import pandas as pd
import pytest

from netsim.papers import zhai
from netsim.papers.runs import Runs
from netsim.papers.zhai.experiments import BEST, SQUARES
from support.multi_access import decide, dense_search
from support.papers import assert_empty_without_runs, assert_wired, curves, measured, reproduced

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return reproduced(zhai.PAPER, tmp_path_factory)


def first_drop(result, side_m):
    return next(Runs(result.runs, 1, False).observations(SQUARES[side_m], BEST, "2x2"))


def test_every_finding_is_wired_and_none_appears_without_runs(result):
    assert_wired(result, gaps_allowed=True)
    assert_empty_without_runs(zhai.PAPER)


@pytest.mark.parametrize("side_m", SQUARES)
def test_powers_are_those_of_the_drop(result, side_m):
    table, drop = measured(result, "Fig. 4(a)"), first_drop(result, side_m)
    least_w = dense_search(drop)
    assert table[f"2x2, {side_m} m, best power (W)", BEST] == pytest.approx(least_w, rel=1e-6)
    for method in "high_sinr", "spectral_radius", "water_filling":
        excess = 100 * (decide(method, drop).power_w.sum() / least_w - 1)
        assert table[f"2x2, {side_m} m, mean excess power (%)", method] == pytest.approx(excess, abs=1e-3)


def test_users_hear_each_other_less_in_a_wider_square(result):
    narrow, wide = (first_drop(result, side_m).gain[0] for side_m in (20, 100))
    assert wide[0, 0] == pytest.approx(narrow[0, 0])
    assert wide[0, 1] < narrow[0, 1] / 4


def test_a_fallback_is_not_taken_for_a_methods_power(result):
    table = measured(result, "Fig. 4(c)")
    assert table["6x5, 20 m, drops solved (%)", "high_sinr"] == 0
    assert pd.isna(table["6x5, 20 m, mean excess power (%)", "high_sinr"])


def test_the_bounds_close_to_a_milliwatt_about_the_optimum(result):
    lower_w, upper_w = (list(bounds.values()) for bounds in curves(result, "Fig. 5").values())
    least_w = dense_search(first_drop(result, 20))
    assert upper_w[-1] - 0.001 <= lower_w[-1] <= least_w <= upper_w[-1] * (1 + 1e-9)
    counts = result.table[result.table.published.notna()]
    assert counts.measured.iloc[0] == len(lower_w) - 1
    assert set(counts.verdict) == {"not comparable"}
