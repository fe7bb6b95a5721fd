"""Which metrics a comparison or a sweep shows and exports, users' own among them."""

import json

import pandas as pd
import pytest
from scipy import stats

import netsim
from netsim.experiments import chosen_metrics, run_table
from netsim.experiments.cases import Outcome, Task, checked_case
from netsim.plots.text import estimates
from netsim.plots.text.metrics import leading_metrics, reported_metrics
from netsim.scenarios.bundle import bundled
from support import device, every, lorawan, slotted, station

SMALL = "town", "--set", "duration=2 h", "--set", "devices.meters.count=20", "--set", "devices.doors="
TINY = lorawan("1 min", a=device(every("10 s")))
RECORDING = """
class Mine:
    def __init__(self, notes: str = ""):
        pass

    def decide(self, seen):
        seen.record("square", seen.seed**2)
        if seen.seed % 2 == 0:
            seen.record("even", seen.seed)
"""
PROTOCOLS = """
class Short:
    wait_s = 1

    def run(self, radio):
        while True:
            yield radio.sleep(self.wait_s)
            radio.record("wait_s", self.wait_s)

class Long(Short):
    wait_s = 4
"""


class Recording:
    def __init__(self, power):
        self.power = power

    def decide(self, seen):
        seen.record("level", seen.seed**self.power)
        if self.power == 2 and seen.seed > 2:
            seen.record("late", seen.seed)


def shown(result):
    return [one.column for one in leading_metrics(result.summary, result.means)]


@pytest.fixture(scope="module")
def recorded():
    controllers = {"linear": Recording(1), "square": Recording(2), "silent": "static"}
    return netsim.compare(TINY, controllers, 4, jobs=1)


def test_the_default_has_delivery_latency_and_with_batteries_outages():
    on_mains = netsim.compare(TINY, ["static"], 1)
    assert shown(on_mains) == ["delivery_ratio", "worst_device_share", "latency_mean_s", "energy_j"]
    on_batteries = netsim.sweep(TINY, {"devices.a.battery": [None, {"capacity": "1 kJ"}]}, 1)
    assert not on_batteries.runs.outages.any()
    assert shown(on_batteries) == [*shown(on_mains), "outages"]


def test_a_slotted_kind_leads_with_its_own_and_owns_up_to_saturation():
    result = netsim.compare(slotted("100 ms", one=station()), ["max_served"], 1)
    assert shown(result) == [
        "mean_served",
        "mean_sum_rate_bps",
        "mean_power_w",
        "delivery_ratio",
        "latency_mean_s",
    ]
    notes = estimates.cautions(result.summary, result.runs, leading_metrics(result.summary, result.means))
    assert any("flatters delivery" in note for note in notes)


@pytest.mark.slow
@pytest.mark.parametrize("name", list(bundled()))
def test_the_metrics_known_before_a_run_are_those_that_it_gives(name):
    whole_s = netsim.load(name).duration_s
    duration_s = min(whole_s, max(whole_s / 50, 0.1))
    scenario = netsim.load(name, {"duration": f"{duration_s} s", "warm_up": f"{duration_s / 2} s"})
    case = checked_case({"controller": "own"}, scenario)
    given = run_table.metric_names(run_table.tidy([case], {Task(0, 1): case.run(1)}))
    assert set(chosen_metrics.declared_metrics(case)) <= set(given)
    chosen_metrics.check_declared(given, [case])


def test_chosen_metrics_are_exported_in_order_and_others_need_no_new_run(project):
    chosen = ["latency_p95_s", "lost_block_error", "delivered"]
    result = project.sweep(metrics=chosen, out=project.out)
    for name in "means", "differences":
        assert pd.read_csv(project.out / f"{name}.csv").metric.unique().tolist() == chosen == shown(result)
    assert result.means.query("metric == 'lost_block_error'")["mean"].tolist() == [0] * 4
    project.forget()
    whole = project.sweep(out=project.out)
    assert project.started() == []
    pd.testing.assert_frame_equal(whole.runs, result.runs)
    for table, part in (whole.means, result.means), (whole.differences, result.differences):
        rows = (one.query("metric == 'delivered'").reset_index(drop=True) for one in (table, part))
        pd.testing.assert_frame_equal(*rows)


@pytest.mark.parametrize(
    ("metrics", "words"),
    [
        (["energy_j", "delivery_ration"], 'no run has "delivery_ration". Did you mean "delivery_ratio"'),
        ("latency", '"latency_mean_s" or "latency_p50_s" or "latency_p95_s"'),
        (["backlog"], "named recorded_NAME"),
        (["mean_served"], 'no run has "mean_served"'),
        (["first_hop_lost_too_weak"], "no run has"),
        ([], "at least one"),
        ([3], "not a list of names"),
    ],
)
def test_an_unknown_metric_is_refused_before_any_run(project, metrics, words):
    with pytest.raises(netsim.InputError, match=words):
        project.sweep(metrics=metrics, out=project.out)
    assert (project.started(), project.out.exists()) == ([], False)


