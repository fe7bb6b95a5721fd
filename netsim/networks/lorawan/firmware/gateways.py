"""The choice of the gateways that send an update's fragments: few, so that they need few turns and little airtime."""

import collections

import numpy as np

from netsim.models.arrays import Bools, Ints
from netsim.models.decibels import linear
from netsim.models.lorawan.state import LoRaWANState
from netsim.networks.lorawan.tables.channel_plan import AMPLE_MARGIN_DB


class GatewayChoice:
    """Chooses among the `allowed` gateways by the links' mean gains, for fragments at a data rate in a sub-band."""

    def __init__(self, net: LoRaWANState, allowed: Bools, rate: int, band: int) -> None:
        self._net, self._allowed, self._output_mw = net, allowed, net.gateways["output_mw"][:, band]
        row = net.rates[rate]
        needed_mw = net.profiles["sensitivity_mw"][:, row.sf_column] * row.noise_factor
        self._ample_mw = needed_mw * linear(AMPLE_MARGIN_DB)

    def choose(self, devices: list[int], working: Bools) -> list[int]:
        """Gateways that serve all of some devices, the busiest first.

        One that is down stays among them, since it may come back. Working ones are added for its devices.
        """
        chosen = self._cover(devices, self._allowed)
        sending = {gateway for gateway in chosen if working[gateway]}
        if len(sending) == len(chosen):
            return chosen
        usable = self._allowed & working
        return chosen + self._cover(
            [one for one in devices if sending.isdisjoint(self._serving(one, usable))], usable
        )

    def _serving(self, device: int, usable: Bools) -> Ints:
        """The gateways that reach a device with ample margin, or else the one that reaches it best."""
        devices = self._net.devices
        links = self._net.links[devices["first_link"][device] :][: devices["links"][device]]
        links = links[usable[links["gateway"]]]
        powers_mw = self._output_mw[links["gateway"]] * links["gain"]
        least_mw = min(self._ample_mw[devices["profile"][device]], powers_mw.max(initial=0.0))
        return np.asarray(links["gateway"][powers_mw >= least_mw])

    def _cover(self, devices: list[int], usable: Bools) -> list[int]:
        """Take the gateway that serves the most devices that are still unserved, until none is left."""
        served = collections.defaultdict[int, set[int]](set)
        for device in devices:
            for gateway in self._serving(device, usable).tolist():
                served[gateway].add(device)
        chosen, keys = [], self._net.gateways["key"]
        while any(served.values()):
            # A tie goes by the key, so that the order of the gateways does not matter.
            chosen.append(max(served, key=lambda gateway: (len(served[gateway]), keys[gateway])))
            done = served.pop(chosen[-1])
            for others in served.values():
                others -= done
        return chosen
