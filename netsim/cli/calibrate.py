"""The command `netsim calibrate`, which turns a real network's uplink log into a scenario."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netsim.cli.options import DecimalMark, Encoding, Json, NoReport, Out, Overwrite, Sheet, names
from netsim.cli.streams import print_result, stdout_reserved

if TYPE_CHECKING:
    from netsim.results.calibration import Calibration


def calibrate(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="Exports of a network server or gateway, or folders."),
    ],
    region: Annotated[
        str | None, typer.Option(metavar="R", help="Such as EU868. Default: found from the frequencies.")
    ] = None,
    devices: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The devices' ids and positions.")
    ] = None,
    gateways: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The gateways' ids and positions, if the log lacks them."),
    ] = None,
    tx_power: Annotated[
        str | None,
        typer.Option(
            metavar="DBM", help="The devices' power. Default: the region's usual one, 14 dBm in EU868."
        ),
    ] = None,
    blocks: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Check on every other block of this length, not on the later half."
        ),
    ] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="A,B", help="What each column of a CSV holds, if no header says.")
    ] = None,
    decimal_mark: DecimalMark = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    out: Out = None,
    as_json: Json = False,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
) -> None:
    """Fit a scenario to a real network's uplink log, and check it against a held-out part."""
    from netsim.calibration import study
    from netsim.results.storage.folder import fresh_folder

    with stdout_reserved(as_json):
        result = study.calibrate(
            logs,
            region=region,
            devices=devices,
            gateways=gateways,
            tx_power=f"{tx_power} dBm" if re.fullmatch(r"[-+\d. ]+", tx_power or "") else tx_power,
            blocks=blocks,
            columns=names(columns),
            encoding=encoding,
            sheet=sheet,
            decimal_mark=decimal_mark,
            out=out or fresh_folder(f"{study.log_name(logs)}-calibration"),
            report=not no_report,
            overwrite=overwrite,
            progress=True,
        )
    print_result(result, as_json, _print)


def _print(result: "Calibration") -> None:
    from netsim.cli.printing import print_folder, print_headlines, print_text_tables, print_title
    from netsim.plots.text import calibration_wording as wording
    from netsim.results.base import SCENARIO

    summary = result.summary
    print_headlines(f"{summary['name']}: {', '.join(wording.facts(summary))}", wording.headlines(summary))
    print_text_tables(wording.link_errors(summary), wording.path_loss_errors(summary))
    print_title("\nThe log cannot tell")
    print(*(f"  - {text}" for text in summary["cannot_tell"]), "", sep="\n")
    print_folder(result.folder)
    print(f"Run it:  netsim run {Path(result.folder or '', SCENARIO)}")
