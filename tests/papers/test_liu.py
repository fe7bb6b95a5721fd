"""Liu et al. on one seed: the rows are wired to the right runs, in the right units."""

import dataclasses

import pandas as pd
import pytest

from netsim.papers import liu
from netsim.papers.findings import TableRow
from netsim.papers.reproducing import reproduce
from netsim.papers.runs import Runs

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    shorter = {liu.REPEATED: "1 s", liu.MATCHING: "20 ms", liu.FREE_SPACE: "20 ms"}
    experiments = [
        dataclasses.replace(one, overrides={**one.overrides, "duration": shorter[one]})
        if one in shorter
        else one
        for one in liu.PAPER.experiments
    ]
    paper = dataclasses.replace(liu.PAPER, experiments=experiments)
    return reproduce("liu", paper, tmp_path_factory.mktemp("liu"), seeds=1, jobs=1, report=False)


def measured(result, source):
    return result.table[result.table.source == source].set_index(["quantity", "controller"]).measured


def test_every_row_and_point_is_measured(result):
    assert result.summary["complete"]
    assert result.table.measured.notna().all()
    assert not result.table.duplicated(["source", "quantity", "controller"]).any()
    assert all(one["y"] and None not in one["y"] for figure in result.figures for one in figure["series"])


def test_only_the_calculated_numbers_appear_without_runs():
    nothing = Runs(pd.DataFrame(columns=["experiment", "controller", "point"]), None, interrupted=True)
    rows = [one for one in liu.PAPER.findings(nothing) if isinstance(one, TableRow)]
    verdicts = {(row.source == "Eq. (26)", row.verdict(0.05)) for row in rows}
    assert verdicts == {(True, "reproduces"), (False, "not measured")}


def test_bottleneck_and_nothing_more_reaches_exhaustive_search(result):
    shares = measured(result, "Fig. 3")
    assert shares.xs("bottleneck", level=1).tolist() == pytest.approx([100] * 4)
    assert shares.max() == pytest.approx(100)


def test_offline_levels_off_only_at_a_low_snr(result):
    table = measured(result, "Fig. 5")
    assert table["-123 dBm: K=50 over K=20", "offline"] > 2
    assert table["-8 dBm: K=50 over K=20", "offline"] == pytest.approx(1, abs=0.15)


def test_more_harvest_gives_more_throughput(result):
    assert measured(result, "Fig. 6").is_monotonic_increasing
