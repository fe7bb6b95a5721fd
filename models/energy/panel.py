"""The irradiance on a fixed, tilted panel behind a horizon.

    G = DNI max(cos i, 0) + sky + albedo GHI (1 - cos tilt) / 2

where i is the angle between the sun and the panel's normal. pvlib gives the sun's position, and the sky's part by the
isotropic model, DHI (1 + cos tilt) / 2, or by those of Hay and Davies (1980) or Perez et al. (1990). Reflection at
the panel's face, snow, dirt, and the light that obstacles reflect are left out. Angles are in degrees, and azimuths
run clockwise from north.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from netsim.models.arrays import Floats

SkyModel = Literal["isotropic", "haydavies", "perez"]

_LOWEST_BEAM_DEG = 3
"""Nearer to the horizon, a small error in the level beam would make a large one in the normal beam."""
_BAND_DEG = 6.5
"""The height given to Perez's bright band along the horizon."""
_SHADOW_STEP_S = 300


class Place(NamedTuple):
    """A place on the Earth."""

    latitude: float
    longitude: float
    altitude_m: float = 0.0


class Sun(NamedTuple):
    """Where the sun appears at some times, and its irradiance above the air."""

    unix_s: Floats
    zenith_deg: Floats
    azimuth_deg: Floats
    normal_w_m2: Floats

    @property
    def height(self) -> Floats:
        """The sine of its elevation, or 0 while it is down."""
        return np.asarray(np.maximum(np.cos(np.radians(self.zenith_deg)), 0))


class Light(NamedTuple):
    """Global horizontal, direct normal and diffuse horizontal irradiance, in W/m2."""

    ghi: Floats
    dni: Floats
    dhi: Floats


class Panel(NamedTuple):
    """How a panel is mounted, and what surrounds it."""

    tilt_deg: float
    azimuth_deg: float | None = None
    """None faces the equator."""
    sky: SkyModel = "isotropic"
    albedo: float = 0.2
    horizon_deg: tuple[tuple[float, ...], ...] = ()
    """Pairs of azimuth and elevation in order of azimuth, joined by straight lines all the way round."""

    def facing_deg(self, place: Place) -> float:
        """The azimuth that the panel has at a place."""
        return 180.0 * (place.latitude >= 0) if self.azimuth_deg is None else self.azimuth_deg

    def horizon_at(self, azimuth_deg: Floats) -> Floats:
        """The horizon's elevation in some directions."""
        azimuths, elevations = np.array(self.horizon_deg, float).T
        around = np.concatenate([azimuths - 360, azimuths, azimuths + 360])
        return np.asarray(np.interp(azimuth_deg, around, np.tile(elevations, 3)))


def sun_at(place: Place, unix_s: Floats) -> Sun:
    """The sun as seen from a place, by NREL's solar position algorithm, with refraction."""
    import pandas as pd
    import pvlib

    times = pd.to_datetime(np.round(unix_s).astype(np.int64), unit="s", utc=True)
    position = pvlib.solarposition.get_solarposition(times, *place)
    normal_w_m2 = pvlib.irradiance.get_extra_radiation(times.day_of_year.to_numpy())
    return Sun(unix_s, position["apparent_zenith"].to_numpy(), position["azimuth"].to_numpy(), normal_w_m2)


def split(ghi: Floats, dni: Floats, dhi: Floats, sun: Sun) -> Light:
    """Light with no NaN left in its parts.

    A missing diffuse part follows the correlation of Erbs et al. (1982), and the beam is then the rest.
    """
    import pvlib

    known = ~np.isnan(dni + dhi)
    day_of_year = sun.unix_s / 86_400 % 365.2425 + 1
    estimate = pvlib.irradiance.erbs(ghi, sun.zenith_deg, day_of_year)["dhi"]
    level_beam = np.maximum(ghi - np.where(np.isnan(dhi), estimate, dhi), 0)
    is_high = sun.zenith_deg < 90 - _LOWEST_BEAM_DEG
    beam = np.minimum(level_beam / np.where(is_high, sun.height, np.inf), sun.normal_w_m2)
    return Light(ghi, np.where(known, dni, beam), np.where(known, dhi, ghi - beam * sun.height))


