"""The data slots of a random-access network, judged from the true channel and from who really sends."""

import dataclasses
import itertools
from typing import Any, NamedTuple

import numpy as np

from netsim.engine.protocols.messages import Message
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.jit.records import entry_point
from netsim.models.slotted import contention
from netsim.models.slotted.state import SlottedState
from netsim.models.traffic.causes import RECEIVED
from netsim.networks.random_access.frame import AccessFrame
from netsim.networks.slotted.links.channel import SlottedChannel
from netsim.scenarios.kinds.random_access import RandomAccessSection


@dataclasses.dataclass(slots=True, eq=False)
class Uplink:
    """One device's data frame, with a replica in each of `slots`, which rise."""

    device: int
    message: Message
    slots: list[int]
    channel: int
    output_w: float
    needed_sinr: float
    data: Any
    cut_ns: int = NEVER
    """When `cut_by` kept its device from finishing it. `slots` then has only those that had begun."""
    cut_by: int = RECEIVED
    orphaned: bool = False
    """Whether its device has been stopped, so that `message` is a copy which the medium holds."""
    acknowledged: bool = False


class Verdict(NamedTuple):
    """What became of the uplinks of one frame. The last five fields are those of `contention.judge`."""

    devices: Ints
    """By uplink."""
    owners: Ints
    """By replica, its uplink."""
    start_ns: Ints
    end_ns: Ints
    """By replica. One that was cut short ends early."""
    outcomes: Ints
    access_points: Ints
    sinr: Floats
    decoded_w: Floats
    counts: Ints


class ContentionMedium:
    """Judges each frame's uplinks once its data slots are over, and keeps the totals of devices and access points."""

    def __init__(
        self, network: RandomAccessSection, frames: AccessFrame, net: SlottedState, channel: SlottedChannel
    ) -> None:
        self._frames, self._channel, self._lost = frames, channel, net.counters[0].lost
        self._rules = (
            network.noise_w(network.bandwidth_hz),
            contention.RECEIVERS.index(network.receiver),
            network.cancellation,
        )
        rows, up = np.zeros(1, np.int64), np.zeros(1, bool)
        self._judge = entry_point(
            contention.judge, rows, rows, np.zeros((1, 1)), np.zeros(1), up, *self._rules
        )
        names = "transmissions", "received", "total_bits", "radiated_j"
        self._sent, self._received, self._bits, self._radiated_j = (net.devices[name] for name in names)
        self._received_by_site = net.access_points["received"]
        self.replicas = 0

    def judge(self, uplinks: list[Uplink], from_ns: int, working: Bools) -> Verdict:
        """Judge the uplinks of the data slots that began at a time, at the access points that worked throughout."""
        slot_ns, sizes = self._frames.slot_ns, [len(one.slots) for one in uplinks]
        firsts = np.array([0, *itertools.accumulate(sizes)], np.int64)
        owners = np.arange(len(uplinks)).repeat(sizes)
        slots = np.array([slot for one in uplinks for slot in one.slots], np.int64)
        whole = np.array(
            [(one.device, one.channel, one.cut_ns, one.message.payload_bytes) for one in uplinks]
        )
        devices, channels, cut_ns, _ = whole[owners].T
        output_w, needed = np.array([(one.output_w, one.needed_sinr) for one in uplinks])[owners].T.copy()
        start_ns = from_ns + slots * slot_ns
        end_ns = np.minimum(start_ns + slot_ns, cut_ns)
        # A replica that was cut short cannot be decoded, and disturbs the others as a whole one does.
        needed[end_ns - start_ns < slot_ns] = np.inf
        power_w = np.ascontiguousarray(self._gains(devices, channels, start_ns).T * output_w)
        places = slots * self._frames.channels + channels
        judged = self._judge(firsts, places, power_w, needed, working, *self._rules)
        verdict = Verdict(whole[:, 0], owners, start_ns, end_ns, *judged)
        for index, one in enumerate(uplinks):
            if one.cut_ns != NEVER and verdict.outcomes[index] != RECEIVED:
                verdict.outcomes[index] = one.cut_by
        self._count(verdict, whole[:, 3], np.bincount(owners, output_w * (end_ns - start_ns)) / NS_PER_S)
        return verdict

    def _gains(self, devices: Ints, channels: Ints, start_ns: Ints) -> Floats:
        """The true gain by replica and access point, as each replica begins."""
        channel, epoch = self._channel, self._channel.fading.epoch
        if epoch(first_ns := int(start_ns.min())) == epoch(int(start_ns.max())):
            return channel.gain(first_ns)[devices, :, channels]
        gains = np.empty((len(devices), channel.shape[1]))
        for time_ns in np.unique(start_ns).tolist():
            now = start_ns == time_ns
            gains[now] = channel.gain(time_ns)[devices[now], :, channels[now]]
        return gains

    def _count(self, verdict: Verdict, payload_bytes: Ints, radiated_j: Floats) -> None:
        devices, through = verdict.devices, verdict.outcomes == RECEIVED
        self._sent[devices] += 1
        self._received[devices] += through
        self._bits[devices] += 8 * payload_bytes * through
        self._radiated_j[devices] += radiated_j
        self._received_by_site += verdict.counts[:, contention.DECODED]
        self._lost += np.bincount(verdict.outcomes[~through], minlength=len(self._lost))
        self.replicas += len(verdict.owners)
