"""What cells and supercapacitors share in how they depend on temperature and age."""

from typing import Annotated, Any

from pydantic import Field

from netsim.models.energy.battery_presets import RATED_C
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.plugins.seasons import SEASON_KEYS

EndOfLife = Annotated[float, Field(ge=0, le=0.999)]
RATED_TEMPERATURE = f"{RATED_C:g} degC"


def with_one_temperature(table: dict[str, Any]) -> dict[str, Any]:
    """A battery's keys without `temperature` if they give temperatures over time. A stored default gives way."""
    seasons = [name for name in SEASON_KEYS if name in table]
    if seasons and table.get("temperature", RATED_TEMPERATURE) != RATED_TEMPERATURE:
        raise KeyProblem("temperature", f"{seasons[0]} gives the temperatures too. Keep one.")
    return {name: value for name, value in table.items() if not (seasons and name == "temperature")}


def leak_factor(celsius: Any) -> Any:
    """The factor on self-discharge, by the rule of thumb that it doubles for each 10 degrees."""
    return 2 ** ((celsius - RATED_C) / 10)
