"""The reproduction of Figures 1, 2 and 4 to 13 of Mishra et al., on NOMA in NB-IoT.

The published values are those that the text quotes.
"""

import dataclasses
from collections.abc import Iterator, Mapping

import pandas as pd

from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment, Point
from netsim.papers.findings import BarPlot, Finding, LinePlot, Series, TableRow, series_of
from netsim.papers.mishra import experiments as setup
from netsim.papers.mishra.experiments import CHOSEN, FULL_PRB, PARTIAL, SORTED, fixed_c, layered
from netsim.papers.paper import Paper
from netsim.papers.runs import Runs, ratio

_CONNECTED, _SHARE = "Devices connected", "Connected (%)"
_FITTED_C = "The paper gives no c. This one was fitted to its number."
_OVER_BUDGET = "The paper's number is 1/e of all 36 devices, but the power budget does not pay for them all."
_CLASS_LABELS = {"as_given": "Any position", "by_gain": "By gain"}


def _connected_percent(runs: Runs, experiment: Experiment, method: str, at: Point = "") -> "pd.Series[float]":
    served, devices = (runs.samples(experiment, method, name, at) for name in ("mean_served", "devices"))
    return 100 * served / devices


def _served_ratio(runs: Runs, experiment: Experiment, method: str, baseline: str, at: Point = "") -> Estimate:
    return ratio(runs.samples(experiment, method, at=at), runs.samples(experiment, baseline, at=at))


def _mark_fitted(row: TableRow) -> TableRow:
    """Return a row marked as fitted if it has a published value and its controller has a fitted c."""
    fitted = row.controller.startswith("sda_ep, c=") and row.published is not None
    return dataclasses.replace(row, remark=row.remark or _FITTED_C, basis="fitted") if fitted else row


def _excess_power(runs: Runs) -> Iterator[Finding]:
    caption = (
        "One full PRB at 70 kbit/s. The paper quotes no value: it says that the curves rise and then fall."
    )
    for experiment, title, x_label in (
        (setup.ADDITIVE, "Added power", "Excess power (mW)"),
        (setup.MULTIPLICATIVE, "Multiplied power", "Factor c"),
    ):
        series = runs.series(experiment)
        log_x = experiment is setup.ADDITIVE
        yield LinePlot("Figs. 1 and 2", title, x_label, _CONNECTED, series, caption, log_x=log_x)


def _filling(runs: Runs, source: str, title: str, shares: Mapping[str, float | None]) -> Iterator[Finding]:
    """Yield the devices connected as one PRB fills, and the percentage connected of its full 36."""
    series = []
    for method, share in shares.items():
        means = {**runs.means(setup.FILLING, method), 36: runs.mean(FULL_PRB, method)}
        series.append(Series(method, means, {} if share is None else {36: 36 * share / 100}))
        remark = _OVER_BUDGET if method == layered(PARTIAL, 3) else ""
        measured = Estimate.of(_connected_percent(runs, FULL_PRB, method))
        yield _mark_fitted(TableRow(source, _SHARE, method, share, measured, remark))
    caption = "One PRB at 100 kbit/s. Some curves coincide. The table is for 36 devices."
    yield LinePlot(source, title, "Devices in the cell", _CONNECTED, series, caption)


def _perfect_csi(runs: Runs) -> Iterator[Finding]:
    source = "Fig. 4"
    shares = dict.fromkeys(setup.PERFECT_CSI, None) | {layered("sda", 3): 75.49}
    yield from _filling(runs, source, "Perfect channel knowledge", shares)
    for layers, times in ((2, 2.0), (3, 2.27)):
        sda = layered("sda", layers)
        yield TableRow(source, "Times oma", sda, times, _served_ratio(runs, FULL_PRB, sda, "oma"))
    fairer = "Sorting each subcarrier by gain leaves only the grouping to chance, which is a fairer baseline."
    for baseline, gains, remark in (("random", (47.1, 66.6), ""), (SORTED, (None, None), fairer)):
        for layers, gain in zip((2, 3), gains, strict=True):
            sda = layered("sda", layers)
            measured = _served_ratio(runs, FULL_PRB, sda, layered(baseline, layers)).scaled(100, -100)
            yield TableRow(source, f"Gain on {baseline} (%)", sda, gain, measured, remark)


