"""The choice of sites against brute force."""

import itertools
import math
import time
from fractions import Fraction

import numpy as np
import pytest

from netsim.planning.cover import bounds, program, solver
from netsim.planning.cover.curve import CoverageCurve
from netsim.planning.cover.problem import CoverProblem, least_count, packed
from netsim.planning.cover.search import SiteSearch

COSTS = (
    lambda draw, sites: np.ones(sites),
    lambda draw, sites: draw.integers(0, 6, sites).astype(float),
    lambda draw, sites: draw.uniform(0.1, 3, sites).round(2),
    lambda draw, sites: draw.integers(1, 9, sites) * 10.0 ** draw.choice([-9, 12]),
    lambda draw, sites: 10 ** draw.uniform(0, 5, sites),
)


class Case:
    """A random problem, with every choice's cost and coverage."""

    def __init__(self, seed, most_devices=140):
        draw = np.random.default_rng(seed)
        sites, devices, links = draw.integers(4, 12), draw.integers(5, most_devices), draw.integers(1, 4)
        reach = draw.random((sites, devices)) < draw.uniform(0.15, 0.5)
        reach[:links, 0] = True
        need = np.maximum(links - draw.binomial(2, draw.choice([0, 0.2]), devices), 0)
        costs, percent = COSTS[seed % len(COSTS)](draw, sites), int(draw.choice([30, 70, 90, 100]))
        self.problem = CoverProblem(packed(reach), need, costs, percent / 100)
        self.choices = np.array(list(itertools.product([0, 1], repeat=sites)))
        self.covered, self.costs = (self.choices @ reach >= need).sum(axis=1), self.choices @ costs
        self.valid = 100 * self.covered >= percent * self.covered.max()
        self.least = self.costs[self.valid].min()

    def row(self, chosen):
        return np.flatnonzero((self.choices == chosen).all(axis=1))[0]


def searched(problem, limit_s=60):
    search = SiteSearch(problem)
    search.improve(time.monotonic() + limit_s)
    return search


@pytest.mark.slow
def test_the_plan_is_the_cheapest_and_then_the_widest():
    greedy_lost = 0
    for seed in range(60):
        case = Case(seed, 45)
        search = searched(case.problem)
        assert search.cost == search.lower_bound == pytest.approx(case.least, rel=1e-9, abs=0), seed
        as_cheap = case.costs <= case.least * (1 + 1e-12)
        assert case.covered[case.row(search.chosen)] == case.covered[as_cheap].max(), seed
        greedy_lost += search.greedy_cost > search.cost
    assert greedy_lost >= 5


@pytest.mark.slow
def test_a_point_of_the_curve_is_called_optimal_only_if_it_is():
    greedy_lost = 0
    for seed in range(20):
        case = Case(seed, 25)
        best = [case.covered[case.choices.sum(axis=1) <= count].max() for count in range(12)]
        curve = CoverageCurve(searched(case.problem))
        for count, covered, optimal in curve.points():
            assert covered == best[count] if optimal else covered <= best[count]
            greedy_lost += covered < best[count]
        curve.prove(60)
        assert curve.points() == [(count, best[count], True) for count in range(np.argmax(best) + 1)]
    assert greedy_lost


@pytest.mark.slow
def test_without_time_the_plan_is_valid_and_the_bounds_hold():
    unproven = tighter = 0
    for seed in range(60):
        case = Case(seed)
        search, ceiling = searched(case.problem, 0), case.least * (1 + 1e-9)
        assert case.valid[case.row(search.chosen)]
        relaxed = bounds.lagrangian_bound(case.problem, search.cost, math.inf)
        assert max(search.lower_bound, relaxed) <= ceiling
        unproven += search.lower_bound < search.cost
        tighter += relaxed > bounds.counting_bound(case.problem)
    assert min(unproven, tighter) > 20


@pytest.mark.slow
def test_a_problem_too_large_for_the_solver_keeps_a_valid_plan_and_bound(monkeypatch):
    monkeypatch.setattr(program, "MOST_ENTRIES", 40)
    monkeypatch.setattr(bounds, "_MOST_LINKS", 60)
    cut = 0
    for seed in range(30):
        case = Case(seed)
        search = searched(case.problem)
        assert case.valid[case.row(search.chosen)]
        assert search.lower_bound <= case.least * (1 + 1e-9)
        cut += case.problem.open.any() and not search.program.is_whole
    assert cut > 10


@pytest.mark.slow
def test_a_long_search_runs_in_a_process_of_its_own(monkeypatch):
    monkeypatch.setattr(solver, "_IN_PROCESS_ENTRIES", 0)
    monkeypatch.setattr(solver, "milp", None)
    case = Case(2)
    found = program.CoverProgram(case.problem).cheapest(case.problem.costs.sum(), time.monotonic() + 60)
    assert case.problem.cost(found.chosen) == pytest.approx(case.least) == found.bound


def test_the_devices_wanted_do_not_depend_on_binary_rounding():
    for total in (1, 3, 100, 4713, 100_000, 2_000_000):
        for permille in range(1, 1001):
            assert least_count(permille / 1000, total) == math.ceil(Fraction(permille, 1000) * total)
    assert least_count(5 / 6, 6) == 5
