"""The fast SCO-CA solver against the paper's convex program.

cvxpy cannot state exp(-1/t), so the program takes the least of many tangents. That lies above the
approximation (20) by less than GAP a device, so its optimum brackets the true one.
"""

import cvxpy as cp
import numpy as np
import pytest

from netsim.controllers.noma.concave import solve
from netsim.controllers.noma.connection import expected_served
from netsim.controllers.noma.stacks import Candidates
from support.noma import THREE_CLASSES, cell, controller, count, instance

KNOTS = np.geomspace(0.5, 2e4, 400)
SLOPES = np.append(np.exp(-1 / KNOTS) / KNOTS**2, 0)
INTERCEPTS = np.append(np.exp(-1 / KNOTS) * (1 - 1 / KNOTS), 1)
GAP = 5e-5


def approximation(t):
    return np.where(t > 0.5, np.exp(-1 / np.maximum(t, 0.5)), 4 * np.exp(-2) * (t - 0.25))


class Program:
    """P_CA for the strongest devices in the order of Algorithm 2, in powers and with the minimum of (14)."""

    def __init__(self, observation, devices):
        self.order = np.argsort(-observation.gain, kind="stable")[:devices]
        self.budget_w = observation.budget_w
        sinr = 2 ** (observation.min_rate_bps[self.order] / observation.subcarrier_bandwidth_hz) - 1
        beta_w = observation.noise_w / observation.gain[self.order]
        place = np.arange(devices)
        shared = (place[:, None] - place) % observation.subcarriers == 0
        self.reach = np.diag(1 / sinr) - (shared & (place < place[:, None]))
        self.listener, heard = np.nonzero(shared & (place >= place[:, None]))
        self.margins = self.reach[heard] / beta_w[self.listener, None]
        # Powers span many decades, so the solver's variables are each device's own margin.
        self.to_power_w = np.linalg.solve(self.reach, np.diag(beta_w))

    def objective(self, power_w):
        margin = np.full(self.order.size, np.inf)
        np.minimum.at(margin, self.listener, self.margins @ power_w)
        return approximation(margin).sum()

    def upper_bound(self):
        own, least, value = (cp.Variable(self.order.size) for _ in range(3))
        limits = [
            own >= 0,
            (self.to_power_w.sum(axis=0) / self.budget_w) @ own <= 1,
            least[self.listener] <= (self.margins @ self.to_power_w) @ own,
            *(value[i] <= INTERCEPTS + SLOPES * least[i] for i in range(self.order.size)),
        ]
        return cp.Problem(cp.Maximize(cp.sum(value)), limits).solve(solver=cp.SCIPY)


def test_the_tangents_are_within_the_stated_gap():
    t = np.append(0, np.geomspace(0.1, 1e7, 10_000))
    excess = (INTERCEPTS + SLOPES * t[:, None]).min(axis=1) - approximation(t)
    assert excess.min() > -1e-12
    assert excess.max() < GAP


def solve_and_compare(observation, devices):
    candidates = Candidates.by_gain(observation)
    stacks = candidates.stratified(devices)
    solution = solve(candidates, stacks)
    decision = candidates.decision(stacks, solution.reach_w)
    program = Program(observation, devices)
    assert decision.power_w.sum() == pytest.approx(observation.budget_w, rel=1e-10)
    assert solution.objective == pytest.approx(program.objective(decision.power_w[program.order]), abs=1e-7)
    assert solution.expected == pytest.approx(expected_served(observation, decision), abs=1e-7)
    assert -1e-6 <= program.upper_bound() - solution.objective <= GAP * devices
    return solution.reach_w[:devices]


@pytest.mark.parametrize(("rates_bps", "devices"), [((100e3,), 25), ((100e3,), 36), (THREE_CLASSES, 36)])
def test_the_papers_cell(rates_bps, devices):
    solve_and_compare(cell(np.random.default_rng(devices), rates_bps=rates_bps), devices)


@pytest.mark.slow
def test_low_rates_and_starved_budgets():
    rng = np.random.default_rng(1)
    pooled = starved = 0
    for _ in range(25):
        observation = instance(
            rng.lognormal(0, 0.7, 8),
            rng.choice([1e3, 4e3, 15e3, 40e3], 8),
            max_layers=4,
            budget_w=10 ** rng.uniform(0, 2.5),
        )
        reach_w = solve_and_compare(observation, 8)
        pooled += ((reach_w[2:] == reach_w[:-2]) & (reach_w[2:] > 0)).any()
        starved += (reach_w == 0).any()
    assert pooled >= 5
    assert starved >= 5


def test_sco_ca_equals_algorithm_3_with_every_number_of_devices_solved():
    rng = np.random.default_rng(2)
    allocated = set()
    for budget_w in (1, 4, 10, 30, 100, 1000):
        observation = instance(rng.lognormal(0, 1, 7), 25e3, max_layers=3, budget_w=budget_w)
        decision = controller("sco_ca").decide(observation)
        program = Program(observation, count(decision))
        best = max(Program(observation, devices).upper_bound() for devices in range(1, 7))
        assert -1e-6 <= best - program.objective(decision.power_w[program.order]) <= GAP * 6
        allocated.add(count(decision))
    assert len(allocated) >= 3
