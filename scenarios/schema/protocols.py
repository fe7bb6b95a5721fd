"""The keys by which a group of devices or access points names its protocol."""

from typing import Any

from netsim.scenarios.fields.section import Section


class ProtocolKeys(Section):
    """The keys of a group whose nodes may run a protocol. They are checked once the protocol's class is found."""

    # A class from Python stays in the scenario's table, and has a name here.
    protocol: str | None = None
    """A [protocol](docs/guides/extending/protocols.md) that the nodes run. Give a bundled name, `"file.py:Class"` or
    `"package.module:Class"`. From Python, you can also give the class itself. On a LoRaWAN device, the protocol
    replaces LoRaWAN's behaviour. On a gateway or an access point, it runs beside the node's usual work.

    Default: `"slotted_aloha"` for the devices of `random_access`, and no protocol elsewhere.
    """
    protocol_options: dict[str, Any] = {}
    """The arguments for the protocol's `__init__`, which are checked against its annotations. They stand here
    directly, or in [a table for each protocol](docs/reference/scenario-files.md#protocols-and-their-options).
    """

    @property
    def bundled_protocol(self) -> str | None:
        """The protocol's name in lower case if it is a bundled one, whose names are single words."""
        return self.protocol.lower() if self.protocol and self.protocol.isidentifier() else None

    @property
    def runs_own_protocol(self) -> bool:
        """Whether the protocol is a user's."""
        return self.protocol is not None and self.bundled_protocol is None
