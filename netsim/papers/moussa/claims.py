"""What Moussa and Zhuang say in words of their simulations, as checks on the runs."""

from collections.abc import Iterator

from netsim.papers.claims import Check, Claim
from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment
from netsim.papers.moussa import experiments as ex
from netsim.papers.moussa.experiments import BOUND, POWER, SERVED, START
from netsim.papers.moussa.numbers import beyond_its_start, direct
from netsim.papers.runs import Runs, difference, ratio

_NO_DEVICE = 0.5
"""A mean below this rounds to no device."""
_SCALES = {SERVED: 1.0, POWER: 1e3}


def findings(runs: Runs) -> Iterator[Claim]:
    """Yield the claims of the three case studies and of the comparison with the baselines."""
    for part in _weight, _density, _channels, _rivals:
        yield from part(runs)


def rise(runs: Runs, experiment: Experiment, method: str, metric: str, first: float, last: float) -> Estimate:
    """Return by how many devices, or milliwatts, a metric rises from one point to another, paired by seed."""
    after, before = (runs.samples(experiment, method, metric, at) for at in (last, first))
    return difference(after, before).scaled(_SCALES[metric])


def _weight(runs: Runs) -> Iterator[Claim]:
    source = "Section VI-A, case I"
    yield Claim(
        source,
        "A larger epsilon gives up devices to save power.",
        [
            Check(f"{unit}, epsilon 0.0041 less 0.0008, {method}", change, below=0)
            for method in ex.PAUSES
            for metric, unit in ((SERVED, "served"), (POWER, "mW"))
            for change in [rise(runs, ex.WEIGHT, method, metric, 0.0008, 0.0041)]
        ],
    )
    yield Claim(
        source,
        "PAUSE serves more devices than the partition from which it starts.",
        [
            Check(
                f"served beyond the start, epsilon 0.0014, {method}",
                beyond_its_start(runs, method, 0.0014),
                above=0,
            )
            for method in ex.PAUSES
        ],
        "A swap cannot change the number served.",
    )
    bound = runs.samples(ex.WEIGHT, "pause", BOUND, 0.0)
    served = {method: runs.samples(ex.WEIGHT, method, SERVED, 0.0) for method in ex.PAUSES}
    yield Claim(
        source,
        "With an epsilon of 0, PAUSE serves the most devices that can be served.",
        [
            Check(
                f"short of the max-flow bound, {method}",
                difference(bound, served[method]),
                at_most=_NO_DEVICE,
            )
            for method in ex.PAUSES
        ],
        f"The bound is all but attainable: see {ex.OURS} under ours against theirs.",
    )
    freed = ratio(bound - served[ex.SEARCHING], 240 - served[ex.SEARCHING]).scaled(100)
    yield Claim(
        source,
        "It is interference that keeps the other devices from being served.",
        [Check("% of the unserved that could be served without it", freed, at_least=50)],
        "The bound leaves out the devices' interference. The rest lack coverage, power or a channel.",
    )


def _density(runs: Runs) -> Iterator[Claim]:
    source = "Section VI-A, case II"
    served = {count: runs.samples(ex.DENSITY, "pause", SERVED, count) for count in ex.DENSITY.points}
    slowing = difference((served[32] - served[16]) / 16, (served[8] - served[4]) / 4)
    yield Claim(
        source,
        "More aggregators serve more devices, each adding fewer than the last, and 32 do not serve them all.",
        [
            Check("served, 32 aggregators less 4", difference(served[32], served[4]), above=0),
            Check("gain an aggregator, from 16 to 32 less from 4 to 8", slowing, below=0),
            Check("served, 32 aggregators", Estimate.of(served[32]), below=280),
        ],
    )
    relief = difference(direct(runs, ex.DENSITY, "pause", 32), direct(runs, ex.DENSITY, "pause", 4))
    yield Claim(
        source,
        "More aggregators take load off the base stations.",
        [Check("direct devices, 32 aggregators less 4", relief, below=0)],
    )
    extra = {count: runs.difference(ex.DENSITY, "pause", START, POWER, count).scaled(1e3) for count in served}
    yield Claim(
        source,
        "PAUSE raises the mean power of its start with 8 and 16 aggregators, and lowers it with 32.",
        [
            *(Check(f"mW beyond the start, {count} aggregators", extra[count], above=0) for count in (8, 16)),
            Check("mW beyond the start, 32 aggregators", extra[32], below=0),
        ],
    )
    relayed_w, direct_w = (
        runs.samples(ex.DENSITY, "pause", f"served_power_{route}_w", 16) for route in ("relayed", "direct")
    )
    yield Claim(
        "Section I",
        "A device needs less power through an aggregator than directly.",
        [
            Check(
                "mW, relayed less direct, 16 aggregators",
                difference(relayed_w, direct_w).scaled(1e3),
                below=0,
            )
        ],
    )


def _channels(runs: Runs) -> Iterator[Claim]:
    source = "Section VI-A, case III"
    sweeps = ("Table V", ex.UNIFORM, 30), ("Figure 4", ex.FIGURE_4, 25)
    yield Claim(
        source,
        "More channels at an aggregator serve more devices, at less power.",
        [
            check
            for name, sweep, most in sweeps
            for check in (
                Check(
                    f"served, {most} channels less 10, {name}",
                    rise(runs, sweep, "pause", SERVED, 10, most),
                    above=0,
                ),
                Check(
                    f"mW, {most} channels less 10, {name}",
                    rise(runs, sweep, "pause", POWER, 10, most),
                    below=0,
                ),
            )
        ],
    )
    more = rise(runs, ex.UNIFORM, "pause", SERVED, 20, 30)
    yield Claim(
        source,
        "Beyond 20 channels an aggregator has nobody left to serve.",
        [Check("served, 30 channels less 20", more, at_most=_NO_DEVICE)],
    )


def _rivals(runs: Runs) -> Iterator[Claim]:
    source = "Section VI-B"
    for method, experiment in ("pause", ex.FIGURE_3), (ex.SEARCHING, ex.FIGURE_3_SEARCHING):
        checks = []
        for rival in ex.BASELINES:
            more, dearer = (
                difference(
                    runs.samples(experiment, method, one, 32), runs.samples(ex.FIGURE_3, rival, one, 32)
                )
                for one in (SERVED, POWER)
            )
            checks.append(Check(f"served beyond {rival}", more, above=0))
            # Against its own start, the paper claims only a similar power.
            if rival != START:
                checks.append(Check(f"mW beyond {rival}", dearer.scaled(1e3), below=0))
        form = "as printed" if method == "pause" else "with moves"
        statement = (
            f"PAUSE {form} serves more than each baseline, with less power than random and plain max-RSS."
        )
        yield Claim(source, statement, checks, "At 32 aggregators with 15 channels, which the text quotes.")
    many, half = (runs.samples(ex.FIGURE_3, "pause", SERVED, count) for count in (32, 16))
    yield Claim(
        source,
        "By about 30 aggregators the number served has levelled off.",
        [
            Check(
                "% more served by 32 aggregators than by 16", ratio(many, half).scaled(100, -100), at_most=10
            )
        ],
    )
