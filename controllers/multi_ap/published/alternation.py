"""The alternation of power control and association of Tung et al. (Algorithm 5), and its baselines."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from netsim.controllers.multi_ap.links import Allocator, ApLinks, links_of, rates_bps_hz
from netsim.controllers.multi_ap.problem import UNSERVED, Decision, Observation
from netsim.controllers.multi_ap.published.coalition import switch_coalitions
from netsim.controllers.multi_ap.published.power_control import FLOOR, maximise_sum_rate
from netsim.models.arrays import Bools, Floats, Ints

# The paper's tau. It gives no value.
RATE_MARGIN = 1e-3
# Table I's epsilon 2.
RATE_TOLERANCE = 1e-4
MOST_ALTERNATIONS = 50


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

    def allocate(self, observation: Observation) -> Decision:
        best = max(self.iterates(observation), key=lambda step: (step.served, step.total_rate_bps_hz))
        access_point, power_w = best.decision.access_point, best.decision.power_w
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
                # Power control has silenced the unsatisfied devices, and from there they would never recover.
                equal_w = equal_power_w(observation, access_point)
                start_w = np.where(last.satisfied, last.decision.power_w, equal_w)
                power_w = maximise_sum_rate(pinned_links, access_point, start_w, last.satisfied)
                if power_w is not None:
                    step = _score(observation, links, access_point, power_w)
            if self.switches_coalitions:
                power_w = step.decision.power_w
                protected = np.where(step.satisfied, least_sinr, 0.0)
                access_point = switch_coalitions(links, access_point, power_w, protected)
                step = _score(observation, links, access_point, power_w)
            yield step
            gained = step.total_rate_bps_hz > last.total_rate_bps_hz * (1 + RATE_TOLERANCE)
            if step.served == last.served and not gained:
                return
            last = step

    def _start(self, observation: Observation, links: ApLinks) -> Iterate:
        access_point = nearest(observation)
        equal_w = equal_power_w(observation, access_point)
        if not self.controls_power:
            return _score(observation, links, access_point, equal_w)
        power_w = maximise_sum_rate(links, access_point, equal_w, np.zeros(len(equal_w), dtype=np.bool_))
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


class EqualNearest(_Alternation):
    """Baseline: equal power for every device, from its nearest access point."""

    controls_power = False
    switches_coalitions = False


class EqualCoalition(_Alternation):
    """Equal power for every device, with Tung's coalition game choosing the access points."""

    controls_power = False
    switches_coalitions = True


class DifNearest(_Alternation):
    """Tung's DIF-PA power control, from each device's nearest access point."""

    controls_power = True
    switches_coalitions = False


class DifCoalition(_Alternation):
    """Tung's main method: DIF-PA power control alternating with the coalition game."""

    controls_power = True
    switches_coalitions = True
