"""Mishra et al. on one seed: the rows are wired to the right runs, in the right units."""

import pytest

from netsim.papers import mishra
from support.papers import assert_empty_without_runs, assert_wired, curves, measured, reproduced

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return reproduced(mishra.PAPER, tmp_path_factory)


def test_every_finding_is_measured_and_none_without_runs(result):
    assert_wired(result)
    assert_empty_without_runs(mishra.PAPER)


def test_shares_and_ratios_agree_with_the_places_in_a_prb(result):
    table = measured(result, "Fig. 4")
    assert table["Connected (%)", "oma, M=1"] == 100
    assert table["Times oma", "sda, M=3"] == pytest.approx(table["Connected (%)", "sda, M=3"] * 3 / 100)
    assert measured(result, "Fig. 6")["Connected (%)", "oma"] == pytest.approx(50)
    assert curves(result, "Fig. 13")["oma"] == dict.fromkeys(range(1, 5), 60)


def test_two_layers_are_run_with_24_devices(result):
    assert set(result.runs.query("experiment == 'full_prb, M=2'").devices) == {24}
    two_layers = curves(result, "Fig. 5")["sco_ca, M=2"]
    assert two_layers[24] == two_layers[36] > two_layers[18]


def test_partial_csi_connects_one_device_in_e_when_power_is_plentiful(result):
    assert measured(result, "Fig. 6")["Connected (%)", "sda, partial CSI"] == pytest.approx(36.8, abs=7.5)


def test_a_residue_leaves_an_unaware_sda_only_its_top_layer(result):
    connected = curves(result, "Imperfect cancellation")
    assert set(connected["sda, unaware"].values()) == {12}
    assert connected["sda"][1e-7] > connected["sda"][1e-3] > connected["sda"][1e-2] == 12


def test_what_was_fitted_or_restated_never_counts_as_reproduced(result):
    published = result.table.dropna(subset="published")
    fitted = published.controller.str.contains("c=") | published.quantity.str.startswith("By gain")
    swept = published.source.isin(["Fig. 8", "Fig. 9", "Fig. 12", "Fig. 13"])
    assert set(published.basis[fitted | swept]) == {"fitted", "arithmetic"}
