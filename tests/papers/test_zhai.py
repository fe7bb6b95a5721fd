"""Zhai et al. on one seed: the rows are wired to the right runs, in the right units."""

import pandas as pd
import pytest

from netsim.papers import zhai
from netsim.papers.findings import TableRow
from netsim.papers.reproducing import reproduce
from netsim.papers.runs import Runs
from support.multi_access import decide, dense_search

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return reproduce("zhai", zhai.PAPER, tmp_path_factory.mktemp("zhai"), seeds=1, jobs=1, report=False)


@pytest.fixture(scope="module")
def drop(result):
    return next(Runs(result.runs, 1, False).observations(zhai.SIZES, zhai.BEST, "2x2"))


def test_powers_are_those_of_the_drop(result, drop):
    assert result.summary["complete"]
    measured = result.table.set_index(["quantity", "controller"]).measured
    assert measured.index.is_unique
    least_w = dense_search(drop)
    assert measured["2x2, best power (W)", "branch_and_bound"] == pytest.approx(least_w, rel=1e-6)
    for method in "high_sinr", "spectral_radius", "water_filling":
        excess = 100 * (decide(method, drop).power_w.sum() / least_w - 1)
        assert measured["2x2, excess power (%)", method] == pytest.approx(excess, abs=1e-3)
    assert measured["2x2, cheaper than high_sinr (%)", "spectral_radius"] == 100


def test_a_fallback_is_not_taken_for_a_methods_power(result):
    measured = result.table.set_index(["quantity", "controller"]).measured
    assert measured["6x5, drops solved (%)", "high_sinr"] == 0
    assert pd.isna(measured["6x5, excess power (%)", "high_sinr"])


def test_the_bounds_close_to_a_milliwatt_about_the_optimum(result, drop):
    (figure,) = (one for one in result.figures if one["source"] == "Fig. 5")
    lower_w, upper_w = (one["y"] for one in figure["series"])
    assert upper_w[-1] - 0.001 <= lower_w[-1] <= dense_search(drop) <= upper_w[-1] * (1 + 1e-9)
    counts = result.table[result.table.published.notna()]
    assert counts.measured.tolist() == [len(lower_w) - 1] * 2
    assert set(counts.verdict) == {"not comparable"}


def test_no_number_appears_without_runs(result):
    findings = zhai.PAPER.findings(Runs(result.runs[:0], 1, True))
    assert {one.measured.seeds for one in findings if isinstance(one, TableRow)} == {0}
