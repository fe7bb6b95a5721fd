"""Our matching against PAUSE as printed and at its best settings, in both readings of Moussa and Zhuang."""

import functools
from collections.abc import Iterator
from typing import Any

from netsim.papers.findings import OURS_AGAINST_THEIRS, TableRow
from netsim.papers.moussa.experiments import BOUND, OURS, POWER, RIVALS, SERVED
from netsim.papers.runs import Runs, difference, ratio

_EPSILON = 0.0014


def findings(runs: Runs) -> Iterator[TableRow]:
    """Yield each method's own figures with 16 aggregators, and then ours less each rival's."""
    for reading in RIVALS.points:
        of = functools.partial(runs.samples, RIVALS, at=reading)
        estimates = {("short of the max-flow bound", OURS): difference(of(OURS, BOUND), of(OURS, SERVED))}
        for method in RIVALS.methods:
            for quantity, metric, scale in (
                ("served", SERVED, 1.0),
                ("mW a served device", POWER, 1e3),
                ("CPU ms a decision", "controller_cpu_s", 1e3),
            ):
                estimates[quantity, method] = runs.mean(RIVALS, method, metric, reading).scaled(scale)
            if method != OURS:
                saving = ratio(of(OURS, POWER), of(method, POWER)).scaled(-100, 100)
                ours, theirs = (_worth(of(one, SERVED), of(one, POWER)) for one in (OURS, method))
                estimates["ours serves more by", method] = runs.difference(RIVALS, OURS, method, at=reading)
                estimates["ours saves % of a device's power", method] = saving
                estimates["ours is better in objective (4) by", method] = difference(ours, theirs)
        for (quantity, method), estimate in estimates.items():
            yield TableRow(OURS_AGAINST_THEIRS, f"{quantity}, {reading}", method, None, estimate)


def _worth(served: Any, power_w: Any) -> Any:
    """Return the paper's objective (4) at its usual epsilon, with the sign by which more is better."""
    return served * (1 - _EPSILON - _EPSILON * 1e3 * power_w)
