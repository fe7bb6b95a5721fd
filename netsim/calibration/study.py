"""The function `netsim.calibrate`, which takes a log from its files to a checked scenario."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from netsim import signals
from netsim.calibration import caveats, tables
from netsim.calibration.checks import check_links, first_part, mean_errors
from netsim.calibration.evidence import Evidence
from netsim.calibration.network import LoggedNetwork, Survey
from netsim.calibration.path_loss.check import cross_validate
from netsim.calibration.places import find_places
from netsim.calibration.scenario_files import DEVICES, GATEWAYS, LINKS, input_tables, scenario_text
from netsim.calibration.tuning import tuned
from netsim.console import Display
from netsim.plots.text.wording import counted, duration
from netsim.results.base import planned_files, stamp, store, write_report
from netsim.results.calibration import EXPERIMENT, Calibration
from netsim.results.storage.folder import OutputFolder
from netsim.results.storage.tables import table_bytes
from netsim.scenarios.errors import InputError, printable
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.fields.quantities import POWER_LEVEL, TIME, Measure
from netsim.scenarios.readers.logs.counters.frame_counts import SentFrames, count_frames
from netsim.scenarios.readers.logs.uplink_logs import LogOptions, UplinkLog, read_logs
from netsim.scenarios.readers.positions.position_lists import PositionList, read_positions
from netsim.scenarios.readers.tabular.cells import Remarks

PathLike = str | os.PathLike[str]
_USUAL_POWER_DBM = {"US915": 20.0, "AU915": 20.0}
"""Elsewhere it is 14 dBm."""
_BLOCK = dataclasses.replace(TIME, example="6 h", lowest=1.0)
_MOST_DRAWN = 5000


@signals.stoppable()
def calibrate(
    logs: PathLike | Sequence[PathLike],
    *,
    region: str | None = None,
    devices: PathLike | None = None,
    gateways: PathLike | None = None,
    tx_power: str | None = None,
    blocks: str | None = None,
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal_mark: str | None = None,
    out: PathLike | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Calibration:
    """Fit a LoRaWAN scenario to uplink logs, and check it against a held-out part. See docs/calibration.md.

    `devices` and `gateways` are position lists, and `tx_power` is the devices' power where the log lacks it. The
    check holds out the later half of the log or, with `blocks`, every other block of that length. Raises InputError.
    """
    paths = [Path(one) for one in ([logs] if isinstance(logs, str | os.PathLike) else logs)]
    if not paths:
        raise InputError("logs: none is given. Name a file or a folder of uplink events.")
    power_dbm, block_s = _parsed("tx_power", tx_power, POWER_LEVEL), _parsed("blocks", blocks, _BLOCK)
    options = LogOptions(region, columns, FileOptions.from_flags(encoding, sheet, decimal_mark))
    with contextlib.ExitStack() as stack:
        display, remarks, output = stack.enter_context(Display(progress)), Remarks(), None
        if out is not None:
            names = planned_files(Calibration, [DEVICES, GATEWAYS, LINKS], report)
            output = stack.enter_context(OutputFolder(Path(out), names, overwrite))
        lists = {
            name: read_positions(Path(file), FileOptions(), remarks)
            for name, file in (("devices", devices), ("gateways", gateways))
            if file is not None
        }
        log = read_logs(paths, options, remarks)
        if power_dbm is None:
            power_dbm = _USUAL_POWER_DBM.get(log.region, 14.0)
        result = _calibrated(log_name(paths), log, lists, power_dbm, block_s, remarks)
        display.note(remarks.notes)
        display.warn(result.summary["warnings"])
        if output is not None:
            store(result, output)
    if out is not None and report:
        write_report(result)
    return result


def log_name(paths: Sequence[Path]) -> str:
    """The name for the scenario of some logs: that of the first, without its endings."""
    return printable(" ".join(paths[0].absolute().name.partition(".")[0].split()))[:100] or "log"


def _parsed(name: str, text: str | None, measure: Measure) -> float | None:
    try:
        return None if text is None else measure.parse(text)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def survey_of(
    log: UplinkLog, sent: SentFrames, lists: Mapping[str, PositionList], tx_power_dbm: float, remarks: Remarks
) -> Survey:
    """Prepare the LoRa frames of a log for fitting. Raises InputError if it has none."""
    evidence = Evidence.of(sent, tx_power_dbm)
    lora = evidence.only(evidence.is_lora)
    if evidence.receptions.empty:
        raise InputError("The log names no gateway for any uplink. Export it with the gateways' metadata.")
    if lora.receptions.empty:
        remedy = "Export the data rate too, or name its column with --columns."
        raise InputError(f"The log gives no LoRa spreading factor for any frame that was heard. {remedy}")
    if others := len(evidence.frames) - len(lora.frames):
        remarks.warnings.append(
            f"{counted(others, 'frame')} without a LoRa spreading factor were left out of the fit."
        )
    return Survey(log, lora, find_places(log, lists, remarks))


def _calibrated(
    name: str,
    log: UplinkLog,
    lists: Mapping[str, PositionList],
    tx_power_dbm: float,
    block_s: float | None,
    remarks: Remarks,
) -> Calibration:
    sent = count_frames(log, remarks)
    survey = survey_of(log, sent, lists, tx_power_dbm, remarks)
    if block_s is not None and not survey.span_s > block_s:
        raise InputError(
            f"blocks: the log spans only {duration(survey.span_s)}. Shorten them, or leave them out."
        )
    network, floors = survey.fit(survey.fixed)
    network, samples = survey.with_path_loss(tuned(network, survey.fixed), floors)
    first = first_part(survey.fixed, block_s)
    checks = check_links(survey, survey.fixed.only(first), survey.fixed.only(~first))
    timeline = tables.timeline_table(survey.evidence)
    spread = tables.delivery_range(timeline)
    warnings = [
        *remarks.warnings,
        *caveats.warnings(survey, network, checks),
        *caveats.drift_warnings(spread),
    ]
    summary = {
        **stamp(),
        "experiment": EXPERIMENT,
        "name": name,
        "complete": True,
        **_counts(log, sent),
        "span_s": survey.span_s,
        "delivery_range": spread,
        "links": 0 if network.links is None else len(network.links.links),
        "fading": network.links.fading if network.links else None,
        "path_loss": _path_loss(network, samples),
        "block_s": block_s,
        "check": mean_errors(checks),
        "cannot_tell": caveats.cannot_tell(
            tx_power_dbm if log.uplinks["tx_power_dbm"].isna().any() else None
        ),
        "warnings": [printable(text) for text in warnings],
        "notes": remarks.notes,
    }
    source = f"a log of {counted(len(log.uplinks), 'uplink')} over {duration(survey.span_s)}"
    return Calibration(
        summary,
        tables.device_table(network, survey.evidence),
        tables.gateway_table(network, survey.evidence, floors),
        checks,
        timeline,
        samples.iloc[:: len(samples) // _MOST_DRAWN + 1].drop(columns=["x_m", "y_m"]).reset_index(drop=True),
        scenario_text(network, name, source),
        {path: table_bytes(table) for path, table in input_tables(network).items()},
    )


def _counts(log: UplinkLog, sent: SentFrames) -> dict[str, Any]:
    return {
        "format": log.format,
        "region": log.region,
        "uplinks": len(log.uplinks),
        "receptions": len(log.receptions),
        "other_events": log.other_events,
        "skipped_lines": log.skipped_lines,
        "frames_heard": int(sent.frames["heard"].sum()),
        "frames_sent": len(sent.frames) if sent.frames["counted"].any() else None,
        "resets": sent.resets,
        "devices": len(log.devices),
        "gateways": len(log.gateways),
    }


def _path_loss(network: LoggedNetwork, samples: pd.DataFrame) -> dict[str, Any] | None:
    if network.path_loss is None:
        return None
    return network.path_loss._asdict() | {
        "samples": len(samples),
        "heard": int(samples["loss_db"].count()),
        "check": cross_validate(samples, network.frequency_hz),
    }
