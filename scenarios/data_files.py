"""Reads the data files that a scenario names: positions, measured links, tracks, time series and discharge logs."""

import contextlib
import copy
import os
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any

from netsim.scenarios.errors import InputError, KeyProblem, printable
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.fields.section import show, validated
from netsim.scenarios.plugins.harvester import RecordedHarvester
from netsim.scenarios.plugins.seasons import with_seasons
from netsim.scenarios.readers.discharge.curve_columns import CurveKeys
from netsim.scenarios.readers.discharge.curves import read_discharge_curve
from netsim.scenarios.readers.positions.link_tables import LinkTable, read_links
from netsim.scenarios.readers.positions.position_lists import PositionList, read_positions
from netsim.scenarios.readers.series.harvest_series import HarvestSeries, SeriesKeys, read_harvest_series
from netsim.scenarios.readers.series.panel_series import read_panel_series
from netsim.scenarios.readers.series.recent_reads import read_once
from netsim.scenarios.readers.series.temperature_series import (
    TemperatureSeries,
    mismatch_warnings,
    read_temperature_series,
)
from netsim.scenarios.readers.tabular.cells import Remarks
from netsim.scenarios.readers.tracks.track_files import TrackFile, TrackKeys, read_tracks
from netsim.scenarios.schema.harvester import Solar
from netsim.scenarios.schema.settings import Settings

FILE_KEYS = ("file", "temperature_file")
"""The keys whose text is the path of a data file."""


def path_of(file: str, folder: Path) -> Path:
    """The path that a key `file` points to, whether or not anything is there."""
    # A scenario written on Windows may have backslashes.
    paths = [folder.resolve() / os.path.expanduser(name) for name in (file, file.replace("\\", "/"))]
    return Path(os.path.normpath(next(filter(os.path.exists, paths), paths[0])))


@contextlib.contextmanager
def _reading(section: str, folder: Path, file: str, key: str = "file") -> Iterator[Path]:
    try:
        yield path_of(file, folder)
    except InputError as error:
        raise KeyProblem(f"{section}.{key}", str(error)) from None


def read_position_lists(
    settings: Settings, folder: Path, remarks: Remarks
) -> dict[tuple[str, str], PositionList]:
    """Read the file of each group that has one, by table and group name. Raises KeyProblem."""
    found = {}
    for table, groups in reversed(settings.node_tables):
        for name, group in groups.items():
            if group.file is not None:
                east, north = group.longitude_column, group.latitude_column
                keys = None if east is None or north is None else (east, north)
                with _reading(f"{table}.{name}", folder, group.file) as path:
                    found[table, name] = read_positions(path, group, remarks, group.id_column, keys)
    return found


def read_link_table(settings: Settings, folder: Path, remarks: Remarks) -> LinkTable | None:
    """Read the file of measured links, if the scenario has one. Raises KeyProblem."""
    if (keys := settings.measured_links) is None:
        return None
    with _reading("measured_links", folder, keys.file) as path:
        return read_once(read_links, path, FileOptions.of(keys), remarks=remarks)


def read_track_files(settings: Settings, folder: Path, remarks: Remarks) -> dict[str, TrackFile]:
    """Read the file of each device group that follows tracks, by the group's name. Raises KeyProblem."""
    found, read = {}, dict[tuple[Any, ...], TrackFile]()
    for name, group in settings.device_groups.items():
        if track := group.track:
            keys, timed = TrackKeys.of(track), track.speed_m_s is None
            with _reading(f"devices.{name}.mobility", folder, track.file) as path:
                if (same := (path, keys, timed)) not in read:
                    read[same] = read_tracks(path, keys, timed, remarks)
                found[name] = read[same]
    return found


def read_harvest_files(
    settings: Settings, folder: Path, remarks: Remarks
) -> dict[tuple[str, str], HarvestSeries]:
    """Read the file of each recorded harvester, by table and group name. Raises KeyProblem."""
    found, read = {}, dict[tuple[Any, ...], HarvestSeries]()
    for (table, name), group in settings.powered_groups.items():
        if isinstance(one := group.harvester, RecordedHarvester):
            keys = SeriesKeys.of(one)
            read_series: Callable[..., HarvestSeries] = read_harvest_series
            options: tuple[Hashable, ...] = one.measures, keys
            if isinstance(one, Solar) and one.panel:
                read_series, options = read_panel_series, (keys, one.panel, one.site)
            with _reading(f"{table}.{name}.harvester", folder, one.file) as path:
                # Many groups may share one weather file.
                if (same := (path, *options)) not in read:
                    read[same] = read_once(read_series, path, *options, remarks=remarks)
                found[table, name] = read[same]
    return found


def read_temperature_files(
    settings: Settings, folder: Path, harvests: dict[tuple[str, str], HarvestSeries], remarks: Remarks
) -> dict[tuple[str, str], TemperatureSeries]:
    """Read the file of each battery that has one for its temperature, by table and group name. Raises KeyProblem."""
    found, read = {}, dict[tuple[Any, ...], TemperatureSeries]()
    for (table, name), group in settings.powered_groups.items():
        if (battery := with_seasons(group.battery)) and (one := battery.temperature_file):
            keys, section = SeriesKeys.of(one), f"{table}.{name}.battery"
            with _reading(section, folder, one.file, "temperature_file") as path:
                if (same := (path, keys)) not in read:
                    read[same] = read_once(read_temperature_series, path, keys, remarks=remarks)
                found[table, name] = read[same]
            if harvest := harvests.get((table, name)):
                remarks.warnings += [printable(text) for text in mismatch_warnings(read[same], harvest)]
    return found


def with_curves(table: dict[str, Any], nodes: str, folder: Path, remarks: Remarks) -> dict[str, Any]:
    """A scenario's table with each battery's file under `nodes` written out as its curve, which other keys need."""
    groups = table.get(nodes)
    for name, group in groups.items() if isinstance(groups, dict) else ():
        battery = group.get("battery") if isinstance(group, dict) else None
        if isinstance(battery, dict) and "file" in battery:
            battery, section = copy.copy(battery), f"{nodes}.{name}.battery"
            table = table | {nodes: table[nodes] | {name: group | {"battery": battery}}}
            if not isinstance(file := battery.pop("file"), str):
                raise KeyProblem(f"{section}.file", f"{show(file)} is not a path. Write one in quotes.")
            try:
                keys = validated(CurveKeys, {key: battery.pop(key, None) for key in CurveKeys.model_fields})
            except KeyProblem as fault:
                raise fault.below(section) from None
            with _reading(section, folder, file) as path:
                if "curve_v" in battery:
                    raise InputError("curve_v already gives the curve. Keep one of them.")
                battery["curve_v"] = read_discharge_curve(path, keys, remarks)
    return table
