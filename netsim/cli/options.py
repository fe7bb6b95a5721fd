"""Arguments and options that several commands share."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from netsim.scenarios.errors import InputError

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled name.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The result folder. Default: a new one in results/.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Use this seed instead of the scenario's.")]
Seeds = Annotated[int, typer.Option(metavar="N", help="How many seeds, from the scenario's own upward.")]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a dotted key; an empty value removes it. Repeatable."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip report.html.")]
Figures = Annotated[
    str | None,
    typer.Option(metavar="pdf|svg", help="Also write a comparison's or sweep's figures to figures/."),
]
Metrics = Annotated[
    str | None,
    typer.Option(
        metavar="A,B",
        help="The metrics to show and export, as named in runs.csv. Default: delivery, latency, outages, "
        "the kind's own and those recorded.",
    ),
]
Baseline = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|KEY=VALUE",
        help="What paired differences are taken from: a controller, or a value of a varied key. "
        "Default: the first controller.",
    ),
]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Use at most N processes. Default: all cores.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in the folder.")]
DecimalMark = Annotated[str | None, typer.Option(metavar=".|,", help="If the file leaves it unclear.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The file's code page, if it is unclear.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]

# An apostrophe inside a word opens no string.
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|(?<!\w)'[^']*'|.""", re.DOTALL)


def overrides(assignments: list[str] | None, seed: int | None = None) -> dict[str, Any]:
    """Parse each KEY=VALUE, where the value is TOML or else bare text. A `seed` is added as one more key."""
    changes: dict[str, Any] = {}
    for assignment in assignments or []:
        name, equals, text = assignment.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, like --set devices.meters.count=5000.")
        changes[name.strip()] = _value(text)
    return changes if seed is None else changes | {"seed": seed}


def varied(assignments: list[str]) -> dict[str, list[Any]]:
    """Parse each KEY=V1,V2, with values as for `overrides`. A comma within brackets or quotes belongs to its value."""
    grid: dict[str, list[Any]] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise InputError(
                f"--vary {assignment}: write KEY=V1,V2, like --vary devices.meters.count=100,200."
            )
        if name in grid:
            raise InputError(f"--vary {name}: it comes twice. List all its values at once, with commas.")
        pieces, depth = [""], 0
        for token in _TOKEN.findall(text):
            depth += (token in ("[", "{")) - (token in ("]", "}"))
            if token == "," and depth == 0:
                pieces.append("")
            else:
                pieces[-1] += token
        if depth:
            raise InputError(
                f"--vary {assignment}: its brackets do not match. Close them, or quote the value."
            )
        grid[name] = [_value(piece) for piece in pieces]
    return grid


def names(listed: str | None) -> list[str] | None:
    """Parse A,B, if the option was given."""
    return None if listed is None else [name.strip() for name in listed.split(",") if name.strip()]


def name_or_assignment(text: str | None) -> str | dict[str, Any] | None:
    """Parse KEY=VALUE, with a value as for `overrides`. Text without an equals sign stays as it is."""
    name, equals, value = (text or "").partition("=")
    return {name.strip(): _value(value)} if equals else text


def share_of(flag: str, text: str) -> float:
    """Parse a share, which is a number or a percentage."""
    # Shifting the exponent gives 99.9% exactly the value of 0.999, which a division would not.
    return _number(flag, text, re.sub(r"\s*%\s*$", "e-2", text), "0.9 or 90%")


def decibels_of(flag: str, text: str) -> float:
    """Parse a number of decibels, with or without its unit."""
    return _number(flag, text, text.strip().lower().removesuffix("db"), '5 or "5 dB"')


def _number(flag: str, given: str, digits: str, example: str) -> float:
    try:
        return float(digits)
    except ValueError:
        raise InputError(f'{flag}: "{given}" will not do. Write it like {example}.') from None


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip() or None
