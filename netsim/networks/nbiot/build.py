"""The initial state of an NB-IoT network, from its scenario."""

import dataclasses
import functools
import math
from typing import NamedTuple, cast

import numpy as np

from netsim.engine.nodes.devices import PowerDraw, Work, build_devices, with_work
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.records import table
from netsim.models.nbiot import calendar, nprach, standard
from netsim.models.nbiot.device import UeTables
from netsim.models.nbiot.link import DownlinkBudget, UplinkBudget
from netsim.models.nbiot.paging import IdlePowers, Paging
from netsim.models.traffic.queueing import LATENCY_BINS
from netsim.networks.nbiot.cell_selection import CellSelection
from netsim.networks.nbiot.link_adaptation import LinkAdaptation
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.nbiot import BaseStationGroup, NbIotDevices, NbIotSettings
from netsim.scenarios.kinds.nbiot_cell import CoverageLevel, to_ms
from netsim.scenarios.scenario import Scenario


class LevelTimers(NamedTuple):
    """The timers of one coverage level."""

    period_ms: int
    """The period of its control channel, the NPDCCH."""
    longest_wait_ms: int
    """From one search space that may carry grants to the next."""
    response_ms: int
    contention_ms: int
    sync_ms: int
    listening: float
    """The share of time that its search space covers."""
    granting: float
    """The share of its search spaces that may carry grants."""
    grant_ms: float
    """The mean span of one grant."""


class UeProfile:
    """What the devices of one group share: their powers, their work, their paging and their link adaptation."""

    def __init__(
        self, group: NbIotDevices, settings: NbIotSettings, timers: list[LevelTimers], work: tuple[Work, Work]
    ) -> None:
        self.before_send, self.after_send = work
        self.group, self._margin_db = group, settings.response_margin_db
        self._cell = cell = settings.network
        hardware, volts = group.hardware, group.supply_voltage_v
        self.sleep_w, self.standby_w, self.receive_w, _ = PowerDraw.of(group)
        edrx_w = self.sleep_w if hardware.edrx_current_a is None else volts * hardware.edrx_current_a
        self.paging = Paging(
            *(to_ms(s) for s in (cell.paging_cycle_s, group.edrx_s or 0, group.paging_window_s))
        )
        means_a = hardware.drx_mean_current_a, hardware.edrx_mean_current_a
        means_w = (None if mean_a is None else volts * mean_a for mean_a in means_a)
        powers = IdlePowers(self.receive_w, self.standby_w, edrx_w, *means_w)
        self.idle_w = [self.paging.mean_w(one.grant_ms, one.sync_ms, powers) for one in timers]
        self.connected_w = [self._connected_w(one) for one in timers]
        self.transmit_w = functools.cache(self._transmit_w)
        self.links = functools.cache(self._links)

    def _connected_w(self, timers: LevelTimers) -> float:
        cycle_ms = to_ms(self._cell.connected_drx_s or 0)
        awake = min(self._cell.on_duration * timers.period_ms / cycle_ms, 1.0) if cycle_ms else 1.0
        return self.standby_w + awake * timers.listening * (self.receive_w - self.standby_w)

    def _transmit_w(self, power_dbm: float) -> float:
        return self.group.supply_voltage_v * float(
            self.group.hardware.radio().tx_current_at(np.array(power_dbm))
        )

    def _links(self, power_dbm: float, noise_figure_db: float, loss_db: int) -> tuple[LinkAdaptation, ...]:
        """The link adaptation at each coverage level, towards a base station of this power and noise figure."""
        cell, hardware, links = self._cell, self.group.hardware, []
        down = DownlinkBudget(power_dbm, hardware.noise_figure_db, cell.mode == "in_band")
        wide = tuple(width for width in (48, 24, 12, 4) if width <= 4 * hardware.max_tones)
        for level in cell.levels:
            widths = (1,) if level.subcarrier_spacing_hz == standard.SUBCARRIER_HZ else wide
            up = UplinkBudget(self.group.tx_power_dbm, noise_figure_db, cell.uplink_target_dbm, widths)
            links.append(LinkAdaptation(up, down, loss_db, level.npdcch_repetitions, self._margin_db))
        return tuple(links)


