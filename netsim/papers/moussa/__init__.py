"""The reproduction of Tables III to V, Figures 2 to 4 and the claims of Moussa and Zhuang, on two-hop networks.

A seed is one of the paper's drops.
"""

from collections.abc import Iterator

from netsim.papers.findings import Finding
from netsim.papers.moussa import backhaul, claims, numbers, ours, small_cases
from netsim.papers.moussa.experiments import EXPERIMENTS, SEARCHING
from netsim.papers.paper import Paper
from netsim.papers.runs import Runs


def _findings(runs: Runs) -> Iterator[Finding]:
    for part in numbers, claims, backhaul, small_cases, ours:
        yield from part.findings(runs)


PAPER = Paper(
    authors="Moussa and Zhuang",
    title="Access Point Association in Uplink Two-Hop Cellular IoT Networks with Data Aggregators",
    experiments=EXPERIMENTS,
    findings=_findings,
    notes=(
        "The paper has no noise, and so no least power, and its aggregator radius of 40 m cannot give its counts: "
        "see the max-flow bound under Table IV. A noise of -78 dBm/Hz and a radius of 85 m were fitted to the start "
        "of Table IV, so agreement with that table is no test. The rate is the printed 1 kbit/s.",
        'The second reading, marked "100 kbit/s", fits three values: that rate, -111 dBm/Hz and 80 m.',
        "Each of the paper's tables is one drop. Ours are means over drops, with the fast inner solver. Table IV's "
        "260 and 264 relayed devices contradict its totals, and are taken as 160 and 174.",
        "A swap keeps the number served, so PAUSE as printed serves exactly as many as its start, although the "
        f'tables show gains. "{SEARCHING}" also moves single devices, and makes 1000 proposals within reach, not 54.',
        "Table V contradicts Table IV, with 66 served by 20 aggregators against 130 by 16. Its clustered rows put "
        "80% of the devices within 40 m of the aggregators of one fixed layout, and can show only the trend.",
        "For Figures 3 and 4 the published values are those that the text quotes. The paper gives no number of "
        "backhaul units, so those of the backhaul's curves are our choice.",
        "Two claims are not tested: the polynomial running time, and the relief of the random-access channel.",
    ),
)
