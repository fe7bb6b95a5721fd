"""Associations that keep the weakest batteries alive longest at a target of service.

It lowers the sum of (1 / remaining life)^4, in which a joule costs a device (1 / life)^3 / (its joules left).
The matching weighs each watt so, which gives the weak the near access points and the good channels. Then
the devices that a fade would cost most, against their link's usual power, wait for a better frame. Only
radiated power is weighed: where a radio's fixed draw dominates, no association saves much.
"""

import collections
import dataclasses

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.two_hop.matching import matched_partition
from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation
from netsim.models.arrays import Floats

_EXPONENT = 3
_MOST_WEIGHT = 1e3
_MEMORY_FRAMES = 50
_MEMORY_GRANTS = 2000


@dataclasses.dataclass
class _History:
    """What the controller remembers of a device: its first battery report, its usual power and its present wait."""

    first_s: float
    first_j: float
    usual_w: float = 0.0
    grants: int = 0
    waited: int = 0


class Lifetime(Controller[Observation, Decision]):
    """Ours: gives the weakest batteries the cheapest links, and lets them sit out deep fades."""

    def __init__(self, served_target: float = 0.95, max_wait_frames: int = 5) -> None:
        if not 0 < served_target <= 1 or max_wait_frames < 0:
            raise ValueError("served_target is a share up to 1, and max_wait_frames is 0 or more")
        self.served_target, self.max_wait_frames = served_target, max_wait_frames
        self._histories: dict[int, _History] = {}
        self._savings = collections.deque[float](maxlen=_MEMORY_GRANTS)

    def decide(self, observation: Observation) -> Decision:
        seen, count = observation, len(observation.min_rate_bps)
        left_j = np.full(count, np.inf) if seen.remaining_j is None else seen.remaining_j
        places = range(count) if seen.device_index is None else seen.device_index.tolist()
        histories = [
            self._histories.setdefault(i, _History(seen.time_s, j))
            for i, j in zip(places, left_j, strict=True)
        ]
        weights = _weights(histories, left_j, seen.time_s)
        overdue = np.array([one.waited >= self.max_wait_frames for one in histories], bool)
        partition = matched_partition(seen, weights, overdue)

        granted = np.flatnonzero(partition.access_point != UNSERVED)
        savings = np.zeros(count)
        for device in granted:
            history, power_w = histories[device], partition.power_w[device]
            history.grants += 1
            savings[device] = (
                weights[device] * (power_w - history.usual_w) * (history.grants > 1) * ~overdue[device]
            )
            history.usual_w += (power_w - history.usual_w) / min(history.grants, _MEMORY_FRAMES)
        self._savings.extend(savings[granted].tolist())
        resting = savings > max(np.quantile(self._savings or [0.0], self.served_target, method="higher"), 0.0)
        # The others then meet less interference, which is a little margin for them.
        access_point = np.where(resting, UNSERVED, partition.access_point)
        for history, ap in zip(histories, access_point, strict=True):
            history.waited = history.waited + 1 if ap == UNSERVED else 0
        return Decision(access_point, partition.channel, partition.power_w * ~resting)


def _weights(histories: list[_History], left_j: Floats, now_s: float) -> Floats:
    """Return what a watt costs each device, with 1 for the median battery."""
    weights = np.full(len(left_j), 1 / _MOST_WEIGHT)
    finite = np.flatnonzero(np.isfinite(left_j))
    if len(finite):
        spent_j = np.array([max(histories[i].first_j - left_j[i], 0.0) for i in finite])
        known_s = np.array([now_s - histories[i].first_s for i in finite])
        drain_w = spent_j / np.maximum(known_s, 1e-9)
        # Until a device has shown its own drain, it is taken to have the others'.
        drain_w = np.maximum(np.where(known_s > 0, drain_w, drain_w.mean()), 1e-30)
        log_cost = _EXPONENT * np.log(drain_w) - (_EXPONENT + 1) * np.log(np.maximum(left_j[finite], 1e-12))
        limit = np.log(_MOST_WEIGHT)
        weights[finite] = np.exp(np.clip(log_cost - np.median(log_cost), -limit, limit))
    return weights
