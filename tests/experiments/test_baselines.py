"""Paired differences from any controller, or from one value of any varied key."""

import csv
import itertools
import json
import math
import shutil
import statistics

import numpy as np
import pytest
from scipy import stats

import netsim
from netsim.experiments.baseline import checked_baseline
from netsim.plots.figures import curves
from netsim.plots.text.metrics import Metric
from support import ROOT

COUNT, PROTOCOL = "devices.nodes.count", "devices.nodes.protocol"
COUNTS, PROTOCOLS = [60, 20, 40], ["slotted_aloha", "listen_before_talk"]
SHORT = {"duration": "1 min", "devices.nodes.traffic.period": "20 s"}
ENERGY = Metric("energy_j", "Energy", "J")


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    return netsim.sweep(
        "channel-access",
        {COUNT: COUNTS, PROTOCOL: PROTOCOLS},
        3,
        baseline={PROTOCOL: "listen_before_talk"},
        overrides=SHORT,
        out=tmp_path_factory.mktemp("swept"),
        report=False,
        jobs=1,
    )


def by_seed(result, count, protocol, metric="energy_j"):
    runs = result.runs
    return runs.loc[(runs[COUNT] == count) & (runs[PROTOCOL] == protocol), metric].to_numpy()


@pytest.mark.parametrize("metric", ["delivery_ratio", "energy_j"])
def test_differences_from_a_protocol_are_scipys_paired_intervals(swept, metric):
    rows = swept.differences[swept.differences.metric == metric]
    assert rows[[COUNT, PROTOCOL, "baseline_key", "baseline"]].to_numpy().tolist() == [
        [count, "slotted_aloha", PROTOCOL, "listen_before_talk"] for count in COUNTS
    ]
    for count, mean, ci95 in zip(COUNTS, rows["mean"], rows["ci95"], strict=True):
        test = stats.ttest_rel(*(by_seed(swept, count, protocol, metric) for protocol in PROTOCOLS))
        assert (mean - ci95, mean + ci95) == pytest.approx(tuple(test.confidence_interval()), rel=1e-9)


def test_a_finished_folder_takes_another_baseline_as_worked_out_from_runs_csv(swept):
    with (swept.folder / "runs.csv").open(newline="") as stream:
        energy_j = {
            (int(row[COUNT]), row[PROTOCOL], int(row["seed"])): float(row["energy_j"])
            for row in csv.DictReader(stream)
        }
    expected = []
    for count, protocol in itertools.product([60, 20], PROTOCOLS):
        gaps = [energy_j[count, protocol, seed] - energy_j[40, protocol, seed] for seed in (1, 2, 3)]
        # Student's t for two degrees of freedom, from the printed tables.
        expected.append([statistics.mean(gaps), 4.30265 * statistics.stdev(gaps) / math.sqrt(3)])
    rebased = netsim.load_result(swept.folder, metrics=["energy_j"], baseline={COUNT: 40})
    np.testing.assert_allclose(rebased.differences[["mean", "ci95"]], expected, rtol=1e-5)
    assert set(netsim.load_result(swept.folder).differences.baseline) == {"listen_before_talk"}


def test_controllers_are_held_equal_and_a_failed_run_loses_only_its_pair(project):
    key = "devices.meters.traffic.period"
    (project.notes / "fail-2").touch()
    with pytest.raises(netsim.RunError) as caught:
        project.sweep(baseline=key)
    runs, gaps = caught.value.result.runs, caught.value.result.differences.query("metric == 'energy_j'")
    assert gaps[["controller", key, "baseline", "seeds"]].to_numpy().tolist() == [
        ["static", "2 min", "30 s", 4],
        ["my.py:Mine", "2 min", "30 s", 3],
    ]
    wide = runs.pivot_table("energy_j", ["controller", "seed"], key)
    by_hand = (wide["2 min"] - wide["30 s"]).groupby("controller").mean()
    assert gaps["mean"].tolist() == pytest.approx(by_hand[gaps.controller].tolist())


def test_a_numeric_axis_has_its_baseline_at_zero(swept):
    rebased = netsim.load_result(swept.folder, baseline={COUNT: 40})
    (panel,) = curves.panels(rebased.summary)
    (axes,) = curves.curves(rebased.differences, ENERGY, panel, rebased.summary).axes
    mean_j = {count: by_seed(swept, count, "slotted_aloha").mean() for count in sorted(COUNTS)}
    expected = [[count, one - mean_j[40]] for count, one in mean_j.items()]
    np.testing.assert_allclose(axes.lines[0].get_xydata(), expected)
    assert axes.get_title("left") == "Difference from nodes count 40"


