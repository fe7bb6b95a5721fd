"""The beacons and acknowledgements of a random-access network.

Access points send both in turn on the first channel, at full power and at the control rate, so they never collide.
One is decoded if its SNR supports that rate. Under ideal signalling they are free, and always heard.
"""

import collections

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point
from netsim.models.slotted import access_point_power
from netsim.models.slotted.state import NOBODY, SlottedState
from netsim.models.traffic.causes import RECEIVED
from netsim.networks.random_access.frame import AccessFrame
from netsim.networks.random_access.medium import Uplink, Verdict
from netsim.networks.slotted.links.channel import SlottedChannel

COUNTS = "beacons_heard", "beacons_missed", "acks", "acks_missed", "acks_unsent"


class BeaconChannel:
    """Judges from the true channel which beacons and acknowledgements reach their devices."""

    def __init__(self, net: SlottedState, frames: AccessFrame, channel: SlottedChannel) -> None:
        self._frames, self._channel, self._sites = frames, channel, net.access_points
        self._output_w = net.access_points["full_output_w"].copy()
        self._least_w = float(net.frame[0].control_sinr * net.frame[0].control_noise_w) * bool(
            frames.beacon_slots
        )
        self._handle = handle(net)
        self._send = entry_point(access_point_power.send_grants, self._handle, 0, 0, 0, 0)
        self.counts = collections.Counter(dict.fromkeys(COUNTS, 0))

    def _arriving_w(self, devices: Ints, time_ns: int) -> Floats:
        return np.asarray(self._channel.gain(time_ns)[devices, :, 0] * self._output_w)

    def carry_beacons(self, devices: Ints, working: Bools, start_ns: int) -> tuple[list[int], list[float]]:
        """For each of some devices, the access point whose beacon it decodes best or else NOBODY, and that power."""
        arriving_w = self._arriving_w(devices, start_ns) * working
        best_w = arriving_w.max(axis=1)
        heard = (best_w >= self._least_w) & (best_w > 0)
        return np.where(heard, arriving_w.argmax(axis=1), NOBODY).tolist(), best_w.tolist()

    def carry_acks(self, uplinks: list[Uplink], verdict: Verdict, now_ns: int) -> None:
        """Acknowledge each received uplink from the access point at which it was strongest, as far as there is room."""
        through = np.flatnonzero(verdict.outcomes == RECEIVED).tolist()
        if not self._frames.ack_slots:
            for index in through:
                uplinks[index].acknowledged = True
            return
        # By slot, so that no device always comes last.
        through.sort(key=lambda index: (uplinks[index].slots[0], uplinks[index].channel))
        by_site, sent = collections.defaultdict[int, list[int]](list), 0
        for index in through[: self._frames.acks]:
            by_site[verdict.access_points.item(index)].append(index)
        audible, from_ns = self._arriving_w(verdict.devices, now_ns) >= self._least_w, now_ns
        for site, own in by_site.items():
            # It has been listening, and needs no wake-up.
            self._sites[site].asleep_ns = from_ns
            for index in own[: self._send(self._handle, site, len(own), from_ns, now_ns)]:
                uplinks[index].acknowledged = audible.item(index, site)
                self.counts["acks_missed"] += not uplinks[index].acknowledged
                sent += 1
            from_ns += len(own) * self._frames.grant_frame_ns
        self.counts["acks"] += sent
        self.counts["acks_unsent"] += len(through) - sent
