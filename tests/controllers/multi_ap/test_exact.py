"""The exact methods against brute force, and their refusals."""

import dataclasses

import cvxpy as cp
import numpy as np
import pytest

from netsim.controllers.contract import TooLargeError
from netsim.controllers.multi_ap import Observation, modified_bb
from netsim.controllers.multi_ap.links import links_of
from netsim.controllers.multi_ap.search import breadth_first, tree_search
from netsim.controllers.multi_ap.search.local_search import served_ceiling
from support.multi_ap import (
    controller,
    drop,
    feasible_associations,
    mixed_drop,
    network,
    rates,
    served,
    with_csi_error,
)


@pytest.fixture(scope="module")
def cases():
    """Small networks with all their feasible associations, limited by interference, noise, both or a CSI error."""
    networks = []
    for seed in range(25):
        networks += [drop(seed, 2, 7), drop(seed, 3, 5, rate=1.0), drop(seed, 3, 6, radius_m=4000)]
        networks += [mixed_drop(seed, 1, 8), mixed_drop(seed, 3, 6), mixed_drop(seed, 4, 5)]
    networks += [with_csi_error(one) for one in networks[:36]]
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
        ones = np.ones(choices.shape[1], dtype=np.int64)
        assert served_ceiling(links) >= most
        assert tree_search.heaviest_association(links, ones, most, "") is None
        for more_than in {0, most - 1} if most else ():
            found = tree_search.heaviest_association(links, ones, int(more_than), "")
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


def kept_in_order(choices, order):
    """The devices that fit beside those kept before them."""
    kept = np.zeros(choices.shape[1], dtype=bool)
    for device in order:
        kept[device] = True
        kept[device] = ((choices >= 0) == kept).all(axis=1).any()
    return kept


@pytest.mark.parametrize("printed", [False, True])
def test_modified_bb_by_gain_and_skipping_keeps_each_device_that_fits(cases, printed):
    method, gained = controller("modified_bb", order="gain", skip_misfits=True, printed=printed), 0
    for observation, choices, _ in cases:
        error_w = 0 if observation.csi_error_w is None else observation.csi_error_w
        snr = observation.gain * observation.ap_budget_w[:, None] / (observation.noise_w + error_w)
        kept = kept_in_order(choices, np.argsort(-snr.max(axis=0)))
        decision = method.decide(observation)
        assert (decision.access_point >= 0).tolist() == kept.tolist()
        assert served(observation, decision) == kept.sum()
        gained += kept.sum() > longest_run(choices)
    assert gained > 20


def test_the_printed_tree_serves_the_longest_run_at_the_least_power(cases):
    for observation, choices, total_w in cases:
        run = np.arange(choices.shape[1]) < longest_run(choices)
        decision = controller("modified_bb", printed=True).decide(observation)
        assert (decision.access_point >= 0).tolist() == run.tolist()
        least_w = total_w[((choices >= 0) == run).all(axis=1)].min()
        assert decision.power_w.sum() == pytest.approx(least_w, rel=1e-6, abs=0)


def test_the_printed_tree_tests_every_child_of_every_feasible_node(cases):
    for observation, choices, _ in cases:
        aps, devices = observation.gain.shape
        levels = [((choices >= 0) == (np.arange(devices) < n)).all(axis=1).sum() for n in range(devices)]
        assert breadth_first.grow_tree(links_of(observation), False)[1] == aps * sum(levels)


def test_a_printed_tree_that_outgrows_its_budget_is_refused(monkeypatch):
    monkeypatch.setattr(breadth_first, "MOST_LEVEL_ENTRIES", 100)
    with pytest.raises(TooLargeError, match="leave out the option printed"):
        controller("modified_bb", printed=True).decide(drop(0, 5, 15))


def test_a_random_order_gives_every_device_its_turn():
    observation, method = network(np.full((1, 4), 1e3), rate=1), controller("modified_bb", order="random")
    turns = [method.decide(dataclasses.replace(observation, frame=frame)).power_w > 0 for frame in range(200)]
    assert np.mean(turns, axis=0) == pytest.approx([0.25] * 4, abs=0.1)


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
