"""Our `max_served` against the methods of Tung et al. at their best, and what a run over time adds."""

from collections.abc import Iterator

from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment
from netsim.papers.findings import OURS_AGAINST_THEIRS, BarPlot, Finding, TableRow, series_of
from netsim.papers.runs import Runs
from netsim.papers.tung.experiments import CONTEST, HARD_CONTEST, OURS, OVER_TIME, RIVALS, TRADING
from netsim.papers.tung.metrics import AXIS, QUANTITY, SCALE, device_tables


def ours_against_theirs(runs: Runs) -> Iterator[Finding]:
    """Yield each method's count, rate, power and time under each reading, and our leads over the best rivals."""
    readings = {at: experiment for experiment in (CONTEST, HARD_CONTEST) for at in experiment.points}
    caption = (
        "Ordering by gain, skipping and starting at the strongest access point are our additions to their methods. "
        "With worth 2, max_served gives a device up if that gains over 2 bit/s/Hz."
    )
    for metric, name in QUANTITY.items():
        groups = {}
        for at, experiment in readings.items():
            means = {
                one: runs.mean(experiment, one, metric, at).scaled(SCALE[metric])
                for one in experiment.methods
            }
            groups[at] = [
                TableRow(OURS_AGAINST_THEIRS, f"{at}, {name}", one, None, means[one]) for one in means
            ]
            yield from groups[at]
            if metric in AXIS:
                yield from _leads(runs, experiment, at, metric)
        if metric in AXIS:
            yield BarPlot(
                OURS_AGAINST_THEIRS, AXIS[metric], "Reading", AXIS[metric], series_of(groups), caption
            )


def _leads(runs: Runs, experiment: Experiment, at: str, metric: str) -> Iterator[TableRow]:
    """Yield our paired leads over the rival with the best mean. It is chosen on the same seeds, which favours it."""
    best = max(RIVALS, key=lambda rival: runs.mean(experiment, rival, metric, at).mean)
    for method in (OURS, TRADING):
        lead = runs.difference(experiment, method, best, metric, at).scaled(SCALE[metric])
        quantity = f"{at}, {QUANTITY[metric]}, less the best rival's"
        yield TableRow(OURS_AGAINST_THEIRS, quantity, method, None, lead, f"The best rival is {best}.")


def over_time(runs: Runs) -> Iterator[TableRow]:
    """Yield whether the devices that one frame leaves out are served in later ones, as the paper intends."""
    for method in OVER_TIME.methods:
        tables = device_tables(OVER_TIME, method, runs.seeds(OVER_TIME.seeds))
        shares = [devices["served_ratio"] for devices in tables]
        for name, values in (
            ("served in a frame", [share.sum() for share in shares]),
            ("never served", [(share == 0).sum() for share in shares]),
            ("frames of the least served device (%)", [100 * share.min() for share in shares]),
        ):
            yield TableRow("Over time", f"5x15 for 50 frames, {name}", method, None, Estimate.of(values))
