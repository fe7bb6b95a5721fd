"""The registry of network kinds. Parts are named as text, so that only the kind in use is imported."""

import pkgutil
from typing import Any, NamedTuple


class Kind(NamedTuple):
    settings: str
    """The schema of its scenarios."""
    controllers: str
    """The package whose CONTROLLERS names its built-in controllers, and whose Decision they return."""
    network: str
    """The class that builds and runs its nodes."""

    def part(self, name: str) -> Any:
        return pkgutil.resolve_name(getattr(self, name))


KINDS = {
    "lorawan": Kind(
        "netsim.scenarios.kinds.lorawan:LoRaWANSettings",
        "netsim.controllers.lorawan",
        "netsim.networks.lorawan.network:LoRaWANNetwork",
    ),
    "nbiot": Kind(
        "netsim.scenarios.kinds.nbiot:NbIotSettings",
        "netsim.controllers.nbiot",
        "netsim.networks.nbiot.network:NbIotNetwork",
    ),
    "multi_ap": Kind(
        "netsim.scenarios.kinds.multi_ap:MultiApSettings",
        "netsim.controllers.multi_ap",
        "netsim.networks.multi_ap:MultiApNetwork",
    ),
    "noma": Kind(
        "netsim.scenarios.kinds.noma:NomaSettings",
        "netsim.controllers.noma",
        "netsim.networks.noma:NomaNetwork",
    ),
    "two_hop": Kind(
        "netsim.scenarios.kinds.two_hop:TwoHopSettings",
        "netsim.controllers.two_hop",
        "netsim.networks.two_hop.network:TwoHopNetwork",
    ),
    "wireless_power": Kind(
        "netsim.scenarios.kinds.wireless_power:WirelessPowerSettings",
        "netsim.controllers.wireless_power",
        "netsim.networks.wireless_power.network:WirelessPowerNetwork",
    ),
    "multi_access": Kind(
        "netsim.scenarios.kinds.multi_access:MultiAccessSettings",
        "netsim.controllers.multi_access",
        "netsim.networks.multi_access:MultiAccessNetwork",
    ),
}

PROBLEMS = {
    "multi_ap": "netsim.scenarios.kinds.multi_ap:MultiApInstance",
    "noma": "netsim.scenarios.kinds.noma:NomaInstance",
    "two_hop": "netsim.scenarios.kinds.two_hop:TwoHopInstance",
    "channel_matching": "netsim.scenarios.kinds.wireless_power:ChannelMatchingInstance",
    "multi_access": "netsim.scenarios.kinds.multi_access:MultiAccessInstance",
}
"""What `netsim solve` takes."""
