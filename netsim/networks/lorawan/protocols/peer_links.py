"""The links from any node to the devices that run protocols, each found when a frame first needs it."""

import functools

import numpy as np

from netsim.engine.nodes.positions import Positions
from netsim.models.arrays import Floats, Ints
from netsim.models.decibels import linear
from netsim.models.lorawan.state import LoRaWANState
from netsim.networks.lorawan.tables.links import EARSHOT_DB, gains_among_db
from netsim.networks.lorawan.tables.measured_links import headroom_db
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.lorawan import LoRaWANSettings


class PeerLinks:
    """Finds the mean gain from a node to devices. `listeners` are the rows of the devices that run protocols.

    A node is a device's row, or else the number of devices plus a gateway's. Gains are kept while nobody moves.
    """

    def __init__(
        self,
        settings: LoRaWANSettings,
        layout: Layout,
        positions: Positions,
        net: LoRaWANState,
        listeners: Ints,
    ) -> None:
        self._settings, self._layout, self._positions, self._net = settings, layout, positions, net
        self._listeners, self._keys = listeners, layout.devices.keys("shadowing between devices")
        self._listeners_move = bool(positions.mobile[listeners].any())
        self._placings = positions.placings
        self._headroom_db = headroom_db(layout.measured_links) if layout.measured_links else np.zeros(0)
        self._earshots: dict[tuple[int, int], tuple[Ints, Floats]] = {}
        self._still_gain = functools.lru_cache(maxsize=2**18)(
            lambda node, device, _: self._gains(node, np.array([device]), 0, False).item()
        )

    def gain(self, node: int, device: int, now_ns: int) -> float:
        """The gain from a node to one device, however weak."""
        if self._moves(node) or self._moves(device):
            return float(self._gains(node, np.array([device]), now_ns, True).item())
        return float(self._still_gain(node, device, self._positions.placings))

    def within_earshot(self, node: int, sf_column: int, now_ns: int) -> tuple[Ints, Floats]:
        """The listeners at which a node's full power is within EARSHOT_DB of an SF's sensitivity, and their gains."""
        if self._listeners_move or self._moves(node):
            return self._find(node, sf_column, now_ns, True)
        if self._placings != self._positions.placings:
            self._placings, self._earshots = self._positions.placings, {}
        if (node, sf_column) not in self._earshots:
            self._earshots[node, sf_column] = self._find(node, sf_column, now_ns, False)
        return self._earshots[node, sf_column]

    def _moves(self, node: int) -> bool:
        return node < len(self._positions.mobile) and bool(self._positions.mobile[node])

    def _find(self, node: int, sf_column: int, now_ns: int, moving: bool) -> tuple[Ints, Floats]:
        net = self._net
        others = self._listeners[self._listeners != node]
        gateway = node - len(self._net.devices)
        sender = net.profiles[net.devices[node].profile] if gateway < 0 else net.gateways[gateway]
        gains = self._gains(node, others, now_ns, moving)
        floors_mw = net.profiles["sensitivity_mw"][net.devices["profile"][others], sf_column]
        if gateway >= 0 and (measured := self._layout.measured_links):
            floors_mw = floors_mw / linear(measured.by_pair(others, self._headroom_db)[:, gateway])
        near = sender.output_mw.max() * linear(EARSHOT_DB) * gains >= floors_mw
        return others[near], gains[near]

    def _gains(self, node: int, devices: Ints, now_ns: int, moving: bool) -> Floats:
        layout, gateway = self._layout, node - len(self._layout.devices)
        wanted = (np.append(devices, node) if gateway < 0 else devices) if moving else devices[:0]
        positions_m = self._positions.of_all(now_ns, wanted)
        if gateway >= 0:
            return linear(layout.gain_db(devices, positions_m)[:, gateway])
        antennas = layout.devices.antennas()._replace(positions_m=positions_m)
        return linear(gains_among_db(self._settings, layout, antennas, self._keys, node, devices))
