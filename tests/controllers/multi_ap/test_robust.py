"""The chance of a grant, the search for the most devices in expectation, and what is learnt on the way."""

import dataclasses
import itertools

import numpy as np
import pytest

import netsim
from netsim.controllers.multi_ap import Decision, Observation
from netsim.controllers.multi_ap.robust.mean_gains import MeanGains
from netsim.controllers.multi_ap.robust.service_chance import belief_of, service_chance
from support.multi_ap import controller, drop, rates

SHARE = 1 - 2**-0.5


def amplitudes(rng, shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5


def fades(rng, rho, shape):
    """True Rayleigh fades, and their reports."""
    true = amplitudes(rng, shape)
    return abs(true) ** 2, abs(rho * true + (1 - rho**2) ** 0.5 * amplitudes(rng, shape)) ** 2


def heard(gain, devices, aps=(0,), **more):
    """An observation in a run, in units of the noise and the budgets."""
    places = {"device_index": np.array(devices), "ap_index": np.array(aps)}
    return Observation(gain=gain, noise_w=1, ap_budget_w=1, min_rate_bps_hz=0.5, **places, **more)


@pytest.mark.parametrize("reported", [0.1, 2.0])
def test_the_belief_has_the_moments_of_the_fades_that_gave_such_a_report(reported):
    true, reports = fades(np.random.default_rng(1), 0.8, 1_000_000)
    alike = 5 * true[abs(reports - reported) < 0.05]
    belief = belief_of(np.array([[5 * reported]]), np.array([[5.0]]), 0.8)
    assert belief.snr.item() == pytest.approx(alike.mean(), rel=0.02)
    assert belief.variance.item() == pytest.approx(alike.var(), rel=0.05)


@pytest.mark.parametrize("ratio", [0.1, 1, 3, 30])
def test_one_rayleigh_signal_beats_another_as_in_the_closed_form(ratio):
    mean = np.array([[1e9 * ratio, 1e9]])
    chance = service_chance(belief_of(mean, mean, 0.0), 0, 0, 1.0, np.ones(2))
    assert chance == pytest.approx(ratio / (1 + ratio), abs=0.003)


@pytest.mark.parametrize("rho", [0, 0.9, 0.99])
def test_the_chances_of_its_grants_are_those_of_monte_carlo(rho):
    rng, errors = np.random.default_rng(2), []
    for seed in range(4):
        seen = drop(seed, 5, 15)
        decision = controller("robust", rho=rho).decide(seen)
        snr = np.ascontiguousarray(seen.gain.T / seen.noise_w)
        granted = np.flatnonzero(decision.access_point >= 0)
        sent_w = np.bincount(decision.access_point[granted], decision.power_w[granted], minlength=5)
        for n in granted:
            ap, power_w = decision.access_point[n], decision.power_w[n]
            true = snr[n] * abs(rho + (1 - rho**2) ** 0.5 * amplitudes(rng, (10_000, 5))) ** 2
            signal = true[:, ap] * power_w
            got_through = np.log2(1 + signal / (1 + true @ sent_w - signal)) >= 0.5
            chance = service_chance(
                belief_of(snr, snr, float(rho)), n, ap, power_w / SHARE - sent_w[ap], sent_w
            )
            errors.append(chance - got_through.mean())
    assert np.abs(errors).mean() < 0.02
    assert np.abs(errors).max() < 0.07


def expected_count(mean_snr, access_point, power):
    """The devices served under Rayleigh fading about known means, in closed form, for each row of powers."""
    sent = np.stack([power[:, access_point == ap].sum(axis=1) for ap in range(len(mean_snr))], axis=1)
    count = np.zeros(len(power))
    for n in np.flatnonzero(access_point >= 0):
        ap = access_point[n]
        signal = np.maximum(mean_snr[ap, n] * (power[:, n] / SHARE - sent[:, ap]), 1e-12)
        others = np.delete(mean_snr[:, n] * sent, ap, axis=1)
        count += np.exp(-1 / signal) / np.prod(1 + others / signal[:, None], axis=1)
    return count


def test_it_comes_close_to_brute_force_on_the_exact_expectation():
    rng, counts = np.random.default_rng(3), []
    for _ in range(8):
        seen = Observation(
            gain=10 ** rng.uniform(0, 3, (2, 4)), noise_w=1, ap_budget_w=1, min_rate_bps_hz=0.5
        )
        best = 0
        for choice in map(np.array, itertools.product((-1, 0, 1), repeat=4)):
            power = 10 ** (rng.uniform(-0.4, 0, (3000, 4)) + rng.uniform(-2, 0, (3000, 2))[:, choice])
            power /= np.max([power[:, choice == ap].sum(axis=1) for ap in (0, 1)], axis=0)[:, None] + 1e-12
            best = max(best, expected_count(seen.gain, choice, power).max())
        decision = controller("robust", rho=0).decide(seen)
        counts.append((expected_count(seen.gain, decision.access_point, decision.power_w[None]).item(), best))
    found, best = np.transpose(counts)
    # Now and then the annealing ends in a local optimum.
    assert np.median(found / best) > 0.998
    assert found.sum() > 0.98 * best.sum()


def play(robust, rho, delay_frames=0, frames=250):
    """Run a small network in which a changing set of devices waits. Return the last observation and decision."""
    rng = np.random.default_rng(4)
    layout = drop(4, 3, 12)
    mean_snr = layout.gain / layout.noise_w * layout.ap_budget_w[:, None]
    scheduled, served = np.zeros((2, 12), bool)
    true, reports = fades(rng, rho, (frames + delay_frames, 3, 12))
    decided = {}
    for frame in range(frames):
        if frame % 50 >= 45:
            continue
        waiting = np.flatnonzero(rng.random(12) < 0.8)
        outcomes = {"last_scheduled": scheduled[waiting], "last_served": served[waiting]}
        seen = heard(
            (mean_snr * reports[frame + delay_frames])[:, waiting], waiting, range(3), frame=frame, **outcomes
        )
        decision = robust.decide(seen)
        access_point, power_w = decided[frame + delay_frames] = np.full(12, -1), np.zeros(12)
        access_point[waiting], power_w[waiting] = decision.access_point, decision.power_w
        access_point, power_w = decided.get(frame, (np.full(12, -1), np.zeros(12)))
        got = rates(heard(mean_snr * true[frame], range(12), range(3)), Decision(access_point, power_w))
        scheduled[waiting], served[waiting] = access_point[waiting] >= 0, got[waiting] >= 0.5
    return seen, decision


@pytest.mark.parametrize(
    ("rho", "delay_frames", "least", "most"),
    [(0.99, 0, 0.98, 0.995), (0.99, 3, 0.98, 0.995), (0.9, 0, 0.85, 0.93), (0, 0, 0, 0.5)],
)
def test_rho_is_learnt_from_acknowledgements(rho, delay_frames, least, most):
    robust = controller("robust", steps_per_device=50)
    play(robust, rho, delay_frames)
    assert least <= robust.rho <= most


def test_it_comes_to_leave_no_margin_when_reports_are_exact():
    seen, decision = play(controller("robust", steps_per_device=50), 1, frames=90)
    assert (
        decision.power_w.tolist()
        == controller("max_served").decide(dataclasses.replace(seen)).power_w.tolist()
    )


def test_a_given_rho_is_kept():
    robust = controller("robust", rho=0.5, steps_per_device=50)
    play(robust, 0.99, frames=30)
    assert robust.rho == 0.5


def test_a_mean_gain_counts_each_report_of_its_own_link_once():
    means = MeanGains()
    means.update(heard([[1, 10], [100, 1000]], [0, 7], [1, 2]))
    for _ in range(3):
        means.update(heard([[3000, 5]], [7, 40], [2]))
    assert means.update(heard([[2, 20], [200, 8000]], [0, 7], [1, 2])).tolist() == [[1.5, 150], [15, 4000]]


def test_a_mean_gain_forgets_where_the_device_was():
    means = MeanGains()
    for gain in range(90, 110):
        means.update(heard([[gain]], [0], distance_m=[[400]]))
    assert means.update(heard([[9000]], [0], distance_m=[[100]])).item() == pytest.approx(9000)


@pytest.mark.parametrize(("rho", "chosen"), [(0.99, 1), (0.3, 0)])
def test_a_lone_device_follows_its_report_only_if_reports_are_good(rho, chosen):
    robust = controller("robust", rho=rho)
    for frame in range(20):
        robust.decide(heard([[10 + frame / 100], [1 + frame / 100]], [0], [0, 1]))
    decision = robust.decide(heard([[0.5], [3]], [0], [0, 1]))
    assert (decision.access_point.tolist(), decision.power_w.tolist()) == ([chosen], [1])


@pytest.mark.parametrize("devices", [1, 2])
@pytest.mark.parametrize(("mean_snr", "grants"), [(0.3, 1), (0.01, 0)])
def test_a_device_out_of_reach_on_average_is_tried_unless_that_is_hopeless(devices, mean_snr, grants):
    # Alone, it is served with the chance exp(-0.414 / mean_snr): a quarter, or 1e-18.
    decision = controller("robust", rho=0).decide(heard(np.full((1, devices), mean_snr), range(devices)))
    assert np.count_nonzero(decision.access_point >= 0) == grants


@pytest.mark.slow
def test_in_a_run_it_beats_fixed_margins():
    def mean_served(name, margin_db):
        knowledge = {
            "controller.knowledge": "noisy",
            "controller.rho": 0.9,
            "controller.margin": f"{margin_db} dB",
        }
        scenario = netsim.load("multi-ap", knowledge | {"duration": "500 ms"})
        return np.mean(
            [netsim.run(scenario, controller=name, seed=seed).summary["mean_served"] for seed in (1, 2, 3)]
        )

    assert mean_served("robust", 0) > 0.5 + max(mean_served("max_served", db) for db in (0.5, 2.25))


@pytest.mark.parametrize(
    ("option", "value"),
    [("rho", value) for value in (-0.1, 1.1, np.nan, "high", True)] + [("steps_per_device", -1)],
)
def test_a_bad_option_is_refused_with_its_remedy(option, value):
    with pytest.raises(ValueError, match=f"{option} is .*; give a"):
        controller("robust", **{option: value})
