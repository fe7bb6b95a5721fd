"""The reproduction of Tables II to IV and Figures 3 to 8 of Tung et al., on multi-AP downlinks.

The figures' published values are those that the text quotes.
"""

from collections.abc import Iterator, Mapping, Sequence

from netsim.controllers.multi_ap.published import Iterate
from netsim.engine.run import Run
from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment, named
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
from netsim.papers.paper import Paper
from netsim.papers.runs import Runs
from netsim.papers.tung import experiments as setup
from netsim.papers.tung.experiments import OURS, PUBLISHED, by_size, size

SERVED, RATE = "mean_served", "mean_sum_rate_bps"
_SCALE = {SERVED: 1.0, RATE: 1 / setup.BANDWIDTH_HZ}
_AXIS = {SERVED: "Devices served", RATE: "Total rate (bit/s/Hz)"}
_QUANTITY = {SERVED: "served", RATE: "rate"}
_ALL = (*PUBLISHED, OURS)
_MAIN = size(5, 15)
_DRAWN_STEPS = 13

PublishedTable = Mapping[str, Sequence[float]]
"""A table of the paper: for each size of network, a value for each of its methods."""

_TABLE_II: dict[str, PublishedTable] = {
    SERVED: {
        "3x15": (4.7, 4.4, 0.8, 0.8, 6.7),
        "4x15": (5.5, 5.3, 1.9, 1.7, 7.4),
        "5x15": (6.3, 5.9, 2.7, 2.5, 7.8),
        "5x12": (5.9, 5.5, 3.5, 3.0, 7.8),
        "5x18": (6.3, 6.1, 2.4, 2.1, 7.8),
        "5x24": (6.6, 6.4, 1.5, 1.5, 7.8),
    },
    RATE: {
        "3x15": (5.3, 4.8, 3.5, 3.2, 3.4),
        "4x15": (6.3, 5.7, 5.1, 4.5, 3.7),
        "5x15": (7.1, 6.4, 6.6, 5.7, 3.9),
        "5x12": (6.9, 6.7, 7.1, 5.8, 3.9),
        "5x18": (7.2, 6.9, 6.3, 5.4, 3.9),
        "5x24": (7.5, 7.2, 5.6, 5.1, 3.9),
    },
}
_OPTIMISERS = ("dif_coalition", "dif_nearest", "modified_bb", "exhaustive")
_TABLE_III: dict[str, PublishedTable] = {
    SERVED: {
        "2x8": (3.7, 3.47, 5.03, 5.2),
        "3x8": (4.6, 4.3, 6.0, 6.5),
        "3x12": (5.8, 5.5, 6.5, 7.4),
        "5x15": (6.3, 5.9, 7.8),
        "5x20": (6.5, 6.2, 7.8),
        "5x25": (6.7, 6.4, 7.8),
    }
}
_TABLE_IV: dict[str, PublishedTable] = {
    SERVED: {
        "20x50": (14.4, 10.8, 19.74),
        "30x100": (22.1, 17.8, 29.3),
        "50x100": (28.7, 22.7, 47.1),
        "50x200": (35.2, 27.7, 47.2),
        "70x200": (41.7, 35.5, 67.9),
    },
    RATE: {
        "20x50": (41.4, 30.1, 19.74),
        "30x100": (57.9, 44.8, 29.3),
        "50x100": (81.4, 67.9, 47.1),
        "50x200": (93.3, 71.9, 47.2),
        "70x200": (114.1, 97.9, 67.9),
    },
}


def _mean(runs: Runs, method: str, metric: str, at: str) -> Estimate:
    return runs.mean(by_size(method, at), method, metric, at).scaled(_SCALE[metric])


def _table(
    runs: Runs, source: str, methods: Sequence[str], tables: Mapping[str, PublishedTable], caption: str
) -> Iterator[Finding]:
    for metric, table in tables.items():
        groups = {}
        for at, values in table.items():
            groups[at] = [
                TableRow(source, f"{at}, {_QUANTITY[metric]}", method, value, _mean(runs, method, metric, at))
                for method, value in (*zip(methods, values, strict=False), (OURS, None))
            ]
            yield from groups[at]
        yield BarPlot(
            source, _AXIS[metric], "Access points x devices", _AXIS[metric], series_of(groups), caption
        )


