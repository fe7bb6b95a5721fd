"""The observations, actions and usual reward of `wireless_power` for Gymnasium."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.controllers import wireless_power
from netsim.models.arrays import Floats
from netsim.networks.slotted.network import SlottedNetwork
from netsim.rl.adapters.base import Features, box
from netsim.rl.adapters.bidding import assign_channels
from netsim.rl.adapters.slotted import SlottedAdapter
from netsim.scenarios.scenario import Scenario

_MOST_BPS_HZ = 67
"""Shannon's rate at 200 dB, where the other kinds clip an SNR."""
_FARTHEST_M = 1e7


class WirelessPowerAdapter(SlottedAdapter):
    """For `wireless_power`: an action is each device's bid for each channel, and the reward is the lowest rate."""

    def _make_spaces(self, scenario: Scenario, devices: int) -> None:
        network: Any = scenario.settings.network
        self._places: int = network.channels * network.max_per_channel
        self._symbols_per_frame: float = network.data_slots * network.slot_s * network.channel_bandwidth_hz
        self.action_space = box(-1, 1, network.channels, devices)
        self.boxes = {
            "rate_bps": box(0, _MOST_BPS_HZ * network.channel_bandwidth_hz, network.channels, devices),
            "distance_m": box(0, _FARTHEST_M, devices),
        }

    def _fill(self, features: Features, seen: wireless_power.Observation) -> None:
        features["rate_bps"][:, seen.device_index] = seen.rate_bps
        features["distance_m"][seen.device_index] = seen.distance_m

    def _project(self, values: Floats, seen: wireless_power.Observation) -> tuple[Any, bool]:
        channel, denied = assign_channels(values[:, seen.device_index], seen.max_per_channel)
        return wireless_power.Decision(channel), denied

    def device_totals(self, network: SlottedNetwork) -> dict[str, Any]:
        service = network.service_totals()
        own = {"frames_waiting": service.waiting.astype(int), "bits": service.bits.copy()}
        return super().device_totals(network) | own

    def reward(self, info: Mapping[str, Any]) -> float:
        """The lowest rate of the devices that had data, in bit/s/Hz of one frame's data slots."""
        # Those beyond the number of places must wait their turn, and would hold the reward at zero.
        bits = np.sort(info["bits"][info["frames_waiting"] > 0])[-self._places :]
        return float(bits[0]) / self._symbols_per_frame if len(bits) else 0.0
