"""An NB-IoT network as the engine sees it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import simpy

from netsim.engine.control import Control
from netsim.engine.ledger import Flow, Ledger, by_cause, ratio, ratios
from netsim.engine.network import Network
from netsim.models.arrays import Floats
from netsim.models.nbiot.standard import DESIGN_LOSS_DB, LEVELS, NS_PER_MS, SUBCARRIERS
from netsim.models.traffic import causes
from netsim.networks.nbiot import link_budget
from netsim.networks.nbiot.base_station import BaseStation
from netsim.networks.nbiot.build import build, in_draw_order
from netsim.networks.nbiot.counters import NbIotCounters
from netsim.networks.nbiot.device import UserEquipment
from netsim.networks.nbiot.modem import Modem, ModemContext
from netsim.networks.nbiot.rules import CompiledRules
from netsim.networks.nbiot.trace import BlockTrace
from netsim.scenarios.kinds.nbiot_cell import to_ms
from netsim.scenarios.loading import Scenario

_LOSSES = (causes.INTERFERENCE, causes.BLOCK_ERROR)
_LOADS = ("downlink_load", "uplink_load")
_DROPS = (causes.QUEUE_FULL, causes.DEVICE_DEAD, causes.ACCESS_FAILED, causes.BLOCK_ERROR)


class NbIotNetwork(Network):
    message_work = 4.0
    """What a message costs to simulate, as `netsim lifetime` counts work."""

    def __init__(self, scenario: Scenario, control: Control, trace_path: Path | None) -> None:
        self._world = world = build(scenario)
        self._control, state, count = control, world.devices, len(world.level)
        self._tally = NbIotCounters(count, len(world.stations))
        self._trace = BlockTrace(trace_path, world.layout) if trace_path else None
        self._downlinks = Flow(state.queues[count:], state.latencies[1], _DROPS)
        uplinks = Flow(state.queues[:count], state.latencies[0], _DROPS)
        self.ledger = Ledger(
            uplinks, state.accounts, state.energy_tables, state.queues, state.sources, state.messages
        )
        self.warnings = link_budget.warnings(world)
        self._rules: CompiledRules | None = None
        self._row_start = np.zeros((2, 2))

    def describe(self) -> dict[str, pd.DataFrame]:
        return link_budget.tables(self._world)

    def start(self, env: simpy.Environment) -> None:
        world, cell = self._world, self._world.settings.network
        self._rules = rules = CompiledRules(world)
        limits = (
            world.settings.propagation.k_factor,
            cell.max_transmissions,
            to_ms(cell.data_inactivity_timer_s),
        )
        shared = ModemContext(env, world, rules, self._tally, self._trace, *limits)
        stations = [
            BaseStation(env, world, rules, self._control, index) for index in range(len(world.stations))
        ]
        for station in stations:
            env.process(station.run())
        keys = world.layout.devices.keys("radio").tolist()
        for rows, profile in world.layout.devices.each(world.profiles):
            # Events of one instant run in this order, so it must not be that of a list's rows.
            for index in in_draw_order(world.layout.devices, rows).tolist():
                modem = Modem(shared, index, profile, stations[world.cell[index]])
                env.process(UserEquipment(modem, keys[index]).run())

    def catch_up(self, now_ns: int) -> None:
        super().catch_up(now_ns)
        assert self._rules is not None
        for calendar in self._rules.calendars:
            self._rules.advance(calendar, now_ns // NS_PER_MS)

    def counts(self) -> dict[str, Any]:
        counters = self._tally
        return {
            "transmissions": sum(counters.transmissions),
            "received": sum(counters.received),
            "lost": by_cause(counters.lost, _LOSSES),
            "preambles": sum(counters.preambles),
            "preambles_failed": dict(counters.preambles_failed),
            **counters.events,
        }

    def _use(self) -> Floats:
        """So far, by cell: what was booked and what there was, each of the downlink and of the uplink."""
        cursors = np.concatenate([one.cursor[:] for one in self._world.calendars])
        usable = self._world.calendars[0].usable[0]
        cycles, rest_ms = np.divmod(cursors["now_ms"], len(usable))
        subframes = cycles * usable.sum() + np.append(0, usable.cumsum())[rest_ms]
        booked = cursors["used_subframes"], cursors["used_subcarrier_ms"]
        return np.array([booked, (subframes, cursors["now_ms"] * SUBCARRIERS)], float)

    def levels(self) -> dict[str, Any]:
        before, self._row_start = self._row_start, self._use().sum(axis=2)
        return _loads(self._row_start - before)

    def summary(self, now_ns: int) -> dict[str, Any]:
        by_level = np.bincount(self._world.level, minlength=LEVELS)
        return {
            **_loads(self._use().sum(axis=2)),
            "devices_by_level": {f"level{level}": int(count) for level, count in enumerate(by_level)},
            "out_of_reach": int((self._world.loss_db > DESIGN_LOSS_DB + 1e-6).sum()),
            "downlink_messages": self._downlinks.totals(),
        }

    def device_columns(self) -> dict[str, Any]:
        world, counters = self._world, self._tally
        return {
            **{
                name: np.array(getattr(counters, name)) for name in ("transmissions", "received", "preambles")
            },
            "cell": world.cell,
            "coverage_level": world.level,
            "link_loss_db": world.loss_db,
            "downlinks_generated": self._downlinks.queues["generated"],
            "downlinks_delivered": self._downlinks.queues["delivered"],
        }

    def access_point_columns(self, now_ns: int) -> dict[str, Any]:
        return {
            "received": np.array(self._tally.received_by_cell),
            "devices": np.bincount(self._world.cell, minlength=len(self._world.stations)),
            **dict(zip(_LOADS, map(ratios, *self._use()), strict=True)),
        }

    def close(self) -> None:
        if self._trace:
            self._trace.close()


def _loads(use: Floats) -> dict[str, float | None]:
    return dict(zip(_LOADS, map(ratio, *use.tolist()), strict=True))
