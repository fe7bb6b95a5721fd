"""Scheduling for harvesting networks by the drift-plus-penalty method.

The method is from Neely, "Stochastic Network Optimization with Application to Communication and Queueing
Systems". Each battery's distance from full is a queue to be kept short, like the data's. Each frame takes the
matching with the greatest sum of the positive weights

    p s (min(Q, Q_max) + persistence W) - V sum over the device and its access point of (theta - B / C) E / C

where Q is the backlog in frames of data, s = min(Q, 1), W the frames since the last grant, p the odds that a stale
report still holds, B the stored energy and C the capacity. E is the energy of the grant, less the device's fixed
draw and what its waiting costs in reports. A guard also refuses any grant that could empty a battery.

Devices send at their minimum rate, though a radio with a large fixed draw could save by sending faster. Losses inside
a cell are left to the reserve. The cap on the backlog, the guard and the inner solver are heuristics, so the
method's bounds are not claimed.
"""

import dataclasses
import math

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.two_hop.matching import MinCostMatching, match, serve
from netsim.controllers.two_hop.partition import Partition
from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation
from netsim.controllers.two_hop.spare_channels import with_spare_channels
from netsim.controllers.two_hop.spending import Spender, new_spenders
from netsim.models.arrays import Floats

_THETA = 1.1
"""Above 1, so that even a full battery is not spent on a deep fade."""
_LEAST_BACKLOG = 1e-3
"""A device that waits has data, even if its last report showed none."""
_PATIENCE_FRAMES = 10
_MEMORY_GRANTS = 50
_LEAST_ODDS = 0.05
_FULL = 0.99
_RETRIES = 3
_TIE_BREAK = 1e-6


