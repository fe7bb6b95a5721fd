"""The keys by which a group of devices or access points names its protocol."""

from typing import Any

from netsim.scenarios.fields.section import Section


class ProtocolKeys(Section):
    """The keys of a group whose nodes may run a protocol. They are checked once the protocol's class is found."""

    protocol: str | None = None
    """The protocol's name. A class from Python stays in the scenario's table, and has a name here."""
    protocol_options: dict[str, Any] = {}

    @property
    def bundled_protocol(self) -> str | None:
        """The protocol's name in lower case if it is a bundled one, whose names are single words."""
        return self.protocol.lower() if self.protocol and self.protocol.isidentifier() else None

    @property
    def runs_own_protocol(self) -> bool:
        """Whether the protocol is a user's."""
        return self.protocol is not None and self.bundled_protocol is None
