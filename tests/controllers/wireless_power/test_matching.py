"""Channel matching against enumeration and hand-worked cases, and through `netsim solve`."""

import itertools
import json

import numpy as np
import pytest

import netsim
from netsim.controllers.contract import LimitError, TooLargeError
from netsim.controllers.wireless_power import CONTROLLERS, Decision, Observation
from netsim.controllers.wireless_power.ecaa import initial_matching, swaps
from netsim.controllers.wireless_power.problem import check
from netsim.scenarios.errors import InputError
from netsim.scenarios.plugins.loader import find_controller
from netsim.scenarios.schema.instances import read_instances
from support import ROOT, command


def seen(rate_bps, distance_m, room, **keys):
    return Observation(rate_bps=rate_bps, distance_m=distance_m, max_per_channel=room, **keys)


def match(name, observation):
    return check(observation, find_controller("wireless_power", name, ROOT)().decide(observation)).channel


def small_cases(count):
    """Half of them have many ties, zero rates and coincident devices."""
    rng = np.random.default_rng(5)
    for case in range(count):
        channels, room = rng.integers(1, 4, 2)
        devices = rng.integers(1, min(channels * room, 7) + 1)
        rate_bps, distance_m = rng.uniform(0, 4, (channels, devices)), rng.uniform(0, 3, devices)
        yield seen(*((rate_bps.round(), distance_m.round()) if case % 2 else (rate_bps, distance_m)), room)


def every_matching(observation):
    channels, devices = observation.rate_bps.shape
    for channel in itertools.product(range(channels), repeat=devices):
        if max(map(channel.count, channel)) <= observation.max_per_channel:
            yield [observation.rate_bps[one, device] for device, one in enumerate(channel)]


def test_bottleneck_and_exhaustive_find_the_best_lowest_rate():
    for case in small_cases(150):
        lowest, total = max((min(rates), sum(rates)) for rates in every_matching(case))
        assert case.rates_bps(match("exhaustive", case)).min() == lowest
        rates = case.rates_bps(match("bottleneck", case))
        assert (rates.min(), rates.sum()) == (lowest, pytest.approx(total))


@pytest.mark.parametrize("name", CONTROLLERS)
def test_every_device_gets_a_place(name):
    for case in [*small_cases(60), seen(np.zeros((3, 6)), np.zeros(6), 2), seen([[0.0]], [0], 1)]:
        assert match(name, case).min() >= 0


def test_ecaa_lets_the_nearest_choose_and_farthest_first_the_farthest():
    case = seen([[9, 5], [8, 1]], [10, 900], 1)
    assert match("ecaa", case).tolist() == [0, 1]
    assert match("farthest_first", case).tolist() == [1, 0]


def test_an_acceptance_is_final():
    # Device 1 loses channel 0 and is nearer than device 2, which channel 1 took in the first round.
    assert match("ecaa", seen([[9, 9, 1], [2, 8, 9], [1, 1, 2]], [1, 2, 3], 1)).tolist() == [0, 2, 1]


def test_empty_channels_take_the_nearest_devices_which_then_swap():
    case = seen([[9, 9, 9], [1, 5, 1], [5, 1, 1]], [1, 2, 3], 3)
    assert initial_matching(case).tolist() == [1, 2, 0]
    assert match("ecaa", case).tolist() == [2, 1, 0]


def test_a_channel_that_would_lose_blocks_a_swap():
    # Both devices would gain, but channel 0 would fall from 5 to 2.
    assert list(swaps(seen([[5, 2], [6, 1]], [1, 2], 1), np.array([0, 1]))) == []
    assert np.array(list(swaps(seen([[5, 5], [6, 1]], [1, 2], 1), np.array([0, 1])))).tolist() == [[1, 0]]


def test_random_is_even_and_repeats_under_a_seed():
    cases = [seen(np.ones((3, 2)), [1, 2], 2, seed=seed) for seed in range(600)]
    first = [match("random", case)[0] for case in cases]
    assert np.bincount(first) == pytest.approx([200] * 3, abs=40)
    assert [match("random", seen(np.ones((3, 2)), [1, 2], 2, seed=n))[0] for n in range(20)] == first[:20]


@pytest.mark.parametrize("shape", [(8, 48), (8, 12)])
def test_exhaustive_refuses_what_it_could_not_finish(shape):
    with pytest.raises(TooLargeError, match="use bottleneck"):
        match("exhaustive", seen(np.ones(shape), np.ones(shape[1]), 6))


@pytest.mark.parametrize(
    ("channel", "words"), [([0, 0], "max_per_channel is 1"), ([0, 2], "from 0 to 1"), ([0.5, 1], "whole")]
)
def test_a_decision_beyond_the_limits_is_refused(channel, words):
    with pytest.raises(LimitError, match=words):
        check(seen(np.ones((2, 2)), [1, 1], 1), Decision(channel))


INSTANCE = {
    "problem": "channel_matching",
    "rate_bps": [[9, 5], [8, 1]],
    "distance_m": [10, 900],
    "max_per_channel": 1,
}


@pytest.mark.slow
def test_solve_prints_the_matching(tmp_path):
    (tmp_path / "one.json").write_text(json.dumps(INSTANCE))
    answer = json.loads(command("solve", tmp_path / "one.json", "--controller", "bottleneck").stdout)
    assert (answer["channel"], answer["rate_bps"], answer["lowest_rate_bps"]) == ([1, 0], [8, 5], 5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rate_bps": [[9, 5]]}, "max_per_channel gives 1 places.*Raise it to 2"),
        ({"rate_bps": [[9, 5], [1]]}, "rate_bps.*differ in length"),
        ({"rate_bps": [[]], "distance_m": []}, "rate_bps must hold"),
        ({"distance_m": [1]}, "distance_m must hold one value for each of the 2"),
    ],
)
def test_a_bad_instance_names_its_key(change, words, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(INSTANCE | change))
    with pytest.raises(InputError, match=words):
        read_instances(tmp_path / "bad.json")


@pytest.mark.slow
def test_in_the_simulator_ecaa_is_near_the_optimum_and_random_is_not():
    runs = netsim.compare(
        "wireless-power-channels", ["exhaustive", "bottleneck", "ecaa", "random"], seeds=6, jobs=1
    ).runs
    lowest = runs.pivot(index="seed", columns="controller", values="mean_lowest_rate_bps")
    assert lowest.bottleneck.tolist() == pytest.approx(lowest.exhaustive.tolist(), rel=1e-12)
    assert (
        lowest.random.mean() < 0.9 * lowest.exhaustive.mean() < lowest.ecaa.mean() < lowest.exhaustive.mean()
    )
