"""The observations and actions of `two_hop` for Gymnasium."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.controllers import two_hop
from netsim.models.arrays import Floats, Ints
from netsim.rl.adapters.base import Features, box, decibel_box, decibels
from netsim.rl.adapters.bidding import UNSERVED, assign_channels
from netsim.rl.adapters.slotted import SlottedAdapter
from netsim.scenarios.scenario import Scenario

# Gymnasium wants finite bounds, so these stand for a base station's backhaul and for mains power.
_MOST_BPS, _MOST_J = 1e12, 1e9


class TwoHopAdapter(SlottedAdapter):
    """For `two_hop`: an action has a row of bids for each channel of each access point, and a row of powers.

    The rows hold all channels of the first access point, then those of the next. A power is a share of the
    device's limit, which is spread evenly over the channels that it wins.
    """

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        super().__init__(scenario, fields)
        devices = len(scenario.layout.devices)
        settings: Any = scenario.settings
        network, groups = settings.network, settings.access_points.values()
        is_aggregator = scenario.layout.access_points.spread([one.role == "aggregator" for one in groups])
        channels = np.where(is_aggregator, network.relay_channels, network.direct_channels)
        aps, rows = len(channels), int(channels.sum())
        self._access_point = np.repeat(np.arange(aps), channels)
        self._first_row = channels.cumsum() - channels
        self.action_space = box(-1, 1, rows + 1, devices)
        self.boxes = {
            "snr_db": decibel_box(rows, devices),
            "access_point": box(-1, aps - 1, rows),
            "in_range": box(0, 1, aps, devices),
            "needed_sinr_db": decibel_box(aps, devices),
            "waiting": box(0, 1, devices),
            "working": box(0, 1, aps),
            "is_aggregator": box(0, 1, aps),
            "backhaul_bps": box(0, _MOST_BPS, aps),
            "min_rate_bps": box(0, _MOST_BPS, devices),
            "remaining_j": box(0, _MOST_J, devices),
        }

    def _working_channels(self, seen: Any) -> tuple[Ints, Ints, Ints]:
        """Return each working channel's access point in the observation, its number there, and its row."""
        ap, channel = np.nonzero(np.arange(seen.channels.max()) < seen.channels[:, None])
        return ap, channel, self._first_row[seen.ap_index[ap]] + channel

    def _fill(self, features: Features, seen: Any) -> None:
        ap, channel, rows = self._working_channels(seen)
        snr = seen.gain[ap, :, channel] * seen.max_power_w / seen.noise_w[ap, None]
        features["snr_db"][np.ix_(rows, seen.device_index)] = decibels(snr)
        features["access_point"][:] = self._access_point
        links = np.ix_(seen.ap_index, seen.device_index)
        features["in_range"][links] = seen.in_range
        features["needed_sinr_db"][links] = decibels(seen.needed_sinr)
        features["working"][seen.ap_index] = 1
        for name in "is_aggregator", "backhaul_bps":
            features[name][seen.ap_index] = getattr(seen, name)
        for name in "min_rate_bps", "remaining_j":
            features[name][seen.device_index] = getattr(seen, name)

    def _project(self, values: Floats, seen: Any) -> tuple[Any, bool]:
        ap, channel, rows = self._working_channels(seen)
        bids, share = values[np.ix_(rows, seen.device_index)], values[-1, seen.device_index]
        bids = np.where(share > 0, bids, 0)
        first, denied = assign_channels(bids, 1, seen.in_range[ap] & ~seen.lacks_unit[ap, None])
        silent, rounds = first == UNSERVED, [first]
        open_to = (ap[:, None] == ap[first]) & ~silent
        while len(rounds) < seen.channels_per_device and (rounds[-1] != UNSERVED).any():
            open_to[rounds[-1][rounds[-1] != UNSERVED]] = False
            rounds.append(assign_channels(bids, 1, open_to)[0])
        won, share = np.column_stack(rounds), np.where(silent, 0, share)
        held = won != UNSERVED
        each_w = share.clip(0, 1) * seen.max_power_w / np.maximum(held.sum(axis=1), 1)
        decision = two_hop.Decision(
            np.where(silent, UNSERVED, ap[first]),
            np.where(held, channel[won], UNSERVED),
            held * each_w[:, None],
        )
        return decision, denied or bool(share.max() > 1)
