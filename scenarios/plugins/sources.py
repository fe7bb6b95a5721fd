"""A plug-in's source: its file, and the modules that it imports from beside it."""

import ast
import contextlib
import dataclasses
import functools
import hashlib
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

_DYNAMIC_IMPORT = re.compile(rb"\b(import_module|__import__|spec_from_file_location|run_path|run_module)\b")
_STORED_COPY = re.compile(r"/inputs/[^/]+-[0-9a-f]{12}/")


@dataclasses.dataclass(frozen=True)
class Source:
    """One version of a plug-in's code."""

    code: bytes
    beside: tuple[tuple[str, bytes], ...] = ()
    """The files that it imports from its folder: the path of each from there, and its contents."""

    @functools.cached_property
    def digest(self) -> str:
        """A short hash of all the files. Line ends do not count: version control may change them."""
        others = (b"\0%b\0%b" % (name.encode(errors="replace"), code) for name, code in self.beside)
        return hashlib.sha256(b"".join([self.code, *others]).replace(b"\r\n", b"\n")).hexdigest()[:12]

    def matches(self, digest: object) -> bool:
        """Whether a stored digest is this version's. Earlier releases hashed the plug-in's own file alone."""
        return digest in (self.digest, Source(self.code).digest)


# The many cases of a sweep then share one copy.
_shared = functools.lru_cache(maxsize=32)(Source)


def read_source(plugin: Path) -> Source:
    """A plug-in as it is on disk now. Raises OSError."""
    plugin, read = Path(os.path.realpath(plugin)), functools.cache(Path.read_bytes)
    beside = ((path.relative_to(plugin.parent).as_posix(), read(path)) for path in neighbours(plugin, read))
    return _shared(read(plugin), tuple(sorted(beside)))


def source_if_any(plugin: Path) -> Source | None:
    """A plug-in as it is on disk now, or None if it cannot be read."""
    with contextlib.suppress(OSError):
        return read_source(plugin)
    return None


def neighbours(plugin: Path, read: Callable[[Path], bytes]) -> list[Path]:
    """The files of the modules and whole packages beside a plug-in that it imports, directly or not."""
    reached, waiting = {plugin}, [plugin]
    while waiting:
        found = set(_imported_files(read(waiting.pop()), plugin.parent)) - reached
        reached |= found
        waiting.extend(found)
    return sorted(reached - {plugin})


def module_name(plugin: Path, neighbour: Path) -> str:
    """The top-level name under which a plug-in imports a file beside it."""
    return neighbour.relative_to(plugin.parent).parts[0].removesuffix(".py")


def _imported_files(code: bytes, folder: Path) -> Iterator[Path]:
    """The files in `folder` that some code may import. If it imports by a computed name, that is all of them."""
    names = _imported_names(code)
    if _DYNAMIC_IMPORT.search(code):
        names |= {path.stem for path in folder.glob("*.py")}
        names |= {path.parent.name for path in folder.glob("*/__init__.py")}
    for name in {name.partition(".")[0] for name in names} - {"netsim", ""}:
        for path in filter(os.path.isfile, [folder / f"{name}.py", *(folder / name).rglob("*.py")]):
            # A folder such as results/ may bear a module's name. Each run would store the earlier runs' copies.
            if not _STORED_COPY.search(path.relative_to(folder).as_posix()):
                yield path


@functools.lru_cache(maxsize=1024)
def _imported_names(code: bytes) -> frozenset[str]:
    names = set()
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return frozenset(names)
