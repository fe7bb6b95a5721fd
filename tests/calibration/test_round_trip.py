"""A log that netsim makes from a known scenario gives that scenario back."""

import numpy as np
import pandas as pd
import pytest

import netsim
from support import lorawan

pytestmark = pytest.mark.slow


def known(fading, count=60, period="10 min", duration="4 d", **keys):
    meters = {
        "count": count,
        "placement": {"shape": "disc", "radius": "2 km"},
        "traffic": {"model": "periodic", "period": period, "jitter": period, "payload": "17 B"},
        "sf_margin": "5 dB",
    }
    gateways = {"positions_m": [[-900, 0], [900, 300], [0, -1100]], "noise_floor": "-116 dBm"}
    return lorawan(duration, None, gateways, {"shadowing": "5 dB"} | fading, meters=meters | keys)


def round_trip(scenario, folder):
    truth = netsim.run(scenario, out=folder / "truth", uplink_log=folder / "log.ndjson.gz", report=False)
    lists = {"devices": folder / "truth/devices.csv", "gateways": folder / "truth/access_points.csv"}
    found = netsim.calibrate(folder / "log.ndjson.gz", out=folder / "found", report=False, **lists)
    return truth, found, folder / "found/scenario.toml"


@pytest.mark.parametrize(
    "fading",
    [{}, {"fading": "rician", "k_factor": "12 dB"}, {"fading": "rayleigh"}],
    ids=["none", "rician", "rayleigh"],
)
def test_losses_come_back_within_1_db(fading, tmp_path):
    truth, found, scenario = round_trip(known(fading), tmp_path)
    links = truth.links.merge(
        pd.read_csv(tmp_path / "found/inputs/links.csv"),
        left_on=["device", "access_point"],
        right_on=["device", "gateway"],
    )
    # The mean of a link that lies below the sensitivity is known only from its best frames.
    needed_db = 2.5 * (12 - links.device.map(truth.devices.set_index("id").spreading_factor))
    errors_db = (links.loss_db_y - links.loss_db_x).abs()
    assert (links.margin_db >= needed_db).sum() > 100
    assert errors_db[links.margin_db >= needed_db].max() < 1
    assert errors_db.mean() < 0.3
    np.testing.assert_allclose(found.gateways.noise_floor_dbm, -116, atol=0.3)
    assert found.summary["path_loss"]["exponent"] == pytest.approx(3, abs=0.5)

    devices = netsim.run(scenario).devices.set_index("id").loc[truth.devices.id]
    assert devices.spreading_factor.tolist() == truth.devices.spreading_factor.tolist()
    np.testing.assert_allclose(found.devices.period_s, 600, rtol=0.01)
    assert set(found.devices.payload_bytes) == {17}
    shares = [(one.delivered / one.generated).to_numpy() for one in (devices, truth.devices)]
    assert np.abs(shares[0] - shares[1]).mean() < 0.015


def test_the_networks_own_collisions_are_not_counted_twice(tmp_path):
    crowded = known({"fading": "rician", "k_factor": "12 dB"}, 150, "5 min", "1 d", spreading_factor=12)
    truth, _, scenario = round_trip(crowded, tmp_path)
    assert truth.summary["lost"]["interference"] > 0.1 * truth.summary["transmissions"]
    again = netsim.run(scenario, overrides={"duration": "1 d"}).summary
    assert again["delivered_share"] == pytest.approx(truth.summary["delivered_share"], abs=0.02)


@pytest.mark.parametrize("correlation", [0.0, 0.5])
def test_the_correlation_of_gateways_comes_back(correlation, tmp_path):
    rows = [f"meters-{one},mast-{other},{131 + 2 * other},4,0.1" for one in range(8) for other in range(3)]
    (tmp_path / "links.csv").write_text("\n".join(["device,gateway,loss_db,spread_db,erasure_rate", *rows]))
    links = {"file": tmp_path / "links.csv", "correlation": correlation}
    scenario = round_trip(
        known({}, 8, duration="10 d", spreading_factor=7) | {"measured_links": links}, tmp_path
    )[2]
    assert netsim.load(scenario).settings.measured_links.correlation == pytest.approx(correlation, abs=0.1)


def test_what_ifs_agree_with_the_known_scenario_under_the_same_change(tmp_path):
    original = known({"fading": "rayleigh"}, spreading_factor=10)
    truth, _, scenario = round_trip(original, tmp_path)
    for ours, theirs in (
        ({"gateways.logged.exclude": ["mast-0", "mast-1"]}, {"gateways.mast.exclude": ["mast-0", "mast-1"]}),
        ({"devices.logged.spreading_factor": 7}, {"devices.meters.spreading_factor": 7}),
    ):
        right = netsim.run(original, overrides=theirs).summary["delivered_share"]
        assert right < truth.summary["delivered_share"] - 0.05
        assert netsim.run(scenario, overrides=ours).summary["delivered_share"] == pytest.approx(
            right, abs=0.015
        )