def _partial_csi(runs: Runs) -> Iterator[Finding]:
    source, sco_ca = "Fig. 5", layered("sco_ca", 3)
    stated = {sco_ca: 61.3, layered(fixed_c(2), 3): 52.7, layered(PARTIAL, 3): 36.5}
    yield from _filling(runs, source, "Path loss alone", dict.fromkeys(setup.PARTIAL_CSI, None) | stated)
    misread = (
        "The text sets these against SDA at the same M, but its own percentages fit only M=1. c is fitted."
    )
    unclear = "We admit the strongest 24 of the 36, as Algorithm 3 does. The text does not say which it took."
    for method, times, remark in (
        (layered("sco_ca", 2), 4.59, unclear),
        (sco_ca, 5.03, ""),
        (layered(PARTIAL, 2), 2.0, ""),
        (layered(PARTIAL, 3), 3.0, _OVER_BUDGET),
        (layered(fixed_c(2), 2), 4.13, misread),
        (layered(fixed_c(2), 3), 4.33, misread),
    ):
        measured = _served_ratio(runs, FULL_PRB, method, layered(PARTIAL, 1))
        yield _mark_fitted(TableRow(source, "Times partial CSI at M=1", method, times, measured, remark))
    fewer = _served_ratio(runs, FULL_PRB, sco_ca, layered("sda", 3)).scaled(-100, 100)
    remark = "The paper's own 61.3% and 75.49% give 18.8% fewer; it is SDA that connects 23% more."
    yield TableRow(source, "Fewer than sda (%)", sco_ca, 23, fewer, remark)


def _five_prbs(
    runs: Runs,
    source: str,
    title: str,
    experiment: Experiment,
    shares: Mapping[str, float],
    times_oma: Mapping[str, float],
) -> Iterator[Finding]:
    """Yield rows and bars of the percentage connected on five full PRBs, beside the published values.

    `sda_ep` in `shares` and `times_oma` stands for the experiment's fitted c.
    """
    fitted = fixed_c(setup.FITTED_C[experiment.name])
    groups = {}
    for at in experiment.points:
        group, prefix = (_CLASS_LABELS[at], f"{_CLASS_LABELS[at]}: ") if at else ("", "")
        # The fit holds only by gain. Elsewhere the paper's number is set beside the best c.
        label = {"sda_ep": CHOSEN if at == "as_given" else fitted}
        published = {label.get(method, method): share for method, share in shares.items()}
        rows = []
        for method in experiment.methods:
            measured = Estimate.of(_connected_percent(runs, experiment, method, at))
            rows.append(TableRow(source, prefix + _SHARE, method, published.get(method), measured))
        groups[group] = rows.copy()
        for name, times in times_oma.items():
            method = label.get(name, name)
            measured = _served_ratio(runs, experiment, method, "oma", at)
            rows.append(TableRow(source, f"{prefix}Times oma", method, times, measured))
        for row in rows:
            if at == "by_gain" and row.published is not None:
                remark = "The paper does not say who is in which class. This choice, and c, were fitted."
                row = dataclasses.replace(row, remark=remark, basis="fitted")
            yield _mark_fitted(row)
    caption = "Five full PRBs."
    if "by_gain" in experiment.points:
        caption += " Classes are independent of position, or the strongest devices need the highest rates."
    yield BarPlot(source, title, "", _SHARE, series_of(groups), caption)


