"""The reproduction of Mishra et al., on NOMA in NB-IoT. See docs/validation/papers/mishra.md."""

from collections.abc import Iterator

from netsim.papers.findings import Finding
from netsim.papers.mishra import claims, experiments, figures, ours
from netsim.papers.paper import Paper
from netsim.papers.runs import Runs


def _findings(runs: Runs) -> Iterator[Finding]:
    for part in claims.claims, figures.figures, ours.against_theirs, ours.under_a_residue:
        yield from part(runs)


PAPER = Paper(
    "Mishra et al.",
    "Downlink Connection Density Maximization for NB-IoT Networks using NOMA with Perfect and Partial CSI",
    experiments.EXPERIMENTS,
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
