"""The receivers of the devices that run protocols, and the frames that are on the air around them."""

import collections
import dataclasses
import itertools
from typing import NamedTuple

import numpy as np
import simpy

from netsim.engine.protocols.messages import Frame
from netsim.models.arrays import Floats, Ints
from netsim.models.jit.records import entry_point
from netsim.models.lorawan.airtime import LOCK_SYMBOLS
from netsim.models.lorawan.protocols import peer_reception
from netsim.models.lorawan.state import NOBODY, LoRaWANState
from netsim.models.traffic.causes import NOT_LISTENING, RECEIVED
from netsim.networks.lorawan.protocols.peer_links import PeerLinks


@dataclasses.dataclass(slots=True, eq=False)
class Transmission:
    """A node's frame on the air, whether an uplink or a protocol's own."""

    node: int
    start_ns: int
    end_ns: int
    channel: int
    rate: int
    key: int
    output_mw: float
    preamble_symbols: int
    frame: Frame | None = None
    """What it carries, while it is on the air. None for a plain device's uplink that no protocol has heard."""
    reach: tuple[Ints, Floats] | None = None
    """The devices within earshot and its power at each, once they have been needed."""


class Reception(NamedTuple):
    """How a frame fared at the devices: its outcome at the one that came nearest to decoding it, and who did."""

    outcome: int = NOT_LISTENING
    nearest: tuple[int, float, float] = (NOBODY, 0.0, 0.0)
    """That device, and the frame's power and the mean interference there."""
    decoded: tuple[tuple[int, float], ...] = ()
    """Each device that decoded it, with the power there."""


