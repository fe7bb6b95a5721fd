"""The devices and gateways of a LoRaWAN network that run protocols, with their radios."""

import numpy as np

from netsim.engine.nodes.positions import Positions
from netsim.engine.protocols.context import ProtocolContext, Station
from netsim.engine.protocols.node import ProtocolNode
from netsim.models.lorawan.state import LoRaWANState
from netsim.networks.lorawan.network_server import NetworkServer
from netsim.networks.lorawan.protocols.air import Air
from netsim.networks.lorawan.protocols.carrier_sense import CarrierSense
from netsim.networks.lorawan.protocols.device_radio import Radio
from netsim.networks.lorawan.protocols.gateway_radio import GatewayRadio
from netsim.networks.lorawan.protocols.peer_links import PeerLinks
from netsim.networks.lorawan.protocols.receivers import Receivers
from netsim.networks.lorawan.protocols.transceiver import LoRaContext
from netsim.networks.lorawan.tables.profiles import Profiles
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.lorawan import LoRaWANSettings


class ProtocolNodes:
    """Makes a node for each station. `devices` and `gateways` hold them by row, and `air` is what they listen to."""

    def __init__(
        self,
        context: ProtocolContext,
        net: LoRaWANState,
        server: NetworkServer,
        settings: LoRaWANSettings,
        layout: Layout,
        profiles: Profiles,
        positions: Positions,
        devices: list[Station],
        gateways: list[Station],
    ) -> None:
        network, ids = settings.network, [*layout.devices.ids, *layout.access_points.ids]
        rows = np.array([station.row for station in devices], np.int64)
        links = PeerLinks(settings, layout, positions, net, rows)
        self._custody = context.custody
        self.air = Air(context, net, server, Receivers(context.env, net, context.handle, links), ids)
        lora = LoRaContext(
            context, net, network, self.air, CarrierSense(context.handle, links, len(ids)), rows
        )

        powers_dbm, rates = profiles.settable_dbm(network), list[list[int]]()
        for span, group in zip(profiles.spans, settings.devices.values(), strict=True):
            alike = network.rates_of_width(group.bandwidth_hz)
            rates += [[rate for rate in alike if rate >= least] for least in net.profiles["min_rate"][span]]
        self.devices = {
            one.row: ProtocolNode(Radio(context, one, lora, powers_dbm[profile], rates[profile]), "device")
            for one, profile in zip(devices, profiles.of_device[rows].tolist(), strict=True)
        }
        self.gateways = {
            one.row: ProtocolNode(GatewayRadio(context, one, lora), "gateway") for one in gateways
        }

    def work(self) -> float:
        """The work so far of own frames, their receptions and samples, in the unit of `SimulationCost`."""
        return 8.0 * (self.air.own_frames + self._custody.originated) + 6.0 * self.air.receptions
