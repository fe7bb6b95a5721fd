"""What the adapters of the slotted kinds have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

from netsim.networks.slotted.network import SlottedNetwork
from netsim.rl.adapters.base import Features, GymAdapter
from netsim.scenarios.errors import InputError
from netsim.scenarios.scenario import Scenario


class SlottedAdapter(GymAdapter):
    """The base for slotted kinds, where an action is the whole decision and the reward is the devices served.

    An observation covers only the devices that wait. Each kind has a box `waiting`, which marks them.
    """

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        if fields is not None:
            kind = scenario.settings.network.kind
            raise InputError(f"fields: an action in {kind} is the whole decision. Leave it out.")

    def observe(self, seen: Any) -> Features:
        features = super().observe(seen)
        if seen is not None:
            features["waiting"][seen.device_index] = 1
        return features

    def totals(self, network: SlottedNetwork) -> dict[str, Any]:
        return {"served": network.service_totals().served.astype(int)}

    def reward(self, info: Mapping[str, Any]) -> float:
        return float(info["served"].sum())
