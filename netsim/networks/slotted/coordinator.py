"""The scheduled MAC: one frame after another of reports, a decision, grants and data slots."""

import collections
import itertools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import simpy

from netsim.engine.control import Process
from netsim.models.arrays import Bools, Floats
from netsim.models.clock import NS_PER_S
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point
from netsim.models.slotted import device_mac, medium, state
from netsim.models.slotted.state import NOBODY, Streams
from netsim.networks.slotted.build import FrameLayout
from netsim.networks.slotted.channel import SlottedChannel
from netsim.networks.slotted.control_channel import ControlChannel
from netsim.networks.slotted.csi import CsiSnapshot, CsiStore
from netsim.networks.slotted.nodes import Nodes

TOTALS = ("received", "frames_scheduled", "frames_waiting", "total_bits", "radiated_j")


class Hooks(NamedTuple):
    """What differs between network kinds, and what listens in."""

    allocate: Callable[[CsiSnapshot], Streams | None]
    rates_bps: Callable[[Streams, Floats, Floats], Floats]
    transmit_draw_w: Callable[[Floats], Floats]
    frames_ended: Callable[[Streams, int], None]
    in_slot: Callable[[int, bool], Iterable[simpy.Event]]
    after_data: Callable[[Streams], None]


class Coordinator:
    def __init__(
        self,
        net: state.SlottedState,
        frames: FrameLayout,
        world: SlottedChannel,
        knowledge: CsiStore,
        control: ControlChannel,
        delay_frames: int,
        hooks: Hooks,
    ) -> None:
        self._net, self._frames, self._world, self._knowledge = net, frames, world, knowledge
        self._control, self._hooks = control, hooks
        self.handle = handle(net)
        self._downlink = bool(net.frame[0].downlink)
        self._in_force: Streams = net.streams[:0].copy()
        self._pipeline = collections.deque[Streams]([self._in_force] * delay_frames)
        self._known_waiting = np.zeros(len(net.devices), bool)
        self._carry = entry_point(medium.carry, self.handle, np.zeros((3, 1)), 0, True)
        self._powers_on_air = entry_point(medium.powers_on_air, self.handle)
        self._begin_frame = entry_point(device_mac.begin_frame, self.handle, self._known_waiting, 0)
        self.frames_done = 0
        self.totals = np.zeros((len(TOTALS), len(net.devices)))
        """Each device's TOTALS as of the last whole frame, so that means never count part of one."""
        self.reports_heard = 0
        self.grants_sent = np.zeros(len(net.access_points), np.int64)
        self.grants_unsent = 0
        self.frames_down = np.zeros(len(net.access_points), np.int64)
        self.working = world.working(0)

    def _decide_for_all(self) -> None:
        """Ask at time zero about every device and access point, as a planner would, for a decision that lasts.

        No report is sent for it, since the devices that have not joined or have no data yet could send none.
        """
        everyone = np.ones(len(self._net.devices), bool)
        self.working = np.ones(len(self._net.access_points), bool)
        self._knowledge.take_reports(everyone, 0, 0, self._net.accounts["stored_j"])
        view = self._knowledge.view(0, 0.0, everyone, self.working)
        if (decided := self._hooks.allocate(view)) is not None:
            self._in_force = decided

    def process(self, env: simpy.Environment, nodes: Nodes, decides_once: bool) -> Process:
        frames, world = self._frames, self._world
        if decides_once:
            self._decide_for_all()
        for frame in itertools.count():
            start_ns = frame * frames.frame_ns
            yield env.timeout(start_ns - env.now)
            world.move(start_ns)
            self.working = world.working(start_ns)
            self.frames_down += ~self.working
            self._begin_frame(self.handle, world.present(start_ns), start_ns)

            heard, stored_j = self._net.devices["present"], self._net.accounts["stored_j"].copy()
            if frames.over_the_air:
                reporting = self._control.report_turns.choose(np.flatnonzero(heard))
                self._net.devices["report_turn"][reporting] = np.arange(len(reporting))
                yield nodes.reports.begin()
                yield env.timeout(frames.report_slots * frames.slot_ns)
                device_mac.switch_off_depleted(self.handle, int(env.now))
                heard = self._net.devices["report_turn"] != NOBODY
                heard &= self._control.reports_audible(world.gain(start_ns), self.working)
                self.reports_heard += int(heard.sum())
            self._knowledge.take_reports(heard, frame, start_ns, stored_j)

            streams = self._grant(self._decide(frame, int(env.now), heard), int(env.now))
            yield env.timeout(frames.grant_slots * frames.slot_ns)
            self._net.frame["data_from_ns"] = env.now
            yield nodes.granted.begin()
            yield nodes.data.begin()
            yield from self._data_slots(env, nodes, streams)
            self._hooks.after_data(streams)
            self.frames_done += 1
            self.totals[:] = [self._net.devices[name] for name in TOTALS]

    def _decide(self, frame: int, now_ns: int, heard: Bools) -> Streams:
        """The allocation that is due in this frame."""
        has_data = self._net.devices["has_data"]
        # A downlink queue is at the network. Of an uplink queue it learns from reports, and sees it drain.
        self._known_waiting = has_data & (self._downlink | self._known_waiting | heard)
        view = self._knowledge.view(frame, now_ns / NS_PER_S, self._known_waiting, self.working)
        if view.gain.size and (decided := self._hooks.allocate(view)) is not None:
            self._in_force = decided
        self._pipeline.append(self._in_force)
        return self._pipeline.popleft()

    def _grant(self, streams: Streams, now_ns: int) -> Streams:
        """Send the grants that still make sense and that fit. Returns the streams that they open."""
        net, members = self._net, self._net.devices
        streams = streams[self.working[streams["access_point"]] & self._known_waiting[streams["device"]]]
        devices, first = np.unique(streams["device"], return_index=True)
        access_points = streams["access_point"][first]
        if self._frames.over_the_air:
            fits = np.isin(devices, self._control.grant_turns.choose(devices))
            self.grants_unsent += int((~fits).sum())
            devices, access_points = devices[fits], access_points[fits]
            streams = streams[np.isin(streams["device"], devices)]
            self.grants_sent += np.bincount(access_points, minlength=len(net.access_points))
            members["grant_audible"][devices] = self._control.grants_audible(
                self._world.gain(now_ns), devices, access_points
            )
        else:
            members["grant_audible"] = True
        members["access_point"][devices] = access_points
        members["frames_scheduled"][devices] += 1
        if not self._downlink:
            output_w = np.bincount(streams["device"], streams["power_w"], len(members))
            members["data_w"] = self._hooks.transmit_draw_w(output_w.astype(float))
        net.streams[: len(streams)][:] = streams
        net.frame["streams"] = len(streams)
        return net.streams[: len(streams)]

    def _data_slots(self, env: simpy.Environment, nodes: Nodes, streams: Streams) -> Process:
        """A slot is judged in its last nanosecond, so that a run's last frame is inside the run."""
        frames, from_ns = self._frames, int(env.now)
        gain, rates_bps = None, np.zeros((3, 0))
        for slot in range(frames.data_slots):
            start_ns = from_ns + slot * frames.slot_ns
            end_ns = start_ns + frames.slot_ns
            yield env.timeout(end_ns - 1 - env.now)
            yield from self._hooks.in_slot(start_ns, slot == frames.data_slots - 1)
            if len(streams) and gain is not self._world.gain(start_ns):
                gain = self._world.gain(start_ns)
                rates_bps = self._hooks.rates_bps(streams, self._powers_on_air(self.handle), gain)
            if self._carry(self.handle, rates_bps, end_ns, slot == frames.data_slots - 1):
                gain = None
                self._hooks.frames_ended(streams, end_ns)
                yield nodes.slot_end.begin()
