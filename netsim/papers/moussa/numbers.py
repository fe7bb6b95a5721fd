"""The tables and figures of Moussa and Zhuang, beside what the runs give."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment, Point
from netsim.papers.findings import Basis, Finding, LinePlot, Series, TableRow
from netsim.papers.moussa import experiments as ex
from netsim.papers.moussa import published
from netsim.papers.moussa.experiments import BOUND, POWER, RELAYED, SERVED, START
from netsim.papers.moussa.published import Outcome
from netsim.papers.runs import Runs, difference, ratio

_one_drop = functools.partial(TableRow, stated_as="one drop")


def findings(runs: Runs) -> Iterator[Finding]:
    """Yield the rows and plots of Tables III to V and Figures 2 to 4."""
    for part in _weight, _density, _channels, _rivals:
        yield from part(runs)


def direct(runs: Runs, experiment: Experiment, method: str, at: Point) -> Any:
    """Return the devices that base stations serve directly, by seed."""
    return runs.samples(experiment, method, SERVED, at) - runs.samples(experiment, method, RELAYED, at)


def beyond_its_start(runs: Runs, method: str, epsilon: float) -> Estimate:
    """Return how many more devices a form of PAUSE serves than its start, in the setting of Table III."""
    return difference(runs.samples(ex.WEIGHT, method, SERVED, epsilon), runs.samples(ex.WEIGHT_START, START))


def _rows(
    runs: Runs,
    source: str,
    experiment: Experiment,
    method: str,
    at: Point,
    setting: str,
    outcome: Outcome,
    basis: Basis = "test",
) -> Iterator[TableRow]:
    """Yield a row for each number that a table prints of one partition."""
    measured = {
        "direct": (outcome.direct, Estimate.of(direct(runs, experiment, method, at))),
        "relayed": (outcome.relayed, runs.mean(experiment, method, RELAYED, at)),
        "served": (outcome.served, runs.mean(experiment, method, SERVED, at)),
        "mW a served device": (outcome.power_mw, runs.mean(experiment, method, POWER, at).scaled(1e3)),
    }
    for quantity, (printed, estimate) in measured.items():
        if printed is not None:
            yield _one_drop(source, f"{quantity}, {setting}", method, printed, estimate, basis=basis)


def _figures(
    runs: Runs, source: str, experiment: Experiment, x_label: str, pause: Mapping[Any, Outcome]
) -> Iterator[LinePlot]:
    """Yield plots of the devices served, with their bound, and of their power. `pause` has the published values."""
    served = runs.series(experiment, SERVED, 1.0, {"pause": {at: one.served for at, one in pause.items()}})
    bound = Series("max-flow bound", runs.means(experiment, "pause", BOUND))
    yield LinePlot(source, "Devices served", x_label, "Devices served", [*served, bound])
    power = runs.series(experiment, POWER, 1e3, {"pause": {at: one.power_mw for at, one in pause.items()}})
    yield LinePlot(source, "Power of a served device", x_label, "Power of a served device (mW)", power)


def _weight(runs: Runs) -> Iterator[Finding]:
    source, start = "Table III and Figure 2", published.TABLE_III_START
    yield from _rows(runs, source, ex.WEIGHT_START, START, "", "the start", start)
    most = published.FIGURE_2_SERVED
    yield _one_drop(source, "served, epsilon 0", "pause", most, runs.mean(ex.WEIGHT, "pause", at=0.0))
    for epsilon, outcome in published.TABLE_III.items():
        yield from _rows(runs, source, ex.WEIGHT, "pause", epsilon, f"epsilon {epsilon:g}", outcome)
    # Drops differ by more than PAUSE gains, so only the gain within a drop puts PAUSE itself to the test.
    for method in ex.PAUSES:
        for epsilon, served in (
            {0.0: most} | {at: one.served for at, one in published.TABLE_III.items()}
        ).items():
            quantity, gain = (
                f"served beyond the start, epsilon {epsilon:g}",
                beyond_its_start(runs, method, epsilon),
            )
            yield _one_drop(source, quantity, method, served - start.served, gain)
    yield from _figures(runs, source, ex.WEIGHT, "Epsilon (per mW)", published.TABLE_III)


def _density(runs: Runs) -> Iterator[Finding]:
    source = "Table IV"
    for count, (start, end) in published.TABLE_IV.items():
        setting = f"{count} aggregators"
        yield from _rows(runs, source, ex.DENSITY, START, count, setting, start, "fitted")
        yield from _rows(runs, source, ex.DENSITY, "pause", count, setting, end, "fitted")
        bound = runs.mean(ex.PRINTED, ex.OURS, BOUND, count)
        remark = (
            "The most that any method could serve with the printed radius, beside PAUSE's published count."
        )
        yield _one_drop(source, f"served, {setting} of 40 m", "max-flow bound", end.served, bound, remark)
    ends = {at: end for at, (_, end) in published.TABLE_IV.items()}
    yield from _figures(runs, source, ex.DENSITY, "Aggregators", ends)
    source = f"Table IV at {ex.HIGH_RATE}"
    for count, (start, _) in published.TABLE_IV.items():
        yield from _rows(
            runs, source, ex.DENSITY_AT_HIGH_RATE, START, count, f"{count} aggregators", start, "fitted"
        )


def _channels(runs: Runs) -> Iterator[Finding]:
    source = "Table V"
    for count, (start, end) in published.TABLE_V.items():
        setting = f"{count} channels"
        yield from _rows(runs, source, ex.UNIFORM, START, count, setting, start)
        yield from _rows(runs, source, ex.UNIFORM, "pause", count, setting, end)
        yield from _rows(
            runs, source, ex.CLUSTERED, "pause", count, f"{setting}, clustered", end, "not comparable"
        )
    ends = {at: end for at, (_, end) in published.TABLE_V.items()}
    yield from _figures(runs, source, ex.UNIFORM, "Channels of an aggregator", ends)


def _rivals(runs: Runs) -> Iterator[Finding]:
    for rival, lead in ("random", 108), (START, 53):
        more = runs.difference(ex.FIGURE_3, "pause", rival, at=32)
        yield TableRow("Figure 3", f"served beyond {rival}, 32 aggregators", "pause", lead, more)
    pause_w, random_w = (runs.samples(ex.FIGURE_3, method, POWER, 32) for method in ("pause", "random"))
    saving = ratio(pause_w, random_w).scaled(-100, 100)
    yield TableRow("Figure 3", "% less power than random, 32 aggregators", "pause", 40, saving)
    yield from _figures(runs, "Figure 3", ex.FIGURE_3, "Aggregators", {})
    yield TableRow("Figure 4", "served, 25 channels", "pause", 280, runs.mean(ex.FIGURE_4, "pause", at=25))
    yield from _figures(runs, "Figure 4", ex.FIGURE_4, "Channels of an aggregator", {})
