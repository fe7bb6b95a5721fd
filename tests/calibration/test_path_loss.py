"""The path-loss fit gives back a known law, although the far links go unheard."""

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.calibration.path_loss.fit import fit_path_loss, has_enough
from support.drawn_logs import START, drawn_log, written


def samples(count, distances_m=(100, 8000), seed=0):
    """Losses of 130 + 36 log(d / km) dB with 8 dB of shadowing, which are heard up to 140 dB."""
    rng = np.random.default_rng(seed)
    distance_m = np.exp(rng.uniform(*np.log(distances_m), count))
    loss_db = 130 + 36 * np.log10(np.hypot(distance_m, 28.5) / 1e3) + 8 * rng.normal(size=count)
    heard_db = np.where(loss_db <= 140, loss_db, np.nan)
    return pd.DataFrame(
        {"x_m": distance_m, "y_m": 0.0, "distance_m": distance_m, "limit_db": 140.0, "loss_db": heard_db}
    )


def test_the_law_comes_back_where_least_squares_on_the_heard_links_flattens_it():
    table = samples(5000)
    heard = table.dropna()
    assert np.polyfit(10 * np.log10(heard.distance_m), heard.loss_db, 1)[0] < 3.2
    law = fit_path_loss(table)
    assert (law.reference_loss_db, law.shadowing_db) == pytest.approx((130, 8), abs=0.4)
    assert law.exponent == pytest.approx(3.6, abs=0.08)


def test_the_exponents_standard_error_is_its_scatter_over_draws():
    fits = [fit_path_loss(samples(200, seed=seed)) for seed in range(80)]
    scatter = np.std([one.exponent for one in fits])
    assert np.mean([one.exponent_error for one in fits]) == pytest.approx(scatter, rel=0.25)


def test_links_of_one_length_give_the_level_and_own_up_to_the_slope():
    law = fit_path_loss(samples(300, (990, 1010)))
    assert law.reference_loss_db == pytest.approx(130, abs=1.5)
    assert law.exponent_error > 0.9


def test_many_links_from_one_place_are_not_enough():
    assert has_enough(samples(100))
    assert not has_enough(samples(100).assign(x_m=5.0))


@pytest.mark.slow
def test_a_moving_devices_frames_do_not_count_against_a_gateway_that_was_down(tmp_path):
    rng, frames = np.random.default_rng(2), 800
    north_m = rng.uniform(100, 3000, frames)
    loss_db = 130 + 36 * np.log10(north_m / 1e3)[:, None] + 6 * rng.normal(size=(frames, 2))
    # Each frame of the van is drawn as a device of its own.
    van = drawn_log(loss_db, 1, spread_db=0.0).assign(fcnt=lambda log: log.device.str[1:].astype(int))
    van = van.assign(device="van", time=START + pd.to_timedelta(600 * van.fcnt, unit="s"))
    lost = pd.DataFrame({"fcnt": np.setdiff1d(range(frames), van.fcnt), "device": "van", "sf": 7})
    van = pd.concat([van, lost.assign(time=START + pd.to_timedelta(600 * lost.fcnt, unit="s"))])
    van = van.assign(lat=47 + north_m[van.fcnt] / 111_170, lon=8.0)
    log = pd.concat([drawn_log([[120, 120], [121, 121]], frames), van]).assign(gw_lat=47.0, gw_lon=8.0)
    log = log[(log.gateway != "g1") | (log.fcnt < frames / 4)]
    law = netsim.calibrate(written(log, tmp_path)).summary["path_loss"]
    assert (law["reference_loss_db"], law["shadowing_db"]) == pytest.approx((130, 6), abs=0.7)
    assert law["exponent"] == pytest.approx(3.6, abs=0.2)


@pytest.mark.slow
def test_a_network_with_position_lists_gives_its_law_with_the_unheard_pairs_counted_in(tmp_path):
    rng = np.random.default_rng(1)
    devices_m, gateways_m = (
        rng.uniform(-1500, 1500, (150, 2)),
        np.array([[-1000, 0], [1000, 0], [0, 1200], [0, -1200]]),
    )
    distance_m = np.linalg.norm(devices_m[:, None] - gateways_m, axis=2)
    loss_db = 130 + 36 * np.log10(np.hypot(distance_m, 28.5) / 1e3) + 6 * rng.normal(size=distance_m.shape)
    lists = {}
    for name, points_m in ("devices", devices_m), ("gateways", gateways_m):
        table = pd.DataFrame(points_m.round(), columns=["x_m", "y_m"])
        lists[name] = written(
            table.assign(id=name[0].upper() + table.index.astype(str)), tmp_path, f"{name}.csv"
        )
    law = netsim.calibrate(written(drawn_log(loss_db, 60), tmp_path), **lists).summary["path_loss"]
    assert law["heard"] < 0.8 * law["samples"]
    assert law["reference_loss_db"] == pytest.approx(130, abs=0.7)
    assert law["exponent"] == pytest.approx(3.6, abs=0.25)
    assert law["shadowing_db"] == pytest.approx(6, abs=0.6)
    errors_db = law["check"]["rms_error_db"]
    assert errors_db["fit"] == pytest.approx(6, abs=0.7)
    assert errors_db["fit_if_heard"] < errors_db["fit"] < errors_db["constant"] - 3
    assert law["check"]["simulated_share"] == pytest.approx(law["check"]["measured_share"], abs=0.04)
