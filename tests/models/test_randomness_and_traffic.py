"""The distributions of keyed random draws, of traffic sources and of placements."""

import numpy as np
import pytest
from scipy import stats

from netsim.models.channel import placement
from netsim.models.clock import NEVER, later, to_ns
from netsim.models.jit import records
from netsim.models.randomness import fold, node_keys, uniforms
from netsim.models.traffic import generation
from netsim.scenarios.fields.quantities import TIME
from netsim.scenarios.plugins.traffic import set_rule
from netsim.scenarios.schema.placement import Disc, place
from netsim.scenarios.schema.traffic import Alarm, Periodic, Poisson

KEYS = node_keys(3, 20_000)


def test_fold_is_splitmix64():
    # The generator's first outputs from the seed 1234567.
    assert [fold(1234567, n) % 2**64 for n in range(2)] == [6457827717110365317, 3203168211198807973]


def test_neighbouring_nodes_and_counts_are_uncorrelated():
    first, second = uniforms(KEYS, 0), uniforms(KEYS, 1)
    assert stats.kstest(first, "uniform").pvalue > 0.01
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.02
    assert abs(np.corrcoef(first[1:], second[:-1])[0, 1]) < 0.02


def test_time_saturates():
    assert to_ns(1e11) == later(5, 1e19) == later(NEVER - 1, 2.0) == later(0, np.inf) == NEVER
    assert later(to_ns(10 * 365 * 86400), 1.0) == 315_360_000_000_000_001


def arrivals_s(section, table, count, key=1):
    source = records.table(generation.Source, 1)
    set_rule(source, section.model_validate({"payload": "1 B"} | table).rule())
    source["key"], source["stop_ns"] = key, to_ns(TIME.parse(table["stop"])) if "stop" in table else NEVER
    times = []
    for _ in range(count):
        generation.advance(source[0])
        times.append(source[0].next_ns)
    return np.where(np.array(times) == NEVER, np.inf, np.array(times) / 1e9)


def test_periodic_source_has_a_random_phase_and_an_exact_period():
    times_s = np.array(
        [arrivals_s(Periodic, {"model": "periodic", "period": "10 s"}, 3, key) for key in KEYS[:500]]
    )
    assert stats.kstest(times_s[:, 0], stats.uniform(0, 10).cdf).pvalue > 0.01
    np.testing.assert_allclose(np.diff(times_s), 10, rtol=1e-14)


def test_jitter_does_not_accumulate_and_stop_ends_a_source():
    table = {
        "model": "periodic",
        "period": "10 s",
        "phase": "0 s",
        "jitter": "2 s",
        "start": "5 s",
        "stop": "9000 s",
    }
    times_s = arrivals_s(Periodic, table, 902)
    assert stats.kstest(times_s[:900] - 10 * np.arange(900), stats.uniform(5, 2).cdf).pvalue > 0.01
    assert np.isinf(times_s[900:]).all()


def test_poisson_gaps_are_exponential():
    gaps_s = np.diff(arrivals_s(Poisson, {"model": "poisson", "period": "30 s"}, 5000))
    assert stats.kstest(gaps_s, stats.expon(scale=30).cdf).pvalue > 0.01


def test_alarms_follow_beta_3_4_for_their_share_of_bursts():
    table = {"model": "alarm", "at": "100 s", "spread": "10 s", "period": "100 s", "fraction": 0.25}
    times_s = arrivals_s(Alarm, table, 4000)
    assert stats.kstest(times_s % 100, stats.beta(3, 4, scale=10).cdf).pvalue > 0.01
    assert 4000 / (times_s[-1] / 100) == pytest.approx(0.25, abs=0.015)
    assert np.isinf(arrivals_s(Alarm, {"model": "alarm", "at": "1 s"}, 3)[1:]).all()


def test_disc_and_ring_are_uniform_by_area():
    x_m, y_m = placement.disc(KEYS, 100, 50).T
    assert stats.kstest(x_m**2 + y_m**2, stats.uniform(2500, 7500).cdf).pvalue > 0.01
    assert stats.kstest(np.arctan2(y_m, x_m), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.01


def test_hexagon_is_filled_evenly_to_its_edges():
    points_m = placement.hexagon(KEYS, 1.0)
    normals = np.pi / 6 + np.pi / 3 * np.arange(6)
    reach = (points_m @ np.array([np.cos(normals), np.sin(normals)])).max(axis=1) / (np.sqrt(3) / 2)
    assert stats.kstest(reach**2, "uniform").pvalue > 0.01
    assert (points_m**2).sum(axis=1).mean() == pytest.approx(5 / 12, abs=0.005)


def test_square_grid_and_clusters():
    assert stats.kstest(placement.square(KEYS, 8).ravel(), stats.uniform(-4, 8).cdf).pvalue > 0.01
    assert placement.grid(5, 10).tolist() == [[-10, -5], [0, -5], [10, -5], [-10, 5], [0, 5]]
    points_m = placement.clustered(KEYS, np.array([[-1000.0, 0], [1000, 0]]), 20)
    assert (points_m[:, 0] > 0).mean() == pytest.approx(0.5, abs=0.02)
    assert np.abs(points_m[:, 0]).std() == pytest.approx(20, rel=0.03)


def test_spacing_is_kept_and_a_larger_count_moves_no_node():
    shape = Disc.model_validate(
        {"shape": "disc", "radius": "300 m", "min_spacing": "30 m", "centre_m": [5000, 0]}
    )
    points_m = place(shape, 100, 1)
    distances_m = np.linalg.norm(points_m[:, None] - points_m, axis=2)
    assert distances_m[np.triu_indices(100, 1)].min() >= 30
    assert np.linalg.norm(points_m - [5000, 0], axis=1).max() <= 300
    assert (place(shape, 40, 1) == points_m[:40]).all()
