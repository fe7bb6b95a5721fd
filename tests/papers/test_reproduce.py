"""The frame in which papers are reproduced, on a small paper of the tests' own."""

import dataclasses
import json
import math
import signal
import sys

import numpy as np
import pandas as pd
import pytest

import netsim
import netsim.papers
from netsim.controllers.multi_ap.published import EqualNearest
from netsim.papers import catalogue
from netsim.papers.experiment import Experiment, Method, named
from netsim.papers.findings import (
    BarPlot,
    DistributionPlot,
    Estimate,
    LinePlot,
    TableRow,
    distribution,
    figure_data,
)
from netsim.papers.paper import Paper
from netsim.papers.runs import ratio
from netsim.plots.figures.paper_figures import assign_styles

SIZES = Experiment(
    "sizes",
    "multi-ap",
    named("equal_nearest") | {"poor": Method("modified_bb", {"access_points.aps.tx_power": "-20 dBm"})},
    3,
    {"duration": "20 ms", "devices.sensors.count": 2},
    {count: {"devices.sensors.count": count} for count in (4, 9)},
)


def findings(runs):
    yield TableRow("Table 1", "Served", "poor", 100, runs.mean(SIZES, "poor", at=9), "A <b>remark</b>.")
    yield TableRow("Table 1", "Served", "equal_nearest", None, runs.mean(SIZES, "equal_nearest", at=9))
    shown = [seen.gain.shape[1] for seen in runs.observations(SIZES, "poor", 4)]
    yield TableRow("Fig. 1", "Devices shown", "poor", 4, Estimate.of(shown))
    series = runs.series(SIZES, published={method: {4: 2} for method in SIZES.methods})
    yield LinePlot("Fig. 1", "Lines", "x", "y", series, log_x=True)
    yield BarPlot("Fig. 1", "Bars", "x", "y", series)
    yield DistributionPlot(
        "Fig. 2", "Spread", "x", "y", [distribution("poor", runs.samples(SIZES, "poor", at=9))]
    )


@pytest.fixture
def toy(monkeypatch):
    paper = Paper("Toy et al.", "A toy", [SIZES], findings)
    monkeypatch.setattr(catalogue, "find_paper", lambda _: paper)
    return "reproduce", "toy", "--jobs", 1, "--out", "out"


@pytest.mark.parametrize(
    ("mean", "ci95", "verdict"),
    [
        (104, 5, "reproduces"),
        (96, 5, "reproduces"),
        (104, 7, "undecided"),
        (100, 11, "undecided"),
        (100, math.nan, "undecided"),
        (200, math.nan, "undecided"),
        (106, 2, "undecided"),
        (108, 2, "higher"),
        (92, 2, "lower"),
        (math.nan, math.nan, "not measured"),
    ],
)
def test_verdicts_follow_the_stated_rule(mean, ci95, verdict):
    row = TableRow("", "", "", 100, Estimate(mean, ci95, 9))
    assert row.verdict(0.05) == verdict
    assert dataclasses.replace(row, basis="fitted").verdict(0.05) == verdict.replace("reproduces", "fitted")
    assert dataclasses.replace(row, basis="not comparable").verdict(0.05) == "not comparable"


def test_the_interval_of_a_ratio_covers_the_truth_95_times_in_100():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(600):
        below = rng.normal(10, 2, 40)
        found = ratio(pd.Series(15 + below + rng.normal(0, 1, 40)), pd.Series(below))
        covered += abs(found.mean - 2.5) <= found.ci95
    assert 0.92 < covered / 600 < 0.98


def test_a_ratio_pairs_by_seed():
    assert ratio(pd.Series({1: 50.0, 2: 2.0, 3: 8.0}), pd.Series({3: 4.0, 2: 1.0})) == (2, 0, 2)


def test_a_distribution_counts_ties_and_leaves_out_missing_values():
    (series,) = figure_data(DistributionPlot("", "", "", "", [distribution("a", [3, 1, math.nan, 1, 2])]))[
        "series"
    ]
    assert (series["x"], series["y"]) == ([1, 2, 3], [0.5, 0.75, 1])


