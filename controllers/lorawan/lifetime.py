"""Rates, powers and repeats that keep the weakest batteries alive longest at a delivery target.

Each device takes the setting that maximises

    its messages delivered - price x (1 / its remaining life)^4

and one price is set so that the fleet just meets its target. The fourth power makes energy dear for those
that would die first and cheap for the rest, who then make up the deliveries. Losses that the links do not
explain, such as collisions, are measured over the fleet and added to the target; the controller does not
weigh what its own airtime adds to them. Confirmed devices are treated like the others.
"""

import math

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.lorawan.link_estimates import LinkEstimates
from netsim.controllers.lorawan.problem import Decision, Observation
from netsim.models.arrays import Floats, Ints

_COPIES = np.arange(1, 4)
_EXPONENT = 4
_LEAST_FRAMES = 3
_SILENT_FRAMES = 50
"""A device that has missed this many frames is taken for dead."""
_FLEET_MEMORY_FRAMES = 10_000


class Lifetime(Controller[Observation, Decision]):
    """Ours: spares the batteries that would run out first, and meets a delivery target with the others."""

    def __init__(
        self, delivery_target: float = 0.95, min_delivery: float = 0.7, battery_report_s: float = 30 * 86_400
    ) -> None:
        if not (0 < delivery_target < 1 and 0 <= min_delivery < 1):
            raise ValueError("delivery_target and min_delivery are shares below 1, such as 0.95 and 0.7")
        if not 0 < battery_report_s < math.inf:
            raise ValueError("battery_report_s must be a positive number of seconds")
        self.delivery_target, self.min_delivery = delivery_target, min_delivery
        self.battery_report_s = battery_report_s

    def _start(self, seen: Observation) -> None:
        self._links = LinkEstimates(len(seen.data_rate))
        self._wanted = seen.data_rate, seen.tx_power_index
        self._messages_per_s = np.zeros(len(seen.data_rate))
        self._expected = self._heard = 0.0

    def decide(self, observation: Observation) -> Decision:
        seen = observation
        if seen.frame == 0:
            self._start(seen)
        self._learn(seen)
        silent = (seen.time_s - seen.last_heard_s) * self._messages_per_s > _SILENT_FRAMES
        managed = np.flatnonzero((self._links.frames >= _LEAST_FRAMES) & ~silent)
        settings = np.array([seen.data_rate, seen.tx_power_index, seen.nb_trans])
        if len(managed):
            settings[:, managed] = self._choose(seen, managed)
        self._wanted = settings[0], settings[1]
        reported_s = np.nan_to_num(seen.battery_reported_s, nan=-math.inf)
        due = np.isfinite(seen.capacity_j) & (seen.time_s - reported_s >= self.battery_report_s)
        return Decision(
            data_rate=settings[0], tx_power_index=settings[1], nb_trans=settings[2], ask_battery=due
        )

    @property
    def _heard_over_expected(self) -> float:
        """The ratio of the messages heard to those that the link estimates alone predicted."""
        return min((self._heard + 100) / (self._expected + 100), 1.05)

    def _learn(self, seen: Observation) -> None:
        """Update the link estimates, the fleet's unexplained losses and each device's message rate."""
        # When an answer is lost, the server sees the new rate but takes the power for full.
        misread = (seen.data_rate == self._wanted[0]) & (seen.tx_power_index == 0) & (self._wanted[1] > 0)
        known = self._links.frames >= _LEAST_FRAMES
        chance = self._links.chance_by_setting(seen)[
            np.arange(len(known)), seen.data_rate, seen.tx_power_index
        ]
        sent, heard = self._links.learn(seen, ~misread, max(1 - self._heard_over_expected, 0.01))
        kept = math.exp(-sent.sum() / _FLEET_MEMORY_FRAMES)
        self._expected = kept * self._expected + (sent * (1 - (1 - chance) ** seen.nb_trans))[known].sum()
        self._heard = kept * self._heard + heard[known].sum()
        counted = seen.history_fcnt[:, -1] >= 0
        self._messages_per_s[counted] = (seen.history_fcnt[:, -1] + 0.5)[counted] / seen.last_heard_s[counted]

    def _choose(self, seen: Observation, rows: Ints) -> Ints:
        """Return rows of data rates, power indices and NbTrans, with a column for each device in `rows`."""
        chance = self._links.chance_by_setting(seen)[rows]
        rates = np.arange(chance.shape[1])
        usable = (rates >= seen.min_data_rate[rows, None]) & (seen.bandwidths_hz == 125_000)
        delivery = np.where(usable[:, :, None, None], 1 - (1 - chance[..., None]) ** _COPIES, -1.0)
        # A device that cannot reach the floor at all is not made to repeat itself to death.
        reachable = delivery.max(axis=(1, 2, 3)) >= self.min_delivery
        floor = np.where(reachable, self.min_delivery, delivery[..., 0].max(axis=(1, 2)))

        classes, messages_per_s = seen.energy_class[rows], self._messages_per_s[rows]
        energy_j = (
            seen.copy_energy_j[classes][..., None] * _COPIES
            + seen.message_energy_j[classes, None, None, None]
        )
        shape = delivery.shape[1:]
        delivery, energy_j = delivery.reshape(len(rows), -1), energy_j.reshape(len(rows), -1)
        drain_w = seen.idle_power_w[rows, None] + messages_per_s[:, None] * energy_j
        burden = (drain_w / _remaining_j(seen, rows)[:, None]) ** _EXPONENT
        burden /= max(float(np.median(burden)), 1e-300)

        # A command costs a downlink, so the present setting is favoured a little.
        present = np.ravel_multi_index(
            (seen.data_rate[rows], seen.tx_power_index[rows], seen.nb_trans[rows] - 1), shape, mode="clip"
        )
        stays = np.arange(delivery.shape[1]) == present[:, None]
        share = messages_per_s / messages_per_s.sum()
        worth = np.where(
            delivery + 0.02 * stays >= floor[:, None], (delivery + 0.003 * stays) * share[:, None], -np.inf
        )
        burden *= 1 - 0.1 * stays
        chosen = _at_least_price(
            worth, burden, delivery * share[:, None], self.delivery_target / self._heard_over_expected
        )
        rate, power_index, copies = np.unravel_index(chosen, shape)
        return np.array([rate, power_index, copies + 1])


def _remaining_j(seen: Observation, rows: Ints) -> Floats:
    """Return the energy left to each device in `rows`, by its last battery report.

    A device without a battery counts as having ten times the largest, so that it does not waste airtime.
    """
    share = np.maximum(np.nan_to_num(seen.battery[rows], nan=1.0), 0.02)
    capacity_j = seen.capacity_j[rows]
    finite = np.isfinite(capacity_j)
    return np.asarray(np.where(finite, capacity_j * share, 10 * capacity_j[finite].max(initial=1.0)))


def _at_least_price(worth: Floats, burden: Floats, delivered: Floats, target: float) -> Ints:
    """Return each device's best setting at the highest price of energy that meets the delivery target.

    If none does, it gives up the last half point of what is possible, which would cost the most by far.
    """
    rows = np.arange(len(worth))
    target = min(target, delivered.max(axis=1).sum() - 0.005)
    low, high = -40.0, 40.0
    for _ in range(14):
        middle = (low + high) / 2
        if delivered[rows, (worth - math.exp(middle) * burden).argmax(axis=1)].sum() >= target:
            low = middle
        else:
            high = middle
    return np.asarray((worth - math.exp(low) * burden).argmax(axis=1))
