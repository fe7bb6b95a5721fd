"""The choice of the gateways that send an update's fragments: few, so that they need few turns and little airtime."""

import collections
from collections.abc import Iterable

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.decibels import linear
from netsim.models.lorawan.state import LoRaWANState
from netsim.networks.lorawan.tables.channel_plan import AMPLE_MARGIN_DB

Gains = tuple[Ints, Floats]
"""The gateways that have heard a device, and the gain of each link."""


class GatewayChoice:
    """Chooses among the `allowed` gateways, for fragments at a data rate in a sub-band."""

    def __init__(self, net: LoRaWANState, allowed: Bools, rate: int, band: int) -> None:
        self._net, self._allowed, self._output_mw = net, allowed, net.gateways["output_mw"][:, band]
        row = net.rates[rate]
        self._ample_mw = (
            net.profiles["sensitivity_mw"][:, row.sf_column] * row.noise_factor * linear(AMPLE_MARGIN_DB)
        )

    def serving(self, device: int, gains: Gains, usable: Bools) -> list[int]:
        """The gateways that reach a device with ample margin, or else the one that reaches it best."""
        kept = (self._allowed & usable)[gains[0]]
        gateways, powers_mw = gains[0][kept], self._output_mw[gains[0][kept]] * gains[1][kept]
        least_mw = min(self._ample_mw[self._net.devices["profile"][device]], powers_mw.max(initial=0.0))
        return list(gateways[powers_mw >= least_mw].tolist())

    def cover(self, heard: Iterable[tuple[int, Gains]], usable: Bools) -> Ints:
        """Take the gateway that serves the most devices that are still unserved, until none is left."""
        served = collections.defaultdict[int, set[int]](set)
        for device, gains in heard:
            for gateway in self.serving(device, gains, usable):
                served[gateway].add(device)
        chosen, keys = [], self._net.gateways["key"]
        while any(served.values()):
            # A tie goes by the key, so that the order of the gateways does not matter.
            chosen.append(max(served, key=lambda gateway: (len(served[gateway]), keys[gateway])))
            done = served.pop(chosen[-1])
            for devices in served.values():
                devices -= done
        return np.array(chosen, np.int64)
