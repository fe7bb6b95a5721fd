"""The frame layout and the initial state of a scheduled network, from its scenario."""

import dataclasses
import math
from typing import cast

import numpy as np

from netsim.engine.accounts import open_accounts
from netsim.engine.queues import open_queues
from netsim.models.arrays import Floats
from netsim.models.clock import to_ns
from netsim.models.decibels import dbm, watts
from netsim.models.jit.records import table
from netsim.models.slotted import state
from netsim.models.traffic.queueing import LATENCY_BINS
from netsim.scenarios.kinds.slotted import SlottedDevices, SlottedSection, SlottedSettings
from netsim.scenarios.loading import Scenario


@dataclasses.dataclass(frozen=True)
class FrameLayout:
    """Report slots, grant slots, data slots, then idle ones. Ideal signalling needs neither of the first two."""

    slot_ns: int
    report_slots: int
    grant_slots: int
    data_slots: int
    idle_slots: int
    report_frame_ns: int
    grant_frame_ns: int

    @classmethod
    def of(cls, network: SlottedSection, devices: int) -> "FrameLayout":
        """Unless the scenario limits them, there are control slots enough for every device."""
        slot_ns = to_ns(network.slot_s)
        report_ns, grant_ns = map(network.control_frame_ns, (network.report_bytes, network.grant_bytes))
        report_slots = network.report_slots or math.ceil(devices * report_ns / slot_ns)
        grant_slots = network.grant_slots or math.ceil(devices * grant_ns / slot_ns)
        if network.signalling == "ideal":
            report_slots = grant_slots = 0
        return cls(
            slot_ns, report_slots, grant_slots, network.data_slots, network.idle_slots, report_ns, grant_ns
        )

    @property
    def over_the_air(self) -> bool:
        return self.report_slots > 0

    @property
    def frame_ns(self) -> int:
        return self.slot_ns * (self.report_slots + self.grant_slots + self.data_slots + self.idle_slots)

    @property
    def reports(self) -> int:
        """How many fit in a frame; likewise grants."""
        return self.report_slots * self.slot_ns // self.report_frame_ns

    @property
    def grants(self) -> int:
        return self.grant_slots * self.slot_ns // self.grant_frame_ns


def transmit_draw_w(group: SlottedDevices, output_w: Floats) -> Floats:
    """What a device draws while it sends, which is never less than it radiates."""
    hardware = group.hardware
    volts = group.supply_voltage_v
    current_a = hardware.radio().tx_current_at(dbm(output_w))
    if hardware.amplifier_efficiency is not None:
        current_a = current_a + output_w / hardware.amplifier_efficiency / hardware.voltage_v
    return np.maximum(volts * current_a, output_w)


def build(scenario: Scenario, frames: FrameLayout, most_streams: int) -> state.SlottedState:
    settings, layout = cast(SlottedSettings, scenario.settings), scenario.layout
    groups = list(layout.devices.each(settings.device_groups))
    stations = table(state.SlottedDeviceState, len(layout.devices))
    accounts, energy_tables = open_accounts(scenario)
    for rows, group in groups:
        members, hardware = stations[rows], group.hardware
        volts = group.supply_voltage_v
        members["saturated_bytes"] = group.saturated_bytes
        members["sleep_w"] = accounts[rows]["power_w"] = volts * hardware.sleep_current_a
        members["standby_w"], members["wake_ns"] = (
            volts * hardware.standby_current_a,
            to_ns(hardware.wake_time_s),
        )
        members["receive_w"] = members["data_w"] = volts * hardware.rx_current_a
        members["report_w"] = transmit_draw_w(group, np.array(watts(group.tx_power_dbm)))
    stations["access_point"] = state.NOBODY
    frame = table(state.Frame, 1)
    frame["slot_ns"], frame["control_frame_ns"] = frames.slot_ns, frames.report_frame_ns
    frame["report_ns"], frame["grant_ns"] = (
        frames.report_slots * frames.slot_ns,
        frames.grant_slots * frames.slot_ns,
    )
    feeds = [("traffic", rows, group.sources, group.queue_limit) for rows, group in groups]
    queues, sources, messages = open_queues(layout.devices, feeds)
    return state.SlottedState(
        frame=frame,
        streams=table(state.Stream, most_streams),
        devices=stations,
        access_points=table(state.AccessPointState, len(layout.access_points)),
        accounts=accounts,
        energy_tables=energy_tables,
        queues=queues,
        sources=sources,
        messages=messages,
        latencies=np.zeros(LATENCY_BINS, np.int64),
        counters=table(state.SlottedCounters, 1),
    )
