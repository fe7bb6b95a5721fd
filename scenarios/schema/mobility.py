"""The `mobility` table: how the devices of a group move."""

from typing import Literal

from netsim.scenarios.fields.quantities import Seconds, Speed
from netsim.scenarios.fields.section import Section, key


class Mobility(Section):
    """Random-waypoint movement: a device goes straight to a point drawn from its placement, pauses, and goes on."""

    model: Literal["random_waypoint"] = "random_waypoint"
    speed_m_s: Speed = key("speed")
    pause_s: Seconds = key("pause", 0.0)
