"""Reads the data files that a scenario names: position lists, harvest series and discharge logs."""

import contextlib
import copy
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from netsim.scenarios.errors import InputError, KeyProblem
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.fields.section import explain, show
from netsim.scenarios.plugins.harvester import RecordedHarvester
from netsim.scenarios.readers.discharge.curve_columns import CurveColumnKeys
from netsim.scenarios.readers.discharge.curves import read_discharge_curve
from netsim.scenarios.readers.positions.position_lists import PositionList, read_positions
from netsim.scenarios.readers.series.harvest_series import HarvestSeries, read_harvest_series
from netsim.scenarios.schema.settings import Settings


def path_of(file: str, folder: Path) -> Path:
    """The path that a key `file` points to, whether or not anything is there."""
    # A scenario written on Windows may have backslashes.
    paths = [folder.resolve() / os.path.expanduser(name) for name in (file, file.replace("\\", "/"))]
    return Path(os.path.normpath(next(filter(os.path.exists, paths), paths[0])))


@contextlib.contextmanager
def _reading(section: str, folder: Path, file: str) -> Iterator[Path]:
    try:
        yield path_of(file, folder)
    except InputError as error:
        raise KeyProblem(f"{section}.file", str(error)) from None


def read_position_lists(
    settings: Settings, folder: Path, warnings: list[str], notes: list[str]
) -> dict[tuple[str, str], PositionList]:
    """Read the file of each group that has one, by table and group name. Raises KeyProblem."""
    found = {}
    for table, groups in (
        (settings.access_points_key, settings.access_point_groups),
        ("devices", settings.device_groups),
    ):
        for name, group in groups.items():
            if group.file is not None:
                with _reading(f"{table}.{name}", folder, group.file) as path:
                    found[table, name] = read_positions(
                        path,
                        group.id_column,
                        warnings,
                        FileOptions.of(group),
                        notes=notes,
                        longitude_column=group.longitude_column,
                        latitude_column=group.latitude_column,
                    )
    return found


def read_harvest_files(
    settings: Settings, folder: Path, warnings: list[str], notes: list[str]
) -> dict[str, HarvestSeries]:
    """Read the file of each recorded harvester, by the name of its device group. Raises KeyProblem."""
    found, read = {}, dict[tuple[Any, ...], HarvestSeries]()
    for name, group in settings.device_groups.items():
        if isinstance(one := group.harvester, RecordedHarvester):
            hints = one.model_dump(include={"time_column", "value_column", "unit", "date_order"})
            hints |= {"options": FileOptions.of(one), "measure": one.measures}
            with _reading(f"devices.{name}.harvester", folder, one.file) as path:
                # Many groups may share one weather file.
                if (same := (path, *hints.values())) not in read:
                    read[same] = read_harvest_series(path, warnings=warnings, notes=notes, **hints)
                found[name] = read[same]
    return found


def with_curves(table: dict[str, Any], folder: Path, warnings: list[str], notes: list[str]) -> dict[str, Any]:
    """A scenario's table with each battery's file written out as its curve, on which other keys depend."""
    groups = table.get("devices")
    for name, group in groups.items() if isinstance(groups, dict) else ():
        battery = group.get("battery") if isinstance(group, dict) else None
        if isinstance(battery, dict) and "file" in battery:
            battery, section = copy.copy(battery), f"devices.{name}.battery"
            table = table | {"devices": table["devices"] | {name: group | {"battery": battery}}}
            if not isinstance(file := battery.pop("file"), str):
                raise KeyProblem(f"{section}.file", f"{show(file)} is not a path. Write one in quotes.")
            try:
                options = FileOptions(**{key: battery.pop(key, None) for key in FileOptions.model_fields})
                keys = CurveColumnKeys(
                    **{key: battery.pop(key, None) for key in CurveColumnKeys.model_fields}
                )
            except ValidationError as error:
                raise explain(error).below(section) from None
            with _reading(section, folder, file) as path:
                if "curve_v" in battery:
                    raise InputError("curve_v already gives the curve. Keep one of them.")
                battery["curve_v"] = read_discharge_curve(path, warnings, options, keys=keys, notes=notes)
    return table
