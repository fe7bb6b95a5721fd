"""Pairs of a transmitter and its receiver, which each send on several shared channels at once."""

import functools
import math

import numpy as np
import pandas as pd

from netsim.controllers.multi_access.problem import Observation, check
from netsim.engine.metrics import Mean, Metrics, Total
from netsim.engine.network import RunContext
from netsim.models.arrays import Floats
from netsim.models.decibels import linear
from netsim.models.slotted.state import Streams, make_streams
from netsim.models.traffic import causes
from netsim.networks.slotted.links.csi import CsiSnapshot
from netsim.networks.slotted.network import SlottedNetwork
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.kinds.multi_access import MultiAccessSettings


class MultiAccessNetwork(SlottedNetwork):
    """The kind `multi_access`, in which device i sends to access point i, its own receiver."""

    settings: MultiAccessSettings
    downlink = False
    flat_fading = False
    losses = (causes.TOO_WEAK, causes.INTERFERENCE)

    def __init__(self, run: RunContext) -> None:
        super().__init__(run)
        self._channel_gains = np.resize(self.settings.network.channel_gains, self.settings.network.channels)
        self._verdicts = _Verdicts()

    def warnings(self) -> list[str]:
        found, control = super().warnings(), self.control
        users, slow_from = len(self.layout.devices), control.trait("slow_from_users", math.inf)
        if users >= slow_from:
            found.append(
                f"controller: {control.name} takes about a CPU second for each frame at {slow_from} users, and "
                f"its cost grows at least with their square. Here are {users:,}, and so many often have no feasible "
                "powers. Try water_filling first, which takes milliseconds, and look at infeasible_frames."
            )
        return found

    def channels_hz(self) -> Floats:
        for name, rows in self.layout.devices.spans.items():
            if (theirs := self.layout.access_points.spans[name]) != rows:
                counts = f"it holds {theirs.stop - theirs.start}, but devices.{name} holds {rows.stop - rows.start}"
                raise KeyProblem(f"receivers.{name}", f"{counts}. Give each device one, or use offset.")
        return np.full(self.settings.network.channels, self.settings.network.channel_bandwidth_hz)

    @functools.cached_property
    def _need_nats(self) -> Floats:
        groups = self.settings.devices.values()
        return self.layout.devices.spread([group.min_rate_nats for group in groups])

    def min_rates_bps(self) -> Floats:
        return np.asarray(self._need_nats / np.log(2) * self.settings.network.channel_bandwidth_hz)

    def most_streams(self) -> int:
        return len(self.layout.devices) * self.settings.network.channels

    def allocate(self, known: CsiSnapshot) -> Streams | None:
        users, rows, columns = np.intersect1d(
            known.devices, known.access_points, assume_unique=True, return_indices=True
        )
        if not len(users):
            return self.net.streams[:0].copy()
        gain = known.gain[rows][:, columns] * self._channel_gains
        # A margin cannot be put on a sum of rates, so it goes on each stream's SINR, by way of its own gain.
        gain[np.diag_indices(len(users))] /= linear(self.settings.controller.margin_db)
        observation = Observation(
            **self.observer.devices(known, users),
            gain=gain.T,
            noise_w=self.noise_w[:, None],
            max_power_w=self.device_w[users],
            min_rate_nats=self._need_nats[users],
        )
        decision = self.control.decide(observation, check)
        if decision is None:
            return None
        feasible = decision.solved and bool(observation.served(decision.power_w).all())
        self._verdicts.add(known.frame, feasible, decision.gap_w)
        channel, user = np.indices(decision.power_w.shape).reshape(2, -1)
        return make_streams(users[user], users[user], channel, decision.power_w.ravel())

    def rates_bps(self, streams: Streams, power_w: Floats, gain: Floats) -> Floats:
        return super().rates_bps(streams, power_w * self._channel_gains[streams["channel"]], gain)

    def best_snr(self) -> Floats:
        """The SNR at which one channel would carry what the device's own link carries on all of them."""
        return self._own_snr(np.diagonal(self.first_geometry.mean_gain) * self.device_w)

    def _own_snr(self, received_w: Floats) -> Floats:
        rate_nats = np.log1p(received_w[:, None] * self._channel_gains / self.noise_w).sum(axis=1)
        return np.asarray(np.expm1(np.minimum(rate_nats, 700)))

    def link_margins_db(self, rows: slice, gain_db: Floats) -> Floats:
        own = np.arange(len(gain_db)), np.arange(rows.start, rows.stop)
        snr = np.full(gain_db.shape, np.nan)
        snr[own] = self._own_snr(linear(gain_db[own]) * self.device_w[rows])
        return self.link_budget.margins_db(rows, snr, self.bandwidths_hz.max())

    def margins_elsewhere_db(self, row: int, gain_db: Floats, ground_m: Floats) -> Floats:
        # At each place, the device is paired with the receiver that it hears best.
        snr = self._own_snr(linear(gain_db.max(axis=1)) * self.device_w[row])
        return self.link_budget.margins_db(slice(row, row + 1), snr[:, None], self.bandwidths_hz.max())

    def describe(self) -> dict[str, pd.DataFrame]:
        frame, (_, links) = super().describe().items()
        title = "Own links, at full power without fading or interference; all channels as one of equal rate"
        return dict([frame, (title, links)])

    def timeline_metrics(self) -> Metrics:
        infeasible, _ = self._verdicts.metrics(self.coordinator.frames_done)
        return {**super().timeline_metrics(), "infeasible_frames": infeasible}

    def summary_metrics(self, now_ns: int) -> Metrics:
        infeasible, mean_gap_w = self._verdicts.metrics(self.coordinator.frames_done)
        return {**super().summary_metrics(now_ns), "infeasible_frames": infeasible, "mean_gap_w": mean_gap_w}


class _Verdicts:
    """Counts the decisions that were infeasible, and adds up their optimality gaps.

    The last decision counts only once its frame is over, like all else in the means.
    """

    def __init__(self) -> None:
        self._frame = -1
        self._before = self._sums = np.zeros(3)

    def add(self, frame: int, feasible: bool, gap_w: float | None) -> None:
        """Count the decision of a frame."""
        self._frame, self._before = frame, self._sums
        self._sums = self._sums + np.array([not feasible, gap_w is not None, gap_w or 0.0])

    def metrics(self, frames_done: int) -> tuple[Total, Mean]:
        """The infeasible frames, and the mean gap of those that have one."""
        infeasible, bounded, gap_w = (self._sums if self._frame < frames_done else self._before).tolist()
        return Total(int(infeasible)), Mean(gap_w, bounded)
