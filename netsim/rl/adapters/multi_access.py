"""The observations and actions of `multi_access` for Gymnasium."""

from collections.abc import Sequence
from typing import Any

from netsim.controllers import multi_access
from netsim.models.arrays import Floats
from netsim.rl.adapters.base import Features, box, decibel_box, decibels
from netsim.rl.adapters.slotted import SlottedAdapter
from netsim.scenarios.scenario import Scenario


class MultiAccessAdapter(SlottedAdapter):
    """For `multi_access`: an action is each user's power on each channel, as a share of its limit."""

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        super().__init__(scenario, fields)
        network: Any = scenario.settings.network
        channels, users = network.channels, len(scenario.layout.devices)
        self.action_space = box(-1, 1, channels, users)
        self.boxes = {
            "snr_db": decibel_box(channels, users, users),
            "min_rate_nats": box(0, 1e4, users),
            "waiting": box(0, 1, users),
        }

    def _fill(self, features: Features, seen: Any) -> None:
        users, snr = seen.device_index, seen.gain * seen.max_power_w[:, None, :] / seen.noise_w[..., None]
        features["snr_db"][:, users[:, None], users] = decibels(snr)
        features["min_rate_nats"][users] = seen.min_rate_nats

    def _project(self, values: Floats, seen: Any) -> tuple[Any, bool]:
        shares = values[:, seen.device_index]
        return multi_access.Decision(shares.clip(0, 1) * seen.max_power_w), bool(shares.max() > 1)