class DriftPlusPenalty(Controller[Observation, Decision]):
    """Ours: weighs each queue against the energy that serving it takes, and keeps batteries from running flat."""

    def __init__(
        self,
        energy_weight: float = 300.0,
        max_backlog_frames: float = 10.0,
        persistence: float = 0.01,
        reserve_share: float = 0.02,
    ) -> None:
        if not 0 <= energy_weight < math.inf:
            raise ValueError("energy_weight must be finite, and 0 or more")
        if not (0 < max_backlog_frames < math.inf and 0 < persistence < math.inf):
            raise ValueError("max_backlog_frames and persistence must be finite and above 0")
        if not 0 <= reserve_share < 1:
            raise ValueError("reserve_share is a share of a battery, from 0 to below 1")
        self.energy_weight, self.max_backlog_frames = energy_weight, max_backlog_frames
        self.persistence, self.reserve_share = persistence, reserve_share
        self._spenders: dict[int, Spender] = {}
        self._success = [1.0, 1.0]
        """The share of recent grants that got through, on fresh reports and on stale ones."""

    def decide(self, observation: Observation) -> Decision:
        seen = observation
        if seen.queue_bits is None or seen.data_s is None:
            return MinCostMatching().decide(seen)
        spenders = self._recall(seen)
        backlog = np.maximum(seen.queue_bits / (seen.min_rate_bps * seen.data_s), _LEAST_BACKLOG)
        busy, waited = np.minimum(backlog, 1.0), np.array([one.waited for one in spenders])
        worth = busy * (np.minimum(backlog, self.max_backlog_frames) + self.persistence * waited)
        worth *= self._odds(spenders)
        airtime_s = _whole_slots_s(seen, busy * seen.data_s)
        relay_j = seen.relay_w * airtime_s
        price = self._price(np.array([one.stored_j for one in spenders]), seen.capacity_j)
        ap_price = self._price(seen.ap_spare_j + _finite(seen.ap_reserve_j), seen.ap_capacity_j)
        # No wait avoids a radio's fixed draw.
        fixed_j = np.array([one.draws_w[0] for one in spenders]) * airtime_s
        # A wait that costs reports should end once it has cost as much as sending. Short queues end it soonest.
        waiting_j = _known(seen.waiting_j) * (1 + waited) / np.maximum(backlog, 1.0)
        gross = worth + price * (fixed_j + waiting_j) - ap_price[:, None] * relay_j

        # The inner solver may raise a power, but not past what the device can afford or the grant is worth.
        with np.errstate(divide="ignore", invalid="ignore"):
            break_even_w = np.where(price > 0, gross.max(axis=0) / (price * airtime_s), np.inf)
        draws_w = np.minimum(break_even_w, self._affordable_w(seen, spenders, airtime_s))
        cap_w = np.array([one.output_w(draw_w) for one, draw_w in zip(spenders, draws_w, strict=True)])
        partition = Partition(dataclasses.replace(seen, max_power_w=cap_w))

        alone_w = partition.links.alone_w
        drawn_w = np.stack([one.draw_w(alone_w[:, i]) for i, one in enumerate(spenders)], axis=1)
        cost = (price * airtime_s)[:, None] * drawn_w - gross[:, :, None]
        # Among equal weights, as on the mains, the least power wins.
        cost += _TIE_BREAK * worth.min() * alone_w / max(seen.max_power_w.max(), 1e-30)
        shares = self._shares_of_room(seen, relay_j, busy * seen.data_s * seen.min_rate_bps)
        cost[(cost >= 0) | (shares > 1)[:, :, None]] = np.inf
        partition.reachable &= np.isfinite(cost).any(axis=2)
        largest_first = -np.sort(np.where(partition.reachable, -shares, 0.0))
        overfull = largest_first.cumsum(axis=1) > 1
        fitting = np.where(overfull[:, -1], overfull.argmax(axis=1), seen.channels)
        partition.places = np.minimum(fitting, seen.channels)

        devices, aps, channels = matching = match(partition, cost, -2 * float(gross.max(initial=1.0)))
        decision = serve(partition, matching, cost[aps, devices, channels].argsort(), cost.min(axis=2))
        # A device that is admitted outside the matching would escape its aggregator's guard.
        decision = with_spare_channels(partition.observation, decision, admit=False)
        for i, one in enumerate(spenders):
            one.waited += 1
            if decision.access_point[i] != UNSERVED:
                one.grant(seen.frame, float(one.draw_w(decision.power_w[i].sum()) * airtime_s[i]))
        return decision

    def _recall(self, seen: Observation) -> list[Spender]:
        """Return what is known of each device, brought up to date with its report."""
        count = len(seen.min_rate_bps)
        places = range(count) if seen.device_index is None else seen.device_index.tolist()
        if any(place not in self._spenders for place in places):
            for place, spender in zip(places, new_spenders(seen), strict=True):
                self._spenders.setdefault(place, spender)
        spenders, reports = [self._spenders[place] for place in places], np.empty((3, count))
        reports[0], reports[2] = _known(seen.battery_j, np.inf), _known(seen.capacity_j, np.inf)
        reports[1] = _surplus_w(seen)
        for i, (one, report) in enumerate(zip(spenders, reports.T.tolist(), strict=True)):
            if seen.last_scheduled is not None and seen.last_served is not None and seen.last_scheduled[i]:
                self._success[one.stale] += (
                    float(seen.last_served[i]) - self._success[one.stale]
                ) / _MEMORY_GRANTS
            one.take_report(seen, i, *report)
        return spenders

    def _odds(self, spenders: list[Spender]) -> Floats:
        """Return how likely each device's grant is to succeed, relative to one that rests on a fresh report."""
        fresh, stale = (max(one, _LEAST_ODDS) for one in self._success)
        return np.where([one.stale for one in spenders], min(stale / fresh, 1.0), 1.0)

    def _price(self, stored_j: Floats, capacity_j: Floats | None) -> Floats:
        """Return the weight of a joule from each battery, which is 0 on the mains."""
        if capacity_j is None:
            return np.zeros(len(stored_j))
        charge = np.divide(stored_j, capacity_j, out=np.ones(len(stored_j)), where=stored_j < capacity_j)
        return np.asarray(self.energy_weight * (_THETA - np.maximum(charge, 0.0)) / capacity_j)

    def _affordable_w(self, seen: Observation, spenders: list[Spender], airtime_s: Floats) -> Floats:
        """Return the greatest draw with which each device would keep its reserve."""
        stored_j, frame_s = np.array([one.stored_j for one in spenders]), seen.frame_s or 0.0
        waiting_j, surplus_j = _known(seen.waiting_j), _surplus_w(seen) * frame_s
        # Where the reports of a waiting device would use the reserve up, it is better spent on ending the wait.
        reserve_j = self.reserve_share * _finite(seen.capacity_j) * (waiting_j <= np.maximum(surplus_j, 0.0))
        other_j = (waiting_j + _known(seen.idle_power_w) * frame_s) * (1 + seen.delay_frames)
        spare_j = stored_j - _finite(seen.reserve_j) - reserve_j - other_j - _known(seen.overhead_j)
        # A lost frame, or a message since the report, can keep a device on the air through all the data slots.
        # It is held to that unless it has waited long, and more waiting would add nothing to its store.
        stuck = (surplus_j <= waiting_j) | (stored_j >= _FULL * _known(seen.capacity_j))
        stuck &= np.array([one.waited >= _PATIENCE_FRAMES for one in spenders])
        return np.asarray(spare_j / np.where(stuck, airtime_s, seen.data_s or 0.0))

    def _shares_of_room(self, seen: Observation, relay_j: Floats, bits: Floats) -> Floats:
        """Return the share of each access point's spare energy, or of its free buffer, that each device would take."""
        capacity_j = _finite(seen.ap_capacity_j)
        # In a fade the backhaul sends through all the data slots, and must then send again.
        retries_j = np.minimum(_RETRIES * _known(seen.ap_transmit_w) * (seen.data_s or 0.0), capacity_j / 2)
        spare_j = seen.ap_spare_j - self.reserve_share * capacity_j - retries_j
        shares = relay_j / np.maximum(spare_j, 1e-30)[:, None]
        if seen.held_bytes is None or seen.buffer_bytes is None:
            return shares
        # An empty buffer takes any one device, or a buffer smaller than a frame's data would never be used.
        free_bits = np.maximum(8 * (seen.buffer_bytes - seen.held_bytes), 1e-30)
        most = np.where(seen.held_bytes > 0, np.inf, 1.0)
        return np.asarray(np.maximum(shares, np.minimum(bits / free_bits[:, None], most[:, None])))


def _finite(values: Floats | None) -> Floats:
    """Return a field of the observation, with 0 where it is missing or infinite."""
    return np.asarray(0.0) if values is None else np.where(np.isfinite(values), values, 0.0)


def _known(values: Floats | None, otherwise: float = 0.0) -> Floats:
    """Return a field of the observation, with a stand-in where it is missing or has never been reported."""
    return np.asarray(otherwise) if values is None else np.where(np.isnan(values), otherwise, values)


def _surplus_w(seen: Observation) -> Floats:
    return _known(seen.harvest_w) - _known(seen.idle_power_w)


def _whole_slots_s(seen: Observation, needed_s: Floats) -> Floats:
    """Return the time on the air, which is whole slots."""
    return np.ceil(needed_s / seen.slot_s - 1e-9) * seen.slot_s if seen.slot_s else needed_s
