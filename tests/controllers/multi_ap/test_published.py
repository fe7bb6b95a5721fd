"""The paper's power control, coalition game, alternation and baselines."""

import dataclasses
import itertools

import cvxpy as cp
import numpy as np
import pytest

from netsim.controllers.multi_ap import Decision, Observation
from netsim.controllers.multi_ap.links import links_of
from netsim.controllers.multi_ap.published.alternation import RATE_MARGIN
from netsim.controllers.multi_ap.published.coalition import switch_coalitions
from netsim.controllers.multi_ap.published.power_control import maximise_bound, maximise_sum_rate
from support.multi_ap import (
    BUDGET_W,
    assert_within_limits,
    controller,
    drop,
    floor_w,
    mixed_drop,
    rates,
    served,
    with_csi_error,
)

NETWORKS = [drop(seed, 3, 7) for seed in range(4)] + [mixed_drop(seed, 3, 7) for seed in range(4)]
NETWORKS += [with_csi_error(one) for one in NETWORKS[3:5]]


def sinr(observation, access_point, power_w):
    return np.expm1(np.log(2) * rates(observation, Decision(access_point, power_w)))


def program_24(observation, access_point, alpha):
    """The greatest sum of alpha ln(SINR) within the budgets, in the logarithms of the powers."""
    log_heard = np.log(observation.gain[access_point].T / floor_w(observation, access_point)[:, None])
    log_w = cp.Variable(len(alpha))
    bound = 0
    for n, weight in enumerate(alpha):
        others = np.arange(len(alpha)) != n
        disturbance = cp.log_sum_exp(cp.hstack([log_heard[n, others] + log_w[others], 0]))
        bound += weight * (np.log1p(-observation.csi_error) + log_heard[n, n] + log_w[n] - disturbance)
    budgets = [
        cp.log_sum_exp(log_w[access_point == ap]) <= np.log(observation.ap_budget_w[ap])
        for ap in set(access_point)
    ]
    return cp.Problem(cp.Maximize(bound), budgets).solve(solver=cp.CLARABEL)


@pytest.mark.slow
@pytest.mark.parametrize("observation", NETWORKS)
def test_the_fixed_point_solves_the_convex_program_24(observation):
    start = controller("equal_nearest").decide(observation)
    access_point, power_w = start.access_point, start.power_w
    before = sinr(observation, access_point, power_w)
    alpha = before / (1 + before)
    maximise_bound(links_of(observation), access_point, power_w, np.zeros(len(alpha), dtype=bool), alpha)
    assert_within_limits(observation, Decision(access_point, power_w * (1 - 1e-9)))
    reached = alpha @ np.log(sinr(observation, access_point, power_w))
    assert reached == pytest.approx(program_24(observation, access_point, alpha), abs=5e-3)


def test_algorithm_2_never_lowers_the_total_rate():
    for observation in NETWORKS:
        start = controller("equal_nearest").decide(observation)
        free = np.zeros(len(start.power_w), dtype=bool)
        power_w = maximise_sum_rate(links_of(observation), start.access_point, start.power_w, free)
        assert (
            rates(observation, Decision(start.access_point, power_w)).sum() > rates(observation, start).sum()
        )


def test_dif_pa_pins_the_satisfied_and_never_loses_one():
    for observation in [drop(seed, 5, 15) for seed in range(10)] + NETWORKS[4:]:
        steps = list(controller("dif_nearest").iterates(observation))
        for before, after in itertools.pairwise(steps):
            assert_within_limits(observation, after.decision)
            target = observation.min_rate_bps_hz[before.satisfied] * (1 + RATE_MARGIN)
            assert rates(observation, after.decision)[before.satisfied] == pytest.approx(target, rel=1e-9)


def test_dif_pa_reports_rates_that_cannot_be_pinned():
    observation = Observation(gain=[[1e6, 1e6]], noise_w=1, ap_budget_w=1, min_rate_bps_hz=1)
    both = np.ones(2, dtype=bool)
    assert (
        maximise_sum_rate(links_of(observation), np.zeros(2, dtype=np.int64), np.full(2, 0.5), both) is None
    )


