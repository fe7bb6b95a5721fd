"""The `harvester` table: the built-in models of harvested power."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from netsim.models.arrays import Floats
from netsim.models.decibels import watts
from netsim.models.energy import harvesting
from netsim.models.energy.panel import Panel, SkyModel
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import (
    Area,
    Azimuth,
    Dbm,
    Height,
    Irradiance,
    Period,
    Tilt,
    UtcOffset,
    Watts,
)
from netsim.scenarios.fields.section import Fraction, cross_check, key, show
from netsim.scenarios.plugins.base import OneOf
from netsim.scenarios.plugins.harvester import (
    Chain,
    HarvesterModel,
    HarvestingGroup,
    RecordedHarvester,
    Spells,
    Steady,
)
from netsim.scenarios.readers.series.sites import Site, Stamped
from netsim.scenarios.schema.placement import PositionPair
from netsim.scenarios.schema.stores.rated import PositiveFraction

_OF_A_TILT = ("azimuth", "albedo")
_OF_THE_SUN = ("sky", "latitude", "longitude", "utc_offset", "timestamps")


class Constant(HarvesterModel):
    """A harvester that gives the same power at all times."""

    model: Literal["constant"]
    """A harvester that gives the same power at all times."""
    power_w: Watts = key("power")
    """The harvested power."""

    def harvest(self, group: HarvestingGroup) -> Steady:
        return Steady(self.power_w)


class Solar(RecordedHarvester):
    """A solar panel that gives efficiency x area x (1 - shade) x the irradiance in a weather file or time series.

    With a tilt or a horizon, `group.recording` holds the irradiance on the panel, as `models.energy.panel` finds it.
    """

    measures = "irradiance"

    model: Literal["solar"]
    """A solar panel under the irradiance of a file. Its power is the product of irradiance, area and efficiency. The
    panel can be [tilted or shaded](docs/models/energy/solar-panels.md).
    """
    area_m2: Area = key("area")
    """The area of the panel."""
    efficiency: PositiveFraction
    """The efficiency of the solar cell and its converter together."""
    tilt_deg: Tilt | None = key("tilt", None)
    """The angle between the panel and the ground. `"0 deg"` is horizontal, and `"90 deg"` is a wall.

    Default: a horizontal panel.
    """
    azimuth_deg: Azimuth | None = key("azimuth", None)
    """The direction that a tilted panel faces, clockwise from north. East is `"90 deg"`, and south is `"180 deg"`.
    PVGIS counts from south, so add 180 to its angles.

    Default: towards the equator.
    """
    shade: Fraction | None = None
    """The share of the light that is lost at all times, as to leaves or dirt. It works with any file.

    Default: `0`.
    """
    horizon_deg: Annotated[list[list[float]], Field(min_length=1, max_length=3600)] | None = None
    """The skyline, as `[azimuth, elevation]` pairs in degrees and in order of azimuth. Straight lines join the pairs
    all the way round. One pair is therefore an even ring, and a lone obstacle needs low points on both sides.
    """
    sky: SkyModel | None = None
    """The model of diffuse light. `"haydavies"` and `"perez"` brighten the sky around the sun.

    Default: `"isotropic"`.
    """
    albedo: Fraction | None = None
    """The share of the light that the ground reflects onto a tilted panel.

    Default: `0.2`.
    """
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """The latitude of the file's site in degrees, negative in the south. Set it, with `longitude`, if the file does
    not give the site. The scenario's `origin` is not used.
    """
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    """The longitude of the file's site in degrees, negative in the west."""
    utc_offset_s: UtcOffset | None = key("utc_offset", None)
    """How far the file's clock is ahead of UTC, such as `"-5 h"`. Set it if the times are not Unix times, and
    neither they nor their header give a zone. A clock with summer time needs an offset in each row instead.
    """
    timestamps: Stamped | None = None
    """Where a row's time stands within the step that the row averages. Use `"middle"` for instantaneous readings
    too. Set it if the steps are over 10 min.
    """

    @cross_check
    def _horizon_goes_round(self) -> None:
        last_deg = 0.0
        for point in self.horizon_deg or ():
            if len(point) != 2 or not (last_deg <= point[0] <= 360 and 0 <= point[1] <= 90):
                raise KeyProblem(
                    "horizon_deg",
                    f"{show(point)} will not do. List [azimuth, elevation] in degrees, with azimuths in order from "
                    "0 (north) to 360, and elevations from 0 to 90.",
                )
            last_deg = point[0]

    @cross_check
    def _no_key_is_idle(self) -> None:
        given = self.model_dump(by_alias=True, exclude_none=True)
        for name in _OF_A_TILT if self.panel else (*_OF_A_TILT, *_OF_THE_SUN):
            if name in given and self.tilt_deg is None:
                raise KeyProblem(name, 'it does nothing for a level panel. Add a tilt, like tilt = "35 deg".')
        for name, other in ("latitude", "longitude"), ("longitude", "latitude"):
            if name in given and other not in given:
                raise KeyProblem(name, f"it needs {other} beside it. Add that.")

    @property
    def panel(self) -> Panel | None:
        """How the panel is mounted, or None if it takes the file's irradiance as it is."""
        if self.tilt_deg is None and self.horizon_deg is None:
            return None
        horizon_deg = tuple(map(tuple, self.horizon_deg or ()))
        chosen = self.model_dump(include={"sky", "albedo"}, exclude_none=True)
        return Panel(self.tilt_deg or 0.0, self.azimuth_deg, horizon_deg=horizon_deg, **chosen)

    @property
    def site(self) -> Site:
        """What the keys say of the place and the clock of the file."""
        return Site(self.latitude, self.longitude, self.utc_offset_s, self.timestamps)

    def harvest(self, group: HarvestingGroup) -> Spells:
        return Spells(*group.recording, scale=self.efficiency * self.area_m2 * (1 - (self.shade or 0)))


