"""The frame in which papers are reproduced, on a small paper of the tests' own."""

import json
import math
import signal
import sys

import numpy as np
import pytest

import netsim
import netsim.papers
from netsim.controllers.multi_ap.published import EqualNearest
from netsim.papers import catalogue
from netsim.papers.claims import Check, Claim
from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment, Method, named
from netsim.papers.findings import (
    BarPlot,
    DistributionPlot,
    LinePlot,
    TableRow,
    distribution,
    figure_data,
)
from netsim.papers.paper import Paper
from netsim.papers.runs import difference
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
    growth = difference(*(runs.samples(SIZES, "equal_nearest", "devices", at) for at in (9, 4)))
    checks = [Check("Devices added", growth, above=0), Check("Devices added, again", growth, at_most=4)]
    yield Claim("Abstract", "More <i>devices</i> are more.", checks, "A doubt.")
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
    assert poor["spread"] == pytest.approx(np.std(served, ddof=1))
    assert stored.claims.to_dict("records") == printed["claims"]
    checks = stored.claims[["verdict", "condition", "measured", "check_verdict"]].to_numpy().tolist()
    assert checks == [["partly", "> 0", 5, "holds"], ["partly", "≤ 4", 5, "fails"]]
    assert stored.runs.query("controller == 'poor' and point == '9'").mean_served.tolist() == served


@pytest.mark.slow
def test_the_report_is_redrawn_alike_and_nothing_is_overwritten_unasked(cli, toy, tmp_path):
    status, output, _ = cli(*toy)
    assert (status, "[1] A <b>remark</b>." in output) == (0, True)
    assert "Claims: partly 1." in output
    report = tmp_path / "out/report.html"
    html = report.read_text()
    assert "More &lt;i&gt;devices&lt;/i&gt; are more." in html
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