def plain_coalition_game(observation, start, protected):
    """Algorithm 4, with every rate worked out afresh."""
    aps, devices = observation.gain.shape
    current, moved = start, True
    while moved:
        moved = False
        for n, ap in itertools.product(range(devices), range(aps)):
            tried = Decision(np.where(np.arange(devices) == n, ap, current.access_point), start.power_w)
            new = rates(observation, tried)
            if (
                tried.power_w[tried.access_point == ap].sum() <= observation.ap_budget_w[ap]
                and (new >= observation.min_rate_bps_hz)[protected].all()
                and new.sum() > rates(observation, current).sum()
            ):
                current, moved = tried, True
    return current.access_point


def test_the_coalition_game_makes_the_moves_of_algorithm_4():
    moves, more = 0, [mixed_drop(seed, 4, 9) for seed in range(20)]
    for observation in NETWORKS + more + [with_csi_error(one) for one in more]:
        start = controller("equal_nearest").decide(observation)
        protected = rates(observation, start) >= observation.min_rate_bps_hz
        least_sinr = np.where(protected, 2**observation.min_rate_bps_hz - 1, 0)
        found = switch_coalitions(links_of(observation), start.access_point, start.power_w, least_sinr)
        assert found.tolist() == plain_coalition_game(observation, start, protected).tolist()
        moves += np.sum(found != start.access_point)
    assert moves > 20


@pytest.mark.parametrize("name", ["equal_coalition", "dif_nearest", "dif_coalition"])
def test_the_alternation_never_loses_a_device_and_returns_its_best_step(name):
    for seed in range(15):
        observation = drop(seed, 5, 15)
        decisions = [step.decision for step in controller(name).iterates(observation)]
        scores = [(served(observation, each), rates(observation, each).sum()) for each in decisions]
        assert all(before[0] <= after[0] for before, after in itertools.pairwise(scores))
        decision = controller(name).decide(observation)
        assert served(observation, decision) == max(scores)[0]
        assert rates(observation, decision).sum() == pytest.approx(max(scores)[1], rel=1e-3)


def test_with_nobody_satisfied_the_strongest_link_gets_the_whole_budget():
    # By symmetry the log approximation stays at equal powers, where neither device reaches its rate.
    observation = Observation(gain=[[100, 100]], noise_w=1, ap_budget_w=2, min_rate_bps_hz=3)
    start = next(controller("dif_nearest").iterates(observation))
    assert start.decision.power_w.tolist() == [2, 0]


def test_nearest_is_by_distance_or_else_by_gain():
    observation = drop(0, 5, 15)
    by_distance = controller("equal_nearest").decide(observation)
    by_gain = controller("equal_nearest").decide(dataclasses.replace(observation, distance_m=None))
    assert by_distance.access_point.tolist() == observation.distance_m.argmin(axis=0).tolist()
    assert by_gain.access_point.tolist() == observation.gain.argmax(axis=0).tolist()
    assert by_gain.access_point.tolist() != by_distance.access_point.tolist()
    assert by_distance.power_w == pytest.approx(BUDGET_W / 15)


def test_the_first_association_can_be_the_strongest():
    observation = drop(0, 5, 15)
    start = next(controller("dif_nearest", first_association="strongest").iterates(observation))
    assert start.decision.access_point.tolist() == observation.gain.argmax(axis=0).tolist()


@pytest.mark.parametrize(("aps", "count", "total_rate"), [(3, 0.8, 3.2), (5, 2.5, 5.7)])
def test_equal_nearest_reproduces_table_ii(aps, count, total_rate):
    scores = []
    for seed in range(1000):
        observation = drop(seed, aps, 15)
        decision = controller("equal_nearest").decide(observation)
        scores.append((served(observation, decision), rates(observation, decision).sum()))
    assert np.mean(scores, axis=0) == pytest.approx([count, total_rate], rel=0.1)
