"""The exact methods against brute force, and their refusals."""

import cvxpy as cp
import numpy as np
import pytest

from netsim.controllers.contract import TooLargeError
from netsim.controllers.multi_ap import Observation, modified_bb
from netsim.controllers.multi_ap.links import links_of
from netsim.controllers.multi_ap.search import tree_search
from netsim.controllers.multi_ap.search.local_search import served_ceiling
from support.multi_ap import controller, drop, feasible_associations, mixed_drop, rates, served


@pytest.fixture(scope="module")
def cases():
    """Small networks with all their feasible associations, limited by interference, by noise, or by both."""
    networks = []
    for seed in range(25):
        networks += [drop(seed, 2, 7), drop(seed, 3, 5, rate=1.0), drop(seed, 3, 6, radius_m=4000)]
        networks += [mixed_drop(seed, 1, 8), mixed_drop(seed, 3, 6), mixed_drop(seed, 4, 5)]
    return [(observation, *feasible_associations(observation)) for observation in networks]


def counts(choices):
    return (choices >= 0).sum(axis=1)


def longest_run(choices):
    return (choices >= 0).cumprod(axis=1).sum(axis=1).max()


@pytest.mark.slow
def test_exhaustive_finds_the_most_devices_at_the_least_power(cases):
    for observation, choices, total_w in cases:
        decision = controller("exhaustive").decide(observation)
        most = counts(choices).max()
        assert served(observation, decision) == most
        assert decision.power_w.sum() == pytest.approx(
            total_w[counts(choices) == most].min(), rel=1e-6, abs=0
        )


def test_max_served_exact_finds_the_most_devices(cases):
    for observation, choices, _ in cases:
        assert (
            served(observation, controller("max_served_exact").decide(observation)) == counts(choices).max()
        )


def test_the_tree_search_needs_no_head_start(cases):
    for observation, choices, _ in cases:
        links, most = links_of(observation), counts(choices).max()
        assert served_ceiling(links) >= most
        assert tree_search.largest_association(links, most, "") is None
        for more_than in {0, most - 1} if most else ():
            found = tree_search.largest_association(links, int(more_than), "")
            assert np.sum(found >= 0) == most
            assert (choices == found).all(axis=1).any()


def test_max_served_exact_improves_on_a_poor_start(monkeypatch):
    monkeypatch.setattr("netsim.controllers.multi_ap.max_served.SEARCH_ROUNDS", 0)
    improved = 0
    for seed in range(30):
        observation = drop(seed, 3, 12)
        count = served(observation, controller("max_served_exact").decide(observation))
        assert count == served(observation, controller("exhaustive").decide(observation))
        improved += count > served(observation, controller("max_served", search_rounds=0).decide(observation))
    assert improved


@pytest.mark.parametrize("reweightings", [0, 1, modified_bb.MOST_REWEIGHTINGS])
def test_modified_bb_serves_the_longest_feasible_run(cases, monkeypatch, reweightings):
    monkeypatch.setattr(modified_bb, "MOST_REWEIGHTINGS", reweightings)
    verdicts = set()
    for observation, choices, _ in cases:
        devices, run = choices.shape[1], longest_run(choices)
        decision = controller("modified_bb").decide(observation)
        assert (decision.access_point >= 0).tolist() == [n < run for n in range(devices)]
        assert rates(observation, decision)[:run] == pytest.approx(
            observation.min_rate_bps_hz[:run], rel=1e-9
        )
        assert modified_bb.is_feasible(observation) == (run == devices)
        verdicts.add(run == devices)
    assert verdicts == {True, False}


def test_duality_finds_the_association_of_least_power():
    for seed in range(20):
        observation = drop(seed, 3, 5, rate=0.4)
        choices, total_w = feasible_associations(observation)
        _, balance = modified_bb.cheapest_association(links_of(observation), np.ones(3), 1e3)
        assert balance[:, -1].sum() == pytest.approx(total_w[counts(choices) == 5].min(), rel=1e-6, abs=0)


def test_least_powers_solve_the_linear_program_13():
    for seed in range(8):
        observation = mixed_drop(seed, 3, 7)
        decision = controller("exhaustive").decide(observation)
        chosen = np.flatnonzero(decision.access_point >= 0)
        heard = observation.gain[decision.access_point[chosen]][:, chosen].T
        own = np.diag(heard.diagonal())
        sinr = 2 ** observation.min_rate_bps_hz[chosen] - 1
        power_w = cp.Variable(len(chosen), nonneg=True)
        enough = own @ power_w >= cp.multiply(sinr, (heard - own) @ power_w + observation.noise_w)
        cp.Problem(cp.Minimize(cp.sum(power_w)), [enough]).solve(solver=cp.SCIPY)
        assert decision.power_w[chosen] == pytest.approx(power_w.value, rel=1e-6)


@pytest.mark.parametrize("name", ["exhaustive", "modified_bb", "max_served", "max_served_exact"])
@pytest.mark.parametrize(("rate", "most"), [(0.2, 7), (0.5, 3), (np.log2(1.5), 2), (1.0, 1)])
def test_one_access_point_serves_while_the_shares_sum_below_one(name, rate, most):
    observation = Observation(gain=np.full((1, 9), 1e9), noise_w=1, ap_budget_w=1, min_rate_bps_hz=rate)
    assert served(observation, controller(name).decide(observation)) == most


@pytest.mark.parametrize(("aps", "devices"), [(20, 50), (50, 100), (70, 200)])
def test_modified_bb_finishes_the_sizes_of_table_iv(aps, devices):
    observation = drop(0, aps, devices, rate=1.0)
    decision = controller("modified_bb").decide(observation)
    assert aps / 3 < served(observation, decision) == np.sum(decision.access_point >= 0) <= aps


@pytest.mark.parametrize(("name", "aps", "devices"), [("exhaustive", 5, 15), ("max_served_exact", 20, 50)])
def test_a_size_out_of_reach_is_refused(name, aps, devices):
    with pytest.raises(TooLargeError, match=f"{name} takes at most .* use max_served"):
        controller(name).decide(drop(0, aps, devices))


@pytest.mark.parametrize("name", ["max_served_exact", "modified_bb"])
def test_a_search_that_runs_out_of_work_refuses_to_guess(monkeypatch, name):
    monkeypatch.setattr(tree_search, "WORK_BUDGET", 1000)
    monkeypatch.setattr(modified_bb, "MOST_REWEIGHTINGS", 0)
    with pytest.raises(TooLargeError, match=f"{name} cannot finish .* use max_served"):
        controller(name).decide(drop(0, 5, 15))
