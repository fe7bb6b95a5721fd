"""netsim's own matchers and power policy against ECAA and the MDP, with what they give up."""

from collections.abc import Iterator

from netsim.papers.estimates import Estimate
from netsim.papers.findings import OURS_AGAINST_THEIRS, Finding, LinePlot, TableRow
from netsim.papers.liu.comparing import at_its_best, gain_percent
from netsim.papers.liu.experiments import LORA_MATCHINGS, LORA_POWER, LOWEST, MATCHINGS, REPEATED
from netsim.papers.liu.real_links import delivered
from netsim.papers.runs import Runs

_RATE = "mean_sum_rate_bps"
_MATCHER_METRICS = {"lowest rate": LOWEST, "total rate": _RATE, "CPU time": "controller_cpu_s"}
_POLICY_COSTS = {"energy": "energy_j", "age of information": "age_mean_s", "CPU time of the run": "cpu_s"}


def _row(quantity: str, method: str, measured: Estimate) -> TableRow:
    return TableRow(OURS_AGAINST_THEIRS, quantity, method, None, measured)


def matchers(runs: Runs) -> Iterator[Finding]:
    """Yield `bottleneck` and `farthest_first` against ECAA at its better number of places."""
    for reading in *MATCHINGS, *LORA_MATCHINGS:
        for users in list(reading.six_places.points)[-2:]:
            for matcher in "bottleneck", "farthest_first":
                for name, metric in _MATCHER_METRICS.items():
                    gain = gain_percent(
                        *(at_its_best(runs, reading, one, users, metric) for one in (matcher, "ecaa"))
                    )
                    yield _row(f"{users} users, {reading.label}: {name}, above ecaa's (%)", matcher, gain)
    for radius in LORA_POWER.points:
        gain = gain_percent(delivered(runs, "mdp", radius), delivered(runs, "mdp, ecaa", radius))
        yield _row(f"LoRa on a harvest, {radius}: bytes, above ecaa's (%)", "bottleneck", gain)


def policies(runs: Runs) -> Iterator[Finding]:
    """Yield `stationary` and `greedy` against the MDP over repeated frames, up to the longest, where it does best."""
    for label, experiment in REPEATED.items():
        caption = "800 slots, with each battery carried from frame to frame."
        series, title = runs.series(experiment, _RATE, 1e-6), f"Repeated frames: {label.lower()}"
        yield LinePlot(
            OURS_AGAINST_THEIRS, title, "Slots in a frame, K", "Total rate (Mbit/s)", series, caption, True
        )
        for slots in experiment.points:
            for policy in "stationary", "greedy", "offline":
                gain = gain_percent(*(runs.samples(experiment, one, _RATE, slots) for one in (policy, "mdp")))
                yield _row(f"{label}, K={slots}: rate, above mdp's (%)", policy, gain)
        slots = max(experiment.points)
        for name, metric in _POLICY_COSTS.items():
            cost = gain_percent(
                *(runs.samples(experiment, one, metric, slots) for one in ("stationary", "mdp"))
            )
            yield _row(f"{label}, K={slots}: {name}, above mdp's (%)", "stationary", cost)
    for radius in LORA_POWER.points:
        for name, metric in {"bytes": "delivered_bytes", **_POLICY_COSTS}.items():
            gain = gain_percent(
                *(runs.samples(LORA_POWER, one, metric, radius) for one in ("stationary", "mdp"))
            )
            yield _row(f"LoRa on a harvest, {radius}: {name}, above mdp's (%)", "stationary", gain)
