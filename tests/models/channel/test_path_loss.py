"""Path loss against published figures, and the distributions of fading and shadowing."""

import numpy as np
import pytest
from scipy import stats

from netsim.models.channel import path_loss
from netsim.models.channel.fading import NO_FADING, fading_gain, shadowing_db
from netsim.models.randomness import node_keys


def test_free_space_matches_the_engineers_form():
    assert path_loss.free_space_db(2000.0, 868e6) == pytest.approx(32.448 + 20 * np.log10(868 * 2), abs=1e-3)


@pytest.mark.parametrize("environment", ["macro", "uma", "umi", "rma"])
def test_no_model_amplifies_in_the_near_field(environment):
    assert path_loss.free_space_db(1.0, 1e6) == 0
    assert path_loss.three_gpp_db(0.0, 1.5, 1.5, 1e6, environment, environment != "macro") == 0


def test_log_distance_continues_below_its_reference_but_never_amplifies():
    found = path_loss.log_distance_db(np.array([10_000, 100, 1]), 90, 1000, 3.76)
    assert found == pytest.approx([127.6, 52.4, 0])


@pytest.mark.parametrize(
    ("environment", "loss_db"), [("large_city", 137.93), ("urban", 137.88), ("suburban", 128.03)]
)
def test_okumura_hata_matches_ns3s_test_values(environment, loss_db):
    assert path_loss.okumura_hata_db(2000.0, 30.0, 1.0, 869e6, environment) == pytest.approx(
        loss_db, abs=0.02
    )


def test_okumura_hata_open_area_correction():
    # 4.78 (log 900)^2 - 18.33 log 900 + 40.94. ns-3 has 4.70 for the first constant.
    urban, rural = (path_loss.okumura_hata_db(5000.0, 50.0, 1.5, 900e6, kind) for kind in ("urban", "rural"))
    assert urban - rural == pytest.approx(28.51, abs=0.01)


@pytest.mark.parametrize(
    ("environment", "mast_m", "line_of_sight", "losses_db"),
    [
        ("rma", 35, True, {10: 77.3784, 100: 87.2965, 1000: 108.5577, 10_000: 140.3896}),
        ("rma", 35, False, {10: 77.3784, 100: 95.7718, 1000: 133.5223, 5000: 160.5169}),
        ("uma", 25, True, {10: 72.9380, 100: 86.2362, 1000: 109.7252, 5000: 137.6794}),
        ("uma", 25, False, {10: 82.5131, 100: 106.1356, 1000: 144.7641, 5000: 172.0753}),
        ("umi", 10, True, {10: 69.8591, 100: 88.4122, 1000: 119.3114, 5000: 147.2696}),
        ("umi", 10, False, {10: 76.7563, 100: 107.9432, 1000: 143.1886, 5000: 167.8617}),
    ],
)
def test_tr_38_901_matches_ns3s_test_values(environment, mast_m, line_of_sight, losses_db):
    found = path_loss.three_gpp_db(np.array(list(losses_db)), mast_m, 1.5, 5e9, environment, line_of_sight)
    assert found == pytest.approx(list(losses_db.values()), abs=0.02)


@pytest.mark.parametrize(("frequency_hz", "loss_db"), [(900e6, 120.9), (2e9, 128.1)])
def test_macro_cell_has_3gpps_two_intercepts(frequency_hz, loss_db):
    assert path_loss.three_gpp_db(1000.0, 1.5, 1.5, frequency_hz, "macro", False) == pytest.approx(
        loss_db, abs=0.1
    )


@pytest.mark.parametrize("environment", ["macro", "uma", "umi", "rma", "urban", "rural"])
@pytest.mark.parametrize("heights_m", [(30, 1.5), (1, 1), (0.1, 0.1), (1.5, 30), (10, 0.5)])
def test_loss_is_finite_positive_and_grows_from_coincident_nodes(environment, heights_m):
    ground_m = np.array([0, 0.5, 1, 10, 100, 1e3, 1e4, 1e6])
    if environment in ("urban", "rural"):
        loss_db = path_loss.okumura_hata_db(ground_m, *heights_m, 868e6, environment)
    else:
        loss_db = path_loss.three_gpp_db(ground_m, *heights_m, 868e6, environment, False)
    assert np.isfinite(loss_db).all()
    assert loss_db[0] > 20
    assert (np.diff(loss_db) >= 0).all()


@pytest.mark.parametrize("k_factor", [0.0, 1.0, 10.0])
def test_fading_follows_the_rice_distribution(k_factor):
    amplitudes = np.sqrt([fading_gain(7, count, k_factor) for count in range(20_000)])
    rice = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (k_factor + 1)))
    assert stats.kstest(amplitudes, rice.cdf).pvalue > 0.01
    assert fading_gain(7, 0, NO_FADING) == 1


@pytest.mark.parametrize("correlation", [0.0, 0.5])
def test_shadowing_is_normal_with_its_correlation(correlation):
    shadow_db = shadowing_db(node_keys(1, 20_000), node_keys(2, 2), 6.0, correlation)
    assert stats.kstest(shadow_db[:, 0], stats.norm(0, 6).cdf).pvalue > 0.01
    assert np.corrcoef(shadow_db.T)[0, 1] == pytest.approx(correlation, abs=0.02)
