"""The reproduction of Figures 3, 5, 6 and 8 of Liu et al., on wireless-powered LoRa devices.

The text quotes few numbers, so most rows here test a claim that it makes in words.
"""

from collections.abc import Iterator

import numpy as np

from netsim.models.energy.harvesting import steady_state
from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment, Method, Overrides, Point, named
from netsim.papers.findings import Finding, LinePlot, Series, TableRow
from netsim.papers.paper import Paper
from netsim.papers.runs import Runs, ratio

_LOWEST, _SIMULATED, _PLANNED = (
    "mean_lowest_rate_bps",
    "simulated_throughput_bps_hz",
    "planned_throughput_bps_hz",
)
_THROUGHPUT, _SLOTS = "Throughput a frame (bit/s/Hz)", "Slots in a frame, K"
_SLOT_MS, _HARVEST_UNIT_MW = 10, 31.624
_CHANNELS, _POWER = "wireless-power-channels", "wireless-power"

_USERS: dict[int, Overrides] = {count: {"devices.sensors.count": count} for count in (6, 9, 12, 15, 18)}
_MATCHERS = named("exhaustive", "ecaa", "random", "bottleneck", "farthest_first")
MATCHING = Experiment("matching", _CHANNELS, _MATCHERS, 20, points=_USERS)
FREE_SPACE = Experiment("free_space", _CHANNELS, _MATCHERS, 20, {"propagation.reference_loss": None}, _USERS)


def _powers(*schemes: str) -> dict[str, Method]:
    """Return a method for each power scheme.

    Channels are random, since a matching would start each gain chain in a good state.
    """
    return {scheme: Method("random", {"controller.power": scheme}) for scheme in schemes}


def _one_frame(slots: int) -> Overrides:
    return {"network.data_slots": slots, "duration": f"{slots * _SLOT_MS} ms"}


def _harvest(*multiples: int) -> Method:
    """Return a method whose harvest levels are zero and these multiples of the paper's unit, He."""
    levels = [f"{multiple * _HARVEST_UNIT_MW:.3f} mW" for multiple in (0, *multiples)]
    return Method("random", {"devices.sensors.harvester.levels": levels})


_FULL_CELL = {"network.channels": 8, "devices.sensors.count": 48}
_FRAMES = {slots: _one_frame(slots) for slots in (10, 20, 30, 40, 50)}
_LOW_SNR = {"network.noise_density": "-58.969 dBm/Hz"}  # -8 dBm in a channel
PRINTED = Experiment("printed_noise", _POWER, _powers("mdp", "offline"), 20, _FULL_CELL, _FRAMES)
LOW_SNR = Experiment("low_snr", _POWER, PRINTED.methods, 20, _FULL_CELL | _LOW_SNR, _FRAMES)
_HARVESTS = {f"mdp, {a}/{b}/{c} He": _harvest(a, b, c) for a, b, c in ((2, 5, 8), (4, 7, 10), (5, 8, 11))}
HARVESTS = Experiment("harvests", _POWER, _HARVESTS, 10, _FULL_CELL, {k: _FRAMES[k] for k in (10, 30, 50)})
THRESHOLDS = Experiment(
    "thresholds",
    _POWER,
    _powers("mdp"),
    10,
    {**_FULL_CELL, **_one_frame(30)},
    {level: {"devices.sensors.min_tx_power": f"{level} dBm"} for level in (12, 15, 18, 21)},
)
REPEATED = Experiment(
    "repeated_frames",
    _POWER,
    _powers("mdp", "offline", "stationary"),
    5,
    {"duration": "12 s"},
    {slots: {"network.data_slots": slots} for slots in (10, 30, 50)},
)


def _gain_percent(runs: Runs, experiment: Experiment, method: str, baseline: str, at: Point) -> Estimate:
    """Return by how many percent a method's simulated throughput exceeds a baseline's."""
    above, below = (runs.samples(experiment, one, _SIMULATED, at) for one in (method, baseline))
    return ratio(above, below).scaled(100, -100)


def _matching(runs: Runs) -> Iterator[Finding]:
    floor = "The paper claims 90% as a floor, for no stated number of users."
    for experiment, loss in ((MATCHING, "0 dB"), (FREE_SPACE, "31.2 dB")):
        series = runs.series(experiment, _LOWEST, scale=1e-3)
        caption = "Three channels of six places. bottleneck lies on exhaustive."
        title, y_label = f"A loss of {loss} at 1 m", "Lowest rate (kbit/s)"
        yield LinePlot("Fig. 3", title, "Users", y_label, series, caption)
        for users in experiment.points:
            best = runs.samples(experiment, "exhaustive", _LOWEST, users)
            quantity = f"{users} users, {loss} at 1 m: share of exhaustive (%)"
            for method in list(experiment.methods)[1:] if users >= 15 else ["ecaa"]:
                share = ratio(runs.samples(experiment, method, _LOWEST, users), best).scaled(100)
                claim = floor + " Here ECAA falls below it." * (share.mean < 90)
                published, remark = (90, claim) if method == "ecaa" else (None, "")
                yield TableRow("Fig. 3", quantity, method, published, share, remark)


