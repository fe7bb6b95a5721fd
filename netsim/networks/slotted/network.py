"""A slotted network with grants. A kind adds its channels, its allocation problem and its receiver rule."""

import abc
from typing import ClassVar, cast

import numpy as np

from netsim.engine.metrics import Level, Metrics
from netsim.engine.network import RunContext, SimulationCost
from netsim.engine.nodes.devices import build_devices
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import linear
from netsim.models.slotted import device_mac, receivers
from netsim.models.slotted.state import FrameState, Streams
from netsim.networks.slotted.access_point import AccessPoint
from netsim.networks.slotted.base import SlottedBase
from netsim.networks.slotted.coordinator import Coordinator
from netsim.networks.slotted.cost import simulation_cost
from netsim.networks.slotted.device import SlottedDevice
from netsim.networks.slotted.frame import FrameLayout
from netsim.networks.slotted.links.csi import CsiSnapshot, CsiStore
from netsim.networks.slotted.medium import SlottedMedium
from netsim.networks.slotted.observer import Observer
from netsim.networks.slotted.power.rf_harvest import RfHarvest
from netsim.networks.slotted.sleep_warnings import sleep_warnings
from netsim.networks.slotted.totals import signalling_counts
from netsim.networks.slotted.trace import StreamTrace
from netsim.scenarios.kinds.slotted import SlottedSettings


class SlottedNetwork(SlottedBase):
    """Devices and access points that exchange reports, grants and data in frames, under one coordinator."""

    fixed_rate: ClassVar[bool] = False
    """Whether a data frame carries just the minimum rate, however good its channel."""
    slot_by_slot: ClassVar[bool] = False
    """Whether each data slot is a data frame of its own, in which a granted device may send or not."""
    sleeps_through_blackouts: ClassVar[bool] = True
    """Whether, under ideal signalling, frames without a working access point may be passed over though data waits."""
    steps_through: ClassVar[bool] = False
    """Whether to visit every device in every frame, which gives the same results slowly. Tests compare the two."""

    joins_at_boundaries = True
    trace: StreamTrace | None

    def __init__(self, run: RunContext) -> None:
        scenario = run.scenario
        network = cast(SlottedSettings, scenario.settings).network
        frames = FrameLayout.of(network, len(scenario.layout.devices))
        super().__init__(run, frames, build_devices(scenario, run.trace_rows))
        settings, channel, net = self.settings, self.channel, self.net
        self._set_frame_rules(net.frame[0])
        self.trace = StreamTrace(run.trace_folder, net, self.layout) if run.trace_folder else None
        self.medium = medium = SlottedMedium(
            self.env, net, channel.gain, self.rates_bps, self.bandwidths_hz, self.trace
        )
        self.csi = CsiStore(
            settings.controller, self.control.trait("assumes", "perfect"), channel, frames.frame_ns
        )
        rf_harvest = RfHarvest(settings, self.layout, net, channel) if net.accounts["fed"].any() else None
        self.coordinator = Coordinator(
            self.env,
            frames,
            medium,
            channel,
            self.csi,
            rf_harvest,
            self.allocate,
            settings.controller.delay_frames,
        )
        self.observer = Observer(self.env, self.coordinator.rules, frames, settings.seed)

    def _set_frame_rules(self, frame: FrameState) -> None:
        frame.fixed_rate, frame.steps_through = self.fixed_rate, self.steps_through or self.sees_idle
        frame.idle_devices_report = not frame.on_demand and (frame.over_the_air or self.sees_idle)
        frame.sleeps_through_blackouts = self.sleeps_through_blackouts and not frame.over_the_air

    @abc.abstractmethod
    def allocate(self, known: CsiSnapshot) -> Streams | None:
        """Put what is known to the controller, and turn its checked decision into streams."""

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

    def make_access_points(self) -> list[AccessPoint]:
        """Make a node for each row of the access points."""
        return [AccessPoint(row, self.coordinator) for row in range(len(self.layout.access_points))]

    def make_devices(self) -> list[SlottedDevice]:
        """Make a node for each row of the devices."""
        return [SlottedDevice(row, self.coordinator) for row in range(len(self.layout.devices))]

    def start(self) -> None:
        access_points, devices = self.make_access_points(), self.make_devices()
        self.coordinator.device_alarms = [device.alarm for device in devices]
        for access_point in access_points:
            self.env.process(access_point.run())
        for device in devices:
            self.env.process(device.run())
        self.env.process(self.coordinator.run(self.control.decides_once, self.sees_idle, self.slot_by_slot))

    def warnings(self) -> list[str]:
        return [
            *super().warnings(),
            *sleep_warnings(self.settings, self.frames, self.downlink, self.link_budget.in_reach),
        ]

    def cost(self, engine: str) -> SimulationCost:
        frame_s = self.frames.frame_ns / NS_PER_S
        detailed = self.slot_by_slot or not self.flat_fading
        return simulation_cost(
            self.settings, self.layout, frame_s, detailed=detailed, sees_idle=self.sees_idle
        )

    def interrupt_device(self, row: int, cause: int) -> None:
        # As when its store gives out, the medium ends its data frame, and it restarts at a boundary.
        device_mac.alive(self.medium.handle, row, int(self.env.now) - 1)
        self.net.devices[row].has_data = self.net.devices[row].present = False
        self.wake_device(row)

    def wake_device(self, row: int) -> None:
        if alarms := self.coordinator.device_alarms:
            alarms[row].ring_by(self.coordinator.boundary_ns())

    def switch_access_point(self, row: int, working: bool) -> None:
        self.coordinator.alarm.ring_by(self.coordinator.boundary_ns())

    def device_moved(self, row: int) -> None:
        x_m, y_m = self.positions.of(row, int(self.env.now)).tolist()
        self.channel.place(from_ns := self.coordinator.boundary_ns(), row, x_m, y_m)
        # Moves wait for the next frame that is run, and must not pile up while none is.
        self.coordinator.alarm.ring_by(from_ns)

    def catch_up(self, now_ns: int) -> None:
        device_mac.switch_off_depleted(self.medium.handle, now_ns - 1)
        super().catch_up(now_ns)

    @property
    def frames_done(self) -> int:
        return self.coordinator.frames_done

    def signalling_metrics(self) -> Metrics:
        return {"knowledge": Level(self.csi.mode), **signalling_counts(self.net)}
