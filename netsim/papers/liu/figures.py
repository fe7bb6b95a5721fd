"""Figures 3, 5 and 6 of Liu et al., and the steady state of its harvest chain."""

from collections.abc import Iterator

import numpy as np

from netsim.models.energy.harvesting import steady_state
from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment
from netsim.papers.findings import Finding, LinePlot, Series, TableRow
from netsim.papers.liu.comparing import gain_percent, share_of_exhaustive
from netsim.papers.liu.experiments import (
    HARVESTS,
    LOW_SNR,
    LOWEST,
    MATCHINGS,
    PATH_LOSS,
    PLANNED,
    PRINTED,
    SIMULATED,
    SINGLE_FRAMES,
)
from netsim.papers.runs import Runs, ratio

_THROUGHPUT, _SLOTS = "Throughput a frame (bit/s/Hz)", "Slots in a frame, K"
_PLATEAU_REMARKS = {
    PRINTED: "The paper says that the offline scheme stays the same beyond 20 slots.",
    PATH_LOSS: "The gains of 1e-4 are read as coming on top of the paper's own path loss at 1 km, 105 dB.",
    LOW_SNR: "This noise is not the paper's. It was chosen to make the curve level off.",
}


def figure_3(runs: Runs) -> Iterator[Finding]:
    """Yield the matchers' lowest rates, and their shares of the best."""
    for reading in MATCHINGS:
        series = runs.series(reading.six_places, LOWEST, scale=1e-3)
        caption = "Three channels of six places. bottleneck lies on exhaustive."
        yield LinePlot(
            "Fig. 3", f"A loss of {reading.label}", "Users", "Lowest rate (kbit/s)", series, caption
        )
        for users in reading.six_places.points:
            quantity = f"{users} users, {reading.label}: share of exhaustive (%)"
            share = share_of_exhaustive(runs, reading, "ecaa", users)
            remark = "The paper states no number of users."
            yield TableRow("Fig. 3", quantity, "ecaa", 90, share, remark, stated_as="floor")
            for matcher in ("random", "farthest_first", "bottleneck") if users >= 15 else ():
                yield TableRow(
                    "Fig. 3", quantity, matcher, None, share_of_exhaustive(runs, reading, matcher, users)
                )


def harvest_chain() -> Iterator[Finding]:
    """Yield the steady state of the printed matrix."""
    harvester = PRINTED.scenario_for("mdp", 10).resolved()["devices"]["sensors"]["harvester"]
    steady = steady_state(np.array(harvester["transitions"]))
    for state, published in enumerate((0.13, 0.37, 0.37, 0.13)):
        quantity, odds = f"Steady odds of harvest state {state + 1}", Estimate.exact(steady[state])
        yield TableRow("Eq. (26)", quantity, "mdp", published, odds, basis="arithmetic")


def gain_on_offline(runs: Runs, experiment: Experiment, slots: int) -> Estimate:
    """Return by how many percent the MDP's throughput exceeds the offline scheme's."""
    return gain_percent(*(runs.samples(experiment, one, SIMULATED, slots) for one in ("mdp", "offline")))


def growth(runs: Runs, experiment: Experiment, scheme: str) -> Estimate:
    """Return a scheme's throughput in 50 slots over that in 20."""
    return ratio(*(runs.samples(experiment, scheme, SIMULATED, slots) for slots in (50, 20)))


def figure_5(runs: Runs) -> Iterator[Finding]:
    """Yield the MDP against the offline scheme, on each reading of the channel."""
    source = "Fig. 5"
    for label, experiment in SINGLE_FRAMES.items():
        series = runs.series(experiment, SIMULATED)
        series.append(Series("mdp, planned", runs.means(experiment, "mdp", PLANNED)))
        yield LinePlot(
            source, label, _SLOTS, _THROUGHPUT, series, "One frame of one device, from an empty battery."
        )
        for slots in 10, 30, 50:
            gain = gain_on_offline(runs, experiment, slots)
            yield TableRow(source, f"{label}, K={slots}: gain on offline (%)", "mdp", None, gain)
        for name, metric in ("planned", PLANNED), ("simulated", SIMULATED):
            throughput = runs.mean(experiment, "mdp", metric, 30)
            yield TableRow(source, f"{label}, K=30: {name} (bit/s/Hz)", "mdp", None, throughput)
        yield TableRow(
            source,
            f"{label}: K=50 over K=20",
            "offline",
            1,
            growth(runs, experiment, "offline"),
            _PLATEAU_REMARKS[experiment],
            "fitted" if experiment is LOW_SNR else "test",
        )


def figure_6(runs: Runs) -> Iterator[Finding]:
    """Yield the throughput under each set of harvest levels."""
    series = runs.series(HARVESTS, SIMULATED)
    yield LinePlot("Fig. 6", "By harvest levels", _SLOTS, _THROUGHPUT, series, "He is 15 dBm.")
    for one in series:
        yield TableRow("Fig. 6", "K=30: simulated (bit/s/Hz)", one.label, None, one.measured[30])
