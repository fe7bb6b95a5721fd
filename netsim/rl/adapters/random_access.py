"""The observations and actions of `random_access` for Gymnasium."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netsim.controllers import random_access
from netsim.models.arrays import Floats
from netsim.networks.random_access.network import RandomAccessNetwork
from netsim.rl.adapters.base import Features, GymAdapter, box, checked_fields
from netsim.scenarios.scenario import Scenario

_POWER_RANGE_DB = 40.0


class RandomAccessAdapter(GymAdapter):
    """For `random_access`: an action has an entry from 0 to 1 for each field, and the reward is the devices served.

    The power's entry spans the 40 dB up to the highest full power of any device.
    """

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        known = "access_probability", "tx_power_dbm"
        self._fields = checked_fields(known[:1] if fields is None else fields, known)
        groups: Any = scenario.settings.device_groups.values()
        self._full_dbm = max(group.tx_power_dbm for group in groups)
        aps, devices = len(scenario.layout.access_points), len(scenario.layout.devices)
        self.action_space = box(0, 1, len(self._fields))
        self.boxes = {
            "idle": box(0, 1, aps),
            "unresolved": box(0, 1, aps),
            "decoded": box(0, devices, aps),
            "working": box(0, 1, aps),
            "access_probability": box(0, 1, 1),
        }

    def _fill(self, features: Features, seen: random_access.Observation) -> None:
        for name in "idle", "unresolved", "decoded":
            features[name][seen.ap_index] = getattr(seen, name) / seen.places
        features["working"][seen.ap_index] = 1
        features["access_probability"][0] = seen.access_probability

    def _project(self, values: Floats, seen: random_access.Observation) -> tuple[Any, bool]:
        entries = values.clip(0, 1)
        chosen = dict(zip(self._fields, entries.tolist(), strict=True))
        if "tx_power_dbm" in chosen:
            power_dbm = self._full_dbm - _POWER_RANGE_DB * (1 - chosen["tx_power_dbm"])
            chosen["tx_power_dbm"] = max(power_dbm, random_access.problem.LEAST_POWER_DBM)
        return random_access.Decision(**chosen), not np.array_equal(entries, values)

    def totals(self, network: RandomAccessNetwork) -> dict[str, Any]:
        return {"served": network.service_totals().served.astype(int)}

    def reward(self, info: Mapping[str, Any]) -> float:
        return float(info["served"].sum())
