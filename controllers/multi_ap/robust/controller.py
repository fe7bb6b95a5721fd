"""A controller that serves the most devices in expectation when the channel is known imperfectly."""

import dataclasses
import numbers

import numpy as np

from netsim.controllers.multi_ap.admission import balance_of
from netsim.controllers.multi_ap.links import Allocator, has_csi_error, links_of, needed_share, priorities
from netsim.controllers.multi_ap.max_served import MaxServed
from netsim.controllers.multi_ap.options import is_number, search_effort
from netsim.controllers.multi_ap.problem import UNSERVED, Decision, Observation
from netsim.controllers.multi_ap.robust.annealing import LEAST_CHANCE, anneal
from netsim.controllers.multi_ap.robust.mean_gains import MeanGains
from netsim.controllers.multi_ap.robust.rho_estimate import RhoEstimate
from netsim.controllers.multi_ap.robust.service_chance import belief_of, service_chance
from netsim.controllers.multi_ap.search.local_search import admit_by_priority
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

STEPS_PER_DEVICE = 200
# Annealing undoes most of what a longer search for its start would find.
START_ROUNDS = 0
# A device that needs no rate is planned as needing next to none, as the headroom divides by the share.
LEAST_SHARE = 1e-12


class Robust(Allocator):
    """Choose association and powers for the most devices served in expectation, given imperfect reports.

    `rho` is the correlation between a report's amplitude and the true one; if left out, it is learnt from
    acknowledgements. `steps_per_device` is the length of the annealing. A device counts as often as its
    priority says.
    """

    def __init__(self, rho: float | None = None, steps_per_device: int = STEPS_PER_DEVICE) -> None:
        if rho is not None and not (is_number(rho, numbers.Real) and 0 <= rho <= 1):
            raise ValueError(f"rho is {rho!r}; give a number from 0 to 1, or leave it out to have it learnt")
        self.steps_per_device = search_effort("steps_per_device", steps_per_device)
        self._given_rho = None if rho is None else float(rho)
        self._estimate = RhoEstimate()
        self._mean_gains = MeanGains()

    @property
    def rho(self) -> float:
        """The correlation that the controller now assumes."""
        return self._estimate.rho if self._given_rho is None else self._given_rho

    def allocate(self, observation: Observation) -> Decision:
        if has_csi_error(observation):
            # That error is a known penalty, and leaves nothing to hedge against.
            return MaxServed().allocate(observation)
        self._estimate.take_outcomes(observation)
        budget_w = observation.ap_budget_w
        snr_per_gain = budget_w / observation.noise_w
        mean_gain = self._mean_gains.update(observation)
        reported_snr = np.multiply(observation.gain.T, snr_per_gain, order="C")
        mean_snr = mean_gain * snr_per_gain
        share = np.maximum(needed_share(observation.min_rate_bps_hz), LEAST_SHARE)
        if self.rho == 1:
            decision = MaxServed().allocate(observation)
        elif len(share) == 1:
            access_point, power_w = _serve_alone(reported_snr, mean_snr, self.rho, share[0], budget_w)
            decision = Decision(access_point, power_w)
        else:
            decision = self._hedge(observation, reported_snr, mean_snr, share)
        self._estimate.expect(observation, reported_snr, mean_snr, share, decision)
        return decision

    def _hedge(
        self, observation: Observation, reported_snr: Floats, mean_snr: Floats, share: Floats
    ) -> Decision:
        """Admit as if the expected gains were the true ones, and anneal from there."""
        belief, budget_w = belief_of(reported_snr, mean_snr, self.rho), observation.ap_budget_w
        # With budgets and noise of one, powers come out as fractions of the budgets.
        links = links_of(
            dataclasses.replace(
                observation, gain=belief.snr.T, noise_w=1.0, ap_budget_w=np.ones(len(budget_w))
            )
        )
        priority = priorities(observation)
        start = admit_by_priority(links, priority, START_ROUNDS, observation.rng)
        steps = self.steps_per_device * len(share)
        access_point, power = anneal(
            belief,
            share,
            priority / priority.min(),
            start,
            balance_of(links, start)[:, -1],
            steps,
            observation.rng,
        )
        return Decision(access_point, power * budget_w[access_point])


@kernel
def _serve_alone(
    reported_snr: Floats, mean_snr: Floats, rho: float, share: float, budget_w: Floats
) -> tuple[Ints, Floats]:
    """Give a lone device the whole budget of the access point at which its chance is best."""
    belief = belief_of(reported_snr, mean_snr, rho)
    access_point, power_w = np.full(1, UNSERVED), np.zeros(1)
    silence = np.zeros(len(budget_w))
    best = (LEAST_CHANCE, 0.0)
    for k in range(len(budget_w)):
        # The SNR decides between links that are both certain.
        merit = (service_chance(belief, 0, k, 1 / share - 1, silence), belief.snr[0, k])
        if merit > best:
            best, access_point[0], power_w[0] = merit, k, budget_w[k]
    return access_point, power_w
