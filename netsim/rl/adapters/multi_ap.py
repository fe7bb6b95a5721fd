"""The observations and actions of `multi_ap` for Gymnasium."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from netsim.controllers import multi_ap
from netsim.controllers.multi_ap.problem import MOST_PRIORITY
from netsim.models.arrays import Floats
from netsim.rl.adapters.base import Features, box, decibel_box, decibels
from netsim.rl.adapters.slotted import SlottedAdapter
from netsim.scenarios.kinds.multi_ap import MultiApSettings
from netsim.scenarios.scenario import Scenario


class MultiApAdapter(SlottedAdapter):
    """For `multi_ap`: an action is each access point's bid for each device, as a share of its power."""

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        super().__init__(scenario, fields)
        aps, devices = len(scenario.layout.access_points), len(scenario.layout.devices)
        self.action_space = box(-1, 1, aps, devices)
        self.boxes = {
            "snr_db": decibel_box(aps, devices),
            "needed_sinr_db": decibel_box(devices),
            "waiting": box(0, 1, devices),
            "working": box(0, 1, aps),
        }
        settings = cast(MultiApSettings, scenario.settings)
        if settings.has_priorities:
            self.boxes["priority"] = box(0, MOST_PRIORITY, devices)
        if settings.network.csi_error:
            self.boxes["csi_error_db"] = decibel_box(aps, devices)

    def _fill(self, features: Features, seen: Any) -> None:
        snr = seen.gain * seen.ap_budget_w[:, None] / seen.noise_w
        features["snr_db"][np.ix_(seen.ap_index, seen.device_index)] = decibels(snr)
        needed_sinr = (np.exp2(seen.min_rate_bps_hz) - 1) / (1 - seen.csi_error)
        features["needed_sinr_db"][seen.device_index] = decibels(needed_sinr)
        features["working"][seen.ap_index] = 1
        if seen.priority is not None:
            features["priority"][seen.device_index] = seen.priority
        if seen.csi_error_w is not None:
            features["csi_error_db"][np.ix_(seen.ap_index, seen.device_index)] = decibels(
                seen.csi_error_w / seen.noise_w
            )

    def _project(self, values: Floats, seen: Any) -> tuple[Any, bool]:
        bids = values[np.ix_(seen.ap_index, seen.device_index)]
        best, share = bids.argmax(axis=0), bids.max(axis=0).clip(0, 1)
        asked = np.bincount(best, share, len(bids))
        power_w = share * (seen.ap_budget_w / np.maximum(asked, 1))[best]
        projected = bool(asked.max() > 1 or bids.max() > 1)
        return multi_ap.Decision(np.where(share > 0, best, -1), power_w), projected
