"""The nodes of a LoRaWAN network that runs as processes."""

import functools

import numpy as np
import simpy

from netsim.engine.nodes.positions import Positions
from netsim.engine.protocols.node import ProtocolNode
from netsim.models.jit.records import entry_point
from netsim.models.lorawan.class_b import tracking
from netsim.models.lorawan.state import LoRaWANState
from netsim.networks.lorawan.beacons import send_beacons
from netsim.networks.lorawan.end_device import EndDevice
from netsim.networks.lorawan.firmware.outcome import UpdateOutcome
from netsim.networks.lorawan.firmware.update import FirmwareUpdate
from netsim.networks.lorawan.gateway import Gateway
from netsim.networks.lorawan.listen_before_talk import ChannelSensing
from netsim.networks.lorawan.network_server import NetworkServer
from netsim.networks.lorawan.protocols.air import Air
from netsim.networks.lorawan.protocols.carrier_sense import CarrierSense
from netsim.networks.lorawan.protocols.peer_links import PeerLinks
from netsim.networks.lorawan.rules import LoRaWANRules
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.lorawan import LoRaWANSettings


class LoRaWANNodes:
    """Makes the gateways, the server and the end devices, and starts their processes."""

    def __init__(
        self, env: simpy.Environment, settings: LoRaWANSettings, layout: Layout, net: LoRaWANState
    ) -> None:
        self._env, self._settings, self._layout, self._rules = env, settings, layout, LoRaWANRules(net)
        self.devices: dict[int, EndDevice | ProtocolNode] = {}
        """The process of each device, by its row."""
        self.gateways = [Gateway(env, row, self._rules, self.start_over) for row in range(len(net.gateways))]
        self.server = NetworkServer(env, self._rules, self.gateways)

    def start_over(self, row: int) -> None:
        """Make a device's process start over."""
        self.devices[row].start_over()

    def start_infrastructure(self) -> None:
        """Start the server and the gateways."""
        self._env.process(self.server.run())
        for gateway in self.gateways:
            self._env.process(gateway.run())

    def start_devices(self, positions: Positions, air: Air | None) -> None:
        """Start each device that runs no protocol, and the server's pushes to those of class B or C."""
        env, settings, layout, rules = self._env, self._settings, self._layout, self._rules
        sensing = None
        if settings.network.sensing:
            links = PeerLinks(settings, layout, positions, rules.net, np.zeros(0, np.int64))
            sensing = ChannelSensing(env, rules, CarrierSense(rules.handle, links, len(rules.net.uplinks)))
        for name, group in settings.devices.items():
            rows = layout.devices.spans[name]
            pushed = group.device_class != "A" and settings.has_downlinks(name)
            periodicity = group.periodicity if group.device_class == "B" else None
            for row in range(rows.start, rows.stop) if group.protocol is None else ():
                self.devices[row] = device = EndDevice(env, row, rules, self.server, air, sensing)
                env.process(device.run())
                if pushed:
                    env.process(self.server.push(row, settings.network, periodicity))

    def start_broadcasts(self, outcomes: list[UpdateOutcome]) -> None:
        """Start the beacons, if there are any, and each firmware update."""
        env, rules = self._env, self._rules
        if self._settings.has_beacons:
            note_uplink = entry_point(tracking.note_uplink, rules.handle, 0)
            self.server.observers.append(functools.partial(note_uplink, rules.handle))
            env.process(send_beacons(env, rules, self._settings.network.plan, self.gateways, self.start_over))
        for outcome in outcomes:
            env.process(FirmwareUpdate(env, rules, self.server, outcome, self.start_over).run())
