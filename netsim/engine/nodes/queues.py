"""The devices' queues and sources at time zero, from their traffic models."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.clock import NEVER, NS_PER_S, ns_or_never
from netsim.models.jit.records import Table, table
from netsim.models.traffic import generation, queueing
from netsim.models.traffic.generation import ListEntry, Source
from netsim.models.traffic.queueing import Queue, QueuedMessage
from netsim.scenarios.nodes import Nodes
from netsim.scenarios.plugins.device_groups import Group, device_keys
from netsim.scenarios.plugins.traffic import Listed, Recurring, TrafficModel, confirmation, set_rule

_OWN_FIELDS = {
    "period": ("period_ns", NS_PER_S),
    "jitter": ("spread_ns", NS_PER_S),
    "payload": ("payload_bytes", 1),
}

_CONFIRMATIONS = {None: generation.AS_GROUP, True: generation.CONFIRMED, False: generation.UNCONFIRMED}


class Feed(NamedTuple):
    """The traffic of one group of devices in one direction."""

    key: str
    """The scenario key that describes it, which also seeds its random draws."""
    rows: slice
    models: Sequence[TrafficModel]
    queue_limit: int
    """How many messages can wait in each of its queues."""
    skews: Floats | None = None
    """The skew of the clock that times each queue's periodic sources. None stands for the true time."""


def open_queues(
    devices: Nodes, feeds: Sequence[Feed]
) -> tuple[Table[Queue], Table[Source], Table[ListEntry], Table[QueuedMessage]]:
    """Open a queue for each device of each feed. Returns the first tables of `queueing.QueueTables`."""
    names = {rows.start: name for name, rows in devices.spans.items()}
    counts = [feed.rows.stop - feed.rows.start for feed in feeds]
    queues = table(Queue, sum(counts))
    queues["sources"] = np.repeat([len(feed.models) for feed in feeds], counts)
    queues["limit"] = np.repeat([feed.queue_limit for feed in feeds], counts)
    queues["row"] = np.arange(len(queues))
    queues["first_source"] = np.cumsum(queues["sources"]) - queues["sources"]
    queues["first_place"] = np.cumsum(queues["limit"]) - queues["limit"]
    sources, lists = table(Source, int(queues["sources"].sum())), _MessageLists()
    first = 0
    for (purpose, rows, models, _, skews), count in zip(feeds, counts, strict=True):
        end = first + count * len(models)
        for place, model in enumerate(models):
            group = Group(devices, names[rows.start], f"{purpose} {place}")
            members = sources[first + place : end : len(models)]
            members["key"], members["payload_bytes"] = device_keys(group), model.payload_bytes
            members["confirmation"] = _CONFIRMATIONS[confirmation(model)]
            members["stop_ns"] = stop_ns = ns_or_never(model.stop_s)
            for some, answer in model.checked_arrivals(f"devices.{group.name}.{purpose}.model", group):
                if isinstance(answer, Recurring):
                    set_rule(members[some], answer)
                else:
                    lists.add(members[some], answer, model.payload_bytes, stop_ns)
            if purpose == "traffic" and place == 0:
                _take_own_values(members, devices, rows)
            if skews is not None and skews.any():
                _keep_own_time(members, skews)
        first = end
    queueing.open_all(queues, sources)
    return queues, sources, lists.joined(), table(QueuedMessage, int(queues["limit"].sum()))


def _take_own_values(sources: Any, devices: Nodes, rows: slice) -> None:
    """Give a group's first sources the values that its position list has for each device."""
    for name, (field, scale) in _OWN_FIELDS.items():
        own = devices.own_or(name, rows, np.nan)
        sources[field][~np.isnan(own)] = np.round(own[~np.isnan(own)] * scale)


def _keep_own_time(sources: Any, skews: Floats) -> None:
    """Turn the period, phase and jitter of the periodic sources among these from their devices' time into true time."""
    for field in "period_ns", "phase_ns", "spread_ns":
        # A random phase is negative here, and is drawn within the period.
        timed = (sources["model"] == generation.PERIODIC) & (sources[field] > 0)
        own_ns = sources[field][timed]
        late_ns = np.round(-own_ns * skews[timed] / (1 + skews[timed])).astype(np.int64)
        sources[field][timed] = own_ns + np.minimum(late_ns, NEVER - own_ns)


class _MessageLists:
    """Collects the messages of listed sources, for the table of list entries."""

    def __init__(self) -> None:
        self._rows = 0
        self._parts: list[Any] = []

    def add(self, sources: Any, listed: Listed, usual_bytes: int, stop_ns: int) -> None:
        """Give some sources one list of messages to follow."""
        times_ns = np.round(np.asarray(listed.times_s) * NS_PER_S).astype(np.int64)
        sources["model"], sources["next_ns"] = generation.LISTED, NEVER
        if not len(times_ns) or times_ns[0] >= stop_ns:
            return
        entries = table(ListEntry, len(times_ns))
        # The first message follows the last, after the rest of the cycle or never.
        rest_ns = ns_or_never(listed.repeat_s) - (int(times_ns[-1] - times_ns[0]) if listed.repeat_s else 0)
        entries["gap_ns"] = np.append(rest_ns, np.diff(times_ns))
        entries["payload_bytes"] = usual_bytes if listed.payload_bytes is None else listed.payload_bytes
        entries["next_entry"] = self._rows + np.roll(np.arange(len(entries)), -1)
        sources["next_ns"], sources["payload_bytes"] = times_ns[0], entries[0].payload_bytes
        sources["entry"] = entries[0].next_entry
        self._parts.append(entries)
        self._rows += len(entries)

    def joined(self) -> Table[ListEntry]:
        """Make one table of all the lists."""
        joined, end = table(ListEntry, self._rows), self._rows
        # From the back, so that each part is freed once it is copied.
        while self._parts:
            entries = self._parts.pop()
            joined[end - len(entries) : end][:] = entries
            end -= len(entries)
        return joined