class Receivers:
    """Judges frames at the devices that listen. A frame costs nothing here until it ends, or a device asks of it."""

    def __init__(
        self, env: simpy.Environment, net: LoRaWANState, handle: LoRaWANState, links: PeerLinks
    ) -> None:
        self._env, self._handle, self._links = env, handle, links
        self._channel, self._rate, self._since_ns, self._ever_on = (
            net.receivers[name] for name in ("channel", "rate", "since_ns", "ever_on")
        )
        self._symbols_ns: list[int] = net.rates["symbol_ns"].tolist()
        self._sf_columns: list[int] = net.rates["sf_column"].tolist()
        self._on_air = collections.defaultdict[int, dict[Transmission, None]](dict)
        self._ended = collections.defaultdict[int, collections.deque[Transmission]](collections.deque)
        """By channel, the frames on the air and those that have ended but overlapped one of them."""
        self._paused: dict[int, tuple[int, int, int]] = {}
        """By device, when its receiver last timed out, and on which channel and rate."""
        self.tuned = 0
        """How many receivers are on."""
        self._any_ever_on, self._meets_other_networks = False, len(net.foreign) > 0
        rows, values, table = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 6))
        self._powers_mw = entry_point(peer_reception.powers_mw, handle, 0, 0, 0, 0.0, rows, values)
        self._audible = entry_point(peer_reception.audible, handle, 0, 0, rows, values)
        self._attentive = entry_point(peer_reception.attentive, handle, 0, 0, 0, rows, values)
        self._add_overlap = entry_point(peer_reception.add_overlap, table, rows, rows, values, 0, 0)
        self._judge = entry_point(peer_reception.judge, handle, 0, 0, values, table)

    def add(self, sent: Transmission) -> None:
        """Note a frame that begins."""
        self._on_air[sent.channel][sent] = None

    def remove(self, sent: Transmission) -> None:
        """Note that a frame has ended, and forget those that can no longer have met one on the air."""
        on_air, ended = self._on_air[sent.channel], self._ended[sent.channel]
        del on_air[sent]
        ended.append(sent)
        oldest_ns = next(iter(on_air)).start_ns if on_air else sent.end_ns
        while ended and ended[0].end_ns <= oldest_ns:
            ended.popleft()

    def tune(self, device: int, channel: int, rate: int) -> None:
        """Switch a device's receiver on. If it timed out this instant on the same setting, there is no break."""
        if self._paused.pop(device, None) != (self._env.now, channel, rate):
            self._since_ns[device] = self._env.now
        self._channel[device], self._rate[device] = channel, rate
        self._ever_on[device] = self._any_ever_on = True
        self.tuned += 1

    def switch_off(self, device: int, timed_out: bool = False) -> None:
        """Switch a device's receiver off, if it is on."""
        if (channel := self._channel.item(device)) != NOBODY:
            self._channel[device] = NOBODY
            self.tuned -= 1
            if timed_out:
                self._paused[device] = int(self._env.now), channel, self._rate.item(device)

    def detectable(self, device: int, channel: int, rate: int) -> list[Transmission]:
        """The frames on a channel now that have a data rate, and are strong enough for a device to detect."""
        alike = (one for one in self._on_air[channel] if one.rate == rate)
        return [one for one in alike if self._audible(self._handle, device, rate, *self._reach(one))]

    def locked_until_ns(self, device: int, by_ns: int) -> int | None:
        """The first end among the frames on the air to whose preambles a receiver had locked by a time, if any."""
        rate, since_ns = self._rate.item(device), self._since_ns.item(device)
        frames = self.detectable(device, self._channel.item(device), rate)
        lock_ns = LOCK_SYMBOLS * self._symbols_ns[rate]
        caught = (one for one in frames if since_ns <= self._latest_ns(one))
        return min(
            (one.end_ns for one in caught if max(since_ns, one.start_ns) + lock_ns <= by_ns), default=None
        )

    def judge(self, sent: Transmission) -> Reception:
        """Judge a frame that ends now, at every device within earshot."""
        if not self._any_ever_on:
            return Reception()
        reach, powers_mw = self._reach(sent)
        places, strongest, cause = self._attentive(
            self._handle, sent.channel, sent.rate, self._latest_ns(sent), reach, powers_mw
        )
        if not len(places):
            if strongest == NOBODY:
                return Reception(cause)
            return Reception(cause, (reach.item(strongest), powers_mw.item(strongest), 0.0))
        devices, powers_mw, overlaps = reach[places], powers_mw[places], np.zeros((len(places), 6))
        for other in itertools.chain(self._ended[sent.channel], self._on_air[sent.channel]):
            overlap_ns = min(sent.end_ns, other.end_ns) - max(sent.start_ns, other.start_ns)
            if overlap_ns > 0 and other is not sent:
                self._add_overlap(
                    overlaps, devices, *self._reach(other), self._sf_columns[other.rate], overlap_ns
                )
        if self._meets_other_networks:
            peer_reception.add_foreign(
                self._handle, overlaps, devices, sent.channel, sent.start_ns, sent.end_ns
            )
        airtime_ns = sent.end_ns - sent.start_ns
        outcomes, best = self._judge(self._handle, sent.rate, airtime_ns, powers_mw, overlaps)
        through = outcomes == RECEIVED
        return Reception(
            outcomes.item(best),
            (devices.item(best), powers_mw.item(best), sum(overlaps[best].tolist()) / airtime_ns),
            tuple(zip(devices[through].tolist(), powers_mw[through].tolist(), strict=True)),
        )

    def _latest_ns(self, sent: Transmission) -> int:
        """The last time at which a receiver may come on, and still catch enough of a frame's preamble."""
        return sent.start_ns + (sent.preamble_symbols - LOCK_SYMBOLS) * self._symbols_ns[sent.rate]

    def _reach(self, sent: Transmission) -> tuple[Ints, Floats]:
        if sent.reach is None:
            devices, gains = self._links.within_earshot(
                sent.node, self._sf_columns[sent.rate], int(self._env.now)
            )
            frame = sent.node, sent.channel, sent.key, sent.output_mw
            sent.reach = devices, self._powers_mw(self._handle, *frame, devices, gains)
        return sent.reach
