"""The radio of an access point that runs a protocol in a random-access network."""

import copy
from typing import Any

import numpy as np

from netsim.engine.protocols.context import ProtocolContext, Station
from netsim.engine.protocols.radio import Action, BaseRadio, Steps
from netsim.models.decibels import dbm
from netsim.models.slotted.contention import BUSY, UNRESOLVED
from netsim.networks.random_access.coordinator import Coordinator
from netsim.networks.random_access.frame import KnowsFrame
from netsim.networks.random_access.heard import Decoded, Reception


class AccessPointRadio(KnowsFrame, BaseRadio):
    """An access point's radio. It sends beacons, decodes and acknowledges whatever its protocol does."""

    def __init__(self, context: ProtocolContext, station: Station, coordinator: Coordinator) -> None:
        super().__init__(context, station)
        self._coordinator, self._frames = coordinator, coordinator.frames

    def next_frame(self) -> Action:
        """Wait until data slots next end. Gives the `Reception` of their frame."""
        return self._action("next_frame", self._next_frame())

    def announce(self, data: Any) -> None:
        """Put a copy of some data into every beacon from the next frame on. It takes no `yield`."""
        self._coordinator.announced[self._index] = copy.deepcopy(data)

    def _next_frame(self) -> Steps:
        frames, site = self._frames, self._index
        frame = frames.done_by(self._now_ns)
        yield from self._sleep(frame * frames.frame_ns + frames.data_end_ns)
        last = self._coordinator.last
        if last.frame != frame or last.verdict is None:
            return Reception(frame, (), frames.places, 0)
        decoded_w, counts = last.verdict.decoded_w[site], last.verdict.counts[site].tolist()
        found = np.flatnonzero(decoded_w)
        uplinks = zip([last.uplinks[index] for index in found], dbm(decoded_w[found]).tolist(), strict=True)
        decoded = [
            Decoded(one.message, tuple(one.slots), one.channel, power_dbm, one.data)
            for one, power_dbm in uplinks
        ]
        decoded.sort(key=lambda one: (one.slots, one.channel))
        return Reception(frame, tuple(decoded), frames.places - counts[BUSY], counts[UNRESOLVED])
