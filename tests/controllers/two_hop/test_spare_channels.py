"""Several channels for a device, against bisection, brute force and a separate statement of the rates."""

import dataclasses

import numpy as np
import pytest

from netsim.controllers.contract import LimitError
from netsim.controllers.two_hop import CONTROLLERS, Decision
from netsim.controllers.two_hop.problem import check
from netsim.models.slotted.two_hop.water_filling import fill
from support.two_hop import (
    assert_meets_rates,
    best_of_one_cell,
    count,
    decide,
    drop,
    least_by_bisection_w,
    one_cell,
)


def test_water_filling_equals_bisection_on_the_best_channels():
    rng = np.random.default_rng(1)
    for _ in range(200):
        snr_per_w, nats, most = 10 ** rng.uniform(-2, 2, 5), 10 ** rng.uniform(-3, 1), int(rng.integers(1, 7))
        power_w = fill(snr_per_w, nats, most)
        assert np.log1p(power_w * snr_per_w).sum() == pytest.approx(nats, rel=1e-12)
        assert power_w.sum() == pytest.approx(
            least_by_bisection_w(np.sort(snr_per_w)[-most:], nats), rel=1e-7
        )
    assert fill(np.zeros(3), 1.0, 2).sum() == fill(np.ones(3), 1e9, 2).sum() == np.inf


@pytest.mark.slow
@pytest.mark.parametrize("name", [one for one in CONTROLLERS if one != "max_rss"])
def test_spare_channels_keep_every_rate_and_cost_nobody_a_place(name):
    gained = saved = 0
    for seed in range(20):
        one = drop(seed, 6, channels=(5, 4), margin=1.3, min_rate_bps=np.full(6, 3.0))
        several = dataclasses.replace(one, channels_per_device=3)
        before, after = decide(name, one), decide(name, several)
        assert_meets_rates(several, after)
        assert ((after.access_point == before.access_point) | (before.access_point < 0)).all()
        if count(after) == count(before):
            assert after.power_w.sum() <= before.power_w.sum() * (1 + 1e-12)
            saved += after.power_w.sum() < 0.9 * before.power_w.sum()
        gained += count(after) - count(before)
    assert min(gained, saved) > 2


@pytest.mark.slow
def test_the_matching_with_spare_channels_is_near_brute_force():
    excess, served = [], np.zeros(2)
    for seen in map(one_cell, range(40)):
        decision, (most, least_w) = decide("min_cost_matching", seen), best_of_one_cell(seen)
        served += count(decision), most
        if count(decision) == most > 0:
            excess.append(decision.power_w.sum() / least_w - 1)
    assert 0.9 * served[1] <= served[0] <= served[1]
    assert min(excess) > -1e-9
    assert np.mean(excess) < 0.05


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        (
            Decision([0, 0], [[0, 1], [1, None]], [[0.1, 0.1], [0.1, None]]),
            "devices 0 and 1 both have channel 1",
        ),
        (Decision([0, 0], [[0, 0], [1, 2]], 0.1), "channel 0 twice"),
        (
            Decision([0, None], [[0, 1, 2], [-1] * 3], [[0.1] * 3, [0] * 3]),
            "from 1 to 2 .see channels_per_device",
        ),
        (Decision([0, 0], [[0, 1], [-1, -1]], 0), "from 1 to 2"),
        (Decision([0, 1], [[0, 1], [0, 2]], 0.1), "no such channel"),
        (Decision([0, 1], [[0, 1], [0, 1]], 0.3), "max_power_w"),
        (Decision([0, 1], [[0, 1], [0, -1]], 0.1), "without a channel must have zero power"),
        (Decision([0, 1], [[0, 1], [0, 1]], [0.1, 0.1]), r"shape \(2, 2\)"),
        (Decision([0, 1], [[0, 1], [0]], 0.1), "must hold numbers"),
    ],
)
def test_a_broken_limit_of_several_channels_is_named(decision, message):
    seen = drop(
        1, 2, 1, 1, in_range=np.ones((2, 2), bool), max_power_w=np.full(2, 0.5), channels_per_device=2
    )
    with pytest.raises(LimitError, match=message):
        check(seen, decision)
