"""What netsim adds to Mishra et al.: its swap searches against the paper's methods, and imperfect cancellation."""

from collections.abc import Iterator

from netsim.papers.findings import OURS_AGAINST_THEIRS, Finding, LinePlot, TableRow
from netsim.papers.mishra.experiments import CHOSEN, READINGS, RESIDUE, unaware
from netsim.papers.mishra.figures import CONNECTED
from netsim.papers.runs import Runs, ratio

_RIVALS = {"sda_swap": ("sda",), "sco_swap": ("sco_ca", CHOSEN)}
_RATIOS = {"mean_sum_rate_bps": "total rate", "mean_power_w": "power", "controller_cpu_s": "CPU time"}


def against_theirs(runs: Runs) -> Iterator[Finding]:
    """Yield what each swap search gains on the published methods with the same knowledge, and what it costs."""
    for at in READINGS.points:
        for ours, rivals in _RIVALS.items():
            rows = {"connected": runs.mean(READINGS, ours, at=at)}
            rows |= {f"more than {rival}": runs.difference(READINGS, ours, rival, at=at) for rival in rivals}
            for metric, name in _RATIOS.items():
                samples = (runs.samples(READINGS, method, metric, at) for method in (ours, rivals[0]))
                rows[f"{name}, times that of {rivals[0]}"] = ratio(*samples)
            for quantity, measured in rows.items():
                yield TableRow(OURS_AGAINST_THEIRS, f"{at}: {quantity}", ours, None, measured)


def under_a_residue(runs: Runs) -> Iterator[Finding]:
    """Yield the devices that each method connects as cancellation leaves more behind."""
    source, series = "Imperfect cancellation", {one.label: one for one in runs.series(RESIDUE)}
    caption = (
        "Not in the paper. One PRB of 36 devices at 70 kbit/s, M=3. An unaware method takes cancellation to be "
        "perfect, as the paper does. The others pay for the residue."
    )
    for title, labels in (
        ("Perfect channel knowledge", ("oma", "sda", "sda_swap", unaware("sda"))),
        ("Path loss alone", ("sco_ca", "sco_swap", CHOSEN, unaware("sco_ca"), unaware(CHOSEN))),
    ):
        shown = [series[label] for label in labels]
        yield LinePlot(source, title, "Residue, as a share", CONNECTED, shown, caption, log_x=True)
    for residue in (1e-7, 1e-5, 1e-4, 1e-3, 1e-2):
        for label, one in series.items():
            yield TableRow(source, f"Connected, residue {residue:g}", label, None, one.measured[residue])