@dataclasses.dataclass(frozen=True)
class NbIotState:
    """An NB-IoT network's settings, its devices' tables and each cell's calendar of subframes."""

    settings: NbIotSettings
    layout: Layout
    devices: UeTables
    calendars: list[calendar.Calendar]
    base_stations: list[BaseStationGroup]
    """The group of each base station."""
    timers: list[LevelTimers]
    profiles: dict[str, UeProfile]
    selection: CellSelection
    cell: Ints
    """The cell on which each device last camped."""
    loss_db: Floats
    """Each device's coupling loss to its cell."""
    level: Ints
    """Each device's coverage level."""


def build(scenario: Scenario, trace_rows: int) -> NbIotState:
    """Make the state of an NB-IoT network at time zero, with each device camped on the cell that it hears best."""
    settings, layout = cast(NbIotSettings, scenario.settings), scenario.layout
    network = settings.network
    base_stations = [
        one
        for rows, one in layout.access_points.each(settings.base_stations)
        for _ in range(rows.start, rows.stop)
    ]
    calendars = [_calendar(settings) for _ in base_stations]
    timers = [_level_timers(level, calendars[0], index) for index, level in enumerate(network.levels)]
    common, works = with_work(build_devices(scenario, trace_rows, downlink_queues=True), scenario)
    profiles = {
        name: UeProfile(group, settings, timers, work)
        for (name, group), work in zip(settings.devices.items(), works, strict=True)
    }
    devices = UeTables(
        receive_w=layout.devices.spread([one.receive_w for one in profiles.values()]),
        standby_w=layout.devices.spread([one.standby_w for one in profiles.values()]),
        latencies=np.zeros((2, LATENCY_BINS), np.int64),
        **common._asdict(),
    )
    selection = CellSelection(settings, layout)
    blocks = layout.gain_blocks_db(slice(0, len(layout.devices)))
    camped = map(np.concatenate, zip(*(selection.best(gain_db) for _, gain_db in blocks), strict=True))
    return NbIotState(
        settings, layout, devices, calendars, base_stations, timers, profiles, selection, *camped
    )


def _calendar(settings: NbIotSettings) -> calendar.Calendar:
    gap, spaces = settings.network.downlink_gap, table(calendar.SearchSpace, standard.LEVELS)
    period_ms = to_ms(gap.period_s) if gap else 1
    usable = calendar.usable_subframes(period_ms, round(period_ms * gap.share) if gap else 0)
    granting = np.ones((standard.LEVELS, standard.CYCLE_MS), bool)
    for index, level in enumerate(settings.network.levels):
        space = spaces[index]
        space.period_ms, space.repetitions = level.npdcch_period_ms, level.npdcch_repetitions
        space.max_repetitions = level.npdcch_max_repetitions
        space.pattern = int(gap is not None and space.max_repetitions >= gap.from_repetitions)
        space.listening = min(space.max_repetitions / usable[space.pattern].mean() / space.period_ms, 1.0)
        in_time = calendar.ends_in_time(usable[space.pattern], space.period_ms, space.max_repetitions)
        space.late = 1 - in_time[_starts_ms(space.period_ms)].mean()
        # A level with none in time can work only if devices monitor more than they must.
        if space.late < 1:
            granting[index] = in_time
    reserved = np.tile(nprach.place(settings.occasions)[0], (2, 1))
    rings = np.zeros(calendar.HORIZON_MS, bool), np.zeros(calendar.HORIZON_MS, np.int64)
    return calendar.Calendar(table(calendar.Cursor, 1), spaces, usable, granting, reserved, *rings)


def _starts_ms(period_ms: int) -> Ints:
    """Where successive search spaces start within the cycle, until that repeats."""
    return np.arange(0, math.lcm(period_ms, standard.CYCLE_MS), period_ms) % standard.CYCLE_MS


def _level_timers(level: CoverageLevel, booked: calendar.Calendar, index: int) -> LevelTimers:
    space, period_ms = booked.spaces[index], level.npdcch_period_ms
    granting = booked.granting[index, _starts_ms(period_ms)]
    return LevelTimers(
        period_ms,
        period_ms * int(np.diff(np.flatnonzero(np.tile(granting, 2))).max()),
        min(level.response_window * period_ms, standard.LONGEST_WINDOW_MS),
        min(level.contention_timer * period_ms, standard.LONGEST_WINDOW_MS),
        to_ms(level.sync_time_s),
        float(space.listening),
        float(granting.mean()),
        level.npdcch_repetitions / float(booked.usable[space.pattern].mean()),
    )
