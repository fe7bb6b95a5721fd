"""A controller that holds a random-access network at the load under which it serves the most devices.

The access probability is a target load over the estimated backlog. The best target is 1 replica a place for ALOHA
on a collision channel, but depends on the protocol, the receiver and the channel. So it is learnt, by trying the
neighbours of the best load so far by their upper confidence bounds (after Combes and Proutiere, "Unimodal Bandits:
Regret Lower Bounds and Optimal Algorithms", 2014). The joining of the two methods is ours.
"""

import math

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.random_access.backlog import BacklogEstimate
from netsim.controllers.random_access.problem import Decision, Observation

_STEP = 1.1
_LOADS = _STEP ** np.arange(33)
"""The loads that are tried, from 1 to 21."""
_BLIND_LOAD = 4.5
"""Above this, too few places are idle to tell the backlog by them alone."""
_TRIAL_PLACES = 200
_MEMORY_TRIALS = 5000
_SPREAD = 0.12
"""The standard deviation of one trial's throughput, as a share of the best."""


class BestLoad(Controller[Observation, Decision]):
    """Estimates the backlog from idle slots, and learns the load at which the most devices are served.

    `load` fixes the target instead, in replicas for each slot and channel.
    """

    def __init__(self, load: float | None = None) -> None:
        if load is not None and not 0.25 <= load <= 20:
            raise ValueError("load must be from 0.25 to 20 replicas a slot")
        self._fixed, self._target, self._backlog = load, load or 1.0, BacklogEstimate()
        self._places, self._served = np.zeros((2, len(_LOADS)))
        self._trial_places = 0

    def decide(self, observation: Observation) -> Decision:
        if (
            observation.last_frame is not None
            and len(observation.ap_index)
            and observation.access_probability
        ):
            places = observation.places * (observation.frame - observation.last_frame)
            probability, empty = observation.access_probability, places - observation.places
            load, settled = self._backlog.load * probability, self._backlog.settled
            self._backlog.update(probability, float(observation.idle.mean()) + empty, places)
            if load > _BLIND_LOAD:
                replicas, unresolved = (
                    float(observation.replicas.mean()),
                    float(observation.unresolved.mean()),
                )
                self._backlog.count(probability, replicas, unresolved, places)
            if self._fixed is None and settled and self._backlog.settled:
                self._learn(load, len(observation.served), places)
        return Decision(min(self._target / self._backlog.load, 1.0))

    def _learn(self, load: float, served: int, places: int) -> None:
        """Note what a load has served, and after each trial choose the next."""
        if (level := round(math.log(load, _STEP))) >= 0:
            self._places[min(level, len(_LOADS) - 1)] += places
            self._served[min(level, len(_LOADS) - 1)] += served
            self._trial_places += places
        if self._trial_places < _TRIAL_PLACES:
            return
        self._trial_places = 0
        self._places *= 1 - 1 / _MEMORY_TRIALS
        self._served *= 1 - 1 / _MEMORY_TRIALS
        places_tried = self._places + 1e-9
        means = self._served / places_tried
        errors = _SPREAD * means.max() * np.sqrt(_TRIAL_PLACES / places_tried)
        leader = int((means - errors).argmax())
        near = slice(max(leader - 1, 0), leader + 2)
        # The bounds widen for as long as one load leads, so that an unlucky trial cannot bar a better one for good.
        width = math.sqrt(2 * math.log(3 + self._places[leader] / _TRIAL_PLACES))
        self._target = float(_LOADS[near][(means + width * errors)[near].argmax()])
