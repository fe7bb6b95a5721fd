"""The alternation of power control and association of Tung et al. (Algorithm 5), and its baselines."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from netsim.controllers.multi_ap.links import Allocator, ApLinks, links_of, rates_bps_hz
from netsim.controllers.multi_ap.options import one_of
from netsim.controllers.multi_ap.problem import BUDGET_TOLERANCE, UNSERVED, Decision, Observation
from netsim.controllers.multi_ap.published.coalition import switch_coalitions
from netsim.controllers.multi_ap.published.power_control import FLOOR, maximise_sum_rate
from netsim.controllers.multi_ap.published.printed_power_control import printed_dif_pa
from netsim.models.arrays import Bools, Floats, Ints

# The paper's tau. It gives no value.
RATE_MARGIN = 1e-3
# Table I's epsilon 2.
RATE_TOLERANCE = 1e-4
MOST_ALTERNATIONS = 50
# The algorithms that have a printed form beside the repaired one.
REPAIRED_ALGORITHMS = (2, 3, 5)


class Iterate(NamedTuple):
    """One step of Algorithm 5, scored on the observed channel."""

    decision: Decision
    satisfied: Bools
    total_rate_bps_hz: float
    """The sum over all devices, satisfied or not, as in (7)."""

    @property
    def served(self) -> int:
        """The number of devices that get their minimum rate."""
        return int(np.count_nonzero(self.satisfied))


def nearest(observation: Observation) -> Ints:
    """Return each device's closest access point, or its strongest where positions are unknown."""
    remoteness = -observation.gain if observation.distance_m is None else observation.distance_m
    return np.array(remoteness.argmin(axis=0), dtype=np.int64)


def equal_power_w(observation: Observation, access_point: Ints) -> Floats:
    """Return each device's access point's budget over the number of all devices, which fits any association."""
    return observation.ap_budget_w[access_point] / len(access_point)


class _Alternation(Allocator):
    """The base of controllers that run Algorithm 5 and return its best step.

    A subclass says whether the steps include power control, the coalition game, both or neither.
    """

    controls_power: ClassVar[bool]
    switches_coalitions: ClassVar[bool]
    heeds_priority = False
    printed: frozenset[int] = frozenset()
    first_association = "nearest"

    def allocate(self, observation: Observation) -> Decision:
        steps = list(self.iterates(observation))
        best = (
            steps[-1]
            if 5 in self.printed
            else max(steps, key=lambda step: (step.served, step.total_rate_bps_hz))
        )
        access_point, power_w = best.decision.access_point, best.decision.power_w
        if self.printed:
            power_w = _within_budgets(observation, best)
        off = ~best.satisfied & (power_w <= FLOOR * observation.ap_budget_w[access_point])
        return Decision(np.where(off, UNSERVED, access_point), np.where(off, 0.0, power_w))

    def iterates(self, observation: Observation) -> Iterator[Iterate]:
        """Yield the start and every later step of Algorithm 5: the curves of the paper's Figures 4 and 5."""
        links = links_of(observation)
        pinned_links = links_of(observation, 1 + RATE_MARGIN)
        with np.errstate(over="ignore"):
            least_sinr = np.expm1(np.log(2) * observation.min_rate_bps_hz)
        last = self._start(observation, links)
        yield last
        for _ in range(MOST_ALTERNATIONS if self.controls_power or self.switches_coalitions else 0):
            step = last
            access_point = last.decision.access_point
            if self.controls_power:
                power_w = self._dif_pa(observation, pinned_links, last)
                if power_w is not None:
                    step = _score(observation, links, access_point, power_w)
            if self.switches_coalitions:
                # Line 9 of the listing gives the game the old powers, and Appendix C the new ones.
                given = last if 5 in self.printed else step
                protected = np.where(given.satisfied, least_sinr, 0.0)
                access_point = switch_coalitions(links, access_point, given.decision.power_w, protected)
                step = _score(observation, links, access_point, step.decision.power_w)
            yield step
            gained = step.total_rate_bps_hz > last.total_rate_bps_hz * (1 + RATE_TOLERANCE)
            if step.served == last.served and not gained:
                return
            last = step

    def _dif_pa(self, observation: Observation, pinned_links: ApLinks, last: Iterate) -> Floats | None:
        """Return the powers of Algorithm 3, or None if none hold the satisfied devices at their rates."""
        access_point, power_w = last.decision.access_point, last.decision.power_w
        if 3 in self.printed:
            target_bps_hz = observation.min_rate_bps_hz * (1 + RATE_MARGIN)
            return printed_dif_pa(pinned_links, access_point, power_w, last.satisfied, target_bps_hz)
        # Power control has silenced the unsatisfied devices, and from there they would never recover.
        start_w = np.where(last.satisfied, power_w, equal_power_w(observation, access_point))
        return maximise_sum_rate(pinned_links, access_point, start_w, last.satisfied)

    def _start(self, observation: Observation, links: ApLinks) -> Iterate:
        if self.first_association == "nearest":
            access_point = nearest(observation)
        else:
            access_point = (links.snr_per_w * links.budget_w).argmax(axis=1)
        equal_w = equal_power_w(observation, access_point)
        if not self.controls_power:
            return _score(observation, links, access_point, equal_w)
        nobody = np.zeros(len(equal_w), dtype=np.bool_)
        power_w = maximise_sum_rate(links, access_point, equal_w, nobody, 2 in self.printed)
        assert power_w is not None, "with nobody pinned, silence is always feasible"
        start = _score(observation, links, access_point, power_w)
        if start.served:
            return start
        # Remark 4: give the strongest link its whole budget.
        budget_w = links.budget_w[access_point]
        devices = np.arange(len(access_point))
        strongest = np.argmax(links.snr_per_w[devices, access_point] * budget_w)
        return _score(observation, links, access_point, np.where(devices == strongest, budget_w, 0.0))


