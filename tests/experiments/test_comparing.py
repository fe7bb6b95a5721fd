"""Comparisons from Python, against single runs and scipy."""

import json
import os
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import netsim
from netsim.controllers.lorawan.adr import Adr
from netsim.engine.recorder import flatten
from netsim.experiments import run_table, statistics
from netsim.experiments.cases import Outcome, Task, checked_case
from netsim.experiments.execution import local, runner
from netsim.plots.text import estimates
from netsim.scenarios.bundle import bundled

SMALL = {"duration": "12 h", "devices.meters.count": 30, "devices.doors": None, "seed": 5}
TIMINGS = ["cpu_s", "controller_cpu_s"]


@pytest.fixture(scope="module")
def town():
    return netsim.load("town", SMALL | {"devices.meters.traffic.period": "10 min"})


@pytest.fixture(scope="module")
def compared(town):
    return netsim.compare(town, ["static", "adr"], 4, jobs=1)


@pytest.fixture
def eager(monkeypatch):
    """Workers take all but the first run."""
    monkeypatch.setattr(runner, "workers_save_time", lambda spent_s, done, *_: done >= 1)


def failing_on(*seeds):
    class Fragile:
        def decide(self, seen):
            if seen.seed in seeds and seen.frame == 2:
                raise KeyError("late")

    return Fragile()


def failure(*arguments, **options):
    with pytest.raises(netsim.RunError) as caught:
        netsim.compare(*arguments, **options)
    return caught.value.result


def assert_row_is_run(row, result):
    flat = flatten(result.summary)
    numbers = {name: value for name, value in flat.items() if value is None or type(value) in (int, float)}
    for name in numbers.keys() - {*TIMINGS, "format_version", "stopped_by"}:
        assert row[name] == numbers[name] or (numbers[name] is None and np.isnan(row[name])), name


@pytest.mark.slow
def test_rows_are_single_runs_on_the_following_seeds(town, compared):
    runs = compared.runs
    assert runs[["controller", "seed"]].to_numpy().tolist() == [
        [name, seed] for name in ("static", "adr") for seed in (5, 6, 7, 8)
    ]
    for row in runs.to_dict("records"):
        assert_row_is_run(row, netsim.run(town, controller=row["controller"], seed=row["seed"]))


@pytest.mark.slow
@pytest.mark.parametrize("name", list(bundled()))
def test_every_bundled_scenario_gives_the_numbers_of_a_single_run(name):
    scenario = netsim.load(name)
    duration_s = min(scenario.duration_s, 1800 if scenario.duration_s > 60 else 1)
    scenario = netsim.load(scenario, {"duration": f"{duration_s} s"})
    (row,) = netsim.compare(scenario, [scenario.settings.controller.name], 1).runs.to_dict("records")
    assert_row_is_run(row, netsim.run(scenario))


@pytest.mark.parametrize("metric", ["delivery_ratio", "energy_j"])
def test_intervals_are_scipys(compared, metric):
    static, adr = compared.runs[metric].to_numpy().reshape(2, 4)
    mean = compared.means.set_index(["controller", "metric"]).loc["adr", metric]
    gap = compared.differences.set_index(["controller", "metric"]).loc["adr", metric]
    for row, test in (mean, stats.ttest_1samp(adr, 0)), (gap, stats.ttest_rel(adr, static)):
        interval = row["mean"] - row["ci95"], row["mean"] + row["ci95"]
        assert interval == pytest.approx(tuple(test.confidence_interval()), rel=1e-9)
        assert estimates.distinguishable(row["mean"], row["ci95"]) == (test.pvalue < 0.05)


@pytest.mark.slow
def test_failed_runs_are_recorded_and_pairs_use_the_seeds_in_common(town, tmp_path):
    result = failure(town, {"a": failing_on(5), "b": failing_on(7), "adr": "adr"}, 5, jobs=1, out=tmp_path)
    runs = result.runs
    failed = runs[runs.failed]
    assert failed[["controller", "seed"]].to_numpy().tolist() == [["a", 5], ["b", 7]]
    assert failed.error.str.contains("KeyError: 'late'").all()
    assert failed[run_table.metric_names(runs)].isna().all(axis=None)
    assert not result.summary["complete"]
    energy = runs.pivot(index="seed", columns="controller", values="energy_j").loc[6:]
    gaps = result.differences.query("metric == 'energy_j'").set_index("controller")
    assert gaps.seeds.to_dict() == {"b": 3, "adr": 4}
    low, high = stats.ttest_rel(energy.adr, energy.a).confidence_interval()
    assert gaps.loc["adr", ["mean", "ci95"]].tolist() == pytest.approx([(high + low) / 2, (high - low) / 2])
    page = (tmp_path / "report.html").read_text()
    assert all(words in page for words in ("is incomplete", "KeyError", "Equal on every seed", "Lower"))


