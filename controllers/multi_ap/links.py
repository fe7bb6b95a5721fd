"""A multi-AP observation in the form that the compiled methods work on, and the rates that powers give."""

from typing import NamedTuple

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.multi_ap.problem import UNSERVED, Decision, Observation
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

# Rounding must leave a pinned device above its rate, and an access point whose shares sum to exactly one
# infeasible.
SHARE_MARGIN = 1e-13
# Lets a device that needs exactly the whole budget in, and stays well inside what `check` allows.
BUDGET_SLACK = 1e-10


class ApLinks(NamedTuple):
    """The downlinks from every access point to every device, in units of the noise.

    Device n gets rate R if its own signal is the share 1 - 2^-R of all that it receives, noise included.
    Under a CSI error that share is larger, and the noise depends on the access point that serves it.
    """

    snr_per_w: Floats
    """[device, ap] gain over noise."""
    demand_w: Floats
    """[device, ap] share / snr_per_w: the power needed per unit received. Infinite if out of reach."""
    budget_w: Floats
    """[ap]"""
    noise: Floats
    """[device, ap] one, plus what the CSI error adds if this access point serves the device."""
    rho_squared: float
    """The part of its own signal that counts in a device's SINR."""

    def only(self, devices: Ints) -> "ApLinks":
        """Return the links of some devices, in the order given."""
        return self._replace(
            snr_per_w=self.snr_per_w[devices], demand_w=self.demand_w[devices], noise=self.noise[devices]
        )


def links_of(observation: Observation, rate_factor: float = 1.0) -> ApLinks:
    """Return the links for serving each device at `rate_factor` times its minimum rate."""
    snr_per_w = np.array(observation.gain.T / observation.noise_w, order="C")
    budget_w = np.array(observation.ap_budget_w)
    share = needed_share(rate_factor * observation.min_rate_bps_hz[:, None])
    noise, rho_squared = np.ones(snr_per_w.shape), 1 - observation.csi_error
    if observation.csi_error_w is not None:
        noise += observation.csi_error_w.T / observation.noise_w
    if observation.csi_error:
        # The share at which the signal is 1 / rho^2 times as strong beside all the rest.
        share = share / (share + rho_squared * (1 - share))
    in_reach = (share < 1) & (share * noise <= (1 - share) * snr_per_w * budget_w * (1 + BUDGET_SLACK))
    demand_w = np.where(in_reach, 0.0, np.inf)
    np.divide(share, snr_per_w, out=demand_w, where=in_reach & (share > 0))
    return ApLinks(snr_per_w, demand_w, budget_w, noise, rho_squared)


def has_csi_error(observation: Observation) -> bool:
    """Return whether the SINR is that of the paper's Fig. 8 rather than that of equation (5)."""
    return observation.csi_error > 0 or observation.csi_error_w is not None


def priorities(observation: Observation) -> Ints:
    """Return a fresh array of each device's priority."""
    if observation.priority is None:
        return np.ones(observation.gain.shape[1], dtype=np.int64)
    return np.array(observation.priority, dtype=np.int64)


def needed_share(rate_bps_hz: Floats) -> Floats:
    """Return the share 1 - 2^-R of all that a device receives which its own signal must be, for the rate R."""
    share: Floats = -np.expm1(-np.log(2) * rate_bps_hz) * (1 + SHARE_MARGIN)
    return share


class Allocator(Controller[Observation, Decision]):
    """The base of the built-in multi-AP controllers, which answers an empty observation for them."""

    def decide(self, observation: Observation) -> Decision:
        if observation.gain.size:
            return self.allocate(observation)
        devices = observation.gain.shape[1]
        return Decision(all_unserved(devices), np.zeros(devices))

    def allocate(self, observation: Observation) -> Decision:
        """Return the decision for an observation with at least one access point and one device."""
        raise NotImplementedError


def all_unserved(devices: int) -> Ints:
    """Return the association in which no device has an access point."""
    return np.full(devices, UNSERVED, dtype=np.int64)


def sinrs(links: ApLinks, access_point: Ints, power_w: Floats) -> Floats:
    """Return each device's SINR by equation (5), with all other powers as interference."""
    disturbance = np.empty(len(power_w))
    noise_and_interference(links, access_point, power_w, disturbance)
    signal = links.rho_squared * links.snr_per_w[np.arange(len(power_w)), access_point] * power_w
    ratios: Floats = signal / disturbance
    return ratios


def rates_bps_hz(links: ApLinks, access_point: Ints, power_w: Floats) -> Floats:
    """Return each device's log2(1 + SINR), equation (6)."""
    rates: Floats = np.log1p(sinrs(links, access_point, power_w)) / np.log(2)
    return rates


@kernel
def noise_and_interference(links: ApLinks, access_point: Ints, power_w: Floats, out: Floats) -> None:
    """Fill `out[device]` with the denominator of its SINR, in units of the noise."""
    snr_per_w = links.snr_per_w
    devices, aps = snr_per_w.shape
    sent_w = np.zeros(aps)
    # A device's neighbours are summed from both sides: subtracting its own power from the total would
    # drown them in rounding when the SINR is high.
    for n in range(devices):
        out[n] = 0.0
        if access_point[n] != UNSERVED:
            out[n] = sent_w[access_point[n]]
            sent_w[access_point[n]] += power_w[n]
    later_w = np.zeros(aps)
    for n in range(devices - 1, -1, -1):
        own = access_point[n]
        total = links.noise[n, own]
        for k in range(aps):
            total += snr_per_w[n, k] * (out[n] + later_w[k] if k == own else sent_w[k])
        out[n] = total
        if own != UNSERVED:
            later_w[own] += power_w[n]
