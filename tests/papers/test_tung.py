"""Both papers on one seed: the rows are wired to the right runs, in the right units."""

import pandas as pd
import pytest

from netsim.papers import mishra, tung
from netsim.papers.findings import TableRow
from netsim.papers.reproducing import reproduce
from netsim.papers.runs import Runs

pytestmark = pytest.mark.slow


def reproduced(module, tmp_path_factory):
    return reproduce("paper", module.PAPER, tmp_path_factory.mktemp("paper"), seeds=1, jobs=1, report=False)


@pytest.fixture(scope="module")
def of_tung(tmp_path_factory):
    return reproduced(tung, tmp_path_factory)


@pytest.fixture(scope="module")
def of_mishra(tmp_path_factory):
    return reproduced(mishra, tmp_path_factory)


def measured(result, source):
    return result.table[result.table.source == source].set_index(["quantity", "controller"]).measured


def curves(result, source, place=0):
    figure = [one for one in result.figures if one["source"] == source][place]
    return {one["label"]: dict(zip(one["x"], one["y"], strict=True)) for one in figure["series"]}


@pytest.mark.parametrize("paper", ["of_tung", "of_mishra"])
def test_every_row_and_point_is_measured(paper, request):
    result = request.getfixturevalue(paper)
    assert result.summary["complete"]
    assert set(result.table.seeds) == {1}
    assert not result.table.duplicated(["source", "quantity", "controller"]).any()
    assert all(one["y"] and None not in one["y"] for figure in result.figures for one in figure["series"])


@pytest.mark.parametrize("module", [tung, mishra])
def test_no_number_appears_without_runs(module):
    nothing = Runs(pd.DataFrame(columns=["experiment", "controller", "point"]), None, interrupted=True)
    rows = [one for one in module.PAPER.findings(nothing) if isinstance(one, TableRow)]
    assert {row.verdict(0.05) for row in rows} == {"not measured", "not comparable"}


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


def test_channel_error_costs_devices(of_tung):
    served = curves(of_tung, "Fig. 8")["max_served"]
    assert served[0] == measured(of_tung, "Table II")["3x15, served", "max_served"] > served[0.05]


def test_shares_and_ratios_agree_with_the_places_in_a_prb(of_mishra):
    table = measured(of_mishra, "Fig. 4")
    assert table["Connected (%)", "oma"] == pytest.approx(100 / 3)
    assert table["Times oma", "sda, M=3"] == pytest.approx(table["Connected (%)", "sda, M=3"] * 3 / 100)
    assert measured(of_mishra, "Fig. 6")["Connected (%)", "oma"] == pytest.approx(50)
    assert curves(of_mishra, "Fig. 13")["oma"] == dict.fromkeys(range(1, 6), 60)


def test_partial_csi_connects_one_device_in_e_when_power_is_plentiful(of_mishra):
    assert measured(of_mishra, "Fig. 6")["Connected (%)", "sda, partial CSI"] == pytest.approx(36.8, abs=7.5)


def test_what_was_fitted_never_counts_as_reproduced(of_mishra):
    rows = [one for one in mishra.PAPER.findings(Runs(of_mishra.runs, 1, False)) if isinstance(one, TableRow)]
    published = [row for row in rows if row.published is not None]
    fitted = [row for row in published if "c=" in row.controller or row.quantity.startswith("By gain")]
    assert {row.basis for row in fitted} == {"fitted"}
