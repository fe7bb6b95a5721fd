"""Algorithm 1 without the fast solver, against brute force and the exact powers of a linear system."""

import dataclasses

import numpy as np
import pytest

from netsim.controllers.contract import TooLargeError
from netsim.controllers.two_hop import dc_program, partition
from netsim.controllers.two_hop.dc_partition import DcPartition, problem_of
from support.two_hop import (
    assert_meets_rates,
    best_of_one_cell,
    count,
    crowded,
    decide,
    drop,
    every_assignment,
    exact_powers_w,
    one_cell,
)

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _without_the_fast_solver(monkeypatch):
    for name in "insert", "refit":
        monkeypatch.setattr(partition, name, lambda *_: pytest.fail("the fast solver was asked"))


def test_it_is_near_brute_force_under_interference():
    excess, feasible = [], 0
    for seen, aps in map(crowded, range(8)):
        totals_w = [power_w.sum() for _, power_w in every_assignment(seen, aps)]
        found = DcPartition(seen).after(dict(enumerate(aps.tolist())))
        feasible += bool(totals_w)
        if found is not None:
            assert found.power_w == pytest.approx(
                exact_powers_w(seen, aps, found.decision().channel), rel=1e-9
            )
            excess.append(found.power_w.sum() / min(totals_w) - 1)
    assert len(excess) >= 0.9 * feasible > 5
    assert np.median(excess) < 1e-6


def test_its_test_of_feasibility_agrees_with_the_linear_system():
    outcomes, channel = [], np.tile([0, 1], 3)
    for seen, aps in map(crowded, range(14)):
        band, share = problem_of(seen, np.arange(6), aps), np.eye(2)[channel]
        found = dc_program.reach_rates(band, dc_program.DcIterate(0.01 * share, share))
        outcomes.append(found is not None)
        assert outcomes[-1] == (exact_powers_w(seen, aps, channel) is not None)
    assert 2 < sum(outcomes) < 12


def test_it_is_near_brute_force_with_several_channels():
    excess = []
    for seen in map(one_cell, range(10)):
        decision, (most, least_w) = (
            decide("max_rss_optimised", seen, solver="dc_alone"),
            best_of_one_cell(seen),
        )
        assert_meets_rates(seen, decision)
        if count(decision) == most > 0:
            excess.append(decision.power_w.sum() / least_w - 1)
    assert len(excess) >= 9
    assert -1e-9 < np.median(excess) < 1e-3


@pytest.mark.parametrize("most", [1, 2])
def test_pause_on_it_keeps_every_limit_and_the_margin(most):
    seen = drop(4, 6, margin=1.5, channels_per_device=most)
    start = decide("max_rss_optimised", seen, solver="dc_alone")
    end = decide("pause", seen, solver="dc_alone", proposals=10, within_reach=True, moves=True, epsilon=0)
    for decision in start, end, decide("random", seen, solver="dc_alone"):
        assert_meets_rates(seen, decision)
    assert count(end) >= count(start) > 2


def test_degenerate_networks_get_a_valid_answer():
    for fields in (
        {"gain": np.zeros((5, 12, 3))},
        {"max_power_w": np.zeros(12)},
        {"min_rate_bps": np.full(12, 1e9)},
    ):
        assert count(decide("pause", drop(1, **fields), solver="dc_alone")) == 0
    alone = drop(1, 1, 1, 0, gain=np.full((1, 1, 3), 2.0), in_range=np.ones((1, 1), bool))
    at_the_cap = dataclasses.replace(alone, min_rate_bps=np.ones(1), max_power_w=np.full(1, 0.5))
    coincident = drop(2, 4, channels=(3, 3), gain=np.full((5, 4, 3), 1e30), in_range=np.ones((5, 4), bool))
    for seen in at_the_cap, coincident:
        decision = decide("max_rss_optimised", seen, solver="dc_alone")
        assert count(decision) > 0
        assert_meets_rates(seen, decision)


def test_a_large_network_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(dc_program, "reach_rates", lambda *_: pytest.fail("it began"))
    with pytest.raises(TooLargeError, match=r'at most 400 pairs.*solver = "fast"'):
        decide("pause", drop(1, 60, 1, 0, (30, 1)), solver="dc_alone")
