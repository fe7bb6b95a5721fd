"""The files that `--pcap` and `--uplink-log` name: checked before the run, and put in place whole after it."""

import contextlib
import gzip
import struct
import zlib
from pathlib import Path
from typing import Any, BinaryIO, cast

from netsim.results.storage.side_file import SideFile
from netsim.scenarios.errors import InputError
from netsim.scenarios.registry import KINDS
from netsim.scenarios.scenario import Scenario

LOG_MARK = '"tenantName":"netsim"'
"""What tells a log that netsim wrote from a real network's, which is never replaced."""
_LORATAP = struct.pack("<I", 270)


class Capture(SideFile):
    """A pcap file, which is made from the trace after a run."""

    _option, _noun, _sort = "--pcap", "capture", "LoRaTap capture"

    def __init__(self, path: Path, scenario: Scenario, overwrite: bool) -> None:
        kind = scenario.settings.network.kind
        if KINDS[kind].pcap is None:
            raise InputError(f"pcap: {kind} has no frames that Wireshark knows. Use --trace instead.")
        self._write_pcap = KINDS[kind].part("pcap")
        super().__init__(path, overwrite)
        self.scratch = self._staging.path
        """A folder for the trace from which the capture is made."""

    def write(self, network: Any, trace_path: Path) -> None:
        """Convert the network's trace, and move the capture into place."""
        with self._finishing(), self._draft.open("wb") as stream:
            self._write_pcap(network, trace_path, stream)

    def _is_of_this_sort(self, stream: BinaryIO) -> bool:
        return stream.read(24)[20:] == _LORATAP


class UplinkLogFile(SideFile):
    """A network server's log, which a run writes to `stream` as it goes. It is gzipped if its name ends in .gz."""

    _option, _noun, _sort = "--uplink-log", "uplink log", "uplink log that netsim wrote"

    def __init__(self, path: Path, scenario: Scenario, overwrite: bool) -> None:
        kind = scenario.settings.network.kind
        if not KINDS[kind].part("network").logs_uplinks:
            raise InputError(f"uplink_log: {kind} has no LoRaWAN network server to log. Use --trace instead.")
        super().__init__(path, overwrite)
        self._open = contextlib.ExitStack()
        self.stream: BinaryIO = self._open.enter_context(self._draft.open("wb"))
        if path.suffix.lower() == ".gz":
            # Without a name or a date in its header, one seed gives the same bytes every time.
            packed = gzip.GzipFile("", "wb", compresslevel=4, fileobj=self.stream, mtime=0)
            self.stream = cast(BinaryIO, self._open.enter_context(packed))

    def keep(self) -> None:
        """End the log, and move it into place."""
        with self._finishing():
            self._open.close()

    def _is_of_this_sort(self, stream: BinaryIO) -> bool:
        head = stream.read(4096)
        if head.startswith(b"\x1f\x8b"):
            stream.seek(0)
            with contextlib.suppress(EOFError, zlib.error, gzip.BadGzipFile), gzip.open(stream) as unpacked:
                head = unpacked.read(200)
        # A run in which nothing was decoded leaves an empty log.
        return not head or LOG_MARK.encode() in head[:200]

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):
            self._open.close()
        super().__exit__()
