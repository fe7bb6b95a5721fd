"""A partition whose feasibility, channels and powers come from Algorithm 1 of Moussa and Zhuang alone.

The fast solver has no part in it. Like that one it is a local method, so its failure does not prove that nothing
would meet the rates.
"""

from collections.abc import Iterable

import numpy as np

from netsim.controllers.contract import TooLargeError
from netsim.controllers.two_hop import dc_program, dc_start
from netsim.controllers.two_hop.dc_program import DcIterate, DcProblem
from netsim.controllers.two_hop.partition import Partition
from netsim.controllers.two_hop.power_split import PowerSplit, least_alone_w
from netsim.controllers.two_hop.problem import UNSERVED, Decision, Observation
from netsim.models.arrays import Bools, Floats, Ints

MOST_PAIRS = 400
_LEAST_SHARE_OF_RATE = 1e-4
"""Less than this on a channel is the convex solver's rounding."""


class DcPartition(Partition):
    """A partition that solves a sub-band afresh by Algorithm 1 whenever its devices change.

    `power_w` is each device's total. Its channels are in the decision alone, since it may have several.
    """

    def __init__(self, observation: Observation) -> None:
        super().__init__(observation)
        self.least_w = least_alone_w(observation)
        self.reachable = np.isfinite(self.least_w)
        self._split = PowerSplit(observation)
        for aps in ~observation.is_aggregator, observation.is_aggregator:
            channels = observation.channels[aps]
            devices = min(self.reachable[aps].any(axis=0).sum(), channels.sum())
            if devices * channels.max(initial=0) > MOST_PAIRS:
                raise TooLargeError(
                    f'solver = "dc_alone" takes at most {MOST_PAIRS} pairs of device and channel on a sub-band, '
                    f'and this one could have {devices} x {channels.max()}; use solver = "fast"'
                )

    def decision(self) -> Decision:
        return self._split.decision()

    def admit(self, device: int, ap: int) -> bool:
        self.access_point[device] = ap
        if not self.overloaded(ap) and self.refit(self.bands([ap])):
            return True
        self.access_point[device] = UNSERVED
        return False

    def refit(self, bands: Iterable[bool] = (False, True)) -> bool:
        seen, split = self.observation, self._split
        moved = self.access_point != split.access_point
        changed = set(bands) & set(self.bands([*self.access_point[moved], *split.access_point[moved]]))
        for relayed in changed:
            split = split.without(split.on_band(relayed))
        for relayed in sorted(changed):
            on_band = (self.access_point != UNSERVED) & (seen.is_aggregator[self.access_point] == relayed)
            if on_band.any():
                if (solved := _solved(split, np.flatnonzero(on_band), self.access_point[on_band])) is None:
                    return False
                split = solved
        self._split, self.power_w = split, split.power_w.sum(axis=1)
        return True


def problem_of(seen: Observation, devices: Ints, aps: Ints) -> DcProblem:
    """Return P7's data for some devices of one sub-band. The margin weakens each one's own signal."""
    snr_per_w = seen.gain[aps[:, None], devices, : seen.channels[aps[0]]] / seen.noise_w[aps, None, None]
    snr_per_w[np.diag_indices(len(devices))] /= seen.margin
    return DcProblem(aps, snr_per_w, np.expm1(seen.needed_nats[aps, devices]), seen.max_power_w[devices])


def feasible_start(band: DcProblem, most_channels: int) -> DcIterate | None:
    """Return the first point that meets all rates, from the cheapest start on, or None: the test of feasibility."""
    starts = sorted(dc_start.starts(band, most_channels), key=lambda start: start.power_w.sum())
    return next(filter(None, (dc_program.reach_rates(band, start) for start in starts)), None)


def _solved(split: PowerSplit, devices: Ints, aps: Ints) -> PowerSplit | None:
    """Return the split with the devices of an empty sub-band added by Algorithm 1, or None if it finds no way."""
    seen = split.observation
    band = problem_of(seen, devices, aps)
    if (start := feasible_start(band, seen.channels_per_device)) is None:
        return None
    end, found = dc_program.descend(band, start), []
    # A finite penalty leaves some power on channels that a device does not hold, so the end must be rounded.
    for point, claim in (end, end.share - 0.5), (end, band.nats(end.power_w)), (start, start.share):
        nats, needed = band.nats(point.power_w), seen.needed_nats[aps, devices, None]
        nats *= _held(aps, claim, seen.channels_per_device) & (nats > _LEAST_SHARE_OF_RATE * needed)
        if nats.any(axis=1).all():
            # The medium allows a rate to fall short by far less than the convex solver does.
            sinr = np.zeros((len(devices), seen.gain.shape[2]))
            sinr[:, : nats.shape[1]] = np.expm1(nats * needed / nats.sum(axis=1, keepdims=True))
            found.append(split.with_targets(devices, aps, sinr))
    return min(filter(None, found), key=lambda one: one.power_w.sum(), default=None)


def _held(aps: Ints, claim: Floats, most: int) -> Bools:
    """[device, channel] the channels as they go to the strongest claims above zero, at most so many to a device."""
    held = np.zeros(claim.shape, bool)
    for pair in np.argsort(-claim, axis=None, kind="stable")[: np.count_nonzero(claim > 0)].tolist():
        device, channel = divmod(pair, claim.shape[1])
        held[device, channel] = held[device].sum() < most and not held[aps == aps[device], channel].any()
    return held
