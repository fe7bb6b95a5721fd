"""The file that `--pcap` names: checked before the run, and written whole after it."""

import os
import struct
from pathlib import Path
from typing import Any, Self

from netsim.scenarios.errors import InputError
from netsim.scenarios.kinds import KINDS
from netsim.scenarios.loading import Scenario

_LORATAP = struct.pack("<I", 270)


class Capture:
    def __init__(self, path: Path, scenario: Scenario, overwrite: bool) -> None:
        kind = scenario.settings.network.kind
        if not hasattr(KINDS[kind].part("network"), "write_pcap"):
            raise InputError(f"pcap: {kind} has no frames that Wireshark knows. Use --trace instead.")
        self._path, self._draft = path, path.parent / f".{path.name}.{os.getpid()}"
        try:
            self._spare_other_files()
            if os.path.lexists(path) and not overwrite:
                raise InputError(f"{path} exists. Name another file with --pcap, or add --overwrite.")
            self._draft.touch()
        except OSError as error:
            raise InputError(f"{path}: cannot write there ({error.strerror}). Name another file.") from None

    def write(self, network: Any, trace_path: Path) -> None:
        with self._draft.open("wb") as stream:
            network.write_pcap(trace_path, stream)
        self._spare_other_files()
        os.replace(self._draft, self._path)

    def _spare_other_files(self) -> None:
        if os.path.lexists(self._path) and not _is_a_capture(self._path):
            raise InputError(
                f"{self._path} is no LoRaTap capture. Move it, or name another file with --pcap."
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._draft.unlink(missing_ok=True)


def _is_a_capture(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(24)[20:] == _LORATAP
