"""Reads a user's file as bytes, within the limit on size, and decodes it to text."""

import codecs
import contextlib
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from netsim.scenarios.errors import InputError, naming_file
from netsim.scenarios.limits import MAX_FILE_BYTES
from netsim.scenarios.readers.code_pages import decode_unmarked, line_at

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(
    rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']((?i:iso|windows|cp|gb|big|shift|euc|koi)[-\w]+)"""
)


def read_text(path: Path, warnings: list[str], max_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file that has no key to name its encoding, such as a scenario."""
    require_file(path)
    with naming_file(path, warnings) as own:
        return decode(read_bytes(path, max_bytes), None, "save it as UTF-8", own)


def require_file(path: Path) -> None:
    """Raise InputError unless the path is a regular file. Reading a pipe or a device may never end."""
    if not os.path.isfile(path):
        raise InputError(
            f"{path} {'is not a file' if os.path.exists(path) else 'does not exist'}. Check the path."
        )


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    with opened(path) as stream:
        data = stream.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise too_large(max_bytes)
    return data


@contextlib.contextmanager
def opened(path: Path) -> Iterator[io.BufferedIOBase]:
    """A file's content as a stream, unpacked if it is gzipped. A failure to read it raises InputError."""
    try:
        with path.open("rb") as stream:
            yield gzip.GzipFile(fileobj=stream) if stream.peek(2)[:2] == b"\x1f\x8b" else stream
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"it cannot be read ({error}). Check the file and its permissions.") from None


def too_large(max_bytes: int) -> InputError:
    """The error for a file that holds more than `max_bytes`."""
    return InputError(f"it holds more than {max_bytes >> 20} MB. Keep only what is needed.")


def decode(data: bytes, encoding: str | None, remedy: str, warnings: list[str]) -> str:
    """Decode a file's bytes by their byte-order mark, or `encoding`, or else a guess, with plain line ends.

    `remedy` tells the user how to settle a doubtful encoding. Raises InputError.
    """
    marked = marked_encoding(data)
    binary = InputError("it is not a text file. Save it as UTF-8 text.")
    try:
        text = data.decode(marked or encoding or "utf-8")
    except UnicodeError as error:
        if b"\0" in data:
            raise binary from None
        if marked or encoding:
            line = line_at(data, getattr(error, "start", 0))
            raise InputError(
                f"line {line} is not valid {marked or encoding}. Mend it, or {remedy}."
            ) from None
        text = decode_unmarked(data, remedy, warnings)
    else:
        if encoding and not marked and data.decode("utf-8", "ignore").encode() == data != text.encode():
            warnings.append(
                f"it was read as {encoding}, but is valid UTF-8. If names look wrong, remove encoding."
            )
    # DOS ends a file with Ctrl-Z, and a logger that loses power leaves zeros.
    text = text.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise binary
    # Joined files keep their marks.
    return _unfenced(text.replace("\ufeff", ""))


def declared_encoding(data: bytes) -> str | None:
    """The code page that an XML declaration names. Editors leave a declaration of Unicode behind, so it is ignored."""
    found = _DECLARED.match(data)
    try:
        return codecs.lookup(found[1].decode()).name if found else None
    except LookupError:
        return None


def marked_encoding(data: bytes) -> str | None:
    """The encoding that the first bytes of a text prove, if any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[:400:2], data[1:400:2]
    if 2 * odd.count(0) > len(odd) > 4 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) > 4 * odd.count(0) else None


def _unfenced(text: str) -> str:
    """The text without a Markdown code fence that was copied with it. Lines keep their numbers."""
    fence = re.match(r"```\w* *(?=\n)", text)
    return text[fence.end() :].rstrip().removesuffix("```") if fence else text