def test_missing_values_rare_causes_and_rounding(town):
    cases = [checked_case({"controller": label}, town) for label in "ab"]
    outcomes = {
        Task(0, 1): Outcome({"lost": {"rare": 6}, "latency_s": None, "sum": 0.3}),
        Task(0, 2): Outcome({"lost": {}, "latency_s": 2.0, "sum": 0.3}),
        Task(1, 1): Outcome({"lost": {}, "latency_s": 1.0, "sum": 0.1 + 0.2}),
        Task(1, 2): Outcome({"lost": {}, "latency_s": 5.0, "sum": 0.1 + 0.2}),
    }
    runs = run_table.tidy(cases, outcomes)
    means = statistics.means(runs, ["a"]).set_index("metric")
    assert means.loc[["lost_rare", "latency_s"], ["seeds", "mean"]].to_numpy().tolist() == [[2, 3], [1, 2]]
    gaps = statistics.differences(runs, ["a", "b"]).set_index("metric")
    assert gaps.loc[["latency_s", "sum"], ["seeds", "mean"]].to_numpy().tolist() == [[1, 3], [2, 0]]


def test_a_warning_of_some_seeds_is_given_once_with_its_count():
    texts = [("1 of 9 is far.", "Always."), ("Always.",), ("2 of 9 is far.", "Always.")]
    outcomes = {Task(0, seed): Outcome(warnings=some) for seed, some in enumerate(texts)}
    assert run_table.warnings(outcomes) == [
        "1 of 9 is far. (Seed 0. Such a warning came in 2 of 3 runs.)",
        "Always.",
    ]


def test_objects_are_fresh_for_each_run_and_a_dict_labels_them(town):
    class Once:
        def __init__(self):
            self.frames = set()

        def decide(self, seen):
            assert seen.frame not in self.frames
            self.frames.add(seen.frame)

    mine = Once()
    result = netsim.compare(town, {"once": mine, "bold": Adr(0.0), "shy": Adr(20.0)}, 2, jobs=1)
    assert mine.frames == set()
    assert result.summary["controllers"]["shy"].endswith("Adr(margin_db=20.0)")
    single = netsim.run(town, seed=6, overrides={"controller.options.adr.margin_db": 20})
    assert_row_is_run(result.runs.iloc[-1], single)


@pytest.mark.slow
def test_workers_give_the_same_table_and_survive_a_crash(town, compared, eager):
    parent = os.getpid()

    class Crashing:
        def decide(self, seen):
            if seen.seed == 7 and os.getpid() != parent:
                os._exit(3)

    class Unpicklable:
        def __deepcopy__(self, _):
            return self

        def __init__(self):
            self.lock = threading.Lock()

        def decide(self, seen):
            pass

    runs = failure(town, ["static", "adr", Crashing(), Unpicklable()], 4, jobs=2).runs
    pd.testing.assert_frame_equal(
        runs[:8].drop(columns=TIMINGS),
        compared.runs.drop(columns=TIMINGS),
        check_exact=True,
        check_dtype=False,
    )
    assert len(runs) == 16
    (crash,) = runs[runs.failed].itertuples()
    assert (crash.controller, crash.seed, "died" in crash.error) == ("Crashing", 7, True)


