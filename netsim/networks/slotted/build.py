"""The initial state of a slotted network, from its scenario."""

from typing import Any, cast

import numpy as np

from netsim.engine.nodes.accounts import open_accounts
from netsim.engine.nodes.availability import Availability
from netsim.engine.nodes.devices import Devices
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import watts
from netsim.models.energy import accounting, harvesting
from netsim.models.jit.records import table
from netsim.models.slotted import radio, state
from netsim.models.slotted.state import BATTERY_J, NOBODY, SlottedState
from netsim.models.traffic.queueing import LATENCY_BINS
from netsim.networks.slotted.frame import FrameLayout
from netsim.networks.slotted.power.radios import fit_radios, plan_listening, transmit_draw_w
from netsim.scenarios.kinds.slotted import SlottedSettings
from netsim.scenarios.scenario import Scenario

_LOOK_AHEAD_NS, _LOOK_AHEAD_INTERVALS = 86_400 * NS_PER_S, 64
"""An access point's store is forecast after every busy frame, and so not further than either of these."""


def build(
    scenario: Scenario,
    frames: FrameLayout,
    availability: Availability,
    most_streams: int,
    downlink: bool,
    tables: Devices,
) -> SlottedState:
    """Make the tables of a slotted network at time zero, with room for `most_streams` in one allocation.

    `tables` are those that devices have in every kind.
    """
    settings, layout = cast(SlottedSettings, scenario.settings), scenario.layout
    devices = table(state.SlottedDeviceState, len(layout.devices))
    access_points = table(state.AccessPointState, len(layout.access_points))
    groups: list[tuple[Any, Any]] = [
        *((devices[rows], group) for rows, group in layout.devices.each(settings.device_groups)),
        *(
            (access_points[rows], group)
            for rows, group in layout.access_points.each(settings.access_point_groups)
        ),
    ]
    accounts, energy_tables = open_accounts(scenario, access_points=True)
    net = SlottedState(
        frame=table(state.FrameState, 1),
        streams=table(state.Stream, most_streams),
        devices=devices,
        present=availability.present,
        roll=np.zeros(len(devices), np.int64),
        awake=np.zeros(len(devices), np.int64),
        transmit_curves=fit_radios(groups),
        access_points=access_points,
        access_point_accounts=accounts,
        access_point_energy_tables=energy_tables,
        in_service=availability.working,
        working=np.ones(len(access_points), bool),
        latencies=np.zeros(LATENCY_BINS, np.int64),
        counters=table(state.SlottedCounters, 1),
        **tables._asdict(),
    )
    _lay_out(net.frame[0], settings, frames, downlink)
    _equip_devices(net, scenario, settings)
    _equip_access_points(net, scenario, settings)
    return net


def _lay_out(frame: state.FrameState, settings: SlottedSettings, frames: FrameLayout, downlink: bool) -> None:
    network = settings.network
    frame.downlink, frame.over_the_air, frame.on_demand = downlink, frames.over_the_air, network.on_demand
    frame.frame_ns, frame.slot_ns = frames.frame_ns, frames.slot_ns
    frame.report_ns, frame.grant_ns = (
        frames.report_slots * frames.slot_ns,
        frames.grant_slots * frames.slot_ns,
    )
    frame.report_frame_ns, frame.grant_frame_ns = frames.report_frame_ns, frames.grant_frame_ns
    frame.report_places = frames.reports
    frame.wake_frames = frames.whole_frames(network.wake_period_s or 0.0)
    frame.max_backoff_frames = frames.whole_frames(network.max_backoff_s)
    frame.grant_wait_frames = network.grant_wait_frames + settings.controller.delay_frames
    frame.control_noise_w = network.noise_w(network.control_bandwidth_hz)
    frame.control_sinr = 2**network.control_rate_bps_hz - 1


def _equip_devices(net: SlottedState, scenario: Scenario, settings: SlottedSettings) -> None:
    nodes, devices, frame = scenario.layout.devices, net.devices, net.frame[0]
    devices["node"] = devices["origin"] = np.arange(len(nodes))
    devices["key"], devices["reported"][:, BATTERY_J] = nodes.keys("access"), np.nan
    for name in "site", "access_point", "addressed_by", "report_turn", "receiver":
        devices[name] = NOBODY
    devices["visited_frame"] = devices["last_awake_frame"] = -1
    net.accounts["power_w"], devices["data_w"] = devices["sleep_w"], devices["receive_w"]
    for rows, group in nodes.each(settings.device_groups):
        members = devices[rows]
        members["saturated_bytes"], members["max_attempts"] = group.saturated_bytes, group.max_attempts or 0
        # A message for a device is ready at the network, and the device's work follows it.
        members["before_ns"] = 0 if frame.downlink else sum(ns for _, ns in group.work_steps["before_send"])
        members["report_w"] = transmit_draw_w(group, np.array(watts(group.tx_power_dbm)))
        if frame.downlink and frame.on_demand and frame.over_the_air:
            period_ns = int(frame.wake_frames) * int(frame.frame_ns)
            plan_listening(members, net.accounts[rows], group, frame.grant_ns, period_ns)


def _equip_access_points(net: SlottedState, scenario: Scenario, settings: SlottedSettings) -> None:
    sites, accounts, frame = net.access_points, net.access_point_accounts, net.frame[0]
    accounts["power_w"] = sites["sleep_w"]
    for rows, group in scenario.layout.access_points.each(settings.access_point_groups):
        if frame.over_the_air:
            plan_listening(sites[rows], accounts[rows], group, frame.report_ns, frame.frame_ns)
        for row in range(rows.start, rows.stop):
            interval_ns = harvesting.mean_interval_ns(accounts[row], net.access_point_energy_tables)
            sites[row].look_ahead_ns = min(_LOOK_AHEAD_NS, _LOOK_AHEAD_INTERVALS * interval_ns)
            accounting.set_background(accounts[row], accounting.STANDBY, group.idle_draw_w)
            radio.set_listening(sites[row], accounts[row], True)
