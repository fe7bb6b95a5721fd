"""What the adapters of the slotted kinds have in common."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any

from netsim.networks.slotted.network import SlottedNetwork
from netsim.rl.adapters.base import Features, GymAdapter, box
from netsim.scenarios.errors import InputError
from netsim.scenarios.scenario import Scenario


class SlottedAdapter(GymAdapter):
    """The base for slotted kinds, where an action is the whole decision and the reward is the devices served.

    An observation covers only the devices that wait, so its `device_index` places them in the arrays.
    """

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        if fields is not None:
            kind = scenario.settings.network.kind
            raise InputError(f"fields: an action in {kind} is the whole decision. Leave it out.")
        devices = len(scenario.layout.devices)
        self._make_spaces(scenario, devices)
        self.boxes["waiting"] = box(0, 1, devices)

    @abc.abstractmethod
    def _make_spaces(self, scenario: Scenario, devices: int) -> None:
        """Set `action_space`, and the kind's own `boxes`."""

    def observe(self, seen: Any) -> Features:
        features = super().observe(seen)
        if seen is not None:
            features["waiting"][seen.device_index] = 1
        return features

    def device_totals(self, network: SlottedNetwork) -> dict[str, Any]:
        return {"served": network.service_totals().served.astype(int)}

    def reward(self, info: Mapping[str, Any]) -> float:
        return float(info["served"].sum())
