"""Figures 3 to 8 of Tung et al. Their published values are those that the text quotes."""

import dataclasses
from collections.abc import Iterator, Sequence

from netsim.controllers.multi_ap.published import Iterate
from netsim.papers.estimates import Estimate
from netsim.papers.findings import (
    BarPlot,
    DistributionPlot,
    Finding,
    LinePlot,
    Series,
    TableRow,
    by_step,
    distribution,
    series_of,
)
from netsim.papers.runs import Runs
from netsim.papers.tung import experiments as setup
from netsim.papers.tung.experiments import OURS, PUBLISHED, by_size, size
from netsim.papers.tung.metrics import AXIS, QUANTITY, RATE, SCALE, SERVED, device_tables, mean, samples

_ALL = (*PUBLISHED, OURS)
_MAIN = size(5, 15)
_DRAWN_STEPS = 13


def figures(runs: Runs) -> Iterator[Finding]:
    """Yield the paper's figures, with a row for each value that its text quotes."""
    for figure in (_one_drop, _convergence, _served_distribution, _rates, _channel_errors):
        yield from figure(runs)


def _one_drop(runs: Runs) -> Iterator[Finding]:
    source, at = "Fig. 3", size(3, 8)
    series = [
        Series(method, dict(enumerate(map(Estimate.exact, devices["mean_rate_bps"] * SCALE[RATE]), start=1)))
        for method in _ALL
        for devices in device_tables(setup.FIGURE_3, method, runs.seeds(1)[:1])
    ]
    caption = (
        "3x8 on seed 1, at 0.5 bit/s/Hz. The paper shows a drop of its own, so the rows use all our drops."
    )
    yield BarPlot(source, "Each device's rate in one drop", "Device", "Rate (bit/s/Hz)", series, caption)
    quoted: dict[str, dict[str, float]] = {
        SERVED: dict(zip(PUBLISHED, (6, 5, 4, 3, 7), strict=True)),
        RATE: {"dif_coalition": 5.5, "dif_nearest": 4.4, "modified_bb": 3.5},
    }
    for metric, stated in quoted.items():
        for method, value in stated.items():
            measured = mean(runs, method, metric, at)
            yield TableRow(source, f"{at}, {QUANTITY[metric]}", method, value, measured, stated_as="one drop")


def _convergence(runs: Runs) -> Iterator[Finding]:
    source, methods = "Figs. 4 and 5", PUBLISHED[:4]
    drops = list(runs.observations(setup.SIZES, methods[0], _MAIN))
    traces: dict[str, list[list[Iterate]]] = {}
    for method in methods:
        controller = by_size(method, _MAIN).scenario_for(method, _MAIN).make_controller()
        traces[method] = [list(controller.iterates(drop)) for drop in drops]
    caption = (
        f"5x15, {len(drops):,} drops. One that has stopped keeps its last value. A controller returns its best step, "
        "so the dif methods' rates in the table are above the ends of their curves."
    )
    for metric, field in ((SERVED, "served"), (RATE, "total_rate_bps_hz")):
        series = []
        for method in methods:
            values = [[getattr(step, field) for step in trace] for trace in traces[method]]
            series.append(Series(method, by_step(values, range(_DRAWN_STEPS))))
        for method in ("modified_bb", OURS):
            series.append(
                Series(method, dict.fromkeys((0, _DRAWN_STEPS - 1), mean(runs, method, metric, _MAIN)))
            )
        yield LinePlot(source, f"{AXIS[metric]}, step by step", "Step", AXIS[metric], series, caption)
    quoted: dict[str, Sequence[float | None]] = {
        SERVED: (6.3, 5.8, 3.9, 2.4, 7.8, None),
        RATE: (7.0, 6.7, 6.8, None, 3.9, None),
    }
    for metric, stated in quoted.items():
        for method, value in zip(_ALL, stated, strict=True):
            differs = (metric, method) == (SERVED, "equal_coalition")
            remark = "Table II gives 2.7 for the same setting." if differs else ""
            measured = mean(runs, method, metric, _MAIN)
            yield TableRow(source, f"{_MAIN}, {QUANTITY[metric]}", method, value, measured, remark)
    for method, steps in (("dif_coalition", 7), ("dif_nearest", 6)):
        yield TableRow(
            source, f"{_MAIN}, steps", method, steps, Estimate.of(len(one) - 1 for one in traces[method])
        )


