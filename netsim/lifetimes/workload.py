"""Sums up what a scenario asks of its devices and of the simulator, so that runs can be planned."""

import contextlib
import dataclasses
from collections.abc import Iterator

import numpy as np

from netsim.engine.control import ControllerFailure
from netsim.engine.network import Update
from netsim.engine.run import Run
from netsim.lifetimes import updates
from netsim.lifetimes.fleets import DEVICES, GroupKey
from netsim.models.arrays import Floats
from netsim.models.clock import to_ns
from netsim.scenarios.deployment.device_traffic import device_sources
from netsim.scenarios.fields.quantities import TIME
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema import traffic
from netsim.scenarios.schema.powered import PoweredDevices

DAY_S = 86_400.0
_PILOT_WORK = 10_000


@dataclasses.dataclass(frozen=True)
class Workload:
    """A scenario's traffic, its changes and cycles, and the work that simulating it takes.

    Work is counted in simulated messages and never timed, so every machine makes the same choices.
    """

    rates_per_s: Floats
    """Each device's rate of messages in the long run."""
    frame_s: float
    """The frame of a slotted network, or else 0."""
    frame_work_per_s: float
    message_work: float
    """The work of a message: 1 in a LoRaWAN device's process, less on the fleet path, more with much signalling."""
    periods_s: tuple[float, ...]
    """The periods of the traffic that repeats, shortest first."""
    changes_s: dict[str, float]
    """By key, the times at which the load changes for good."""
    harvest_cycles_s: dict[GroupKey, float]
    """By harvesting group, how long its harvest takes to repeat; 0 if it has no cycle."""
    has_plain_batteries: bool
    """Whether any battery lacks a harvester."""
    back_off_frames: int
    """The messages in which a device that gets no answer finds its rate; 0 if the network has no back-off."""
    battery_intervals_s: tuple[float, ...]
    """The time between two messages of a device, in each group that has batteries and sends, or each own one."""
    start_up_s: float
    """How long devices may take to reach their usual way of working, however often they send."""
    updates: tuple[Update, ...]
    projected_updates: tuple[Update, ...] = ()
    """The updates for which a battery without a harvester pays. A run to project from leaves them out."""
    whole: "Workload | None" = None
    """The workload with the `projected_updates`, if this one leaves them out."""

    @property
    def harvest_updates(self) -> list[Update]:
        """The updates that go to harvesting devices."""
        return [
            one
            for one in self.updates
            if any((DEVICES, name) in self.harvest_cycles_s for name in one.groups)
        ]

    @property
    def work_per_s(self) -> float:
        """The work of simulating one second while all devices live."""
        return self.message_work * float(self.rates_per_s.sum()) + self.frame_work_per_s

    @property
    def runs_every_frame(self) -> bool:
        """Whether the network is slotted, and pays even for the frames in which no message is sent."""
        return bool(self.frame_s and self.frame_work_per_s)

    @property
    def interval_s(self) -> float:
        """The time between two messages of the mean device that sends any."""
        sending = self.rates_per_s[self.rates_per_s > 0]
        if len(sending):
            return max(1 / float(sending.mean()), self.frame_s)
        return self.frame_s if self.runs_every_frame else max(3600.0, self.frame_s)

    def work_until(self, ends_s: Floats) -> float:
        """The work of a run in which each node stops at its own time, which is NaN if it has no battery.

        `ends_s` has the devices, and after them any access points.
        """
        # Devices without a battery send until the last battery is empty.
        ends_s = np.where(np.isnan(ends_s), np.nanmax(ends_s), ends_s)
        messages = self.rates_per_s @ ends_s[: len(self.rates_per_s)]
        run = () if self.whole else self.updates
        once = sum(one.work for one in run if not one.per_year and one.start_s < ends_s.max())
        return float(self.message_work * messages + self.frame_work_per_s * ends_s.max() + once)


def rates_per_s(scenario: Scenario, from_s: float, until_s: float) -> Floats:
    """The mean rate of each device's sources that run throughout a span. Periodic ones keep to its own clock."""
    devices = scenario.layout.devices
    nominal, timed = np.zeros((2, len(devices)))
    for rows, group in devices.each(scenario.settings.device_groups):
        for one, messages_per_s, *_ in device_sources(devices, rows, group):
            if one.pace.start_s <= from_s and (one.stop_s is None or one.stop_s >= until_s):
                nominal[rows] += messages_per_s
                timed[rows] += messages_per_s * isinstance(one, traffic.Periodic)
    return np.asarray(nominal + timed * scenario.layout.clock_skews("devices"), float)


def update_period_s(group: PoweredDevices) -> float | None:
    """The time between a group's tracking updates, if its network has them and it sends nothing in the long run."""
    return None if any(map(traffic.messages_per_s, group.sources)) else group.idle_update_period_s