class PowerTrace(RecordedHarvester):
    """A harvester that gives efficiency x the power in a time series."""

    model: Literal["trace"]
    """A harvester that gives the power in a file."""
    efficiency: PositiveFraction = 1.0
    """The share of the file's power that reaches the node."""

    def harvest(self, group: HarvestingGroup) -> Spells:
        return Spells(*group.recording, scale=self.efficiency)


class DayNight(HarvesterModel):
    """A solar panel under a sun without weather: every day, a half sine about noon that lasts `daylight`."""

    model: Literal["day_night"]
    """A solar panel under a sun without weather or seasons, so give it the figures of your darkest month. Each day
    is a half sine about noon, in 24 steps. Time zero is midnight.
    """
    area_m2: Area = key("area")
    """The area of the panel."""
    efficiency: PositiveFraction
    """The efficiency of the solar cell and its converter together."""
    peak_irradiance_w_m2: Irradiance = key("peak_irradiance")
    """The irradiance at noon."""
    daylight_s: Annotated[Period, Field(ge=60, le=86_400)] = key("daylight", 43_200.0)
    """The time from sunrise to sunset."""

    def harvest(self, group: HarvestingGroup) -> Spells:
        peak_w = self.peak_irradiance_w_m2 * self.area_m2 * self.efficiency
        return Spells(*harvesting.day_and_night(self.daylight_s), scale=peak_w)


class Markov(HarvesterModel):
    """A harvester whose power moves between levels by a Markov chain, once a step, for each device apart."""

    model: Literal["markov"]
    """A harvester whose power moves between levels by a Markov chain. Each node has its own chain, which starts in
    its steady state.
    """
    step_s: Annotated[Period, Field(ge=1e-4)] = key("step")
    """The time between two moves of the chain. For the devices of `wireless_power`, it must equal `network.slot`."""
    levels_w: Annotated[list[Watts], Field(min_length=1, max_length=64)] = key("levels")
    """The harvested power at each level."""
    transitions: list[list[Fraction]]
    """The probabilities of moving from each level (a row) to each level (a column). Each row adds up to 1."""

    @cross_check
    def _is_a_chain(self) -> None:
        count = len(self.levels_w)
        if len(self.transitions) != count or any(len(row) != count for row in self.transitions):
            raise KeyProblem(
                "transitions", f"it needs a row and a column for each level. Make it {count} by {count}."
            )
        if any(abs(sum(row) - 1) > 1e-6 for row in self.transitions):
            raise KeyProblem("transitions", "a row holds the odds of each next level. Make each add up to 1.")

    def harvest(self, group: HarvestingGroup) -> Chain:
        return Chain(self.step_s, self.levels_w, self.transitions)


