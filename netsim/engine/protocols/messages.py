"""The messages and frames that a protocol handles."""

import dataclasses
import numbers
from collections.abc import Sequence
from typing import Any, Self

from netsim.scenarios.plugins.validation import brief


@dataclasses.dataclass(frozen=True, unsafe_hash=True)
class Message:
    """One node's copy of an application message. The copies of one message are equal."""

    created_s: float = dataclasses.field(compare=False)
    """On the clock of the device at which it arose."""
    payload_bytes: int = dataclasses.field(compare=False)
    id: int = -1
    """As in `messages.parquet`."""
    device: str = dataclasses.field(default="", compare=False)
    """The id of the device at which it arose."""
    hops: int = dataclasses.field(default=0, compare=False)
    """The links that this copy has crossed."""
    _hold: Any = dataclasses.field(default=None, compare=False, repr=False)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, _: Any) -> Self:
        return self


@dataclasses.dataclass(frozen=True, eq=False)
class Frame:
    """A frame of a protocol's own. `size_bytes` is all that is on the air, whatever `data` and `messages` hold.

    The fields from `sender` on are filled in for the node that receives it.
    """

    size_bytes: int
    data: Any = None
    messages: Sequence[Message] = ()
    _: dataclasses.KW_ONLY
    preamble_symbols: int = 8
    sender: str | None = None
    rx_power_dbm: float | None = None
    snr_db: float | None = None
    channel_hz: int | None = None
    spreading_factor: int | None = None

    def __post_init__(self) -> None:
        fields = vars(self)
        fields["size_bytes"] = whole_number("size_bytes", self.size_bytes, 0)
        fields["preamble_symbols"] = whole_number("preamble_symbols", self.preamble_symbols, 6, 65_535)
        messages = (self.messages,) if isinstance(self.messages, Message) else tuple(self.messages)
        for message in messages:
            if not isinstance(message, Message):
                raise TypeError(
                    f"messages holds {brief(message)}, which is no Message. Put other things in data"
                )
        fields["messages"] = tuple(dict.fromkeys(messages))


def whole_number(name: str, value: Any, least: int, most: int = 2**31) -> int:
    """A value from a protocol as a whole number. Raises ValueError if it is none, or is out of range."""
    whole = type(value) is int or (isinstance(value, numbers.Integral) and not isinstance(value, bool))
    if not (whole and least <= value <= most):
        wanted = f"from {least} to {most:,}" if most < 2**31 else f"of {least} or more"
        raise ValueError(f"{name} is {brief(value)}, but must be a whole number {wanted}")
    return int(value)
