"""Problems (8) and (9) against a closed form, and against scipy on every association."""

import itertools

import numpy as np
import pytest
from scipy import optimize

from netsim.controllers.contract import TooLargeError
from netsim.controllers.multi_ap import Decision
from support.multi_ap import (
    controller,
    drop,
    feasible_associations,
    mixed_drop,
    rates,
    served,
    with_csi_error,
)


def best_by_scipy(observation, least_rate, starts):
    """The best total rate that SLSQP finds on the logarithms of all powers, over every association."""
    aps, devices = observation.gain.shape
    rng, best = np.random.default_rng(0), 0.0
    choices = np.array(list(itertools.product(range(aps), repeat=devices)))
    if np.any(least_rate):
        choices = feasible_associations(observation)[0]
    for access_point in choices[(choices >= 0).all(axis=1)]:

        def rate(log_share, access_point=access_point):
            power_w = np.exp(log_share) * observation.ap_budget_w[access_point]
            return rates(observation, Decision(access_point, power_w))

        def slack(log_share, access_point=access_point, rate=rate):
            return np.append(1 - np.bincount(access_point, np.exp(log_share)), rate(log_share) - least_rate)

        for _ in range(starts):
            found = optimize.minimize(
                lambda log_share, rate=rate: -rate(log_share).sum(),
                rng.uniform(-6, 0, devices),
                method="SLSQP",
                bounds=[(-30, 0)] * devices,
                constraints={"type": "ineq", "fun": slack},
            )
            if slack(found.x).min() > -1e-6:
                best = max(best, -found.fun)
    return best


def total_rate(name, observation):
    return rates(observation, controller(name).decide(observation)).sum()


@pytest.mark.slow
def test_problem_9_with_two_access_points_is_solved_by_switching_them_on_or_off():
    # Gjendemsjø et al., "Binary Power Control for Sum Rate Maximization over Multiple Interfering Links".
    both_on = 0
    for observation in [one(seed, 2, 5) for seed in range(20) for one in (drop, mixed_drop)]:
        snr = observation.gain * observation.ap_budget_w[:, None] / observation.noise_w
        first, second = np.log2(1 + snr / (1 + snr[::-1]))
        together = max(first[n] + second[m] for n, m in itertools.permutations(range(5), 2))
        alone = np.log2(1 + snr.max())
        assert total_rate("max_sum_rate", observation) == pytest.approx(max(together, alone), rel=1e-5)
        both_on += together > alone
    assert 5 < both_on < 35


@pytest.mark.slow
@pytest.mark.parametrize("observation", [mixed_drop(1, 3, 3), with_csi_error(mixed_drop(2, 2, 3))])
def test_problem_9_reaches_what_scipy_finds(observation):
    found = total_rate("max_sum_rate", observation)
    assert found == pytest.approx(best_by_scipy(observation, 0.0, starts=1), rel=1e-3)


@pytest.mark.slow
def test_problem_8_reaches_what_scipy_finds():
    networks = [drop(0, 2, 4), drop(1, 2, 4), drop(2, 2, 4), drop(0, 3, 4)]
    for observation in [*networks, with_csi_error(drop(3, 2, 3)), with_csi_error(drop(4, 2, 3))]:
        best = best_by_scipy(observation, observation.min_rate_bps_hz, starts=2)
        assert best > 0
        assert total_rate("max_sum_rate_qos", observation) == pytest.approx(best, rel=1e-3)


@pytest.mark.slow
def test_problem_8_serves_all_if_it_has_a_solution_and_otherwise_nobody():
    verdicts = set()
    for observation in [mixed_drop(seed, 3, 4) for seed in range(40)]:
        feasible = (feasible_associations(observation)[0] >= 0).all(axis=1).any()
        decision = controller("max_sum_rate_qos").decide(observation)
        assert served(observation, decision) == (4 if feasible else 0)
        assert decision.power_w.any() == feasible
        verdicts.add(feasible)
    assert verdicts == {True, False}


@pytest.mark.parametrize("name", ["max_sum_rate", "max_sum_rate_qos"])
def test_a_size_out_of_reach_is_refused(name):
    with pytest.raises(TooLargeError, match=f"{name} takes at most .* use max_served"):
        controller(name).decide(drop(0, 30, 100))
