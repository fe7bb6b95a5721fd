"""A LoRaWAN network as the engine sees it."""

import math
from typing import Any

import numpy as np
import pandas as pd

from netsim.engine.metrics import Metrics
from netsim.engine.network import Network, RunContext, SimulationCost, Update
from netsim.engine.protocols.context import ProtocolContext, stations
from netsim.engine.protocols.node import ProtocolNode
from netsim.models.arrays import Bools, Floats
from netsim.models.clock import NEVER, NS_PER_S, to_ns
from netsim.models.jit.handles import handle
from netsim.models.lorawan.air import downlink_medium
from netsim.models.lorawan.beacon_timing import PERIOD_S
from netsim.models.lorawan.device import interrupts
from netsim.networks.lorawan import back_off
from netsim.networks.lorawan.control_loop import ControlLoop
from netsim.networks.lorawan.end_device import EndDevice
from netsim.networks.lorawan.firmware import previews
from netsim.networks.lorawan.firmware.plan import plan_updates
from netsim.networks.lorawan.fleet import RELINK_WORK, Fleet
from netsim.networks.lorawan.link_budget import LoRaWANLinkBudget
from netsim.networks.lorawan.metrics import LoRaWANMetrics
from netsim.networks.lorawan.network_server import NetworkServer
from netsim.networks.lorawan.nodes import LoRaWANNodes
from netsim.networks.lorawan.protocols.nodes import ProtocolNodes
from netsim.networks.lorawan.tables.build import build
from netsim.networks.lorawan.tables.links import MovingLinks
from netsim.networks.lorawan.tables.measured_links import channel_mean_db
from netsim.networks.lorawan.tables.profiles import Profiles
from netsim.networks.lorawan.trace import FrameTrace
from netsim.networks.lorawan.uplink_log import UplinkLogWriter, buffer_rows
from netsim.scenarios.deployment.device_traffic import device_sources, rates_per_s
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.quantities import YEAR_S
from netsim.scenarios.kinds.lorawan import LoRaWANSettings
from netsim.scenarios.schema.traffic import Periodic

_CLASS_B_START_UP_S = 1800.0
"""Time for three tries at finding the beacons."""
_ONE_UPLINK_EACH = "slotted_aloha", "listen_before_talk"


