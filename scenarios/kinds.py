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
        "netsim.scenarios.lorawan:LoRaWANSettings",
        "netsim.controllers.lorawan",
        "netsim.networks.lorawan.network:LoRaWANNetwork",
    ),
    "multi_ap": Kind(
        "netsim.scenarios.multi_ap:MultiApSettings",
        "netsim.controllers.multi_ap",
        "netsim.networks.multi_ap:MultiApNetwork",
    ),
    "noma": Kind(
        "netsim.scenarios.noma:NomaSettings",
        "netsim.controllers.noma",
        "netsim.networks.noma:NomaNetwork",
    ),
}

PROBLEMS = {
    "multi_ap": "netsim.scenarios.multi_ap:MultiApInstance",
    "noma": "netsim.scenarios.noma:NomaInstance",
}
"""What `netsim solve` takes."""
