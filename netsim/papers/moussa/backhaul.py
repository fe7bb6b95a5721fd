"""Devices served against the number of aggregators under a limited backhaul, and whether the curve has a peak.

Moussa and Zhuang conclude that there is a best number of aggregators, since each gets less of the backhaul as
they grow in number. Their own simulations give every aggregator a whole unit.
"""

import math
from collections.abc import Iterator

from netsim.papers.claims import Check, Claim
from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment
from netsim.papers.findings import Finding, LinePlot, TableRow
from netsim.papers.moussa.claims import rise
from netsim.papers.moussa.experiments import BACKHAUL, EQUAL, SERVED
from netsim.papers.runs import Runs

SOURCE = "A limited backhaul"


def findings(runs: Runs) -> Iterator[Finding]:
    """Yield the curves for both readings, the height of each one's peak, and the paper's conclusion."""
    checks = []
    for reading, experiment in BACKHAUL.items():
        first, *_, last = experiment.points
        for method in experiment.methods:
            best, gain, loss = _peak(runs, experiment, method)
            remark = f"The best count between the ends is {best}."
            for end, estimate in (first, gain), (last, loss):
                quantity = f"served by the best count less by {end} aggregators, {reading}"
                yield TableRow(SOURCE, quantity, method, None, estimate, remark)
            if method in EQUAL:
                checks.append(
                    Check(f"served by the best count less by {last}, {method}, {reading}", loss, above=0)
                )
        yield LinePlot(
            SOURCE,
            f"Devices served at {reading}",
            "Aggregators",
            "Devices served",
            runs.series(experiment),
            "Each base station has L units, which are cut out of its direct band. Beyond L aggregators, either they "
            "divide the units equally, or L of them keep whole units and the others stay idle.",
        )
    yield Claim(
        "Sections VI-A and VII",
        "There is a best number of aggregators, beyond which their shrinking backhaul serves fewer devices.",
        checks,
        "A network that may leave aggregators idle has no peak, since it can always do as it did with fewer.",
    )


def _peak(runs: Runs, experiment: Experiment, method: str) -> tuple[int, Estimate, Estimate]:
    """Return the count between the ends with the highest mean, and its paired leads over the first and the last."""
    first, *inner, last = experiment.points
    means = {count: runs.mean(experiment, method, at=count).mean for count in inner}
    best = max(inner, key=lambda count: -math.inf if math.isnan(means[count]) else means[count])
    gain, loss = (rise(runs, experiment, method, SERVED, end, best) for end in (first, last))
    return best, gain, loss
