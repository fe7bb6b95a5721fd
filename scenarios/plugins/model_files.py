"""Finds the files that hold users' models, and names the copies of them that are kept with the results."""

from pathlib import Path
from typing import Any

from netsim.scenarios.plugins.base import DIGEST, file_digest
from netsim.scenarios.plugins.loader import plugin_file


def _holds_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _file_of(table: dict[str, Any]) -> str | None:
    return plugin_file(table["model"]) if isinstance(table.get("model"), str) else None


def _copy_name(file: str, digest: Any) -> str:
    return f"{Path(file).stem}-{digest}.py" if not Path(file).stem.endswith(f"-{digest}") else Path(file).name


def with_full_paths(table: Any, folder: Path, inputs_folder: str, warnings: list[str]) -> Any:
    """A scenario's table with the full path of each model's file.

    If a stored scenario's file has since changed or gone, the path is that of the copy beside its results.
    """
    if _holds_tables(table):
        return [with_full_paths(item, folder, inputs_folder, warnings) for item in table]
    if not isinstance(table, dict):
        return table
    file = _file_of(table)
    if file is None:
        # A controller's options are its own to read.
        return {
            name: value if name == "options" else with_full_paths(value, folder, inputs_folder, warnings)
            for name, value in table.items()
        }
    path, digest = folder.absolute() / file, table.get(DIGEST)
    kept = folder.absolute() / inputs_folder / _copy_name(file, digest)
    if digest is not None and file_digest(path) != digest == file_digest(kept):
        warnings.append(
            f"{path} has changed or gone, so its stored copy {kept.name} runs. Remove {DIGEST} to use the file."
        )
        path = kept
    return table | {"model": f"{path}{table['model'].removeprefix(file)}"}


def files_to_copy(table: Any, inputs_folder: str) -> dict[str, Path]:
    """The models' files in a resolved table, by the names of their copies in a result folder."""
    if isinstance(table, dict) and DIGEST in table and (file := _file_of(table)):
        return {f"{inputs_folder}/{_copy_name(file, table[DIGEST])}": Path(file)}
    inner = table.values() if isinstance(table, dict) else table if _holds_tables(table) else ()
    return {name: path for item in inner for name, path in files_to_copy(item, inputs_folder).items()}
