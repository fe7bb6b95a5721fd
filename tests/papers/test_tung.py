"""Tung et al. on one seed: the rows are wired to the right runs, in the right units."""

import pytest

from netsim.papers import tung
from netsim.papers.findings import OURS_AGAINST_THEIRS, TableRow
from netsim.papers.runs import Runs
from netsim.papers.tung.experiments import RIVALS
from netsim.papers.tung.tables import tables
from support.papers import assert_empty_without_runs, assert_wired, curves, measured, reproduced

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def of_tung(tmp_path_factory):
    return reproduced(tung.PAPER, tmp_path_factory)


def test_every_row_and_point_is_measured(of_tung):
    assert_wired(of_tung)


def test_no_number_appears_without_runs():
    assert_empty_without_runs(tung.PAPER)


def test_modified_bb_gives_each_served_device_just_the_required_rate(of_tung):
    for source, at, rate in (("Table II", "5x15", 0.5), ("Table IV", "20x50", 1)):
        table = measured(of_tung, source)
        assert table[f"{at}, rate", "modified_bb"] == pytest.approx(
            rate * table[f"{at}, served", "modified_bb"]
        )
    assert {round(rate, 6) for rate in curves(of_tung, "Fig. 3")["modified_bb"].values()} <= {0, 0.5}


def test_no_method_beats_brute_force(of_tung):
    table = measured(of_tung, "Table III")
    for at in ("2x8", "3x8", "3x12"):
        assert table[f"{at}, served"].max() == table[f"{at}, served", "exhaustive"]


def test_the_iterations_see_the_drops_that_the_simulator_ran(of_tung):
    table = measured(of_tung, "Table II")
    for place, quantity in enumerate(("served", "rate")):
        steps = curves(of_tung, "Figs. 4 and 5", place)
        assert steps["equal_nearest"][0] == pytest.approx(table[f"5x15, {quantity}", "equal_nearest"])
        assert steps["equal_coalition"][12] == pytest.approx(table[f"5x15, {quantity}", "equal_coalition"])


@pytest.mark.parametrize("model", [0, 1], ids=["formula", "random estimate"])
def test_channel_error_costs_devices(of_tung, model):
    served = curves(of_tung, "Fig. 8", model)["max_served"]
    assert served[0] == measured(of_tung, "Table II")["3x15, served", "max_served"] > served[0.05]


def test_figure_6_counts_the_drops_with_more_than_five_or_seven(of_tung):
    shares, served = measured(of_tung, "Fig. 6"), measured(of_tung, "Table II")["3x15, served"]
    assert {5, 7} & set(served), "this drop cannot tell more than from at least"
    for method, count in served.items():
        for bound in (5, 7):
            assert shares[f"3x15, more than {bound} (%)", method] == 100 * (count > bound)


def test_the_narrow_channel_alone_is_marked_as_fitted(of_tung):
    rows = [one for one in tables(Runs(of_tung.runs, 1, False)) if isinstance(one, TableRow)]
    assert {row.basis == "fitted" for row in rows} == {True, False}
    assert all((row.basis == "fitted") == ("narrow" in row.source) for row in rows)


def test_our_lead_is_over_the_best_rival(of_tung):
    table = measured(of_tung, OURS_AGAINST_THEIRS)
    for quantity in ("5x15, served", "5x15, narrow channel, rate"):
        lead = table[quantity, "max_served"] - table[quantity][list(RIVALS)].max()
        assert table[f"{quantity}, less the best rival's", "max_served"] == pytest.approx(lead)
    assert (
        table["5x15, served", "modified_bb"] == measured(of_tung, "Table II")["5x15, served", "modified_bb"]
    )
