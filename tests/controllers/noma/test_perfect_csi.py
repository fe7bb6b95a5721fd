import dataclasses

import numpy as np
import pytest

from netsim.controllers.noma import exact
from support.noma import THREE_CLASSES, cell, controller, count, instance, small
from support.noma_brute_force import least_power_w, most_served


def assert_optimal_at_every_edge(name, observation):
    """Budgets on each side of each number of devices' least power are the hardest there are."""
    least_w = least_power_w(observation)
    edges_w = [power_w for power_w in least_w[1:] if np.isfinite(power_w)]
    for budget_w in [observation.budget_w, *edges_w, *(np.array(edges_w) * (1 - 1e-8))]:
        decision = controller(name).decide(dataclasses.replace(observation, budget_w=budget_w))
        best = most_served(least_w, budget_w)
        assert count(decision) == best
        assert decision.power_w.sum() == pytest.approx(least_w[best], rel=1e-9)


def test_sda_by_hand():
    # With z = 1: the two strongest need N/g; the third sits on the strongest and needs 1/4 + 1.
    decision = controller("sda").decide(instance([1.0, 4.0, 0.1, 2.0], budget_w=5.0))
    assert decision.subcarrier.tolist() == [0, 0, -1, 1]
    assert decision.power_w == pytest.approx([1.25, 0.25, 0, 0.5])


def test_sda_equals_brute_force_with_one_rate():
    rng = np.random.default_rng(1)
    for _ in range(60):
        assert_optimal_at_every_edge("sda", small(rng, int(rng.integers(1, 8)), [rng.uniform(5e3, 5e4)]))


def test_oma_equals_brute_force_with_one_layer():
    rng = np.random.default_rng(2)
    for _ in range(30):
        observation = small(rng, 5, [20e3])
        least_w = least_power_w(dataclasses.replace(observation, max_layers=1))
        assert count(controller("oma").decide(observation)) == most_served(least_w, observation.budget_w)


def test_sda_stops_at_the_first_device_that_it_cannot_afford():
    observation = instance([3.0, 2.0, 1.0], [15e3, 150e3, 15e3], subcarriers=3)
    assert controller("sda").decide(observation).subcarrier.tolist() == [0, -1, -1]
    assert (controller("sda_swap").decide(observation).subcarrier >= 0).tolist() == [True, False, True]


@pytest.mark.parametrize(("devices", "cases"), [(3, 30), (5, 40), (7, 40), (8, 15), (9, 10)])
def test_sda_swap_equals_brute_force_with_mixed_rates(devices, cases):
    rng = np.random.default_rng(devices)
    for _ in range(cases):
        assert_optimal_at_every_edge("sda_swap", small(rng, devices))


def test_the_search_for_large_instances_nearly_always_finds_the_optimum(monkeypatch):
    rng = np.random.default_rng(3)
    observations = [small(rng, 11) for _ in range(300)]
    optimum = np.array([count(controller("sda_swap").decide(o)) for o in observations])
    monkeypatch.setattr(exact, "MOST_CANDIDATES", 0)
    searched = np.array([count(controller("sda_swap").decide(o)) for o in observations])
    plain = np.array([count(controller("sda").decide(o)) for o in observations])
    assert (plain <= searched).all()
    assert (searched <= optimum).all()
    assert (searched == optimum).mean() > 0.98 > 0.8 > (plain == optimum).mean()


def test_sda_swap_never_serves_fewer_than_sda():
    rng = np.random.default_rng(4)
    drops = [cell(rng, 50, THREE_CLASSES, fading=True, radius_m=1500) for _ in range(50)]
    extra = [count(controller("sda_swap").decide(o)) - count(controller("sda").decide(o)) for o in drops]
    assert min(extra) >= 0
    assert np.mean(extra) > 3


def test_random_pairing_is_keyed_by_seed_frame_and_prb():
    def pairing(**key):
        observation = instance(np.arange(1.0, 25), subcarriers=12, **key)
        return tuple(controller("random").decide(observation).subcarrier)

    assert pairing() == pairing()
    assert len({pairing(), pairing(seed=1), pairing(frame=1), pairing(prb=1)}) == 4


def test_sorting_random_layers_keeps_the_pairs_and_saves_power():
    unsorted, ordered = (
        controller("random", sort_layers=sort).decide(instance(np.arange(1.0, 25), subcarriers=12))
        for sort in (False, True)
    )
    assert np.array_equal(unsorted.subcarrier, ordered.subcarrier)
    assert ordered.power_w.sum() < unsorted.power_w.sum()
