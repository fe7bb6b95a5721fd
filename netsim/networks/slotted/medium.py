"""The slotted medium, which judges data frames slot by slot from the true channel and from who really sends."""

from collections.abc import Callable

import numpy as np
import simpy

from netsim.engine.clock import Phase
from netsim.models.arrays import Floats
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point
from netsim.models.slotted import medium
from netsim.models.slotted.state import IF_CANCELLED, SlottedState, Streams
from netsim.networks.slotted.trace import StreamTrace

ReceiverRule = Callable[[Streams, Floats, Floats], Floats]
"""The rates in bit/s of some streams, from the power that each really sends and the true gain."""


class SlottedMedium:
    """The data slots of one set of links: those of the devices, or the aggregators' backhaul.

    `gain` gives the links' true gain at a time, as the same array for as long as that stays the same.
    `bandwidths_hz` is by channel.
    """

    def __init__(
        self,
        env: simpy.Environment,
        net: SlottedState,
        gain: Callable[[int], Floats],
        receiver: ReceiverRule,
        bandwidths_hz: Floats,
        trace: StreamTrace | None,
    ) -> None:
        self.net, self.handle = net, handle(net)
        self._gain, self._receiver, self._trace = gain, receiver, trace
        self._bandwidths_hz, self._sums_bps = bandwidths_hz, np.zeros(len(net.streams))
        """For the trace: each stream's own rate, summed over the slots of its data frame so far."""
        self.streams: Streams = net.streams[:0]
        """The allocation of the present frame. A stream is silent until its sender puts it on the air."""
        self.arrivals = Phase(env)
        """Begins when data frames have ended. Its value says if that is the last time in this frame."""
        self.sinr_row = IF_CANCELLED
        """The row of the receiver's rates that is Shannon's at a stream's own SINR, which the trace works back from."""
        self._slot_ns = int(net.frame[0].slot_ns)
        self._rates_bps = np.zeros((3, 0))
        self._rated_gain: Floats | None = None
        """The gain from which `_rates_bps` was worked out, or None if the rates must be worked out again."""
        self._carry = entry_point(medium.carry, self.handle, self._rates_bps, 0, True)
        self._powers_on_air = entry_point(medium.powers_on_air, self.handle)

    @property
    def in_use(self) -> bool:
        """Whether the present frame's data slots need to be judged."""
        return len(self.streams) > 0

    def end_slot(self, start_ns: int, closes: bool) -> tuple[int, int]:
        """Add a slot to the data frames on the air, all of which end if it `closes`. Returns `carry`'s counts."""
        if (gain := self._gain(start_ns)) is not self._rated_gain:
            self._rates_bps = self._receiver(self.streams, self._powers_on_air(self.handle), gain)
            self._rated_gain = gain
        end_ns = start_ns + self._slot_ns
        ended, going_on = self._carry(self.handle, self._rates_bps, end_ns, closes)
        if ended or not going_on:
            # Other senders will be on the air in the next slot.
            self._rated_gain = None
        if self._trace:
            self._trace_slot(self._trace, end_ns)
        return ended, going_on

    def _own_rates_bps(self) -> Floats:
        """The rate that each stream's own SINR gave it in the last slot."""
        return np.asarray(self._rates_bps[self.sinr_row])

    def _trace_slot(self, trace: StreamTrace, end_ns: int) -> None:
        streams, devices = self.streams, self.net.devices
        sums_bps, ended = self._sums_bps[: len(streams)], devices["stopped_ns"][streams["device"]] == end_ns
        sums_bps += self._own_rates_bps()
        if ended.any():
            sums_bps_hz = sums_bps[ended] / self._bandwidths_hz[streams["channel"][ended]]
            trace.add(self.net, streams[ended], sums_bps_hz, end_ns)
        sums_bps[~devices["on_air"][streams["device"]]] = 0.0
