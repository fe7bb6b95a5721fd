"""The coordinator of a random-access network, which keeps the frame's time and asks the controller."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netsim.controllers.random_access.problem import Decision, Observation, check
from netsim.engine.clock import FLEET, SLOTTED_FRAME, Alarm, Phase, PriorityTimeout, Process
from netsim.engine.protocols.context import ProtocolContext
from netsim.engine.protocols.messages import Message
from netsim.models.arrays import Bools, Ints
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.jit.records import entry_point
from netsim.models.slotted import access_point_power, replicas
from netsim.models.slotted.contention import BUSY, DECODED, REPLICAS, UNRESOLVED
from netsim.models.slotted.state import NOBODY
from netsim.models.traffic.causes import RECEIVED
from netsim.networks.random_access.control_channel import BeaconChannel
from netsim.networks.random_access.frame import AccessFrame
from netsim.networks.random_access.heard import Beacon
from netsim.networks.random_access.medium import ContentionMedium, Uplink, Verdict
from netsim.networks.random_access.trace import ReplicaTrace
from netsim.networks.slotted.base import SlottedBase
from netsim.scenarios.kinds.random_access import RandomAccessSection


class Outcome(NamedTuple):
    """What the access points have made of a frame. `verdict` is None if nobody sent."""

    frame: int | None
    working: Bools
    """Which access points listened through it."""
    uplinks: list[Uplink]
    verdict: Verdict | None


class Coordinator:
    """The process that acts for all access points, which reach each other by wire without delay or loss.

    It sleeps through the frames for whose beacon no device listens and in which no access point changes.
    """

    def __init__(
        self,
        network: SlottedBase,
        section: RandomAccessSection,
        frames: AccessFrame,
        context: ProtocolContext,
        trace: ReplicaTrace | None,
    ) -> None:
        self.section, self.frames, self._trace = section, frames, trace
        self._env, self._control, self._custody = context.env, context.control, context.custody
        self.net, self._channel, self._sees_idle = network.net, network.channel, network.sees_idle
        self._seed, self._site_ids = network.settings.seed, network.layout.access_points.ids
        self.medium = ContentionMedium(section, frames, network.net, network.channel)
        self.control_channel = BeaconChannel(network.net, frames, network.channel)
        self._handle = net = context.handle
        self._visit_sites = entry_point(access_point_power.begin_frame, net, 0)
        self._site_alive = entry_point(access_point_power.alive, net, 0, 0)
        self._next_site_change_ns = entry_point(access_point_power.next_change_ns, net, 0)
        plan = entry_point(replicas.plan_replicas, net, 0, 0, np.zeros(1, np.int64), 0, 0, 0.0, 0.0)
        self.plan_replicas = functools.partial(plan, net)
        self._on_batteries = np.flatnonzero(
            np.isfinite(self.net.access_point_accounts["capacity_j"])
        ).tolist()
        self.alarm, self.beacons_end = Alarm(self._env, SLOTTED_FRAME), Phase(self._env)
        self.frame = -1
        """The number of the last frame to have begun."""
        self.frames_run = self.listenings = 0
        """The frames that were not passed over, and how often a device has listened for a beacon."""
        self.decision = Decision()
        self.announced: list[Any] = [None] * len(self._site_ids)
        """What each access point's protocol puts into its beacons."""
        self.switches: dict[int, Callable[[bool], None]] = {}
        """For each access point with a protocol, what tells it that it has stopped or started to work."""
        self.uplinks: dict[int, Uplink] = {}
        """By device, those of the present frame. Devices add them as its data slots begin."""
        self.last = Outcome(None, np.zeros(len(self._site_ids), bool), [], None)
        self._listeners: set[int] = set()
        self._heard: dict[int, tuple[int, float]] = {}
        self._in_beacons = list(self.announced)

    @property
    def next_frame(self) -> int:
        """The number of the first frame that is still to begin."""
        return max(-(-int(self._env.now) // self.frames.frame_ns), self.frame + 1)

    def wake(self) -> int:
        """Make sure that the next frame is run, and return its start."""
        self.alarm.ring_by(start_ns := self.next_frame * self.frames.frame_ns)
        return start_ns

    def enrol(self, device: int) -> None:
        """Note that a device listens for the beacon of the frame that begins now."""
        if not self._listeners:
            self.wake()
        self._listeners.add(device)

    def beacon_for(self, device: int) -> Beacon | None:
        """The beacon that a device has decoded in the slots that have just ended, if any."""
        site, power_w = self._heard[device]
        probability, power_dbm = self.decision.access_probability, self.decision.tx_power_dbm
        if self.frames.beacon_slots:
            self.control_channel.counts["beacons_missed" if site == NOBODY else "beacons_heard"] += 1
        if site != NOBODY:
            rx_power_dbm = 10 * math.log10(power_w) + 30
            return Beacon(
                self.frame, probability, power_dbm, self._site_ids[site], rx_power_dbm, self._in_beacons[site]
            )
        return (
            None
            if self.frames.beacon_slots
            else Beacon(self.frame, probability, power_dbm, None, -math.inf, None)
        )

    def run(self) -> Process:
        """In each frame that is needed: decide, send the beacons, decode the data slots, and acknowledge."""
        env, frames, decides_once = self._env, self.frames, self._control.decides_once
        start_ns = 0
        while True:
            yield self.alarm.sleep(start_ns)
            start_ns = int(env.now)
            self.frame = start_ns // frames.frame_ns
            listeners, self._listeners = np.array(sorted(self._listeners), np.int64), set()
            self._follow_access_points(start_ns)
            self._channel.begin_frame(listeners, start_ns)
            needed = len(listeners) > 0 or self._sees_idle
            due = start_ns == 0 if decides_once else needed and self.net.working.any()
            if due:
                self._decide()
            if needed:
                self.frames_run, self.listenings = self.frames_run + 1, self.listenings + len(listeners)
                self._in_beacons = list(self.announced)
                # Slots are judged before all else of the instant at which they end, so that a run's last frame
                # is inside the run, and the devices find the verdict as they wake.
                if frames.beacon_slots:
                    yield PriorityTimeout(env, frames.data_start_ns, FLEET)
                self.net.frame[0].data_from_ns = start_ns + frames.data_start_ns
                self._send_beacons(listeners, start_ns)
                yield PriorityTimeout(env, frames.data_end_ns - frames.data_start_ns, FLEET)
                self._end_data_slots(start_ns + frames.data_start_ns)
            next_ns = start_ns + frames.frame_ns
            due_ns = next_ns if self._sees_idle else self._next_site_change_ns(self._handle, next_ns)
            start_ns = min(max(-(-due_ns // frames.frame_ns) * frames.frame_ns, next_ns), NEVER)

    def _follow_access_points(self, now_ns: int) -> None:
        """Take access points out of service and put them back, and stop or start their protocols."""
        before = self.net.working.copy()
        if self._visit_sites(self._handle, now_ns):
            for site in np.flatnonzero(before != self.net.working).tolist():
                self.announced[site] = None
                if site in self.switches:
                    self.switches[site](not before[site])

    def working(self) -> Bools:
        """Which access points have worked from the last boundary until just before now."""
        working = self.net.working.copy()
        for site in self._on_batteries:
            working[site] &= self._site_alive(self._handle, site, int(self._env.now) - 1)
        return working

    def _decide(self) -> None:
        last, places = self.last, self.frames.places
        sites = np.flatnonzero(last.working)
        counts, served = np.zeros((len(sites), 4), np.int64), sites[:0]
        if last.verdict:
            counts, served = (
                last.verdict.counts[sites],
                last.verdict.devices[last.verdict.outcomes == RECEIVED],
            )
        observation = Observation(
            frame=self.frame,
            time_s=self._env.now / NS_PER_S,
            seed=self._seed,
            frame_s=self.frames.frame_ns / NS_PER_S,
            places=places,
            access_probability=self.decision.access_probability,
            tx_power_dbm=self.decision.tx_power_dbm,
            last_frame=last.frame,
            ap_index=sites,
            idle=places - counts[:, BUSY],
            unresolved=counts[:, UNRESOLVED],
            decoded=counts[:, DECODED],
            replicas=counts[:, REPLICAS],
            served=served,
        )
        self.decision = self._control.decide(observation, check) or self.decision

    def _send_beacons(self, listeners: Ints, start_ns: int) -> None:
        heard = self.control_channel.carry_beacons(listeners, self.working(), start_ns)
        self._heard = dict(zip(listeners.tolist(), zip(*heard, strict=True), strict=True))
        if self.beacons_end.awaited:
            self.beacons_end.begin()

    def _end_data_slots(self, from_ns: int) -> None:
        """Decode the uplinks, deliver their messages, and acknowledge them."""
        uplinks = [self.uplinks[device] for device in sorted(self.uplinks)]
        working, self.uplinks = self.working(), {}
        verdict = self.medium.judge(uplinks, from_ns, working) if uplinks else None
        self.last = Outcome(self.frame, working, uplinks, verdict)
        if verdict is None:
            return
        if self._trace:
            self._trace.add_uplinks(uplinks, verdict)
        for one, outcome in zip(uplinks, verdict.outcomes.tolist(), strict=True):
            self._custody.conclude_attempt((one.message,), outcome)
            if one.orphaned:
                self._custody.release(one.message)
            # The uplink outlives its frame, and must not keep its message from being dropped.
            message = one.message
            one.message = Message(message.created_s, message.payload_bytes, message.id, message.device, 1)
        if self.section.acknowledgements:
            self.control_channel.carry_acks(uplinks, verdict, int(self._env.now))
