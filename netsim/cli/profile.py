"""The command `netsim profile`, which turns a power analyser's trace into a `hardware` table."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netsim.cli.options import DecimalMark, Encoding, Json, Out, Overwrite, Sheet
from netsim.cli.streams import print_json
from netsim.scenarios.errors import InputError

if TYPE_CHECKING:
    from netsim.profiling.airtimes import Known
    from netsim.scenarios.fields.quantities import Measure

_MOST_EVENTS = 10


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def profile(
    trace: Annotated[
        Path, typer.Argument(metavar="TRACE", help="A power analyser's export, as text or xlsx.")
    ],
    voltage: Annotated[
        str | None, _flag("V", "The supply voltage. Default: the trace's, or else 3.3 V.")
    ] = None,
    sf: Annotated[str | None, _flag("7..12", "The spreading factor that the board used.")] = None,
    payload: Annotated[str | None, _flag("BYTES", "The payload that it sent.")] = None,
    bandwidth: Annotated[str, _flag("KHZ", "Its uplinks' bandwidth. Default: 125 kHz.")] = "125 kHz",
    tx_power: Annotated[str | None, _flag("DBM", "The power at which it sent.")] = None,
    rx1_delay: Annotated[str | None, _flag("TIME", "When RX1 opens. Default: found in the trace.")] = None,
    sleep_current: Annotated[
        str | None, _flag("CURRENT", "Use this, if the trace is too noisy for it.")
    ] = None,
    start: Annotated[str | None, _flag("TIME", "Leave out what comes before this time.")] = None,
    end: Annotated[str | None, _flag("TIME", "Leave out what comes after this time.")] = None,
    time_column: Annotated[str | None, _flag("NAME", "The column of times, by name or from 1.")] = None,
    current_column: Annotated[str | None, _flag("NAME", "The column of currents, by name or from 1.")] = None,
    time_unit: Annotated[str | None, _flag("s|ms|us|ns", "If the header gives none, or a wrong one.")] = None,
    current_unit: Annotated[
        str | None, _flag("A|mA|uA|nA|V|mV", "Overrules the header's. Volts need --shunt.")
    ] = None,
    interval: Annotated[str | None, _flag("TIME", "The time between rows, instead of a column.")] = None,
    shunt: Annotated[str | None, _flag("OHMS", "The resistor across which volts were measured.")] = None,
    decimal_mark: DecimalMark = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    group: Annotated[
        str, _flag("NAME", "The group of devices in the table's header. Default: sensors.")
    ] = "sensors",
    out: Out = None,
    as_json: Json = False,
    no_figure: Annotated[bool, typer.Option("--no-figure", "--no-report", help="Skip trace.png.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Turn a trace of a board's current into a hardware table."""
    from netsim.console import Display
    from netsim.profiling import study
    from netsim.results.storage.folder import fresh_folder
    from netsim.scenarios.fields.file_options import FileOptions
    from netsim.scenarios.fields.quantities import TIME, Measure
    from netsim.scenarios.readers.currents.trace_columns import TraceKeys

    moment = Measure("a time", "2.5 s", TIME.units, -TIME.highest, TIME.highest)
    request = study.Request(
        trace,
        TraceKeys(
            time_column,
            current_column,
            time_unit,
            current_unit,
            _quantity("--interval", interval, Measure("a time", "1 ms", TIME.units, 1e-10, 86_400)),
            _quantity("--shunt", shunt, Measure("a resistance", "10 ohm", ("ohm",), 1e-6, 1e6), "ohm"),
        ),
        FileOptions.from_flags(encoding, sheet, decimal_mark),
        _known(voltage, sleep_current, sf, payload, bandwidth, tx_power, rx1_delay),
        _quantity("--start", start, moment, "s"),
        _quantity("--end", end, moment, "s"),
        group,
    )
    if not (group and group.isprintable()):
        raise InputError(
            "--group: it is empty or has control characters. Give the name of a group of devices."
        )
    folder = out or fresh_folder(f"{trace.stem[:50]}-profile")
    summary = study.profile(request, folder, figure=not no_figure, overwrite=overwrite)
    if as_json:
        print_json(summary)
    else:
        _print(summary)
        print(f"Table:  {folder / study.TABLE}" + ("" if no_figure else f"\nFigure: {folder / study.FIGURE}"))
    display = Display(shown=True)
    display.note(summary["notes"])
    display.warn(summary["warnings"])


def _quantity(flag: str, text: str | None, measure: "Measure", bare_unit: str = "") -> float | None:
    """Parse a flag's value, in which a number alone has `bare_unit` if there is one."""
    if text is None:
        return None
    is_bare = bare_unit and re.fullmatch(r"[-+\d.eE ]+", text)
    return measure.parse_argument(flag, f"{text} {bare_unit}" if is_bare else text)


def _one_of(flag: str, value: float | None, allowed: range | tuple[int, ...], remedy: str) -> int | None:
    if value is not None and value not in allowed:
        raise InputError(f"{flag}: LoRaWAN has no such value. Use {remedy}.")
    return None if value is None else int(value)


def _known(
    voltage: str | None,
    sleep_current: str | None,
    sf: str | None,
    payload: str | None,
    bandwidth: str,
    tx_power: str | None,
    rx1_delay: str | None,
) -> "Known":
    from netsim.models.lorawan.airtime import HEADER_BYTES, MAX_FRAME_BYTES, SPREADING_FACTORS
    from netsim.profiling.airtimes import Known
    from netsim.scenarios.fields.quantities import CURRENT, FREQUENCY, POWER_LEVEL, TIME, VOLTAGE, Measure

    factor = (
        None if sf is None else int(found[1]) if (found := re.fullmatch(r"(?i)(?:sf)? ?(\d\d?)", sf)) else 0
    )
    size = _quantity("--payload", payload, Measure("a size", "20 B", ("B",), 0, 1e9), "B")
    most_bytes = MAX_FRAME_BYTES - HEADER_BYTES
    width_hz = _quantity("--bandwidth", bandwidth, FREQUENCY, "kHz")
    return Known(
        _quantity("--voltage", voltage, VOLTAGE, "V"),
        _quantity("--sleep-current", sleep_current, CURRENT),
        _one_of("--sf", factor, SPREADING_FACTORS, "7 to 12"),
        _one_of("--payload", size, range(most_bytes + 1), f"0 to {most_bytes} whole bytes"),
        _one_of("--bandwidth", width_hz, (125_000, 250_000, 500_000), "125, 250 or 500 kHz")
        or Known.bandwidth_hz,
        _quantity("--tx-power", tx_power, POWER_LEVEL, "dBm"),
        _one_of(
            "--rx1-delay",
            _quantity("--rx1-delay", rx1_delay, TIME, "s"),
            range(1, 16),
            "1 to 15 whole seconds",
        ),
    )


def _print(summary: dict[str, Any]) -> None:
    from netsim.cli.printing import print_headlines, print_text_tables
    from netsim.plots.text import profile_wording as wording
    from netsim.plots.text.wording import duration

    title = f"{summary['name']}: {summary['samples']:,} samples in {duration(summary['duration_s'])}"
    print_headlines(title, wording.headlines(summary))
    tables = [
        wording.event_table(summary, _MOST_EVENTS),
        *map(wording.step_table, wording.showcase(summary, 1)),
        wording.by_spreading_factor(summary),
    ]
    print_text_tables(*tables)
    print(f"\n{summary['hardware_toml']}")