def _sweep(
    runs: Runs,
    source: str,
    title: str,
    x_label: str,
    experiment: Experiment,
    shares: Mapping[str, float],
    ratios: Mapping[tuple[str, str], float],
) -> Iterator[Finding]:
    """Yield the curves of a swept experiment, and means over its points beside those that the paper quotes."""
    series = runs.series(experiment)
    yield LinePlot(source, title, x_label, _CONNECTED, series, "Five full PRBs. Some curves coincide.")
    remark = "A mean over swept values that the text does not give. Ours is over those in the figure."

    def share(method: str) -> "pd.Series[float]":
        first, *others = (_connected_percent(runs, experiment, method, at) for at in experiment.points)
        return sum(others, first) / len(experiment.points)

    for method, value in shares.items():
        yield TableRow(source, _SHARE, method, value, Estimate.of(share(method)), remark, "not comparable")
    for (method, baseline), value in ratios.items():
        measured = ratio(share(method), share(baseline))
        yield TableRow(source, f"Times {baseline}", method, value, measured, remark, "not comparable")


def _findings(runs: Runs) -> Iterator[Finding]:
    yield from _excess_power(runs)
    yield from _perfect_csi(runs)
    yield from _partial_csi(runs)
    shares = {"sda": 99.9, "sco_ca": 98.3, "sda_ep": 89.3, PARTIAL: 36.7}
    yield from _five_prbs(runs, "Fig. 6", "70 kbit/s, M=2", setup.TWO_LAYERS, shares, {"sco_ca": 1.96})
    shares, times = {"sda": 99.9, "sco_ca": 85.9, "sda_ep": 73.1}, {"sco_ca": 2.57, "sda_ep": 2.19}
    yield from _five_prbs(runs, "Fig. 7", "70 kbit/s, M=3", setup.THREE_LAYERS, shares, times)

    x_label = "Required rate (kbit/s)"
    shares, ratios = {"sco_ca": 89.1, CHOSEN: 81}, {("sco_ca", "oma"): 1.78, (CHOSEN, "oma"): 1.62}
    yield from _sweep(runs, "Fig. 8", "By rate, M=2", x_label, setup.RATES_TWO, shares, ratios)
    shares, ratios = {"sco_ca": 78.6, CHOSEN: 69.3}, {("sco_ca", "oma"): 2.36, (CHOSEN, "oma"): 2.08}
    yield from _sweep(runs, "Fig. 9", "By rate, M=3", x_label, setup.RATES_THREE, shares, ratios)

    shares = {"sda": 99.9, "sco_ca": 98.4, "sda_ep": 89}
    yield from _five_prbs(runs, "Fig. 10", "50 and 100 kbit/s, M=2", setup.TWO_CLASSES, shares, {})
    shares, times = {"sco_ca": 97.1, "sda_ep": 87, PARTIAL: 36.7}, {"sco_ca": 2.91}
    yield from _five_prbs(runs, "Fig. 11", "25, 50 and 100 kbit/s, M=3", setup.THREE_CLASSES, shares, times)

    ratios = {("sco_ca", "sda"): 0.79, (CHOSEN, "sda"): 0.71, ("sco_ca", PARTIAL): 2.09}
    yield from _sweep(runs, "Fig. 12", "By cell size, 50 kbit/s, M=2", "Radius (m)", setup.RADII, {}, ratios)
    shares = {"sda": 99.4, "sco_ca": 96.5, CHOSEN: 90.1, PARTIAL: 36.8}
    yield from _sweep(runs, "Fig. 13", "By layers, 50 kbit/s", "Layers, M", setup.LAYERS, shares, {})


PAPER = Paper(
    "Mishra et al.",
    "Downlink Connection Density Maximization for NB-IoT Networks using NOMA with Perfect and Partial CSI",
    setup.EXPERIMENTS,
    _findings,
    notes=(
        "M is the most devices on a subcarrier. A device is connected if it gets its rate on the true, faded "
        "channel. sda_swap, sco_swap, sorted random and choosing c for each decision are netsim's own.",
        "SDA under partial CSI is sda_ep with c=1. The paper gives no c for SDA-EP: 2, 5 and 2.7 are fitted.",
        "The antenna gain of -4 dB is added to the loss as printed, the 500 m reach the hexagon's corners, and "
        "each PRB has its own devices and budget. Of the possible readings these agree best with the paper.",
    ),
    # Its rival methods lie only a few percent apart.
    tolerance=0.02,
)
