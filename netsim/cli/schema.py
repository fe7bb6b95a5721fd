"""`netsim schema`: the JSON Schema of scenario files."""

import json
from pathlib import Path
from typing import Annotated

import typer

from netsim.scenarios.errors import InputError


def schema(
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it to this file. Default: print it.")
    ] = None,
) -> None:
    """Print the JSON Schema of scenario files, for an editor."""
    from netsim.scenarios.keys.json_schema import TITLE, json_schema

    text = json.dumps(json_schema(), indent=1) + "\n"
    if out is None:
        print(text, end="")
        return
    from netsim.results.storage.staging import replace_files

    try:
        if out.exists() and not _has_title(out, TITLE):
            raise InputError(f"{out} exists, and is not a schema that netsim wrote. Name another file.")
        replace_files(out.parent, {out.name: text.encode()})
    except OSError as error:
        raise InputError(f"{out} cannot be written ({error.strerror}). Name another file.") from None
    print(
        f"Wrote {out}. To use it, begin a scenario with this line, with the path from the scenario's folder:"
    )
    print(f"#:schema {out.as_posix()}")


def _has_title(path: Path, title: str) -> bool:
    """Whether a file is a JSON Schema with this title. No other file is replaced, lest a slip destroy a scenario."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return f'"title": "{title}"'.encode() in stream.read(200)
