"""Each network kind's observations and decisions as arrays of fixed shape for Gymnasium, and its usual reward."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from netsim.controllers import lorawan, multi_access, multi_ap
from netsim.controllers.lorawan.problem import MAX_NB_TRANS
from netsim.models.arrays import Floats
from netsim.networks.slotted.network import SlottedNetwork
from netsim.scenarios.errors import InputError, suggest
from netsim.scenarios.registry import KINDS
from netsim.scenarios.scenario import Scenario

Features = dict[str, Any]
_LEAST_DB, _MOST_DB = -100.0, 200.0
_MESSAGE_J = 1.0
"""What a delivered message is worth: more than a slow LoRa frame usually costs, so that delivery comes first."""


def _box(lowest: float, highest: float, *shape: int) -> spaces.Box:
    return spaces.Box(lowest, highest, shape, np.float32)


def _decibels(ratio: Floats) -> Floats:
    return 10 * np.log10(np.maximum(ratio, 1e-30))


class GymAdapter(abc.ABC):
    """Converts between one kind's observations and decisions, and Gymnasium's spaces."""

    boxes: dict[str, spaces.Box]
    action_space: spaces.Space[Any]

    def observe(self, seen: Any) -> Features:
        """Turn an observation into arrays. What it lacks, or all if it is None, is at its lower bound."""
        features = {name: box.low.copy() for name, box in self.boxes.items()}
        if seen is not None:
            self._fill(features, seen)
        return {name: np.fmin(np.fmax(features[name], box.low), box.high) for name, box in self.boxes.items()}

    @abc.abstractmethod
    def _fill(self, features: Features, seen: Any) -> None: ...

    def decision(self, action: Any, seen: Any) -> tuple[Any, bool]:
        """Turn an action into the nearest decision within the limits, and say whether a limit changed it.

        Raises ValueError for an action of the wrong shape.
        """
        try:
            values = np.asarray(action, float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape != self.action_space.shape or np.isnan(values).any():
            wanted = f"numbers without NaN in the shape {self.action_space.shape}"
            raise ValueError(f"action: {action!r:.60} will not do. Give {wanted}, a Decision or None.")
        return (None, False) if seen is None else self._project(values, seen)

    @abc.abstractmethod
    def _project(self, values: Floats, seen: Any) -> tuple[Any, bool]: ...

    def device_totals(self, network: Any) -> dict[str, Any]:
        """The kind's own counts by device, whose growth over a step goes into its info."""
        return {}

    @abc.abstractmethod
    def reward(self, info: Mapping[str, Any]) -> float:
        """The kind's usual reward for a step."""


class LoRaWANAdapter(GymAdapter):
    """For `lorawan`: an action holds each device's value of some fields of the decision."""

    _LOWEST: ClassVar = {"data_rate": 0, "tx_power_index": 0, "nb_trans": 1, "ask_battery": 0}

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        self._fields = ["data_rate", "tx_power_index"] if fields is None else list(fields)
        for name in self._fields or [""]:
            if name not in self._LOWEST or self._fields.count(name) > 1:
                raise InputError(
                    f"fields: list fields of the Decision, each once. {suggest(name, self._LOWEST)}"
                )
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
            **{name: _box(self._LOWEST[name], highest[name], count) for name in settings},
            "min_data_rate": _box(0, highest["data_rate"], count),
            **{
                name: _box(_LEAST_DB, _MOST_DB, count)
                for name in ("last_snr_db", "mean_snr_db", "best_snr_db")
            },
            "frames_heard": _box(0, 20, count),
            "share_lost": _box(0, 1, count),
            "silent_s": _box(0, scenario.duration_s, count),
            "battery": _box(-1, 1, count),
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


class SlottedAdapter(GymAdapter):
    """The base for slotted kinds, where an action is the whole decision and the reward is the devices served."""

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        if fields is not None:
            kind = scenario.settings.network.kind
            raise InputError(f"fields: an action in {kind} is the whole decision. Leave it out.")

    def device_totals(self, network: SlottedNetwork) -> dict[str, Any]:
        return {"served": network.service_totals().served.astype(int)}

    def reward(self, info: Mapping[str, Any]) -> float:
        return float(info["served"].sum())


class MultiApAdapter(SlottedAdapter):
    """For `multi_ap`: an action is each access point's bid for each device, as a share of its power."""

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        super().__init__(scenario, fields)
        aps, devices = len(scenario.layout.access_points), len(scenario.layout.devices)
        self.action_space = _box(-1, 1, aps, devices)
        self.boxes = {
            "snr_db": _box(_LEAST_DB, _MOST_DB, aps, devices),
            "needed_sinr_db": _box(_LEAST_DB, _MOST_DB, devices),
            "waiting": _box(0, 1, devices),
            "working": _box(0, 1, aps),
        }

    def _fill(self, features: Features, seen: Any) -> None:
        snr = seen.gain * seen.ap_budget_w[:, None] / seen.noise_w
        features["snr_db"][np.ix_(seen.ap_index, seen.device_index)] = _decibels(snr)
        features["needed_sinr_db"][seen.device_index] = _decibels(np.exp2(seen.min_rate_bps_hz) - 1)
        features["waiting"][seen.device_index] = features["working"][seen.ap_index] = 1

    def _project(self, values: Floats, seen: Any) -> tuple[Any, bool]:
        bids = values[np.ix_(seen.ap_index, seen.device_index)]
        best, share = bids.argmax(axis=0), bids.max(axis=0).clip(0, 1)
        asked = np.bincount(best, share, len(bids))
        power_w = share * (seen.ap_budget_w / np.maximum(asked, 1))[best]
        return multi_ap.Decision(np.where(share > 0, best, -1), power_w), bool(
            asked.max() > 1 or bids.max() > 1
        )


class MultiAccessAdapter(SlottedAdapter):
    """For `multi_access`: an action is each user's power on each channel, as a share of its limit."""

    def __init__(self, scenario: Scenario, fields: Sequence[str] | None) -> None:
        super().__init__(scenario, fields)
        network: Any = scenario.settings.network
        channels, users = network.channels, len(scenario.layout.devices)
        self.action_space = _box(-1, 1, channels, users)
        self.boxes = {
            "snr_db": _box(_LEAST_DB, _MOST_DB, channels, users, users),
            "min_rate_nats": _box(0, 1e4, users),
            "waiting": _box(0, 1, users),
        }

    def _fill(self, features: Features, seen: Any) -> None:
        users, snr = seen.device_index, seen.gain * seen.max_power_w[:, None, :] / seen.noise_w[..., None]
        features["snr_db"][:, users[:, None], users] = _decibels(snr)
        features["min_rate_nats"][users], features["waiting"][users] = seen.min_rate_nats, 1

    def _project(self, values: Floats, seen: Any) -> tuple[Any, bool]:
        shares = values[:, seen.device_index]
        return multi_access.Decision(shares.clip(0, 1) * seen.max_power_w), bool(shares.max() > 1)


def adapter_for(scenario: Scenario, fields: Sequence[str] | None) -> GymAdapter:
    """Make the adapter of a scenario's kind. Raises InputError if the kind has none."""
    kind = scenario.settings.network.kind
    if KINDS[kind].gym is None:
        *others, last = (name for name, one in KINDS.items() if one.gym)
        remedy = f"Use {', '.join(others)} or {last}, or write a controller that learns in its decide method."
        raise InputError(f"{scenario.label}: network.kind: {kind} has no Gymnasium environment. {remedy}")
    adapter: GymAdapter = KINDS[kind].part("gym")(scenario, fields)
    return adapter
