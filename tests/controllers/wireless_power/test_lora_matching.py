"""Channels and spreading factors on real LoRa links, against enumeration and hand-worked cases."""

import itertools
import json
import subprocess
import sys

import numpy as np
import pytest

from netsim.controllers.contract import LimitError
from netsim.controllers.wireless_power import CONTROLLERS, Decision, LoRaLinks, Observation
from netsim.controllers.wireless_power.ecaa import Ecaa, approved_swaps, initial_matching
from netsim.controllers.wireless_power.problem import check
from netsim.scenarios.errors import InputError
from netsim.scenarios.plugins.loader import find_controller
from netsim.scenarios.schema.instances import read_instances
from support import ROOT


def seen(rx_power_dbm, room=6, slot_s=2.8, interference="goursaud"):
    """The devices stand ever farther away."""
    rx_power_w = 10 ** (np.atleast_3d(rx_power_dbm) / 10 - 3)
    lora = LoRaLinks.of(rx_power_w, slot_s, interference=interference)
    distance_m = np.arange(rx_power_w.shape[1])
    return Observation(
        rate_bps=lora.rates_alone_bps(), distance_m=distance_m, max_per_channel=room, lora=lora
    )


def rates(name, case):
    decision = check(case, find_controller("wireless_power", name, ROOT)().decide(case))
    assert decision.channel.min() >= 0
    return sorted(case.rates_bps(decision.channel, decision.spreading_factor))


def small_cases(count, interference="croce"):
    """With one or two gateways, and slots that fit four or six spreading factors."""
    rng = np.random.default_rng(3)
    for _ in range(count):
        channels, room, gateways = rng.integers(1, [4, 5, 3])
        devices = rng.integers(min(channels * room, 3), min(channels * room, 5) + 1)
        levels_dbm = rng.uniform(-138, -105, (devices, gateways)) + rng.normal(
            0, 5, (channels, devices, gateways)
        )
        yield seen(levels_dbm, room, rng.choice([0.4, 2.8]), interference)


def best_on_a_channel(lora, channel, members):
    """The sorted rates of the best of all the ways to give out spreading factors."""

    def rate(device, own, factors):
        heard_w = lora.rx_power_w[channel, :, lora.rx_power_w[channel, device].argmax()]
        others = [(other, factor) for other, factor in zip(members, factors, strict=True) if other != device]
        captures = all(
            heard_w[device] >= lora.capture_ratio[own, sf] * heard_w[other] for other, sf in others
        )
        return lora.rate_bps[own] * (captures and heard_w[device] >= lora.sensitivity_w[own])

    return max(
        sorted(rate(device, own, factors) for device, own in zip(members, factors, strict=True))
        for factors in itertools.permutations(range(len(lora.rate_bps)), len(members))
    )


def best_of_every_matching(case):
    channels, devices = case.rate_bps.shape
    known, best = {}, []
    for channel in itertools.product(range(channels), repeat=devices):
        if max(map(channel.count, channel)) <= case.max_per_channel:
            parts = [(one, tuple(np.flatnonzero(np.equal(channel, one)))) for one in range(channels)]
            known |= {part: best_on_a_channel(case.lora, *part) for part in parts if part not in known}
            best = max(best, sorted(rate for part in parts for rate in known[part]))
    return best


@pytest.mark.slow
def test_the_network_gives_a_channel_its_best_spreading_factors():
    rng = np.random.default_rng(1)
    for devices in [*range(1, 7)] * 4:
        case = seen(rng.uniform(-140, -108, (1, devices, 2)), interference="croce")
        assert sorted(case.rates_bps(np.zeros(devices, int))) == best_on_a_channel(
            case.lora, 0, range(devices)
        )


@pytest.mark.slow
def test_exhaustive_finds_the_best_rates_and_bottleneck_nearly_always():
    reached = dict.fromkeys(CONTROLLERS, 0)
    for case in small_cases(60):
        best = best_of_every_matching(case)
        for name in CONTROLLERS:
            found = rates(name, case)
            assert found <= best
            reached[name] += found == best
    assert reached["exhaustive"] == 60
    assert reached["bottleneck"] >= 54
    assert reached["random"] < reached["ecaa"] < reached["bottleneck"]


@pytest.mark.slow
def test_without_capture_bottleneck_is_exact():
    for case in small_cases(30, "orthogonal"):
        assert rates("bottleneck", case) == best_of_every_matching(case)


