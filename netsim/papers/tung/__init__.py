"""The reproduction of Tables II to IV, Figures 3 to 8 and the claims of Tung et al., on multi-AP downlinks."""

from collections.abc import Iterator

from netsim.papers.findings import Finding
from netsim.papers.paper import Paper
from netsim.papers.runs import Runs
from netsim.papers.tung import claims, experiments, figures, lemmas, ours, printed, tables


def _findings(runs: Runs) -> Iterator[Finding]:
    yield from claims.claims(runs)
    yield from lemmas.lemmas(runs)
    yield from tables.tables(runs)
    yield from figures.figures(runs)
    yield from printed.printed_forms(runs)
    yield from ours.ours_against_theirs(runs)
    yield from ours.over_time(runs)


PAPER = Paper(
    "Tung et al.",
    "Jointly Optimizing Power Allocation and Device Association for Robust IoT Networks under Infeasible "
    "Circumstances",
    experiments.EXPERIMENTS,
    _findings,
    notes=(
        "5x15 is 5 access points and 15 devices. Served is the devices that get their rate, and rate is the "
        "total of all devices in bit/s/Hz. max_served is netsim's own.",
        "The paper gives no level for equal power. Budget / devices is the reading that agrees with its "
        "equal_nearest, so that agreement is not an independent test of it.",
        "The dif methods run with repairs and a stopping rule that the paper leaves open, and their numbers move "
        "with those choices. The printed forms are measured beside them.",
        "Brute force depends on the channel alone. It serves more than the paper's on the printed channel, and as "
        "many without shadowing and fading, so the authors' gains may vary less than they print.",
        "The paper's running times depend on its machine, and only their order is judged.",
    ),
)