def _served_distribution(runs: Runs) -> Iterator[Finding]:
    source, at = "Fig. 6", size(3, 15)
    served = {method: samples(runs, method, SERVED, at) for method in _ALL}
    doubt = "The caption says 3 access points, but this is close to what Fig. 4 has for 5."
    for method, value in zip(PUBLISHED[:4], (6.3, 5.8, 3.8, 2.4), strict=True):
        yield TableRow(
            source, f"{at}, served", method, value, Estimate.of(served[method]), doubt, "not comparable"
        )
    yield TableRow(source, f"{at}, served", "modified_bb", 6.8, Estimate.of(served["modified_bb"]))
    quoted: dict[int, dict[str, float]] = {
        5: {"dif_coalition": 66, "dif_nearest": 55, "modified_bb": 89},
        7: {"dif_coalition": 16, "dif_nearest": 7, "modified_bb": 20.5},
    }
    ceilings = {5: {"equal_coalition": 10}, 7: {"equal_coalition": 0, "equal_nearest": 0}}
    groups: dict[str, list[TableRow]] = {}
    for count, stated in quoted.items():
        group = f"more than {count}"
        shares = {method: Estimate.of(100.0 * (counts > count)) for method, counts in served.items()}
        rows = {
            one: TableRow(source, f"{at}, {group} (%)", one, stated.get(one), shares[one]) for one in _ALL
        }
        for one, ceiling in ceilings[count].items():
            rows[one] = dataclasses.replace(rows[one], published=ceiling, stated_as="ceiling")
        groups[group] = list(rows.values())
        yield from groups[group]
    caption, label = "3x15, as the paper's caption says.", AXIS[SERVED]
    series = [distribution(method, counts) for method, counts in served.items()]
    yield DistributionPlot(source, label, label, "Share of drops with no more", series, caption)
    caption += (
        ' The text says both "at least" and "more than". Only the second fits its own numbers: with at most 9 served,'
        " a mean of 6.8 needs 7 or more in over a quarter of the drops, and it prints 20.5%."
    )
    yield BarPlot(source, "Chance of serving many", label, "Drops (%)", series_of(groups), caption)


def _rates(runs: Runs) -> Iterator[Finding]:
    quoted: dict[str, dict[str, dict[float, float]]] = {
        SERVED: {
            "dif_coalition": {0.3: 8.2, 1.5: 4.2},
            "dif_nearest": {1.5: 3.8},
            "equal_coalition": {0.3: 7.7},
            "equal_nearest": {0.3: 6.2},
            "modified_bb": {0.3: 10.1, 1.5: 3.95},
        },
        RATE: {"dif_coalition": {1.5: 20}},
    }
    for metric, stated in quoted.items():
        series = runs.series(setup.RATES, metric, SCALE[metric], stated)
        yield LinePlot("Fig. 7", AXIS[metric], "Required rate (bit/s/Hz)", AXIS[metric], series, "5x15.")
        for at in sorted({at for points in stated.values() for at in points}):
            for one in series:
                if at in one.published or one.label == OURS:
                    quantity = f"At {at}, {QUANTITY[metric]}"
                    yield TableRow("Fig. 7", quantity, one.label, one.published.get(at), one.measured[at])


def _channel_errors(runs: Runs) -> Iterator[Finding]:
    source, label, worst = "Fig. 8", "Error, 1 - rho²", "Error 0.05, served"
    by_formula = runs.series(setup.PENALTY, published={"dif_coalition": {0.0: 4.7, 0.05: 2.7}})
    caption = (
        "3x15. The methods and the medium both use the paper's SINR, in which the error is a fixed penalty."
    )
    yield LinePlot(source, "Imperfect CSI by the paper's formula", label, AXIS[SERVED], by_formula, caption)
    unstated = "The size is not stated. 3x15 is the one for which Table II has 4.7."
    yield TableRow(source, "No error, served", "dif_coalition", 4.7, by_formula[0].measured[0.0], unstated)
    for one in by_formula:
        remark = "The formula's error term has no power in it. We take it in watts." if one.published else ""
        yield TableRow(source, worst, one.label, one.published.get(0.05), one.measured[0.05], remark)
    in_milliwatts = runs.mean(setup.MILLIWATT_PENALTY, "dif_coalition")
    yield TableRow(source, f"{worst}, term in mW", "dif_coalition", None, in_milliwatts)

    estimated = runs.series(setup.ERRORS)
    caption = (
        "3x15, by our model. The methods get a random estimate and the true channel judges, so a device put exactly "
        "on its threshold is often lost."
    )
    yield LinePlot(source, "Imperfect CSI as a random estimate", label, AXIS[SERVED], estimated, caption)
    for one in estimated:
        yield TableRow(source, f"{worst}, random estimate", one.label, None, one.measured[0.05])
