"""The observations and actions of `noma` for Gymnasium."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.controllers import noma
from netsim.models.arrays import Floats, Ints
from netsim.rl.adapters.base import Features, box, decibel_box, decibels
from netsim.rl.adapters.bidding import UNSERVED, assign_channels
from netsim.rl.adapters.slotted import SlottedAdapter
from netsim.scenarios.scenario import Scenario


class NomaAdapter(SlottedAdapter):
    """For `noma`, where a step decides one physical resource block (PRB).

    An action has a row of bids for each subcarrier, a row that orders the layers, and a row of shares of the
    power budget.
    """

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        super().__init__(scenario, fields)
        devices = len(scenario.layout.devices)
        network: Any = scenario.settings.network
        self.action_space = box(-1, 1, network.subcarriers + 2, devices)
        self.boxes = {
            "snr_db": decibel_box(devices),
            "needed_sinr_db": decibel_box(devices),
            "waiting": box(0, 1, devices),
            "prb": box(0, 1, network.prbs),
        }

    def _fill(self, features: Features, seen: noma.Observation) -> None:
        features["snr_db"][seen.device_index] = decibels(seen.gain * seen.budget_w / seen.noise_w)
        features["needed_sinr_db"][seen.device_index] = decibels(seen.target_sinr)
        features["prb"][seen.prb] = 1

    def _project(self, values: Floats, seen: noma.Observation) -> tuple[Any, bool]:
        waiting = values[:, seen.device_index]
        bids, layer_order, share = waiting[:-2], waiting[-2], waiting[-1]
        subcarrier, denied = assign_channels(np.where(share > 0, bids, 0), seen.max_layers)
        share = np.where(subcarrier == UNSERVED, 0, share)
        kept = share.clip(0, 1)
        power_w = kept * (seen.budget_w / max(kept.sum(), 1))
        decision = noma.Decision(subcarrier, power_w, _layers(subcarrier, layer_order, seen.gain))
        return decision, denied or bool(share.sum() > 1)


def _layers(subcarrier: Ints, layer_order: Floats, gain: Floats) -> Ints:
    """Return each device's rank on its subcarrier, by rising `layer_order` and then by falling gain."""
    order = np.lexsort((-gain, layer_order, subcarrier))
    layer = np.empty_like(subcarrier)
    layer[order] = np.arange(len(order)) - np.searchsorted(subcarrier[order], subcarrier[order])
    return np.where(subcarrier == UNSERVED, UNSERVED, layer)
