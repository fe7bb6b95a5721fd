"""What Liu et al. claim in words about their results."""

import itertools
from collections.abc import Iterator

from netsim.papers.claims import Check, Claim
from netsim.papers.estimates import Estimate
from netsim.papers.liu import slots
from netsim.papers.liu.comparing import at_its_best, gain_percent, share_of_exhaustive
from netsim.papers.liu.experiments import HARVESTS, LORA_MATCHINGS, MATCHINGS, SIMULATED, SINGLE_FRAMES
from netsim.papers.liu.figures import gain_on_offline, growth
from netsim.papers.runs import Runs, difference

_UNFITTED = dict(itertools.islice(SINGLE_FRAMES.items(), 2))


def about_matching(runs: Runs) -> Iterator[Claim]:
    """Yield the claims about ECAA and its problem."""
    cases = [(one, users, f"{users} users, {one.label}") for one in MATCHINGS for users in (6, 12, 15, 18)]
    yield Claim(
        "Conclusion",
        "ECAA reaches more than 90% of the best lowest rate.",
        [
            Check(
                f"{label}: share of exhaustive (%)", share_of_exhaustive(runs, one, "ecaa", users), above=90
            )
            for one, users, label in cases
        ],
        "On full channels the far users, who set the lowest rate, get the places that the near ones leave.",
    )
    yield Claim(
        "Fig. 3",
        "ECAA has a higher lowest rate than random channels.",
        [
            Check(
                f"{label}: gain (%)",
                gain_percent(*(at_its_best(runs, one, matcher, users) for matcher in ("ecaa", "random"))),
                above=0,
            )
            for one, users, label in cases
        ],
    )
    yield Claim(
        "Section III",
        "The matching problem is NP-hard, so a polynomial method must sometimes miss its optimum.",
        [
            Check(
                f"18 users, {one.label}: share of exhaustive that bottleneck reaches (%)",
                share_of_exhaustive(runs, one, "bottleneck", 18),
                below=100 - 1e-9,
            )
            for one in MATCHINGS
        ],
        "Without interference it is a bottleneck assignment, which has a polynomial solution.",
    )
    yield Claim(
        "Section III",
        "ECAA reduces the conflicts between users, and so the frames that must be sent again.",
        [
            Check(
                f"18 users, {one.label}: frames lost to interference in a run, less those of random",
                runs.difference(one.six_places, "ecaa", "random", "lost_interference", 18),
                below=0,
            )
            for one in LORA_MATCHINGS
        ],
        "Users never conflict on the paper's own links, so this is measured on real LoRa links.",
    )


def about_power(runs: Runs) -> Iterator[Claim]:
    """Yield the claims about the MDP and the offline scheme."""
    yield Claim(
        "Abstract",
        "The MDP has a higher throughput than the offline scheme.",
        [
            Check(f"{label}, K={k}: gain (%)", gain_on_offline(runs, one, k), above=0)
            for label, one in _UNFITTED.items()
            for k in (10, 30, 50)
        ],
    )
    checks = []
    for label, one in _UNFITTED.items():
        longer, shorter = (
            runs.samples(one, "mdp", SIMULATED, k) - runs.samples(one, "offline", SIMULATED, k)
            for k in (50, 20)
        )
        checks += [
            Check(f"{label}: K=50 over K=20", growth(runs, one, "mdp"), above=1),
            Check(
                f"{label}: lead at K=50, less that at K=20 (bit/s/Hz)", difference(longer, shorter), above=0
            ),
        ]
    yield Claim("Fig. 5", "The MDP's throughput, and its lead, grow with the slots in a frame.", checks)
    yield Claim(
        "Fig. 5",
        "The offline scheme's throughput stays the same beyond 20 slots.",
        [
            Check(f"{label}: K=50 over K=20", growth(runs, one, "offline"), at_least=0.9, at_most=1.1)
            for label, one in _UNFITTED.items()
        ],
        "It levels off only where the rate is nearly proportional to the power, as under the fitted noise.",
    )
    yield Claim(
        "Fig. 6",
        "More harvest gives more throughput.",
        [
            Check(
                f"K=30: {more}, less {less} (bit/s/Hz)",
                runs.difference(HARVESTS, more, less, SIMULATED, 30),
                above=0,
            )
            for less, more in itertools.pairwise(HARVESTS.methods)
        ],
    )


def about_slots(frames: dict[int, list[slots.Frame]]) -> Iterator[Claim]:
    """Yield the claims of Figures 7 and 8, from frames at each threshold."""
    lowest, highest = min(frames), max(frames)

    def change(figure: str) -> tuple[str, Estimate]:
        higher, lower = (slots.samples(frames[level], figure) for level in (highest, lowest))
        return f"{highest} dBm less {lowest} dBm: {figure}", difference(higher, lower)

    yield Claim(
        "Fig. 7",
        "A channel can hold more than six users, since some harvest while the others send.",
        [
            Check(
                f"{lowest} dBm: {slots.CROWDED}",
                Estimate.of(slots.samples(frames[lowest], slots.CROWDED)),
                at_most=1,
            )
        ],
        "Each user follows its own table. The paper gives no rule that would make them take turns.",
    )
    yield Claim(
        "Fig. 8",
        "A higher threshold empties the battery less often, and discharges it less deeply.",
        [Check(*change(slots.EMPTIED), below=0), Check(*change(slots.DEPTH), below=0)],
    )
    yield Claim(
        "Fig. 8", "A higher threshold raises the highest power.", [Check(*change(slots.PEAK), above=0)]
    )
