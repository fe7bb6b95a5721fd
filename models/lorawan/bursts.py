"""What a slot carries at each spreading factor, when a device fills it with LoRa frames sent back to back.

Each frame has its preamble, LoRaWAN's 13 bytes of header and at most the payload that EU868 allows at its spreading
factor. All but the last of a burst are full. There is no gap between them, and no receive window or duty cycle.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import linear
from netsim.models.lorawan.airtime import HEADER_BYTES, SPREADING_FACTORS, airtime_ns
from netsim.models.lorawan.regions import REGIONS

_MAX_PAYLOAD_BYTES = {
    rate.spreading_factor: rate.max_payload_bytes for rate in REGIONS["EU868"].data_rates.values()
}


class Bursts(NamedTuple):
    """The bursts that fit a slot. Each array is by spreading factor, from SF7 to the last that carries a byte."""

    frame_ns: Ints
    """[spreading factor, payload bytes] a frame's airtime; zero without a payload."""
    max_payload_bytes: Ints
    slot_bytes: Ints
    """The payload of the longest burst that fits."""
    rate_bps: Floats
    """That payload over the length of the slot."""

    def airtimes_ns(self, column: Ints, payload_bytes: Ints) -> tuple[Ints, Ints]:
        """Return the airtimes of the first frames of some bursts, and of the whole bursts. `column` is SF less 7."""
        most = self.max_payload_bytes[column]
        full, rest = np.divmod(payload_bytes, most)
        whole_ns = full * self.frame_ns[column, most] + self.frame_ns[column, rest]
        return self.frame_ns[column, np.minimum(payload_bytes, most)], whole_ns


@functools.lru_cache(64)
def bursts_in(slot_ns: int, bandwidth_hz: int) -> Bursts:
    """Work out what a slot carries at each spreading factor."""
    most = np.array([_MAX_PAYLOAD_BYTES[factor] for factor in SPREADING_FACTORS])
    sizes = range(HEADER_BYTES + 1, HEADER_BYTES + most.max() + 1)
    frame_ns = np.array(
        [[0, *(airtime_ns(size, factor, bandwidth_hz) for size in sizes)] for factor in SPREADING_FACTORS]
    )
    full, left_ns = np.divmod(slot_ns, frame_ns[np.arange(len(most)), most])
    slot_bytes = full * most + (frame_ns[:, 1:] <= left_ns[:, None]).sum(axis=1)
    fits = slot_bytes > 0
    return Bursts(frame_ns[fits], most[fits], slot_bytes[fits], 8 * slot_bytes[fits] / (slot_ns / NS_PER_S))


def sensitivities_w(sensitivity_dbm: Sequence[float], bandwidth_hz: float) -> Floats:
    """Return the least powers that are decoded in a bandwidth, from those at 125 kHz."""
    return np.asarray(linear(sensitivity_dbm) / 1e3 * (bandwidth_hz / 125e3))
