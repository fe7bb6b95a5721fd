"""The initial state of a slotted network, from its scenario."""

from typing import cast

import numpy as np

from netsim.engine.nodes.devices import PowerDraw, build_devices
from netsim.models.arrays import Floats
from netsim.models.decibels import dbm, watts
from netsim.models.jit.records import table
from netsim.models.slotted import state
from netsim.models.traffic.queueing import LATENCY_BINS
from netsim.networks.slotted.frame import FrameLayout
from netsim.scenarios.kinds.slotted import SlottedDevices, SlottedSettings
from netsim.scenarios.scenario import Scenario


def transmit_draw_w(group: SlottedDevices, output_w: Floats) -> Floats:
    """The power that a device draws while it sends at some outputs, which is never less than it radiates."""
    hardware = group.hardware
    volts = group.supply_voltage_v
    current_a = hardware.radio().tx_current_at(dbm(output_w))
    if hardware.amplifier_efficiency is not None:
        current_a = current_a + output_w / hardware.amplifier_efficiency / hardware.voltage_v
    return np.maximum(volts * current_a, output_w)


def build(
    scenario: Scenario, frames: FrameLayout, most_streams: int, downlink: bool, trace_rows: int
) -> state.SlottedState:
    """Make the tables of a slotted network at time zero, with room for `most_streams` in one allocation."""
    settings, layout = cast(SlottedSettings, scenario.settings), scenario.layout
    net = state.SlottedState(
        frame=table(state.FrameState, 1),
        streams=table(state.Stream, most_streams),
        devices=table(state.SlottedDeviceState, len(layout.devices)),
        access_points=table(state.AccessPointState, len(layout.access_points)),
        latencies=np.zeros(LATENCY_BINS, np.int64),
        counters=table(state.SlottedCounters, 1),
        **build_devices(scenario, trace_rows)._asdict(),
    )
    net.devices["node"], net.devices["access_point"] = np.arange(len(layout.devices)), state.NOBODY
    net.devices["origin"] = net.devices["node"]
    for rows, group in layout.devices.each(settings.device_groups):
        members, draw = net.devices[rows], PowerDraw.of(group)
        for name, value in draw._asdict().items():
            members[name] = value
        net.accounts[rows]["power_w"], members["data_w"] = draw.sleep_w, draw.receive_w
        members["saturated_bytes"] = group.saturated_bytes
        members["work_j"] = group.work_j
        # A message for a device is ready at the network, and the device's work follows it.
        members["before_ns"] = 0 if downlink else sum(ns for _, ns in group.work_steps["before_send"])
        members["report_w"] = transmit_draw_w(group, np.array(watts(group.tx_power_dbm)))
    frame = net.frame[0]
    frame.downlink = downlink
    frame.slot_ns, frame.control_frame_ns = frames.slot_ns, frames.report_frame_ns
    frame.report_ns, frame.grant_ns = (
        frames.report_slots * frames.slot_ns,
        frames.grant_slots * frames.slot_ns,
    )
    return net