def _one_drop(runs: Runs) -> Iterator[Finding]:
    at = size(3, 8)
    drop = Experiment("drop", setup.SCENARIO, named(*_ALL), 1, setup.ONE_DROP, {at: setup.SMALL.points[at]})
    series = []
    for method in _ALL if runs.seeds(1) else ():
        simulation = Run(drop.scenario_for(method, at).with_seed(1))
        rates = simulation.run().devices["mean_rate_bps"] * _SCALE[RATE]
        if simulation.stopped_by is not None:
            raise simulation.stopped_by
        series.append(Series(method, {n: Estimate.exact(rate) for n, rate in enumerate(rates, start=1)}))
    caption = (
        "3x8 on seed 1, at 0.5 bit/s/Hz. The paper shows one drop of its own, so no value can be compared."
    )
    yield BarPlot("Fig. 3", "Each device's rate in one drop", "Device", "Rate (bit/s/Hz)", series, caption)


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
                Series(method, dict.fromkeys((0, _DRAWN_STEPS - 1), _mean(runs, method, metric, _MAIN)))
            )
        yield LinePlot(source, f"{_AXIS[metric]}, step by step", "Step", _AXIS[metric], series, caption)
    quoted: dict[str, Sequence[float | None]] = {
        SERVED: (6.3, 5.8, 3.9, 2.4, 7.8, None, None),
        RATE: (7.0, 6.7, 6.8, None, 3.9, None, None),
    }
    remarks = {
        (SERVED, "equal_coalition"): "Table II gives 2.7 for the same setting.",
        (SERVED, setup.TRADING): "max_served gives a device up if that gains over 2 bit/s/Hz.",
    }
    for metric, stated in quoted.items():
        for method, value in zip((*_ALL, setup.TRADING), stated, strict=True):
            measured, remark = _mean(runs, method, metric, _MAIN), remarks.get((metric, method), "")
            yield TableRow(source, f"{_MAIN}, {_QUANTITY[metric]}", method, value, measured, remark)
    for method, steps in (("dif_coalition", 7), ("dif_nearest", 6)):
        yield TableRow(
            source, f"{_MAIN}, steps", method, steps, Estimate.of(len(one) - 1 for one in traces[method])
        )


def _served_distribution(runs: Runs) -> Iterator[Finding]:
    source, at = "Fig. 6", size(3, 15)
    served = {method: runs.samples(by_size(method, at), method, SERVED, at) for method in _ALL}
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
    groups: dict[str, list[TableRow]] = {}
    for least, stated in quoted.items():
        group = f"at least {least}"
        shares = {method: Estimate.of(100.0 * (counts >= least)) for method, counts in served.items()}
        groups[group] = [
            TableRow(source, f"{at}, {group} (%)", one, stated.get(one), shares[one]) for one in _ALL
        ]
        yield from groups[group]
    caption, label = "3x15, as the paper's caption says.", _AXIS[SERVED]
    series = [distribution(method, counts) for method, counts in served.items()]
    yield DistributionPlot(source, label, label, "Share of drops with no more", series, caption)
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
        series = runs.series(setup.RATES, metric, _SCALE[metric], stated)
        yield LinePlot("Fig. 7", _AXIS[metric], "Required rate (bit/s/Hz)", _AXIS[metric], series, "5x15.")
        for at in sorted({at for points in stated.values() for at in points}):
            for one in series:
                if at in one.published or one.label == OURS:
                    quantity = f"At {at}, {_QUANTITY[metric]}"
                    yield TableRow("Fig. 7", quantity, one.label, one.published.get(at), one.measured[at])


def _channel_errors(runs: Runs) -> Iterator[Finding]:
    series = runs.series(setup.ERRORS, published={"dif_coalition": {0.0: 4.7, 0.05: 2.7}})
    unstated = "The size is not stated. 3x15 is the one for which Table II has 4.7."
    model = (
        "In the paper the error is a deterministic penalty in the SINR formula. Here the methods get a "
        "random estimate and the true channel judges, so a device put exactly on its threshold is often lost."
    )
    yield LinePlot("Fig. 8", "Imperfect channel knowledge", "Error, 1 - rho²", _AXIS[SERVED], series, "3x15.")
    yield TableRow("Fig. 8", "No error, served", series[0].label, 4.7, series[0].measured[0.0], unstated)
    for one in series:
        published, measured = one.published.get(0.05), one.measured[0.05]
        remark = model if published else ""
        yield TableRow(
            "Fig. 8", "Error 0.05, served", one.label, published, measured, remark, "not comparable"
        )


def _findings(runs: Runs) -> Iterator[Finding]:
    usual = "Each device needs 0.5 bit/s/Hz."
    yield from _table(runs, "Table II", PUBLISHED, _TABLE_II, usual)
    beyond = "exhaustive refuses 5x15 and beyond, where the paper has no brute force either."
    yield from _table(runs, "Table III", _OPTIMISERS, _TABLE_III, f"{usual} {beyond}")
    inferred = (
        "The paper states no rate. It must be 1 bit/s/Hz, since its modified BB's total equals its count."
    )
    yield from _table(runs, "Table IV", _OPTIMISERS, _TABLE_IV, inferred)
    for figure in (_one_drop, _convergence, _served_distribution, _rates, _channel_errors):
        yield from figure(runs)


PAPER = Paper(
    "Tung et al.",
    "Jointly Optimizing Power Allocation and Device Association for Robust IoT Networks under Infeasible "
    "Circumstances",
    setup.EXPERIMENTS,
    _findings,
    notes=(
        "5x15 is 5 access points and 15 devices. Served is the devices that get their rate, and rate is the "
        "total of all devices in bit/s/Hz. max_served is netsim's own.",
        "The paper gives no level for equal power. Budget / devices is the reading that agrees with its "
        "equal_nearest, so that agreement is not an independent test of it.",
        "The dif methods need repairs and a stopping rule that the paper leaves open, and their numbers move "
        "with those choices. The paper's brute force is below the optimum, which exhaustive finds.",
        "Running times depend on the machine and are not compared. Ours are controller_cpu_s in runs.csv.",
    ),
)
