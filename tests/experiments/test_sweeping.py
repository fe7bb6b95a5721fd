"""Sweeps against single runs and scipy; their arguments, files and figures."""

import csv
import itertools
import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import netsim
from netsim.cli.options import varied
from netsim.plots.figures import curves
from netsim.plots.text.metrics import Metric, other_metrics
from support import device, every, lorawan

COUNT, PERIOD = "devices.meters.count", "devices.meters.traffic.period"
SMALL = {"duration": "3 h", "devices.doors": None, "seed": 5}
TINY = lorawan("1 min", a=device(every("10 s")))


@pytest.fixture(scope="module")
def swept():
    vary = {COUNT: np.array([40, 10, 20]), PERIOD: ["90 s", "10 min"]}
    return netsim.sweep("town", vary, 3, controllers=["static", "adr"], overrides=SMALL, jobs=1)


@pytest.fixture
def few_figures(monkeypatch):
    for module in "experiment", "sweep":
        monkeypatch.setattr(
            f"netsim.plots.reports.{module}.other_metrics", lambda *given: other_metrics(*given)[-1:]
        )


@pytest.mark.slow
def test_rows_are_single_runs_in_the_order_given(swept):
    grid = list(itertools.product([40, 10, 20], ["90 s", "10 min"], ["static", "adr"], [5, 6, 7]))
    assert list(swept.runs[[COUNT, PERIOD, "controller", "seed"]].itertuples(index=False, name=None)) == grid
    for (count, period, controller, seed), row in list(zip(grid, swept.runs.itertuples(), strict=True))[::5]:
        changes = SMALL | {COUNT: count, PERIOD: period}
        single = netsim.run("town", overrides=changes, controller=controller, seed=seed).summary
        assert (row.devices, row.delivered, row.energy_j) == (count, single["delivered"], single["energy_j"])


def test_intervals_at_each_point_are_scipys(swept):
    means, gaps = (table.query("metric == 'energy_j'") for table in (swept.means, swept.differences))
    means, gaps = (
        means.query("controller == 'adr'").set_index([COUNT, PERIOD]),
        gaps.set_index([COUNT, PERIOD]),
    )
    assert len(means) == len(gaps) == 6
    for point, runs in swept.runs.groupby([COUNT, PERIOD]):
        static, adr = runs.energy_j.to_numpy().reshape(2, 3)
        for row, test in (
            (means.loc[point], stats.ttest_1samp(adr, 0)),
            (gaps.loc[point], stats.ttest_rel(adr, static)),
        ):
            interval = row["mean"] - row["ci95"], row["mean"] + row["ci95"]
            assert interval == pytest.approx(tuple(test.confidence_interval()), rel=1e-9)


def test_a_figure_draws_the_means_and_intervals_in_order_of_the_key(swept):
    (panel,) = curves.panels(swept.summary)
    figure = curves.curves(swept.means, Metric("energy_j", "Energy", "mJ", 1e-3), panel, swept.summary)
    (axes,), own = (
        figure.axes,
        swept.runs[(swept.runs.controller == "static") & (swept.runs[PERIOD] == "90 s")],
    )
    energy_mj = (1e3 * own.energy_j).groupby(own[COUNT])
    assert axes.lines[0].get_xydata() == pytest.approx(energy_mj.mean().reset_index().to_numpy())
    bars = [high - low for (_, low), (_, high) in axes.collections[0].get_segments()]
    assert bars == pytest.approx(2 * 4.302653 * energy_mj.sem().to_numpy(), rel=1e-6)
    assert next(text.get_text() for text in figure.legends[0].get_texts()) == "static, 90 s"
    assert swept.summary["axes"][PERIOD] == {"unit": "s", "positions": [90, 600]}


def test_a_key_inside_a_varied_table_holds_whichever_comes_first():
    vary = {
        "devices.a.traffic.period": ["10 s", "20 s"],
        "devices.a.traffic": [every("1 s"), every("1 s", "30 B")],
    }
    runs = netsim.sweep(TINY, vary, 1).runs
    assert runs.generated.tolist() == [6, 6, 3, 3]
    assert runs.delivered_bytes.tolist() == [48, 180, 24, 90]


