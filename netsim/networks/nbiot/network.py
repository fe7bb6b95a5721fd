"""An NB-IoT network as the engine sees it."""

from typing import Any

import numpy as np
import pandas as pd

from netsim.engine.ledger import Flow, Ledger, by_cause, ratios
from netsim.engine.metrics import Level, Mean, Metrics, Total, totals
from netsim.engine.network import Network, RunContext, SimulationCost
from netsim.models.arrays import Floats
from netsim.models.jit.handles import handle
from netsim.models.nbiot import device
from netsim.models.nbiot.standard import DESIGN_LOSS_DB, LEVELS, NS_PER_MS, SUBCARRIERS
from netsim.models.traffic import causes
from netsim.networks.nbiot import link_budget
from netsim.networks.nbiot.base_station import BaseStation
from netsim.networks.nbiot.build import build
from netsim.networks.nbiot.counters import NbIotCounters
from netsim.networks.nbiot.device import UserEquipment
from netsim.networks.nbiot.modem import Modem, ModemContext
from netsim.networks.nbiot.rules import NbIotRules
from netsim.networks.nbiot.trace import BlockTrace
from netsim.scenarios.kinds.nbiot import NbIotSettings
from netsim.scenarios.kinds.nbiot_cell import to_ms

_LOSSES = (causes.INTERFERENCE, causes.BLOCK_ERROR)
_LOADS = ("downlink_load", "uplink_load")
_DROPS = (causes.QUEUE_FULL, causes.DEVICE_DEAD, causes.ACCESS_FAILED, causes.BLOCK_ERROR)


class NbIotNetwork(Network):
    """The kind `nbiot`, with a base station for each cell."""

    settings: NbIotSettings
    trace: BlockTrace | None
    setting_columns = ("coverage_level",)

    def __init__(self, run: RunContext) -> None:
        super().__init__(run)
        self._net = net = build(run.scenario, run.trace_rows)
        devices, count = net.devices, len(net.level)
        self._counters = NbIotCounters(count, len(net.base_stations))
        self.trace = BlockTrace(run.trace_folder, net.layout) if run.trace_folder else None
        self.ledger = Ledger(Flow(devices.queues[:count], devices.latencies[0], _DROPS), devices)
        self._downlinks = Flow(devices.queues[count:], devices.latencies[1], _DROPS)
        self._handle = handle(devices)
        self.base_stations: list[BaseStation] = []
        self._devices: dict[int, UserEquipment] = {}

    def describe(self) -> dict[str, pd.DataFrame]:
        return link_budget.tables(self._net)

    def warnings(self) -> list[str]:
        return link_budget.warnings(self._net)

    def link_margins_db(self, rows: slice, gain_db: Floats) -> Floats:
        return np.asarray(gain_db + DESIGN_LOSS_DB).round(6)

    def cost(self, engine: str) -> SimulationCost:
        return SimulationCost(message_work=4.0)

    def start(self) -> None:
        env, net, cell = self.env, self._net, self.settings.network
        self._rules = rules = NbIotRules(net)
        limits = (
            self.settings.propagation.k_factor,
            cell.max_transmissions,
            to_ms(cell.data_inactivity_timer_s),
        )
        self.base_stations = [
            BaseStation(env, net, rules, self.control, row) for row in range(len(net.calendars))
        ]
        for base_station in self.base_stations:
            base_station.switch(self.availability.working[base_station.index])
            env.process(base_station.run())
        cells = self.base_stations, self.availability.working, self.positions
        context = ModemContext(env, net, rules, self._counters, self.trace, *cells, *limits)
        keys = self.layout.devices.keys("radio").tolist()
        for rows, profile in self.layout.devices.each(net.profiles):
            # Events of one instant run in this order, so it must not be that of a list's rows.
            for index in self.layout.devices.draw_order[rows].tolist():
                self._devices[index] = UserEquipment(Modem(context, index, profile), keys[index])
                env.process(self._devices[index].run())

    def interrupt_device(self, row: int, cause: int) -> None:
        device.lose_downlink(self._handle, row, int(self.env.now), cause)
        if self._devices:
            self._devices[row].start_over()

    def wake_device(self, row: int) -> None:
        if self._devices:
            self._devices[row].wake()

    def switch_access_point(self, row: int, working: bool) -> None:
        self._net.selection.changes += 1
        if self.base_stations:
            self.base_stations[row].switch(working)

    def prepare_move(self, row: int) -> None:
        self._net.selection.changes += 1

    def check_payload(self, row: int, payload_bytes: int) -> None:
        """A packet of any size is sent in as many blocks as it takes."""

    def catch_up(self, now_ns: int) -> None:
        super().catch_up(now_ns)
        for calendar in self._rules.calendars:
            self._rules.advance(calendar, now_ns // NS_PER_MS)

    def counts(self) -> Metrics:
        counters = self._counters
        return {
            "transmissions": Total(sum(counters.transmissions)),
            "received": Total(sum(counters.received)),
            "lost": by_cause(counters.lost, _LOSSES),
            "preambles": Total(sum(counters.preambles)),
            "preambles_failed": totals(counters.preambles_failed),
            **totals(counters.events),
        }

    def _use(self) -> Floats:
        """The carrier's use so far, as [booked or available, downlink or uplink, cell]."""
        cursors = np.concatenate([one.cursor[:] for one in self._net.calendars])
        usable = self._net.calendars[0].usable[0]
        cycles, rest_ms = np.divmod(cursors["now_ms"], len(usable))
        subframes = cycles * usable.sum() + np.append(0, usable.cumsum())[rest_ms]
        booked = cursors["used_subframes"], cursors["used_subcarrier_ms"]
        return np.array([booked, (subframes, cursors["now_ms"] * SUBCARRIERS)], float)

    def timeline_metrics(self) -> Metrics:
        return dict(zip(_LOADS, map(Mean, *self._use().sum(axis=2).tolist()), strict=True))

    def summary_metrics(self, now_ns: int) -> Metrics:
        by_level = np.bincount(self._net.level, minlength=LEVELS)
        return {
            **self.timeline_metrics(),
            "devices_by_level": {f"level{level}": Level(int(count)) for level, count in enumerate(by_level)},
            "out_of_reach": Level(int((self._net.loss_db > DESIGN_LOSS_DB + 1e-6).sum())),
            "downlink_messages": self._downlinks.metrics(now_ns),
        }

    def device_columns(self) -> dict[str, Any]:
        net, counters = self._net, self._counters
        return {
            "transmissions": np.array(counters.transmissions),
            "received": np.array(counters.received),
            "preambles": np.array(counters.preambles),
            "cell": net.cell,
            "coverage_level": net.level,
            "link_loss_db": net.loss_db,
            "downlinks_generated": self._downlinks.queues["generated"],
            "downlinks_delivered": self._downlinks.queues["delivered"],
        }

    def access_point_columns(self, now_ns: int) -> dict[str, Any]:
        return {
            "received": np.array(self._counters.received_by_cell),
            "devices": np.bincount(self._net.cell, minlength=len(self._net.base_stations)),
            **dict(zip(_LOADS, map(ratios, *self._use()), strict=True)),
        }