def irradiance_w_m2(panel: Panel, place: Place, sun: Sun, light: Light, step_s: float) -> Floats:
    """The irradiance on a panel, in steps of `step_s` that each have the sun of their middle."""
    import pvlib

    plane = panel.tilt_deg, panel.facing_deg(place)
    beam = light.dni * _incidence(*plane, sun.zenith_deg, sun.azimuth_deg)
    dome, halo, band = _sky_parts(panel.sky, *plane, sun, light)
    ground = light.ghi
    if panel.horizon_deg:
        sunlit = _sunlit_share(panel, place, sun, step_s)
        beam, halo = beam * sunlit, halo * sunlit
        dome, band = dome * open_sky_share(panel, *plane), band * _open_band_share(panel, plane[1])
        hidden = light.dni * sun.height * (1 - sunlit) + light.dhi * (1 - open_sky_share(panel, 0, 0))
        ground = np.maximum(ground - hidden, 0)
    reflected = pvlib.irradiance.get_ground_diffuse(panel.tilt_deg, ground, panel.albedo)
    return np.asarray(beam + np.maximum(dome + halo + band, 0) + reflected)


def _incidence(tilt_deg: float, facing_deg: float, zenith_deg: Floats, azimuth_deg: Floats) -> Floats:
    """The cosine of the angle at which light from some directions meets a plane, or 0 if it comes from behind."""
    import pvlib

    return np.asarray(
        np.maximum(pvlib.irradiance.aoi_projection(tilt_deg, facing_deg, zenith_deg, azimuth_deg), 0)
    )


def _sky_parts(model: SkyModel, tilt_deg: float, facing_deg: float, sun: Sun, light: Light) -> list[Floats]:
    """The diffuse irradiance on a plane from the even sky, from around the sun, and from along the horizon."""
    import pvlib

    given = tilt_deg, facing_deg, light.dhi, light.dni, sun.normal_w_m2, sun.zenith_deg, sun.azimuth_deg
    if model == "isotropic":
        parts = {"isotropic": pvlib.irradiance.isotropic(tilt_deg, light.dhi)}
    elif model == "haydavies":
        parts = pvlib.irradiance.haydavies(*given, return_components=True)
    else:
        airmass = pvlib.atmosphere.get_relative_airmass(sun.zenith_deg)
        # Older versions of pvlib warn where a beam comes with no diffuse light.
        with np.errstate(divide="ignore"):
            parts = pvlib.irradiance.perez(*given, airmass, return_components=True)
    # Newer versions of pvlib put a prefix on the names. Perez's parts are NaN without diffuse light.
    parts = {name.removeprefix("poa_"): np.nan_to_num(part) for name, part in parts.items()}
    return [parts.get(name, np.zeros_like(light.dhi)) for name in ("isotropic", "circumsolar", "horizon")]


def _sunlit_share(panel: Panel, place: Place, sun: Sun, step_s: float) -> Floats:
    """The share of each step's beam that clears the horizon. The sun moves 15 degrees in an hour's step."""

    def is_clear(seen: Sun) -> Floats:
        # A step's beam may have come while the sun was up, although it is down at the middle.
        return np.asarray(np.maximum(90 - seen.zenith_deg, 0) >= panel.horizon_at(seen.azimuth_deg), float)

    count = math.ceil(step_s / _SHADOW_STEP_S)
    share, by_day = is_clear(sun), np.flatnonzero(sun.zenith_deg < 100)
    if count == 1 or not len(by_day):
        return share
    clear, whole = np.zeros(len(by_day)), np.zeros(len(by_day))
    for lag_s in ((np.arange(count) + 0.5) / count - 0.5) * step_s:
        seen = sun_at(place, sun.unix_s[by_day] + lag_s)
        weight = _incidence(panel.tilt_deg, panel.facing_deg(place), seen.zenith_deg, seen.azimuth_deg)
        weight *= seen.zenith_deg < 90
        clear, whole = clear + weight * is_clear(seen), whole + weight
    share[by_day] = np.divide(clear, whole, out=share[by_day], where=whole > 0)
    return share


def open_sky_share(panel: Panel, tilt_deg: float, facing_deg: float) -> float:
    """The share of an even sky's light on a plane that comes from above a panel's horizon."""
    azimuths, elevations = np.arange(0.25, 360, 0.5), np.arange(0.125, 90, 0.25)[:, None]
    weights = _incidence(tilt_deg, facing_deg, 90 - elevations, azimuths) * np.cos(np.radians(elevations))
    is_open = np.clip((elevations - panel.horizon_at(azimuths)) / 0.25 + 0.5, 0, 1)
    return float((weights * is_open).sum() / weights.sum()) if weights.any() else 1.0


def _open_band_share(panel: Panel, facing_deg: float) -> float:
    azimuths = np.arange(0.25, 360, 0.5)
    weights = np.maximum(np.cos(np.radians(azimuths - facing_deg)), 0)
    return float(np.average(np.maximum(1 - panel.horizon_at(azimuths) / _BAND_DEG, 0), weights=weights))