def test_controller_names_may_be_varied_like_a_key():
    result = netsim.sweep(TINY, {"controller.name": ["static", "adr"], "duration": ["1 min"]}, 1)
    assert result.runs.controller.tolist() == ["static", "adr"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [
        [3, -1],
        [0.1, 2],
        [True, False],
        ["007", "7"],
        ["NA", "nan", ""],
        ["2024-01-01"],
        [[1, 2], {"a": "b"}, None],
    ],
    ids=str,
)
def test_values_of_any_type_come_back_as_they_were(tmp_path, values):
    made = netsim.sweep(TINY, {"controller.options.Mine.x": values}, 1, out=tmp_path, report=False)
    opened = netsim.load_result(tmp_path)
    assert (type(opened), opened.summary) == (netsim.Sweep, made.summary)
    assert opened.runs["controller.options.Mine.x"].nunique() == len(values)
    for name in "runs", "means", "differences":
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(made, name), check_exact=True)


@pytest.mark.slow
def test_users_names_stay_plain_text_everywhere(cli, tmp_path, few_figures):
    group, values = "$a^$", ["=1+1", "-$\\nope$", "<i>../x", "[red]", "水"]
    vary = {"controller.options.Mine.x": values, f'devices."{group}".tx_power': ["2 dBm", "14 dBm"]}
    controllers = {"_$x^$": "static", "@<b>": "adr"}
    scenario = lorawan("1 min", **{group: device(every("10 s"))})
    netsim.sweep(scenario, vary, 2, controllers=controllers, out="out", figures="svg")
    assert not re.search("<[bi]>", (tmp_path / "out/report.html").read_text())
    for name in "runs", "means", "differences":
        with (tmp_path / f"out/{name}.csv").open() as stream:
            texts = [
                cell for row in csv.reader(stream) for cell in row if not re.fullmatch(r"[-+.e\d]*", cell)
            ]
        assert "'=1+1" in texts
        assert not [cell for cell in texts if cell[0] in "=+-@"]
    drawn = set(ElementTree.parse(tmp_path / "out/figures/energy_j.svg").getroot().itertext())
    assert {"=1+1", "-$\\nope$", "<i>../x", "Value 5", "_$x^$, 2 dBm", "Controller, $a^$ tx power"} <= drawn
    assert all(re.fullmatch(r"[\w-]+\.svg", path.name) for path in (tmp_path / "out/figures").iterdir())
    line = "sweep", "out/scenario.toml", "--seeds", 1, "--no-report", "--vary"
    assert "[red]a" in cli(*line, 'controller.options.Mine.x="[red]a",b')[1]
    status, _, errors = cli(*line, 'controller.options.Mine.x="\\u001b[2J",b')
    assert (status, "unprintable" in errors, "\x1b" in errors) == (2, True, False)


@pytest.mark.slow
def test_the_command_its_json_and_its_figures(cli, tmp_path, few_figures):
    line = "sweep", "multi-ap", "--vary", "access_points.aps.tx_power=-10 dBm,100 mW", "--seeds", 2
    status, output, _ = cli(*line, "--controllers", "equal_nearest,max_served", "--json", "--no-report")
    folder, points = tmp_path / "results/multi-ap-sweep", json.loads(output)
    runs = pd.read_csv(folder / "runs.csv")
    assert (status, points[1]["point"]) == (0, {"access_points.aps.tx_power": "100 mW"})
    assert points[1]["controllers"]["max_served"]["mean_served"]["mean"] == pytest.approx(
        runs.mean_served[6:].mean()
    )
    assert netsim.load_result(folder).summary["axes"]["access_points.aps.tx_power"]["positions"] == [-10, 20]
    assert cli("report", folder, "--figures", "pdf")[0] == 0
    assert "Paired differences" in (folder / "report.html").read_text()
    drawn = (folder / "figures/mean_served-difference.pdf").read_bytes()
    assert (drawn[:5], b"/FontFile2" in drawn, b"/Type3" in drawn) == (b"%PDF-", True, False)
    (folder / "figures/mean_served.svg").write_text("mine")
    assert cli("report", folder, "--figures", "svg")[0] == 2
    assert (folder / "figures/mean_served.svg").read_text() == "mine"


