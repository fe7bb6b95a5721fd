"""A scheduled network as the engine sees it. A kind adds its channels, its problem and its receiver rule."""

import abc
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd
import simpy

from netsim.engine.accounts import sag_warning
from netsim.engine.control import Control
from netsim.engine.ledger import Flow, Ledger, by_cause, ratio, ratios
from netsim.engine.network import Network
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import linear, watts
from netsim.models.slotted import device_mac, receivers
from netsim.models.slotted.state import Streams
from netsim.models.traffic import causes
from netsim.networks.slotted.build import FrameLayout, build, transmit_draw_w
from netsim.networks.slotted.channel import SlottedChannel
from netsim.networks.slotted.control_channel import ControlChannel
from netsim.networks.slotted.coordinator import Coordinator, Hooks
from netsim.networks.slotted.csi import CsiSnapshot, CsiStore
from netsim.networks.slotted.link_budget import SlottedLinkBudget
from netsim.networks.slotted.nodes import Nodes
from netsim.networks.slotted.trace import StreamTrace
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.kinds.slotted import SlottedSettings
from netsim.scenarios.loading import Scenario


class SlottedNetwork(Network):
    downlink: ClassVar[bool]
    fixed_rate: ClassVar[bool] = False
    """Whether a data frame carries just the minimum rate, however good its channel."""
    flat_fading: ClassVar[bool] = True
    """Whether all channels of a link fade alike."""
    losses: ClassVar[tuple[int, ...]] = (causes.TOO_WEAK, causes.INTERFERENCE, causes.NOT_LISTENING)
    drops: ClassVar[tuple[int, ...]] = (causes.QUEUE_FULL, causes.DEVICE_DEAD, causes.DEVICE_LEFT)
    mac_class: ClassVar[type[Coordinator]] = Coordinator

    def __init__(self, scenario: Scenario, control: Control, trace_path: Path | None) -> None:
        self.settings = settings = cast(SlottedSettings, scenario.settings)
        self.layout = layout = scenario.layout
        self.control = control
        self.frames = frames = FrameLayout.of(settings.network, len(layout.devices))
        self.grain_ns = frames.frame_ns
        try:
            if frames.frame_ns > settings.duration_s * NS_PER_S + 0.5:
                problem = f"it is shorter than one frame of {frames.frame_ns / NS_PER_S:.15g} s"
                raise KeyProblem("duration", f"{problem}. Make it longer, or the frame shorter.")
            self.bandwidths_hz = self.channels_hz()
            self.world = SlottedChannel(
                settings, layout, 1 if self.flat_fading else len(self.bandwidths_hz), frames.frame_ns
            )
            self.min_rate_bps = self.min_rates_bps()
        except KeyProblem as fault:
            raise fault.in_file(scenario.label) from None
        self.noise_w = settings.network.noise_w(1.0) * self.bandwidths_hz
        self.net = net = build(scenario, frames, self.most_streams())
        net.frame["downlink"], net.frame["fixed_rate"] = self.downlink, self.fixed_rate
        net.devices["min_rate_bps"] = self.min_rate_bps
        flow = Flow(net.queues, net.latencies, self.drops)
        self.ledger = Ledger(flow, net.accounts, net.energy_tables, net.queues, net.sources, net.messages)
        self.knowledge = CsiStore(
            settings.controller, control.trait("assumes", "perfect"), self.world, frames.frame_ns
        )
        self.control_channel = ControlChannel(settings, layout, frames)
        self._trace = StreamTrace(trace_path, net, layout) if trace_path else None
        hooks = Hooks(
            self._allocate,
            self.rates_bps,
            self._transmit_draw_w,
            self._frames_ended,
            self.in_slot,
            self.after_data,
        )
        delay = settings.controller.delay_frames
        self.mac = self.mac_class(net, frames, self.world, self.knowledge, self.control_channel, delay, hooks)
        self._survey = SlottedLinkBudget(
            settings, layout, frames, self.min_rate_bps, self._best_snr(), self.bandwidths_hz.max()
        )
        self.warnings = [*self._survey.warnings(), *self.sag_warnings()]
        self._sampled = np.zeros(6)

    @abc.abstractmethod
    def channels_hz(self) -> Floats:
        """The bandwidth of each channel."""

    @abc.abstractmethod
    def min_rates_bps(self) -> Floats:
        """The rate from which each device counts as served."""

    @abc.abstractmethod
    def allocate(self, view: CsiSnapshot) -> Streams | None:
        """Put the view to the controller, and turn its checked decision into streams."""

    def most_streams(self) -> int:
        return len(self.layout.devices)

    def rates_bps(self, streams: Streams, power_w: Floats, gain: Floats) -> Floats:
        """The receiver rule."""
        rates = receivers.interference_as_noise(streams, power_w, gain, self.noise_w, self.downlink)
        return np.asarray(rates * self.bandwidths_hz[streams["channel"]])

    def in_slot(self, start_ns: int, last: bool) -> Iterable[simpy.Event]:
        """Carry a data slot on links of the kind's own, before the devices'. The MAC waits for the events."""
        return ()

    def after_data(self, streams: Streams) -> None:
        """A frame's data slots are over, and `mac.totals` is about to take them in."""

    def device_totals(self) -> Floats:
        """The MAC's TOTALS by device, from which the means over frames are taken."""
        return self.mac.totals

    def start_access_points(self, env: simpy.Environment, nodes: Nodes) -> None:
        for access_point in range(len(self.layout.access_points)):
            env.process(nodes.access_point(access_point))

    def with_margin(self, rate_bps_hz: Floats) -> Floats:
        """The rate to ask of a controller, so that its SINR exceeds the true need by the link margin."""
        margin_db = self.settings.controller.margin_db
        return (
            np.log2(1 + linear(margin_db) * np.expm1(rate_bps_hz * np.log(2))) if margin_db else rate_bps_hz
        )

    @property
    def decides_once(self) -> bool:
        return bool(self.control.trait("decides_once", False))

    def _allocate(self, view: CsiSnapshot) -> Streams | None:
        return None if self.control.decisions and self.decides_once else self.allocate(view)

    def _transmit_draw_w(self, output_w: Floats) -> Floats:
        groups = self.layout.devices.each(self.settings.device_groups)
        return np.concatenate([transmit_draw_w(group, output_w[rows]) for rows, group in groups])

    def sag_warnings(self) -> Iterator[str]:
        for name, group in self.settings.device_groups.items():
            account = self.net.accounts[self.layout.devices.spans[name].start]
            (transmit_w,) = transmit_draw_w(group, np.array([watts(group.tx_power_dbm)]))
            if text := sag_warning(account, self.net.energy_tables, transmit_w):
                yield f"devices.{name}: {text}"

    def _frames_ended(self, streams: Streams, end_ns: int) -> None:
        if self._trace:
            self._trace.add(streams, end_ns)

    def _best_snr(self) -> Floats:
        """Each device's mean SNR on its best link, alone on the widest channel at the sender's full power."""
        channel = self.control_channel
        full_w = channel.access_point_w if self.downlink else channel.device_w[:, None]
        return np.asarray((full_w * self.world.geometries[-1].mean_gain).max(axis=1) / self.noise_w.max())

    def describe(self) -> dict[str, pd.DataFrame]:
        return self._survey.tables()

    def start(self, env: simpy.Environment) -> None:
        nodes = Nodes(env, self.mac.handle, self.downlink, self.frames.over_the_air)
        self.start_access_points(env, nodes)
        for device in range(len(self.layout.devices)):
            env.process(nodes.device(device))
        env.process(self.mac.process(env, nodes, self.decides_once))

    def catch_up(self, now_ns: int) -> None:
        device_mac.switch_off_depleted(self.mac.handle, now_ns - 1)
        super().catch_up(now_ns)

    def counts(self) -> dict[str, Any]:
        members = self.net.devices
        return {
            "transmissions": int(members["transmissions"].sum()),
            "received": int(members["received"].sum()),
            "lost": by_cause(self.net.counters[0].lost, (*self.losses, causes.DEVICE_DEAD)),
        }

    def _totals(self) -> Floats:
        return np.append(self.mac.frames_done, self.device_totals().sum(axis=1))

    def _means(self, totals: Floats) -> dict[str, Any]:
        frames, served, scheduled, waiting, bits, radiated_j = totals.tolist()
        data_s = frames * self.frames.data_slots * self.frames.slot_ns / NS_PER_S
        return {
            "mean_served": ratio(served, frames),
            "mean_scheduled": ratio(scheduled, frames),
            "mean_waiting": ratio(waiting, frames),
            "mean_sum_rate_bps": ratio(bits, data_s),
            "mean_power_w": ratio(radiated_j, data_s),
        }

    def levels(self) -> dict[str, Any]:
        before, self._sampled = self._sampled, self._totals()
        return self._means(self._sampled - before) | {"access_points_down": int((~self.mac.working).sum())}

    def summary(self, now_ns: int) -> dict[str, Any]:
        members, mac = self.net.devices, self.mac
        return {
            "frames": mac.frames_done,
            "frame_s": self.frames.frame_ns / NS_PER_S,
            "knowledge": self.knowledge.mode,
            **self._means(self._totals()),
            "saturated": int((members["saturated_bytes"] > 0).sum()),
            "reports": int(members["reports"].sum()),
            "reports_heard": mac.reports_heard,
            "grants": int(mac.grants_sent.sum()),
            "grants_missed": int(members["grants_missed"].sum()),
            "grants_unsent": mac.grants_unsent,
            "access_point_energy_j": float(self.access_point_columns(now_ns)["energy_j"].sum()),
            "out_of_reach": int((~self._survey.in_reach).sum()),
        }

    def device_columns(self) -> dict[str, Any]:
        members = self.net.devices
        served, scheduled, waiting, bits, _ = self.device_totals()
        data_s = self.frames.data_slots * self.frames.slot_ns / NS_PER_S
        return {
            "transmissions": members["transmissions"],
            "received": members["received"],
            "min_rate_bps": self.min_rate_bps,
            "frames_waiting": waiting.astype(int),
            "frames_scheduled": scheduled.astype(int),
            "served_ratio": ratios(served, waiting),
            "mean_rate_bps": ratios(bits, waiting * data_s),
        }

    def access_point_columns(self, now_ns: int) -> dict[str, Any]:
        access_points, groups, mac = (
            self.layout.access_points,
            self.settings.access_point_groups.values(),
            self.mac,
        )
        granting_s = mac.grants_sent * self.frames.grant_frame_ns / NS_PER_S
        radiated_j = self.net.access_points["radiated_j"] + self.control_channel.access_point_w * granting_s
        down_s = np.minimum(mac.frames_down * self.frames.frame_ns, now_ns) / NS_PER_S
        idle_j = access_points.spread([group.idle_power_w for group in groups]) * (now_ns / NS_PER_S - down_s)
        return {
            "received": self.net.access_points["received"],
            "radiated_j": radiated_j,
            "energy_j": idle_j
            + radiated_j / access_points.spread([group.amplifier_efficiency for group in groups]),
            "down_s": down_s,
        }

    def close(self) -> None:
        if self._trace:
            self._trace.close()
