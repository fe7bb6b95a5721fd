"""The tables that class B and firmware updates add to a LoRaWAN network, at time zero."""

import math
from typing import Any

import numpy as np

from netsim.engine.nodes.accounts import allow_for_pulse
from netsim.engine.nodes.devices import PowerDraw
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.energy.loads import Pulse
from netsim.models.jit.records import Table, table
from netsim.models.lorawan import beacon_timing, state
from netsim.models.lorawan.broadcast_state import BeaconTracker, Listener, Recipient
from netsim.models.lorawan.duty_cycle import HOUR_NS
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.lorawan import LoRaWANSettings


def broadcast_tables(settings: LoRaWANSettings, layout: Layout, powered_ns: Any) -> dict[str, Any]:
    """The fields `downlinks`, `trackers`, `recipients` and `listeners`. A device tries class B once it is powered."""
    devices, gateways, beacon = len(layout.devices), len(layout.access_points), settings.network.plan.beacon
    broadcasts = (
        1 + len(settings.firmware_updates) if settings.has_beacons or settings.firmware_updates else 0
    )
    downlinks = table(state.DownlinkFrame, devices + broadcasts * gateways)
    downlinks["broadcast"] = state.NOBODY
    beacons = downlinks[devices : devices + gateways]
    beacons["kind"], beacons["broadcast"] = state.BEACON, devices
    beacons["rate"], beacons["frame_bytes"] = beacon.rate, beacon.frame_bytes
    count = devices * bool(broadcasts)
    trackers, listeners = table(BeaconTracker, count), table(Listener, 2 * count)
    trackers["first_lock_ns"], listeners["row"] = NEVER, state.NOBODY
    if count:
        trackers["skew"], trackers["retry_ns"] = layout.clock_skews("devices"), powered_ns
    return {
        "downlinks": downlinks,
        "trackers": trackers,
        "recipients": table(Recipient, count),
        "listeners": listeners,
    }


def set_beacons(settings: LoRaWANSettings, layout: Layout, gateways: Table[state.GatewayState]) -> None:
    """Mark the gateways that send beacons, and set the most that these take of an hour aside from their duty cycle."""
    plan = settings.network.plan
    gateways["beacons"] = layout.access_points.spread(
        [settings.sends_beacons(name) for name in settings.gateways]
    )
    band = plan.governing_band(plan.beacon.channels_hz[0])
    if plan.sub_bands[band].duty_cycle < 1:
        share = math.ceil(HOUR_NS / beacon_timing.PERIOD_NS) * beacon_timing.beacon_airtime_ns(plan) / HOUR_NS
        gateways["duty_cycles"][:, band] -= np.where(gateways["beacons"], share, 0.0)


def allow_for_ping_slots(settings: LoRaWANSettings, layout: Layout, net: state.LoRaWANState) -> None:
    """Tell the stores of class B devices that a part of their background comes in pulses."""
    for rows, group in layout.devices.each(settings.devices):
        if group.device_class == "B" and group.battery:
            draw, profile = PowerDraw.of(group), net.profiles[net.devices[rows.start].profile]
            slot_s = min(profile.window_ns[settings.network.ping_rate] / NS_PER_S, group.ping_period_s)
            allow_for_pulse(
                net.accounts[rows],
                group,
                Pulse(max(draw.receive_w - draw.sleep_w, 0.0), slot_s, group.ping_period_s),
            )
