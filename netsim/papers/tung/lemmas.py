"""Numeric checks of Lemmas 3 to 5 of Tung et al., on the simulator's own drops of 5x15."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from netsim.controllers.multi_ap import Observation
from netsim.controllers.multi_ap.links import links_of, rates_bps_hz, sinrs
from netsim.controllers.multi_ap.published import DifCoalition, Iterate, equal_power_w, nearest
from netsim.controllers.multi_ap.published.alternation import MOST_ALTERNATIONS, RATE_TOLERANCE
from netsim.controllers.multi_ap.published.power_control import maximise_bound
from netsim.controllers.multi_ap.published.printed_power_control import BANDWIDTH_HZ, log_bound, sweep
from netsim.models.arrays import Floats
from netsim.papers.claims import Check, Claim, never
from netsim.papers.runs import Runs
from netsim.papers.tung.experiments import PRINTED

_APPROXIMATIONS = 20


def lemmas(runs: Runs) -> Iterator[Claim]:
    """Yield the lemmas about the algorithms, each checked by the share of drops that contradict it."""
    drops = list(runs.observations(PRINTED, "dif_coalition"))
    yield Claim(
        "Lemma 3",
        "No step of the log approximation, Algorithm 2, lowers the total rate.",
        [_never("the total rate falls", map(_approximation_loses_rate, drops))],
    )
    yield Claim(
        "Lemma 4",
        "The update (35) is a standard interference function.",
        [_never("it is not positive, monotone and scalable", map(_update_is_not_standard, drops))],
        "It is tried at random powers, with fixed multipliers.",
    )
    forms = {"repaired": DifCoalition(), "printed": DifCoalition(printed=[2, 3, 5])}
    traces = {form: [list(method.iterates(drop)) for drop in drops] for form, method in forms.items()}
    checks = []
    for form, steps in traces.items():
        checks.append(_never(f"the count falls, {form}", map(_loses_a_device, steps)))
        checks.append(_never(f"it does not stop, {form}", (len(one) > MOST_ALTERNATIONS for one in steps)))
    yield Claim("Lemma 5", "Algorithm 5 never loses a device, and comes to an end.", checks)
    yield Claim(
        "Lemma 5",
        "While the count stays the same, Algorithm 5 never lowers the total rate.",
        [_never(f"the total rate falls, {form}", map(_loses_rate, steps)) for form, steps in traces.items()],
        "A step pins the devices that the one before it has satisfied, and so takes their surplus away.",
    )


def _never(what: str, happened: Iterable[bool]) -> Check:
    return never(f"Drops on which {what} (%)", happened)


def _falls(before: float, after: float) -> bool:
    return after < before * (1 - RATE_TOLERANCE)


def _approximation_loses_rate(drop: Observation) -> bool:
    links, access_point = links_of(drop), nearest(drop)
    power_w, nobody = equal_power_w(drop, access_point), np.zeros(len(access_point), dtype=np.bool_)
    totals = []
    for _ in range(_APPROXIMATIONS):
        totals.append(float(rates_bps_hz(links, access_point, power_w).sum()))
        sinr = sinrs(links, access_point, power_w)
        maximise_bound(links, access_point, power_w, nobody, sinr / (1 + sinr))
    return any(itertools.starmap(_falls, itertools.pairwise(totals)))


def _update_is_not_standard(drop: Observation) -> bool:
    links, access_point = links_of(drop), nearest(drop)
    equal_w = equal_power_w(drop, access_point)
    sinr = sinrs(links, access_point, equal_w)
    pinned = rates_bps_hz(links, access_point, equal_w) >= drop.min_rate_bps_hz
    alpha, target_sinr = log_bound(sinr, drop.min_rate_bps_hz)

    def update(power_w: Floats) -> Floats:
        # Multipliers of the size at which they matter beside the interference.
        new_w, theta = power_w.copy(), BANDWIDTH_HZ / links.budget_w
        sweep(links, access_point, new_w, pinned, alpha, target_sinr, theta, 1)
        return new_w

    low_w = equal_w * drop.rng.random(len(equal_w))
    high_w = low_w + equal_w * drop.rng.random(len(equal_w))
    new_w = update(low_w)
    return not ((new_w > 0) & (update(high_w) >= new_w) & (2 * new_w > update(2 * low_w))).all()


def _loses_a_device(steps: Sequence[Iterate]) -> bool:
    return any(after.served < before.served for before, after in itertools.pairwise(steps))


def _loses_rate(steps: Sequence[Iterate]) -> bool:
    return any(
        after.served == before.served and _falls(before.total_rate_bps_hz, after.total_rate_bps_hz)
        for before, after in itertools.pairwise(steps)
    )
