import itertools
import json
import math
import shutil

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.planning import check, coverage
from netsim.planning.cover.search import SiteSearch
from support import command, device, every, lorawan, slotted, station
from support.planning import zurich

# 14 dBm against -139.5 dBm, with a loss of 40 + 30 log10(d) dB, leaves this margin at 1 km.
MARGIN_AT_1_KM_DB = 23.5
ROW = "id,x,y,cost\nwest,-1500,0,4\nmiddle,0,0,10\neast,1500,0,5\nfar,9000,0,1\n"


def town(tmp_path, sites=ROW, devices_m=((-900, 0), (900, 0), (0, 30_000)), duration="1 h"):
    """Listed sites among a few devices. By default "middle" covers two, as do "west" and "east" together."""
    (tmp_path / "sites.csv").write_text(sites)
    meters = device({"model": "poisson", "period": "10 min", "payload": "8 B"}, positions_m=devices_m)
    return lorawan(duration, meters=meters) | {"gateways": {"sites": {"file": str(tmp_path / "sites.csv")}}}


def planned(scenario, **options):
    return netsim.plan(scenario, "sites", **{"margin_db": MARGIN_AT_1_KM_DB, "check_seeds": 0} | options)


@pytest.mark.slow
def test_small_towns_equal_brute_force_on_distances(tmp_path):
    for seed in range(12):
        draw, links = np.random.default_rng(seed), 1 + seed % 3
        sites_m, devices_m = draw.uniform(0, 3000, (10, 2)), draw.uniform(0, 3000, (40, 2))
        costs = draw.integers(1, 20, 10) if seed % 2 else np.ones(10, int)
        listed = pd.DataFrame(
            {"id": list("abcdefghij"), "x": sites_m[:, 0], "y": sites_m[:, 1], "cost": costs}
        )
        scenario = town(tmp_path, listed.to_csv(index=False), devices_m.tolist())
        scenario["gateways"] = {"old": {"positions_m": [[1500, 1500]]}} | scenario["gateways"]
        scenario["gateways"]["sites"]["exclude"] = ["b"]
        options = {"gateways_per_device": links, "share": 0.9, "cost": "cost" if seed % 2 else None}
        summary = planned(scenario, standing=["d"], **options).summary
        near = np.linalg.norm(np.vstack([sites_m, [1500, 1500]])[:, None] - devices_m, axis=2) <= 1000
        choices = np.array([one for one in itertools.product([0, 1], repeat=10) if one[3] and not one[1]])
        covered = (choices @ near[:10] + near[10] >= links).sum(axis=1)
        least = (choices @ costs - costs[3])[10 * covered >= 9 * covered.max()].min()
        assert (summary["cost"], summary["lower_bound"], summary["optimal"]) == (least, least, True)
        taken = listed["id"].isin([*summary["sites"], "d"]).to_numpy()
        assert costs[taken].sum() - costs[3] == least
        assert summary["covered_share"] == covered[(choices == taken).all(axis=1)][0] / covered.max()
        assert summary["uncoverable"] == 40 - covered.max()


def test_costs_and_standing_sites_change_the_choice(tmp_path):
    scenario = town(tmp_path)
    assert planned(scenario).summary["sites"] == ["middle"]
    cheapest = planned(scenario, cost="cost")
    assert (cheapest.summary["sites"], cheapest.summary["cost"]) == (["west", "east"], 9)
    assert cheapest.devices[["covered", "coverable"]].to_numpy().tolist() == [[1, 1], [1, 1], [0, 0]]
    assert cheapest.curve.to_numpy().tolist() == [[0, 0, 0, True], [1, 2, 1, True]]
    beside = planned(town(tmp_path, ROW.replace(",4\n", ",\n")), cost="cost", standing=["west"])
    assert beside.sites["status"].tolist() == ["standing", "unused", "chosen", "unused"]


@pytest.mark.slow
def test_no_site_is_chosen_if_those_that_stand_suffice(tmp_path):
    scenario = town(tmp_path)
    scenario["gateways"]["old"] = {"positions_m": [[0, 10]]}
    result = planned(scenario, check_seeds=1, out=tmp_path / "out")
    assert [result.summary[name] for name in ("sites", "lower_bound", "covered_share")] == [[], 0, 1]
    assert netsim.run(tmp_path / "out/scenario.toml").access_points["id"].tolist() == ["old-0"]


@pytest.mark.slow
def test_batches_of_candidates_give_the_same_plan(monkeypatch):
    options = {"time_limit": 0, "gateways_per_device": 2, "standing": ["roofs-8"], "check_seeds": 0}
    emptied = {
        "gateways.gone": {"positions_m": [[5, 5]], "exclude": ["gone-0"]},
        "gateways.roofs.exclude": ["roofs-2"],
        "propagation.site_radius": "900 m",
    }
    whole = netsim.plan("rooftops", "roofs", overrides=emptied, **options)
    monkeypatch.setattr(coverage, "PAIRS_AT_ONCE", 300 * 7)
    batched = netsim.plan("rooftops", "roofs", overrides=emptied, **options)
    pd.testing.assert_frame_equal(whole.sites, batched.sites)
    pd.testing.assert_frame_equal(whole.devices, batched.devices)


