"""The observations, actions and usual reward of `lorawan` for Gymnasium."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from netsim.controllers import lorawan
from netsim.controllers.lorawan.problem import MAX_NB_TRANS
from netsim.models.arrays import Floats
from netsim.rl.adapters.base import Features, GymAdapter, box, checked_fields, decibel_box
from netsim.scenarios.scenario import Scenario

_MESSAGE_J = 1.0
"""What a delivered message is worth: more than a slow LoRa frame usually costs, so that delivery comes first."""


class LoRaWANAdapter(GymAdapter):
    """For `lorawan`: an action holds each device's value of some fields of the decision."""

    _LOWEST: ClassVar = {"data_rate": 0, "tx_power_index": 0, "nb_trans": 1, "ask_battery": 0}

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        usual = "data_rate", "tx_power_index"
        self._fields = checked_fields(usual if fields is None else fields, self._LOWEST)
        network: Any = scenario.settings.network
        count = len(scenario.layout.devices)
        highest = {
            "data_rate": network.uplink_rates[-1],
            "tx_power_index": network.plan.max_tx_power_index,
            "nb_trans": MAX_NB_TRANS,
            "ask_battery": 1,
        }
        self._highest = np.repeat([highest[name] - self._LOWEST[name] for name in self._fields], count)
        self.action_space = spaces.MultiDiscrete(self._highest + 1)
        settings = "data_rate", "tx_power_index", "nb_trans"
        self.boxes = {
            **{name: box(self._LOWEST[name], highest[name], count) for name in settings},
            "min_data_rate": box(0, highest["data_rate"], count),
            **{name: decibel_box(count) for name in ("last_snr_db", "mean_snr_db", "best_snr_db")},
            "frames_heard": box(0, 20, count),
            "share_lost": box(0, 1, count),
            "silent_s": box(0, scenario.duration_s, count),
            "battery": box(-1, 1, count),
        }

    def _fill(self, features: Features, seen: lorawan.Observation) -> None:
        known = seen.history_fcnt >= 0
        heard, newest = known.sum(axis=1), seen.history_fcnt[:, -1]
        sent = newest + 1 - np.where(known, seen.history_fcnt, newest[:, None]).min(axis=1)
        for name in "data_rate", "tx_power_index", "nb_trans", "min_data_rate", "battery":
            features[name][:] = getattr(seen, name)
        features["last_snr_db"][:] = seen.history_snr_db[:, -1]
        features["mean_snr_db"][:] = np.nansum(seen.history_snr_db, axis=1) / np.where(heard, heard, np.nan)
        features["best_snr_db"][:] = np.fmax.reduce(seen.history_snr_db, axis=1)
        features["frames_heard"][:] = heard
        features["share_lost"][:] = np.where(heard, 1 - heard / np.maximum(sent, 1), 0)
        features["silent_s"][:] = seen.time_s - np.nan_to_num(seen.last_heard_s)

    def _project(self, values: Floats, seen: lorawan.Observation) -> tuple[Any, bool]:
        kept = np.round(values).clip(0, self._highest).astype(int).reshape(len(self._fields), -1)
        if "data_rate" in self._fields:
            row = kept[self._fields.index("data_rate")]
            row[:] = np.maximum(row, seen.min_data_rate)
        wanted = {name: row + self._LOWEST[name] for name, row in zip(self._fields, kept, strict=True)}
        return lorawan.Decision(**wanted), bool((kept.ravel() != values).any())

    def reward(self, info: Mapping[str, Any]) -> float:
        return float((info["delivered"] - info["energy_j"] / _MESSAGE_J).mean())
