"""What Tung et al. say in words about their results. Each limit is our reading of those words."""

from collections.abc import Iterator

from netsim.papers.claims import Check, Claim
from netsim.papers.estimates import Estimate
from netsim.papers.runs import Runs, difference, ratio
from netsim.papers.tung import experiments as setup
from netsim.papers.tung.experiments import PENALTY, PRINTED_TREE, PUBLISHED, RATES, TREE
from netsim.papers.tung.metrics import CPU, QUANTITY, RATE, SCALE, SERVED, samples
from netsim.papers.tung.printed import NODES

AA, BB = "dif_coalition", "modified_bb"
_SIZES = ("3x15", "5x15", "70x200")


def claims(runs: Runs) -> Iterator[Claim]:
    """Yield the claims of the abstract, the results and the conclusion."""
    for topic in (_methods, _sizes, _required_rates, _csi_errors, _problems, _running_times):
        yield from topic(runs)


def _more(runs: Runs, metric: str, at: str, method: str, than: str) -> Check:
    lead = difference(samples(runs, method, metric, at), samples(runs, than, metric, at))
    return Check(f"{at}, {QUANTITY[metric]}: {method} less {than}", lead, above=0)


def _methods(runs: Runs) -> Iterator[Claim]:
    yield Claim(
        "Abstract, Tables II and IV",
        "Modified BB serves more devices than the alternating method.",
        [_more(runs, SERVED, at, BB, AA) for at in _SIZES],
    )
    yield Claim(
        "Abstract, Tables II and IV",
        "The alternating method has a higher total rate than modified BB.",
        [_more(runs, RATE, at, AA, BB) for at in _SIZES],
    )
    checks = []
    for ours, equal in ((AA, "equal_coalition"), ("dif_nearest", "equal_nearest")):
        times = ratio(samples(runs, ours, SERVED, "5x15"), samples(runs, equal, SERVED, "5x15"))
        checks.append(Check(f"5x15, served: {ours} over {equal}", times, at_least=1.5))
    yield Claim("Section I, Conclusion", "DIF-PA serves at least half as many again as equal power.", checks)
    for metric, what in ((SERVED, "serves more devices"), (RATE, "gives a higher total rate")):
        checks = [_more(runs, metric, at, AA, "dif_nearest") for at in _SIZES]
        checks.append(_more(runs, metric, "5x15", "equal_coalition", "equal_nearest"))
        yield Claim("Tables II and IV", f"The coalition game {what} than the nearest access point.", checks)
    yield Claim(
        "Table III",
        "Brute force serves more devices than either proposed method.",
        [_more(runs, SERVED, at, "exhaustive", method) for at in ("2x8", "3x12") for method in (BB, AA)],
    )


def _sizes(runs: Runs) -> Iterator[Claim]:
    def growth(method: str, metric: str, small: str, large: str) -> tuple[str, Estimate]:
        change = difference(samples(runs, method, metric, large), samples(runs, method, metric, small))
        return f"{method}, {QUANTITY[metric]}: {large} less {small}", change

    yield Claim(
        "Table II",
        "More access points raise both the count and the total rate.",
        [
            Check(*growth(one, metric, "3x15", "5x15"), above=0)
            for metric in (SERVED, RATE)
            for one in PUBLISHED
        ],
    )
    flat = ratio(samples(runs, BB, SERVED, "5x24"), samples(runs, BB, SERVED, "5x12"))
    yield Claim(
        "Table II",
        "With more devices DIF-PA serves and carries more, equal power serves fewer, and modified BB as many.",
        [
            *(Check(*growth(AA, metric, "5x12", "5x24"), above=0) for metric in (SERVED, RATE)),
            *(
                Check(*growth(one, SERVED, "5x12", "5x24"), below=0)
                for one in ("equal_coalition", "equal_nearest")
            ),
            Check(f"{BB}, served: 5x24 over 5x12", flat, at_least=0.95, at_most=1.05),
        ],
    )


