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
}
