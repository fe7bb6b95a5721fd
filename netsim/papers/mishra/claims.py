"""What Mishra et al. claim in words, and the checks of each claim."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from netsim.controllers.noma.concave import solve
from netsim.controllers.noma.sco import best_stratified, viable_candidates
from netsim.papers.claims import Check, Claim, never
from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment, Point
from netsim.papers.mishra import experiments as setup
from netsim.papers.mishra.experiments import (
    CHOSEN,
    FILLING,
    FULL_PRB,
    PARTIAL,
    fixed_c,
    layered,
    swept_percent,
)
from netsim.papers.runs import Runs, difference, ratio

_DROPS = 40
_LOSS_BOUND = setup.SUBCARRIERS * math.exp(-4)
_FIGURES = {
    "Fig. 5": FULL_PRB[3],
    "Fig. 6": setup.TWO_LAYERS,
    "Fig. 7": setup.THREE_LAYERS,
    "Fig. 8": setup.RATES_TWO,
    "Fig. 9": setup.RATES_THREE,
    "Fig. 10": setup.TWO_CLASSES,
    "Fig. 11": setup.THREE_CLASSES,
    "Fig. 12": setup.RADII,
    "Fig. 13": setup.LAYERS,
}


def _rise(runs: Runs, experiment: Experiment, method: str, start: Point, end: Point) -> Estimate:
    """Return how many more devices a method connects at one point of an experiment than at another."""
    return difference(*(runs.samples(experiment, method, at=at) for at in (end, start)))


def _best_point(runs: Runs, experiment: Experiment, method: str) -> Point:
    means: dict[Point, Estimate] = runs.means(experiment, method)
    return max(means, key=lambda at: means[at].mean)


def _gain_on_random(runs: Runs, experiment: Experiment, at: Point = "") -> "pd.Series[float]":
    return 100 * (runs.samples(experiment, "sda", at=at) / runs.samples(experiment, "random", at=at) - 1)


def _perfect_csi(runs: Runs) -> Iterator[Claim]:
    shortfall = runs.samples(setup.SMALL, "sda_swap") - runs.samples(setup.SMALL, "sda")
    yield Claim(
        "Theorem 1",
        "With perfect channel knowledge, SDA connects the most devices possible.",
        [never("Drops on which sda misses the exact optimum (%)", shortfall.dropna() > 0)],
        "12 devices on 4 subcarriers, with one rate and perfect cancellation, as the theorem assumes.",
    )
    two, three = (_gain_on_random(runs, FULL_PRB[layers]) for layers in (2, 3))
    slow, fast = (_gain_on_random(runs, setup.RANDOM_BY_RATE, at) for at in setup.RANDOM_BY_RATE.points)
    yield Claim(
        "Fig. 4",
        "SDA beats a random order, and by more at higher rates and with more layers.",
        [
            Check("Gain at M=2 (%)", Estimate.of(two), above=0),
            Check("Gain at M=3 less that at M=2 (points)", difference(three, two), above=0),
            Check("Gain at 100 less that at 70 kbit/s (points)", difference(fast, slow), above=0),
        ],
    )
    yield Claim(
        "Figs. 4 and 5",
        "With up to 24 devices, a third layer changes nothing.",
        [
            Check(
                f"{method}, 24 devices, M=3 less M=2",
                difference(*(runs.samples(FILLING[layers], method, at=24) for layers in (3, 2))),
                at_least=0,
                at_most=0,
            )
            for method in ("sda", "sco_ca")
        ],
    )


def _excess_power(runs: Runs) -> Iterator[Claim]:
    peaks, margins = [], []
    for layers in 2, 3:
        method, best = layered("sda_ep", layers), []
        for experiment in setup.MULTIPLICATIVE, setup.ADDITIVE:
            peak, (least, *_, most) = _best_point(runs, experiment, method), experiment.points
            best.append(runs.samples(experiment, method, at=peak))
            for end, at in ("least", least), ("most", most):
                quantity = f"M={layers}, {experiment.name}: the best less the {end} excess"
                peaks.append(Check(quantity, _rise(runs, experiment, method, at, peak), above=0))
        margins.append(
            Check(f"M={layers}: the best factor less the best addition", difference(*best), above=0)
        )
    yield Claim(
        "Figs. 1 and 2", "Some excess power connects more devices, and too much connects fewer.", peaks
    )
    yield Claim("Section IV-B", "Multiplying each power is better than adding one amount to all.", margins)


def _concave_approximation(runs: Runs) -> Iterator[Claim]:
    losses, dips = [], []
    for drop in runs.observations(FULL_PRB[3], "sco_ca", seeds=_DROPS):
        candidates = viable_candidates(drop)
        best = best_stratified(candidates)[1]
        losses.append(best.expected - best.objective)
        counts = range(1, candidates.capacity + 1)
        rising = np.diff([solve(candidates, candidates.stratified(count)).objective for count in counts]) > 0
        dips.append(bool((rising[:-1] < rising[1:]).any()))
    searched = runs.difference(setup.READINGS, "sco_swap", "sco_ca", at="One rate")
    yield Claim(
        "Theorem 3",
        "SCO-CA is within 0.22 devices of the best that path loss alone allows on a PRB.",
        [
            Check("The expected count less its approximation", Estimate.of(losses), at_most=_LOSS_BOUND),
            Check("What the search sco_swap gains on it", searched, at_most=_LOSS_BOUND),
        ],
        "These checks could refute the bound but do not prove it, since the optimum is not known at this size.",
    )
    yield Claim(
        "Section IV-D",
        "As Algorithm 3 drops devices, its objective first rises and then falls.",
        [never("Drops with a second peak (%)", dips)],
    )


def _partial_csi(runs: Runs) -> Iterator[Claim]:
    def lead(experiment: Experiment, method: str, rival: str) -> Estimate:
        return difference(*(swept_percent(runs, experiment, one) for one in (method, rival)))

    yield Claim(
        "Conclusion",
        "With path loss alone, SCO-CA connects the most devices in every scenario.",
        [
            Check(f"{figure}: sco_ca less sda_ep (points)", lead(experiment, "sco_ca", CHOSEN), above=0)
            for figure, experiment in _FIGURES.items()
        ],
        "Over each figure's points, against the best c for each decision.",
    )
    yield Claim(
        "Abstract",
        "With path loss alone, SDA-EP and SCO-CA beat plain NOMA and OMA.",
        [
            Check(f"{figure}: {method} less {rival} (points)", lead(_FIGURES[figure], method, rival), above=0)
            for figure in ("Fig. 8", "Fig. 9")
            for method in (CHOSEN, "sco_ca")
            for rival in (PARTIAL, "oma")
        ],
        "oma has perfect channel knowledge here.",
    )
    checks = []
    for figure, rate in itertools.product(("Fig. 8", "Fig. 9"), (20, 40)):
        share = ratio(*(runs.samples(_FIGURES[figure], one, at=rate) for one in ("sco_ca", "sda")))
        checks.append(Check(f"{figure}, {rate} kbit/s: sco_ca over sda", share, at_least=0.95))
    yield Claim(
        "Conclusion", "At low rates SCO-CA comes close to SDA with perfect channel knowledge.", checks
    )
    yield Claim(
        "Fig. 5",
        "With path loss alone, more candidates can mean fewer devices connected.",
        [
            Check(f"{method}, M=3: 36 less 30 devices", _rise(runs, FILLING[3], method, 30, 36), below=0)
            for method in (PARTIAL, fixed_c(2), "sco_ca")
        ],
        "Our methods admit the strongest first, and stop at the budget, so more candidates are a better choice.",
    )


def _trends(runs: Runs) -> Iterator[Claim]:
    methods = "sda", "sco_ca", CHOSEN
    for source, statement, experiment in (
        ("Fig. 9", "Fewer devices connect at higher rates.", setup.RATES_THREE),
        ("Fig. 12", "Fewer devices connect in larger cells.", setup.RADII),
    ):
        first, *_, last = experiment.points
        falls = {method: _rise(runs, experiment, method, first, last) for method in methods}
        checks = [
            Check(f"{method}: at {last} less at {first}", fall, below=0) for method, fall in falls.items()
        ]
        yield Claim(source, statement, checks)
    checks = []
    for method in methods:
        one, two, three, four = (runs.samples(setup.LAYERS, method, at=at) for at in setup.LAYERS.points)
        checks.append(
            Check(
                f"{method}: the fourth layer's gain less the second's",
                difference(four - three, two - one),
                below=0,
            )
        )
    yield Claim("Fig. 13", "Each further layer adds fewer devices.", checks, "sda still connects all at M=4.")


def claims(runs: Runs) -> Iterator[Claim]:
    """Yield every claim of the paper that a simulation can test."""
    for part in _perfect_csi, _excess_power, _concave_approximation, _partial_csi, _trends:
        yield from part(runs)
