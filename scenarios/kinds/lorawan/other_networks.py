"""The `other_networks` tables of LoRaWAN: frames that are not ours, as a load on each channel."""

from typing import Annotated, Literal

from pydantic import Field

from netsim.scenarios.fields.quantities import Bytes, Dbm, Hertz, Loss
from netsim.scenarios.fields.section import OR_ONE, Section, key


class OtherNetwork(Section):
    """The uplinks or the downlinks of another LoRa network. `load` is in erlangs on each of its channels."""

    load: Annotated[float, Field(ge=0, le=100)]
    rx_power_dbm: Dbm = key("rx_power")
    rx_power_spread_db: Annotated[Loss, Field(le=40)] = key("rx_power_spread", 0.0)
    spreading_factors: Annotated[
        list[Annotated[int, Field(ge=7, le=12)]],
        OR_ONE,
        Field(min_length=1, max_length=100),
    ] = key("spreading_factor", [7, 8, 9, 10, 11, 12])
    payload_bytes: Annotated[Bytes, Field(le=242)] = key("payload", 20)
    direction: Literal["up", "down"] = "up"
    channels_hz: Annotated[list[Hertz], OR_ONE, Field(min_length=1)] | None = key("channels", None)