def _harvest_chain() -> Iterator[Finding]:
    harvester = PRINTED.scenario_for("mdp", 10).resolved()["devices"]["sensors"]["harvester"]
    steady = steady_state(np.array(harvester["transitions"]))
    for state, published in enumerate((0.13, 0.37, 0.37, 0.13)):
        quantity = f"Steady odds of harvest state {state + 1}"
        yield TableRow("Eq. (26)", quantity, "mdp", published, Estimate.exact(steady[state]), "Calculated.")


def _against_offline(runs: Runs) -> Iterator[Finding]:
    source = "Fig. 5"
    flat = "The paper says that the offline scheme stays the same beyond 20 slots."
    for experiment, noise in ((PRINTED, "-123 dBm"), (LOW_SNR, "-8 dBm")):
        series = runs.series(experiment, _SIMULATED)
        series.append(Series("mdp, planned", runs.means(experiment, "mdp", _PLANNED)))
        caption = "One frame of one device, from an empty battery."
        yield LinePlot(source, f"Noise of {noise}", _SLOTS, _THROUGHPUT, series, caption)
        for slots in (10, 30, 50):
            gain = _gain_percent(runs, experiment, "mdp", "offline", slots)
            yield TableRow(source, f"{noise}, K={slots}: gain on offline (%)", "mdp", None, gain)
        simulated, planned = (runs.samples(experiment, "mdp", one, 30) for one in (_SIMULATED, _PLANNED))
        yield TableRow(source, f"{noise}, K=30: planned (bit/s/Hz)", "mdp", None, Estimate.of(planned))
        yield TableRow(source, f"{noise}, K=30: simulated (bit/s/Hz)", "mdp", None, Estimate.of(simulated))
        growth = ratio(*(runs.samples(experiment, "offline", _SIMULATED, slots) for slots in (50, 20)))
        quantity = f"{noise}: K=50 over K=20"
        if experiment is PRINTED:
            yield TableRow(source, quantity, "offline", 1, growth, flat)
        else:
            remark = "This noise is not the paper's. It was chosen to make the curve level off."
            yield TableRow(source, quantity, "offline", 1, growth, remark, "fitted")


def _harvests_and_thresholds(runs: Runs) -> Iterator[Finding]:
    series = runs.series(HARVESTS, _SIMULATED)
    caption = "He is 15 dBm. The paper says that more harvest gives more throughput."
    yield LinePlot("Fig. 6", "By harvest levels", _SLOTS, _THROUGHPUT, series, caption)
    for one in series:
        yield TableRow("Fig. 6", "K=30: simulated (bit/s/Hz)", one.label, None, one.measured[30])
    series = runs.series(THRESHOLDS, _SIMULATED)
    caption = "K=30. The paper shows one frame's powers at each threshold; this is what a higher one costs."
    yield LinePlot("Fig. 8", "By threshold", "Least power (dBm)", _THROUGHPUT, series, caption)


def _repeated_frames(runs: Runs) -> Iterator[Finding]:
    source = "Repeated frames"
    series = [
        Series(method, {k: runs.mean(REPEATED, method, _SIMULATED, k).scaled(1 / k) for k in REPEATED.points})
        for method in REPEATED.methods
    ]
    caption = "Not in the paper. 1,200 slots, with each battery carried from frame to frame."
    yield LinePlot(source, "In the long run", _SLOTS, "Rate a slot (bit/s/Hz)", series, caption)
    for slots in REPEATED.points:
        gain = _gain_percent(runs, REPEATED, "stationary", "mdp", slots)
        yield TableRow(source, f"K={slots}: gain on mdp (%)", "stationary", None, gain)


def _findings(runs: Runs) -> Iterator[Finding]:
    yield from _matching(runs)
    yield from _harvest_chain()
    yield from _against_offline(runs)
    yield from _harvests_and_thresholds(runs)
    yield from _repeated_frames(runs)


PAPER = Paper(
    "Liu et al.",
    "Resource Allocation in IoT networks using Wireless Power Transfer",
    (MATCHING, FREE_SPACE, PRINTED, LOW_SNR, HARVESTS, THRESHOLDS, REPEATED),
    _findings,
    notes=(
        "The paper's matching and its power allocation use different channels, and so do these experiments. "
        "It gives no loss at 1 m, so the matching is run with none and with that of free space.",
        "Throughput is one device's rates, summed over a frame's slots. At the printed noise the SNR is 95 dB "
        "at the threshold, so it mostly counts the slots in which the device sends.",
        "The paper gives no energy grid and no first charge. Ours are an eighth of 15 dBm and an empty battery.",
        "Figures 4 and 7 show single random frames, and are left out. bottleneck, farthest_first and "
        "stationary are netsim's own.",
    ),
)
