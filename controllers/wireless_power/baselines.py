"""The baselines with which Liu et al. compare their matching: a random one, and exhaustive search."""

import functools
import math

import numpy as np

from netsim.controllers.contract import Controller, TooLargeError
from netsim.controllers.wireless_power.lora_matching import best_without_capture, search_all
from netsim.controllers.wireless_power.problem import Decision, Observation
from netsim.controllers.wireless_power.spreading_factors import sharing_problem
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.kernel import kernel

MOST_MATCHINGS = 100_000_000


class Random(Controller[Observation, Decision]):
    """Each device takes one of the free places at random."""

    def decide(self, observation: Observation) -> Decision:
        return Decision(observation.rng.permutation(observation.places())[: len(observation.distance_m)])


class Exhaustive(Controller[Observation, Decision]):
    """Search every matching for the best lowest rate, and on LoRa links for the best in leximin order."""

    def decide(self, observation: Observation) -> Decision:
        channels, devices = observation.rate_bps.shape
        room = min(observation.max_per_channel, devices)
        if _too_many(channels, devices, room):
            same = "comes close to" if observation.lora else "finds"
            raise TooLargeError(
                f"exhaustive would search over {MOST_MATCHINGS:,} matchings of {devices} devices to {channels} "
                f"channels; use bottleneck, which {same} the same lowest rate"
            )
        # With the weakest first, hopeless branches end early.
        order = np.argsort(observation.rate_bps.max(axis=0), kind="stable")
        if observation.lora:
            links = sharing_problem(observation.lora)
            return Decision(search_all(links, order, room, best_without_capture(links, room)[1]))
        channel = np.empty(devices, np.int64)
        channel[order] = _search(np.ascontiguousarray(observation.rate_bps.T[order]), room)
        return Decision(channel)


@functools.cache
def _too_many(channels: int, devices: int, room: int) -> bool:
    """Return whether there are more than MOST_MATCHINGS ways to put at most `room` devices on each channel."""
    # The even splits of 30 devices between two channels are already too many.
    if channels == 1 or devices >= 30:
        return channels > 1
    return matchings(channels, devices, room) > MOST_MATCHINGS


def matchings(channels: int, devices: int, room: int) -> int:
    """Count the ways to put at most `room` devices on each channel."""
    ways = [1] + [0] * devices
    for _ in range(channels):
        ways = [
            sum(math.comb(placed, here) * ways[placed - here] for here in range(min(placed, room) + 1))
            for placed in range(devices + 1)
        ]
    return ways[devices]


@kernel
def _search(rate_bps: Floats, room: int) -> Ints:
    """Return each device's channel for the best lowest rate, by depth-first search of rate_bps[device, channel].

    A branch is skipped if it starts no better than the best so far.
    """
    devices, channels = rate_bps.shape
    choice, load = np.full(devices, -1), np.zeros(channels, np.int64)
    lowest_bps = np.full(devices + 1, np.inf)
    best, best_bps, device = choice.copy(), -1.0, 0
    while device >= 0:
        if choice[device] >= 0:
            load[choice[device]] -= 1
        choice[device] += 1
        if choice[device] == channels:
            choice[device] = -1
            device -= 1
            continue
        load[choice[device]] += 1
        lowest_bps[device + 1] = min(lowest_bps[device], rate_bps[device, choice[device]])
        if load[choice[device]] <= room and lowest_bps[device + 1] > best_bps:
            if device == devices - 1:
                best, best_bps = choice.copy(), float(lowest_bps[devices])
            else:
                device += 1
    return best
