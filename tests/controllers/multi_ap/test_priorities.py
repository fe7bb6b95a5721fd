"""Priorities (Remark 3 of Tung et al.) against brute force, and what each controller makes of them."""

import dataclasses

import numpy as np
import pytest

from netsim.controllers.multi_ap import CONTROLLERS
from netsim.controllers.multi_ap.links import links_of
from netsim.controllers.multi_ap.search.tree_search import heaviest_association
from support.multi_ap import controller, drop, feasible_associations, mixed_drop, network, served


@pytest.fixture(scope="module")
def cases():
    """Small networks with random priorities, and the greatest sum of priorities that each can serve."""
    found = []
    for seed in range(25):
        for plain in drop(seed, 2, 7), drop(seed, 3, 5, rate=1.0), mixed_drop(seed, 3, 6):
            priority = np.random.default_rng(seed).choice([1, 1, 2, 3, 10], plain.gain.shape[1])
            best = ((feasible_associations(plain)[0] >= 0) @ priority).max()
            found.append((dataclasses.replace(plain, priority=priority), best))
    return found


def worth(observation, decision):
    assert served(observation, decision) == np.sum(decision.access_point >= 0)
    return observation.priority @ (decision.access_point >= 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exhaustive", "max_served_exact"])
def test_the_exact_methods_serve_the_greatest_sum_of_priorities(cases, name):
    for observation, best in cases:
        assert worth(observation, controller(name).decide(observation)) == best


def test_the_tree_search_finds_it_without_a_head_start(cases):
    for observation, best in cases:
        links, priority = links_of(observation), np.array(observation.priority)
        assert priority @ (heaviest_association(links, priority, 0, "") >= 0) == best
        assert heaviest_association(links, priority, int(best), "") is None


@pytest.mark.parametrize("name", ["max_served", "max_weight"])
def test_the_local_search_nearly_always_finds_it_and_would_not_without_priorities(cases, name):
    hits = blind_hits = 0
    for observation, best in cases:
        hits += worth(observation, controller(name).decide(observation)) == best
        blind = controller(name).decide(dataclasses.replace(observation, priority=None))
        blind_hits += worth(observation, blind) == best
    assert blind_hits < 0.7 * len(cases) < 0.95 * len(cases) <= hits


@pytest.mark.parametrize("name", CONTROLLERS)
def test_a_controller_heeds_priorities_unless_it_says_otherwise(name):
    # The access point has room for the first two devices, or for the weak third alone.
    plain = network([[1e4, 1e4, 1e3]], rate=[0.5, 0.5, 2])
    before, after = (
        controller(name).decide(dataclasses.replace(plain, priority=one)) for one in (None, [1, 1, 5])
    )
    if getattr(controller(name), "heeds_priority", True):
        assert (before.power_w > 0).tolist() == [True, True, False]
        assert (after.power_w > 0).tolist() == [False, False, True]
    else:
        assert after.power_w.tolist() == before.power_w.tolist()


def test_a_device_is_traded_for_rate_only_at_its_priority_times_the_worth():
    # Without the second device the first would get nearly 20 bit/s/Hz, and with it under 2.
    plain, method = network([[1e6, 10]]), controller("max_served", device_worth_bps_hz=5)
    assert served(plain, method.decide(plain)) == 1
    dear = dataclasses.replace(plain, priority=[1, 4])
    assert served(dear, method.decide(dear)) == 2


@pytest.mark.parametrize("priority", [0, 1.5, 10_001, [1, 2, 3]])
def test_a_bad_priority_is_refused(priority):
    with pytest.raises(ValueError, match="priority must"):
        dataclasses.replace(network([[1, 1]]), priority=priority)
