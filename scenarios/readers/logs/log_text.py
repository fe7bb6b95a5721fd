"""Streams the text of a log, gzipped or not, as far as it can be read."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator

from netsim.scenarios.errors import InputError
from netsim.scenarios.limits import MAX_LONG_BYTES, MAX_LONG_ROWS
from netsim.scenarios.readers.text import marked_encoding, too_large

BLOCK_BYTES = 2**16


class LogText:
    """A file's first bytes, and its text in blocks. Bytes that do not decode become lone surrogates."""

    def __init__(self, stream: io.BufferedIOBase, encoding: str | None) -> None:
        self._stream = stream
        self.is_cut = False
        """Whether the file's packing ends early or is damaged."""
        self.head = self._block()
        self._encoding = codecs.lookup(marked_encoding(self.head) or encoding or "utf-8").name

    def blocks(self) -> Iterator[str]:
        """Yield the text, with plain line ends. Raises InputError past the limits on size."""
        errors = "surrogateescape" if self._encoding.startswith("utf-8") else "replace"
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(self._encoding)(errors), True)
        block, size, lines = self.head, 0, 0
        while block:
            if (size := size + len(block)) > MAX_LONG_BYTES:
                raise too_large(MAX_LONG_BYTES)
            try:
                text = decoder.decode(block)
            except UnicodeError:
                raise InputError(f"it is not valid {self._encoding}. Correct or remove --encoding.") from None
            if (lines := lines + text.count("\n")) > MAX_LONG_ROWS:
                raise InputError(f"it has over {MAX_LONG_ROWS:,} lines. Keep only the uplinks.")
            # Joined files keep their marks, a logger that loses power leaves zeros, and DOS ends with Ctrl-Z.
            yield text.replace("\ufeff", "").replace("\0", "").replace("\x1a", "")
            block = self._block()
        yield decoder.decode(b"", True)

    def _block(self) -> bytes:
        block = b""
        try:
            # `read` would drop what it has unpacked when it meets the fault.
            while not self.is_cut and len(block) < BLOCK_BYTES and (more := self._stream.read1(BLOCK_BYTES)):
                block += more
        except (EOFError, zlib.error, gzip.BadGzipFile):
            self.is_cut = True
        return block
