"""Imperfect cancellation, against linear systems, enumeration, a general solver and sampled fading."""

import dataclasses
import json

import numpy as np
import pytest
from scipy import optimize

import netsim
from netsim.controllers.noma.concave import TANGENT_SLOPE, solve
from netsim.controllers.noma.connection import connection_probability, expected_served
from netsim.controllers.noma.stacks import Candidates, superpose
from support.noma import THREE_CLASSES, cell, connects, controller, count, instance, small
from support.noma_brute_force import layer_powers_w, least_power_w, most_served

Z_70_KBPS = 2 ** (70 / 15) - 1


def leaky(rng, devices):
    return dataclasses.replace(small(rng, devices), cancellation_residue=10 ** rng.uniform(-2, -0.2))


def test_powers_solve_the_linear_system_of_the_layers():
    rng, finite = np.random.default_rng(1), 0
    for _ in range(200):
        layers = int(rng.integers(1, 5))
        sinr, reach_w, residue = rng.uniform(0.2, 6, layers), rng.uniform(0.1, 9, layers), rng.uniform(0, 0.1)
        expected_w = layer_powers_w(sinr, reach_w, residue)
        assert superpose(np.arange(layers)[None], sinr, reach_w, residue) == pytest.approx(expected_w)
        finite += np.isfinite(expected_w).all()
    assert 50 < finite < 150


@pytest.mark.parametrize("name", ["sda", "sda_swap", "random", "sco_ca", "sco_swap", "sda_ep"])
def test_no_budget_pays_for_two_layers_once_the_residue_passes_one_over_z_squared(name):
    for residue, served in (0.09 / 9, 2), (1.001 / 9, 1):
        seen = instance([1.0, 0.5], 30e3, subcarriers=1, budget_w=1e9, cancellation_residue=residue)
        assert count(controller(name).decide(seen)) == served


@pytest.mark.slow
def test_sda_swap_serves_the_most_at_the_least_power():
    rng, lost = np.random.default_rng(2), 0
    for _ in range(60):
        seen = leaky(rng, 6)
        least_w, decision = least_power_w(seen), controller("sda_swap").decide(seen)
        assert count(decision) == most_served(least_w, seen.budget_w)
        assert decision.power_w.sum() == pytest.approx(least_w[count(decision)])
        lost += count(decision) < count(
            controller("sda_swap").decide(dataclasses.replace(seen, cancellation_residue=0))
        )
    assert lost > 0


def test_the_swap_searches_never_fall_below_the_papers_methods():
    rng = np.random.default_rng(3)
    for residue in np.geomspace(1e-6, 0.1, 12):
        seen = cell(rng, rates_bps=THREE_CLASSES, cancellation_residue=residue)
        sda, sda_swap, sco_ca, sco_swap = (
            controller(name).decide(seen) for name in ("sda", "sda_swap", "sco_ca", "sco_swap")
        )
        assert count(sda_swap) >= count(sda)
        assert expected_served(seen, sco_swap) >= expected_served(seen, sco_ca) - 1e-9


def test_the_concave_program_matches_a_general_solver_on_the_powers():
    seen = instance(
        [3.0, 1.0, 0.4], [30e3, 15e3, 20e3], subcarriers=1, max_layers=3, cancellation_residue=0.02
    )
    z, below = seen.target_sinr, np.tri(3, k=-1)

    def reach_w(power_w):
        return power_w / z - (below + 0.02 * below.T) @ power_w

    def loss(power_w):
        margin = reach_w(power_w) * seen.gain
        return -np.where(margin > 0.5, np.exp(-1 / margin.clip(0.5)), TANGENT_SLOPE * (margin - 0.25)).sum()

    limits = [
        {"type": "ineq", "fun": lambda power_w: seen.budget_w - power_w.sum()},
        {"type": "ineq", "fun": lambda power_w: np.diff(reach_w(power_w), prepend=0)},
    ]
    best = optimize.minimize(loss, [10, 20, 70], method="SLSQP", constraints=limits, tol=1e-13)
    candidates = Candidates.by_gain(seen)
    assert solve(candidates, candidates.stratified(3)).objective == pytest.approx(-best.fun, rel=1e-6)


def test_the_chosen_excess_is_no_worse_than_any_fixed_one():
    rng = np.random.default_rng(4)
    for _ in range(20):
        seen = leaky(rng, 8)
        fixed = [
            expected_served(seen, controller("sda_ep", c=c).decide(seen)) for c in np.geomspace(1, 100, 40)
        ]
        assert expected_served(seen, controller("sda_ep").decide(seen)) >= max(fixed) - 1e-9


def test_the_chance_of_connecting_is_that_of_sampled_fading():
    rng = np.random.default_rng(5)
    seen = cell(rng, 24, (50e3,), cancellation_residue=0.003)
    decision = controller("sco_ca").decide(dataclasses.replace(seen, cancellation_residue=0.001))
    sampled = connects(seen, decision, seen.gain * rng.exponential(size=(40_000, 24))).mean(axis=0)
    assert connection_probability(seen, decision) == pytest.approx(sampled, abs=0.01)
    assert sampled.sum() < expected_served(dataclasses.replace(seen, cancellation_residue=0), decision) - 1


@pytest.mark.parametrize(
    ("residue", "assumed", "served"),
    [(0.9 / Z_70_KBPS**2, None, 24), (1.01 / Z_70_KBPS**2, None, 12), (1e-6, 0, 12), (1e-6, 1e-5, 24)],
)
def test_the_medium_judges_by_the_true_residue_and_controllers_by_the_assumed_one(residue, assumed, served):
    changes = {"network.cancellation_residue": residue, "network.assumed_residue": assumed}
    changes |= {"network.max_layers": 2, "devices.meters.min_rate": "70 kbit/s", "duration": "20 ms"}
    summary = netsim.run(
        "noma", overrides={key: one for key, one in changes.items() if one is not None}
    ).summary
    assert summary["mean_served"] == served
    assert (summary["lost"]["interference"] > 0) == (assumed == 0)


def test_solve_takes_a_residue(cli, tmp_path):
    problem = {"problem": "noma", "gain": [1, 0.5], "noise_w": 1, "subcarriers": 1, "max_layers": 2}
    problem |= {"subcarrier_bandwidth_hz": 1, "min_rate_bps": 1, "budget_w": 99, "cancellation_residue": 0.5}
    (tmp_path / "one.json").write_text(json.dumps(problem))
    answer = json.loads(cli("solve", "one.json", "--controller", "sda")[1])
    # p0 = 1 + p1 / 2 and p1 = 2 + p0.
    assert (answer["power_w"], answer["served"]) == (pytest.approx([4, 6]), [True, True])


def test_a_residue_that_is_no_share_is_refused():
    with pytest.raises(netsim.InputError, match="cancellation_residue"):
        netsim.load("noma", {"network.cancellation_residue": -30})
    with pytest.raises(ValueError, match="cancellation_residue must be a share"):
        instance([1.0], cancellation_residue=1)
