"""What every slotted network has, with grants or without: frames, a channel, tables, a link budget and metrics."""

import abc
import functools
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from netsim.engine.energy_book import EnergyBook
from netsim.engine.ledger import Flow, Ledger, ratios
from netsim.engine.metrics import Level, Metrics, Total
from netsim.engine.network import Network, RunContext
from netsim.engine.nodes.devices import Devices
from netsim.models.arrays import Floats
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.decibels import linear
from netsim.models.jit.handles import handle
from netsim.models.slotted import access_point_power
from netsim.models.traffic import causes
from netsim.networks.slotted.build import build
from netsim.networks.slotted.frame import FrameLayout
from netsim.networks.slotted.links.channel import SlottedChannel
from netsim.networks.slotted.links.link_budget import SlottedLinkBudget
from netsim.networks.slotted.power.supply_warnings import supply_warnings
from netsim.networks.slotted.totals import ServiceTotals, frame_counts
from netsim.scenarios.errors import InputError, KeyProblem
from netsim.scenarios.kinds.slotted import SlottedSettings


class SlottedBase(Network):
    """Devices and access points that share the slots of frames. A subclass says who sends in which."""

    settings: SlottedSettings
    downlink: ClassVar[bool]
    """Whether data goes to the devices, or else from them."""
    flat_fading: ClassVar[bool] = True
    """Whether all channels of a link fade alike."""
    losses: ClassVar[tuple[int, ...]] = (causes.TOO_WEAK, causes.INTERFERENCE, causes.NOT_LISTENING)
    drops: ClassVar[tuple[int, ...]] = (causes.QUEUE_FULL, causes.DEVICE_DEAD, causes.DEVICE_LEFT)
    """The causes by which the results list lost frames and dropped messages, even where there are none."""

    access_point_energy: EnergyBook

    def __init__(self, run: RunContext, frames: FrameLayout, devices: Devices) -> None:
        super().__init__(run)
        settings, layout = self.settings, self.layout
        self.frames, self.grain_ns = frames, frames.frame_ns
        if frames.frame_ns > settings.duration_s * NS_PER_S + 0.5:
            problem = f"it is shorter than one frame of {frames.frame_ns / NS_PER_S:.15g} s"
            raise KeyProblem("duration", f"{problem}. Make it longer, or the frame shorter.")
        self.bandwidths_hz = self.channels_hz()
        self.noise_w = settings.network.noise_w(1.0) * self.bandwidths_hz
        faded_channels = 1 if self.flat_fading else len(self.bandwidths_hz)
        self.channel = channel = SlottedChannel(settings, layout, faded_channels, frames.frame_ns)
        self.first_geometry = channel.first_geometry
        self.min_rate_bps = self.min_rates_bps()
        self.sees_idle = bool(self.control.trait("sees_idle", False)) and not self.control.decides_once

        self.net = net = build(
            run.scenario, frames, self.availability, self.most_streams(), self.downlink, devices
        )
        net.devices["min_rate_bps"] = self.min_rate_bps
        self.device_w, self.access_point_w = (
            one["full_output_w"].copy() for one in (net.devices, net.access_points)
        )
        """Each node's full power."""
        self.ledger = Ledger(Flow(net.queues, net.latencies, self.drops), net)
        self.access_point_energy = EnergyBook(net.access_point_accounts, net.access_point_energy_tables)
        self._handle = handle(net)

    @abc.abstractmethod
    def channels_hz(self) -> Floats:
        """The bandwidth of each channel."""

    @abc.abstractmethod
    def min_rates_bps(self) -> Floats:
        """The rate from which each device counts as served."""

    @property
    @abc.abstractmethod
    def frames_done(self) -> int:
        """The frames whose data slots are over, with those that were passed over."""

    @abc.abstractmethod
    def signalling_metrics(self) -> Metrics:
        """The summary's metrics of what the nodes have told each other."""

    def most_streams(self) -> int:
        """The most streams that one allocation can have."""
        return len(self.layout.devices)

    @functools.cached_property
    def link_budget(self) -> SlottedLinkBudget:
        """Each device's best link at the start, alone on the widest channel at the sender's full power."""
        return SlottedLinkBudget(
            self.settings,
            self.layout,
            self.frames,
            self.min_rate_bps,
            self.best_snr(),
            self.bandwidths_hz.max(),
        )

    def best_snr(self) -> Floats:
        """Each device's mean SNR for the link budget."""
        full_w = self.access_point_w if self.downlink else self.device_w[:, None]
        return np.asarray((full_w * self.first_geometry.mean_gain).max(axis=1) / self.noise_w.max())

    def link_margins_db(self, rows: slice, gain_db: Floats) -> Floats:
        full_w = self.access_point_w if self.downlink else self.device_w[rows, None]
        snr = full_w * linear(gain_db) / self.noise_w.max()
        return self.link_budget.margins_db(rows, snr, self.bandwidths_hz.max())

    def describe(self) -> dict[str, pd.DataFrame]:
        return self.link_budget.tables()

    def warnings(self) -> list[str]:
        return [*self.link_budget.warnings(), *supply_warnings(self.settings, self.layout, self.net)]

    def check_payload(self, row: int, payload_bytes: int) -> None:
        if self.net.devices[row].saturated_bytes:
            raise InputError("its queue is saturated, and has no room. Give its group other traffic.")
        if not payload_bytes:
            raise InputError("an empty message needs no slot. Give at least 1 B.")

    def lazy_tables(self) -> list[Any]:
        return [*super().lazy_tables(), self.net.devices, self.net.access_point_accounts]

    def catch_up(self, now_ns: int) -> None:
        access_point_power.catch_up(self._handle, now_ns)
        super().catch_up(now_ns)

    def counts(self) -> Metrics:
        return frame_counts([self.net], (*self.losses, causes.DEVICE_DEAD))

    def service_totals(self) -> ServiceTotals:
        """Each device's totals over the whole frames so far, from which the means over frames are taken."""
        return ServiceTotals.of(self.net, self.frames_done)

    def timeline_metrics(self) -> Metrics:
        book = self.access_point_energy
        shares = book.charge_shares()
        return {
            **self.service_totals().frame_means(self.frames, self.frames_done, exact_time=True),
            "access_points_down": Level(int((book.accounts["died_ns"] != NEVER).sum())),
            "access_point_battery_min": Level(float(shares.min()) if len(shares) else None),
        }

    def summary_metrics(self, now_ns: int) -> Metrics:
        frames_done, energy = self.frames_done, self.access_point_energy.energy_metrics()
        return {
            "frames": Total(frames_done),
            "frame_s": Level(self.frames.frame_ns / NS_PER_S),
            "frame_slots": {part: Level(slots) for part, slots in self.frames.parts().items()},
            **self.service_totals().frame_means(self.frames, frames_done, exact_time=False),
            "saturated": Level(int((self.net.devices["saturated_bytes"] > 0).sum())),
            **self.signalling_metrics(),
            "access_point_energy_j": energy["energy_j"],
            "access_point_deaths": energy["deaths"],
            "first_access_point_death_s": energy["first_death_s"],
            "access_point_outages": energy["outages"],
            "out_of_reach": Level(int((~self.link_budget.in_reach).sum())),
        }

    def device_columns(self) -> dict[str, Any]:
        service = self.service_totals()
        return {
            "transmissions": self.net.devices["transmissions"],
            "received": self.net.devices["received"],
            "min_rate_bps": self.min_rate_bps,
            "frames_waiting": service.waiting.astype(int),
            "frames_scheduled": service.scheduled.astype(int),
            "served_ratio": ratios(service.served, service.waiting),
            "mean_rate_bps": ratios(service.bits, service.waiting * self.frames.data_s),
        }

    def access_point_columns(self, now_ns: int) -> dict[str, Any]:
        book = self.access_point_energy
        return {
            "received": self.net.access_points["received"],
            "radiated_j": self.net.access_points["radiated_j"],
            "down_s": book.accounts["down_ns"] / NS_PER_S,
            **book.energy_columns(),
        }
