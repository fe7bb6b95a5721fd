"""The keys by which a group of devices or access points names its protocol."""

from typing import Any

from netsim.scenarios.fields.section import Section


class ProtocolKeys(Section):
    """The keys of a group whose nodes may run a protocol. They are checked once the protocol's class is found."""

    protocol: str | None = None
    """The protocol's name. A class from Python stays in the scenario's table, and has a name here."""
    protocol_options: dict[str, Any] = {}

    @property
    def runs_own_protocol(self) -> bool:
        """Whether the protocol is a user's, and not one of the bundled ones, whose names are single words."""
        return self.protocol is not None and not self.protocol.isidentifier()
