"""The keys by which a group of devices or access points names its protocol."""

from typing import Any

from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.section import Section, cross_check


class ProtocolKeys(Section):
    """The keys of a group whose nodes may run a protocol."""

    protocol: str | None = None
    protocol_options: dict[str, Any] = {}

    @cross_check
    def _options_have_a_protocol(self) -> None:
        if self.protocol is None and self.protocol_options:
            raise KeyProblem("protocol_options", "no protocol is named. Add protocol, or remove the options.")
