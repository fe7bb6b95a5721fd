"""The base of the built-in multi-access controllers: which users take part, and what is sent if a method fails."""

from typing import ClassVar

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.multi_access.links import SLACK, PairLinks, disturbances_w
from netsim.controllers.multi_access.problem import MOST_SNR, Decision, Observation
from netsim.models.arrays import Bools, Floats

FALLBACK_STEPS = 500


class Minimiser(Controller[Observation, Decision]):
    """The base of controllers that seek the least total power at which every user gets its rate.

    A user that could not get its rate even alone stays silent, and the method is run for the others.
    """

    slow_from_users: ClassVar[float] = 50
    """From how many users a decision takes about a second of CPU or more, as measured on three channels."""

    def minimise(self, links: PairLinks, rng: np.random.Generator) -> Decision:
        """Return the powers of the users in `links`, of which there is at least one."""
        raise NotImplementedError

    def decide(self, observation: Observation) -> Decision:
        links, taking_part = links_of(observation)
        power_w = np.zeros(observation.max_power_w.shape)
        complete = bool((taking_part | (observation.min_rate_nats == 0)).all())
        if not taking_part.any():
            return Decision(power_w, complete)
        found = self.minimise(links, observation.rng)
        power_w[:, taking_part] = found.power_w
        return Decision(power_w, found.solved and complete, found.bounds_w if complete else None)


def links_of(observation: Observation) -> tuple[PairLinks, Bools]:
    """Return the links of the users that need a rate and could get it alone, and a mask of those users."""
    own = np.diagonal(observation.gain, axis1=1, axis2=2)
    snr = own * observation.max_power_w / observation.noise_w
    usable = snr > 1 / MOST_SNR
    need_nats = observation.min_rate_nats
    users = (need_nats > 0) & (np.log1p(snr * usable).sum(axis=0) >= need_nats * (1 - SLACK))
    own = np.where(usable, own, 1.0)
    heard = usable[:, :, None] & usable[:, None, :] & ~np.eye(len(users), dtype=bool)
    arrays = (
        (observation.gain * heard / own[..., None])[:, users][:, :, users],
        (observation.noise_w / own)[:, users],
        (observation.max_power_w * usable)[:, users],
        need_nats[users],
    )
    return PairLinks(*(np.ascontiguousarray(array) for array in arrays)), users


def decision(links: PairLinks, power_w: Floats | None, bounds_w: Floats | None = None) -> Decision:
    """Return a decision with a method's feasible powers or, if it found none, an unsolved one with `fallback_w`."""
    return Decision(fallback_w(links) if power_w is None else power_w, power_w is not None, bounds_w)


def fallback_w(links: PairLinks) -> Floats:
    """Return the powers that are sent when a method finds no feasible point.

    Each user splits its rate equally over its channels, and raises each power to that rate or to the cap.
    The rule is the same for every method and borrows from none, so that a failure is not covered up by a rival.
    """
    usable = links.cap_w > 0
    sinr = usable * np.expm1(links.need_nats / usable.sum(axis=0))
    power_w = np.zeros_like(links.cap_w)
    for _ in range(FALLBACK_STEPS):
        before_w, power_w = power_w, np.minimum(sinr * disturbances_w(links, power_w), links.cap_w)
        if (power_w - before_w <= 1e-13 * power_w).all():
            break
    return power_w
