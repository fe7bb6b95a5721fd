"""A single file that a user names, apart from any result folder: checked first, and put in place whole."""

import abc
import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, ClassVar, Self

from netsim.results.storage.staging import Staging, clear_dead, flush
from netsim.scenarios.errors import InputError


class SideFile(abc.ABC):
    """A file beside a run's results. Raises InputError at once if it cannot or must not be written."""

    _option: ClassVar[str]
    _noun: ClassVar[str]
    _sort: ClassVar[str]

    def __init__(self, path: Path, overwrite: bool) -> None:
        self._path = path
        try:
            self._spare_other_files()
            if os.path.lexists(path) and not overwrite:
                raise InputError(f"{path} exists. Name another file with {self._option}, or add --overwrite.")
            clear_dead(path.parent)
            self._staging = Staging(path.parent)
        except OSError as error:
            raise InputError(f"{path}: cannot write there ({error.strerror}). Name another file.") from None
        self._draft = self._staging.path / "draft"

    @abc.abstractmethod
    def _is_of_this_sort(self, stream: BinaryIO) -> bool:
        """Whether an existing file is of the sort that is written here, and so may be replaced."""

    def _spare_other_files(self) -> None:
        if self._path.is_file():
            with self._path.open("rb") as stream:
                if self._is_of_this_sort(stream):
                    return
        if os.path.lexists(self._path):
            raise InputError(
                f"{self._path} is no {self._sort}. Move it, or name another file with {self._option}."
            )

    @contextlib.contextmanager
    def _finishing(self) -> Iterator[None]:
        """Move the draft into place in one step, once the block has completed it."""
        try:
            yield
            flush(self._draft)
            self._spare_other_files()
            os.replace(self._draft, self._path)
        except OSError as error:
            error.add_note(f"The {self._noun} {self._path} was not written.")
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._staging.close()
