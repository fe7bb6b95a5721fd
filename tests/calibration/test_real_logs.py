"""Calibration on public logs of real networks, each prediction made by the simulator."""

import json

import pytest

import netsim
from support.real_logs import LYON_GATEWAY, errors_at_other_settings, real_log, survey, write_lyon_static

pytestmark = pytest.mark.slow


def test_a_hill_sensor_is_predicted_without_its_best_gateways(cli, tmp_path):
    status, output, _ = cli(
        "calibrate", real_log("eynard-33-first-weeks.ndjson.gz"), "--out", "out", "--json"
    )
    summary = json.loads(output)
    assert status == 0
    counts = [summary[name] for name in ("uplinks", "receptions", "frames_heard", "frames_sent", "gateways")]
    assert (summary["format"], counts) == ("chirpstack3", [6906, 46943, 6906, 6950, 11])
    removed = summary["check"]["removed"]
    assert removed["predictions"] == 5
    assert removed["error_points"]["simulated"] <= 4
    assert removed["error_points"]["as_before"] == pytest.approx(9.2, abs=0.1)
    link_errors = summary["check"]["link"]["error_points"]
    assert link_errors["simulated"] <= link_errors["as_before"] + 2
    assert netsim.run(tmp_path / "out/scenario.toml").summary["delivered_share"] > 0.99


def test_drift_defeats_the_fit_and_the_range_shows_it():
    summary = netsim.calibrate(real_log("eynard-32.ndjson.gz")).summary
    assert summary["check"]["device"]["error_points"]["as_before"] == pytest.approx(15, abs=1)
    assert summary["delivery_range"]["least"] == pytest.approx(0.48, abs=0.02)
    assert summary["delivery_range"]["most"] == pytest.approx(0.89, abs=0.02)
    assert any("drift" in text for text in summary["warnings"])


def test_other_spreading_factors_and_powers_are_predicted_from_one(tmp_path):
    lyon = survey(write_lyon_static(tmp_path / "lyon.csv"))
    for spreading_factor in 7, 9, 12:
        found = errors_at_other_settings(lyon, spreading_factor, 6 * 3600)
        assert found["predictions"] == 4 * 17
        assert found["error_points"]["simulated"] <= 7 < found["error_points"]["as_before"]


def test_a_ride_gives_a_path_loss(tmp_path):
    (tmp_path / "mast.csv").write_text(LYON_GATEWAY)
    summary = netsim.calibrate(real_log("lyon-ride-survey.csv"), gateways=tmp_path / "mast.csv").summary
    assert (summary["frames_heard"], summary["frames_sent"], summary["links"]) == (220, 314, 0)
    check = summary["path_loss"]["check"]
    assert check["rms_error_db"]["fit"] <= 7.5
    assert check["simulated_share"] == pytest.approx(check["measured_share"], abs=0.05)


@pytest.mark.parametrize("name", ["helium-ems.ndjson.gz", "helium-testers.ndjson.gz"])
def test_nothing_is_fitted_to_a_log_of_one_gateway_a_frame(name, tmp_path):
    summary = netsim.calibrate(real_log(name), out=tmp_path / "out", report=False).summary
    assert (summary["links"], summary["path_loss"]) == (0, None)
    assert any("one gateway a frame" in text for text in summary["warnings"])
    assert "measured_links" not in netsim.load(tmp_path / "out/scenario.toml").to_toml()


def test_two_layouts_of_one_log_give_the_same_links():
    names = "converted-chirpstack4.ndjson.gz", "converted-things-stack.ndjson.gz"
    first, second = (netsim.calibrate(real_log(name)).inputs["inputs/links.csv"] for name in names)
    assert first.lower() == second.lower().replace(b"eui-", b"")
