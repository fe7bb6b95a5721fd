"""The parity fragments of LoRaWAN's Fragmented Data Block Transport, and when a device can rebuild the image.

M data fragments are followed by parity fragments, each the XOR of about half of them. A device has the image once
the fragments that it has received span all M, which takes about M + 2. The generator is as ChirpStack has it.
"""

import math

import numpy as np

from netsim.models.arrays import Bools, Ints
from netsim.models.jit.kernel import kernel


def fragment_counts(size_bytes: int, fragment_bytes: int, redundancy: float) -> tuple[int, int]:
    """The data and the parity fragments of an image."""
    data = -(-size_bytes // fragment_bytes)
    # Rounded first, since 100 x 0.07 is just over 7 in binary.
    return data, math.ceil(round(data * redundancy, 6))


@kernel
def parity_row(number: int, data_fragments: int, version: int) -> Bools:
    """Which data fragments go into a parity fragment, numbered from 1. Version 1 may draw one twice."""
    row, x, drawn = np.zeros(data_fragments, np.bool_), 1 + 1001 * number, 0
    modulus = data_fragments + (data_fragments & (data_fragments - 1) == 0)
    while drawn < data_fragments // 2:
        x = (x >> 1) + (((x ^ (x >> 5)) & 1) << 22)
        if x % modulus < data_fragments:
            drawn += version == 1 or not row[x % modulus]
            row[x % modulus] = True
    return row


def _as_number(packed: np.ndarray) -> int:
    return int.from_bytes(packed.tobytes(), "little")


class Decoders:
    """The decoders of some devices, which keep track of what the fragments span and hold no data.

    Fragments come in the order of their numbers, from 1. A decoder gives up if it has lost more than `most_lost`
    data fragments.
    """

    def __init__(self, devices: int, data_fragments: int, version: int, most_lost: int) -> None:
        self._data_fragments, self._version, self._most_lost = data_fragments, version, most_lost
        self.received = np.zeros(devices, np.int64)
        """By device, the distinct fragments that it took before it had the image."""
        self.missing = np.full(devices, data_fragments)
        """By device, the least number of further fragments that it needs."""
        self._last = np.zeros(devices, np.int64)
        self._held = np.zeros((devices, -(-data_fragments // 8)), np.uint8)
        self._bases: dict[int, dict[int, int]] = {}
        """By device, its independent equations in the lost fragments, each under its highest bit."""

    def take(self, number: int, devices: Ints) -> Ints:
        """Give a fragment to some devices, and return those that it completes."""
        devices = devices[(self._last[devices] < number) & (self.missing[devices] > 0)]
        self._last[devices] = number
        self.received[devices] += 1
        if number <= self._data_fragments:
            self._held[devices, (number - 1) // 8] |= 1 << (number - 1) % 8
            self.missing[devices] -= 1
        elif len(devices):
            row = parity_row(number - self._data_fragments, self._data_fragments, self._version)
            equation = _as_number(np.packbits(row, bitorder="little"))
            for device in devices[self.missing[devices] <= self._most_lost].tolist():
                self._eliminate(device, equation & ~_as_number(self._held[device]))
        return np.asarray(devices[self.missing[devices] == 0])

    def _eliminate(self, device: int, equation: int) -> None:
        """One step of Gaussian elimination over GF(2)."""
        basis = self._bases.setdefault(device, {})
        while (highest := equation.bit_length()) in basis:
            equation ^= basis[highest]
        if equation:
            basis[highest] = equation
            self.missing[device] -= 1
            if self.missing[device] == 0:
                del self._bases[device]
