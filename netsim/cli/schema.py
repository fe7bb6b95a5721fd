"""`netsim schema`: the JSON Schema of scenario files."""

import json
from pathlib import Path
from typing import Annotated

import typer

from netsim.scenarios.errors import InputError

_TITLE = b'"title": "netsim scenario"'


def schema(
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it to this file. Default: print it.")
    ] = None,
) -> None:
    """Print the JSON Schema of scenario files, for an editor."""
    from netsim.scenarios.keys.json_schema import json_schema

    text = json.dumps(json_schema(), indent=1) + "\n"
    if out is None:
        print(text, end="")
        return
    from netsim.results.storage.staging import replace_files

    try:
        if out.exists() and not _may_be_replaced(out):
            raise InputError(f"{out} exists, and is not a schema that netsim wrote. Name another file.")
        replace_files(out.parent, {out.name: text.encode()})
    except OSError as error:
        raise InputError(f"{out} cannot be written ({error.strerror}). Name another file.") from None
    print(
        f"Wrote {out}. To use it, begin a scenario with this line, with the path from the scenario's folder:"
    )
    print(f"#:schema {out.as_posix()}")


def _may_be_replaced(path: Path) -> bool:
    """Whether a file is an earlier schema, so that a slip cannot overwrite a scenario."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return _TITLE in stream.read(200)
