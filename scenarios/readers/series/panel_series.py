"""Reads a record of irradiance on the level, and turns it into that on a tilted or shaded panel."""

import contextlib
import functools
import re
from pathlib import Path
from typing import Literal

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.energy.panel import Panel, Place, Sun, irradiance_w_m2, open_sky_share, split, sun_at
from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.series.harvest_series import (
    HarvestRows,
    HarvestSeries,
    SeriesKeys,
    as_steps,
    read_rows,
)
from netsim.scenarios.readers.series.readings import clean_readings, find_unit
from netsim.scenarios.readers.series.sites import Site, find_site, is_level_pvgis
from netsim.scenarios.readers.series.steps import HOUR_S, median_step_s, span_text
from netsim.scenarios.readers.series.sun_times import check_daylight, middles_s
from netsim.scenarios.readers.series.weather import TypicalYear
from netsim.scenarios.readers.tabular.cells import Remarks, Sheet, labels
from netsim.scenarios.readers.tabular.sheets import read_data

_IN_A_PLANE = re.compile(r"\b(poa\w*|gti|g[bdr]? i|tilt\w*|inclined|plane|array|module|panel)\b")
_LEVEL = re.compile(r"\b(ghi|g h|[bd]hi|hor\w*|sfc sw dwn)\b")
_ONE_PART = re.compile(r"\b([bd][hn]i|g[bdr] [hin]|dif|diff|diffuse?|direct|beam|toa|etrn?)\b")
_CLOUDLESS = re.compile(r"\b(clear\w*|clrsky)\b")
_PARTS = {
    "dni": re.compile(r"(dni|bni|gb n|allsky sfc sw dni|direct normal( irradiance)?)( [km]?(wh?|j)\b.*)?"),
    "dhi": re.compile(
        r"(dhi|gd [hi]|allsky sfc sw diff|diffuse horizontal( irradiance)?)( [km]?(wh?|j)\b.*)?"
    ),
}
_MOST_BIAS = 0.05
# The sun of an hour's middle only roughly relates the means of its three irradiances.
_ROW_SLACK, _ROW_SLACK_W_M2 = 0.15, 50
# Even the clearest sky scatters more than this.
_LEAST_DIFFUSE = 0.03
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def read_panel_series(
    path: Path, keys: SeriesKeys, panel: Panel, given: Site, remarks: Remarks
) -> HarvestSeries:
    """Read the irradiance on a panel, at the site that is `given` or else the file's own. Raises InputError."""
    return read_data(path, keys, remarks, functools.partial(_series, path, keys, panel, given))


def _series(
    path: Path, keys: SeriesKeys, panel: Panel, given: Site, sheet: Sheet, remarks: Remarks
) -> HarvestSeries:
    rows = read_rows("irradiance", keys, sheet, remarks)
    # Holes in the record are looked for on the level, since a horizon may well hide the sun for days.
    as_steps(path, "irradiance", rows, remarks.warnings)
    _check_level(rows, sheet, remarks.warnings)
    step_s = median_step_s(np.unique(rows.times_s))
    if step_s > 1.05 * HOUR_S:
        raise InputError(
            f"each reading holds for {span_text(step_s)}, too long to follow the sun. "
            "Use an hourly series, or remove tilt and horizon_deg."
        )
    found = find_site(
        rows.table.format if isinstance(rows.table, TypicalYear) else rows.table.service, sheet.text
    )
    place, known = _place(found, given, remarks), ~np.isnan(rows.values)
    sun = sun_at(place, middles_s(rows, found, given, keys.date_order, step_s, remarks)[known])
    ghi, values = rows.values[known], rows.values.copy()
    check_daylight(ghi, sun, place.longitude, remarks.warnings)
    dni, dhi = _trusted(ghi, _part(rows, "dni", keys)[known], _part(rows, "dhi", keys)[known], sun, remarks)
    values[known] = irradiance_w_m2(panel, place, sun, split(ghi, dni, dhi, sun), step_s)
    _describe(panel, place, values[known].sum() / (ghi.sum() or 1), remarks)
    return as_steps(path, "irradiance", rows._replace(values=values), [])


