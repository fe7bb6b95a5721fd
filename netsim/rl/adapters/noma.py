"""The observations and actions of `noma` for Gymnasium."""

from typing import Any

import numpy as np

from netsim.controllers import noma
from netsim.controllers.noma.problem import BUDGET_TOLERANCE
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

    def _make_spaces(self, scenario: Scenario, devices: int) -> None:
        network: Any = scenario.settings.network
        self.action_space = box(-1, 1, network.subcarriers + 2, devices)
        self.boxes = {
            "snr_db": decibel_box(devices),
            "needed_sinr_db": decibel_box(devices),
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
        over_budget = bool(share.clip(0, 2).sum() > 1 + BUDGET_TOLERANCE)
        if over_budget:
            share = share.clip(0, 1)
            share /= share.sum()
        layer = _layers(subcarrier, layer_order, seen.gain)
        return noma.Decision(subcarrier, share * seen.budget_w, layer), denied or over_budget


def _layers(subcarrier: Ints, layer_order: Floats, gain: Floats) -> Ints:
    """Return each device's rank on its subcarrier, by rising `layer_order` and then by falling gain."""
    order = np.lexsort((-gain, layer_order, subcarrier))
    layer = np.empty_like(subcarrier)
    layer[order] = np.arange(len(order)) - np.searchsorted(subcarrier[order], subcarrier[order])
    return np.where(subcarrier == UNSERVED, UNSERVED, layer)
