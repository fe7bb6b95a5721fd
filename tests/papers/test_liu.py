"""Liu et al. on one seed: the rows are wired to the right runs, in the right units."""

import dataclasses

import numpy as np
import pytest

from netsim.controllers.wireless_power import Observation
from netsim.papers import liu
from netsim.papers.findings import OURS_AGAINST_THEIRS
from netsim.papers.liu import experiments, slots
from netsim.papers.liu.theorems import blocking_pairs
from support.papers import assert_empty_without_runs, assert_wired, curves, measured, reproduced

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    shorter = {one: {"duration": "2 s", "devices.sensors.count": 3} for one in experiments.REPEATED.values()}
    shorter |= {one.six_places: {"duration": "20 ms"} for one in experiments.MATCHINGS}
    shorter |= {one.six_places: {"duration": "5.6 s"} for one in experiments.LORA_MATCHINGS}
    shorter |= {one.even_load: {"duration": "5.6 s"} for one in experiments.LORA_MATCHINGS}
    shorter[experiments.LORA_POWER] = {"duration": "840 s", "devices.sensors.count": 6}
    shortened = [
        dataclasses.replace(one, overrides={**one.overrides, **shorter.get(one, {})})
        for one in liu.PAPER.experiments
    ]
    return reproduced(dataclasses.replace(liu.PAPER, experiments=shortened), tmp_path_factory)


def test_every_row_and_point_is_measured(result):
    assert_wired(result)


def test_only_the_calculated_numbers_appear_without_runs():
    assert_empty_without_runs(liu.PAPER)


def test_the_printed_matrix_counts_as_arithmetic_and_the_90_percent_as_a_floor(result):
    stated = result.table.dropna(subset="published")
    assert set(stated.verdict[stated.source == "Eq. (26)"]) == {"arithmetic"}
    assert set(stated.stated_as[stated.source == "Fig. 3"]) == {"floor"}


def test_bottleneck_and_nothing_more_reaches_exhaustive_search(result):
    shares = measured(result, "Fig. 3")
    assert shares.xs("bottleneck", level=1).tolist() == pytest.approx([100] * 4)
    assert shares.max() == pytest.approx(100)
    assert measured(result, "Real LoRa links").filter(like="share of exhaustive").max() <= 100 + 1e-9
    assert (
        measured(result, OURS_AGAINST_THEIRS).filter(like="1 m: lowest rate").xs("bottleneck", level=1).min()
        >= 0
    )


def test_offline_levels_off_as_the_snr_falls(result):
    printed, path_loss, fitted = measured(result, "Fig. 5").filter(like="K=50 over K=20")
    assert printed > 2 > path_loss > fitted == pytest.approx(1, abs=0.15)


def test_more_harvest_gives_more_throughput(result):
    assert measured(result, "Fig. 6").is_monotonic_increasing


def test_figure_4_shows_a_store_that_pays_for_each_slot_and_gains_the_papers_harvests(result):
    sent, offline, stored, _ = (
        np.array(list(one.values())) for place in (0, 1) for one in curves(result, "Fig. 4", place).values()
    )
    change, sends = np.diff(stored), sent[:-1] > 0
    assert change[sends] == pytest.approx(-sent[:-1][sends])
    assert set((change[~sends] / 31.624).round(6)) <= {0, 2, 5, 8}
    assert np.flatnonzero(offline)[0] == (sent == 0).sum()


def test_discharges_worked_by_hand():
    # It harvests, sends twice down to 30%, harvests, and sends all that it has.
    sent, stored = np.array([0, 100, 100, 0, 600.0]), np.array([0, 500, 400, 300, 600, 0.0])
    figures = slots.Frame(sent[:, None].repeat(7, 1), stored[:, None].repeat(7, 1)).discharges()
    assert list(figures.values()) == pytest.approx([1, 1, 85, 36, 600, 60])


def test_a_blocking_pair_is_counted():
    drop = Observation(rate_bps=[[5, 5], [6, 1]], distance_m=[1, 2], max_per_channel=1)
    assert [blocking_pairs(drop, np.array(channel)) for channel in ([0, 1], [1, 0])] == [1, 0]
