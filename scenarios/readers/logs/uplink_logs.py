"""Reads uplink logs of any known format into four tables. docs/uplink-logs.md describes the formats."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from netsim.models.arrays import Ints
from netsim.scenarios.errors import CONTROL, InputError, printable
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.readers.logs.collector import Collector, Columns, Roster, Tally
from netsim.scenarios.readers.logs.log_files import LogFiles
from netsim.scenarios.readers.logs.log_regions import apply_data_rates, check_region, settle_region
from netsim.scenarios.readers.logs.table_columns import check_roles
from netsim.scenarios.readers.logs.values import PAYLOAD_BYTES
from netsim.scenarios.readers.tabular.cells import Remarks

_FORMATS = ("chirpstack3", "chirpstack4", "things_stack", "helium", "semtech", "csv")
_YEAR_2012_S = 1_325_376_000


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
    _settle_payloads(uplinks, ends)
    _forget_unset_clocks(uplinks, remarks)
    places = {key: receptions.pop(key) for key in ("latitude", "longitude")}
    return UplinkLog(
        format="+".join(name for name in _FORMATS if name in log.formats),
        region=region,
        other_events=log.other_events.count,
        skipped_lines=log.skipped_lines.count,
        lists_receptions_together=not log.formats & {"csv", "semtech"},
        devices=_nodes(log.devices, uplinks["device"], uplinks, remarks),
        gateways=_nodes(log.gateways, receptions["gateway"], places, remarks),
        uplinks=_table(uplinks),
        receptions=_table(receptions),
    )


def _no_uplinks(paths: Sequence[Path], log: Collector) -> InputError:
    held = [
        f"{tally.count:,} {what}, the first at {tally.first}"
        for tally, what in (
            (log.other_events, "other events"),
            (log.skipped_lines, "lines that cannot be read"),
        )
        if tally.count
    ]
    named = ", ".join([*map(str, paths[:3])] + ["..."] * (len(paths) > 3))
    found = f", only {', and '.join(held)}" if held else ""
    return InputError(
        printable(f"{named}: no uplinks were found{found}. Export the uplink events with their gateways.")
    )


def _remark_on_omissions(log: Collector, files: LogFiles, remarks: Remarks) -> None:
    def remark(listed: list[str], tally: Tally, one: str, several: str, rest: str) -> None:
        if tally.count:
            what = (
                f"1 {one}: {tally.first}"
                if tally.count == 1
                else f"{tally.count:,} {several}, the first: {tally.first}"
            )
            listed.append(printable(f"{rest} {what}."))

    remark(
        remarks.warnings,
        log.skipped_lines,
        "line that is damaged or no event",
        "lines that are damaged or no events",
        "Skipped",
    )
    remark(remarks.warnings, files.strays, "file that is no log", "files that are no logs", "Skipped")
    remark(
        remarks.warnings,
        files.cut,
        "cut or damaged gzip file",
        "cut or damaged gzip files",
        "Read only a part of",
    )
    remark(
        remarks.notes,
        log.other_events,
        "event that is no data uplink",
        "events that are no data uplinks",
        "Left out",
    )


def _settle_payloads(uplinks: Columns, ends: list[int]) -> None:
    """Take a device's payloads as hex if all of them in one path can be, since hex is valid base64 too."""
    as_hex, sizes = uplinks.pop("hex_bytes"), uplinks["payload_bytes"]
    for start, end in zip([0, *ends], ends, strict=False):
        devices, own = uplinks["device"][start:end], as_hex[start:end]
        is_hex = (own >= 0) & ~np.isin(devices, devices[(own == -1) & (sizes[start:end] >= 0)])
        sizes[start:end][is_hex] = own[is_hex]
    sizes[sizes > PAYLOAD_BYTES[1]] = -1


def _forget_unset_clocks(uplinks: Columns, remarks: Remarks) -> None:
    """Clear the times from before LoRaWAN among later ones, which a gateway gives until its clock is set."""
    times_s = uplinks["time_s"]
    early = times_s < _YEAR_2012_S
    if 0 < early.sum() <= (times_s >= _YEAR_2012_S).sum():
        times_s[early] = np.nan
        remarks.warnings.append(
            f"The times of {early.sum():,} uplinks are before 2012, and were taken as unknown."
        )


def _nodes(roster: Roster, owners: Ints, places: Columns, remarks: Remarks) -> pd.DataFrame:
    rows = range(len(roster.ids))
    texts = {"id": roster.ids, "name": [roster.names.get(row, "") for row in rows]}
    if any("\udc80" <= letter <= "\udcff" for column in texts.values() for letter in "".join(column)):
        remarks.warnings.append(
            "Some ids or names are not UTF-8, and were read as cp1252. If they look wrong, set --encoding."
        )
    nodes = pd.DataFrame({key: list(map(_plain, column)) for key, column in texts.items()})
    known = ~np.isnan(places["latitude"])
    for key in ("latitude", "longitude"):
        nodes[key] = pd.Series(places[key][known]).groupby(owners[known]).median().reindex(rows).to_numpy()
    return nodes


def _plain(text: str) -> str:
    """An id or name that can be printed and saved."""

    def spelt(letter: str) -> str:
        if "\udc80" <= letter <= "\udcff":
            return bytes([ord(letter) - 0xDC00]).decode("cp1252", "replace")
        return ascii(letter)[1:-1]

    return CONTROL.sub(lambda found: spelt(found[0]), text)


def _table(columns: Columns) -> pd.DataFrame:
    wide = {"i": np.int64, "f": np.float64, "b": np.bool_}
    return pd.DataFrame(
        {
            key: (column := columns.pop(key)).astype(wide[column.dtype.kind], copy=False)
            for key in list(columns)
        },
        copy=False,
    )