def _check_level(rows: HarvestRows, sheet: Sheet, warnings: list[str]) -> None:
    """Refuse readings that are not the whole irradiance on a level plane, and warn if the header does not say."""
    if isinstance(rows.table, TypicalYear):
        return
    first, named = rows.parts[0], labels(rows.parts)
    is_level = first.name_matches(_LEVEL) or is_level_pvgis(sheet.text)
    if first.name_matches(_IN_A_PLANE) and not is_level:
        raise InputError(
            f"{named} is already on the plane of a panel, and would be tilted twice. "
            "Remove tilt and horizon_deg, or use a file of global horizontal irradiance."
        )
    if len(rows.parts) == 1 and first.name_matches(_ONE_PART):
        raise InputError(
            f"{named} is not the global irradiance, which a tilted panel needs. Change value_column."
        )
    if not is_level:
        warnings.append(f'column {named} was taken as measured on the level. If it was, name it "GHI".')


def _place(found: Site, given: Site, remarks: Remarks) -> Place:
    site = found if given.latitude is None else given
    if site.latitude is None or site.longitude is None:
        raise InputError("it does not say where it was recorded. Set latitude and longitude, in degrees.")
    remarks.notes.append(f"at latitude {site.latitude:g} and longitude {site.longitude:g}")
    return Place(site.latitude, site.longitude, found.altitude_m or 0.0)


def _part(rows: HarvestRows, name: Literal["dni", "dhi"], keys: SeriesKeys) -> Floats:
    """The direct normal or the diffuse irradiance of each row, with NaN where the file has none that can be read."""
    table = rows.table
    with contextlib.suppress(InputError):
        if isinstance(table, TypicalYear):
            return clean_readings(table.column(name), 1, "irradiance", [])
        fitting = [column for column in table.columns if _PARTS[name].fullmatch(" ".join(column.words))]
        if len(fitting) == 1 and not rows.parts[0].name_matches(_CLOUDLESS):
            unit = find_unit(fitting[0], "irradiance", keys.unit, table.summed_over_h, [])
            return clean_readings(fitting[0], unit.scale, "irradiance", [])
    return np.full(len(rows.values), np.nan)


def _trusted(ghi: Floats, dni: Floats, dhi: Floats, sun: Sun, remarks: Remarks) -> tuple[Floats, Floats]:
    """The file's direct and diffuse irradiance, with NaN in the rows where they do not fit its global irradiance."""
    excess, has_diffuse = dni * sun.height + dhi - ghi, ~np.isnan(dhi)
    is_biased = abs(np.nansum(excess)) > _MOST_BIAS * ghi[~np.isnan(excess)].sum()
    diffuse_share = np.nansum(dhi) / (ghi[has_diffuse].sum() or 1)
    unfit = np.abs(excess) > _ROW_SLACK_W_M2 + _ROW_SLACK * ghi
    if is_biased or not _LEAST_DIFFUSE <= diffuse_share <= 1 + _MOST_BIAS:
        unfit = has_diffuse
    if ghi[unfit].sum() > 0.01 * ghi.sum():
        remarks.warnings.append(
            f"in {(unfit & (ghi > 0)).sum()} rows its direct and diffuse irradiance do not add up to the global, "
            "and were not used. Check them, their unit and the site."
        )
    dni, dhi = np.where(unfit, np.nan, dni), np.where(unfit, np.nan, dhi)
    estimated = ghi[np.isnan(dhi)].sum() / (ghi.sum() or 1)
    remarks.notes.append(
        f"{estimated:.0%} of the light split into beam and diffuse by Erbs's model"
        if estimated >= 0.005
        else "with its own diffuse irradiance"
    )
    return dni, dhi


def _describe(panel: Panel, place: Place, gain: float, remarks: Remarks) -> None:
    facing_deg = panel.facing_deg(place)
    mount = f"a panel tilted {panel.tilt_deg:g} deg to the {_COMPASS[round(facing_deg / 45) % 8]}"
    mount = mount if panel.tilt_deg else "a level panel"
    if panel.horizon_deg:
        mount += (
            f", whose horizon hides {1 - open_sky_share(panel, panel.tilt_deg, facing_deg):.0%} of its sky,"
        )
    remarks.notes.append(f"{mount} gets {gain:.0%} of the open, level irradiance")
    if panel.azimuth_deg == 0 and panel.tilt_deg and place.latitude > 0:
        remarks.warnings.append(
            'azimuth = "0 deg" faces north, away from the sun, although PVGIS means south by it. '
            'Write "180 deg" for south, or "360 deg" to confirm north.'
        )
