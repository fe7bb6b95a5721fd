"""The controllers and their solvers against brute force, scipy and a separate statement of the limits."""

import collections
import dataclasses
import itertools

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from netsim.controllers.contract import LimitError, TooLargeError
from netsim.controllers.two_hop import CONTROLLERS, Decision, dc_program
from netsim.controllers.two_hop.channels import cheapest_assignment, holders_of, least_powers
from netsim.controllers.two_hop.matching import cheapest_decision
from netsim.controllers.two_hop.partition import Partition
from netsim.controllers.two_hop.problem import check
from netsim.models.slotted.two_hop.flow_bound import served_bound
from support.two_hop import count, crowded, decide, drop, every_assignment, exact_powers_w, fits, rates_bps

SEARCH = {"proposals": 150, "within_reach": True, "moves": True}
METHODS = [*((name, {}) for name in CONTROLLERS), ("pause", SEARCH)]


def assert_sound(seen, decision, meets_rates=True):
    sending = decision.access_point >= 0
    places = list(zip(decision.access_point[sending], decision.channel[sending], strict=True))
    assert len(set(places)) == len(places)
    assert all(0 <= channel < seen.channels[ap] for ap, channel in places)
    assert fits(seen, decision.access_point)
    assert ((decision.power_w > 0) == sending).all()
    assert (decision.power_w <= seen.max_power_w).all()
    if meets_rates:
        assert rates_bps(seen, decision)[sending] == pytest.approx(seen.min_rate_bps[sending], rel=1e-9)


def best_without_interference(seen):
    """The most devices, and the least power for so many, over every allocation."""
    sinr = 2 ** (seen.min_rate_bps / seen.bandwidth_hz[:, None]) - 1
    options = [
        [(-1, device, 0.0)]
        + [
            (ap, channel, power_w)
            for ap in range(len(sinr))
            for channel in range(seen.channels[ap])
            if (power_w := sinr[ap, device] * seen.noise_w[ap] / seen.gain[ap, device, channel]) <= cap_w
            and seen.in_range[ap, device]
        ]
        for device, cap_w in enumerate(seen.max_power_w)
    ]
    unserved, power_w = min(
        (sum(one[0] < 0 for one in choice), sum(one[2] for one in choice))
        for choice in itertools.product(*options)
        if len({one[:2] for one in choice}) == len(choice) and fits(seen, [one[0] for one in choice])
    )
    return len(options) - unserved, power_w


@pytest.mark.parametrize(("name", "options"), METHODS)
def test_every_decision_keeps_the_limits(name, options):
    served = 0
    for seed in range(16):
        seen = drop(seed)
        decision = decide(name, seen, **options)
        assert_sound(seen, decision, meets_rates=name != "max_rss")
        assert np.array_equal(decision.power_w, decide(name, seen, **options).power_w)
        served += count(decision)
    assert served > 16 * 4


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), [*METHODS, ("pause", {"solver": "dc", "proposals": 2})])
def test_degenerate_networks_get_a_valid_answer(name, options):
    everywhere = {"in_range": np.ones((5, 12), bool)}
    for nobody in (
        drop(1, gain=np.zeros((5, 12, 3))),
        drop(1, in_range=np.zeros((5, 12), bool)),
        drop(1, max_power_w=np.zeros(12)),
        drop(1, min_rate_bps=np.full(12, 1e9)),
    ):
        assert count(decide(name, nobody, **options)) == 0
    alone = drop(1, 1, 1, 0, gain=np.full((1, 1, 3), 2.0), in_range=np.ones((1, 1), bool))
    at_the_cap = dataclasses.replace(alone, min_rate_bps=np.ones(1), max_power_w=np.full(1, 0.5))
    coincident = drop(2, channels=(3, 3), gain=np.full((5, 12, 3), 1e30), **everywhere)
    for seen in at_the_cap, coincident, drop(3, aggregators=0):
        decision = decide(name, seen, **options)
        assert count(decision) > 0
        assert_sound(seen, decision, meets_rates=name != "max_rss")


def test_assignment_equals_scipys():
    rng, outcomes = np.random.default_rng(1), collections.Counter()
    for _ in range(400):
        cost = rng.integers(0, 6, (rng.integers(1, 7), 6)) * 10 ** rng.uniform(-9, 3)
        cost[rng.random(cost.shape) < 0.5] = np.inf
        choice = cheapest_assignment(cost)
        outcomes[len(choice) > 0] += 1
        if len(choice):
            assert len(set(choice)) == len(cost)
            least = cost[linear_sum_assignment(cost)].sum()
            assert cost[np.arange(len(cost)), choice].sum() == pytest.approx(least, rel=1e-12, abs=0)
        else:
            with pytest.raises(ValueError, match="infeasible"):
                linear_sum_assignment(cost)
    assert min(outcomes[True], outcomes[False]) > 20


