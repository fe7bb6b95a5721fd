"""The percentages that Mishra et al. print, on fresh drops in their cell."""

import numpy as np
import pytest

from netsim.controllers.noma.connection import expected_served
from support.noma import THREE_CLASSES, cell, controller, count


def percent_served(name, options, drops, **settings):
    rng = np.random.default_rng(1)
    method = controller(name, **options)
    partial = hasattr(method, "assumes")
    shares = []
    for seed in range(drops):
        observation = cell(rng, fading=not partial, seed=seed, **settings)
        decision = method.decide(observation)
        served = expected_served(observation, decision) if partial else count(decision)
        shares.append(served / observation.gain.size)
    return 100 * np.mean(shares)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "rate_bps", "published"),
    [
        ("sda", {}, 100e3, 75.49),
        ("sco_ca", {}, 100e3, 61.3),
        ("sda_ep", {"c": 2}, 100e3, 52.7),
        ("sco_ca", {}, 70e3, 85.9),
        ("sda_ep", {"c": 2}, 70e3, 73.1),
    ],
)
def test_one_rate_and_three_layers(name, options, rate_bps, published):
    assert percent_served(name, options, 200, rates_bps=[rate_bps]) == pytest.approx(published, abs=1.5)


def test_sda_serves_two_thirds_more_than_random_order():
    assert percent_served("sda", {}, 600) / percent_served("random", {}, 600) == pytest.approx(
        1.666, abs=0.06
    )


def test_sco_swap_gains_four_points_with_three_random_classes():
    plain, swapped = (percent_served(n, {}, 150, rates_bps=THREE_CLASSES) for n in ("sco_ca", "sco_swap"))
    assert swapped - plain >= 4
