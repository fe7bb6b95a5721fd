"""A slotted network as the engine sees it. A kind adds its channels, its allocation problem and its receiver rule."""

import abc
import functools
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from netsim.engine.clock import Process
from netsim.engine.ledger import Flow, Ledger, by_cause, ratios
from netsim.engine.metrics import Level, Mean, Metrics, Total, totals
from netsim.engine.network import Network, RunContext, SimulationCost
from netsim.engine.nodes.voltage_sag import sag_warning
from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import linear
from netsim.models.slotted import device_mac, receivers
from netsim.models.slotted.state import SlottedState, Streams
from netsim.models.traffic import causes
from netsim.networks.slotted.access_point import AccessPoint
from netsim.networks.slotted.build import build, transmit_draw_w
from netsim.networks.slotted.channel import SlottedChannel
from netsim.networks.slotted.control_channel import ControlChannel
from netsim.networks.slotted.coordinator import Coordinator, ServiceTotals
from netsim.networks.slotted.csi import CsiSnapshot, CsiStore
from netsim.networks.slotted.device import SlottedDevice
from netsim.networks.slotted.frame import FrameLayout
from netsim.networks.slotted.link_budget import SlottedLinkBudget
from netsim.networks.slotted.medium import SlottedMedium
from netsim.networks.slotted.rules import SlottedRules
from netsim.networks.slotted.trace import StreamTrace
from netsim.scenarios.errors import InputError, KeyProblem
from netsim.scenarios.kinds.slotted import SlottedSettings