def test_an_axis_of_names_leaves_its_baseline_out(swept):
    panel = curves.Panel(PROTOCOL, [], {COUNT: 20})
    (axes,) = curves.curves(swept.differences, ENERGY, panel, swept.summary).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["slotted_aloha"]
    ours, theirs = (by_seed(swept, 20, protocol).mean() for protocol in PROTOCOLS)
    assert axes.lines[0].get_ydata() == pytest.approx([ours - theirs])


@pytest.mark.slow
def test_the_printout_the_json_and_the_report_use_the_baseline(cli, tmp_path):
    line = "sweep", "channel-access", "--vary", f"{PROTOCOL}={','.join(PROTOCOLS)}", "--seeds", 2, "--jobs", 1
    line += "--set", "duration=1 min", "--metrics", "energy_j", "--out", "out"
    status, output, _ = cli(*line, "--baseline", f"{PROTOCOL}=listen_before_talk", "--figures", "svg")
    _, differences = output.split(f"Paired differences from {PROTOCOL} = listen_before_talk")
    assert (status, "slotted_aloha" in differences, "listen_before_talk" in differences) == (0, True, False)
    assert f"Each value of {PROTOCOL} less listen_before_talk" in (tmp_path / "out/report.html").read_text()
    assert "listen_before_talk" in (tmp_path / "out/figures/energy_j-difference.svg").read_text()

    _, output, errors = cli(*line, "--baseline", "slotted_aloha", "--json", "--no-report")
    assert "already holds 4 of the 4 runs" in errors
    first, second = (point["controllers"]["static"]["energy_j"] for point in json.loads(output))
    assert "difference" not in first
    assert second["difference"]["mean"] == pytest.approx(second["mean"] - first["mean"])


@pytest.mark.slow
@pytest.mark.parametrize("version", ["format-1", "format-2"])
def test_released_folders_are_drawn_with_another_baseline_and_keep_their_tables(cli, tmp_path, version):
    for name, baseline, words in (
        ("compare", "adr", "less adr"),
        ("sweep", "devices.meters.count=4", "less 4"),
    ):
        folder = shutil.copytree(ROOT / "tests/stored" / version / name, tmp_path / name)
        before = (folder / "differences.csv").read_bytes()
        assert cli("report", folder, "--baseline", baseline, "--metrics", "energy_j")[0] == 0
        page = (folder / "report.html").read_text()
        assert (words in page, "Mean latency" in page) == (True, False)
        assert (folder / "differences.csv").read_bytes() == before


CHOICES = ["static", "adr"], {"a.size": [1.0, 2.5], "a.on": [True, False], "a.mac": ["x", "(unset)"]}
CHOICES[1].update({"b.mac": ["x", "y"], "b.alone": [7]})


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("adr", ("controller", "adr")),
        ({"controller.name": "adr"}, ("controller", "adr")),
        ("a.size", ("a.size", 1.0)),
        ("y", ("b.mac", "y")),
        ({"a.size": np.int64(1)}, ("a.size", 1.0)),
        ({"a.on": False}, ("a.on", False)),
        ({"a.mac": None}, ("a.mac", "(unset)")),
    ],
)
def test_ways_to_name_a_baseline(given, expected):
    assert checked_baseline(given, *CHOICES) == expected


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("adrr", 'Did you mean "adr"'),
        ("x", "a value of a.mac and of b.mac"),
        ({"a.sise": 1}, 'not varied. Did you mean "a.size"'),
        ({"a.size": True}, "not among the values of a.size. Use one of: 1.0, 2.5"),
        ("b.alone", "has one value"),
        ({"a.size": 1, "a.on": True}, "a dict of one key"),
    ],
)
def test_bad_baselines(given, words):
    with pytest.raises(netsim.InputError, match=words):
        checked_baseline(given, *CHOICES)


def test_a_bad_baseline_is_refused_before_any_run(project):
    with pytest.raises(netsim.InputError, match="baseline"):
        project.sweep(baseline="5 min", out=project.out)
    assert (project.started(), project.out.exists()) == ([], False)