def test_a_comparison_has_figures_too(tmp_path, few_figures):
    netsim.compare(TINY, ["static", "adr"], 2, out=tmp_path, report=False, figures="svg")
    assert ">adr<" in (tmp_path / "figures/energy_j-difference.svg").read_text()


def test_a_point_that_fails_is_a_gap_in_the_report(project, few_figures):
    project.edit("study/my.py", "        with (", "        assert len(seen.group) < 8\n        with (")
    project.write("data/few.csv", "x_m,y_m\n1,2\n")
    with pytest.raises(netsim.RunError, match=r"2 of 4 runs failed.*file=\.\./data/meters\.csv on seed 1"):
        netsim.sweep(
            project.scenario,
            {"devices.meters.file": ["../data/few.csv", "../data/meters.csv"]},
            2,
            out=project.out,
            jobs=1,
        )
    assert netsim.load_result(project.out).means.query("metric == 'devices'").seeds.tolist() == [2, 0]
    assert "This sweep is incomplete" in (project.out / "report.html").read_text()
    assert {path.name for path in (project.out / "inputs").iterdir()} >= {"varied-1-few.csv", "meters.csv"}


LEAVES = st.integers(-99, 99) | st.booleans() | st.text("a,[]{}'\"\\ =", max_size=6)


@settings(max_examples=60)
@given(st.lists(LEAVES | st.lists(LEAVES, max_size=3), min_size=1, max_size=4))
def test_commas_inside_a_value_do_not_split_it(values):
    assert varied([f"a.b={','.join(map(json.dumps, values))}"]) == {"a.b": values}


def test_bare_text_tables_and_an_empty_value():
    assert varied(["a= 10 min,bob's.csv,al's.csv,{x=1,y='2,3'},"]) == {
        "a": ["10 min", "bob's.csv", "al's.csv", {"x": 1, "y": "2,3"}, None]
    }


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--vary", "duration"), "write KEY=V1,V2"),
        (("--vary", "duration=1 h", "--vary", "duration=2 h"), "comes twice"),
        (("--vary", "duration=1 h,1 h"), "comes twice"),
        (("--vary", "duration=1 h,60 min"), "give one scenario"),
        (("--vary", "duration=[1,2"), "brackets"),
        (("--vary", "duration=1 h,2"), "with duration=2: town: duration: 2 needs a unit"),
        (("--vary", "devices.meters.cuont=1"), 'Did you mean "count"?'),
        (("--vary", "seed=1,2"), "--seeds"),
        (("--vary", "controller.name=static,adr"), "use compare"),
        (("--vary", "duration=1 h", "--figures", "png"), "Use pdf or svg"),
        (("--vary", "duration=1 h", "--cluster", ""), "not an address"),
        (("--vary", "duration=1 h", "--cluster", "tcp://:8786"), "not an address"),
        (("--vary", "duration=1 h", "--out", "file/below"), "cannot write there"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing(cli, tmp_path, arguments, words):
    (tmp_path / "file").touch()
    status, output, errors = cli("sweep", "town", "--seeds", 2, *arguments)
    assert (status, output, [path.name for path in tmp_path.iterdir()]) == (2, "", ["file"])
    assert words in errors


@pytest.mark.parametrize(
    ("vary", "seeds", "words"),
    [
        ({COUNT: itertools.count(1)}, 1, "at most 10,000"),
        ({f"key{n}": range(1000) for n in range(9)}, 1, "too large"),
        ({"key": range(101)}, 10_000, "1,010,000 runs"),
        ({COUNT: []}, 1, "at least one"),
        ({COUNT: "1,2"}, 1, "not a list"),
        ([COUNT], 1, "not a dict"),
    ],
)
def test_too_much_is_refused_before_any_point_is_loaded(vary, seeds, words):
    with pytest.raises(netsim.InputError, match=words):
        netsim.sweep(TINY, vary, seeds)