@pytest.mark.slow
def test_the_check_is_a_run_of_the_written_scenario_on_each_seed(tmp_path):
    result = netsim.plan("rooftops", "gateways.roofs", check_seeds=2, out=tmp_path, report=False)
    summary = result.summary
    assert summary["drawn"] == ["losses"]
    for row in result.checks.itertuples():
        run = netsim.run(tmp_path / "scenario.toml", seed=row.seed)
        assert run.access_points["id"].tolist() == ["mast-0", *summary["sites"]]
        assert run.devices["x_m"].tolist() == result.devices["x_m"].tolist()
        assert row.delivery_ratio == run.summary["delivery_ratio"]
        assert row.dropped_too_weak == run.summary["dropped"]["too_weak"]
        assert row.covered_share_of_all == (run.devices["heard_by"] > 0).mean()
    # The plan has been fitted to its own seed's shadowing.
    assert summary["covered_share_of_all"] == result.checks["covered_share_of_all"][0]
    assert summary["covered_share_of_all"] > summary["check"]["other_seeds"]["covered_share_of_all"]


def test_drawn_devices_move_between_seeds_unless_they_are_held(tmp_path):
    scenario = town(tmp_path)
    assert planned(scenario).summary["drawn"] == []
    disc = {"positions_m": None, "count": 5, "placement": {"shape": "disc", "radius": "1 km"}}
    scenario["devices"]["meters"] |= disc
    assert planned(scenario).summary["drawn"] == ["positions"]
    assert planned(scenario | {"placement_seed": 4}).summary["drawn"] == []


@pytest.mark.slow
def test_a_long_scenario_is_checked_in_part_and_written_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(check, "RUN_WORK", 40)
    scenario = town(tmp_path, duration="10 years") | {"warm_up": "1 d"}
    result = planned(scenario, check_seeds=1)
    ran = result.summary["check"]
    assert ran["shortened"]
    assert ran["generated"] == pytest.approx(3 * (ran["simulated_s"] - 86400) / 600, rel=0.15)
    assert 500 < ran["generated"] < 2000
    assert 'duration = "10 year"' in result.scenario_toml
    assert "only the start" in result._repr_html_()
    assert planned(scenario, check_seeds=1, check_duration="2 h").summary["check"]["simulated_s"] == 26 * 3600


@pytest.mark.slow
def test_a_slotted_network_needs_the_snr_of_its_rate():
    """At 1 bit/s/Hz a link works up to 1 km."""
    stations = station(positions_m=[[0, 0], [1900, 0], [2100, 0]], traffic=every("100 ms"))
    scenario = slotted(access_point={"positions_m": [[0, 10], [950, 0], [3000, 0], [1050, 0]]}, a=stations)
    summary = netsim.plan(scenario, "mast", share=1, check_seeds=1).summary
    assert (len(summary["sites"]), summary["covered"], summary["check"]["unheard"]) == (2, 3, 0)
    assert netsim.plan(scenario, "mast", margin_db=3, check_seeds=0).summary["uncoverable"] == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "group"),
    [
        ("nbiot-storm", "mast"),
        ("two-hop", "aggregators"),
        ("random-access", "mast"),
        ("wireless-power", "mast"),
    ],
)
def test_other_kinds_cover_what_a_run_hears(name, group, tmp_path):
    result = netsim.plan(name, group, check_seeds=0, out=tmp_path, report=False)
    run = netsim.run(tmp_path / "scenario.toml")
    assert run.devices["heard_by"].tolist() == result.devices["heard_by"].tolist()


@pytest.mark.slow
def test_measured_links_overrule_the_model(tmp_path):
    """The device that no site could reach has been heard by "far", and "middle" has failed another."""
    (tmp_path / "links.csv").write_text("device,gateway,loss_db\nmeters-2,far,120\nmeters-0,middle,170\n")
    scenario = town(tmp_path) | {"measured_links": {"file": str(tmp_path / "links.csv")}}
    summary = planned(scenario, cost="cost", check_seeds=1, out=tmp_path / "out", report=False).summary
    assert (summary["sites"], summary["uncoverable"]) == (["west", "east", "far"], 0)
    (tmp_path / "links.csv").unlink()
    assert netsim.risk(tmp_path / "out/scenario.toml", 2).devices["risk"].tolist() == [0, 0, 0]


def test_two_sites_on_one_roof_draw_a_warning(tmp_path):
    scenario = town(tmp_path, "id,x,y\na,0,0\nb,20,0\n")
    assert '"a" and "b"' in planned(scenario, gateways_per_device=2).summary["warnings"][-1]
    assert planned(scenario).summary["warnings"] == planned(scenario, standing=["a"]).summary["warnings"]


