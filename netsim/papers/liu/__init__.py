"""The reproduction of Liu et al., on wireless-powered LoRa devices.

The text quotes few numbers, so most findings here test a claim that it makes in words.
"""

from collections.abc import Iterator

from netsim.papers.findings import Finding
from netsim.papers.liu import claims, figures, ours, real_links, slots
from netsim.papers.liu.experiments import EXPERIMENTS
from netsim.papers.liu.theorems import theorems
from netsim.papers.paper import Paper
from netsim.papers.runs import Runs


def _findings(runs: Runs) -> Iterator[Finding]:
    frames = slots.frames_by_threshold(runs)
    yield from claims.about_matching(runs)
    yield from theorems(runs)
    yield from claims.about_power(runs)
    yield from claims.about_slots(frames)
    yield from figures.harvest_chain()
    yield from figures.figure_3(runs)
    yield from slots.figure_4(runs)
    yield from figures.figure_5(runs)
    yield from figures.figure_6(runs)
    yield from slots.figure_7(runs)
    yield from slots.figure_8(runs, frames)
    yield from real_links.matching(runs)
    yield from real_links.power(runs)
    yield from ours.matchers(runs)
    yield from ours.policies(runs)


PAPER = Paper(
    "Liu et al.",
    "Resource Allocation in IoT networks using Wireless Power Transfer",
    EXPERIMENTS,
    _findings,
    notes=(
        "The paper's matching and its power allocation use different channels, and so do these experiments. "
        "It gives no loss at 1 m, so the matching is run with none and with that of free space.",
        "Throughput is one device's rates, summed over a frame's slots. As printed, the SNR is 95 dB at the "
        "threshold, so it mostly counts the slots in which the device sends. With the paper's own path loss at "
        "1 km on top of its gains, that SNR is -10 dB.",
        "The paper gives no energy grid and no first charge. Ours are an eighth of 15 dBm and an empty battery.",
        "Figures 4, 7 and 8 show single random frames, so ours can match them only in kind. Their number of slots, "
        "and the thresholds above 12 dBm, are our choices.",
        "The paper's rates are Shannon's, and its spreading factors never interfere. The real LoRa links are not in "
        "it, nor are bottleneck, farthest_first, stationary and greedy.",
    ),
)
