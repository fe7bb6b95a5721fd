"""The observations, actions and usual reward of `wireless_power` for Gymnasium."""

from collections.abc import Mapping, Sequence
from typing import Any

from netsim.controllers import wireless_power
from netsim.engine.metrics import Mean
from netsim.models.arrays import Floats
from netsim.networks.slotted.network import SlottedNetwork
from netsim.rl.adapters.base import Features, box, decibel_box, decibels
from netsim.rl.adapters.bidding import assign_channels
from netsim.rl.adapters.slotted import SlottedAdapter
from netsim.scenarios.scenario import Scenario

_MOST_BPS_HZ = 67
"""Shannon's rate at 200 dB, where the other kinds clip an SNR."""
_FARTHEST_M = 1e7


class WirelessPowerAdapter(SlottedAdapter):
    """For `wireless_power`: an action is each device's bid for each channel, and the reward is the lowest rate."""

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        super().__init__(scenario, fields)
        devices = len(scenario.layout.devices)
        network: Any = scenario.settings.network
        self._bandwidth_hz: float = network.channel_bandwidth_hz
        self.action_space = box(-1, 1, network.channels, devices)
        self.boxes = {
            "rate_bps": box(0, _MOST_BPS_HZ * self._bandwidth_hz, network.channels, devices),
            "distance_m": box(0, _FARTHEST_M, devices),
            "waiting": box(0, 1, devices),
        }
        if network.links == "lora":
            self.boxes["snr_db"] = decibel_box(network.channels, devices)
        self._noise_w: float = network.noise_w(self._bandwidth_hz)

    def _fill(self, features: Features, seen: wireless_power.Observation) -> None:
        features["rate_bps"][:, seen.device_index] = seen.rate_bps
        features["distance_m"][seen.device_index] = seen.distance_m
        if seen.lora:
            features["snr_db"][:, seen.device_index] = decibels(
                seen.lora.rx_power_w.max(axis=2) / self._noise_w
            )

    def _project(self, values: Floats, seen: wireless_power.Observation) -> tuple[Any, bool]:
        channel, denied = assign_channels(values[:, seen.device_index], seen.max_per_channel)
        return wireless_power.Decision(channel), denied

    def totals(self, network: SlottedNetwork) -> dict[str, Any]:
        lowest = network.summary_metrics(int(network.env.now))["mean_lowest_rate_bps"]
        assert isinstance(lowest, Mean)
        return super().totals(network) | {"lowest_rate_bps": lowest.part, "busy_frames": lowest.whole}

    def reward(self, info: Mapping[str, Any]) -> float:
        # In bit/s/Hz, so that it has the size that learning methods expect.
        return float(info["lowest_rate_bps"] / self._bandwidth_hz)
