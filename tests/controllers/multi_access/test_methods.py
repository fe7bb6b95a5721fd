"""Each method against closed forms, a dense search, and the paper's programs as they are printed."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

from netsim.controllers.contract import TooLargeError
from netsim.controllers.multi_access import CONTROLLERS, Observation, convex
from netsim.controllers.multi_access.minimiser import links_of
from netsim.controllers.multi_access.relaxations import Chords, Tangents
from netsim.controllers.multi_access.spectral_radius import radius_limits_nats
from support.multi_access import (
    FAMILIES,
    decide,
    dense_search,
    drop,
    feasible,
    powers_of_splits,
    rates,
    within_caps,
)

BRIEF = {"branch_and_bound": {"max_iterations": 6}}
EVERY = [(name, BRIEF.get(name, {})) for name in CONTROLLERS] + [("branch_and_bound", {"bounds": "tangent"})]
every = pytest.mark.parametrize(("name", "options"), EVERY)


def seen_in(gain, noise_w=0.01, max_power_w=1.5, min_rate_nats=0.6):
    return Observation(gain=gain, noise_w=noise_w, max_power_w=max_power_w, min_rate_nats=min_rate_nats)


@pytest.mark.parametrize(("name", "options"), EVERY[1:])
def test_one_channel_has_one_answer(name, options):
    # 1 p0 = 0.1 p1 + 0.01 and 0.5 p1 = 0.2 p0 + 0.01, for an SINR of 1.
    found = decide(name, seen_in([[[1, 0.1], [0.2, 0.5]]], min_rate_nats=np.log(2)), **options)
    assert found.solved
    np.testing.assert_allclose(found.power_w, [[0.0125, 0.025]], rtol=1e-12)


@pytest.mark.parametrize(
    "name", ["spectral_radius", "water_filling", "branch_and_bound", "priced_water_filling"]
)
@pytest.mark.parametrize(
    ("cap_w", "expected_w"), [(9, [3, 2, 0]), (2.2, [2.2, 2.2, 5 * (8 / 3.2 / 2.1 - 1)])]
)
def test_one_user_fills_water(name, cap_w, expected_w):
    # Floors of 1, 2 and 5 W under a level of 4 W carry ln 8. The cap moves the rest to the third channel.
    found = decide(name, seen_in([[[1]], [[1 / 2]], [[1 / 5]]], 1, cap_w, np.log(8)))
    assert found.solved
    assert found.power_w.sum() == pytest.approx(sum(expected_w), rel=1e-6)
    np.testing.assert_allclose(found.power_w[:, 0], expected_w, atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("users", [2, 3])
def test_priced_water_filling_and_tangent_bounds_meet_the_dense_search(users, family):
    compared = 0
    for seed in range(14):
        seen = drop(seed, users, 2, family)
        least_w, found = dense_search(seen), decide("priced_water_filling", seen)
        proof = decide("branch_and_bound", seen, bounds="tangent", max_iterations=20_000)
        assert not found.solved or feasible(seen, found.power_w)
        assert proof.bounds_w is None or proof.bounds_w[:, 0].max() <= least_w * (1 + 1e-9)
        if np.isfinite(least_w):
            compared += 1
            assert found.solved
            assert found.power_w.sum() <= least_w * 1.001
            assert proof.gap_w <= 0.001 * least_w
    assert compared >= 3


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "family"), [(0, "dense"), (0, "faded"), (1, "faded"), (1, "capped")])
def test_the_papers_bounds_close_on_the_dense_search(seed, family):
    seen = drop(seed, 2, 2, family)
    least_w, found = dense_search(seen), decide("branch_and_bound", seen)
    lower_w, upper_w = found.bounds_w.T
    assert (lower_w[1:] >= lower_w[:-1]).all()
    assert (upper_w[1:] <= upper_w[:-1]).all()
    assert lower_w[0] < lower_w[-1] <= least_w <= upper_w[-1] * (1 + 1e-5)
    assert found.gap_w <= 0.001 * upper_w[-1]
    assert upper_w[-1] == pytest.approx(found.power_w.sum(), rel=1e-12)
    assert feasible(seen, found.power_w)


@pytest.mark.parametrize("relaxation", [Chords, Tangents])
@pytest.mark.parametrize("family", FAMILIES)
def test_no_point_of_a_box_is_below_its_bound(relaxation, family):
    seen, rng, checked = drop(1, 2, 2, family), np.random.default_rng(0), 0
    relax = relaxation(links_of(seen)[0])
    for _ in range(25):
        low, high = np.sort(rng.uniform(-0.3, 1.3, (2, 2)).clip(0, 1), axis=0)
        corners = 0.6 * np.array([low, 1 - high]), 0.6 * np.array([high, 1 - low])
        power_w = powers_of_splits(seen, rng.uniform(low, high, (300, 2)))
        inside_w = power_w[((power_w >= 0) & (power_w <= seen.max_power_w)).all(axis=(1, 2))].sum(axis=(1, 2))
        assert relax(*corners, 0.0)[0] <= inside_w.min(initial=np.inf) * (1 + 1e-9)
        checked += len(inside_w) > 0
    assert checked >= 3


def test_limits_return_the_best_point_and_its_gap():
    seen = drop(1, 2, 2)
    counted, timed = (
        decide("branch_and_bound", seen, **one) for one in ({"max_iterations": 3}, {"time_limit_s": 1e-9})
    )
    assert len(counted.bounds_w) == 4
    assert len(timed.bounds_w) <= 2
    for found in counted, timed:
        assert feasible(seen, found.power_w)
        assert found.gap_w > 0.001
        assert found.power_w.sum() - found.gap_w <= dense_search(seen)
    gaps_w = np.diff(decide("branch_and_bound", seen, gap=0, gap_w=0.002).bounds_w)[:, 0]
    assert gaps_w[-1] <= 0.002 < gaps_w[-2]


@pytest.mark.parametrize("bounds", ["paper", "tangent"])
def test_infeasibility_is_proven(bounds):
    found = decide("branch_and_bound", seen_in(np.ones((1, 2, 2)), min_rate_nats=0.7), bounds=bounds)
    assert not found.solved
    assert found.bounds_w[-1].tolist() == [np.inf, np.inf]


def test_high_sinr_solves_the_printed_program():
    seen = drop(3, 2, 3)
    power_w, sinr = cp.Variable((3, 2), pos=True), cp.Variable((3, 2), pos=True)
    limits = [sinr >= 1, power_w <= 1.5] + [cp.prod(sinr[:, u]) >= np.exp(0.6) for u in range(2)]
    for m, u in itertools.product(range(3), range(2)):
        heard_w = seen.gain[m, u, 1 - u] * power_w[m, 1 - u] + 0.005
        limits.append(sinr[m, u] * heard_w <= seen.gain[m, u, u] * power_w[m, u])
    least_w = cp.Problem(cp.Minimize(cp.sum(power_w)), limits).solve(gp=True, solver=cp.CLARABEL)
    assert decide("high_sinr", seen).power_w.sum() == pytest.approx(least_w, rel=1e-6)
    np.testing.assert_allclose(
        rates(seen, decide("high_sinr", seen, least_powers=True).power_w), 0.6, rtol=1e-12
    )


@pytest.mark.parametrize("family", ["plain", "faded"])
def test_the_radius_of_the_printed_matrices_is_one_at_the_limit(family):
    links = links_of(drop(2, 3, 2, family))[0]
    limits_nats = radius_limits_nats(links, convex.UsableStreams(links))
    for m, u in itertools.product(range(2), range(3)):
        matrix = links.coupling[m] + np.outer(links.noise_w[m], np.eye(3)[u]) / 1.5
        inverse, excess = np.linalg.inv(np.eye(3) + matrix), cp.Variable((3, 3), nonneg=True)
        cp.Problem(cp.Minimize(cp.norm(excess, "fro")), [inverse @ (matrix - excess) >= 0]).solve(cp.CLARABEL)
        radius = abs(np.linalg.eigvals(inverse @ (matrix - excess.value) * np.exp([0.1, 0.2, 0.3]))).max()
        assert radius == pytest.approx(np.exp(0.1 * (u + 1) - limits_nats[m, u]), abs=2e-4)


def test_spectral_radius_minimises_the_printed_objective():
    seen = drop(1, 2, 2, "dense")
    own = np.diagonal(seen.gain, axis1=1, axis2=2)
    coupling, noise_w = seen.gain / own[..., None] - np.eye(2), 0.005 / own

    def objective(split):
        grown = np.exp(0.6 * np.array([split, 1 - split]))
        return sum(grown[m] @ coupling[m] @ (noise_w[m] * grown[m]) + noise_w[m] @ grown[m] for m in range(2))

    split = minimize(objective, [0.5, 0.5], bounds=[(0, 1)] * 2, tol=1e-14).x
    expected_w = powers_of_splits(seen, split[None])[0]
    np.testing.assert_allclose(decide("spectral_radius", seen).power_w, expected_w, atol=1e-4)


def test_water_filling_ends_where_nobody_gains_alone():
    seen = drop(4, 4, 3)
    power_w = decide("water_filling", seen).power_w
    level_w = ((seen.gain @ power_w[..., None])[..., 0] + 0.005) / np.diagonal(seen.gain, axis1=1, axis2=2)
    np.testing.assert_allclose((level_w / level_w.min(axis=0))[power_w > 0], 1, rtol=1e-9)
    assert decide("priced_water_filling", seen).power_w.sum() < power_w.sum()


@pytest.mark.slow
@every
def test_random_instances_are_served_or_flagged(name, options):
    rng, outcomes = np.random.default_rng(1), set()
    for _ in range(24):
        channels, users = rng.integers(1, 4, 2)
        shape, scale = (channels, users, users), 10.0 ** rng.integers(-14, 3)
        gain = scale * 10 ** rng.uniform(-3, 0, shape) * (rng.random(shape) > 0.15) * (1 + 9 * np.eye(users))
        cap_w = rng.choice([0, 0.1, 1, 1e3], shape[:2])
        seen = seen_in(
            gain, scale * 10 ** rng.uniform(-5, -1, shape[:2]), cap_w, rng.choice([0, 1e-6, 0.6, 5], users)
        )
        found = decide(name, seen, **options)
        assert feasible(seen, found.power_w) if found.solved else within_caps(seen, found.power_w)
        outcomes.add(found.solved)
    assert outcomes == {True, False}


@every
def test_the_units_of_power_do_not_matter(name, options):
    seen = drop(1, 2, 2)
    tiny = Observation(seed=1, gain=seen.gain * 1e-9, noise_w=5e-18, max_power_w=1.5e-6, min_rate_nats=0.6)
    totals_w = [decide(name, one, **options).power_w.sum() for one in (seen, tiny)]
    assert totals_w[1] == pytest.approx(totals_w[0] * 1e-6, rel=1e-5)


@every
def test_a_hopeless_user_is_silent_and_the_rest_are_served(name, options):
    seen = seen_in([[[1, 1], [1, 0]], [[1, 1], [1, 1e-9]]])
    found = decide(name, seen, **options)
    assert (found.solved, found.bounds_w) == (False, None)
    assert not found.power_w[:, 1].any()
    assert rates(seen, found.power_w)[0] >= 0.6 * (1 - 1e-9)
    nobody = decide(name, seen_in(np.zeros((2, 2, 2))), **options)
    assert (nobody.solved, nobody.power_w.tolist()) == (False, [[0, 0], [0, 0]])


@every
def test_a_need_that_takes_every_cap_is_met(name, options):
    found = decide(name, seen_in([[[1]], [[3]]], 1, 1, np.log(8)), **options)
    assert found.solved == (name != "high_sinr")
    assert not found.solved or np.allclose(found.power_w, 1, rtol=1e-9)


@pytest.mark.parametrize("status", ["optimal_inaccurate", "infeasible_inaccurate", "user_limit"])
def test_a_doubtful_status_is_neither_a_solution_nor_a_proof(status, monkeypatch):
    monkeypatch.setattr(cp.Problem, "status", status)
    seen = drop(1, 2, 2)
    assert not decide("high_sinr", seen).solved
    assert not decide("spectral_radius", seen).solved
    assert decide("branch_and_bound", seen, max_iterations=4).bounds_w[-1, 0] == 0


def test_a_huge_program_is_refused():
    with pytest.raises(TooLargeError, match="priced_water_filling"):
        decide("high_sinr", drop(0, 70, 5))
