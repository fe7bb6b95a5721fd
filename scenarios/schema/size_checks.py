"""Refuses a scenario that would exhaust memory or never end, before anything is built."""

import collections
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios import limits
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.readers.series.steps import StepSeries
from netsim.scenarios.schema.harvester import Markov, Rf
from netsim.scenarios.schema.mobility import Waypoints
from netsim.scenarios.schema.placement import Scatter
from netsim.scenarios.schema.powered import PoweredDevices, PoweredNodes
from netsim.scenarios.schema.settings import Settings

_NODES = "Simulate a part of the network."
_EVENTS = "Check the value and its unit, or shorten the run; netsim lifetime projects years from a short one."


class _RepeatingEvent(NamedTuple):
    """Something that happens to each node of a group once a period, for a span, with the key that causes it."""

    key: str
    period_s: float
    span_s: float


def check_sizes(settings: Settings, sizes: Mapping[tuple[str, str], int]) -> None:
    """Refuse a scenario that would take too much memory, with a KeyProblem at the key that asks for the most.

    `sizes` holds the number of nodes by table and group.
    """
    groups, table = settings.device_groups, settings.access_points_key
    devices = {name: sizes["devices", name] for name in groups}
    access_points = {name: sizes[table, name] for name in settings.access_point_groups}
    _check_nodes("devices", devices, limits.MAX_DEVICES)
    _check_nodes(table, access_points, limits.MAX_ACCESS_POINTS)
    pairs = {f"devices.{name}": count * sum(access_points.values()) for name, count in devices.items()}
    pairs |= {
        f"{nodes}.{name}.harvester.beacons_m": sizes[nodes, name] * len(group.harvester.beacons_m or ())
        for (nodes, name), group in settings.powered_groups.items()
        if isinstance(group.harvester, Rf)
    }
    _check_total(pairs, limits.MAX_PAIRS, "links in all", _NODES)
    places = {
        f"devices.{name}.queue_limit": devices[name] * group.queue_limit * (1 + bool(group.downlink_sources))
        for name, group in groups.items()
    }
    _check_total(places, limits.MAX_QUEUE_PLACES, "places in all queues", "Lower it.")
    kept = settings.history_sizes(sum(devices.values()))
    _check_total(kept, limits.MAX_REMEMBERED, "grants to remember", "Lower it, or the number of nodes.")


def check_events(
    settings: Settings,
    sizes: Mapping[tuple[str, str], int],
    harvest_series: Mapping[tuple[str, str], StepSeries],
    temperature_series: Mapping[tuple[str, str], StepSeries],
    own_periods_s: Mapping[str, Floats],
) -> None:
    """Refuse a scenario that would take too long, with a KeyProblem at the key that asks for the most events.

    The dry run of users' traffic models must come first, since it finds their rates. `own_periods_s` has the
    column of each group whose devices have periods of their own.
    """
    groups = settings.device_groups
    events = [
        (one, sizes[where] * one.span_s / one.period_s)
        for where, group in settings.powered_groups.items()
        for one in _repeating_events(".".join(where), group, settings.duration_s)
    ]
    for name in (name for name in groups if name in own_periods_s):
        first = next(_messages(f"devices.{name}", groups[name], settings.duration_s))
        events = [pair for pair in events if pair[0].key != first.key]
        periods_s = np.nan_to_num(own_periods_s[name], nan=first.period_s)
        for some_s in filter(len, (periods_s[periods_s < 1], periods_s[periods_s >= 1])):
            own = _RepeatingEvent(f"devices.{name}.columns.period", some_s.min(), first.span_s)
            events.append((own, float((first.span_s / some_s).sum())))
    for key, by_group in ("harvester.file", harvest_series), ("battery.temperature_file", temperature_series):
        for where in (where for where in settings.powered_groups if where in by_group):
            step_s = by_group[where].edges_s[-1] / len(by_group[where].values)
            steps = _RepeatingEvent(".".join([*where, key]), step_s, settings.duration_s)
            events.append((steps, sizes[where] * steps.span_s / step_s))
    what = f"messages, harvest {'and temperature ' * bool(temperature_series)}steps and restarts"
    totals = collections.defaultdict[str, float](float)
    for one, count in events:
        totals[one.key] += count
    _check_total(totals, limits.MAX_EVENTS, f"{what} in the run", _EVENTS)
    rapid = {one.key: count for one, count in events if one.period_s < 1}
    _check_total(rapid, limits.MAX_RAPID_EVENTS, f"{what} less than a second apart", _EVENTS)
    if frame_s := settings.controller_frame_s:
        check_steps("controller.frame", settings.duration_s / frame_s, "frames")
    for name, group in groups.items():
        if group.churn:
            spell_s = (group.churn.present_s + group.churn.absent_s) / 2
            check_steps(f"devices.{name}.churn", settings.duration_s / spell_s, "arrivals and departures")
        if isinstance(group.mobility, Waypoints) and isinstance(group.placement, Scatter):
            walk_s = max(group.placement.reach_m / 2 / group.mobility.speed_m_s, 1e-3)
            legs = settings.duration_s / (walk_s + group.mobility.pause_s)
            check_steps(f"devices.{name}.mobility.speed", legs, "waypoints")


