"""Reading the data files that a scenario names."""

import contextlib
import copy
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netsim.scenarios.curves import read_discharge_curve
from netsim.scenarios.errors import InputError, KeyProblem
from netsim.scenarios.harvests import RecordedHarvester
from netsim.scenarios.positions import PositionList, read_positions
from netsim.scenarios.schema import Settings
from netsim.scenarios.traces import Trace, read_trace


@contextlib.contextmanager
def _reading(section: str, folder: Path, file: str) -> Iterator[Path]:
    try:
        yield Path(os.path.normpath(folder.resolve() / os.path.expanduser(file)))
    except InputError as error:
        raise KeyProblem(f"{section}.file", str(error)) from None


def lists(settings: Settings, folder: Path, warnings: list[str]) -> dict[tuple[str, str], PositionList]:
    found = {}
    for table, groups in ((settings.sites_key, settings.site_groups), ("devices", settings.device_groups)):
        for name, group in groups.items():
            if group.file is not None:
                with _reading(f"{table}.{name}", folder, group.file) as path:
                    found[table, name] = read_positions(path, group.id_column, warnings)
    return found


def traces(settings: Settings, folder: Path, warnings: list[str]) -> dict[str, Trace]:
    found = {}
    for name, group in settings.device_groups.items():
        if isinstance(one := group.harvester, RecordedHarvester):
            hints = {
                hint: getattr(one, hint) for hint in ("time_column", "value_column", "unit", "date_order")
            }
            with _reading(f"devices.{name}.harvester", folder, one.file) as path:
                found[name] = read_trace(path, one.measures, warnings, **hints)
    return found


def with_curves(table: dict[str, Any], folder: Path, warnings: list[str]) -> dict[str, Any]:
    """A scenario's table with each battery's file written out as its curve, on which other keys depend."""
    groups = table.get("devices")
    for name, group in groups.items() if isinstance(groups, dict) else ():
        battery = group.get("battery") if isinstance(group, dict) else None
        if isinstance(battery, dict) and "file" in battery:
            table = copy.deepcopy(table)
            battery = table["devices"][name]["battery"]
            with _reading(f"devices.{name}.battery", folder, str(battery.pop("file"))) as path:
                if "curve_v" in battery:
                    raise InputError("curve_v already gives the curve. Keep one of them.")
                battery["curve_v"] = read_discharge_curve(path, warnings)
    return table
