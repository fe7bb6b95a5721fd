"""Keeps copies of plug-in files with the results, and runs a copy when a stored scenario's file has changed.

In a stored scenario, each key that names a file has a digest beside it, as `protocol` has `protocol_digest`.
"""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.plugins import loader
from netsim.scenarios.plugins.sources import Source, read_source, source_if_any

INPUTS_FOLDER = "inputs"
MODEL = "model"


def digest_key(key: str) -> str:
    """The key under which a stored scenario notes which version of the file under `key` ran."""
    return f"{key}_digest"


def changed_since(file: Path | str, key: str) -> KeyProblem:
    """The fault of a stored scenario whose file has changed, and has no copy."""
    remedy = f"Restore the file, or remove {digest_key(key)} to run the new version."
    return KeyProblem(digest_key(key), f"{file} has changed since this scenario was stored. {remedy}")


class PluginKey(NamedTuple):
    """A key that names a model, a protocol, a controller or a power policy, in a scenario's table."""

    where: str
    """The dotted key of the section."""
    section: dict[str, Any]
    key: str

    @property
    def file(self) -> str | None:
        """The path in the key's value, if that is like "file.py:Class"."""
        value = self.section[self.key]
        return loader.plugin_file(value) if isinstance(value, str) else None

    def point_to(self, path: Path) -> None:
        """Name the same class in the file at `path`. A table of options under the old name follows."""
        old = self.section[self.key]
        self.section[self.key] = new = f"{path}{old.removeprefix(self.file)}"
        options = self.section.get("protocol_options" if self.key == "protocol" else "options", {})
        has_tables = self.key != MODEL and isinstance(options, dict)
        if has_tables and ":" in (table := loader.options_table(old, options)):
            options[new] = options.pop(table)


def plugin_keys(table: Any, path: tuple[str, ...] = ()) -> Iterator[PluginKey]:
    """Every key of a scenario's table that may name a user's class. The table need not be valid."""
    if isinstance(table, list) and table and isinstance(table[0], dict):
        for number, item in enumerate(table):
            yield from plugin_keys(item, (*path, str(number)))
    if not isinstance(table, dict):
        return
    is_controller, is_group = path == ("controller",), len(path) == 2
    for key in ("name", "power") if is_controller else ("protocol",) if is_group else (MODEL,):
        if key in table and not isinstance(table[key], dict):
            yield PluginKey(".".join(path), table, key)
    for name, value in list(table.items()):
        # Options are for the class to read.
        if not is_controller and not (is_group and name == "protocol_options"):
            yield from plugin_keys(value, (*path, name))


def find_versions(table: dict[str, Any], folder: Path, warnings: list[str]) -> None:
    """Make each plug-in in a scenario's table name the version of its file that its digest, if any, asks for.

    That is the copy beside the results if the file has changed or gone. Models get full paths, and keep their digests.
    """
    for named in plugin_keys(table):
        take = named.section.get if named.key == MODEL else named.section.pop
        digest = take(digest_key(named.key), None)
        if named.file is None:
            continue
        path = folder.absolute() / named.file
        if digest is not None and (kept := _copy_to_run(named, path, digest, folder.absolute())):
            beside = ", or a module beside it," if read_source(kept).beside else ""
            warnings.append(
                f"{path}{beside} has changed or gone, so its stored copy "
                f"{kept.relative_to(folder.absolute()).as_posix()} runs. "
                f"Remove {named.where}.{digest_key(named.key)} to use the file."
            )
            named.point_to(kept)
        elif named.key == MODEL:
            named.point_to(path)


def _copy_to_run(named: PluginKey, path: Path, digest: Any, folder: Path) -> Path | None:
    """The stored copy of a file, if the file itself is not the version with that digest. Raises KeyProblem."""
    source = source_if_any(path)
    if source is not None and source.matches(digest):
        return None
    stem = f"{path.stem.removesuffix(f'-{digest}')}-{digest}"
    # Earlier releases stored a model's file alone, with the digest in its name.
    for kept in folder / _folder_of_copy(path, digest) / path.name, folder / INPUTS_FOLDER / f"{stem}.py":
        if (stored := source_if_any(kept)) and stored.matches(digest):
            return kept
    if source is not None:
        raise changed_since(path, named.key).below(named.where)
    return None


def _folder_of_copy(path: Path, digest: Any) -> str:
    return f"{INPUTS_FOLDER}/{path.stem}-{digest}"


def read_sources(keys: Iterable[PluginKey], folder: Path) -> dict[str, Source]:
    """The sources of the plug-ins under some keys as they are now, by the full path and class of each."""
    found = {
        str(folder / named.section[named.key]): source_if_any(folder / named.file)
        for named in keys
        if named.file
    }
    return {name: source for name, source in found.items() if source}


def add_digests(table: dict[str, Any], sources: Mapping[str, Source]) -> None:
    """Note the digest of each plug-in in a resolved table, given what `read_sources` found."""
    for named in plugin_keys(table):
        if named.file and (source := sources.get(named.section[named.key])):
            named.section[digest_key(named.key)] = source.digest


def files_to_store(sources: Mapping[str, Source]) -> dict[str, bytes]:
    """The copies of what `read_sources` found, by their names in a result folder. Each plug-in has a folder there."""
    files: dict[str, bytes] = {}
    for name, source in sources.items():
        path = Path(name.rpartition(":")[0])
        contents = (*source.beside, (path.name, source.code))
        files |= {f"{_folder_of_copy(path, source.digest)}/{place}": code for place, code in contents}
    return files
