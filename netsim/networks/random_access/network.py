"""A random-access network as the engine sees it."""

import functools
from typing import Any, cast

import numpy as np

from netsim.engine.metrics import Level, Mean, Metrics, Total, totals
from netsim.engine.network import RunContext, SimulationCost
from netsim.engine.nodes.devices import PowerDraw, build_devices, with_work
from netsim.engine.protocols.context import ProtocolContext, stations
from netsim.engine.protocols.node import ProtocolNode
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import watts
from netsim.models.energy import accounting
from netsim.models.slotted import radio
from netsim.models.traffic import causes
from netsim.networks.random_access.access_point_radio import AccessPointRadio
from netsim.networks.random_access.coordinator import Coordinator
from netsim.networks.random_access.device_radio import Radio
from netsim.networks.random_access.frame import AccessFrame
from netsim.networks.random_access.link_budget import AccessLinkBudget
from netsim.networks.random_access.trace import ReplicaTrace
from netsim.networks.random_access.waiting import WaitingFrames
from netsim.networks.slotted.base import SlottedBase
from netsim.networks.slotted.power.radios import plan_listening, transmit_draw_w
from netsim.networks.slotted.totals import ServiceTotals
from netsim.scenarios.deployment.device_traffic import largest_payloads_bytes, rates_per_s
from netsim.scenarios.errors import InputError
from netsim.scenarios.kinds.random_access import RandomAccessSettings
from netsim.scenarios.registry import KINDS

_MESSAGE_WORK, _FRAME_WORK = 6.0, 12.0
"""The work of one data frame with its beacon, and of a frame in which anyone sends."""