def workload(scenario: Scenario) -> Workload:
    """Build the scenario's network, and sum up its workload. Raises InputError if it cannot be built."""
    whole, groups = _workload(scenario), scenario.settings.device_groups
    if len(whole.updates) > 1:
        # Updates that meet at a device are refused only within a run's duration.
        last_s = max(
            one.start_s + updates.period_s(one) * 2 if one.per_year else one.start_s for one in whole.updates
        )
        Run(updates.lasting(scenario, min(last_s + 1, TIME.highest)))
    if not (whole.updates and whole.has_plain_batteries):
        return whole
    plain = {name for name, group in groups.items() if group.battery and not group.harvester}
    projected = tuple(one for one in whole.updates if plain.intersection(one.groups))
    steady = _workload(updates.steady_scenario(scenario))
    return dataclasses.replace(steady, updates=whole.updates, projected_updates=projected, whole=whole)


def _workload(scenario: Scenario) -> Workload:
    settings, simulation = scenario.settings, Run(scenario.with_seed(scenario.seed))
    groups, cost = settings.device_groups, simulation.network.cost(simulation.engine)
    devices = scenario.layout.devices
    cycles_s = [one.pace.cycle_s for group in groups.values() for one in group.downlink_sources]
    cycles_s += [
        one.cycle_s for rows, group in devices.each(groups) for one in device_sources(devices, rows, group)
    ]
    periods_s = {
        period_s for some_s in cycles_s if some_s is not None for period_s in np.unique(some_s).tolist()
    }
    periods_s |= set(filter(None, map(update_period_s, groups.values()))) | set(
        simulation.network.periods_s()
    )
    rates, spans = rates_per_s(scenario, np.inf, 0.0), scenario.layout.devices.spans
    battery_rates = [
        rate
        for name, group in groups.items()
        if group.battery
        for rate in np.unique(rates[spans[name]][: None if "period" in group.headers else 1]).tolist()
    ]
    back_off_frames = simulation.network.back_off_frames()
    return Workload(
        rates,
        cost.frame_s,
        cost.frame_work_per_s + _protocol_work_per_s(simulation, cost.message_work * float(rates.sum())),
        cost.message_work,
        tuple(sorted(periods_s)),
        _changes_s(scenario),
        {
            (table, name): group.harvester.cycle_s(scenario.harvesting_group(name, table))
            for (table, name), group in settings.powered_groups.items()
            if group.harvester
        },
        any(group.battery and not group.harvester for group in settings.powered_groups.values()),
        back_off_frames,
        tuple(1 / rate for rate in battery_rates if rate),
        simulation.network.start_up_s(),
        tuple(simulation.network.updates()),
    )


def _protocol_work_per_s(simulation: Run, traffic_work_per_s: float) -> float:
    """Run the start of a scenario, to count the work of its protocols' beacons, forwarding and samples.

    The time is doubled until its later half holds enough work, or it reaches a day or the end of the scenario.
    """
    network = simulation.network
    if network.protocol_work() is None:
        return 0.0
    marks = [(0.0, 0.0)]

    def visits_ns() -> Iterator[int]:
        last_s = min(DAY_S, simulation.scenario.duration_s * (1 - 1e-9))
        for halvings in range(16, -1, -1):
            yield to_ns(now_s := last_s / 2**halvings)
            marks.append((now_s, network.protocol_work() or 0.0))
            if len(marks) > 2 and marks[-1][1] - marks[-2][1] + traffic_work_per_s * now_s > _PILOT_WORK:
                return

    # A protocol that fails is reported by the study's own runs.
    with contextlib.suppress(ControllerFailure):
        simulation.follow(visits_ns())
    (then_s, then), (now_s, now) = [marks[0], *marks][-2:]
    return (now - then) / (now_s - then_s) if now_s else 0.0


def _changes_s(scenario: Scenario) -> dict[str, float]:
    settings = scenario.settings
    found: list[tuple[str, float | None]] = []
    for name, group in settings.device_groups.items():
        for key, feeds in group.sources_by_key.items():
            for one in feeds:
                start = "at" if isinstance(one, traffic.Alarm) else "start"
                found += [(f"devices.{name}.{key}.{start}", one.pace.start_s)]
                found += [(f"devices.{name}.{key}.stop", one.stop_s)]
        found += [(f"devices.{name}.{key}", at_s) for key, at_s in group.presence_changes_s]
    table = settings.access_points_key
    for name, access_points in settings.access_point_groups.items():
        found += [(f"{table}.{name}.{key}", at_s) for key, at_s in access_points.presence_changes_s]
    return {f"{key} ({at_s:g} s)": at_s for key, at_s in found if at_s}
