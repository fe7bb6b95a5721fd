"""`netsim calibrate` as a user meets it: its folder, its warnings and its refusals."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from support.drawn_logs import START, drawn_log, written

pytestmark = pytest.mark.slow

LOSS_DB = [[120, 139], [141, 125], [138, 140]]


@pytest.fixture
def calibrated(tmp_path):
    def call(log, **options):
        return netsim.calibrate(written(log, tmp_path), out=tmp_path / "out", report=False, **options)

    return call


def run(result, **overrides):
    return netsim.run(result.folder / "scenario.toml", overrides=overrides)


def warns(result, text):
    return any(text in warning for warning in result.summary["warnings"])


def test_the_command_writes_a_scenario_that_runs_from_anywhere_and_a_folder_that_opens(cli, tmp_path):
    log = drawn_log(LOSS_DB, 600)
    status, output, errors = cli("calibrate", written(log, tmp_path), "--out", "out")
    assert status == 0
    for text in "Without the busiest gateways", "The log cannot tell", "netsim run out/scenario.toml":
        assert text in output
    assert "made up" in errors
    (tmp_path / "out").rename(tmp_path / "moved")
    result = netsim.run(tmp_path / "moved/scenario.toml")
    assert (set(result.devices.group), set(result.access_points.group)) == ({"logged"}, {"logged"})
    assert not [text for text in result.summary["warnings"] if "column" in text]
    shares = result.devices.set_index("id").eval("delivered / generated").sort_index()
    np.testing.assert_allclose(shares, log.groupby("device").fcnt.nunique() / 600, atol=0.04)

    stored = netsim.load_result(tmp_path / "moved")
    assert isinstance(stored, netsim.Calibration)
    assert stored.summary["receptions"] == len(log) == stored.gateways.frames_heard.sum()
    (tmp_path / "moved/report.html").unlink()
    assert cli("report", "moved")[0] == 0
    assert "Without the busiest gateways" in (tmp_path / "moved/report.html").read_text()


def test_the_scenarios_commented_what_ifs_run_once_their_marks_are_removed(calibrated):
    result = calibrated(drawn_log(LOSS_DB, 100))
    path = result.folder / "scenario.toml"
    lines = path.read_text().splitlines()
    bare = [
        line[2:] if line.startswith("# ") and (" = " in line or line[2] == "[") else line for line in lines
    ]
    assert len(set(bare) - set(lines)) >= 8
    path.write_text("\n".join(bare))
    found = run(result, duration="2 h")
    assert (len(found.devices), len(found.access_points)) == (1003, 1)


def test_the_check_has_not_seen_what_it_predicts(calibrated):
    before, after = drawn_log([[120]], 400), drawn_log([[120]], 400, erasure_rate=0.5)
    result = calibrated(pd.concat([before[before.fcnt < 200], after[after.fcnt >= 200]]))
    row = result.checks.query("question == 'device'").iloc[0]
    assert (row.simulated, row.as_before, row.measured) == pytest.approx((1, 1, 0.5), abs=0.08)
    assert result.summary["check"]["device"]["error_points"]["simulated"] == pytest.approx(50, abs=8)
    assert run(result).summary["delivered_share"] == pytest.approx(0.75, abs=0.05)
    assert warns(result, "strong link")


def test_alternating_blocks_take_the_drift_out_of_the_check(calibrated):
    before, after = drawn_log([[120]], 2000), drawn_log([[120]], 2000, erasure_rate=0.5)
    result = calibrated(pd.concat([before[before.fcnt < 1000], after[after.fcnt >= 1000]]), blocks="6 h")
    assert result.summary["check"]["device"]["error_points"]["simulated"] < 4
    assert warns(result, "drifts")


def test_a_change_of_spreading_factor_in_the_held_out_part_is_predicted(calibrated):
    factors = np.repeat([8, 7], 1000)[:, None]
    result = calibrated(drawn_log([[140.5], [139]], 2000, spreading_factor=factors))
    errors = result.summary["check"]["setting"]["error_points"]
    assert errors["simulated"] < 5 < 30 < errors["as_before"]
    assert set(result.devices.spreading_factor) == {7}


def test_each_device_keeps_its_period_jitter_payload_and_spreading_factor(calibrated):
    steady = drawn_log([[139]], 300, period_s=900).assign(payload_bytes=40)
    jittery = drawn_log([[110]], 3000, period_s=60, spreading_factor=9).assign(device="d1")
    jittery["time"] += pd.to_timedelta(np.random.default_rng(0).uniform(0, 30, len(jittery)), unit="s")
    result = calibrated(pd.concat([steady, jittery]))
    devices = result.devices.set_index("id").sort_index()
    expected = [[900, 0, 40, 7], [60, 30, 12, 9]]
    np.testing.assert_allclose(
        devices[["period_s", "jitter_s", "payload_bytes", "spreading_factor"]], expected, rtol=0.05, atol=0.01
    )
    generated = run(result, duration="1 d").devices.set_index("id").generated.sort_index()
    np.testing.assert_allclose(generated, [96, 1440], atol=2)


def test_a_pause_of_weeks_does_not_lengthen_a_period(calibrated):
    log = drawn_log([[120]], 200)
    log.loc[log.fcnt >= 100, "time"] += pd.Timedelta(days=40)
    assert calibrated(log).devices.period_s[0] == pytest.approx(600)


def test_no_links_are_fitted_where_only_the_best_gateway_is_listed(calibrated):
    log = drawn_log([[130, 131, 132]], 300)
    result = calibrated(log.sort_values("snr").drop_duplicates("fcnt", keep="last"))
    assert result.summary["links"] == 0
    assert result.checks.empty
    assert warns(result, "one gateway a frame")
    assert run(result).summary["generated"] > 0


@pytest.mark.parametrize("loss_db", [[[130]], [[130, 200], [200, 130]]])
def test_links_are_fitted_where_each_device_reaches_one_gateway(calibrated, loss_db):
    assert calibrated(drawn_log(loss_db, 300)).summary["links"] == len(loss_db)


def test_a_gateway_that_takes_over_from_another_is_no_sign_of_a_partial_log(calibrated):
    log = drawn_log([[120, 120]], 150)
    assert calibrated(log[(log.fcnt < 70) == (log.gateway == "g0")]).summary["links"] == 2


@pytest.mark.parametrize(
    ("dropped", "warning", "links"),
    [
        (["fcnt"], "no frame counters", 0),
        (["time"], "no times", 6),
        (["frequency_mhz"], "no 125 kHz channels", 6),
        (["payload_bytes"], "no payload sizes", 6),
    ],
)
def test_a_log_that_lacks_a_column_says_so_and_still_gives_a_scenario(calibrated, dropped, warning, links):
    result = calibrated(drawn_log(LOSS_DB, 100).drop(columns=dropped))
    assert warns(result, warning)
    assert result.summary["links"] == links
    assert run(result, duration="1 d").summary["generated"] > 0


def test_a_gateway_that_is_gone_at_the_end_stays_gone_whatever_is_excluded(calibrated):
    log = drawn_log([[120, 115, 200], [121, 118, 139.5], [200, 110, 200]], 600)
    result = calibrated(log[(log.gateway != "g1") | (log.time < START + pd.Timedelta(days=1))])
    assert warns(result, 'ends without 1 gateway ("g1")')
    assert result.gateways.set_index("id").gone.to_dict() == {"g0": False, "g1": True, "g2": False}
    devices = run(result, **{"gateways.logged.exclude": "g0"}).devices.set_index("id").sort_index()
    np.testing.assert_allclose(devices.delivered / devices.generated, [0, 0.5, 0], atol=0.05)


@pytest.mark.parametrize("lost", [(250, 350), (500, 600)], ids=["across the halves", "at the end"])
def test_an_outage_of_the_whole_network_leaves_no_gateway_gone(calibrated, lost):
    log = drawn_log([[120, 115], [121, 118]], 600)
    down = log.fcnt.between(*lost)
    listed = log[down & (log.gateway == "g0")].assign(gateway=None, rssi=np.nan, snr=np.nan)
    result = calibrated(pd.concat([log[~down], listed]))
    assert warns(result, "fell silent")
    assert result.summary["check"]["device"]["bias_points"] > 10
    assert run(result).summary["delivered_share"] > 0.99


def test_a_device_on_a_wide_channel_keeps_its_delivery(calibrated):
    narrow = drawn_log([[120]], 600, spreading_factor=8, channels_mhz=[903.9, 904.1]).assign(bandwidth=125)
    wide = drawn_log([[142]], 600, spreading_factor=8, channels_mhz=[904.6])
    result = calibrated(pd.concat([narrow, wide.assign(device="d1", bandwidth=500, payload_bytes=200)]))
    devices = run(result).devices.set_index("id")
    assert devices.delivered["d1"] / devices.generated["d1"] == pytest.approx(0.5, abs=0.06)
    assert result.checks.query("question == 'device'").device.tolist().count("d1") == 1
    assert warns(result, "of 250 or 500 kHz")
    assert warns(result, "is cut to what US915 allows")


def test_made_up_positions_stay_unknown_when_their_list_comes_back(calibrated, tmp_path):
    log = drawn_log(np.linspace(110, 135, 12)[:, None] + [0, 3], 40)
    first = calibrated(log)
    lists = {
        name: written(pd.read_csv(first.folder / f"inputs/{name}.csv"), tmp_path, f"{name}.csv")
        for name in ("devices", "gateways")
    }
    second = calibrated(log, overwrite=True, **lists)
    assert second.summary["path_loss"] is None
    pd.testing.assert_frame_equal(second.devices, first.devices)
    assert warns(second, "stay unknown (12 in all)")


def test_a_list_may_spell_an_eui_otherwise_and_give_heights(calibrated, tmp_path):
    (path := tmp_path / "sites.csv").write_text("id,lat,lon,height_m\n00:16:C0:01:FF:10:A2:35,47,8,42\n")
    log = drawn_log([[120, 125]], 40).replace({"g0": "eui-0016c001ff10a235"})
    layout = netsim.load(calibrated(log, gateways=path).folder / "scenario.toml").layout
    heights_m = dict(zip(layout.access_points.ids, layout.access_points.heights_m, strict=True))
    assert heights_m == {"eui-0016c001ff10a235": 42, "g1": 30}


def test_devices_that_are_seen_once_are_said_to_flatter_the_share(calibrated):
    passers = drawn_log([[120]] * 300, 1).assign(device=lambda log: "x" + log.device)
    assert warns(
        calibrated(pd.concat([drawn_log([[120]], 400).iloc[::2], passers])), "were heard 50% of the time"
    )


def test_another_transmit_power_shifts_the_losses_and_not_the_delivery(calibrated):
    log = drawn_log(LOSS_DB, 200)
    usual = calibrated(log)
    losses_db, delivered = (
        pd.read_csv(usual.folder / "inputs/links.csv").loss_db,
        run(usual).devices.delivered,
    )
    lower = calibrated(log, tx_power="10 dBm", overwrite=True)
    np.testing.assert_allclose(
        pd.read_csv(lower.folder / "inputs/links.csv").loss_db, losses_db - 4, atol=0.03
    )
    np.testing.assert_allclose(run(lower).devices.delivered, delivered, atol=3)


def test_a_lists_positions_and_other_columns_reach_the_results_of_a_run(calibrated, tmp_path):
    path = tmp_path / "meters.csv"
    path.write_text(
        "id,lat,lon,street,position\nD2,47.01,8,High Street,pit\nd0,47,8.02,007,wall\nd9,47,8,Lane,pit\n"
    )
    result = calibrated(drawn_log(LOSS_DB, 60), devices=path)
    devices = run(result, duration="1 h").devices.set_index("id").sort_index()
    assert devices[["street", "listed_position", "position"]].fillna("").to_numpy().tolist() == [
        ["007", "wall", "given"],
        ["", "", "made up"],
        ["High Street", "pit", "given"],
    ]
    assert devices.loc["d2", ["latitude", "longitude"]].tolist() == pytest.approx([47.01, 8])
    assert warns(result, "lacks 1 of its 3 devices")


def test_odd_ids_stay_as_they_are(cli, tmp_path):
    devices, gateways = ["007", '=A1+"x"', "</script>\\é😀"], ["1e5", "-a'b"]
    log = drawn_log(LOSS_DB, 60)
    log["device"], log["gateway"] = (
        log[name].map(lambda id_, ids=ids: ids[int(id_[1:])])
        for name, ids in (("device", devices), ("gateway", gateways))
    )
    assert cli("calibrate", written(log, tmp_path, 'my "log".csv'), "--out", "out")[0] == 0
    result = netsim.run(tmp_path / "out/scenario.toml")
    assert (set(result.devices.id), set(result.access_points.id)) == (set(devices), set(gateways))
    assert set(netsim.load_result(tmp_path / "out").devices.id) == set(devices)
    assert "</script>\\" not in (tmp_path / "out/report.html").read_text()


def test_payloads_and_keys_reach_no_output(cli, tmp_path):
    log = drawn_log(LOSS_DB, 60).assign(payload="c0ffee5ec2e7", app_s_key="2b7e151628aed2a6abf7158809cf4f3c")
    status, output, errors = cli("calibrate", written(log, tmp_path), "--out", "out", "--json")
    assert status == 0
    assert json.loads(output)["frames_heard"] == len(log.groupby(["device", "fcnt"]))
    everything = [output, errors, *(path.read_text() for path in (tmp_path / "out").rglob("*.*"))]
    assert len(everything) > 10
    assert not [text for text in everything if "c0ffee5e" in text.lower() or "2b7e1516" in text.lower()]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--tx-power", "loud"], "tx_power"),
        (["--blocks", "1 year"], "the log spans only"),
        (["--devices", "others.csv"], "names none of the log's devices"),
        (["--devices", "metres.csv", "--gateways", "others.csv"], "Give both alike"),
        (["--gateways", "absent.csv"], "absent.csv"),
        (["others.csv"], None),
    ],
)
def test_bad_input_is_refused_and_leaves_no_folder(cli, tmp_path, arguments, message):
    (tmp_path / "others.csv").write_text("id,lat,lon\nx,47,8\ny,47.1,8\n")
    (tmp_path / "metres.csv").write_text("id,x_m,y_m\nd0,470,800\n")
    logs = [written(drawn_log(LOSS_DB, 40), tmp_path)] if message else []
    status, _, errors = cli("calibrate", *logs, *arguments, "--out", "out")
    assert status == 2
    assert (message or "others.csv") in errors
    assert not (tmp_path / "out").exists()


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    frames=st.sampled_from([1, 2, 5, 30]),
    period_s=st.sampled_from([0.0, 3.0, 600.0, 3e6]),
    region=st.sampled_from([("EU868", (868.1, 869.9)), ("US915", (903.9, 904.1)), ("AS923", (923.2, 923.4))]),
    payload_bytes=st.sampled_from([0, 11, 200]),
)
def test_any_small_log_gives_a_scenario_that_loads(
    tmp_path_factory, seed, frames, period_s, region, payload_bytes
):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("log")
    loss_db = rng.uniform(90, 150, rng.integers(1, 4, 2))
    loss_db[0, 0], factors = 100, rng.integers(7, 13, (frames, len(loss_db)))
    log = drawn_log(
        loss_db, frames, period_s=period_s, channels_mhz=region[1], spreading_factor=factors, seed=seed
    )
    path = written(log.assign(payload_bytes=payload_bytes), folder)
    result = netsim.calibrate(path, region=region[0], out=folder / "out", report=False)
    assert tomllib.loads(result.scenario_toml)["network"]["region"] == region[0]
    assert sorted(netsim.load(folder / "out/scenario.toml").layout.devices.ids) == sorted(set(log.device))
    assert result.devices.frames_heard.sum() <= result.devices.frames_sent.sum() <= frames * len(loss_db)
