"""Algorithms 2, 3 and 5 as the paper prints them, against plain transcriptions of its equations."""

import dataclasses
import itertools

import numpy as np
import pytest

from netsim.controllers.multi_ap import Decision
from netsim.controllers.multi_ap.links import links_of
from netsim.controllers.multi_ap.published import printed_power_control
from netsim.controllers.multi_ap.published.coalition import switch_coalitions
from netsim.controllers.multi_ap.published.printed_power_control import printed_dif_pa
from netsim.controllers.recording import RecordedMetrics
from support.multi_ap import (
    assert_within_limits,
    awkward_drop,
    controller,
    drop,
    floor_w,
    rates,
    served,
    with_csi_error,
)

pytestmark = pytest.mark.filterwarnings("error")
# Fewer than the controller allows, since the transcription is slow.
APPROXIMATIONS = 4


def algorithm_3(observation, access_point, power_w, pinned, target):
    """Lines 2 to 11 with (20), (35) and (39), in watts and hertz."""
    bandwidth, theta = 180e3, np.zeros(len(observation.gain))
    heard = observation.gain[access_point].T
    own, others = (1 - observation.csi_error) * heard.diagonal(), heard - np.diag(heard.diagonal())
    noise_w = floor_w(observation, access_point)
    for _ in range(APPROXIMATIONS):
        before_w, sinr = power_w, np.maximum(own * power_w / (others @ power_w + noise_w), 1e-300)
        alpha = sinr / (1 + sinr)
        beta = np.log2(1 + sinr) - alpha * np.log2(sinr)
        for _ in range(1000):
            last_w, disturbance_w = power_w, others @ power_w + noise_w
            price = (bandwidth * alpha / disturbance_w) @ others + np.log(2) * theta[access_point]
            power_w = bandwidth * alpha / price
            power_w[pinned] = 2 ** ((target - beta[pinned]) / alpha[pinned]) * (disturbance_w / own)[pinned]
            excess_w = np.bincount(access_point, power_w, len(theta)) - observation.ap_budget_w
            theta = np.maximum(theta + 1e-4 * excess_w, 0)
            if np.linalg.norm(power_w - last_w) <= 1e-4:
                break
        if np.linalg.norm(power_w - before_w) <= 1e-4:
            break
    return power_w


@pytest.mark.slow
def test_printed_dif_pa_follows_the_listing_and_can_overdraw_a_budget(monkeypatch):
    monkeypatch.setattr(printed_power_control, "MOST_APPROXIMATIONS", APPROXIMATIONS)
    overdrawn = 0
    for observation in [drop(seed, 3, 7) for seed in range(4)] + [with_csi_error(drop(5, 3, 5))]:
        start = controller("equal_nearest").decide(observation)
        pinned, target = rates(observation, start) >= 0.5, np.full(len(start.power_w), 0.5)
        found_w = printed_dif_pa(links_of(observation), start.access_point, start.power_w, pinned, target)
        expected_w = algorithm_3(observation, start.access_point, start.power_w, pinned, 0.5)
        assert found_w == pytest.approx(expected_w, rel=1e-6, abs=1e-12)
        overdrawn += np.bincount(start.access_point, found_w).max() > observation.ap_budget_w[0]
    assert overdrawn


def test_printed_algorithm_2_stops_sooner_when_all_powers_are_small():
    watts = drop(0, 3, 7)
    small = dataclasses.replace(watts, noise_w=watts.noise_w / 1e6, ap_budget_w=watts.ap_budget_w / 1e6)

    def first_rate(observation, printed):
        return next(controller("dif_nearest", printed=printed).iterates(observation)).total_rate_bps_hz

    assert first_rate(small, []) == pytest.approx(first_rate(watts, []))
    assert first_rate(watts, [2]) == pytest.approx(first_rate(watts, []), rel=0.01)
    assert first_rate(small, [2]) < 0.9 * first_rate(watts, [2])


def test_printed_algorithm_5_associates_by_the_old_powers_and_returns_its_last_step():
    for observation in [drop(seed, 4, 10) for seed in range(5)]:
        method = controller("dif_coalition", printed=[5])
        steps = list(method.iterates(observation))
        for before, after in itertools.pairwise(steps):
            old, protected = before.decision, np.where(before.satisfied, 2**0.5 - 1, 0)
            moved = switch_coalitions(links_of(observation), old.access_point, old.power_w, protected)
            assert after.decision.access_point.tolist() == moved.tolist()
        nearest = controller("dif_nearest", printed=[5])
        *_, last = nearest.iterates(observation)
        assert nearest.decide(observation).power_w == pytest.approx(last.decision.power_w, abs=1e-12)


def test_powers_over_a_budget_are_lowered_together_and_the_plan_is_recorded():
    outcomes = set()
    for seed in range(12):
        recorded, method = RecordedMetrics(), controller("dif_coalition", printed=[5])
        observation = dataclasses.replace(drop(seed, 5, 15), _recorded=recorded)
        planned = list(method.iterates(observation))[-1].decision
        overrun = np.bincount(planned.access_point, planned.power_w).max() / observation.ap_budget_w[0]
        decision = method.decide(observation)
        assert decision.power_w == pytest.approx(planned.power_w / max(overrun, 1), abs=1e-12)
        assert recorded.sums == {
            "over_budget": (overrun > 1 + 1e-9, 1),
            "served_as_planned": (served(observation, Decision(planned.access_point, planned.power_w)), 1),
        }
        outcomes.add(overrun > 1.01)
    assert outcomes == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize("printed", [[3], [5], [2, 3, 5]], ids=str)
def test_printed_forms_keep_the_limits_on_awkward_networks(printed):
    for observation in map(awkward_drop, range(60)):
        assert_within_limits(observation, controller("dif_coalition", printed=printed).decide(observation))


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("dif_nearest", "printed", [4]),
        ("dif_nearest", "printed", True),
        ("dif_coalition", "first_association", "best"),
        ("modified_bb", "order", "best"),
    ],
)
def test_a_bad_option_is_refused_with_its_remedy(name, option, value):
    with pytest.raises(ValueError, match=f"{option} is .*; give"):
        controller(name, **{option: value})