def test_recorded_metrics_have_scipys_intervals_and_lead_by_default(recorded):
    means = recorded.means.set_index(["controller", "metric"])
    gaps = recorded.differences.set_index(["controller", "metric"])
    for row, test in (
        (means.loc["square", "recorded_level"], stats.ttest_1samp([1, 4, 9, 16], 0)),
        (means.loc["square", "recorded_late"], stats.ttest_1samp([3, 4], 0)),
        (gaps.loc["square", "recorded_level"], stats.ttest_rel([1, 4, 9, 16], [1, 2, 3, 4])),
    ):
        interval = row["mean"] - row["ci95"], row["mean"] + row["ci95"]
        assert interval == pytest.approx(tuple(test.confidence_interval()))
    assert means.loc["silent", "recorded_level"].seeds == gaps.loc["square", "recorded_late"].seeds == 0
    assert shown(recorded)[-2:] == ["recorded_level", "recorded_late"]


def test_what_two_protocols_record_is_paired(tmp_path):
    (tmp_path / "macs.py").write_text(PROTOCOLS)
    key, macs = "devices.a.protocol", [f"{tmp_path}/macs.py:{name}" for name in ("Short", "Long")]
    result = netsim.sweep(TINY, {key: macs}, 2, metrics=["recorded_wait_s"], baseline=key, jobs=1)
    assert result.differences[[key, "seeds", "mean", "ci95"]].to_numpy().tolist() == [[macs[1], 2, 3, 0]]


def test_a_whole_number_that_some_runs_record_is_not_zero_in_the_others():
    outcomes = {Task(0, 1): Outcome({"recorded": {"n": 3}}), Task(0, 2): Outcome({"recorded": {}})}
    runs = run_table.table([{"controller": "a"}], ["lorawan"], outcomes)
    assert runs.recorded_n.isna().tolist() == [False, True]


@pytest.mark.slow
def test_the_report_and_figures_have_age_fairness_and_what_was_recorded(recorded, tmp_path):
    recorded.save(tmp_path, figures="svg")
    page, metrics = (tmp_path / "report.html").read_text(), reported_metrics(recorded.summary, recorded.means)
    titles = {one.column: one.title for one in metrics}
    for column in "recorded_level", "age_mean_s", "age_peak_s", "fairness":
        # The means, the differences and the spread.
        assert page.replace("&#39;", "'").count(f"<h3>{titles[column]}</h3>\n  <img") == 3
        assert (tmp_path / f"figures/{column}-difference.svg").exists()
    assert "Recorded late has no value in 10 runs" in page


def test_a_name_first_recorded_after_a_resume_is_in_the_tables(project):
    project.write("study/my.py", RECORDING)
    assert "recorded_even" not in project.sweep(seeds=1, out=project.out).runs
    resumed = project.sweep(out=project.out)
    project.assert_same(resumed, project.sweep())
    rows = netsim.load_result(project.out).means.query("metric == 'recorded_even' and seeds > 0")
    assert rows[["controller", "seeds", "mean"]].to_numpy().tolist() == [["my.py:Mine", 2, 3.0]] * 2


def test_a_name_that_no_run_records_is_an_error_that_holds_the_runs():
    with pytest.raises(netsim.RunError, match="The runs recorded recorded_level") as caught:
        netsim.compare(TINY, [Recording(1)], 2, metrics=["recorded_levle"], jobs=1)
    assert caught.value.result.runs.recorded_level.tolist() == [1, 2]


@pytest.mark.slow
def test_a_misspelt_recorded_name_is_told_early_and_costs_no_run(cli, tmp_path):
    (tmp_path / "my.py").write_text(RECORDING + "        print('seed', seen.seed)\n")
    line = "compare", *SMALL, "--controllers", "static,my.py:Mine", "--seeds", 3, "--jobs", 1, "--out", "out"
    status, _, errors = cli(*line, "--metrics", "recorded_sqare,energy_j", "--json")
    assert status == 1
    assert (
        errors.index("seed 1") < errors.index('no run so far has "recorded_sqare"') < errors.index("seed 2")
    )
    assert "with other --metrics" in errors

    status, output, errors = cli(*line, "--metrics", "recorded_square", "--json", "--figures", "svg")
    assert (status, "seed 1" in errors, "no run" in errors) == (0, False, False)
    assert json.loads(output)["static"] == {"recorded_square": {"mean": None, "ci95": None}}
    assert json.loads(output)["my.py:Mine"]["recorded_square"]["mean"] == pytest.approx(14 / 3)
    assert [path.name for path in (tmp_path / "out/figures").iterdir()] == ["recorded_square.svg"]
    status, _, errors = cli("report", "out", "--metrics", "even")
    assert (status, 'Did you mean "recorded_even"?' in errors) == (2, True)


@pytest.mark.slow
def test_a_wide_table_is_printed_in_parts_that_fit(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    metrics = "delivery_ratio,latency_mean_s,latency_p95_s,energy_j,generated,transmissions"
    line = "compare", *SMALL, "--controllers", "static", "--seeds", 2, "--no-report", "--metrics", metrics
    tables = cli(*line)[1].partition("Results:")[0]
    assert max(map(len, tables.splitlines())) <= 60
    assert (tables.count("±"), tables.count("static") > 1) == (6, True)


def test_a_single_run_takes_no_choice_of_metrics(tmp_path):
    netsim.run(TINY, out=tmp_path, report=False)
    with pytest.raises(netsim.InputError, match="holds no comparison or sweep"):
        netsim.load_result(tmp_path, metrics=["energy_j"])
