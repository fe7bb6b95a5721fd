"""The fit gives back the links from which numpy drew a log."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import norm

from netsim.calibration.scenario_files import LINKS, input_tables
from support.drawn_logs import CHANNELS_MHZ, START, by_ids, drawn_log, written
from support.real_logs import survey

THRESHOLD_LOSS_DB = 14 + 117 + 8.5
"""Half of the frames at SF7 are heard over this loss."""


@pytest.fixture
def fit(tmp_path):
    def call(log):
        network = survey(written(log, tmp_path)).fit()
        return network, input_tables(network)[LINKS]

    return call


@pytest.mark.parametrize("seed", range(3))
def test_losses_come_back_from_the_strongest_link_to_one_that_is_seldom_heard(fit, seed):
    loss_db = np.column_stack([np.linspace(80, THRESHOLD_LOSS_DB + 3, 12), np.full(12, 125.0)])
    network, links = fit(drawn_log(loss_db, 1500, seed=seed))
    assert len(links) == 24
    np.testing.assert_allclose(links.loss_db, by_ids(links, loss_db), atol=0.7)
    np.testing.assert_allclose(links.spread_db, 2.0, atol=0.4)
    np.testing.assert_allclose(network.gateways.noise_floor_dbm, -117, atol=0.3)
    assert network.links.fading == "log_normal"
    assert network.links.channel_losses_db.empty


def test_lost_frames_count_so_a_weak_link_is_not_judged_by_its_luckiest_frames(fit):
    log = drawn_log([[THRESHOLD_LOSS_DB + 4]] + [[THRESHOLD_LOSS_DB - 2]] * 4, 3000, spread_db=4.0)
    by_heard_alone_db = 14 + 117 - log[log.device == "d0"].snr.mean()
    assert by_heard_alone_db < THRESHOLD_LOSS_DB - 1
    assert fit(log)[1].set_index("device").loss_db["d0"] == pytest.approx(THRESHOLD_LOSS_DB + 4, abs=1)


def test_the_estimate_is_the_maximum_that_scipy_finds_frame_by_frame(fit):
    log = drawn_log([[THRESHOLD_LOSS_DB - 1]], 4000, spread_db=3.0, erasure_rate=0.3, channels_mhz=[868.1])
    log = log[log.snr < 5]
    network, links = fit(log)
    snr_db, lost = log.snr.to_numpy(), np.ptp(log.fcnt) + 1 - len(log)

    def cost(guess):
        mean_db, spread_db, kept, edge_db = guess[0], guess[1], expit(guess[2]), guess[3] - 7.5
        heard = (
            np.log(kept)
            + norm.logpdf(snr_db, mean_db, spread_db)
            + norm.logcdf((snr_db - edge_db) / guess[4])
        )
        return -heard.sum() - lost * np.log1p(
            -kept * norm.cdf((mean_db - edge_db) / np.hypot(spread_db, guess[4]))
        )

    best = minimize(cost, [-6, 2, 1, 0, 1], method="Nelder-Mead", options={"xatol": 1e-3, "fatol": 1e-3})
    gateway, link = network.gateways.iloc[0], links.iloc[0]
    ours = [14 - link.loss_db - gateway.noise_floor_dbm, link.spread_db, np.log(1 / link.erasure_rate - 1)]
    # The priors and the end of the rounds cost less than one unit of likelihood.
    assert cost([*ours, gateway.threshold_offset_db, network.links.threshold_spread_db]) < best.fun + 0.5


def test_each_channel_gets_its_term_even_one_on_which_nothing_is_heard(fit):
    terms_db = np.array([-6, -4, -2, -2, 0, 0, 2, 12.0])
    log = drawn_log([[THRESHOLD_LOSS_DB - 3], [110]], 4000, terms_db=terms_db, spread_db=1.5)
    assert not (log[log.device == "d0"].frequency_mhz == CHANNELS_MHZ[-1]).any()
    link = fit(log)[1].set_index("device").loc["d0"]
    losses_db = link.loss_db + link.filter(regex="^8").to_numpy(float)
    np.testing.assert_allclose(losses_db[:-1], THRESHOLD_LOSS_DB - 3 + terms_db[:-1], atol=0.6)
    assert losses_db[-1] > THRESHOLD_LOSS_DB + 3
    assert link.erasure_rate < 0.03


def test_a_device_on_three_channels_is_not_taken_to_be_lost_on_the_other_five(fit):
    everywhere = drawn_log([[110]], 800)
    narrow = drawn_log([[THRESHOLD_LOSS_DB - 2]], 800, channels_mhz=CHANNELS_MHZ[5:], terms_db=[-2, 0, 2])
    link = fit(pd.concat([everywhere, narrow.assign(device="d1")]))[1].set_index("device").loc["d1"]
    assert link.loss_db == pytest.approx(THRESHOLD_LOSS_DB - 2, abs=0.7)
    assert link.filter(regex="^867").abs().max() < 0.1


def test_a_loss_unrelated_to_signal_is_told_from_a_weak_signal(fit):
    loss_db, rates = [[110, THRESHOLD_LOSS_DB, 100]], [0.5, 0.0, 0.0]
    links = fit(drawn_log(loss_db, 3000, erasure_rate=rates))[1].set_index("gateway").sort_index()
    np.testing.assert_allclose(links.erasure_rate, rates, atol=0.05)
    np.testing.assert_allclose(links.loss_db, loss_db[0], atol=0.5)


def test_a_crowded_channel_gets_an_erasure_rate_of_its_own(fit):
    log, rng = drawn_log([[110]], 4000), np.random.default_rng(0)
    link = fit(log[(log.frequency_mhz != 868.1) | (rng.random(len(log)) < 0.4)])[1].iloc[0]
    rates = link.filter(like="erasure_rate 8")
    assert rates.pop("erasure_rate 868.1 MHz") == pytest.approx(0.6, abs=0.06)
    assert rates.max() < 0.03
    assert (link.erasure_rate, link.loss_db) == pytest.approx((0.075, 110), rel=0.1, abs=0.01)


def test_rayleigh_fading_is_recognised_and_its_mean_power_comes_back(fit):
    loss_db = np.linspace(100, THRESHOLD_LOSS_DB + 2, 10)[:, None] + [0, -8]
    network, links = fit(drawn_log(loss_db, 1000, rayleigh=True))
    assert network.links.fading == "rayleigh"
    assert links.spread_db.isna().all()
    np.testing.assert_allclose(links.loss_db, by_ids(links, loss_db), atol=0.8)


def test_a_wide_normal_spread_is_not_taken_for_rayleigh_fading(fit):
    assert fit(drawn_log([[120, 135]] * 3, 500, spread_db=5.6))[0].links.fading == "log_normal"


def test_frames_at_several_spreading_factors_give_one_link(fit):
    factors = np.repeat([12, 9, 7], 700)[:, None]
    links = fit(drawn_log([[THRESHOLD_LOSS_DB + 4, 120]], 2100, spreading_factor=factors))[1]
    np.testing.assert_allclose(links.loss_db, by_ids(links, [[THRESHOLD_LOSS_DB + 4, 120]]), atol=0.4)
    assert links.erasure_rate.max() < 0.03


@pytest.mark.parametrize(("days", "gone"), [((1, 2), []), ((-1, 2), []), ((1, 9), ["g1"])])
def test_a_gateways_outage_is_no_radio_loss(fit, days, gone):
    log = drawn_log([[120, 115], [121, 118], [125, 139]], 600)
    silent = (log.gateway == "g1") & (log.time - START).between(*pd.to_timedelta(days, unit="D"))
    network, links = fit(log[~silent])
    assert links[links.loss_db < 130].erasure_rate.max() < 0.01
    np.testing.assert_allclose(links.loss_db, by_ids(links, [[120, 115], [121, 118], [125, 139]]), atol=0.6)
    assert network.gateways.id[network.gone].tolist() == gone


def test_the_silence_of_one_device_stays_a_loss(fit):
    log = drawn_log([[120], [121]], 600)
    links = fit(log[(log.device == "d0") | ~log.fcnt.between(100, 249)])[1].set_index("device")
    assert links.erasure_rate["d1"] == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("missing", ["rssi", "snr"])
def test_a_log_with_one_measure_of_signal_still_gives_its_links(fit, missing):
    loss_db = 130.0 if missing == "rssi" else 110.0
    links = fit(drawn_log([[loss_db]], floor_dbm=-119).drop(columns=missing))[1]
    assert links.loss_db[0] == pytest.approx(loss_db, abs=0.5)
