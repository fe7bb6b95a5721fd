"""The beacons of class B, and the results of the devices that follow them."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import simpy

from netsim.engine.clock import Process
from netsim.engine.energy_book import seconds_or_nan
from netsim.engine.metrics import Level, Metrics, totals
from netsim.models.jit.records import entry_point
from netsim.models.lorawan import beacon_timing
from netsim.models.lorawan.class_b import tracking
from netsim.models.lorawan.regions import Region
from netsim.models.lorawan.state import LoRaWANState
from netsim.networks.lorawan.broadcast import Broadcast
from netsim.networks.lorawan.gateway import Gateway
from netsim.networks.lorawan.rules import LoRaWANRules

_COUNTS = "beacons_received", "beacons_missed", "fallbacks"


def send_beacons(
    env: simpy.Environment,
    rules: LoRaWANRules,
    plan: Region,
    gateways: list[Gateway],
    start_over: Callable[[int], None],
) -> Process:
    """In each period, send a beacon from all gateways that do so, and let the devices act on it."""
    net, handle = rules.net, rules.handle
    beacon = Broadcast(env, rules, gateways, len(net.devices), beacon_timing.beacon_airtime_ns(plan))
    starting_over = np.zeros(len(net.devices), np.int64)
    sending = net.gateways["beacons"]
    down = net.gateways["down"]
    tune = entry_point(tracking.tune, handle, 0, 0)
    end_beacon = entry_point(tracking.end_beacon, handle, 0, 0, 0, starting_over)
    for number in itertools.count():
        start_ns = number * beacon_timing.PERIOD_NS
        yield env.timeout(start_ns - env.now)
        senders = np.flatnonzero(sending & ~down)
        frequency_hz = beacon_timing.hop_hz(plan.beacon.channels_hz, start_ns)
        band = plan.governing_band(frequency_hz)
        yield from beacon.send(
            number,
            senders,
            frequency_hz,
            band,
            start_ns,
            lambda: tune(handle, beacon.first_row, int(env.now)),
        )
        count = end_beacon(handle, beacon.first_row, start_ns, int(env.now), starting_over)
        for device in starting_over[:count].tolist():
            start_over(device)
        beacon.count(senders)


def class_b_metrics(net: LoRaWANState) -> Metrics:
    """The summary's table `class_b`."""
    return {
        "devices": Level(int(net.devices["class_b"].sum())),
        **totals({"beacons_sent": net.gateways["beacons_sent"].sum()}),
        **totals({name: net.trackers[name].sum() for name in _COUNTS}),
    }


def class_b_columns(net: LoRaWANState) -> dict[str, Any]:
    """The columns that class B adds to `devices.csv`."""
    return {
        "class_b": net.devices["class_b"],
        "first_beacon_s": seconds_or_nan(net.trackers["first_lock_ns"]),
        **{name: net.trackers[name] for name in _COUNTS},
    }
