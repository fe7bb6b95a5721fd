"""The base of storage models whose temperature a scenario can give over the year."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Celsius
from netsim.scenarios.fields.section import WrittenAs, cross_check, key
from netsim.scenarios.plugins.storage import StorageModel
from netsim.scenarios.readers.series.harvest_series import SeriesKeys

SEASON_KEYS = ("temperature_file", "temperature_by_month")
_ByMonth = Annotated[list[Annotated[float, Field(ge=-100, le=150)]], Field(min_length=12, max_length=12)]


class TemperatureFile(SeriesKeys):
    """A weather file or a series of temperatures, with the keys that say how to read it."""

    file: str
    """The path of the weather file or the series of temperatures."""


class StorageWithSeasons(StorageModel):
    """A store that takes its temperatures from a file or by month, to which its Reservoir's tables then apply."""

    temperature_file: Annotated[TemperatureFile | None, WrittenAs(str | TemperatureFile)] = None
    """[A weather file or any series of temperatures](docs/reference/series-files.md#temperatures), which repeats.
    Give its path, or a table with `file` and the keys that say how to read it.
    """
    temperature_by_month: _ByMonth | None = None
    """The temperature of each month in °C. Each holds for its whole month, and time zero is 1 January."""
    temperature_offset_c: Celsius | None = key("temperature_offset", None)
    """A difference that is added to the temperatures of the file or of the months, such as `"8 degC"` for a box in
    the sun.
    """

    @field_validator("temperature_file", mode="before")
    @classmethod
    def _path_alone_will_do(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given

    @cross_check
    def _has_one_source_of_temperatures(self) -> None:
        if self.temperature_file and self.temperature_by_month:
            raise KeyProblem("temperature_by_month", "temperature_file gives the temperatures too. Keep one.")
        if self.temperature_offset_c is not None and not (self.temperature_file or self.temperature_by_month):
            remedy = "Add temperature_file or temperature_by_month, or change temperature instead."
            raise KeyProblem("temperature_offset", f"there are no temperatures to shift. {remedy}")


def with_seasons(battery: StorageModel | None) -> StorageWithSeasons | None:
    """The battery if the scenario gives its temperatures over time, and else None."""
    if isinstance(battery, StorageWithSeasons) and (battery.temperature_file or battery.temperature_by_month):
        return battery
    return None
