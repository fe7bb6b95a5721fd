"""Our two matchings of devices to channels: the exact optimum, and a rule that needs no central solver."""

import bisect

import numpy as np

from netsim.controllers.contract import Controller, TooLargeError
from netsim.controllers.wireless_power.lora_matching import best_without_capture, fill_in_order, improve
from netsim.controllers.wireless_power.problem import Decision, Observation
from netsim.controllers.wireless_power.spreading_factors import sharing_problem

MOST_PAIRS = 10_000_000


class Bottleneck(Controller[Observation, Decision]):
    """The best lowest rate, exactly, and of such matchings the one with the highest total.

    On the paper's links nothing interferes, so this is a bottleneck assignment of devices to places: bisect for
    the highest rate at which every device still finds one.

    On LoRa links it starts from the best assignment without capture, and then moves and swaps devices while the
    rates improve in leximin order. That is exact only if capture then costs nothing.
    """

    def decide(self, observation: Observation) -> Decision:
        from scipy.optimize import linear_sum_assignment

        places = observation.places()
        if len(places) * len(observation.distance_m) > MOST_PAIRS:
            raise TooLargeError(
                f"bottleneck takes at most {MOST_PAIRS:,} pairs of a device and a place; use farthest_first"
            )
        if observation.lora:
            links, room = sharing_problem(observation.lora), observation.max_per_channel
            channel, least_cost = best_without_capture(links, room)
            return Decision(improve(links, channel, room, least_cost))
        rate_bps = observation.rate_bps[places].T

        def out_of_reach(floor_bps: float) -> bool:
            short = rate_bps < floor_bps
            return bool(short[linear_sum_assignment(short)].any())

        floors_bps = np.unique(observation.rate_bps).tolist()
        best_bps = floors_bps[bisect.bisect_left(floors_bps, True, key=out_of_reach) - 1]
        _, taken = linear_sum_assignment(np.where(rate_bps >= best_bps, -rate_bps, np.inf))
        return Decision(places[taken])


class FarthestFirst(Controller[Observation, Decision]):
    """From the farthest device inward, each takes its best channel that has room.

    ECAA's proposals end in the same matching if channels prefer far devices and may displace near ones. On LoRa
    links the best channel is the one whose rates, in leximin order, suffer least by the newcomer.
    """

    def decide(self, observation: Observation) -> Decision:
        channels, devices = observation.rate_bps.shape
        farthest_first = np.argsort(-observation.distance_m, kind="stable")
        if observation.lora:
            links = sharing_problem(observation.lora)
            return Decision(fill_in_order(links, farthest_first, observation.max_per_channel))
        channel, load = np.empty(devices, np.int64), np.zeros(channels, np.int64)
        for device in farthest_first:
            has_room = load < observation.max_per_channel
            channel[device] = np.where(has_room, observation.rate_bps[:, device], -1.0).argmax()
            load[channel[device]] += 1
        return Decision(channel)