@pytest.mark.parametrize(
    ("runs_s", "seeds", "jobs", "in_workers", "most_here_s"),
    [
        pytest.param([0.01], 20, 4, False, 0.21, id="tiny runs"),
        pytest.param([1], 4, 2, False, 4.1, id="less to save than workers need to start"),
        pytest.param([600], 1, 4, False, 601, id="one long run"),
        pytest.param([600], 3, 1, False, 1801, id="one job"),
        pytest.param([0.1], 200, 4, True, 1.5, id="many short runs"),
        pytest.param([10], 2, 2, True, 2, id="two runs"),
        pytest.param([600], 2, 2, True, 3.1, id="two long runs"),
        pytest.param([600], 3, 2, True, 3.1, id="three long runs"),
        pytest.param([0.01, 600], 2, 2, True, 6.1, id="a quick controller and a slow one"),
    ],
)
def test_workers_are_started_only_where_they_save_time(
    town, monkeypatch, runs_s, seeds, jobs, in_workers, most_here_s
):
    now_s, handed = [0.0], []

    def run(case, seed, watch):
        for step in range(1, 201):
            now_s[0] += float(case.labels["controller"]) / 200
            watch(step / 200)
        return Outcome()

    monkeypatch.setattr(runner, "time", type("Clock", (), {"perf_counter": lambda: now_s[0]}))
    monkeypatch.setattr("netsim.experiments.cases.Case.run", run)
    monkeypatch.setattr(local, "run_in_workers", lambda cases, tasks, *_: handed.extend(tasks) or [])
    result = netsim.compare(town, dict.fromkeys(map(str, runs_s), "static"), seeds, jobs=jobs)
    assert (bool(handed), len(result.runs) + len(handed)) == (in_workers, len(runs_s) * seeds)
    assert now_s[0] < most_here_s


def test_an_edited_plug_in_is_not_mixed_with_the_old_one(town, tmp_path):
    (tmp_path / "my.py").write_text(
        "class Mine:\n    def decide(self, seen):\n        with open(__file__, 'a') as f:\n            f.write('#')\n"
    )
    runs = failure(town, [f"{tmp_path}/my.py:Mine"], 2, jobs=1).runs
    assert runs.failed.tolist() == [True, True]
    assert "edited" in runs.error[1]


@pytest.mark.slow
def test_the_folder_opens_again_and_repeats_elsewhere(tmp_path):
    (tmp_path / "sites.csv").write_text("x_m,y_m\n0,0\n")
    changes = SMALL | {"gateways.roofs": {"file": str(tmp_path / "sites.csv")}}
    controllers = {"=1+1": "static", "NA": "adr", "<b>$x^$": "adr"}
    made = netsim.compare("town", controllers, 2, overrides=changes, out=tmp_path / "out")
    assert "<b>" not in (tmp_path / "out/report.html").read_text()
    assert "\n'=1+1,5,False,," in (tmp_path / "out/runs.csv").read_text()
    assert json.loads((tmp_path / "out/summary.json").read_text())["format_version"] == 2
    (tmp_path / "sites.csv").unlink()
    opened = netsim.load_result(tmp_path / "out")
    assert opened.summary == made.summary
    for name in "runs", "means", "differences":
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(made, name), check_exact=True)
    with pytest.raises(netsim.InputError, match="earlier results"):
        opened.save(tmp_path / "out")
    opened.save(tmp_path / "copy", report=False)
    again = netsim.compare(tmp_path / "copy/scenario.toml", controllers, 2)
    assert again.runs.drop(columns=TIMINGS).equals(made.runs.drop(columns=TIMINGS))


@pytest.mark.slow
@pytest.mark.parametrize("finished", [0, 1])
def test_an_early_interrupt_still_gives_a_folder_and_a_report(town, tmp_path, finished):
    class Impatient:
        def decide(self, seen):
            raise KeyboardInterrupt

    with pytest.raises(netsim.Interrupted):
        netsim.compare(
            town, [*["static"] * finished, Impatient(), "adr"], 2, jobs=1, out=tmp_path, report=False
        )
    opened = netsim.load_result(tmp_path)
    assert (len(opened.runs), opened.summary["complete"]) == (finished, False)
    opened.save(tmp_path, overwrite=True)
    assert f"{finished} of {4 + 2 * finished} runs completed" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("controllers", "seeds", "words"),
    [
        ("static,adr", 2, "not a list"),
        ([Adr(), Adr()], 2, "comes twice"),
        (["static", Adr], 2, "Pass an instance"),
        ([None], 2, "cannot decide"),
        ([threading.Lock()], 2, "cannot be copied"),
        ({1: "adr"}, 2, "cannot be a label"),
        (["adr"], [1, 2], "not a count"),
        (["adr"], 10**9, "at most"),
    ],
)
def test_bad_arguments(town, controllers, seeds, words):
    with pytest.raises(netsim.InputError, match=words):
        netsim.compare(town, controllers, seeds)
