"""The file that `--pcap` names: checked before the run, and written whole after it."""

import contextlib
import os
import struct
from pathlib import Path
from typing import Any

from netsim.results.storage.staging import Staging, clear_dead, flush
from netsim.scenarios.errors import InputError
from netsim.scenarios.registry import KINDS
from netsim.scenarios.scenario import Scenario

_LORATAP = struct.pack("<I", 270)


class Capture(contextlib.AbstractContextManager["Capture"]):
    """A pcap file to be written after a run. Raises InputError at once if it cannot or must not be written."""

    def __init__(self, path: Path, scenario: Scenario, overwrite: bool) -> None:
        kind = scenario.settings.network.kind
        if KINDS[kind].pcap is None:
            raise InputError(f"pcap: {kind} has no frames that Wireshark knows. Use --trace instead.")
        self._path, self._write_pcap = path, KINDS[kind].part("pcap")
        try:
            self._spare_other_files()
            if os.path.lexists(path) and not overwrite:
                raise InputError(f"{path} exists. Name another file with --pcap, or add --overwrite.")
            clear_dead(path.parent)
            self._staging = Staging(path.parent)
        except OSError as error:
            raise InputError(f"{path}: cannot write there ({error.strerror}). Name another file.") from None
        self.scratch = self._staging.path
        """A folder for the trace from which the capture is made."""

    def write(self, network: Any, trace_path: Path) -> None:
        """Convert the network's trace, and move the capture into place in one step."""
        draft = self.scratch / "draft.pcap"
        try:
            with draft.open("wb") as stream:
                self._write_pcap(network, trace_path, stream)
            flush(draft)
            self._spare_other_files()
            os.replace(draft, self._path)
        except OSError as error:
            error.add_note(f"The capture {self._path} was not written.")
            raise

    def _spare_other_files(self) -> None:
        if os.path.lexists(self._path) and not _is_a_capture(self._path):
            raise InputError(
                f"{self._path} is no LoRaTap capture. Move it, or name another file with --pcap."
            )

    def __exit__(self, *_: object) -> None:
        self._staging.close()


def _is_a_capture(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(24)[20:] == _LORATAP
