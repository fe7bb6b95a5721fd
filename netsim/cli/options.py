"""Arguments and options that several commands share."""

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
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a dotted key; an empty value removes it. Repeatable."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip report.html.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Use at most N processes. Default: all cores.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in the folder.")]


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    """Each KEY=VALUE, where the value is TOML or else bare text."""
    changes: dict[str, Any] = {}
    for assignment in assignments or []:
        name, equals, text = assignment.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, like --set devices.meters.count=5000.")
        try:
            changes[name.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            changes[name.strip()] = text.strip() or None
    return changes
