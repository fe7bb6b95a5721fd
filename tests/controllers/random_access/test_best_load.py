"""The controller that holds the load at its best, against loads whose throughput is known."""

import math

import numpy as np
import pytest

import netsim
from netsim.controllers.random_access import Observation
from netsim.controllers.random_access.best_load import BestLoad
from support.random_access import cell, crowd


def throughputs(controller, backlogs, places, most):
    """By frame, on a channel with Poisson arrivals that decodes up to `most` signals in a place, or else none."""
    rng, probability, counts, found = np.random.default_rng(1), 1.0, np.zeros(places, int), []
    for frame, backlog in enumerate(backlogs):
        served = int(counts[counts <= most].sum())
        observation = Observation(
            frame=frame,
            frame_s=1.0,
            places=places,
            access_probability=probability,
            tx_power_dbm=None,
            last_frame=frame - 1 if frame else None,
            ap_index=np.array([0]),
            idle=np.array([(counts == 0).sum()]),
            unresolved=np.array([(counts > most).sum()]),
            decoded=np.array([served]),
            replicas=np.array([served]),
            served=np.arange(served),
        )
        probability = controller.decide(observation).access_probability
        counts = rng.poisson(backlog * probability, places)
        found.append(poisson_throughput(backlog * probability, most))
    return np.array(found)


def poisson_throughput(load, most):
    return sum(load**count * math.exp(-load) / math.factorial(count - 1) for count in range(1, most + 1))


@pytest.mark.parametrize(("places", "frames"), [(1, 6000), (50, 600), (1000, 200)])
def test_it_finds_the_peak_of_aloha_in_a_frame_of_any_size(places, frames):
    assert throughputs(BestLoad(), [300] * frames, places, 1)[frames // 3 :].mean() > 0.97 / math.e


@pytest.mark.parametrize("most", [2, 4, 12])
def test_it_learns_the_higher_load_that_a_better_receiver_wants(most):
    best = max(poisson_throughput(load, most) for load in np.arange(1, 12, 0.05))
    assert throughputs(BestLoad(), [50] * 600, 200, most)[300:].mean() > 0.95 * best
    assert throughputs(BestLoad(load=1), [50] * 100, 200, most)[50:].mean() < 0.9 * best


def test_it_follows_a_hundredfold_surge_and_its_end_within_twenty_frames():
    found = throughputs(BestLoad(), [2] * 100 + [200] * 100 + [2] * 100, 50, 1)
    assert min(found[120:200].mean(), found[220:].mean()) > 0.96 / math.e


def test_it_holds_nobody_back_under_a_light_load():
    assert throughputs(BestLoad(), [0.3] * 200, 50, 1) == pytest.approx(poisson_throughput(0.3, 1))


@pytest.mark.slow
def test_it_rescues_an_overloaded_irsa_and_beats_the_load_that_suits_aloha():
    scenario = cell("10 s", {"data_slots": 50, "cancellation": True}, a=crowd(70, "irsa")) | {
        "warm_up": "6 s"
    }
    static, fixed, learnt = (
        netsim.run(scenario, controller=one).summary["after_warm_up"]["throughput"]
        for one in ("static", BestLoad(load=1), "best_load")
    )
    assert static < 0.1 < fixed < 0.3
    assert learnt > 0.5
