"""Figures 4 and 5 of Zhai et al., and how its methods compare with ours."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from netsim.papers.estimates import Estimate
from netsim.papers.findings import (
    OURS_AGAINST_THEIRS,
    DistributionPlot,
    Finding,
    LinePlot,
    Series,
    TableRow,
    by_step,
    distribution,
)
from netsim.papers.runs import ratio
from netsim.papers.zhai.drops import Drops, percent
from netsim.papers.zhai.experiments import ALGORITHM_1, BEST, HEURISTICS, OURS, RECOMPUTED, SIZES

_SOURCES = dict(zip(SIZES, ("Fig. 4(a)", "Fig. 4(b)", "Fig. 4(c)"), strict=True))
_DRAWN_SWEEPS = 15
_OVER_BEST = "Total power / best power"


def gaps(drops: Drops) -> Iterator[Finding]:
    """Yield how each method's power compares with the best found."""
    source, label = _SOURCES[drops.size], drops.label
    yield TableRow(source, f"{label}, best power (W)", BEST, None, Estimate.of(drops.best_w))
    gap = Estimate.of(100 * drops.samples(BEST, "mean_gap_w") / drops.best_w)
    proof = "The optimum is proven to be no further below the best power."
    yield TableRow(source, f"{label}, gap left open (%)", BEST, None, gap, proof)
    excess = {method: 100 * (drops.over_best(method) - 1) for method in HEURISTICS}
    for quantity, summarise in (
        ("drops solved", lambda sample: percent(sample.notna())),
        ("mean excess power", Estimate.of),
        ("median excess power", lambda sample: Estimate(sample.median(), math.nan, sample.count())),
    ):
        for method, sample in excess.items():
            yield TableRow(source, f"{label}, {quantity} (%)", method, None, summarise(sample))


def by_square(squares: Sequence[Drops]) -> Finding:
    """Return how the excess power of Algorithm 1 is distributed in each square, for one size."""
    series = [distribution(f"{drops.side_m} m square", drops.over_best(ALGORITHM_1)) for drops in squares]
    title, caption = f"{squares[0].size}: Algorithm 1 by geometry", "On the drops that it solves."
    source = _SOURCES[squares[0].size]
    return DistributionPlot(source, title, _OVER_BEST, "Share of solved drops", series, caption, log_x=True)


def evolution(drops: Drops) -> Finding:
    """Return how water-filling converges, sweep by sweep, beside the other methods' results."""
    series = [
        Series(f"water_filling from {start}", by_step(list(traces.values()), range(1, _DRAWN_SWEEPS + 1)))
        for start, traces in drops.sweeps.items()
    ]
    for method in "high_sinr", ALGORITHM_1, OURS:
        series.append(Series(method, dict.fromkeys((1, _DRAWN_SWEEPS), Estimate.of(drops.over_best(method)))))
    caption = "Means over the drops that each method solves. Until the sweeps settle, some rates are not met."
    title = f"{drops.label}: power, sweep by sweep"
    return LinePlot(_SOURCES[drops.size], title, "Sweep", _OVER_BEST, series, caption, log_y=True)


def search(drops: Drops, part: str, published: int) -> Iterator[Finding]:
    """Yield the iterations and bounds of the paper's branch and bound, for one part of Figure 5."""
    traces = list(drops.searches.values())
    iterations = Estimate.of(len(trace) - 1 for trace in traces)
    doubt = "One drop of the paper's own. The tolerance is 1 mW, so the count follows its unstated noise."
    quantity = f"{drops.label}, iterations, ({part})"
    yield TableRow("Fig. 5", quantity, BEST, published, iterations, doubt, "not comparable", "one drop")
    for trace in sorted(traces, key=len)[-1:]:
        series = [
            Series(label, {step: Estimate.exact(value) for step, value in enumerate(bound_w)})
            for label, bound_w in zip(("lower bound", "upper bound"), trace.T, strict=True)
        ]
        title = f"{drops.label}: Algorithm 2 on the drop that takes it longest"
        yield LinePlot("Fig. 5", title, "Iteration", "Total power (W)", series, "The paper's bounds.")


def against_theirs(drops: Drops) -> Iterator[Finding]:
    """Yield what `priced_water_filling` saves on the published heuristics, and the time that it takes."""
    rivals = {method: drops.over_best(method) for method in (ALGORITHM_1, RECOMPUTED, "water_filling")}
    rivals = {ALGORITHM_1: rivals[ALGORITHM_1], "their best": pd.DataFrame(rivals).min(axis=1)}
    remark = f"Their best is the cheapest, drop by drop, of {ALGORITHM_1}, water_filling and {RECOMPUTED}."
    for rival, theirs in rivals.items():
        saving = Estimate.of(100 * (1 - drops.over_best(OURS) / theirs))
        quantity = f"{drops.label}, power saved on {rival} (%)"
        yield TableRow(OURS_AGAINST_THEIRS, quantity, OURS, None, saving, remark * (rival != ALGORITHM_1))
    for rival in ALGORITHM_1, "water_filling":
        times = ratio(*(drops.samples(method, "controller_cpu_s") for method in (OURS, rival)))
        yield TableRow(OURS_AGAINST_THEIRS, f"{drops.label}, CPU time over {rival}'s", OURS, None, times)
