"""The `battery` table: an ideal battery, a real cell, KiBaM or a supercapacitor."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from netsim.models.energy.battery_presets import CELLS
from netsim.scenarios.plugins.base import OneOf
from netsim.scenarios.plugins.seasons import SEASON_KEYS
from netsim.scenarios.plugins.storage import StorageModel
from netsim.scenarios.schema.stores.cell import Cell
from netsim.scenarios.schema.stores.rated import Ideal, Kibam
from netsim.scenarios.schema.stores.supercapacitor import Supercapacitor

_CELL_KEYS = {
    "preset",
    "curve_v",
    "capacitor",
    "ageing",
    "passivation",
    "resistance_by_celsius",
    "resistance_by_used",
    *SEASON_KEYS,
}


def _with_model(table: Any) -> Any:
    """Fill in a battery table's `model`: a cell if it has a preset, a curve or the like, or else ideal.

    A preset's name may also stand as the model.
    """
    if not isinstance(table, dict):
        return table
    if str(table.get("model")).lower() in map(str.lower, CELLS):
        return {"preset": table["model"]} | table | {"model": "cell"}
    return {"model": "cell" if table.keys() & _CELL_KEYS else "ideal"} | table


_BuiltIn = Ideal | Cell | Kibam | Supercapacitor
Battery = Annotated[_BuiltIn | StorageModel, OneOf(StorageModel, _BuiltIn), BeforeValidator(_with_model)]
