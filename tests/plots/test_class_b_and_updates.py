"""What the terminal, a run's report and a sweep show of class B and of firmware updates."""

import html

import pytest

import netsim
from netsim.cli.printing import print_run
from netsim.engine.recorder import flatten
from netsim.plots.figures.style import axis_label
from netsim.plots.figures.update_figures import completions_over_time
from netsim.plots.reports.class_b import class_b_section
from netsim.plots.reports.updates import update_section
from netsim.plots.text import estimates, update_metrics
from netsim.plots.text.class_b_wording import class_b_headlines
from netsim.plots.text.metrics import leading_metrics
from netsim.plots.text.update_wording import update_headlines
from netsim.plots.text.wording import TextTable
from support import device, every, lorawan

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")]
NAME = "v2.1 <b>$x_s_"


def estate(duration="3 h", **keys):
    """Of two valves one is out of reach. Of three meters one is too, and one is off for much of the transfer."""
    traffic = every("5 min", phase="9 s")
    scenario = lorawan(
        duration,
        valve=device(traffic, device_class="B", ping_period="8 s", downlink=every("20 min", phase="15 min")),
        lost=device(traffic, 40_000, device_class="B"),
        near=device(every("5 min", phase="30 s"), battery={"model": "ideal", "capacity": "1000 J"}),
        off=device(every("5 min", phase="60 s"), 200, outages=[{"start": "3700 s", "stop": "4000 s"}]),
        far=device(every("5 min", phase="90 s"), 30_000),
    )
    update = {"devices": ["near", "off", "far"], "start": "30 min", "size": "2000 B", "setup_time": "30 min"}
    return scenario | {"firmware_updates": {NAME: update | keys}}


@pytest.fixture(scope="module")
def result():
    return netsim.run(estate())


def said(lines):
    return {line.label: f"{line.value}, {line.detail}" for line in lines}


def tables(section):
    return {
        one.title: dict(zip(one.headers, map(list, zip(*one.rows, strict=True)), strict=True))
        for one in section
        if isinstance(one, TextTable)
    }


def test_class_b_counts_the_devices_that_never_got_there(result):
    lines = said(class_b_headlines(result.summary, result.devices, result.scenario_toml))
    assert lines["Class B"] == "1 of 2 devices, at the end; 0 fallbacks to class A; 1 never found a beacon"
    assert lines["Beacons"].endswith("; 85 sent")
    assert "median" in lines["Downlink latency"]
    (table,) = tables(class_b_section(result.devices, result.timeline, result.scenario_toml)).values()
    assert (table["Group"], table["In class B at the end"]) == (["valve", "lost"], ["1", "0"])
    assert table["Never found a beacon"] == ["0", "1"]


def test_an_update_shows_who_completed_and_what_it_cost(result):
    lines, near = said(update_headlines(result.summary)), result.devices.set_index("id").loc["near-0"]
    done_s, cost_j = near[f"firmware_{NAME}_completed_at_s"], near[f"firmware_{NAME}_energy_j"]
    assert lines[f"Update {NAME}"] == (
        f"1 of 3 completed, the last {(done_s - 1800) / 60:.3g} min after the start; "
        "1 not set up; 1 short of fragments"
    )
    assert f"at most {cost_j / 10:.3g}% of a battery" in lines[f"Cost of {NAME}"]
    shown = tables(update_section(result.summary, result.devices, result.access_points))
    groups = shown["Outcome and cost by device group"]
    assert groups["Group"] == ["near", "off", "far"]
    assert [groups[name].index("1") for name in ("Completed", "Incomplete", "Not set up")] == [0, 1, 2]
    assert (
        sum(map(int, shown["Ordinary uplinks meanwhile"]["Frames sent"])) == result.summary["transmissions"]
    )
    figure = completions_over_time(result.devices, NAME, result.summary["firmware_updates"][NAME])
    assert figure.axes[0].lines[1].get_xydata()[1] == pytest.approx([(done_s - 3600) / 60, 1])


def test_a_stored_run_draws_the_same_page_and_prints_its_update(result, tmp_path, capsys):
    result.save(tmp_path / "first")
    stored = netsim.load_result(tmp_path / "first")
    stored.save(tmp_path / "second")
    first, second = ((tmp_path / name / "report.html").read_text() for name in ("first", "second"))
    assert first == second
    assert (NAME in first, f"Completions of {NAME}" in html.unescape(first)) == (False, True)
    print_run(stored)
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("1 of 2 devices", "1 of 3 completed", f"Cost of {NAME}"))


@pytest.mark.parametrize(
    ("duration", "keys", "words"),
    [
        ("20 min", {}, "Not begun"),
        ("40 min", {}, "0 of 3 completed, the run ended before its session did"),
        ("7 h", {"per_year": 2922}, "3 of 9 completed, over 3 rounds; the run ended before"),
        ("6 h", {"per_year": 2922}, "3 of 6 completed, over 2 rounds"),
    ],
)
def test_an_unfinished_or_repeated_update_says_so(duration, keys, words):
    result = netsim.run(estate(duration, **keys))
    assert said(update_headlines(result.summary))[f"Update {NAME}"].startswith(words)
    assert any(update_section(result.summary, result.devices, result.access_points)) == (words != "Not begun")


def test_a_name_that_the_font_lacks_leaves_the_rest_of_an_axis_label():
    assert axis_label("更新 é: completed") == "?? é: completed"


def test_every_metric_of_an_update_keeps_the_updates_name(result):
    columns = flatten({"firmware_updates": result.summary["firmware_updates"]})
    assert {update_metrics.split(column)[0] for column in columns} == {NAME}


def test_a_sweep_leads_with_the_update_and_knows_which_way_is_better():
    key = f'firmware_updates."{NAME}".redundancy'
    sweep = netsim.sweep(estate(), {key: [0, 1]}, 2, baseline={key: 0}, jobs=1)
    metrics = {one.heading(): one for one in leading_metrics(sweep.summary, sweep.means)}
    assert {"Mean downlink latency (s)", f"{NAME}: uplinks received in the transfer (%)"} <= set(metrics)
    cost = metrics[f"{NAME}: mean cost (J)"]
    (row,) = estimates.rows_of(sweep.differences, cost).itertuples()
    assert estimates.verdict(row.mean, row.ci95, cost.better) == "Higher, which is worse"
    assert estimates.verdict(2, 1, metrics[f"{NAME}: completed"].better) == "Higher, which is better"


def test_a_metric_may_be_named_by_its_path_in_the_summary():
    paths = [f"firmware_updates.{NAME}.{field}" for field in ("completed", "uplinks.setup.lost.erased")]
    means = netsim.compare(estate(), ["static"], 1, metrics=[*paths, "class_b.devices"], jobs=1).means
    assert dict(zip(means.metric, means["mean"], strict=True)) == {
        f"firmware_updates_{NAME}_completed": 1,
        f"firmware_updates_{NAME}_uplinks_setup_lost_erased": 0,
        "class_b_devices": 1,
    }


def test_a_notebook_shows_the_headlines_of_class_b_and_of_updates():
    shown = netsim.run(estate())._repr_html_()
    assert all(html.escape(text) in shown for text in ("Class B", "1 of 2 devices", f"Update {NAME}"))