class SlottedNetwork(Network):
    """Devices and access points that exchange reports, grants and data in frames, under one coordinator."""

    settings: SlottedSettings
    downlink: ClassVar[bool]
    """Whether data goes to the devices, or else from them."""
    fixed_rate: ClassVar[bool] = False
    """Whether a data frame carries just the minimum rate, however good its channel."""
    flat_fading: ClassVar[bool] = True
    """Whether all channels of a link fade alike."""
    slot_by_slot: ClassVar[bool] = False
    """Whether each data slot is a data frame of its own, in which a granted device may send or not."""
    losses: ClassVar[tuple[int, ...]] = (causes.TOO_WEAK, causes.INTERFERENCE, causes.NOT_LISTENING)
    drops: ClassVar[tuple[int, ...]] = (causes.QUEUE_FULL, causes.DEVICE_DEAD, causes.DEVICE_LEFT)
    """The causes by which the results list lost frames and dropped messages, even where there are none."""

    joins_at_boundaries = True
    trace: StreamTrace | None

    def __init__(self, run: RunContext) -> None:
        super().__init__(run)
        settings, layout = self.settings, self.layout
        self.frames = frames = FrameLayout.of(settings.network, len(layout.devices))
        self.grain_ns = frames.frame_ns
        if frames.frame_ns > settings.duration_s * NS_PER_S + 0.5:
            problem = f"it is shorter than one frame of {frames.frame_ns / NS_PER_S:.15g} s"
            raise KeyProblem("duration", f"{problem}. Make it longer, or the frame shorter.")
        self.bandwidths_hz = self.channels_hz()
        self.noise_w = settings.network.noise_w(1.0) * self.bandwidths_hz
        faded_channels = 1 if self.flat_fading else len(self.bandwidths_hz)
        self.channel = channel = SlottedChannel(
            settings, layout, self.positions, faded_channels, frames.frame_ns
        )
        self.first_geometry = channel.geometries[0]
        self.min_rate_bps = self.min_rates_bps()

        self.net = net = build(run.scenario, frames, self.most_streams(), self.downlink, run.trace_rows)
        net.frame["fixed_rate"] = self.fixed_rate
        net.devices["min_rate_bps"] = self.min_rate_bps
        self.ledger = Ledger(Flow(net.queues, net.latencies, self.drops), net)
        self.trace = StreamTrace(run.trace_folder, net, layout) if run.trace_folder else None
        self.medium = medium = SlottedMedium(
            self.env, net, channel.gain, self.rates_bps, self.bandwidths_hz, self.trace
        )
        self.control_channel = signalling = ControlChannel(settings, layout, frames, net, channel)
        self.csi = CsiStore(
            settings.controller, self.control.trait("assumes", "perfect"), channel, frames.frame_ns
        )
        delay = settings.controller.delay_frames
        self.coordinator = Coordinator(
            self.env, frames, medium, channel, signalling, self.availability, self.csi, self.allocate, delay
        )

    @abc.abstractmethod
    def channels_hz(self) -> Floats:
        """The bandwidth of each channel."""

    @abc.abstractmethod
    def min_rates_bps(self) -> Floats:
        """The rate from which each device counts as served."""

    @abc.abstractmethod
    def allocate(self, known: CsiSnapshot) -> Streams | None:
        """Put what is known to the controller, and turn its checked decision into streams."""

    def most_streams(self) -> int:
        """The most streams that one allocation can have."""
        return len(self.layout.devices)

    def rates_bps(self, streams: Streams, power_w: Floats, gain: Floats) -> Floats:
        """The receiver rule: each stream's rates in one slot. By default all other streams count as noise."""
        rates = receivers.interference_as_noise(streams, power_w, gain, self.noise_w, self.downlink)
        return np.asarray(rates * self.bandwidths_hz[streams["channel"]])

    def with_margin(self, rate_bps_hz: Floats) -> Floats:
        """The rate to ask of a controller, so that its SINR exceeds the true need by the link margin."""
        margin_db = self.settings.controller.margin_db
        return (
            np.log2(1 + linear(margin_db) * np.expm1(rate_bps_hz * np.log(2))) if margin_db else rate_bps_hz
        )

    def make_access_points(self, rules: SlottedRules) -> list[AccessPoint]:
        """Make a node for each row of the access points."""
        return [AccessPoint(row, self.coordinator, rules) for row in range(len(self.layout.access_points))]

    def make_devices(self, rules: SlottedRules) -> list[SlottedDevice]:
        """Make a node for each row of the devices."""
        return [SlottedDevice(row, self.coordinator, rules) for row in range(len(self.layout.devices))]

    def start(self) -> None:
        rules = SlottedRules(self.medium.handle)
        self.access_points, self.devices = self.make_access_points(rules), self.make_devices(rules)
        for access_point in self.access_points:
            self.env.process(access_point.run())
        if not self.downlink:
            self.env.process(self._set_transmit_draws())
        for device in self.devices:
            self.env.process(device.run())
        self.env.process(self.coordinator.run(self.control.decides_once, self.slot_by_slot))

    def _set_transmit_draws(self) -> Process:
        """Work out, for all devices at once, what sending at the powers in their grants will draw."""
        groups = list(self.layout.devices.each(self.settings.device_groups))
        while True:
            yield self.coordinator.phases.grants.next
            streams = self.medium.streams
            output_w = np.bincount(streams["device"], streams["power_w"], len(self.devices)).astype(float)
            for rows, group in groups:
                self.net.devices["data_w"][rows] = transmit_draw_w(group, output_w[rows])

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
        signalling = self.control_channel
        full_w = signalling.access_point_w if self.downlink else signalling.device_w[:, None]
        return np.asarray((full_w * self.first_geometry.mean_gain).max(axis=1) / self.noise_w.max())

    def link_margins_db(self, rows: slice, gain_db: Floats) -> Floats:
        signalling = self.control_channel
        full_w = signalling.access_point_w if self.downlink else signalling.device_w[rows, None]
        snr = full_w * linear(gain_db) / self.noise_w.max()
        return self.link_budget.margins_db(rows, snr, self.bandwidths_hz.max())

    def describe(self) -> dict[str, pd.DataFrame]:
        return self.link_budget.tables()

    def warnings(self) -> list[str]:
        found, net = self.link_budget.warnings(), self.net
        for name, group in self.settings.device_groups.items():
            row = self.layout.devices.spans[name].start
            if text := sag_warning(group, net.accounts[row], net.energy_tables, net.devices[row].report_w):
                found.append(f"devices.{name}: {text}")
        return found

    def cost(self, engine: str) -> SimulationCost:
        frame_s = self.frames.frame_ns / NS_PER_S
        return SimulationCost(1.0, (20 + 8 * len(self.layout.devices)) / frame_s, frame_s)

    def interrupt_device(self, row: int, cause: int) -> None:
        # As when its store gives out, the medium ends its data frame, and it restarts at a boundary.
        device_mac.alive(self.medium.handle, row, int(self.env.now) - 1)
        self.net.devices[row].has_data = self.net.devices[row].present = False

    def check_payload(self, row: int, payload_bytes: int) -> None:
        if self.net.devices[row].saturated_bytes:
            raise InputError("its queue is saturated, and has no room. Give its group other traffic.")
        if not payload_bytes:
            raise InputError("an empty message needs no slot. Give at least 1 B.")

    def lazy_tables(self) -> list[Any]:
        return [*super().lazy_tables(), self.net.devices]

    def catch_up(self, now_ns: int) -> None:
        device_mac.switch_off_depleted(self.medium.handle, now_ns - 1)
        super().catch_up(now_ns)

    def counts(self) -> Metrics:
        return frame_counts([self.net], (*self.losses, causes.DEVICE_DEAD))

    def service_totals(self) -> ServiceTotals:
        """Each device's totals over the whole frames so far, from which the means over frames are taken."""
        return self.coordinator.totals

    def _frame_means(self, exact_time: bool) -> Metrics:
        """The means over whole frames: of the devices served, scheduled and waiting, and of rate and power.

        With `exact_time`, the time in data slots stays in whole nanoseconds until the division, so that a
        short row of the timeline is not rounded by the length of the run before it.
        """
        served, scheduled, waiting, bits, radiated_j = (one.sum() for one in self.service_totals())
        frames = self.coordinator.frames_done
        data_ns = frames * self.frames.data_slots * self.frames.slot_ns
        data, unit = (data_ns, NS_PER_S) if exact_time else (data_ns / NS_PER_S, 1)
        return {
            "mean_served": Mean(served, frames),
            "mean_scheduled": Mean(scheduled, frames),
            "mean_waiting": Mean(waiting, frames),
            "mean_sum_rate_bps": Mean(bits, data, unit),
            "mean_power_w": Mean(radiated_j, data, unit),
        }

    def timeline_metrics(self) -> Metrics:
        down = int((~self.coordinator.working).sum())
        return {**self._frame_means(exact_time=True), "access_points_down": Level(down)}

    def summary_metrics(self, now_ns: int) -> Metrics:
        devices, coordinator = self.net.devices, self.coordinator
        signalling = {
            "reports": devices["reports"].sum(),
            "reports_heard": coordinator.reports_heard,
            "grants": self._grants_sent().sum(),
            "grants_missed": devices["grants_missed"].sum(),
            "grants_unsent": coordinator.grants_unsent,
        }
        return {
            "frames": Total(coordinator.frames_done),
            "frame_s": Level(self.frames.frame_ns / NS_PER_S),
            "knowledge": Level(self.csi.mode),
            **self._frame_means(exact_time=False),
            "saturated": Level(int((devices["saturated_bytes"] > 0).sum())),
            **totals(signalling),
            "access_point_energy_j": Total(float(self.access_point_columns(now_ns)["energy_j"].sum())),
            "out_of_reach": Level(int((~self.link_budget.in_reach).sum())),
        }

    def _grants_sent(self) -> Ints:
        return np.array([one.grants_sent for one in self.access_points])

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
        nodes, groups = self.layout.access_points, self.settings.access_point_groups.values()
        granting_s = self._grants_sent() * self.frames.grant_frame_ns / NS_PER_S
        radiated_j = self.net.access_points["radiated_j"] + self.control_channel.access_point_w * granting_s
        down_s = np.minimum(self.coordinator.frames_down * self.frames.frame_ns, now_ns) / NS_PER_S
        idle_j = nodes.spread([group.idle_power_w for group in groups]) * (now_ns / NS_PER_S - down_s)
        return {
            "received": self.net.access_points["received"],
            "radiated_j": radiated_j,
            "energy_j": idle_j + radiated_j / nodes.spread([group.amplifier_efficiency for group in groups]),
            "down_s": down_s,
        }


def frame_counts(hops: list[SlottedState], losses: tuple[int, ...]) -> Metrics:
    """Count the data frames that were sent, received and lost on some hops together."""
    return {
        **totals(
            {name: sum(hop.devices[name].sum() for hop in hops) for name in ("transmissions", "received")}
        ),
        "lost": by_cause(np.sum([hop.counters[0].lost for hop in hops], axis=0), losses),
    }
