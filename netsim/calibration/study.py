"""The function `netsim.calibrate`, which takes a log from its files to a checked scenario."""

import contextlib
import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from netsim import signals
from netsim.calibration import caveats, tables
from netsim.calibration.checks import check_links, first_part, mean_errors
from netsim.calibration.network import LoggedNetwork
from netsim.calibration.path_loss.check import cross_validate
from netsim.calibration.places import find_places
from netsim.calibration.scenario_files import DEVICES, GATEWAYS, LINKS, input_tables, scenario_text
from netsim.calibration.survey import Survey
from netsim.calibration.tuning import tuned
from netsim.console import Display
from netsim.plots.text.wording import counted, duration
from netsim.results.base import planned_files, stamp, store, write_report
from netsim.results.calibration import EXPERIMENT, Calibration
from netsim.results.storage.folder import OutputFolder
from netsim.results.storage.tables import table_bytes
from netsim.scenarios.errors import InputError, printable
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.fields.quantities import POWER_LEVEL, TIME
from netsim.scenarios.readers.logs.uplink_logs import LogOptions, read_logs
from netsim.scenarios.readers.positions.position_lists import read_positions
from netsim.scenarios.readers.tabular.cells import Remarks

PathLike = str | os.PathLike[str]
_BLOCK = dataclasses.replace(TIME, example="6 h", lowest=1.0)
_MOST_DRAWN, _QUICK_RECEPTIONS = 5000, 200_000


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
    """Fit a LoRaWAN scenario to uplink logs, and check it against a held-out part.

    `devices` and `gateways` are position lists, and `tx_power` is the devices' power where the log lacks it. The
    check holds out the later half of the log or, with `blocks`, every other block of that length. Raises InputError.

    See docs/guides/real-networks/calibration.md.
    """
    paths = [Path(one) for one in ([logs] if isinstance(logs, str | os.PathLike) else logs)]
    if not paths:
        raise InputError("logs: none is given. Name a file or a folder of uplink events.")
    power_dbm = None if tx_power is None else POWER_LEVEL.parse_argument("tx_power", tx_power)
    block_s = None if blocks is None else _BLOCK.parse_argument("blocks", blocks)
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
        heading = {**stamp(), "experiment": EXPERIMENT, "name": log_name(paths), "format": log.format}
        survey = Survey(log, find_places(log, lists, remarks), power_dbm, remarks)
        del log
        if len(survey.evidence.receptions) > _QUICK_RECEPTIONS:
            display.say(
                f"Read {survey.counts['receptions']:,} receptions. Fitting and checking take a while."
            )
        result = _calibrated(heading, survey, block_s, remarks)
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


def _calibrated(
    heading: dict[str, Any], survey: Survey, block_s: float | None, remarks: Remarks
) -> Calibration:
    if block_s is not None and not survey.span_s > block_s:
        raise InputError(
            f"blocks: the log spans only {duration(survey.span_s)}. Shorten them, or leave them out."
        )
    network, samples = survey.with_path_loss(tuned(survey.fit(), survey.fixed))
    first = first_part(survey.fixed, block_s)
    checks = check_links(survey, survey.fixed.only(first), survey.fixed.only(~first))
    timeline = tables.timeline_table(survey.evidence)
    delivery_range = tables.delivery_range(timeline)
    warnings = [
        *remarks.warnings,
        *caveats.warnings(survey, network, checks),
        *caveats.drift_warnings(delivery_range),
    ]
    summary = {
        **heading,
        "complete": True,
        "region": survey.region,
        **survey.counts,
        "span_s": survey.span_s,
        "delivery_range": delivery_range,
        "links": 0 if network.links is None else len(network.links.links),
        "fading": network.links.fading if network.links else None,
        "path_loss": _path_loss(network, samples),
        "block_s": block_s,
        "check": mean_errors(checks),
        "cannot_tell": caveats.cannot_tell(survey.assumed_power_dbm),
        "warnings": [printable(text) for text in warnings],
        "notes": remarks.notes,
    }
    source = f"a log of {counted(summary['uplinks'], 'uplink')} over {duration(survey.span_s)}"
    written = network.as_it_ended()
    inputs, with_listed = input_tables(written), survey.places.with_listed
    inputs |= {
        DEVICES: with_listed("devices", inputs[DEVICES]),
        GATEWAYS: with_listed("gateways", inputs[GATEWAYS]),
    }
    return Calibration(
        summary,
        with_listed("devices", tables.device_table(network, survey.evidence)).reset_index(drop=True),
        with_listed("gateways", tables.gateway_table(network, survey.evidence, survey.floors)),
        checks,
        timeline,
        samples.iloc[:: len(samples) // _MOST_DRAWN + 1].drop(columns=["x_m", "y_m"]).reset_index(drop=True),
        scenario_text(written, heading["name"], source),
        {path: table_bytes(table) for path, table in inputs.items()},
    )


def _path_loss(network: LoggedNetwork, samples: pd.DataFrame) -> dict[str, Any] | None:
    if network.path_loss is None:
        return None
    return network.path_loss._asdict() | {
        "samples": len(samples),
        "heard": int(samples["loss_db"].count()),
        "check": cross_validate(samples, network.frequency_hz),
    }
