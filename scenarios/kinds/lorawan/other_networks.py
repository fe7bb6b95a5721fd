"""The `other_networks` tables of LoRaWAN: frames that are not ours, as a load on each channel."""

from typing import Annotated, Literal

from pydantic import Field

from netsim.scenarios.fields.quantities import Bytes, Dbm, Hertz, Loss
from netsim.scenarios.fields.section import OR_ONE, Section, key


class OtherNetwork(Section):
    """The uplinks or the downlinks of another LoRa network. `load` is in erlangs on each of its channels."""

    load: Annotated[float, Field(ge=0, le=100)]
    """The load on each channel, in erlangs. 0.1 means that frames are on the air for a tenth of the time, with
    overlaps counted twice.
    """
    rx_power_dbm: Dbm = key("rx_power")
    """The median power of a frame at a receiver. The power is normal in dB, and is drawn anew for each receiver."""
    rx_power_spread_db: Annotated[Loss, Field(le=40)] = key("rx_power_spread", 0.0)
    """The standard deviation of that power."""
    spreading_factors: Annotated[
        list[Annotated[int, Field(ge=7, le=12)]],
        OR_ONE,
        Field(min_length=1, max_length=100),
    ] = key("spreading_factor", [7, 8, 9, 10, 11, 12])
    """The spreading factor of the frames. The entries of a list share the load equally."""
    payload_bytes: Annotated[Bytes, Field(le=242)] = key("payload", 20)
    """The payload of a frame. With the spreading factor, it gives the frame's length at 125 kHz."""
    direction: Literal["up", "down"] = "up"
    """Which frames are disturbed. `"up"` disturbs uplinks, and `"down"` disturbs downlinks, beacons and fragments.
    Carrier sensing hears both.
    """
    channels_hz: Annotated[list[Hertz], OR_ONE, Field(min_length=1)] | None = key("channels", None)
    """The frequencies that carry the load. For a different load on each channel, write several tables.

    Default: all of the simulated network's channels in that direction.
    """
