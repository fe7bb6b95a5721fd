"""Moussa and Zhuang on one seed: the rows are wired to the right runs, in the right units."""

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.papers import moussa
from netsim.papers.findings import TableRow
from netsim.papers.reproducing import reproduce
from netsim.papers.runs import Runs

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return reproduce("moussa", moussa.PAPER, tmp_path_factory.mktemp("paper"), seeds=1, jobs=1, report=False)


def rows(result, source):
    return result.table[result.table.source == source].set_index(["quantity", "controller"])


def test_every_row_and_point_is_measured(result):
    assert result.summary["complete"]
    assert result.table.measured.notna().all()
    assert not result.table.duplicated(["source", "quantity", "controller"]).any()
    assert all(one["y"] and None not in one["y"] for figure in result.figures for one in figure["series"])


def test_no_number_appears_without_runs():
    nothing = Runs(pd.DataFrame(columns=["experiment", "controller", "point"]), None, interrupted=True)
    found = [one for one in moussa.PAPER.findings(nothing) if isinstance(one, TableRow)]
    assert {row.verdict(0.05) for row in found} == {"not measured", "not comparable"}


def test_a_row_is_what_a_plain_run_gives(result):
    overrides = {"duration": "10 ms", "access_points.aggregators.count": 8}
    summary = netsim.run("two-hop", controller="pause", overrides=overrides).summary
    table = rows(result, "Table IV")
    served, power = (
        table.loc[f"{name}, 8 aggregators", "pause"] for name in ("served", "mW a served device")
    )
    assert (served.published, served.measured) == (93, summary["mean_served"])
    assert (power.published, power.measured) == (131.8, pytest.approx(1e3 * summary["served_power_w"]))


def test_the_printed_radius_cannot_give_the_published_counts(result):
    bounds = rows(result, "Table IV").xs("max-flow bound", level="controller")
    assert len(bounds) == 4
    assert (bounds.measured < bounds.published).all()


def test_a_larger_epsilon_saves_power(result):
    table = rows(result, "Table III and Figure 2").measured.xs(moussa.SEARCHING, level="controller")
    assert table["mW a served device, epsilon 0.0041"] < table["mW a served device, epsilon 0.0008"]


def test_the_clustered_layout_has_the_papers_size():
    layout = moussa.CLUSTERED.scenario_for("pause", 10).layout
    assert (len(layout.devices), len(layout.access_points)) == (350, 22)
    assert np.count_nonzero(layout.ground_m()[:, 2:].min(axis=1) <= 40) >= 280
