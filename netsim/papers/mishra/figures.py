"""Figures 1, 2 and 4 to 13 of Mishra et al., beside the values that the text quotes."""

import dataclasses
from collections.abc import Iterator, Mapping

from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment
from netsim.papers.findings import BarPlot, Basis, Finding, LinePlot, Series, TableRow, series_of
from netsim.papers.mishra import experiments as setup
from netsim.papers.mishra.experiments import (
    CHOSEN,
    FULL_PRB,
    PARTIAL,
    SORTED,
    connected_percent,
    fixed_c,
    layered,
    swept_percent,
)
from netsim.papers.runs import Runs, ratio

CONNECTED, _SHARE = "Devices connected", "Connected (%)"
_FITTED_C = "The paper gives no c. This one was fitted to its number."
_OVER_BUDGET = "The paper's number is 1/e of all 36 devices, but the power budget does not pay for them all."
_RESTATED = "It restates a percentage that the paper also gives."
_CLASS_LABELS = {"as_given": "Any position", "by_gain": "By gain"}

_Stacked = tuple[str, int]
"""A method's label, and the most layers with which it runs."""


def _times(runs: Runs, method: _Stacked, baseline: _Stacked) -> Estimate:
    """Return how many times as many devices a method connects on a full PRB as a baseline."""
    return ratio(*(runs.samples(FULL_PRB[layers], label) for label, layers in (method, baseline)))


def _mark_fitted(row: TableRow) -> TableRow:
    """Return a row marked as fitted if it would be a test, but its controller has a fitted c."""
    fitted = row.controller.startswith("sda_ep, c=") and row.published is not None and row.basis == "test"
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
        yield LinePlot("Figs. 1 and 2", title, x_label, CONNECTED, series, caption, log_x=log_x)


def _filling(
    runs: Runs, source: str, title: str, shares: Mapping[_Stacked, float | None]
) -> Iterator[Finding]:
    """Yield the devices connected as one PRB fills, and the percentage connected once it is full."""
    series = []
    for (method, layers), share in shares.items():
        full, label = setup.SUBCARRIERS * layers, layered(method, layers)
        means = runs.means(setup.FILLING[layers], method)
        means |= dict.fromkeys(range(full, 37, 6), runs.mean(FULL_PRB[layers], method))
        series.append(Series(label, means, {} if share is None else {full: full * share / 100}))
        remark = _OVER_BUDGET if (method, layers) == (PARTIAL, 3) else ""
        measured = Estimate.of(connected_percent(runs, FULL_PRB[layers], method))
        yield _mark_fitted(TableRow(source, _SHARE, label, share, measured, remark))
    caption = (
        "One PRB at 100 kbit/s. As in the paper, no more than 12 M devices take part, and the table's "
        "percentages are of those. Some curves coincide."
    )
    yield LinePlot(source, title, "Devices in the cell", CONNECTED, series, caption)


def _perfect_csi(runs: Runs) -> Iterator[Finding]:
    source = "Fig. 4"
    stacked = [("oma", 1), *((method, layers) for method in ("sda", "random", SORTED) for layers in (2, 3))]
    yield from _filling(
        runs, source, "Perfect channel knowledge", dict.fromkeys(stacked) | {("sda", 3): 75.49}
    )
    two, three = (_times(runs, ("sda", layers), ("oma", 1)) for layers in (2, 3))
    yield TableRow(source, "Times oma", layered("sda", 2), 2.0, two)
    yield TableRow(source, "Times oma", layered("sda", 3), 2.27, three, _RESTATED, "arithmetic")
    fairer = "Sorting each subcarrier by gain leaves only the grouping to chance, which is a fairer baseline."
    for baseline, gains, remark in (("random", (47.1, 66.6), ""), (SORTED, (None, None), fairer)):
        for layers, gain in zip((2, 3), gains, strict=True):
            measured = _times(runs, ("sda", layers), (baseline, layers)).scaled(100, -100)
            yield TableRow(source, f"Gain on {baseline} (%)", layered("sda", layers), gain, measured, remark)


def _partial_csi(runs: Runs) -> Iterator[Finding]:
    source = "Fig. 5"
    stacked = [
        (PARTIAL, 1),
        *((method, layers) for method in (PARTIAL, CHOSEN, "sco_ca") for layers in (2, 3)),
    ]
    stated = {("sco_ca", 3): 61.3, (fixed_c(2), 3): 52.7, (PARTIAL, 3): 36.5}
    yield from _filling(runs, source, "Path loss alone", dict.fromkeys(stacked) | stated)
    misread = "The text sets this against SDA at the same M, but its own percentages fit only M=1."
    quoted: list[tuple[_Stacked, float, str, Basis]] = [
        (("sco_ca", 2), 4.59, "", "test"),
        ((CHOSEN, 2), 4.13, misread, "test"),
        ((PARTIAL, 2), 2.0, "", "test"),
        (("sco_ca", 3), 5.03, _RESTATED, "arithmetic"),
        ((fixed_c(2), 3), 4.33, _RESTATED, "arithmetic"),
        ((PARTIAL, 3), 3.0, _OVER_BUDGET, "arithmetic"),
    ]
    for method, times, remark, basis in quoted:
        measured = _times(runs, method, (PARTIAL, 1))
        yield TableRow(source, "Times partial CSI at M=1", layered(*method), times, measured, remark, basis)
    fewer = _times(runs, ("sco_ca", 3), ("sda", 3)).scaled(-100, 100)
    remark = "The paper's own 61.3% and 75.49% give 18.8% fewer; it is SDA that connects 23% more."
    yield TableRow(source, "Fewer than sda (%)", layered("sco_ca", 3), 23, fewer, remark, "arithmetic")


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
            measured = Estimate.of(connected_percent(runs, experiment, method, at))
            rows.append(TableRow(source, prefix + _SHARE, method, published.get(method), measured))
        groups[group] = rows
        for row in rows:
            if at == "by_gain" and row.published is not None:
                remark = "The paper does not say who is in which class. This choice, and c, were fitted."
                row = dataclasses.replace(row, remark=remark, basis="fitted")
            yield _mark_fitted(row)
        for name, times in times_oma.items():
            method = label.get(name, name)
            measured = ratio(*(runs.samples(experiment, one, at=at) for one in (method, "oma")))
            yield TableRow(source, f"{prefix}Times oma", method, times, measured, _RESTATED, "arithmetic")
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
    yield LinePlot(source, title, x_label, CONNECTED, series, "Five full PRBs. Some curves coincide.")
    fitted = "A mean over swept values that the text does not give. Their range was fitted."
    for method, value in shares.items():
        measured = Estimate.of(swept_percent(runs, experiment, method))
        yield TableRow(source, _SHARE, method, value, measured, fitted, "fitted")
    for (method, baseline), value in ratios.items():
        measured = ratio(*(swept_percent(runs, experiment, one) for one in (method, baseline)))
        row = TableRow(source, f"Times {baseline}", method, value, measured, fitted, "fitted")
        yield dataclasses.replace(row, remark=_RESTATED, basis="arithmetic") if baseline == "oma" else row


def figures(runs: Runs) -> Iterator[Finding]:
    """Yield the paper's figures in order, each with the numbers that the text quotes from it."""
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