def test_matching_is_optimal_where_nothing_interferes():
    for seed in range(40):
        seen = drop(seed, 5, 1, 1, (2, 3), min_rate_bps=np.ones(5))
        decision, (most, least_w) = decide("min_cost_matching", seen), best_without_interference(seen)
        assert count(decision) == most
        assert decision.power_w.sum() == pytest.approx(least_w, rel=1e-9)


def test_the_bound_equals_brute_force():
    for seed in range(40):
        rates = np.ones(5) if seed < 20 else drop(seed, 5).min_rate_bps
        seen = drop(seed, 5, 1, 3, (1, 2), min_rate_bps=rates)
        best_snr = seen.gain.max(axis=2) * seen.max_power_w / seen.noise_w[:, None]
        links = seen.in_range & (seen.bandwidth_hz[:, None] * np.log2(1 + best_snr) >= rates)
        most = max(
            sum(ap >= 0 for ap in choice)
            for choice in itertools.product(*([-1, *np.flatnonzero(column)] for column in links.T))
            if all(choice.count(ap) <= seen.channels[ap] for ap in range(4)) and fits(seen, choice)
        )
        bound = served_bound(links, seen.channels, seen.backhaul_bps, rates, seen.shared_backhaul)
        assert bound == most if seed < 20 else bound >= most


def test_the_inner_solver_is_near_brute_force():
    excess, feasible = [], 0
    for seed in range(150):
        seen, aps = crowded(seed)
        totals_w = [power_w.sum() for _, power_w in every_assignment(seen, aps)]
        found = Partition(seen).after(dict(enumerate(aps.tolist())))
        feasible += bool(totals_w)
        if found is not None:
            assert found.power_w == pytest.approx(exact_powers_w(seen, aps, found.channel), rel=1e-9)
            excess.append(found.power_w.sum() / min(totals_w) - 1)
    assert 30 < feasible < 150
    assert len(excess) >= 0.9 * feasible
    assert np.mean(excess) < 0.05


def test_pause_improves_on_its_start_and_only_moves_change_the_count():
    gained = saved = 0
    for seed in range(25):
        seen = drop(seed)
        start, swapped = decide("max_rss_optimised", seen), decide("pause", seen)
        assert np.array_equal(decide("pause", seen, proposals=0).power_w, start.power_w)
        assert count(swapped) == count(start)
        assert swapped.power_w.sum() <= start.power_w.sum()
        saved += swapped.power_w.sum() < start.power_w.sum()
        moved = decide("pause", seen, epsilon=0, **SEARCH)
        assert count(moved) >= count(start)
        gained += count(moved) - count(start)
    assert min(gained, saved) > 5


@pytest.mark.parametrize(("epsilon", "served"), [(0.0098, 1), (0.0100, 0)])
def test_epsilon_prices_a_device_in_milliwatts(epsilon, served):
    """100 mW cost more than a device is worth from epsilon = 1 / 101."""
    fields = {"gain": np.full((1, 1, 3), 10.0), "in_range": np.ones((1, 1), bool), "min_rate_bps": np.ones(1)}
    assert count(decide("pause", drop(1, 1, 1, 0, **fields), epsilon=epsilon, moves=True)) == served


def worst_start(seed):
    """A feasible partition on the dearest channels, with its band and the least power of all."""
    seen, aps = crowded(seed)
    ranked = sorted(every_assignment(seen, aps), key=lambda one: one[1].sum())
    partition = Partition(seen)
    partition.access_point, (partition.channel, partition.power_w) = aps, ranked[-1]
    snr_per_w = seen.gain[aps] / 2
    band = dc_program.DcProblem(aps, snr_per_w, 2 ** (seen.min_rate_bps / 2) - 1, seen.max_power_w)
    return partition, band, ranked[0][1].sum()


FEASIBLE = [seed for seed in range(30) if len(list(every_assignment(*crowded(seed)))) > 2][:3]


@pytest.mark.parametrize("seed", FEASIBLE)
def test_the_dc_program_descends_to_the_exact_powers(seed):
    partition, band, _ = worst_start(seed)
    share = np.eye(2)[partition.channel]
    room = (band.cap_w / partition.power_w).min()
    end = dc_program.descend(
        band, dc_program.DcIterate(share * room * partition.power_w[:, None], share), 1e3
    )
    assert room > 1.05
    assert end.power_w == pytest.approx(share * partition.power_w[:, None], rel=1e-3, abs=1e-6)


