"""Reads uplink logs of any known format into four tables. docs/reference/uplink-logs.md describes the formats."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from netsim.scenarios.errors import InputError, printable
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.readers.logs.collector import Collector
from netsim.scenarios.readers.logs.finishing import (
    forget_unset_clocks,
    join_addresses,
    logged_nodes,
    settle_payloads,
)
from netsim.scenarios.readers.logs.log_files import LogFiles
from netsim.scenarios.readers.logs.log_regions import apply_data_rates, check_region, settle_region
from netsim.scenarios.readers.logs.tables.table_columns import check_roles
from netsim.scenarios.readers.tabular.cells import Remarks

_FORMATS = ("chirpstack3", "chirpstack4", "things_stack", "helium", "semtech", "csv")


class LogOptions(NamedTuple):
    """What a user says about a log that it does not say itself."""

    region: str | None = None
    columns: Sequence[str] | None = None
    """The role of each column of a table, in order, with "-" for one to skip."""
    file: FileOptions = FileOptions()


@dataclasses.dataclass(frozen=True)
class UplinkLog:
    """What some logs hold, without their payloads. An unknown number is NaN, unless stated otherwise."""

    format: str
    """chirpstack3, chirpstack4, things_stack, helium, semtech or csv; several are joined by "+"."""
    region: str
    other_events: int
    skipped_lines: int
    lists_receptions_together: bool
    """Whether the format of every uplink can list several gateways in one event."""
    devices: pd.DataFrame
    """id, name, and the median latitude and longitude."""
    gateways: pd.DataFrame
    """id, name, and the median latitude and longitude."""
    uplinks: pd.DataFrame
    """A row for each event: device, time_s, fcnt (or -1), spreading_factor (or 0), bandwidth_hz, frequency_hz,
    payload_bytes (or -1), tx_power_dbm, latitude, longitude, adr and confirmed. Also heard, which is False for a
    row that lists a lost frame; session, a number for its address or series (or -1); and file, a number for its file.
    """
    receptions: pd.DataFrame
    """A row for each that is listed, repeats included: uplink, gateway, rssi_dbm, snr_db and distance_m."""


def read_logs(paths: Sequence[Path], options: LogOptions, remarks: Remarks) -> UplinkLog:
    """Read files and folders as one log. Raises InputError if one is no log, or if they hold no uplink."""
    given = check_region(options.region) if options.region else None
    if options.columns is not None:
        check_roles(options.columns)
    log = Collector()
    files = LogFiles(options.columns, options.file, log, remarks)
    ends = []
    for path in paths:
        files.read(path)
        ends.append(log.uplink_count)
    if not log.uplink_count:
        raise _no_uplinks(paths, log)
    _remark_on_omissions(log, files, remarks)
    uplinks, receptions = log.take()
    region = settle_region(given, log.regions, uplinks["frequency_hz"], remarks)
    apply_data_rates(uplinks, region)
    settle_payloads(uplinks, ends)
    join_addresses(uplinks, log)
    forget_unset_clocks(uplinks, remarks)
    if bare := int(uplinks["heard"].sum()) - int(np.count_nonzero(np.diff(receptions["uplink"], prepend=-1))):
        remarks.warnings.append(
            f"No gateway is listed for {bare:,} of the uplinks. Export the gateways' metadata too."
        )
    places = {key: receptions.pop(key) for key in ("latitude", "longitude")}
    return UplinkLog(
        format="+".join(name for name in _FORMATS if name in log.formats),
        region=region,
        other_events=log.other_events.count,
        skipped_lines=log.skipped_lines.count,
        lists_receptions_together=not log.formats & {"csv", "semtech"},
        devices=logged_nodes(log.devices, uplinks["device"], uplinks, remarks),
        gateways=logged_nodes(log.gateways, receptions["gateway"], places, remarks),
        uplinks=pd.DataFrame(uplinks, copy=False),
        receptions=pd.DataFrame(receptions, copy=False),
    )


def _no_uplinks(paths: Sequence[Path], log: Collector) -> InputError:
    held = [
        f"{what} ({tally.count:,}, from {tally.first} on)"
        for tally, what in (
            (log.other_events, "other events"),
            (log.skipped_lines, "unreadable lines"),
        )
        if tally.count
    ]
    named = ", ".join([*map(str, paths[:3])] + ["..."] * (len(paths) > 3))
    found = f", only {' and '.join(held)}" if held else ""
    return InputError(
        printable(f"{named}: no uplinks were found{found}. Export the uplink events with their gateways.")
    )


def _remark_on_omissions(log: Collector, files: LogFiles, remarks: Remarks) -> None:
    for listed, tally, deed, one, several in (
        (remarks.warnings, log.skipped_lines, "Skipped", "unreadable line", "unreadable lines"),
        (remarks.warnings, files.strays, "Skipped", "file that is no log", "files that are no logs"),
        (remarks.warnings, files.cut, "Read only part of", "cut gzip file", "cut gzip files"),
        (
            remarks.notes,
            log.other_events,
            "Left out",
            "event that is no uplink",
            "events that are no uplinks",
        ),
        (remarks.notes, log.messages, "Left out", "message of a forwarder", "messages of forwarders"),
    ):
        if tally.count:
            what = f"1 {one} (" if tally.count == 1 else f"{tally.count:,} {several} (first: "
            effect = " Any frame that is missing for this reason counts as lost." * (
                tally is log.skipped_lines
            )
            listed.append(printable(f"{deed} {what}{tally.first}).{effect}"))