def test_a_weak_device_gets_a_slow_factor_though_faster_ones_are_free():
    case = seen([[-120, -138]])
    assert check(case, Decision([0, 0])).spreading_factor.tolist() == [7, 12]
    assert case.rates_bps(np.array([0, 0]), np.array([7, 8])).tolist() == [4840, 0]


@pytest.mark.parametrize("name", ["exhaustive", "bottleneck"])
def test_near_devices_are_kept_from_far_ones(name):
    # 50 dB would drown any spreading factor.
    assert rates(name, seen([[-70, -71, -120, -121], [-71, -72, -121, -122]], room=2)) == [
        2740,
        2740,
        4840,
        4840,
    ]


def test_farthest_first_spreads_devices_that_all_hear_one_channel_best():
    assert rates("farthest_first", seen([[-100, -101, -102], [-110, -111, -112]])) == [2740, 4840, 4840]


def test_ecaa_proposes_by_gain_where_the_rates_are_alike():
    assert initial_matching(seen([[-100, -90], [-90, -100]])).tolist() == [1, 0]


def test_ecaa_swaps_to_escape_capture_and_stops_at_its_limit():
    # The second device is drowned by the first, but not by the third.
    case = seen([[-70, -120, -101], [-71, -121, -100]], room=2)
    assert case.rates_bps(Ecaa(max_swaps=0).decide(case).channel).min() == 0
    assert case.rates_bps(Ecaa().decide(case).channel).min() == 2740
    with pytest.raises(ValueError, match="max_swaps"):
        Ecaa(max_swaps=-1)


def test_approved_swaps_can_lead_in_a_circle():
    def circles(case):
        channel, earlier = initial_matching(case), set()
        while channel is not None and channel.tobytes() not in earlier:
            earlier.add(channel.tobytes())
            channel = next(approved_swaps(case, channel), None)
        return channel is not None

    rng = np.random.default_rng(0)
    cases = (seen(rng.uniform(-125, -110, (2, 6)), room=3) for _ in range(200))
    case = next(filter(circles, cases))
    assert Ecaa(max_swaps=10**9).decide(case).channel.min() >= 0


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ([7, 7], "another device has it"),
        ([7, 11], "from 7 to 10"),
        ([7, None], "from 7 to 10"),
        ([7], "shape"),
    ],
)
def test_spreading_factors_beyond_the_limits_are_refused(factors, words):
    with pytest.raises(LimitError, match=words):
        check(seen([[-100, -100]], 4, 0.4), Decision([0, 0], spreading_factor=factors))


def test_a_device_without_a_channel_needs_no_spreading_factor():
    decision = check(seen([[-100] * 3]), Decision([None, 0, None], spreading_factor=[None, 9, 9]))
    assert decision.spreading_factor.tolist() == [-1, 9, -1]


INSTANCE = {"problem": "channel_matching", "distance_m": [10, 900], "max_per_channel": 2}
LORA = {"rx_power_w": [[1e-14, 5e-17]], "slot_s": 2.8}


@pytest.mark.parametrize(("rule", "factors"), [("goursaud", [7, 10]), ("croce", [7, 12])])
def test_solve_answers_with_spreading_factors(rule, factors, tmp_path, cli):
    # SF10 reaches, but under Croce's thresholds only SF12 withstands 23 dB.
    (tmp_path / "one.json").write_text(json.dumps(INSTANCE | LORA | {"interference": rule}))
    answer = json.loads(cli("solve", str(tmp_path / "one.json"), "--controller", "bottleneck")[1])
    assert answer["spreading_factor"] == factors
    assert answer["lowest_rate_bps"] == pytest.approx(8 * {10: 204, 12: 51}[factors[1]] / 2.8)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "rate_bps: give either"),
        (LORA | {"rate_bps": [[1, 1]]}, "rate_bps: give either"),
        ({"rx_power_w": [[1e-13, 1e-13]]}, "slot_s: rx_power_w needs it"),
        ({"rate_bps": [[1, 1]], "slot_s": 1.0}, "slot_s: it goes with"),
        (LORA | {"slot_s": 0.01}, "only 0 spreading factors fit"),
    ],
)
def test_a_bad_instance_names_its_key(keys, words, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(INSTANCE | keys))
    with pytest.raises(InputError, match=words):
        read_instances(tmp_path / "bad.json")


@pytest.mark.slow
def test_importing_the_package_does_not_load_numba():
    code = "import sys, netsim.controllers.wireless_power; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
