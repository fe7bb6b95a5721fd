"""The reproduction of Zhai et al., on multi-access power control. See docs/validation/papers/zhai.md."""

from collections.abc import Iterator

from netsim.papers.findings import Finding
from netsim.papers.paper import Paper
from netsim.papers.runs import Runs
from netsim.papers.zhai import claims, figures
from netsim.papers.zhai.drops import Drops
from netsim.papers.zhai.experiments import SIZES, SQUARES


def _findings(runs: Runs) -> Iterator[Finding]:
    by_size = [[Drops(runs, size, side_m) for side_m in SQUARES] for size in SIZES]
    every = [drops for squares in by_size for drops in squares]
    narrowest, *_, widest = by_size[0]
    yield from claims.claims(every, [narrowest, widest])
    for squares in by_size:
        yield figures.by_square(squares)
        yield from map(figures.evolution, (squares[0], squares[-1]))
        for drops in squares:
            yield from figures.gaps(drops)
    yield from figures.search(narrowest, "a", 146)
    yield from figures.search(widest, "b", 137)
    for drops in every:
        yield from figures.against_theirs(drops)


PAPER = Paper(
    "Zhai et al.",
    "Optimization Algorithms for Multi-Access Green Communications in Internet of Things",
    tuple(SQUARES.values()),
    _findings,
    notes=(
        "4x3 is 4 users and 3 channels. The paper shows one drop of each size, and states neither positions "
        "nor noise. Here transmitters lie in a square of 20, 50 or 100 m, each receiver is 2 to 5 m from its own, "
        "and the noise is 5 mW. So no power can be compared, only the order of the methods.",
        "high_sinr is the approximation (8), spectral_radius is Algorithm 1, and water_filling is the iterative "
        "power evolution. priced_water_filling is netsim's own.",
        "In Fig. 4 the best power is that of branch_and_bound with netsim's tangent bound, which starts from "
        "the point of priced_water_filling. Where the gap left open is wide, it is not a proven optimum. Fig. 5 "
        "uses the paper's bounds.",
        "Drops solved are of those that branch_and_bound solves. Excess power is over the best, on the drops "
        "that the method solves, so it flatters a method that fails on the hard ones.",
    ),
)
