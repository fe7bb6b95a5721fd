"""What all controllers owe, on ordinary and on awkward networks."""

import dataclasses

import numpy as np
import pytest

from netsim.controllers.multi_ap import CONTROLLERS
from netsim.controllers.multi_ap.problem import check
from support.multi_ap import (
    assert_within_limits,
    awkward_drop,
    controller,
    drop,
    mixed_drop,
    network,
    served,
    with_csi_error,
)

pytestmark = pytest.mark.filterwarnings("error")

SETTINGS = [(name, {}) for name in CONTROLLERS] + [
    ("max_served", {"search_rounds": 0}),
    ("max_served", {"device_worth_bps_hz": 0}),
    ("robust", {"rho": 0}),
    ("modified_bb", {"printed": True}),
    ("modified_bb", {"order": "gain", "skip_misfits": True}),
    ("dif_coalition", {"first_association": "strongest"}),
]


@pytest.fixture(params=SETTINGS, ids=lambda setting: "-".join([setting[0], *setting[1]]))
def answer(request):
    """Decide, and hold the decision to its limits and to what the method promises."""
    name, options = request.param

    def decide(observation):
        decision = controller(name, **options).decide(observation)
        assert_within_limits(observation, decision)
        check(observation, decision)
        if not name.startswith(("equal", "dif", "robust")) and name != "max_sum_rate":
            assert served(observation, decision) == np.sum(decision.access_point >= 0)
        return decision

    return decide


@pytest.mark.slow
def test_limits_hold_on_random_networks(answer):
    for seed in range(25):
        answer(drop(seed, 3, 8))
        answer(mixed_drop(seed, 4, 7))
    for seed in range(5):
        answer(dataclasses.replace(with_csi_error(drop(seed, 3, 5)), priority=[1, 9, 1, 2, 10_000]))


@pytest.mark.slow
def test_limits_hold_on_awkward_networks(answer):
    for seed in range(150):
        answer(awkward_drop(seed))


@pytest.mark.parametrize(
    "observation",
    [
        network(np.zeros((2, 3))),
        network(np.full((2, 3), 1e-3)),
        network(np.ones((2, 3)), budget_w=0.0),
        network(np.zeros((0, 3))),
        network(np.zeros((2, 0))),
    ],
    ids=["zero gains", "out of reach", "no power", "no access point", "no device"],
)
def test_nobody_is_servable(answer, observation):
    decision = answer(observation)
    assert served(observation, decision) == 0


def test_a_lone_device_that_needs_the_whole_budget_is_served(answer):
    observation = network([[3.0]], rate=2.0)
    assert served(observation, answer(observation)) == 1


@pytest.mark.parametrize("aps", [1, 3])
def test_coincident_nodes_cannot_share_a_whole_bit(answer, aps):
    observation = network(np.full((aps, 4), 1e4), rate=1.0)
    assert served(observation, answer(observation)) <= 1


def test_a_decision_repeats(answer):
    first, second = answer(drop(1, 3, 9)), answer(drop(1, 3, 9))
    assert first.access_point.tolist() == second.access_point.tolist()
    assert first.power_w.tolist() == second.power_w.tolist()


def test_the_unit_of_power_does_not_matter(answer):
    for seed in range(5):
        watts = drop(seed, 3, 8)
        scaled = dataclasses.replace(
            watts, noise_w=watts.noise_w / 1024, ap_budget_w=watts.ap_budget_w / 1024
        )
        assert answer(scaled).power_w * 1024 == pytest.approx(answer(watts).power_w, rel=1e-6, abs=0)