def check_steps(key: str, steps: float, what: str) -> None:
    """Raise KeyProblem if a key asks for too many events that each cost a call in Python."""
    _check_total({key: steps}, limits.MAX_STEPS, f"{what} in the run", _EVENTS)


def check_rapid_events(key: str, count: float, what: str) -> None:
    """Raise KeyProblem if a key asks for too many events that come less than a second apart."""
    _check_total({key: count}, limits.MAX_RAPID_EVENTS, f"{what} in the run", _EVENTS)


def _check_nodes(table: str, counts: Mapping[str, int], most: int) -> None:
    _check_total({f"{table}.{name}": count for name, count in counts.items()}, most, "nodes in all", _NODES)


def _check_total(amounts: Mapping[str, float], most: int, what: str, remedy: str) -> None:
    if (total := sum(amounts.values())) > most:
        largest = max(amounts, key=amounts.__getitem__)
        raise KeyProblem(
            largest, f"this makes {_amount(total)} {what}, and the limit is {_amount(most)}. {remedy}"
        )


def _amount(count: float) -> str:
    return f"{count:,.0f}" if count < 1e8 else f"{count:.3g}".replace("e+0", "e").replace("e+", "e")


def _messages(key: str, group: PoweredDevices, duration_s: float) -> Iterator[_RepeatingEvent]:
    for direction, sources in group.sources_by_key.items():
        for index, source in enumerate(sources):
            rate_per_s, start_s, cycle_s = source.pace
            if rate_per_s:
                # A burst is drawn for every device, whether or not that takes part.
                period_s = min(1 / rate_per_s, cycle_s or math.inf)
                stop_s = duration_s if source.stop_s is None else min(source.stop_s, duration_s)
                place = f"[{index}]" if len(sources) > 1 else ""
                culprit = "model" if source.is_own else "period"
                yield _RepeatingEvent(
                    f"{key}.{direction}{place}.{culprit}", period_s, max(stop_s - start_s, 0)
                )


def _repeating_events(key: str, group: PoweredNodes, duration_s: float) -> Iterator[_RepeatingEvent]:
    if isinstance(group, PoweredDevices):
        yield from _messages(key, group, duration_s)
    if isinstance(group.harvester, Markov):
        yield _RepeatingEvent(f"{key}.harvester.step", group.harvester.step_s, duration_s)
    if group.harvester and (store := group.reservoir) and group.resting_w:
        # A store fills and drains fastest when the harvest is half of the draw.
        assert store.restart_j is not None
        cycle_s = 4 * (store.restart_j - store.reserve_j) / group.resting_w
        yield _RepeatingEvent(f"{key}.battery", max(cycle_s, 1e-9), duration_s)
