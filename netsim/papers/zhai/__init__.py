"""The reproduction of Figures 4 and 5 of Zhai et al., on multi-access power control.

The paper states no geometry, noise or powers, so only its ordering of the methods can be tested.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netsim.controllers.multi_access.branch_and_bound import BranchAndBound
from netsim.controllers.multi_access.minimiser import links_of
from netsim.controllers.multi_access.water_filling import evolve
from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment, Method, named
from netsim.papers.findings import (
    DistributionPlot,
    Finding,
    LinePlot,
    Series,
    TableRow,
    by_step,
    distribution,
)
from netsim.papers.paper import Paper
from netsim.papers.runs import Runs

BEST = "branch_and_bound"
RECOMPUTED = "high_sinr, least powers"
_OTHERS = named("high_sinr", "spectral_radius", "water_filling", "priced_water_filling") | {
    RECOMPUTED: Method("high_sinr", {"controller.options.high_sinr.least_powers": True})
}
_SOURCES = {"2x2": "Fig. 4(a)", "4x3": "Fig. 4(b)", "6x5": "Fig. 4(c)"}
_DRAWN_SWEEPS = 15
_QUICK_SWEEPS = 10
_SEARCHES = 10

SIZES = Experiment(
    "sizes",
    "multi-access",
    _OTHERS | named(BEST),
    40,
    {"duration": "10 ms", "propagation.fading": "none"},
    {at: {"devices.users.count": int(at[0]), "network.channels": int(at[2])} for at in _SOURCES},
)


def _solved_w(runs: Runs, method: str, at: str) -> "pd.Series[float]":
    """Return the total power by seed, and NaN where the method found no feasible point."""
    solved = runs.samples(SIZES, method, "infeasible_frames", at) == 0
    return runs.samples(SIZES, method, "mean_power_w", at).where(solved)


def _gaps(runs: Runs, at: str) -> Iterator[Finding]:
    """Yield how each method's power compares with the best found, for one size of network."""
    source, best_w = _SOURCES[at], _solved_w(runs, BEST, at).dropna()
    yield TableRow(source, f"{at}, best power (W)", BEST, None, Estimate.of(best_w))
    gap = 100 * (runs.samples(SIZES, BEST, "mean_gap_w", at) / best_w).dropna()
    proof = "The optimum is proven to be no further below the best power."
    yield TableRow(source, f"{at}, gap left open (%)", BEST, None, Estimate.of(gap), proof)
    shares = {method: (_solved_w(runs, method, at) / best_w)[best_w.index] for method in _OTHERS}
    for method, share in shares.items():
        yield TableRow(source, f"{at}, drops solved (%)", method, None, Estimate.of(100.0 * share.notna()))
    for method, share in shares.items():
        excess = Estimate.of(100 * (share.dropna() - 1))
        yield TableRow(source, f"{at}, excess power (%)", method, None, excess)
    claim = "The paper finds Algorithm 1 the better. Of the drops that both solve."
    for rival in "high_sinr", RECOMPUTED:
        pairs = (shares["spectral_radius"] / shares[rival]).dropna()
        wins = Estimate.of(100.0 * (pairs < 1))
        yield TableRow(source, f"{at}, cheaper than {rival} (%)", "spectral_radius", None, wins, claim)
    yield from _evolution(runs, at, best_w, shares)
    yield DistributionPlot(
        source,
        f"{at}: power against the best",
        "Total power / best power",
        "Share of solved drops",
        [distribution(method, share) for method, share in shares.items()],
        caption="Each method on the drops that it solves.",
        log_x=True,
    )


