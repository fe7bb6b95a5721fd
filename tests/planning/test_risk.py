import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import netsim
from netsim.experiments.execution import runner
from netsim.planning.tally import RiskTally, wilson_interval
from support import at, device, every, lorawan, slotted, station

QUIET = {"model": "poisson", "period": "1 h", "payload": "8 B"}


def noted(result, words):
    return any(words in text for text in result.summary["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("fading", ["none", "rayleigh"])
def test_risk_under_shadowing_equals_the_closed_form(fading):
    """At SF7 the margin is 14 + 126.5 - 40 - 30 log10(d) dB less the shadowing. Under Rayleigh fading each of n
    messages then arrives with the chance exp(-10^(-margin / 10)), and their count is binomial."""
    distances_m, seeds, messages = np.array([600, 1000, 1500, 2200, 3300]), 100, 20
    # Four devices at each distance take turns, so that no two frames overlap.
    groups = {
        f"g{turn}": device(every("1 min", phase=f"{turn} s"), float(distances_m[turn % 5]))
        for turn in range(20)
    }
    propagation = {"shadowing": "6 dB", "fading": fading}
    scenario = lorawan(f"{messages} min", None, {"sensitivity_dbm": [-126.5] * 6}, propagation, **groups)
    devices = netsim.risk(scenario, seeds, jobs=1).devices
    shadows_db = 6 * stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    margins_db = (100.5 - 30 * np.log10(distances_m))[:, None] - shadows_db
    arrives = np.exp(-(10 ** (-margins_db / 10))) if fading == "rayleigh" else 1.0 * (margins_db >= 0)
    expected = stats.binom.cdf(17, messages, arrives).mean(axis=1)
    found = devices.groupby("x_m")[["risk", "delivery_mean"]].mean()
    assert (abs(found["risk"] - expected) < 3 * np.sqrt(expected * (1 - expected) / (4 * seeds))).all()
    np.testing.assert_allclose(found["delivery_mean"], arrives.mean(axis=1), atol=0.05)
    truth = np.tile(expected, 4)
    assert ((devices["risk_low"] <= truth) & (truth <= devices["risk_high"])).sum() >= 17
    assert set(devices["main_cause"]) <= {"too_weak", "none"}


def test_the_interval_is_wilsons():
    hits, trials = np.array([(k, n) for n in (1, 7, 20) for k in range(n + 1)]).T
    expected = [
        stats.binomtest(k, n).proportion_ci(method="wilson") for k, n in zip(hits, trials, strict=True)
    ]
    np.testing.assert_allclose(np.transpose(wilson_interval(hits, trials)), expected, atol=1e-12)


@pytest.mark.slow
def test_it_sums_up_runs_of_its_stored_scenario(tmp_path):
    result = netsim.risk(
        "rooftops", 3, target=0.99, overrides={"gateways.roofs.count": 4}, out=tmp_path, report=False
    )
    runs = [netsim.run(tmp_path / "scenario.toml", seed=seed) for seed in result.summary["seeds"]]
    assert all(run.devices["x_m"].equals(result.devices["x_m"]) for run in runs)
    shares = np.array([run.devices["delivery_ratio"] for run in runs])
    np.testing.assert_allclose(result.devices["risk"], (shares < 0.99).mean(axis=0))
    np.testing.assert_allclose(result.devices["delivery_mean"], shares.mean(axis=0), atol=1e-10)
    np.testing.assert_array_equal(result.devices["delivery_worst"], shares.min(axis=0))
    assert result.summary["missing_most"] == (shares < 0.99).sum(axis=1).max()
    assert result.summary["lost"]["interference"] == sum(
        run.summary["dropped"]["interference"] for run in runs
    )


def test_exactly_the_target_is_no_miss_and_a_warm_up_is_left_out():
    gateway = {"outages": [{"start": "0 s", "stop": "30 s"}]}
    scenario = lorawan("10 min", gateway=gateway, a=device(every("1 min")))
    for target, changes, risk, share in (0.9, {}, 0, 0.9), (0.91, {}, 1, 0.9), (1, {"warm_up": "50 s"}, 0, 1):
        row = netsim.risk(scenario | changes, 1, target=target).devices.iloc[0]
        assert (row["risk"], row["delivery_mean"]) == (risk, share)
        assert row["main_cause"] == ("receiver_down" if share < 1 else "none")


def test_a_device_is_judged_only_in_the_runs_in_which_it_had_messages():
    result = netsim.risk(lorawan("30 min", mute=device(at(4000)), rare=device(QUIET, 50_000)), 12, jobs=1)
    mute, rare = result.devices.to_dict("records")
    assert np.isnan(
        [mute[name] for name in ("risk", "risk_low", "risk_high", "delivery_mean", "delivery_worst")]
    ).all()
    assert 0 < rare["runs"] == rare["misses"] < 12
    assert (rare["risk"], result.summary["without_messages"]) == (1, 1)
    assert noted(result, "1 of 2 devices had no message")


@pytest.mark.parametrize(
    ("minutes", "target", "warned"), [(49, 0.9, True), (50, 0.9, False), (50, 0.99, True)]
)
def test_too_few_messages_draw_a_warning(minutes, target, warned):
    result = netsim.risk(lorawan(f"{minutes} min", a=device(every("1 min"))), 1, target=target)
    assert noted(result, "too few messages") == warned


@pytest.mark.slow
def test_a_device_that_is_never_served_misses_though_it_drops_nothing():
    waiting = station(5000, traffic=every("100 ms"), queue_limit=100)
    result = netsim.risk(slotted(near=station(traffic=every("100 ms")), far=waiting, full=station(5000)), 2)
    assert result.devices["risk"].tolist() == [0, 1, 1]
    assert result.devices["main_cause"].tolist() == ["none", "pending", "pending"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["nbiot-storm", "noma", "multi-access", "two-hop", "random-access", "wireless-power", "flood"]
)
def test_every_kind_loses_what_its_run_drops(name):
    result, run = netsim.risk(name, 1), netsim.run(name)
    lost = {cause: count for cause, count in result.summary["lost"].items() if cause != "pending"}
    assert lost == {cause: count for cause, count in run.summary["dropped"].items() if count}
    judged = (run.devices["pending"] <= 1) & run.devices["delivery_ratio"].notna()
    assert judged.any()
    assert result.devices["delivery_worst"][judged].tolist() == run.devices["delivery_ratio"][judged].tolist()


@pytest.mark.slow
def test_workers_change_no_digit(monkeypatch):
    alone = netsim.risk("rooftops", 4, jobs=1)
    monkeypatch.setattr(runner, "workers_save_time", lambda *_: True)
    shared = netsim.risk("rooftops", 4, jobs=2)
    pd.testing.assert_frame_equal(alone.devices, shared.devices, check_exact=True)
    assert alone.summary == shared.summary


@pytest.mark.slow
def test_the_folder_opens_and_redraws(cli, tmp_path):
    line = "risk", "rooftops", "--seeds", 2, "--set", "gateways.roofs.count=3", "--no-report", "--out", "out"
    status, printed, _ = cli(*line)
    assert (status, "Most at risk" in printed, cli(*line)[0]) == (0, True, 2)
    summary = json.loads(cli(*line, "--overwrite", "--json")[1])
    stored = netsim.load_result("out")
    assert (type(stored), stored.summary) == (netsim.Risk, summary)
    assert cli("report", "out")[0] == 0
    assert f"never missed: {summary['never_missed']}" in (tmp_path / "out/report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("finished", [0, 2])
def test_ctrl_c_keeps_the_finished_runs(finished, tmp_path, monkeypatch):
    add, calls = RiskTally.add, iter(range(finished))

    def add_or_interrupt(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return add(*arguments)

    monkeypatch.setattr(RiskTally, "add", add_or_interrupt)
    with pytest.raises(netsim.Interrupted):
        netsim.risk(lorawan(a=device(every("1 min"))), 5, jobs=1, out=tmp_path)
    stored = netsim.load_result(tmp_path)
    assert (stored.summary["complete"], len(stored.summary["seeds"])) == (False, finished)
    assert stored.devices["runs"].tolist() == [finished]


def test_a_lists_other_columns_reach_the_table(tmp_path):
    (tmp_path / "a.csv").write_text("id,lat,lon,street,risk\n007,47.001,8,Quay,high\nb,47.5,8,Hill,low\n")
    listed = device(every("1 min"), positions_m=None, file=str(tmp_path / "a.csv"))
    scenario = lorawan(a=listed) | {"origin": {"latitude": 47, "longitude": 8}}
    netsim.risk(scenario, 1, out=tmp_path / "out", report=False)
    rows = netsim.load_result(tmp_path / "out").devices[["id", "latitude", "street", "listed_risk", "risk"]]
    assert rows.to_numpy().tolist() == [["007", 47.001, "Quay", "high", 0], ["b", 47.5, "Hill", "low", 1]]


def test_a_failed_run_is_left_out_and_reported(tmp_path):
    (tmp_path / "bad.py").write_text(
        "class Bad:\n    def decide(self, seen):\n        raise ValueError('no')\n"
    )
    controller = {"name": f"{tmp_path}/bad.py:Bad", "frame": "1 min"}
    with pytest.raises(netsim.RunError, match="2 runs failed") as failure:
        netsim.risk(lorawan(a=device(every("1 min"))) | {"controller": controller}, 2)
    assert failure.value.result.summary["seeds"] == []


@pytest.mark.parametrize("option", ["--target=90", "--target=0", "--target=nan", "--seeds=0", "--jobs=0"])
def test_a_bad_option_is_refused(cli, option):
    status, _, errors = cli("risk", "rooftops", option)
    assert (status, errors.startswith(f"Error: {option[2:].partition('=')[0]}")) == (2, True)