def test_rows_equal_plain_runs_and_are_stored_as_printed(cli, toy):
    status, output, _ = cli(*toy, "--json", "--no-report", "--seeds", 4)
    printed = json.loads(output)
    changes = {"duration": "20 ms", "devices.sensors.count": 9, "access_points.aps.tx_power": "-20 dBm"}
    served = [
        netsim.run("multi-ap", controller="modified_bb", seed=seed, overrides=changes).summary["mean_served"]
        for seed in (1, 2, 3, 4)
    ]
    poor, ours, shown = printed["table"]
    assert (status, printed["complete"], printed["runs_completed"]) == (0, True, 16)
    assert poor["measured"] == pytest.approx(np.mean(served))
    assert poor["ci95"] == pytest.approx(3.182446 * np.std(served, ddof=1) / 2)
    assert (poor["verdict"], ours["verdict"], ours["published"]) == ("lower", "not published", None)
    assert (shown["verdict"], shown["seeds"]) == ("reproduces", 4)
    stored = netsim.load_result("out")
    assert stored.table.measured.tolist() == [row["measured"] for row in printed["table"]]
    assert stored.runs.query("controller == 'poor' and point == '9'").mean_served.tolist() == served


@pytest.mark.slow
def test_the_report_is_redrawn_alike_and_nothing_is_overwritten_unasked(cli, toy, tmp_path):
    status, output, _ = cli(*toy)
    assert (status, "[1] A <b>remark</b>." in output) == (0, True)
    report = tmp_path / "out/report.html"
    html = report.read_text()
    assert (html.count("<img"), "<b>remark" in html, "http" in html.replace("http-equiv", "")) == (
        3,
        False,
        False,
    )
    report.write_text("")
    assert cli("report", "out")[0] == 0
    assert report.read_text() == html
    status, _, errors = cli(*toy)
    assert (status, "--overwrite" in errors, report.exists()) == (2, True, True)
    assert cli(*toy, "--overwrite", "--no-report")[0] == 0
    assert not report.exists()
    (tmp_path / "out/figures.json").write_text("[")
    status, _, errors = cli("report", "out")
    assert (status, "damaged" in errors) == (2, True)


def test_a_case_with_a_failed_run_gives_no_number(cli, toy, monkeypatch):
    allocate = EqualNearest.allocate
    monkeypatch.setattr(
        EqualNearest, "allocate", lambda self, seen: allocate(self, seen) if seen.seed != 2 else 1 / 0
    )
    status, _, errors = cli(*toy, "--no-report")
    stored = netsim.load_result("out")
    assert (status, "ZeroDivisionError" in errors, stored.summary["complete"]) == (1, True, False)
    assert stored.table.verdict.tolist() == ["lower", "not measured", "reproduces"]


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "runs"), [(1, 0), (3, 8)])
def test_ctrl_c_keeps_the_finished_runs(cli, toy, monkeypatch, tmp_path, seed, runs):
    allocate = EqualNearest.allocate

    def interrupted(self, seen):
        if seen.seed == seed:
            signal.raise_signal(signal.SIGINT)
        return allocate(self, seen)

    monkeypatch.setattr(EqualNearest, "allocate", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        status, _, errors = cli(*toy)
    finally:
        signal.signal(signal.SIGINT, before)
    stored = netsim.load_result("out")
    assert (status, "Interrupted" in errors, len(stored.runs)) == (130, True, runs)
    assert stored.table.seeds.tolist() == [seed - 1, seed - 1, 0]
    assert "incomplete" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["tugn"], '"tung"'),
        (["plan"], "no paper"),
        (["tung", "--seeds", 0], "--seeds"),
        (["tung", "--jobs", 0], "--jobs"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, arguments, said):
    status, _, errors = cli("reproduce", *arguments)
    assert (status, said in errors, list(tmp_path.iterdir())) == (2, True, [])


def test_a_new_module_is_found_by_its_name(tmp_path, monkeypatch, request):
    text = (
        "from netsim.papers.paper import Paper\nPAPER = Paper('Newcomer', 'A title', [], lambda runs: [])\n"
    )
    (tmp_path / "newcomer.py").write_text(text)
    monkeypatch.setattr(netsim.papers, "__path__", [str(tmp_path)])
    request.addfinalizer(lambda: sys.modules.pop("netsim.papers.newcomer"))
    assert catalogue.find_paper("newcomer").authors == "Newcomer"
    assert list(catalogue.papers()) == ["newcomer"]


def test_a_label_keeps_its_look_and_no_two_in_a_figure_share_one():
    figures = [{"series": [{"label": label} for label in labels]} for labels in ("abc", "dc", "da")]
    assert assign_styles(figures) == [[0, 1, 2], [0, 2], [0, 1]]
