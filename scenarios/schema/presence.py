"""The tables that say when nodes are out of service or away."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator

from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Period, Seconds
from netsim.scenarios.fields.section import Section, WrittenAs, cross_check, key, show


def _number_or_id(given: Any) -> int | str:
    if isinstance(given, str) or (type(given) is int and given >= 0):
        return given
    raise ValueError(
        f"{show(given)} names no node. Give its id in quotes, or its number in the group from 0."
    )


_Node = Annotated[int | str, PlainValidator(_number_or_id), WrittenAs(str | Annotated[int, Field(ge=0)])]


class Outage(Section):
    """A time during which some or all of a group's nodes are out of service; without `stop`, for good."""

    start_s: Seconds = key("start")
    """The time at which the nodes fail."""
    stop_s: Seconds | None = key("stop", None)
    """The time at which the nodes work again. Without this key they stay down."""
    nodes: list[_Node] | None = None
    """The nodes that fail, as ids or as numbers from 0 within the group.

    Default: all nodes of the group.
    """

    @cross_check
    def _stops_after_it_starts(self) -> None:
        if self.stop_s is not None and self.stop_s <= self.start_s:
            raise KeyProblem("stop", "it is not after start. Make it later, or remove it.")


class Churn(Section):
    """Devices leave and rejoin the network after exponential times, whose means are `present` and `absent`."""

    present_s: Annotated[Period, Field(ge=0.001)] = key("present")
    """The mean time that a device stays in the network."""
    absent_s: Annotated[Period, Field(ge=0.001)] = key("absent")
    """The mean time that a device stays away."""