class RandomAccessNetwork(SlottedBase):
    """Devices whose protocols choose their own slots, and access points that decode what they can."""

    downlink = False
    flat_fading = False
    losses = causes.TOO_WEAK, causes.INTERFERENCE
    drops = (*SlottedBase.drops, *losses)

    settings: RandomAccessSettings
    frames: AccessFrame
    trace: ReplicaTrace | None

    def __init__(self, run: RunContext) -> None:
        scenario, layout = run.scenario, run.scenario.layout
        section = cast(RandomAccessSettings, scenario.settings).network
        frames = AccessFrame.for_nodes(section, len(layout.devices), len(layout.access_points))
        devices, group_works = with_work(build_devices(scenario, run.trace_rows), scenario)
        super().__init__(run, frames, devices)
        self._equip_access_points()
        self.trace = ReplicaTrace(run.trace_folder, self.net, layout) if run.trace_folder else None
        context = ProtocolContext(self.env, scenario, self.ledger, self.control)
        self.custody, self._waiting = context.custody, WaitingFrames(len(layout.devices))
        self.coordinator = coordinator = Coordinator(self, section, self.frames, context, self.trace)
        works = dict(zip(self.settings.devices, group_works, strict=True))
        self._devices = [
            ProtocolNode(
                Radio(context, one, works[layout.devices.groups[one.row]], coordinator, self._waiting),
                "device",
            )
            for one in stations(scenario, "devices")
        ]
        self._access_points = {
            one.row: ProtocolNode(AccessPointRadio(context, one, coordinator), "access point")
            for one in stations(scenario, "access_points")
        }
        coordinator.switches = {row: node.switch for row, node in self._access_points.items()}

    def _equip_access_points(self) -> None:
        """Draw as a mean what an access point does in every frame: its beacon, and listening to the data slots."""
        frames, sites, accounts = self.frames, self.net.access_points, self.net.access_point_accounts
        self._beacon_share = frames.beacon_frame_ns / frames.frame_ns * bool(frames.beacon_slots)
        for rows, group in self.layout.access_points.each(self.settings.access_points):
            listen_ns = frames.data_slots * frames.slot_ns
            plan_listening(sites[rows], accounts[rows], group, listen_ns, frames.frame_ns)
            sending_w = float(transmit_draw_w(group, np.array(watts(group.tx_power_dbm))))
            beacon_w = max(sending_w - PowerDraw.of(group).sleep_w, 0.0) * self._beacon_share
            for row in range(rows.start, rows.stop):
                radio.set_listening(sites[row], accounts[row], True)
                accounting.set_background(accounts[row], accounting.TRANSMIT, beacon_w)

    def channels_hz(self) -> Floats:
        return np.full(self.settings.network.channels, self.settings.network.bandwidth_hz)

    def min_rates_bps(self) -> Floats:
        section, largest = self.settings.network, largest_payloads_bytes(self.settings, self.layout.devices)
        sizes, places = np.unique(largest.clip(min=1), return_inverse=True)
        return np.array([section.slot_rate_bps_hz(size) * section.bandwidth_hz for size in sizes.tolist()])[
            places
        ]

    @functools.cached_property
    def link_budget(self) -> AccessLinkBudget:
        bandwidth_hz = self.settings.network.bandwidth_hz
        return AccessLinkBudget(
            self.settings, self.layout, self.frames, self.min_rate_bps, self.best_snr(), bandwidth_hz
        )

    def warnings(self) -> list[str]:
        found, frame = super().warnings(), self.net.frame[0]
        beacon_w = (self.first_geometry.mean_gain * self.access_point_w).max(axis=1)
        deaf = (beacon_w < frame.control_sinr * frame.control_noise_w) & bool(self.frames.beacon_slots)
        for name, rows in self.layout.devices.spans.items():
            if count := int(deaf[rows].sum()):
                found.append(
                    f"devices.{name}: {count:,} of {rows.stop - rows.start:,} have a mean channel too weak for any "
                    "beacon, without which they do not send. Raise the access points' tx_power, or lower control_rate."
                )
        return found

    def cost(self, engine: str) -> SimulationCost:
        frame_s, groups = self.frames.frame_ns / NS_PER_S, self.layout.devices.each(self.settings.devices)
        always = sum(rows.stop - rows.start for rows, group in groups if group.saturated_bytes)
        a_frame = frame_s * float(rates_per_s(self.settings, self.layout.devices).sum())
        if always or self.sees_idle:
            return SimulationCost(_MESSAGE_WORK, (_FRAME_WORK + always * _MESSAGE_WORK) / frame_s, frame_s)
        return SimulationCost(_MESSAGE_WORK + _FRAME_WORK / max(a_frame, 1), 0.0, frame_s)

    def protocol_work(self) -> float | None:
        bundled, groups = KINDS["random_access"].protocols, self.settings.devices.values()
        if not self._access_points and all(one.protocol in bundled and one.traffic for one in groups):
            return None
        # The frames of the traffic are counted again here, which errs towards a cheaper study.
        busy = _FRAME_WORK * self.coordinator.frames_run + _MESSAGE_WORK * self.coordinator.listenings
        return busy + len(self._access_points) * self.frames_done

    def start(self) -> None:
        for node in *self._access_points.values(), *self._devices:
            self.env.process(node.run())
        self.env.process(self.coordinator.run())

    def interrupt_device(self, row: int, cause: int) -> None:
        self._devices[row].interrupt(cause)

    def wake_device(self, row: int) -> None:
        self._devices[row].wake()

    def switch_access_point(self, row: int, working: bool) -> None:
        self.coordinator.wake()

    def device_moved(self, row: int) -> None:
        x_m, y_m = self.positions.of(row, int(self.env.now)).tolist()
        # Moves wait for the next frame that is run, and must not pile up while none is.
        self.channel.place(self.coordinator.wake(), row, x_m, y_m)

    def check_payload(self, row: int, payload_bytes: int) -> None:
        super().check_payload(row, payload_bytes)
        try:
            self.settings.network.slot_rate_bps_hz(payload_bytes)
        except ValueError as error:
            raise InputError(f"{error}.") from None

    @property
    def frames_done(self) -> int:
        return self.frames.done_by(int(self.env.now))

    def service_totals(self) -> ServiceTotals:
        devices, waiting = self.net.devices, self._waiting.counts(self.frames_done)
        counts = (
            devices["received"],
            devices["transmissions"],
            waiting,
            devices["total_bits"],
            devices["radiated_j"],
        )
        return ServiceTotals(*(one.astype(float) for one in counts))

    def counts(self) -> Metrics:
        counts, places = super().counts(), self.frames_done * self.frames.places
        sent, received = (int(self.net.devices[name].sum()) for name in ("transmissions", "received"))
        return {
            **counts,
            "replicas": Total(self.coordinator.medium.replicas),
            "load": Mean(sent, places),
            "throughput": Mean(received, places),
            "packet_loss": Mean(sent - received, sent),
        }

    def signalling_metrics(self) -> Metrics:
        return totals(self.coordinator.control_channel.counts)

    def timeline_metrics(self) -> Metrics:
        probability = Level(self.coordinator.decision.access_probability)
        return {**super().timeline_metrics(), "access_probability": probability}

    def access_point_columns(self, now_ns: int) -> dict[str, Any]:
        columns = super().access_point_columns(now_ns)
        beacons_j = self.access_point_w * self._beacon_share * (now_ns / NS_PER_S - columns["down_s"])
        return columns | {"radiated_j": columns["radiated_j"] + beacons_j}
