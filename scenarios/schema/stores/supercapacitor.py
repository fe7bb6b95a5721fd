"""A supercapacitor, as a `battery` table gives it."""

from typing import Annotated, Any, Literal

from pydantic import Field

from netsim.models.energy.battery_presets import RATED_C
from netsim.models.energy.conditions import ageing_laws
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import (
    Amperes,
    Celsius,
    Farads,
    Period,
    Volts,
)
from netsim.scenarios.fields.section import cross_check, key
from netsim.scenarios.plugins.conditions import END_OF_LIFE, Ageing
from netsim.scenarios.plugins.seasons import StorageWithSeasons, with_seasons
from netsim.scenarios.plugins.storage import Reservoir
from netsim.scenarios.schema.stores.temperature import EndOfLife, leak_factor, with_one_temperature


class Supercapacitor(StorageWithSeasons):
    """A capacitor that holds C V^2 / 2. Its device stops at `off_voltage`, and restarts at `on_voltage`.

    Its leakage doubles for each 10 degrees above 20 C. With a `rated_life`, its capacitance fades.
    """

    model: Literal["supercapacitor"]
    """A [supercapacitor](docs/models/energy/devices.md#supercapacitors), with leakage and with thresholds at which
    its node switches off and on. It can also have [seasons and ageing](docs/models/energy/cold-and-ageing.md).
    """
    capacitance_f: Farads = key("capacitance")
    """The capacitance C. At the voltage V, the supercapacitor holds C V² / 2."""
    voltage_v: Volts = key("voltage")
    """The voltage of the full supercapacitor."""
    off_voltage_v: Volts = key("off_voltage")
    """The voltage at which the node stops."""
    on_voltage_v: Volts = key("on_voltage")
    """The voltage at which the node restarts. It lies above `off_voltage`, and at most at `voltage`."""
    leakage_a: Amperes = key("leakage", 0.0)
    """The current through a parallel resistor, at the full voltage and 20 °C."""
    temperature_c: Celsius | None = key("temperature", None)
    """The temperature of the supercapacitor for the whole run.

    Default: `"20 degC"`.
    """
    rated_life_s: Annotated[Period, Field(ge=3600)] | None = key("rated_life", None)
    """The endurance in the datasheet, such as `"1000 h"`. The capacitance fades only if this key is set. It needs
    `rated_temperature`.
    """
    rated_temperature_c: Celsius | None = key("rated_temperature", None)
    """The temperature at which `rated_life` holds, such as `"85 degC"`."""
    rated_voltage_v: Volts | None = key("rated_voltage", None)
    """The voltage at which `rated_life` holds.

    Default: the value of `voltage`.
    """
    end_of_life: EndOfLife | None = None
    """The share of the capacitance at which [a lifetime study](docs/guides/batteries/lifetime.md#what-ends-a-life)
    counts the supercapacitor as worn out. A run goes on beyond it. It needs `rated_life`.

    Default: `0.8`.
    """

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        return ({"end_of_life": END_OF_LIFE} if "rated_life" in table else {}) | with_one_temperature(table)

    @cross_check
    def _thresholds_are_in_order(self) -> None:
        if not self.off_voltage_v * 1.001 <= self.on_voltage_v <= self.voltage_v:
            raise KeyProblem(
                "on_voltage", "it must lie above off_voltage, and at most at voltage. Move it there."
            )

    @cross_check
    def _rating_is_whole(self) -> None:
        if self.rated_life_s is not None and self.rated_temperature_c is None:
            raise KeyProblem(
                "rated_temperature", 'rated_life holds at one temperature. Add it, like "85 degC".'
            )
        rating = self.rated_temperature_c, self.rated_voltage_v, self.end_of_life
        if self.rated_life_s is None and any(one is not None for one in rating):
            raise KeyProblem("rated_life", 'the capacitor fades only with this key. Add it, like "1000 h".')
        if (self.rated_voltage_v or self.voltage_v) < self.voltage_v:
            raise KeyProblem(
                "rated_voltage", "it is below voltage, which no part stands for long. Check both."
            )

    def reservoir(self) -> Reservoir:
        levels_v = self.voltage_v, self.off_voltage_v, self.on_voltage_v
        full_j, off_j, on_j = (self.capacitance_f * volts**2 / 2 for volts in levels_v)
        celsius, ageing = RATED_C if self.temperature_c is None else self.temperature_c, None
        if self.rated_life_s is not None and self.rated_temperature_c is not None:
            rating = self.rated_voltage_v or self.voltage_v, self.rated_life_s, self.rated_temperature_c
            laws = ageing_laws.supercapacitor(self.voltage_v, *rating)
            ageing = Ageing(**laws, end_of_life=self.end_of_life or 0.0)
        return Reservoir(
            full_j,
            reserve_j=off_j,
            restart_j=on_j,
            # The leak is a resistor that passes `leakage` at the full voltage.
            leak_per_s=2 * self.leakage_a * leak_factor(celsius) / (self.voltage_v * self.capacitance_f),
            temperature_c=celsius,
            leak_by_celsius=leak_factor if with_seasons(self) else None,
            ageing=ageing,
        )