def _evolution(
    runs: Runs, at: str, best_w: "pd.Series[float]", shares: "dict[str, pd.Series[float]]"
) -> Iterator[Finding]:
    """Yield how water-filling converges, sweep by sweep, from zero and from the caps."""
    source, series = _SOURCES[at], []
    drops = {one.seed: links_of(one)[0] for one in runs.observations(SIZES, BEST, at) if one.seed in best_w}
    for start, share_of_cap in ("zero", 0.0), ("the caps", 1.0):
        label, traces = f"water_filling from {start}", {}
        for seed, links in drops.items():
            power_w, totals_w = evolve(links, share_of_cap * links.cap_w)
            if power_w is not None:
                traces[seed] = np.array(totals_w) / best_w[seed]
        series.append(Series(label, by_step(list(traces.values()), range(1, _DRAWN_SWEEPS + 1))))
        quick = Estimate.of(
            100.0 * (abs(one[_QUICK_SWEEPS - 1 :] / one[-1] - 1) < 1e-3).all() for one in traces.values()
        )
        claim = "The paper finds that it converges fast. Settled is within 0.1% of where it ends."
        yield TableRow(source, f"{at}, settled in {_QUICK_SWEEPS} sweeps (%)", label, None, quick, claim)
        if share_of_cap:
            ends = pd.Series({seed: trace[-1] for seed, trace in traces.items()}, dtype=float)
            wins = Estimate.of(100.0 * ((shares["spectral_radius"] / ends).dropna() < 1))
            claim = (
                "The paper finds Algorithm 1 the better when the start is bad, and does not give its start."
            )
            yield TableRow(source, f"{at}, cheaper than {label} (%)", "spectral_radius", None, wins, claim)
    for method in "high_sinr", "spectral_radius", "priced_water_filling":
        series.append(Series(method, dict.fromkeys((1, _DRAWN_SWEEPS), Estimate.of(shares[method].dropna()))))
    yield LinePlot(
        source,
        f"{at}: power, sweep by sweep",
        "Sweep",
        "Total power / best power",
        series,
        caption="Means over the drops that each method solves. Until the sweeps settle, some rates are not met.",
        log_y=True,
    )


def _search(runs: Runs) -> Iterator[Finding]:
    """Yield the iterations and bounds of the paper's branch and bound, for Figure 5."""
    search = BranchAndBound(gap=0.0, gap_w=0.001, max_iterations=10_000)
    found = [search.decide(drop) for drop in runs.observations(SIZES, BEST, "2x2", _SEARCHES)]
    traces = [one.bounds_w for one in found if one.solved and one.bounds_w is not None]
    iterations = Estimate.of(len(trace) - 1 for trace in traces)
    doubt = "One drop of the paper's own. The tolerance is 1 mW, so the count follows its unstated noise."
    for index, (part, published) in enumerate((("a", 146), ("b", 137))):
        yield TableRow(
            "Fig. 5", f"2x2, iterations, ({part})", BEST, published, iterations, doubt, "not comparable"
        )
        for trace in traces[index : index + 1]:
            series = [
                Series(label, {step: Estimate.exact(value) for step, value in enumerate(bound_w)})
                for label, bound_w in zip(("lower bound", "upper bound"), trace.T, strict=True)
            ]
            title = f"Algorithm 2 on one drop ({part})"
            yield LinePlot("Fig. 5", title, "Iteration", "Total power (W)", series, "The paper's bounds.")
    first = Estimate.of(100 * (one[0, 1] / one[-1, 1] - 1) for one in traces if np.isfinite(one[0, 1]))
    claim = "The paper finds the upper bound almost optimal from the first few iterations."
    yield TableRow("Fig. 5", "2x2, excess of the first upper bound (%)", BEST, None, first, claim)


def _findings(runs: Runs) -> Iterator[Finding]:
    for at in _SOURCES:
        yield from _gaps(runs, at)
    yield from _search(runs)


PAPER = Paper(
    "Zhai et al.",
    "Optimization Algorithms for Multi-Access Green Communications in Internet of Things",
    (SIZES,),
    _findings,
    notes=(
        "4x3 is 4 users and 3 channels. The paper shows one drop of each size, and states neither positions "
        "nor noise. Here transmitters lie in a 20 m square, each receiver is 2 to 5 m from its own, and the "
        "noise is 5 mW. So no power can be compared, only the order of the methods.",
        "high_sinr is the approximation (8), spectral_radius is Algorithm 1, and water_filling is the iterative "
        "power evolution. priced_water_filling is netsim's own.",
        "In Fig. 4 the best power is that of branch_and_bound with netsim's tangent bound, which starts from "
        "the point of priced_water_filling. Where the gap left open is wide, it is not a proven optimum. Fig. 5 "
        "uses the paper's bounds.",
        "Drops solved are of those that branch_and_bound solves. Excess power is over the best, on the drops "
        "that the method solves, so it flatters a method that fails on the hard ones.",
    ),
)
