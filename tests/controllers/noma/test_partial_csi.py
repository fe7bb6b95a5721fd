import itertools
import math

import numpy as np
import pytest

from netsim.controllers.noma import Decision
from netsim.controllers.noma.connection import connection_probability, expected_served
from netsim.controllers.noma.problem import check
from support.noma import THREE_CLASSES, cell, connects, controller, count, instance, small


def expected(name, observation, **options):
    return expected_served(observation, controller(name, **options).decide(observation))


def test_the_closed_form_agrees_with_sampled_fading():
    """Arbitrary powers and layer orders, so that cancellation is often what fails."""
    rng = np.random.default_rng(1)
    samples, seen = 40_000, []
    for _ in range(25):
        observation = instance(rng.lognormal(0, 1, 7), rng.choice([3e3, 8e3, 15e3], 7), max_layers=3)
        layer = [*rng.permutation(3), *rng.permutation(3), None]
        power_w = [*rng.uniform(0, 10, 6), 0]
        decision = check(observation, Decision([0, 0, 0, 1, 1, 1, None], power_w, layer))
        chance = connection_probability(observation, decision)
        share = connects(observation, decision, rng.exponential(observation.gain, (samples, 7))).mean(axis=0)
        assert (np.abs(share - chance) <= 5 * np.sqrt(chance * (1 - chance) / samples) + 1 / samples).all()
        seen.extend(chance[:6])
    assert min(seen) == 0
    assert max(seen) > 0.9


def test_powers_pinned_to_the_mean_gain_connect_with_chance_one_over_e():
    observation = cell(np.random.default_rng(2), rates_bps=THREE_CLASSES)
    decision = controller("sda").decide(observation)
    assert expected_served(observation, decision) == pytest.approx(count(decision) / math.e)
    assert controller("sda_ep", c=1).decide(observation).power_w == pytest.approx(decision.power_w)


@pytest.mark.parametrize(
    ("options", "budget_w", "power_w"),
    [
        ({"c": 2}, 100, [1, 2 * (1 + 1)]),
        ({"delta_w": 0.25}, 100, [0.75, 0.75 + 1 + 0.25]),
        ({"c": 2, "delta_w": 1}, 100, [2, 2 * (2 + 1) + 1]),
        ({"c": 2}, 4.9, [1, 0]),
    ],
)
def test_excess_power_by_hand(options, budget_w, power_w):
    observation = instance([2.0, 1.0], subcarriers=1, budget_w=budget_w)
    assert controller("sda_ep", **options).decide(observation).power_w == pytest.approx(power_w)


def test_the_chosen_c_beats_every_c_on_a_grid():
    rng = np.random.default_rng(3)
    for observation in [cell(rng), cell(rng, rates_bps=THREE_CLASSES), *(small(rng, 8) for _ in range(8))]:
        on_grid = max(expected("sda_ep", observation, c=c) for c in np.geomspace(1, 1000, 120))
        assert expected("sda_ep", observation) >= on_grid - 1e-9


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("sda_ep", {"c": 0.5}),
        ("sda_ep", {"c": math.nan}),
        ("sda_ep", {"c": "two"}),
        ("sda_ep", {"delta_w": -1}),
        ("random", {"sort_layers": "yes"}),
    ],
)
def test_a_bad_option_is_named(name, options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must be"):
        controller(name, **options)


def test_sco_swap_is_never_worse_than_sco_ca():
    rng = np.random.default_rng(4)
    for _ in range(200):
        observation = small(rng, int(rng.integers(1, 16)))
        assert expected("sco_swap", observation) >= expected("sco_ca", observation) - 1e-9


def test_sco_swap_drops_a_strong_device_that_asks_too_much():
    observation = instance([4.0, 1.0, 1.0], [100e3, 15e3, 15e3], subcarriers=3, budget_w=10.0)
    decision = controller("sco_swap").decide(observation)
    assert decision.power_w == pytest.approx([0, 5, 5])
    assert expected_served(observation, decision) == pytest.approx(2 * math.exp(-1 / 5))


def test_sco_swap_is_close_to_the_best_allocation_on_a_grid_of_powers():
    rng = np.random.default_rng(5)
    steps = 40
    shares = np.array([(a, b, steps - a - b) for a in range(steps + 1) for b in range(steps + 1 - a)]) / steps
    for _ in range(30):
        rate_bps = rng.choice([8e3, 15e3, 30e3], 3)
        observation = instance(np.sort(rng.lognormal(0, 1, 3))[::-1], rate_bps, budget_w=rng.uniform(5, 30))
        reach_w = shares * observation.budget_w / (2 ** (rate_bps / 15e3) - 1)
        best = 0.0
        for low, high in itertools.combinations(range(3), 2):
            paired_w = reach_w.copy()
            paired_w[:, high] = np.maximum(reach_w[:, high] - shares[:, low] * observation.budget_w, 0)
            paired_w[:, low] = np.minimum(paired_w[:, low], paired_w[:, high])
            with np.errstate(divide="ignore"):
                best = max(best, np.exp(-1 / (observation.gain * paired_w)).sum(axis=1).max())
        assert expected("sco_swap", observation) >= best - 0.02