def _score(observation: Observation, links: ApLinks, access_point: Ints, power_w: Floats) -> Iterate:
    rates = rates_bps_hz(links, access_point, power_w)
    satisfied = rates >= observation.min_rate_bps_hz * (1 - 1e-10)
    return Iterate(Decision(access_point, power_w), satisfied, float(rates.sum()))


def _within_budgets(observation: Observation, step: Iterate) -> Floats:
    """Return a step's powers, all lowered by one factor until the budgets hold, and record what it had planned.

    A common factor keeps every ratio of signal to interference, so only the noise can cost a device its rate.
    """
    access_point, power_w, budget_w = (
        step.decision.access_point,
        step.decision.power_w,
        observation.ap_budget_w,
    )
    sent_w = np.bincount(access_point, power_w, minlength=len(budget_w))
    over = sent_w > budget_w * (1 + BUDGET_TOLERANCE)
    observation.record("over_budget", float(over.any()))
    observation.record("served_as_planned", step.served)
    # An access point without power cannot send at all, and must not silence the others.
    scale = np.min(budget_w[over & (budget_w > 0)] / sent_w[over & (budget_w > 0)], initial=1.0)
    return np.where(budget_w[access_point] > 0, scale * power_w, 0.0)


class _DifAlternation(_Alternation):
    """The base of the controllers with power control, and their options.

    `printed` lists the algorithms, of 2, 3 and 5, to run as the paper prints them and not as repaired.
    `first_association` starts each device at its `nearest` access point, or at the one it hears `strongest`.
    """

    controls_power = True

    def __init__(
        self, printed: Sequence[int] = (), first_association: Literal["nearest", "strongest"] = "nearest"
    ) -> None:
        if not isinstance(printed, list | tuple) or any(one not in REPAIRED_ALGORITHMS for one in printed):
            raise ValueError(f"printed is {printed!r}; give a list of some of the algorithms 2, 3 and 5")
        self.printed = frozenset(printed)
        self.first_association = one_of("first_association", first_association, ("nearest", "strongest"))


class EqualNearest(_Alternation):
    """Baseline: equal power for every device, from its nearest access point."""

    controls_power = False
    switches_coalitions = False


class EqualCoalition(_Alternation):
    """Equal power for every device, with Tung's coalition game choosing the access points."""

    controls_power = False
    switches_coalitions = True


class DifNearest(_DifAlternation):
    """Tung's DIF-PA power control, from each device's nearest access point."""

    switches_coalitions = False


class DifCoalition(_DifAlternation):
    """Tung's main method: DIF-PA power control alternating with the coalition game."""

    switches_coalitions = True
