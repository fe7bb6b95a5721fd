"""Associations that keep the weakest batteries alive longest at a target of service.

It lowers the sum over devices and aggregators of (1 / remaining life)^4, in which a joule costs a node
(1 / life)^3 / (its joules left). The matching weighs each watt so, which gives the weak devices the near access
points and the good channels, and moves the load to whichever aggregator would last longest. Then the devices
that a fade would cost most, against their link's usual power, wait for a better frame. Only a device's radiated
power is weighed: where a radio's fixed draw dominates, no association saves much.
"""

import bisect
import collections
import dataclasses
import math

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.two_hop.matching import cheapest_decision
from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation
from netsim.controllers.two_hop.spare_channels import with_spare_channels
from netsim.models.arrays import Floats

_EXPONENT = 3
_MOST_WEIGHT = 1e3
_LOG_MOST = float(np.log(_MOST_WEIGHT))
_MEMORY_FRAMES = 50
_MEMORY_GRANTS = 2000


@dataclasses.dataclass
class _Drain:
    """The battery report from which a node's mean drain is measured."""

    since_s: float
    since_j: float

    def watts(self, now_s: float, left_j: float) -> float:
        return max(self.since_j - left_j, 0.0) / max(now_s - self.since_s, 1e-9)


@dataclasses.dataclass
class _History(_Drain):
    """What the controller remembers of a device: its first battery report, its usual power and its present wait."""

    usual_w: float = 0.0
    grants: int = 0
    waited: int = 0


class _RecentSavings:
    """What waiting would have saved at each of the last grants, kept in order of size."""

    def __init__(self) -> None:
        self._by_age, self._by_size = collections.deque[float](), list[float]()

    def add(self, saving: float) -> None:
        if len(self._by_age) == _MEMORY_GRANTS:
            del self._by_size[bisect.bisect_left(self._by_size, self._by_age.popleft())]
        self._by_age.append(saving)
        bisect.insort(self._by_size, saving)

    def quantile(self, share: float) -> float:
        return self._by_size[math.ceil((len(self._by_size) - 1) * share)]


class Lifetime(Controller[Observation, Decision]):
    """Ours: gives the weakest batteries the cheapest links, lets them sit out deep fades, and rotates aggregators."""

    def __init__(self, served_target: float = 0.95, max_wait_frames: int = 5) -> None:
        if not 0 < served_target <= 1 or max_wait_frames < 0:
            raise ValueError("served_target is a share up to 1, and max_wait_frames is 0 or more")
        self.served_target, self.max_wait_frames = served_target, max_wait_frames
        self._histories: dict[int, _History] = {}
        self._aggregators: dict[int, _Drain] = {}
        self._savings = _RecentSavings()

    def decide(self, observation: Observation) -> Decision:
        seen, count = observation, len(observation.min_rate_bps)
        left_j = [math.inf] * count if seen.remaining_j is None else seen.remaining_j.tolist()
        places = range(count) if seen.device_index is None else seen.device_index.tolist()
        histories = [
            self._histories.setdefault(i, _History(seen.time_s, j))
            for i, j in zip(places, left_j, strict=True)
        ]
        weights, median = _weights(histories, left_j, seen.time_s)
        overdue = np.array([one.waited >= self.max_wait_frames for one in histories], bool)
        decision = cheapest_decision(seen, weights, overdue, self._tolls_w(seen, weights, median))

        savings: dict[int, float] = {}
        for device, ap in enumerate(decision.access_point.tolist()):
            history, power_w = histories[device], float(decision.power_w[device])
            history.waited += 1
            if ap != UNSERVED:
                history.grants += 1
                may_wait = history.grants > 1 and not overdue[device]
                savings[device] = float(weights[device]) * (power_w - history.usual_w) if may_wait else 0.0
                self._savings.add(savings[device])
                history.usual_w += (power_w - history.usual_w) / min(history.grants, _MEMORY_FRAMES)
        for device, saving in savings.items():
            if saving > 0 and saving > self._savings.quantile(self.served_target):
                # The others then meet less interference, which is a little margin for them.
                decision.access_point[device], decision.power_w[device] = UNSERVED, 0.0
            else:
                histories[device].waited = 0
        return with_spare_channels(seen, decision, weights)

    def _tolls_w(self, seen: Observation, weights: Floats, median: float) -> Floats:
        """Return what each aggregator's work for each device is worth in that device's own watts."""
        if seen.ap_battery_j is None or seen.ap_battery_j.min() == math.inf:
            return np.zeros(seen.in_range.shape)
        drain_w = np.zeros(len(seen.ap_battery_j))
        places = range(len(drain_w)) if seen.ap_index is None else seen.ap_index.tolist()
        for ap, (place, left_j) in enumerate(zip(places, seen.ap_battery_j.tolist(), strict=True)):
            drain = self._aggregators.get(place)
            if drain is None or left_j > drain.since_j or left_j == math.inf:
                # From its highest charge, so that a sunny day does not hide the night's drain.
                self._aggregators[place] = _Drain(seen.time_s, left_j)
            else:
                drain_w[ap] = drain.watts(seen.time_s, left_j)
        (draining,), ap_weights = drain_w.nonzero(), np.zeros(len(drain_w))
        if len(draining):
            log_cost = _log_cost(drain_w[draining], seen.ap_spare_j[draining])
            # The limit is set about the middle aggregator. One limit for all would end the rotation.
            middle = np.sort(log_cost)[(len(draining) - 1) // 2]
            limit = _LOG_MOST + np.minimum(log_cost - middle, _LOG_MOST)
            ap_weights[draining] = np.exp(np.minimum(log_cost - median, limit))
        return np.asarray(ap_weights[:, None] * seen.relay_w / weights)


def _log_cost(drain_w: Floats, left_j: Floats) -> Floats:
    """Return the logarithm of what a joule costs each node."""
    log_drain, log_left = np.log(np.maximum(drain_w, 1e-30)), np.log(np.maximum(left_j, 1e-12))
    return np.asarray(_EXPONENT * log_drain - (_EXPONENT + 1) * log_left)


def _weights(histories: list[_History], left_j: list[float], now_s: float) -> tuple[Floats, float]:
    """Return what a watt costs each device, with 1 for the median battery, and that battery's `_log_cost`."""
    weights = np.full(len(left_j), 1 / _MOST_WEIGHT)
    finite = [i for i, joules in enumerate(left_j) if math.isfinite(joules)]
    if not finite:
        return weights, -math.inf
    drain_w = np.array([histories[i].watts(now_s, left_j[i]) for i in finite])
    if len(finite) == 1:
        weights[finite[0]] = 1.0
        return weights, float(_log_cost(drain_w[0], np.asarray(left_j[finite[0]])))
    # Until a device has shown its own drain, it is taken to have the others'.
    drain_w = np.where([now_s > histories[i].since_s for i in finite], drain_w, drain_w.mean())
    log_cost = _log_cost(drain_w, np.array(left_j)[finite])
    median = float(np.median(log_cost))
    weights[finite] = np.exp(np.clip(log_cost - median, -_LOG_MOST, _LOG_MOST))
    return weights, median