class Rf(HarvesterModel):
    """A rectifier that harvests the radio power of beacons, or of a slotted network's own access points.

    By default it is a published fit to Powercast's P21XXCSR.
    """

    model: Literal["rf"]
    """A [rectifier](docs/models/energy/devices.md#rf-harvesting) that harvests radio power. Its defaults are a
    published fit to Powercast's P21XXCSR.
    """
    source: Literal["beacons", "access_points"] = "beacons"
    """What the rectifier harvests. `"beacons"` are dedicated transmitters, and need `beacons_m` and `beacon_eirp`.
    With `"access_points"`, the devices of a slotted network harvest [what their access points
    transmit](docs/models/slotted/batteries.md#harvesting-from-access-points), and there are no beacons.
    """
    beacons_m: Annotated[list[PositionPair], Field(min_length=1, max_length=10_000)] | None = None
    """The position of each beacon, as `[[x, y], ...]` in metres east and north of the origin."""
    beacon_eirp_dbm: Dbm | None = key("beacon_eirp", None)
    """The EIRP of each beacon."""
    beacon_height_m: Height | None = key("beacon_height", None)
    """The height of the beacons above the ground.

    Default: `"2 m"`.
    """
    sensitivity_dbm: Dbm = key("sensitivity", -12.0)
    """The input power below which the rectifier gives nothing."""
    saturation_w: Annotated[Watts, Field(gt=0)] = key("saturation", 0.012938)
    """The greatest output of the rectifier, which is M in its logistic model."""
    steepness_per_w: Annotated[float, Field(gt=0, le=1e12)] = 90.0
    """The steepness of the rectifier's curve in 1/W, which is a in its logistic model."""
    turn_on_w: Watts = key("turn_on", 0.001)
    """The input power at which the rectifier's curve is steepest, which is b in its logistic model."""

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        return table if table.get("source") == "access_points" else {"beacon_height": "2 m"} | table

    @cross_check
    def _beacons_go_with_their_source(self) -> None:
        given = {
            "beacons_m": self.beacons_m,
            "beacon_eirp": self.beacon_eirp_dbm,
            "beacon_height": self.beacon_height_m,
        }
        for name, value in given.items():
            if self.source == "beacons" and value is None:
                remedy = 'Add it or, in a slotted network, set source = "access_points".'
                raise KeyProblem(name, f"this key is missing. {remedy}")
            if self.source == "access_points" and value is not None:
                raise KeyProblem(name, 'source = "access_points" has no beacons. Remove one or the other.')

    def output_w(self, input_w: Floats) -> Floats:
        """The rectifier's output for each input power, which is nothing below its sensitivity."""
        return self.rectified_w(input_w) * (input_w >= watts(self.sensitivity_dbm))

    def rectified_w(self, input_w: Floats) -> Floats:
        """The rectifier's output for each input power, before its sensitivity is applied."""
        return harvesting.rectified_w(input_w, self.saturation_w, self.steepness_per_w, self.turn_on_w)

    @cross_check
    def _makes_no_energy(self) -> None:
        input_w = self.saturation_w * np.geomspace(1e-6, 1, 2000)
        if (best := (self.rectified_w(input_w) / input_w).max()) > 1:
            remedy = "Check saturation, steepness_per_w and turn_on, and their units."
            raise KeyProblem(
                "steepness_per_w", f"this rectifier would give out {best:.0%} of its input. {remedy}"
            )

    def harvest(self, group: HarvestingGroup) -> Steady:
        """Each device's mean output over the fading of the sum of the beacons' powers.

        Without beacons it is nothing, and the run adds what the access points radiate.
        """
        if self.beacons_m is None or self.beacon_eirp_dbm is None or self.beacon_height_m is None:
            return Steady(0.0)
        input_w, output_w, fades = np.zeros(len(group)), np.zeros(len(group)), group.fades
        for beacon_m in self.beacons_m:
            input_w += watts(self.beacon_eirp_dbm) * group.gain_from(beacon_m, self.beacon_height_m)
        for fade in fades:
            output_w += self.output_w(fade * input_w)
        return Steady(output_w / len(fades))


_BuiltIn = Constant | Solar | PowerTrace | DayNight | Markov | Rf
AnyHarvester = Annotated[_BuiltIn | HarvesterModel, OneOf(HarvesterModel, _BuiltIn)]