class LoRaWANNetwork(Network):
    """The kind `lorawan`, which runs as a process for each node or on the compiled fleet path."""

    settings: LoRaWANSettings
    has_fleet_path = logs_uplinks = True
    setting_columns = ("spreading_factor", "tx_power_dbm", "nb_trans")

    def __init__(self, run: RunContext) -> None:
        super().__init__(run)
        settings, layout = self.settings, self.layout
        self._scenario = run.scenario
        self._stations = [list(stations(run.scenario, table)) for table, _ in settings.node_tables]
        self._profiles = profiles = Profiles.of(settings, layout)
        self._powers_dbm = profiles.settable_dbm(settings.network)[profiles.of_device]
        log_rows = 0 if run.uplink_log is None else buffer_rows(len(layout.access_points))
        backs_off = self.control.trait("manages_rate", True)
        self.net = net = build(run.scenario, profiles, backs_off, run.trace_rows, log_rows)
        self._log = (
            None if run.uplink_log is None else UplinkLogWriter(run.uplink_log, net, layout, run.callbacks)
        )
        self.trace = FrameTrace(run.trace_folder, net, layout, run.callbacks) if run.trace_folder else None
        self._moving_links = MovingLinks(net, self._powers_dbm[:, 0], self.positions, run.callbacks)
        self._first_link_counts = net.devices["links"].copy()
        self._handle = handle(net)
        self._fleet: Fleet | None = None
        self._nodes: LoRaWANNodes | None = None
        self._protocols: ProtocolNodes | None = None
        self.devices: dict[int, EndDevice | ProtocolNode] = {}
        """The process of each device, by its row, once the run has started them."""
        self._link_budget = LoRaWANLinkBudget(settings, layout, net, profiles)
        measured = layout.measured_links
        self._channel_mean_db = channel_mean_db(settings.network, measured) if measured else np.zeros(0)
        self._plans = plan_updates(settings, layout, net)
        self.metrics = LoRaWANMetrics(
            settings, net, self._plans, self._powers_dbm, self._link_budget.in_reach
        )
        self.ledger = self.metrics.ledger
        self.grain_ns = self._common_period_ns()

    def _common_period_ns(self) -> int:
        """The time in which all traffic repeats, if it is all periodic and does so often in the run; or else 1."""
        # Strictly periodic devices collide alike in every period, which shorter rows would show as a ripple.
        devices, common_ns = self.layout.devices, 1
        for rows, group in devices.each(self.settings.devices):
            for source in device_sources(devices, rows, group):
                if not isinstance(source.model, Periodic):
                    return 1
                for period_s in np.unique(source.cycle_s).tolist():
                    common_ns = math.lcm(common_ns, to_ns(period_s))
                    if 12 * common_ns > to_ns(self.settings.duration_s):
                        return 1
        return common_ns

    def describe(self) -> dict[str, pd.DataFrame]:
        return self._link_budget.tables() | previews.tables(self._plans, self.net)

    def warnings(self) -> list[str]:
        return self._link_budget.warnings() + previews.warnings(
            self._plans, self.settings, self.layout, self.net
        )

    def link_margins_db(self, rows: slice, gain_db: Floats) -> Floats:
        if measured := self.layout.measured_links:
            gain_db = gain_db + measured.by_pair(rows, self._channel_mean_db)
        return self._margins_db(rows, gain_db)

    def margins_elsewhere_db(self, row: int, gain_db: Floats, ground_m: Floats) -> Floats:
        return self._margins_db(slice(row, row + 1), gain_db)

    def _margins_db(self, rows: slice, gain_db: Floats) -> Floats:
        floors_dbm = 10 * np.log10(self.net.gateways["sensitivity_mw"].min(axis=1))
        return np.asarray(self._powers_dbm[rows, :1] + gain_db - floors_dbm)

    def link_counts(self) -> pd.DataFrame:
        """For each link of the devices that have not moved, the data frames that were `detectable` and `received`.

        A frame is detectable if an idle network would have decoded it: it was strong enough, the gateway was up, and
        it was not erased. `shared` sums the other gateways that received each of its frames. `device` and `gateway`
        are rows of the layout. A pair beyond earshot has no row.
        """
        net, still = self.net, np.ones(len(self.net.devices), bool)
        still[self._moving_links.moved] = False
        rows = np.flatnonzero(np.repeat(still, self._first_link_counts))
        ends = {name: net.links[name][rows] for name in ("device", "gateway")}
        return pd.DataFrame(
            ends | {name: net.link_counts[name][rows] for name in ("detectable", "received", "shared")}
        )

    def cost(self, engine: str) -> SimulationCost:
        message_work = 0.04 + len(self.net.gateways) / 1000 if engine == "fleet" else 1.0
        message_work += 0.04 * RELINK_WORK * float(self.positions.mobile.mean())
        message_work += 1.8 * bool(self.settings.network.sensing)
        decision_work = 0 if self.control.decides_once else 10 + len(self.net.devices) / 20
        work_per_s = decision_work / self.settings.controller.frame_s
        if self.settings.has_beacons:
            in_class_b = int(self.net.profiles["class_b"][self.net.devices["profile"]].sum())
            beacon_work = 2 + 0.8 * len(self.net.gateways) + len(self.net.devices) / 70 + in_class_b / 45
            work_per_s += beacon_work / PERIOD_S
        work_per_s += sum(one.work * (one.per_year or 0) for one in self.updates()) / YEAR_S
        return SimulationCost(message_work, work_per_s)

    def start_up_s(self) -> float:
        groups = (one for one in self.settings.devices.values() if one.device_class == "B")
        joins_s = (one.join_within_s * (one.activation == "otaa") for one in groups)
        return max((join_s + _CLASS_B_START_UP_S for join_s in joins_s), default=0.0)

    def periods_s(self) -> tuple[float, ...]:
        return (PERIOD_S,) * any(one.device_class == "B" for one in self.settings.devices.values())

    def listens_in_pulses(self) -> Bools:
        in_class_b = self.net.profiles["class_b"][self.net.devices["profile"]]
        return np.asarray(in_class_b & ~self.net.accounts["varies"])

    def updates(self) -> list[Update]:
        found = []
        for plan in self._plans:
            keys, start_ns, members = plan.keys, to_ns(plan.keys.start_s), len(plan.members)
            stays = not (plan.in_class_b or keys.leave_when_complete)
            session_ns = plan.timeout_ns if stays else plan.transfer_ns
            times_ns = plan.length_ns, plan.first_session_ns - start_ns, session_ns
            length_s, after_s, session_s = (one / NS_PER_S for one in times_ns)
            work = plan.fragments * len(plan.likely_gateways) * (4.5 + members / 50) + 8 * members
            timetable = keys.start_s, keys.per_year, length_s, after_s, session_s
            found.append(Update(plan.name, tuple(keys.devices), *timetable, work))
        return found

    def update_outcome(self, name: str) -> tuple[Floats, Bools]:
        (outcome,) = (one for one in self.metrics.updates if one.plan.name == name)
        energy_j, completed = np.zeros(len(self.net.devices)), np.zeros(len(self.net.devices), bool)
        energy_j[outcome.plan.members] = outcome.energy_j(int(self.env.now))
        completed[outcome.plan.members] = outcome.completed_ns != NEVER
        return energy_j, completed

    def protocol_work(self) -> float | None:
        if all(
            station.group.bundled_protocol in _ONE_UPLINK_EACH
            for table in self._stations
            for station in table
        ):
            return None
        return self._protocols.work() if self._protocols else 0.0

    def why_no_fleet(self) -> str | None:
        settings = self.settings
        for name, gateway in settings.gateways.items():
            if gateway.protocol is not None:
                return f"gateways.{name} has its own protocol"
            if gateway.beacons:
                return f"gateways.{name} sends beacons"
        for name, group in settings.devices.items():
            if group.protocol is not None:
                return f"devices.{name} has its own protocol"
            if group.device_class == "B":
                return f"devices.{name} is of class B"
            if group.device_class == "C" and group.downlink:
                return f"devices.{name} takes class C downlinks"
        for name in settings.firmware_updates:
            return f"firmware_updates.{name} is sent by multicast"
        return "devices listen before they talk" if settings.network.sensing else None

    def start_fleet(self) -> None:
        self._start_control_loop()
        rate = float(rates_per_s(self.settings, self.layout.devices).sum())
        self._fleet = Fleet(self.env, self.net, rate)
        self.env.process(self._fleet.run())

    def start(self) -> None:
        self._nodes = nodes = LoRaWANNodes(self.env, self.settings, self.layout, self.net)
        self.devices = nodes.devices
        self._start_control_loop()
        nodes.start_infrastructure()
        air = self._start_protocols(nodes.server).air if self.settings.has_protocols else None
        nodes.start_devices(self.positions, air)
        nodes.start_broadcasts(self.metrics.updates)

    def _start_control_loop(self) -> None:
        self.env.process(
            ControlLoop(self.settings, self.layout, self.net, self._profiles).run(self.env, self.control)
        )

    def _start_protocols(self, server: NetworkServer) -> ProtocolNodes:
        context = ProtocolContext(self.env, self._scenario, self.ledger, self.control)
        self._protocols = protocols = ProtocolNodes(
            context,
            self.net,
            server,
            self.settings,
            self.layout,
            self._profiles,
            self.positions,
            *self._stations,
        )
        self.devices |= protocols.devices
        self.custody = context.custody
        for node in *protocols.devices.values(), *protocols.gateways.values():
            self.env.process(node.run())
        return protocols

    def interrupt_device(self, row: int, cause: int) -> None:
        if isinstance(device := self.devices.get(row), ProtocolNode):
            device.interrupt(cause)
            return
        if self._protocols:
            self._protocols.air.cut(row, cause)
        interrupts.abandon(self._handle, row, int(self.env.now), cause)
        self._start_over(row)

    def wake_device(self, row: int) -> None:
        if isinstance(device := self.devices.get(row), ProtocolNode):
            device.wake()
        elif interrupts.wake(self._handle, row, int(self.env.now)):
            self._start_over(row)

    def _start_over(self, row: int) -> None:
        if self._fleet is not None:
            self._fleet.start_over(row)
        elif self.devices:
            self.devices[row].start_over()

    def switch_access_point(self, row: int, working: bool) -> None:
        if self._protocols and row in self._protocols.gateways:
            self._protocols.gateways[row].switch(working)
        if working:
            self.net.gateways[row].down = False
            if self._nodes is not None:
                self._nodes.server.retry_pushes()
        else:
            downlink_medium.fail_gateway(self._handle, row, int(self.env.now))

    def prepare_move(self, row: int) -> None:
        self._moving_links.prepare_move(row)

    def check_payload(self, row: int, payload_bytes: int) -> None:
        slowest = int(self.net.profiles[self.net.devices[row].profile].min_rate)
        if payload_bytes > (most_bytes := self.settings.network.max_uplink_bytes(slowest)):
            remedy = "Shorten it, or give the group traffic of that size, which rules out the slower rates."
            raise InputError(f"it may use DR{slowest}, which carries {most_bytes} B. {remedy}")

    def conclude(self) -> None:
        super().conclude()
        if self._log:
            self._log.flush()

    def counts(self) -> Metrics:
        return self.metrics.counts()

    def timeline_metrics(self) -> Metrics:
        return self.metrics.timeline_metrics()

    def summary_metrics(self, now_ns: int) -> Metrics:
        return self.metrics.summary_metrics(now_ns)

    def device_columns(self) -> dict[str, Any]:
        return self.metrics.device_columns(int(self.env.now))

    def access_point_columns(self, now_ns: int) -> dict[str, Any]:
        return self.metrics.gateway_columns()

    def back_off_frames(self) -> int:
        return back_off.back_off_frames(self.net)

    def backing_off(self) -> Bools:
        return back_off.backing_off(self.net)
