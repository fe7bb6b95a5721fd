"""The public interface for your own path-loss, traffic, storage and harvester models.

Inherit from a base, declare options as annotated attributes, and define its one method. The built-in models are
written the same way. docs/guides/extending/models.md has an example of each.
"""

from typing import Annotated

from netsim.models.energy.conditions.ageing_laws import CalendarLaw, CycleLaw
from netsim.scenarios.fields.quantities import (
    CHARGE,
    ENERGY,
    Amperes,
    Area,
    Bytes,
    Celsius,
    Dbm,
    Farads,
    Gain,
    Hertz,
    Loss,
    Metres,
    Ohms,
    Seconds,
    Speed,
    Volts,
    Watts,
)
from netsim.scenarios.fields.section import Fraction, key
from netsim.scenarios.plugins.conditions import Ageing, Buffer
from netsim.scenarios.plugins.harvester import Chain, HarvesterModel, RecordedHarvester, Spells, Steady
from netsim.scenarios.plugins.link_ends import LinkEnd
from netsim.scenarios.plugins.path_loss import PathLossModel
from netsim.scenarios.plugins.seasons import StorageWithSeasons
from netsim.scenarios.plugins.storage import Reservoir, StorageModel
from netsim.scenarios.plugins.traffic import Listed, Recurring, TrafficModel

Joules = Annotated[float, ENERGY]
Coulombs = Annotated[float, CHARGE]

__all__ = [
    "Ageing",
    "Amperes",
    "Area",
    "Buffer",
    "Bytes",
    "CalendarLaw",
    "Celsius",
    "Chain",
    "Coulombs",
    "CycleLaw",
    "Dbm",
    "Farads",
    "Fraction",
    "Gain",
    "HarvesterModel",
    "Hertz",
    "Joules",
    "LinkEnd",
    "Listed",
    "Loss",
    "Metres",
    "Ohms",
    "PathLossModel",
    "RecordedHarvester",
    "Recurring",
    "Reservoir",
    "Seconds",
    "Speed",
    "Spells",
    "Steady",
    "StorageModel",
    "StorageWithSeasons",
    "TrafficModel",
    "Volts",
    "Watts",
    "key",
]
