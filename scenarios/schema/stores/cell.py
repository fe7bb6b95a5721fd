"""A real cell, as a `battery` table gives it."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from netsim.models.energy.battery_presets import CELLS, RATED_C, mean_voltage_v
from netsim.models.energy.conditions import ageing_laws
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import (
    VOLTAGE,
    YEAR_S,
    Celsius,
    Ohms,
    Volts,
)
from netsim.scenarios.fields.section import Fraction, WrittenAs, cross_check, key
from netsim.scenarios.plugins.conditions import END_OF_LIFE, Ageing, factors_at
from netsim.scenarios.plugins.seasons import SEASON_KEYS, StorageWithSeasons
from netsim.scenarios.plugins.storage import CURVE_FORM, Reservoir, is_curve
from netsim.scenarios.schema.stores.rated import RatedBattery
from netsim.scenarios.schema.stores.resistance import (
    Capacitor,
    OhmsByCelsius,
    OhmsByUsed,
    as_factors,
    rated_ohm,
    with_resistance,
)
from netsim.scenarios.schema.stores.temperature import (
    RATED_TEMPERATURE,
    EndOfLife,
    leak_factor,
    with_one_temperature,
)

_Pairs = Annotated[list[Annotated[list[float], Field(min_length=2, max_length=2)]], Field(max_length=1000)]


class Cell(StorageWithSeasons, RatedBattery):
    """A real cell, with a discharge curve, internal resistance, a cut-off voltage and self-discharge.

    The temperature scales the capacity and the resistance by their tables, and doubles the self-discharge for
    each 10 degrees above 20 C. Passivation is a further resistance, which every load meets.
    """

    model: Annotated[Literal["cell"], WrittenAs(Literal[("cell", *CELLS)])] = "cell"
    """A [real cell](docs/models/energy/devices.md#cells), with self-discharge, a temperature, a discharge curve,
    internal resistance and a cut-off voltage. It can also have [seasons, a buffer capacitor and
    ageing](docs/models/energy/cold-and-ageing.md). A key such as `preset` or `curve_v` implies this model, and the
    name of a preset may stand in place of `"cell"`.
    """
    preset: Literal[tuple(CELLS)] | None = None  # type: ignore[valid-type]
    """A bundled cell, which is [a basic one](docs/models/energy/devices.md#cells) or [a more detailed
    one](docs/models/energy/cold-and-ageing.md#presets). Its figures replace the defaults of the cell's other keys.
    The keys that you write override its figures.
    """
    file: str | None = None
    """The path of the log of [a slow discharge](docs/reference/series-files.md#discharge-curves), which gives the
    curve in place of `curve_v`.
    """
    curve_v: Annotated[_Pairs, Field(min_length=2)] | None = None
    """The open-circuit voltage by the share of the capacity that is used, such as
    `[[0, 3.2], [0.9, 2.8], [1, 2.0]]`.

    Default: a constant `voltage`.
    """
    cutoff_voltage_v: Volts | None = key("cutoff_voltage", None)
    """The voltage below which the node fails. It is compared with the open-circuit voltage minus the drop I R across
    the internal resistance.
    """
    internal_resistance_ohm: Ohms = key("internal_resistance", 0.0)
    """The resistance of the new, full cell at 20 °C.

    Default: what `resistance_by_celsius` or `resistance_by_used` gives at that point, or `"0 ohm"` without them.
    """
    self_discharge_per_year: Annotated[float, Field(ge=0, le=100)] = 0.0
    """The share of the rated capacity that the cell loses in a year at 20 °C. It is lost at a steady rate, which
    doubles for each 10 °C.
    """
    temperature_c: Celsius | None = key("temperature", None)
    """The temperature of the cell for the whole run.

    Default: `"20 degC"`.
    """
    capacity_by_celsius: _Pairs = []
    """The share of the capacity that the cell gives at each temperature, as `[[degrees, share], ...]`."""
    charge_efficiency: Fraction = 0.0
    """The share of a harvester's surplus that the cell stores. At 0 the cell is a primary one, and a surplus is
    spilled.
    """
    resistance_by_celsius: OhmsByCelsius | None = None
    """The resistance of the full cell at each temperature, such as `[[-20, "18 ohm"], [25, "7 ohm"]]`. Straight
    lines join the points.
    """
    resistance_by_used: OhmsByUsed | None = None
    """The resistance at 20 °C by the share of the capacity that is used, such as `[[0, "19 ohm"], [1, "100 ohm"]]`.
    It may not fall, and it is constant beyond the ends of the list.
    """
    passivation_ohm: Ohms | None = key("passivation", None)
    """A further resistance in series, for the film that a resting Li-SOCl2 cell grows."""
    capacitor: Capacitor | None = None
    """A [buffer capacitor](docs/models/energy/cold-and-ageing.md#a-buffer-capacitor) beside the cell."""
    ageing: Literal["nmc", "lfp"] | None = None
    """The chemistry whose laws of [calendar and cycle ageing](docs/models/energy/cold-and-ageing.md#ageing) the cell
    follows. Without this key the cell does not age.
    """
    end_of_life: EndOfLife | None = None
    """The share of the capacity at which [a lifetime study](docs/guides/batteries/lifetime.md#what-ends-a-life)
    counts the cell as worn out. A run goes on beyond it. It needs `ageing`.

    Default: `0.8`.
    """

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        table = with_resistance(with_one_temperature(table), "internal_resistance")
        if cell := CELLS.get(str(table.get("preset"))):
            usual = cell.as_table()
            if "capacitor" in usual and isinstance(table.get("capacitor"), dict):
                table["capacitor"] = usual["capacitor"] | with_resistance(table["capacitor"], "resistance")
            table = usual | table
        if not table.keys() & SEASON_KEYS:
            table = {"temperature": RATED_TEMPERATURE} | table
        if "ageing" in table:
            table = {"end_of_life": END_OF_LIFE} | table
        if "curve_v" in table and not is_curve(table["curve_v"]):
            raise KeyProblem("curve_v", f"list {CURVE_FORM}.")
        if "curve_v" in table and "voltage" not in table:
            table["voltage"] = VOLTAGE.write(round(mean_voltage_v(np.array(table["curve_v"], float)), 4))
        return table

    @cross_check
    def _is_consistent(self) -> None:
        if self.voltage_v is None:
            raise KeyProblem(
                "voltage", "a cell needs it, or a discharge curve. Add voltage, file or a preset."
            )
        mean_v = mean_voltage_v(self.curve)
        if abs(self.voltage_v / mean_v - 1) > 0.05:
            remedy = "Remove it, or give a curve_v to match."
            raise KeyProblem("voltage", f"the discharge curve's mean is {mean_v:.3g} V. {remedy}")
        if (self.cutoff_voltage_v or 0) >= self.curve[0, 1]:
            raise KeyProblem("cutoff_voltage", f"a full cell has only {self.curve[0, 1]:g} V. Lower it.")
        degrees, shares = np.array(self.capacity_by_celsius or [[RATED_C, 1]]).T
        if (np.diff(degrees) <= 0).any() or (shares <= 0).any() or (shares > 2).any():
            raise KeyProblem(
                "capacity_by_celsius", "list [degrees, share of the capacity] by rising degrees."
            )
        if self.end_of_life is not None and self.ageing is None:
            raise KeyProblem(
                "end_of_life", 'this cell does not age. Remove it, or add ageing = "nmc" or "lfp".'
            )
        tables = {"capacity": self.capacity_by_celsius, "resistance": self.resistance_by_celsius}
        for name, rows in tables.items():
            if (
                rows
                and self.temperature_c is not None
                and not rows[0][0] <= self.temperature_c <= rows[-1][0]
            ):
                known = f"the {name} is known from {rows[0][0]:.15g} to {rows[-1][0]:.15g} C only"
                raise KeyProblem("temperature", f"{known}. Keep to that, or extend {name}_by_celsius.")

    @property
    def curve(self) -> np.ndarray:
        """The discharge curve as rows of share used and volts; flat at the cell's voltage if none is given."""
        return np.array(self.curve_v or [[used, self.voltage_v or 0] for used in (0, 1)], float)

    def caveats(self) -> list[str]:
        """Warnings about keys whose effect may mislead."""
        found, usual = [], CELLS[self.preset].as_table() if self.preset else {}
        for name, written in self.model_dump(include={"resistance_by_celsius", "resistance_by_used"}).items():
            if written not in (None, usual.get(name)):
                factor = self.internal_resistance_ohm / rated_ohm(name, getattr(self, name))
                if abs(factor - 1) > 0.05:
                    found.append(
                        f"battery.{name} is multiplied by {factor:.3g}, so that the full cell has its "
                        f"internal_resistance of {self.internal_resistance_ohm:g} ohm at 20 C. Make the two agree if "
                        "that is not meant."
                    )
        if self.passivation_ohm:
            found.append(
                "battery.passivation is a constant resistance that every pulse meets. No law of its growth is known, "
                "so the run shows what such a film would do, and not whether one forms."
            )
        return found

    def reservoir(self) -> Reservoir:
        by_celsius = as_factors("resistance_by_celsius", self.resistance_by_celsius)
        share, leak_scale, resistance_scale, terms = 1.0, 1.0, 1.0, dict[str, Any]()
        if self.temperature_c is None:
            terms["capacity_by_celsius"] = self.capacity_by_celsius or None
            terms["leak_by_celsius"], terms["resistance_by_celsius"] = leak_factor, by_celsius
        else:
            celsius, leak_scale = np.array([self.temperature_c]), leak_factor(self.temperature_c)
            share, resistance_scale = (
                factors_at(rows, celsius)[0] for rows in (self.capacity_by_celsius or None, by_celsius)
            )
            terms["temperature_c"] = self.temperature_c
        if self.ageing:
            laws = ageing_laws.nmc() if self.ageing == "nmc" else ageing_laws.lfp()
            terms["ageing"] = Ageing(**laws, end_of_life=self.end_of_life or 0.0)
        usable_j = self.capacity_j * float(share)
        return Reservoir(
            usable_j,
            restart_j=self.restart_charge * usable_j,
            charge_efficiency=self.charge_efficiency,
            leak_w=self.capacity_j * self.self_discharge_per_year * leak_scale / YEAR_S,
            voltage_v=self.voltage_v,
            curve_v=self.curve,
            resistance_ohm=self.internal_resistance_ohm * float(resistance_scale),
            cutoff_v=self.cutoff_voltage_v or 0.0,
            resistance_by_used=as_factors("resistance_by_used", self.resistance_by_used),
            passivation_ohm=self.passivation_ohm or 0.0,
            buffer=self.capacitor.buffer() if self.capacitor else None,
            **terms,
        )
