"""The coordinator of a slotted network, which keeps the frame's time and asks the controller for allocations."""

import collections
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import simpy

from netsim.engine.clock import Process
from netsim.engine.nodes.availability import Availability
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.clock import NS_PER_S
from netsim.models.jit.records import entry_point
from netsim.models.slotted import device_mac
from netsim.models.slotted.state import NOBODY, Streams
from netsim.networks.slotted.channel import SlottedChannel
from netsim.networks.slotted.control_channel import ControlChannel
from netsim.networks.slotted.csi import CsiSnapshot, CsiStore
from netsim.networks.slotted.frame import FrameLayout, FramePhases
from netsim.networks.slotted.medium import SlottedMedium

_SERVICE_FIELDS = "received", "frames_scheduled", "frames_waiting", "total_bits", "radiated_j"


class ServiceTotals(NamedTuple):
    """By device: the frames in which it was served, was scheduled and had data, its bits, and the energy radiated."""

    served: Floats
    scheduled: Floats
    waiting: Floats
    bits: Floats
    radiated_j: Floats


class Coordinator:
    """The central scheduler, which the access points reach by wire, without delay or loss.

    In each frame they forward it the reports that they have decoded, and it hands each the grants to send.
    `allocate` puts a snapshot to the controller, and returns its streams or None if the last ones stay in force.
    """

    def __init__(
        self,
        env: simpy.Environment,
        frames: FrameLayout,
        medium: SlottedMedium,
        channel: SlottedChannel,
        control_channel: ControlChannel,
        availability: Availability,
        csi: CsiStore,
        allocate: Callable[[CsiSnapshot], Streams | None],
        delay_frames: int,
    ) -> None:
        self.env, self.frames, self.medium, self.control_channel = env, frames, medium, control_channel
        self._channel, self._availability, self._csi, self._allocate = channel, availability, csi, allocate
        self._net = net = medium.net
        self.downlink = bool(net.frame[0].downlink)
        self.phases = FramePhases(env)
        self.media = [medium]
        """The media that share the data slots, in the order in which they are judged."""
        self._in_force: Streams = net.streams[:0].copy()
        self._pipeline = collections.deque[Streams]([self._in_force] * delay_frames)
        self._known_waiting, self._heard = np.zeros((2, len(net.devices)), bool)
        self._begin_frame = entry_point(device_mac.begin_frame, medium.handle, self._heard, 0)
        self.working = availability.working.copy()
        """Which access points work in this frame. One that fails or is restored does so from the next."""
        self.frames_done = self.reports_heard = self.grants_unsent = 0
        self.frames_down = np.zeros(len(net.access_points), np.int64)
        self.totals = self.running_totals()
        """The devices' totals as of the last whole frame, so that no mean counts a part of one."""

    def run(self, decides_once: bool, slot_by_slot: bool) -> Process:
        """Go through one frame after another of reports, a decision, grants and data."""
        env, frames, phases = self.env, self.frames, self.phases
        if decides_once:
            self._decide_for_all()
        for frame in itertools.count():
            start_ns = frame * frames.frame_ns
            yield env.timeout(start_ns - env.now)
            self._channel.move(start_ns)
            self.working = self._availability.working.copy()
            self.frames_down += ~self.working
            self._begin_frame(self.medium.handle, self._availability.present, start_ns)

            yield from self._report_slots(frame, start_ns)
            allocation = self._decide(frame, ask=not decides_once)
            yield phases.grants.begin(self._grants(allocation))
            if frames.over_the_air:
                yield env.timeout(frames.grant_slots * frames.slot_ns)
            self._net.frame["data_from_ns"] = env.now
            yield phases.grants_end.begin()

            yield phases.data.begin(int(env.now))
            yield from self._data_slots(slot_by_slot)
            if phases.data_end.awaited:
                yield phases.data_end.begin()
            self.frames_done += 1
            self.totals = self.running_totals()

    def forward_reports(self, decoded: Bools) -> None:
        """Take the reports that one access point has decoded. Those that several decode count once."""
        self._heard |= decoded

    def running_totals(self) -> ServiceTotals:
        """The devices' totals up to this instant, with the frame under way."""
        return ServiceTotals(*[self._net.devices[name].astype(float) for name in _SERVICE_FIELDS])

    def _report_slots(self, frame: int, start_ns: int) -> Process:
        devices, stored_j = self._net.devices, self._net.accounts["stored_j"].copy()
        if self.frames.over_the_air:
            reporting = self.control_channel.report_turns.choose(np.flatnonzero(devices["present"]))
            devices["report_turn"][reporting] = np.arange(len(reporting))
            yield self.phases.reports.begin(start_ns)
            yield self.env.timeout(self.frames.report_slots * self.frames.slot_ns)
            device_mac.switch_off_depleted(self.medium.handle, int(self.env.now))
            self._heard[:] = False
            yield self.phases.reports_end.begin(self.control_channel.carry_reports(start_ns))
            self.reports_heard += int(self._heard.sum())
        else:
            self._heard[:] = devices["present"]
        self._csi.take_reports(self._heard, frame, start_ns, stored_j)

    def _decide_for_all(self) -> None:
        """Ask at time zero about every device and access point, as a planner would, for a decision that lasts.

        No report is sent for it, since the devices that have not joined or have no data yet could send none.
        """
        everyone = np.ones(len(self._net.devices), bool)
        self.working = np.ones(len(self._net.access_points), bool)
        self._csi.take_reports(everyone, 0, 0, self._net.accounts["stored_j"])
        if (decided := self._allocate(self._csi.snapshot(0, 0.0, everyone, self.working))) is not None:
            self._in_force = decided

    def _decide(self, frame: int, ask: bool) -> Streams:
        """Ask the controller, and return the allocation that is due in this frame, which may be an earlier one."""
        # A downlink queue is at the network. Of an uplink queue it learns from reports, and sees it drain.
        self._known_waiting = self._net.devices["has_data"] & (
            self.downlink | self._known_waiting | self._heard
        )
        if ask:
            known = self._csi.snapshot(frame, self.env.now / NS_PER_S, self._known_waiting, self.working)
            if known.gain.size and (decided := self._allocate(known)) is not None:
                self._in_force = decided
        self._pipeline.append(self._in_force)
        return self._pipeline.popleft()

    def _grants(self, streams: Streams) -> list[Ints]:
        """Open the streams that still make sense and whose grants fit. Returns the devices of each access point."""
        streams = streams[self.working[streams["access_point"]] & self._known_waiting[streams["device"]]]
        # All the streams of one device have the same access point.
        serving = np.full(len(self._heard), NOBODY)
        serving[streams["device"]] = streams["access_point"]
        (devices,) = (serving != NOBODY).nonzero()
        access_points = serving[devices]
        if self.frames.over_the_air:
            fits = np.zeros(len(self._heard), bool)
            fits[self.control_channel.grant_turns.choose(devices)] = True
            streams, kept = streams[fits[streams["device"]]], fits[devices]
            self.grants_unsent += int((~kept).sum())
            devices, access_points = devices[kept], access_points[kept]
        self.medium.open(streams)
        devices = devices[access_points.argsort(kind="stable")]
        ends = np.bincount(access_points, minlength=len(self.working)).cumsum().tolist()
        return [devices[start:end] for start, end in itertools.pairwise([0, *ends])]

    def _data_slots(self, slot_by_slot: bool) -> Process:
        """A data frame spans all the data slots, unless `slot_by_slot` makes each slot one of its own."""
        env, frames, from_ns = self.env, self.frames, int(self.env.now)
        for slot in range(frames.data_slots):
            start_ns, last = from_ns + slot * frames.slot_ns, slot == frames.data_slots - 1
            if slot_by_slot:
                yield env.timeout(start_ns - env.now)
                self._net.frame["data_from_ns"] = start_ns
                yield self.phases.slot_start.begin()
            # A slot is judged in its last nanosecond, so that a run's last frame is inside the run.
            yield env.timeout(start_ns + frames.slot_ns - 1 - env.now)
            for medium in self.media:
                if medium.end_slot(start_ns, last or slot_by_slot) or last:
                    yield medium.arrivals.begin(last)
            if self.phases.slot_end.awaited:
                yield self.phases.slot_end.begin(start_ns)