@pytest.mark.parametrize(
    ("sites", "options", "message"),
    [
        (ROW, {"share": 99}, "such as 0.9"),
        (ROW, {"share": math.nan}, "share: nan"),
        (ROW, {"margin_db": math.inf}, "margin: inf"),
        (ROW, {"gateways_per_device": 0}, "gateways_per_device: 0"),
        (ROW, {"gateways_per_device": 10**30}, "The most is 2"),
        (ROW, {"margin_db": 150}, "no device has 1 link"),
        (ROW, {"time_limit": "soon"}, "time_limit"),
        (ROW, {"check_duration": 0}, "check-seeds 0"),
        (ROW, {"standing": ["wset"]}, 'Did you mean "west"'),
        (ROW, {"cost": "costs"}, 'sites.csv: .*Did you mean "cost"'),
        (ROW.replace(",5\n", ",\n"), {"cost": "cost"}, "line 4: .* is no cost"),
        (ROW.replace(",5\n", ",-5\n"), {"cost": "cost"}, "line 4: .* negative"),
        (ROW.replace(",5\n", ",dear\n"), {"cost": "cost"}, "line 4: .* not a number"),
        (ROW.replace("east", "west"), {}, '2 sites have the id "west"'),
    ],
)
def test_a_bad_request_is_refused_and_leaves_no_folder(tmp_path, sites, options, message):
    with pytest.raises(netsim.InputError, match=message):
        planned(town(tmp_path, sites), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("noma --candidates base_station", "exactly one base station"),
        ("multi-access --candidates users", "a receiver of its own"),
        ("two-hop --candidates stations", "backhaul"),
        ("rooftops --candidates gateways.rofs", 'Did you mean "roofs"'),
        ("rooftops --candidates roofs --cost price", "has no file"),
    ],
)
def test_the_command_refuses_what_has_no_meaning(cli, arguments, message):
    status, _, errors = cli("plan", *arguments.split())
    assert (status, message in errors) == (2, True), errors


@pytest.mark.slow
def test_the_folder_opens_redraws_and_runs_after_a_move(cli, tmp_path):
    (tmp_path / "a.toml").write_text(netsim.load(town(tmp_path, ROW.replace("west", "007"))).to_toml())
    line = "plan", "a.toml", "--candidates", "sites", "--margin", 23.5, "--cost", "cost", "--no-report"
    status, printed, _ = cli(*line)
    assert status == 0
    assert all(text in printed for text in ("007", "1 of 3 devices", "proven to be the least", "too weak"))
    shutil.move("results/scenario-plan", "moved")
    (tmp_path / "sites.csv").unlink()
    stored = netsim.load_result("moved")
    assert isinstance(stored, netsim.Plan)
    assert (
        stored.sites.query("status == 'chosen'")["id"].tolist() == stored.summary["sites"] == ["007", "east"]
    )
    assert netsim.run("moved/scenario.toml").access_points["id"].tolist() == ["007", "east"]
    assert cli("report", "moved")[0] == 0
    assert "beyond any plan: 1" in (tmp_path / "moved/report.html").read_text()


@pytest.mark.slow
def test_ctrl_c_in_the_search_stores_the_greedy_plan(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(SiteSearch, "improve", interrupt)
    with pytest.raises(netsim.Interrupted):
        netsim.plan("rooftops", "roofs", margin_db=5, out=tmp_path)
    summary = netsim.load_result(tmp_path).summary
    assert (summary["complete"], summary["optimal"], summary["check"]) == (False, False, None)
    assert summary["covered_share"] >= 0.99
    assert "This plan is incomplete" in (tmp_path / "report.html").read_text()


def test_a_failed_check_keeps_the_plan(tmp_path):
    (tmp_path / "bad.py").write_text(
        "class Bad:\n    def decide(self, seen):\n        raise ValueError('no')\n"
    )
    scenario = town(tmp_path) | {"controller": {"name": f"{tmp_path}/bad.py:Bad", "frame": "1 min"}}
    with pytest.raises(netsim.RunError, match="check failed on seed 1") as failure:
        planned(scenario, check_seeds=1)
    assert failure.value.result.summary["sites"] == ["middle"]


@pytest.mark.slow
def test_zurich_needs_9_and_18_sites_and_the_solver_prints_nothing(tmp_path):
    """On this draw some versions of HiGHS print a remark of their own."""
    (tmp_path / "zurich.toml").write_text(netsim.load(zurich()).to_toml())
    options = "--candidates", "community", "--margin", 5, "--check-seeds", 0, "--no-report", "--json"
    ended = command("plan", "zurich.toml", *options, cwd=tmp_path)
    assert "Highs" not in ended.stderr
    twice = netsim.plan(zurich(), "community", margin_db=5, gateways_per_device=2, check_seeds=0).summary
    for summary, sites, coverable in (json.loads(ended.stdout), 9, 4705), (twice, 18, 4468):
        assert len(summary["sites"]) == summary["lower_bound"] == sites
        assert summary["coverable"] == pytest.approx(coverable, abs=50)
