"""The registry of network kinds. Parts are named as text, so that only the kind in use is imported."""

import pkgutil
from collections.abc import Mapping
from typing import Any, NamedTuple


class Kind(NamedTuple):
    """A network kind: where each of its parts is found, as "module:name"."""

    settings: str
    """The schema of its scenarios."""
    controllers: str
    """The package whose CONTROLLERS names its built-in controllers, and whose Decision they return."""
    network: str
    """The class that builds and runs its nodes."""
    gym: str
    """The class that fits its observations and decisions to Gymnasium's spaces."""
    traits: tuple[str, ...] = ()
    """The optional attributes of a controller that it reads, and that some other kinds ignore."""
    pcap: str | None = None
    """The function that writes its trace as a capture for Wireshark, if it has one."""
    protocols: Mapping[str, str] = {}
    """Its bundled protocols, by name."""

    def part(self, name: str) -> Any:
        """Import the part in the field of this name."""
        return pkgutil.resolve_name(getattr(self, name))


_SLOTTED_TRAITS = "assumes", "sees_idle"

KINDS = {
    "lorawan": Kind(
        "netsim.scenarios.kinds.lorawan:LoRaWANSettings",
        "netsim.controllers.lorawan",
        "netsim.networks.lorawan.network:LoRaWANNetwork",
        "netsim.rl.adapters.lorawan:LoRaWANAdapter",
        traits=("manages_rate",),
        pcap="netsim.networks.lorawan.pcap.writer:write_pcap",
        protocols={
            "slotted_aloha": "netsim.protocols.slotted_aloha:SlottedAloha",
            "listen_before_talk": "netsim.protocols.listen_before_talk:ListenBeforeTalk",
            "tdma": "netsim.protocols.tdma:Tdma",
            "flood": "netsim.protocols.flood:Flood",
            "energy_neutral": "netsim.protocols.energy_neutral:EnergyNeutral",
        },
    ),
    "nbiot": Kind(
        "netsim.scenarios.kinds.nbiot:NbIotSettings",
        "netsim.controllers.nbiot",
        "netsim.networks.nbiot.network:NbIotNetwork",
        "netsim.rl.adapters.nbiot:NbIotAdapter",
    ),
    "multi_ap": Kind(
        "netsim.scenarios.kinds.multi_ap:MultiApSettings",
        "netsim.controllers.multi_ap",
        "netsim.networks.multi_ap:MultiApNetwork",
        "netsim.rl.adapters.multi_ap:MultiApAdapter",
        traits=_SLOTTED_TRAITS,
    ),
    "noma": Kind(
        "netsim.scenarios.kinds.noma:NomaSettings",
        "netsim.controllers.noma",
        "netsim.networks.noma:NomaNetwork",
        "netsim.rl.adapters.noma:NomaAdapter",
        traits=_SLOTTED_TRAITS,
    ),
    "two_hop": Kind(
        "netsim.scenarios.kinds.two_hop:TwoHopSettings",
        "netsim.controllers.two_hop",
        "netsim.networks.two_hop.network:TwoHopNetwork",
        "netsim.rl.adapters.two_hop:TwoHopAdapter",
        traits=_SLOTTED_TRAITS,
    ),
    "wireless_power": Kind(
        "netsim.scenarios.kinds.wireless_power:WirelessPowerSettings",
        "netsim.controllers.wireless_power",
        "netsim.networks.wireless_power.network:WirelessPowerNetwork",
        "netsim.rl.adapters.wireless_power:WirelessPowerAdapter",
        traits=_SLOTTED_TRAITS,
    ),
    "multi_access": Kind(
        "netsim.scenarios.kinds.multi_access:MultiAccessSettings",
        "netsim.controllers.multi_access",
        "netsim.networks.multi_access:MultiAccessNetwork",
        "netsim.rl.adapters.multi_access:MultiAccessAdapter",
        traits=_SLOTTED_TRAITS,
    ),
    "random_access": Kind(
        "netsim.scenarios.kinds.random_access:RandomAccessSettings",
        "netsim.controllers.random_access",
        "netsim.networks.random_access.network:RandomAccessNetwork",
        "netsim.rl.adapters.random_access:RandomAccessAdapter",
        traits=("sees_idle",),
        protocols={
            "slotted_aloha": "netsim.protocols.random_access.slotted_aloha:SlottedAloha",
            "crdsa": "netsim.protocols.random_access.crdsa:Crdsa",
            "irsa": "netsim.protocols.random_access.irsa:Irsa",
        },
    ),
}
TRAITS = {trait for kind in KINDS.values() for trait in kind.traits}

PROBLEMS = {
    "multi_ap": "netsim.scenarios.kinds.multi_ap:MultiApInstance",
    "noma": "netsim.scenarios.kinds.noma:NomaInstance",
    "two_hop": "netsim.scenarios.kinds.two_hop:TwoHopInstance",
    "channel_matching": "netsim.scenarios.kinds.wireless_power:ChannelMatchingInstance",
    "multi_access": "netsim.scenarios.kinds.multi_access:MultiAccessInstance",
}
"""What `netsim solve` takes."""
