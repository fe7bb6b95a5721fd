"""Each device's rate and size of messages, which are its group's unless its position list gives its own."""

from typing import Any, NamedTuple

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.scenarios.nodes import Nodes
from netsim.scenarios.schema.powered import PoweredDevices
from netsim.scenarios.schema.settings import Settings
from netsim.scenarios.schema.traffic import AnySource


class DeviceSource(NamedTuple):
    """One traffic source of a group. Each figure is an array by device, or one number if they all share it."""

    model: AnySource
    messages_per_s: Any
    payload_bytes: Any
    cycle_s: Any
    """The time after which its traffic repeats, or None."""


def device_sources(devices: Nodes, rows: slice, group: PoweredDevices) -> list[DeviceSource]:
    """The uplink sources of the group that has these rows."""
    found = [
        DeviceSource(one, one.pace.messages_per_s, one.payload_bytes, one.pace.cycle_s)
        for one in group.sources
    ]
    if "period" in group.headers:
        period_s = devices.own_or("period", rows, group.number_of("period"))
        found[0] = found[0]._replace(messages_per_s=1 / period_s, cycle_s=found[0].cycle_s and period_s)
    if "payload" in group.headers:
        sizes = devices.own_or("payload", rows, group.number_of("payload"))
        found[0] = found[0]._replace(payload_bytes=sizes.astype(np.int64))
    return found


def rates_per_s(settings: Settings, devices: Nodes) -> Floats:
    """Each device's long-run rate of messages."""
    rates = np.zeros(len(devices))
    for rows, group in devices.each(settings.device_groups):
        rates[rows] = sum(one.messages_per_s for one in device_sources(devices, rows, group))
    return rates


def largest_payloads_bytes(settings: Settings, devices: Nodes) -> Ints:
    """The largest uplink payload of each device, or 0 if it has no traffic."""
    largest = np.zeros(len(devices), np.int64)
    for rows, group in devices.each(settings.device_groups):
        largest[rows] = group.saturated_bytes
        for source in device_sources(devices, rows, group):
            largest[rows] = np.maximum(largest[rows], source.payload_bytes)
    return largest
