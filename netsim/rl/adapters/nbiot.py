"""The observations, actions and usual reward of `nbiot` for Gymnasium."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netsim.controllers import nbiot
from netsim.controllers.nbiot.problem import CHOICES
from netsim.engine.network import Network
from netsim.models.arrays import Floats
from netsim.models.nbiot.standard import ACCESS_CLASSES, FRAME_MS, LEVELS
from netsim.rl.adapters.base import Features, GymAdapter, box, checked_fields, decibel_box
from netsim.rl.adapters.nbiot_access import fitted_access, wanted_access
from netsim.scenarios.kinds.nbiot import MAX_PAYLOAD_BYTES
from netsim.scenarios.scenario import Scenario

_BLOCK_KINDS = (
    *("msg2", "msg3", "msg4", "msg5", "early_data", "uplink"),
    *("downlink", "reply", "release", "page", "update"),
)
_PREAMBLE_COUNTS = "detected", "collided", "unanswered"
_MOST_COUNT = 1e9
_MESSAGE_J = 10.0
"""What a delivered message is worth: more than a report from deep coverage costs, so that barring it never pays."""


class NbIotAdapter(GymAdapter):
    """For `nbiot`, where a step decides one radio frame of one cell.

    An action holds some fields of the decision, one after another. Requests stand in the order of the
    observation, not by device, since a Msg2 belongs to no device and a device to no fixed cell.
    """

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        settings: Any = scenario.settings
        devices, duration_s = len(scenario.layout.devices), scenario.duration_s
        # A device waits for one block at a time, and one cell may hold all the devices.
        self._rows = rows = devices
        sizes = {"order": rows, **dict.fromkeys(CHOICES, LEVELS), "barred": ACCESS_CLASSES}
        names = checked_fields(list(sizes) if fields is None else fields, sizes)
        ends = np.cumsum([sizes[name] for name in names]).tolist()
        self._spans = {name: slice(end - sizes[name], end) for name, end in zip(names, ends, strict=True)}
        self._occasions = settings.occasions
        self.action_space = box(-1, 1, ends[-1])
        self.boxes = {
            "waiting": box(0, 1, rows),
            "kind": box(-1, len(_BLOCK_KINDS) - 1, rows),
            "device": box(-1, devices - 1, rows),
            "level": box(-1, LEVELS - 1, rows),
            "size_bytes": box(0, MAX_PAYLOAD_BYTES, rows),
            "coupling_loss_db": decibel_box(rows),
            "copy": box(0, settings.network.max_transmissions, rows),
            # A block is offered in the frame in which it becomes ready, so it may have yet to wait.
            **{name: box(-FRAME_MS / 1000, duration_s, rows) for name in ("waited_s", "connection_age_s")},
            "time_left_s": box(0, duration_s, rows),
            "cell": box(0, 1, len(scenario.layout.access_points)),
            "time_s": box(0, duration_s, 1),
            "backlog": box(0, _MOST_COUNT, 1),
            **{name: box(choices[0], choices[-1], LEVELS) for name, choices in CHOICES.items()},
            "barred": box(0, 1, ACCESS_CLASSES),
            **{name: box(0, _MOST_COUNT, LEVELS) for name in _PREAMBLE_COUNTS},
        }

    def _fill(self, features: Features, seen: nbiot.Observation) -> None:
        requests, now_s = seen.requests[: self._rows], seen.time_s
        rows = slice(len(requests))
        features["waiting"][rows] = 1
        features["kind"][rows] = [_BLOCK_KINDS.index(one.kind) for one in requests]
        for name in "device", "level", "size_bytes", "coupling_loss_db", "copy":
            features[name][rows] = [getattr(one, name) for one in requests]
        features["waited_s"][rows] = [now_s - one.since_s for one in requests]
        features["time_left_s"][rows] = [one.deadline_s - now_s for one in requests]
        features["connection_age_s"][rows] = [now_s - one.started_s for one in requests]
        features["cell"][seen.cell] = 1
        for name in "time_s", "backlog", *_PREAMBLE_COUNTS:
            features[name][:] = getattr(seen, name)
        for name in CHOICES:
            features[name][:] = getattr(seen.access, name)
        features["barred"][list(seen.access.barred)] = 1

    def _project(self, values: Floats, seen: nbiot.Observation) -> tuple[Any, bool]:
        entries = {name: values[span] for name, span in self._spans.items()}
        wanted = wanted_access(seen.access, entries)
        fitted = fitted_access(seen.access, wanted, self._occasions)
        changes = {name: new for name, new in fitted._asdict().items() if new != getattr(seen.access, name)}
        order = _order(entries["order"], len(seen.requests)) if "order" in entries else None
        clipped = any(entries[name].max() > 1 for name in CHOICES if name in entries)
        return nbiot.Decision(order=order, **changes), clipped or fitted != wanted

    def totals(self, network: Network) -> dict[str, Any]:
        columns = network.device_columns()
        return {name: columns[name].copy() for name in ("downlinks_delivered", "preambles")}

    def reward(self, info: Mapping[str, Any]) -> float:
        # Steps are short and uneven, so a mean over devices would leave next to nothing.
        return float((info["delivered"] + info["downlinks_delivered"] - info["energy_j"] / _MESSAGE_J).sum())


def _order(priorities: Floats, requests: int) -> list[int]:
    """Return the places of the requests whose priority is above zero, the highest first."""
    order = np.argsort(-priorities[:requests], kind="stable")
    # Requests can outnumber the rows, since one outlives a device that has lost power.
    return [*order[priorities[order] > 0].tolist(), *range(len(priorities), requests)]
