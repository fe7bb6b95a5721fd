"""An allocation in which a device may split its power over several channels of its access point."""

import copy
from typing import Self

import numpy as np

from netsim.controllers.two_hop.channels import POWER_SLACK
from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.slotted.two_hop.backhaul import carries
from netsim.models.slotted.two_hop.water_filling import least_totals_w


def least_alone_w(seen: Observation) -> Floats:
    """[ap, device] the power needed alone on the best channels; infinite if range, power or backhaul rules it out."""
    snr_per_w = seen.gain / (seen.margin * seen.noise_w[:, None, None])
    least_w = least_totals_w(snr_per_w, seen.needed_nats, seen.channels_per_device)
    usable = seen.in_range & carries(seen.backhaul_bps[:, None], seen.min_rate_bps)
    return np.where(usable & (least_w <= seen.max_power_w * (1 + POWER_SLACK)), least_w, np.inf)


class PowerSplit:
    """Each device's access point, with its SINR and its power on every channel. It starts with all unserved."""

    def __init__(self, observation: Observation) -> None:
        self.observation = observation
        self.access_point: Ints = np.full(len(observation.min_rate_bps), UNSERVED)
        self.sinr: Floats = np.zeros(observation.gain.shape[1:])
        """[device, channel] less the margin, and 0 on the channels that the device does not hold."""
        self.power_w: Floats = np.zeros(observation.gain.shape[1:])

    @classmethod
    def of(cls, observation: Observation, decision: Decision) -> Self:
        """Return the split of a decision in which each served device meets its rate on one channel."""
        split, (devices,) = cls(observation), (decision.access_point != UNSERVED).nonzero()
        aps, channels = decision.access_point[devices], decision.channel[devices]
        split.access_point[devices] = aps
        split.sinr[devices, channels] = np.expm1(observation.needed_nats[aps, devices])
        split.power_w[devices, channels] = decision.power_w[devices]
        return split

    def decision(self) -> Decision:
        """Return the split as a decision, with a row for each device if several channels are allowed."""
        most = self.observation.channels_per_device
        channel = np.argsort(-self.power_w, axis=1, kind="stable")[:, :most]
        power_w = np.take_along_axis(self.power_w, channel, axis=1)
        channel[power_w == 0] = UNSERVED
        if most > 1:
            return Decision(self.access_point.copy(), channel, power_w)
        return Decision(self.access_point.copy(), channel[:, 0], power_w[:, 0])

    def on_band(self, relayed: bool) -> Bools:
        """[device] which are served on the direct (False) or the relayed (True) sub-band."""
        served = self.access_point != UNSERVED
        return np.asarray(served & (self.observation.is_aggregator[self.access_point] == relayed))

    def sinr_per_w(self, device: int, ap: int) -> Floats:
        """[channel] what a watt gives a device, less the margin, as the others send; 0 where another holds it."""
        seen, others = self.observation, self.on_band(bool(self.observation.is_aggregator[ap]))
        others[device] = False
        disturbance_w = seen.noise_w[ap] + (self.power_w[others] * seen.gain[ap, others]).sum(axis=0)
        free = ~self.sinr[others & (self.access_point == ap)].any(axis=0)
        return np.asarray(free * seen.gain[ap, device] / (seen.margin * disturbance_w))

    def without(self, devices: Ints | Bools) -> Self:
        """Return a copy in which some devices are unserved, and the others keep their powers."""
        other = copy.copy(self)
        other.access_point, other.sinr = self.access_point.copy(), self.sinr.copy()
        other.power_w = self.power_w.copy()
        other.access_point[devices], other.sinr[devices], other.power_w[devices] = UNSERVED, 0.0, 0.0
        return other

    def with_targets(self, devices: Ints, aps: Ints, sinr: Floats) -> Self | None:
        """Return a copy in which some devices have these access points and SINRs, all at the exact least powers.

        It is None if no powers within the limits give everyone its SINRs.
        """
        seen, other = self.observation, self.without(devices)
        other.access_point[devices], other.sinr[devices] = aps, sinr
        changed = np.flatnonzero((self.sinr[devices] + sinr).any(axis=0))
        for band in other.on_band(False), other.on_band(True):
            for channel in changed.tolist():
                if not other._solve(np.flatnonzero(band & (other.sinr[:, channel] > 0)), channel):
                    return None
        return other if (other.power_w.sum(axis=1) <= seen.max_power_w * (1 + POWER_SLACK)).all() else None

    def _solve(self, holders: Ints, channel: int) -> bool:
        """Solve p = alone (1 + interference) for the holders of one channel. Return whether all p are positive."""
        if not len(holders):
            return True
        seen, aps = self.observation, self.access_point[holders]
        snr_per_w = seen.gain[aps[:, None], holders, channel] / seen.noise_w[aps, None]
        alone_w = seen.margin * self.sinr[holders, channel] / snr_per_w.diagonal()
        # In units of each holder's power alone, so that near and far devices are solved to the same precision.
        matrix = -snr_per_w * alone_w
        np.fill_diagonal(matrix, 1.0)
        try:
            rise = np.linalg.solve(matrix, np.ones(len(holders)))
        except np.linalg.LinAlgError:
            return False
        self.power_w[holders, channel] = rise * alone_w
        return bool((rise > 0).all())
