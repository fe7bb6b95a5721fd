"""The `harvester` table."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from netsim.models import harvesting
from netsim.models.arrays import Floats
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.groups import Point
from netsim.scenarios.quantities import Area, Dbm, Height, Irradiance, Period, Watts
from netsim.scenarios.section import Fraction, Section, chosen_by, key
from netsim.scenarios.storage import Share


class _Harvester(Section):
    model: str
    half_duplex: bool = False


class Constant(_Harvester):
    model: Literal["constant"]
    power_w: Watts = key("power")


class Recorded(_Harvester):
    file: str
    time_column: str | None = None
    value_column: str | None = None
    unit: str | None = None
    date_order: Literal["day_first", "month_first"] | None = None


class Solar(Recorded):
    model: Literal["solar"]
    area_m2: Area = key("area")
    efficiency: Share


class PowerTrace(Recorded):
    model: Literal["trace"]
    efficiency: Share = 1.0


class DayNight(_Harvester):
    model: Literal["day_night"]
    area_m2: Area = key("area")
    efficiency: Share
    peak_irradiance_w_m2: Irradiance = key("peak_irradiance")
    daylight_s: Annotated[Period, Field(ge=60, le=86_400)] = key("daylight", 43_200.0)


class Markov(_Harvester):
    model: Literal["markov"]
    step_s: Annotated[Period, Field(ge=1e-4)] = key("step")
    levels_w: Annotated[list[Watts], Field(min_length=1, max_length=64)] = key("levels")
    transitions: list[list[Fraction]]

    @model_validator(mode="after")
    def _is_a_chain(self) -> Self:
        count = len(self.levels_w)
        if len(self.transitions) != count or any(len(row) != count for row in self.transitions):
            raise KeyProblem(
                "transitions", f"it needs a row and a column for each level. Make it {count} by {count}."
            )
        if any(abs(sum(row) - 1) > 1e-6 for row in self.transitions):
            raise KeyProblem("transitions", "a row holds the odds of each next level. Make each add up to 1.")
        return self


class Rf(_Harvester):
    """The rectifier's defaults are a published fit to Powercast's P21XXCSR."""

    model: Literal["rf"]
    beacons_m: Annotated[list[Point], Field(min_length=1, max_length=10_000)]
    beacon_eirp_dbm: Dbm = key("beacon_eirp")
    beacon_height_m: Height = key("beacon_height", 2.0)
    sensitivity_dbm: Dbm = key("sensitivity", -12.0)
    saturation_w: Annotated[Watts, Field(gt=0)] = key("saturation", 0.012938)
    steepness_per_w: Annotated[float, Field(gt=0, le=1e12)] = 90.0
    turn_on_w: Watts = key("turn_on", 0.001)

    def rectified_w(self, input_w: Floats) -> Floats:
        return harvesting.rectified_w(input_w, self.saturation_w, self.steepness_per_w, self.turn_on_w)

    @model_validator(mode="after")
    def _makes_no_energy(self) -> Self:
        input_w = self.saturation_w * np.geomspace(1e-6, 1, 2000)
        if (best := (self.rectified_w(input_w) / input_w).max()) > 1:
            remedy = "Check saturation, steepness_per_w and turn_on, and their units."
            raise KeyProblem(
                "steepness_per_w", f"this rectifier would give out {best:.0%} of its input. {remedy}"
            )
        return self


AnyHarvester = Constant | Solar | PowerTrace | DayNight | Markov | Rf
Harvester = Annotated[AnyHarvester, chosen_by("model", AnyHarvester)]