def test_the_dc_program_changes_channels_if_its_penalty_lets_it():
    fields = {"gain": np.array([[[2.0, 50.0], [50.0, 2.0]]]), "in_range": np.ones((1, 2), bool)}
    seen = drop(1, 2, 1, 0, (2, 2), min_rate_bps=np.ones(2), max_power_w=np.ones(2), **fields)
    for penalty_w, power_w in (dc_program.PENALTY_W * 100, 1 / 2), (0.01, 1 / 50):
        partition = Partition(seen)
        partition.access_point, partition.channel = np.zeros(2, int), np.arange(2)
        holders = holders_of(partition.links, partition.access_point, partition.channel, False)
        assert all(least_powers(partition.links, holders[one], one, partition.power_w) for one in range(2))
        dc_program.improve(partition, False, penalty_w)
        assert partition.power_w == pytest.approx([power_w] * 2)
        assert_sound(seen, partition.decision())


@pytest.mark.parametrize("status", [cp.OPTIMAL_INACCURATE, cp.INFEASIBLE, None])
def test_a_doubtful_solution_is_never_taken(monkeypatch, status):
    partition, band, _ = worst_start(FEASIBLE[0])
    share, solve = np.eye(2)[partition.channel], cp.Problem.solve
    start = dc_program.DcIterate(share * 1.05 * partition.power_w[:, None], share)

    def doubtful(problem, **options):
        solve(problem, **options)
        if status is None:
            raise cp.SolverError
        problem._status = status

    assert dc_program.descend(band, start) is not start
    monkeypatch.setattr(cp.Problem, "solve", doubtful)
    assert dc_program.descend(band, start) is start


def test_pause_with_the_dc_program_is_sound_and_refuses_large_networks(monkeypatch):
    seen, calls, descend = drop(4), [], dc_program.descend
    monkeypatch.setattr(dc_program, "descend", lambda *given: calls.append(1) or descend(*given))
    decision = decide("pause", seen, solver="dc", proposals=8, within_reach=True)
    assert_sound(seen, decision)
    assert decision.power_w.sum() <= decide("max_rss_optimised", seen).power_w.sum()
    assert len(calls) > 2
    with pytest.raises(TooLargeError, match='solver = "fast"'):
        decide("pause", drop(1, 60, 1, 0, (60, 1)), solver="dc")


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        (Decision([0, 0], [1, 1], 0.1), "devices 0 and 1 both have channel 1"),
        (Decision([0, 1], [0, 2], 0.1), "no such channel"),
        (Decision([1, None], [0, None], [0.1, None]), "not in its range"),
        (Decision([0, 2], 0, 0.1), "from 0 to 1"),
        (Decision([0, 1], 0, [0.1, 0.6]), "max_power_w"),
        (Decision([0, 1], 0, [0.1, -0.1]), "negative"),
        (Decision([0, -1], 0, 0.1), "zero power"),
        (Decision([0, 1], 0, [0.1, np.nan]), "finite"),
    ],
)
def test_a_broken_limit_is_named(decision, message):
    seen = drop(1, 2, 1, 1, in_range=np.array([[True, True], [False, True]]), max_power_w=np.full(2, 0.5))
    with pytest.raises(LimitError, match=message):
        check(seen, decision)


def test_a_lone_device_gets_what_the_matching_would_give_it():
    """A second device that is out of everyone's range makes the matching run."""
    routes = collections.Counter()
    for seed in range(300):
        rng, pair = np.random.default_rng(seed), drop(seed, 2)
        tied = 10 ** np.round(np.log10(pair.gain + 1e-9)) * (1 + 2e-16 * rng.integers(0, 3, pair.gain.shape))
        gain = tied * (pair.gain > 0) if seed % 3 == 0 else pair.gain
        pair = dataclasses.replace(pair, gain=gain, in_range=pair.in_range & [True, False], margin=1.5)
        links = {name: getattr(pair, name)[:, :1] for name in ("gain", "in_range")}
        one = dataclasses.replace(
            pair, min_rate_bps=pair.min_rate_bps[:1], max_power_w=pair.max_power_w[:1], **links
        )
        weights, first, toll_w = rng.uniform(0.1, 9, 2), rng.random(2) < 0.5, rng.random((5, 2)) * (seed % 2)
        matched = cheapest_decision(pair, weights, first, toll_w)
        alone = cheapest_decision(one, weights[:1], first[:1], toll_w[:, :1])
        assert [field[0] for field in vars(alone).values()] == [field[0] for field in vars(matched).values()]
        routes[alone.access_point[0]] += 1
    assert len(routes) == 6