def _required_rates(runs: Runs) -> Iterator[Claim]:
    def growth(method: str, metric: str) -> tuple[str, Estimate]:
        high, low = (runs.samples(RATES, method, metric, at) * SCALE[metric] for at in (1.5, 0.3))
        return f"{method}, {QUANTITY[metric]}: at 1.5 less at 0.3 bit/s/Hz", difference(high, low)

    yield Claim(
        "Fig. 7",
        "A higher required rate lowers every count, and raises the total rate of all but equal_nearest.",
        [
            *(Check(*growth(one, SERVED), below=0) for one in PUBLISHED),
            *(Check(*growth(one, RATE), above=0) for one in PUBLISHED if one != "equal_nearest"),
        ],
    )
    leads = {one: runs.difference(RATES, AA, BB, one, 1.5).scaled(SCALE[one]) for one in (SERVED, RATE)}
    yield Claim(
        "Fig. 7, Conclusion",
        "At a high required rate the alternating method beats modified BB in both count and total rate.",
        [Check(f"At 1.5, {QUANTITY[one]}: {AA} less {BB}", lead, above=0) for one, lead in leads.items()],
    )


def _csi_errors(runs: Runs) -> Iterator[Claim]:
    lost = {
        one: runs.samples(PENALTY, one, at=0.0) - runs.samples(PENALTY, one, at=0.05) for one in PUBLISHED
    }
    remark = "By the paper's formula, at 3x15, from no error to 0.05."
    checks = [Check(f"{one}, devices lost", Estimate.of(lost[one]), above=0) for one in PUBLISHED]
    yield Claim("Fig. 8", "A CSI error costs every method devices.", checks, remark)
    checks = [
        Check(f"Devices lost: {ours} less {equal}", difference(lost[ours], lost[equal]), above=0)
        for ours, equal in ((AA, "equal_coalition"), ("dif_nearest", "equal_nearest"))
    ]
    yield Claim("Fig. 8", "A CSI error costs DIF-PA more devices than it costs equal power.", checks, remark)
    times = ratio(runs.samples(PENALTY, AA, at=0.05), runs.samples(PENALTY, "dif_nearest", at=0.05))
    yield Claim(
        "Fig. 8",
        "Under a CSI error the coalition game still serves at least 5% more than the nearest access point.",
        [Check(f"Error 0.05, served: {AA} over dif_nearest", times, at_least=1.05)],
    )


def _problems(runs: Runs) -> Iterator[Claim]:
    at, devices = "3x8", 8
    served = {
        one: samples(runs, one, SERVED, at) for one in ("max_sum_rate", "max_sum_rate_qos", "exhaustive", BB)
    }
    solvable = served["exhaustive"] == devices
    yield Claim(
        "Sections III-B and IV-A",
        "Problem (8) can have no solution, and modified BB tells when.",
        [
            Check(
                f"{at}, drops without a solution (%)",
                Estimate.of(100 * (served["max_sum_rate_qos"] == 0)),
                above=0,
            ),
            Check(
                f"{at}, drops on which {BB} and brute force disagree (%)",
                Estimate.of(100 * (solvable * 1.0 - (served[BB] == devices)).abs()),
                at_most=0,
            ),
        ],
    )
    yield Claim(
        "Section III-B, Lemma 2",
        "The greatest total rate, problem (9), leaves most devices unserved, and conflicts with the greatest count.",
        [
            Check(f"{at}, served: max_sum_rate", Estimate.of(served["max_sum_rate"]), below=devices / 2),
            _more(runs, SERVED, at, "exhaustive", "max_sum_rate"),
            _more(runs, RATE, at, "max_sum_rate", setup.OURS),
        ],
        "max_served stands for the greatest count with its leftover power spent on rate.",
    )


def _running_times(runs: Runs) -> Iterator[Claim]:
    checks = []
    for small, large in (("3x15", "4x15"), ("4x15", "5x15"), ("5x15", "6x15")):
        times = ratio(*(runs.samples(TREE, PRINTED_TREE, NODES, at) for at in (large, small)))
        checks.append(Check(f"Nodes tested: {large} over {small}", times, at_least=2))
    yield Claim(
        "Section IV-E, Table III", "Modified BB's tree grows exponentially with the access points.", checks
    )
    checks = []
    for at in ("5x15", "6x15"):
        times = ratio(*(runs.samples(TREE, method, CPU, at) for method in (PRINTED_TREE, AA)))
        checks.append(Check(f"{at}, CPU time: the printed tree over {AA}", times, above=1))
    yield Claim(
        "Abstract, Table III",
        "From five access points on, the alternating method is faster than modified BB.",
        checks,
        "These are the times of our code on this machine, and say little of the authors' code.",
    )
