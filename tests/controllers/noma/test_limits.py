"""What holds for every controller."""

import dataclasses

import numpy as np
import pytest

from netsim.controllers.noma import CONTROLLERS
from netsim.controllers.noma.connection import expected_served
from netsim.controllers.noma.problem import check
from support.noma import (
    THREE_CLASSES,
    assert_within_limits,
    cell,
    connects,
    controller,
    count,
    instance,
    small,
)

VARIANTS = [(name, {}) for name in CONTROLLERS] + [
    ("random", {"sort_layers": True}),
    ("sda_ep", {"c": 2}),
    ("sda_ep", {"delta_w": 1e-5}),
]
pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.parametrize(("name", "options"), VARIANTS, ids=str),
]


def decide(name, options, observation):
    method = controller(name, **options)
    decision = method.decide(observation)
    assert_within_limits(observation, decision)
    assert np.array_equal(check(observation, decision).layer, decision.layer)
    assert 0 <= expected_served(observation, decision) <= count(decision)
    if not hasattr(method, "assumes") or name == "sda_ep":
        assert np.array_equal(connects(observation, decision, observation.gain), decision.subcarrier >= 0)
    return decision


def test_random_instances(name, options):
    rng = np.random.default_rng(1)
    for _ in range(60):
        decide(name, options, small(rng, int(rng.integers(1, 20))))
    for radius_m in (100, 500, 3000):
        assert count(decide(name, options, cell(rng, rates_bps=THREE_CLASSES, radius_m=radius_m))) > 0


def test_random_instances_with_a_residue(name, options):
    rng = np.random.default_rng(4)
    for _ in range(100):
        residue = 0.9 * 10 ** rng.uniform(-4, 0)
        observation = dataclasses.replace(small(rng, int(rng.integers(1, 20))), cancellation_residue=residue)
        decide(name, options, observation)


@pytest.mark.parametrize("residue", [0, 1e-6, 0.01])
def test_numbers_that_span_many_decades(name, options, residue):
    rng = np.random.default_rng(2)
    for _ in range(60):
        devices = int(rng.integers(1, 30))
        observation = instance(
            10 ** rng.uniform(-25, 5, devices) * (rng.random(devices) < 0.9),
            10 ** rng.uniform(0, 6, devices),
            noise_w=1e-16,
            subcarriers=int(rng.integers(1, 5)),
            max_layers=int(rng.integers(1, 12)),
            budget_w=10 ** rng.uniform(-6, 3),
            cancellation_residue=residue,
        )
        decide(name, options, observation)


def test_thousands_of_candidates(name, options):
    rng = np.random.default_rng(3)
    assert count(decide(name, options, cell(rng, 3000, np.linspace(1e3, 5e4, 500)))) >= 12


@pytest.mark.parametrize("devices", [3, 20])
def test_nobody_servable(name, options, devices):
    for observation in (
        instance([]),
        instance([0.0] * devices),
        instance([1e-6] * devices),
        instance([1.0] * devices, budget_w=0.0),
        instance([1.0] * devices, rate_bps=1e9),
        instance([1.0] * devices, rate_bps=1e9, cancellation_residue=0.01),
    ):
        assert count(decide(name, options, observation)) == 0


def test_one_device(name, options):
    assert count(decide(name, options, instance([1.0]))) == 1


def test_equal_gains_fill_the_block(name, options):
    decision = decide(name, options, instance([1.0] * 20, budget_w=1e4))
    assert count(decision) == (2 if name == "oma" else 4)


def test_far_more_room_than_devices(name, options):
    decision = decide(name, options, instance([1.0, 2.0, 3.0], subcarriers=10**9, max_layers=10**9))
    assert len(set(decision.subcarrier) - {-1}) == 3


def test_a_zero_gain_is_not_served(name, options):
    assert decide(name, options, instance([1.0, 0.0, 2.0])).subcarrier[1] == -1
