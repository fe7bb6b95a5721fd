"""Decodes text that is not Unicode. A code page leaves no mark, so a guess is always reported, or else refused."""

import re

from netsim.scenarios.errors import InputError

_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "cp850", "cp866", "mac_roman"),
)
_SAMPLE_BYTES = 2**18
_ENOUGH_BYTES = 40
_CLEAR_LEAD = 0.2
_NON_ASCII = re.compile(rb"[\x80-\xff]")
# The second byte of an East Asian character may be any ASCII from @ up.
_WORD = re.compile(rb"[@-~\x80-\xff]+")
_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœšž"
# Each stands where Western text has it. Elsewhere, it is more likely another page's letter.
_SIGNS = re.compile(
    r"(?<![^\W\d_])(?:µ(?![^\W\d_]{3})|[°ºª€£§©®±×·«„“‘–—•¿¡])|(?<=m)[²³](?![a-z])|[»”“…®™°º](?![a-z])"  # noqa: RUF001
    r"|[\xa0’–]|(?<=W)·"  # noqa: RUF001
)


def decode_unmarked(data: bytes, remedy: str, warnings: list[str]) -> str:
    """Decode bytes that are not valid UTF-8, and warn of the code page guessed. Raises InputError if it is unclear."""
    found = _NON_ASCII.search(data)
    assert found is not None
    start = data.rfind(b"\n", max(found.start() - 200, 0), found.start()) + 1 or max(found.start() - 200, 0)
    sample = data[start : start + _SAMPLE_BYTES]
    words = list(dict.fromkeys(word for word in _WORD.findall(sample) if not word.isascii()))[:500]
    _refuse_mixture(data, sample, words, remedy)
    page, rivals = ("cp1252", []) if all(map(_is_western, words)) else _detect(words)
    if page is not None:
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            pass
        else:
            warnings.append(
                f"it is not UTF-8, and was read as {page}, with {_quoted(words, page)}. If that is wrong, {remedy}."
            )
            return text
    readings = [f"{_quoted(words, rival)} in {rival}" for rival in rivals[:4]]
    offer = f" It reads {'; '.join(readings)}." if readings else ""
    raise InputError(
        f"line {line_at(data, found.start())} is not UTF-8, and its code page is unclear.{offer} "
        f"{remedy[0].upper()}{remedy[1:]}."
    )


def line_at(data: bytes, offset: int) -> int:
    """The number, from 1, of the line that holds a byte."""
    return (data.count(b"\n", 0, offset) or data.count(b"\r", 0, offset)) + 1


def _refuse_mixture(data: bytes, sample: bytes, words: list[bytes], remedy: str) -> None:
    """Raise InputError if part of the text is UTF-8.

    Whole words of valid UTF-8 are rare by chance, and Western ones all but impossible.
    """
    text = sample.decode("utf-8", "replace")
    valid = re.findall(r"[^\0-\x7f\ufffd]", text)
    pasted = any(
        re.fullmatch(rb"(?:[A-z]|\xc3[\xa0-\xbf]){3,}", word) and word[:1].isalpha() for word in words
    )
    if len(valid) > 2 * text.count("\ufffd") or (pasted and all(letter < "\u0100" for letter in valid)):
        try:
            data.decode("utf-8")
        except UnicodeDecodeError as error:
            raise InputError(
                f"line {line_at(data, error.start)} is not UTF-8, though other text seems to be. "
                f"Type its letters again or, if the whole file is in a code page, {remedy}."
            ) from None


def _is_western(word: bytes) -> bool:
    text = _SIGNS.sub("", word.decode("cp1252", "replace"))
    accented = [letter for letter in text.lower() if not letter.isascii()]
    # A capital amid small letters is how a DOS or Mac accent comes out.
    if any(letter not in _LETTERS for letter in accented) or re.search(r"[a-z][À-ÞŒŠŽ]", text):
        return False
    return text in ("à", "é", "è") or (
        3 * len(accented) <= 2 * len(text) and not re.search(r"[^ -~]{3}", text)
    )


def _detect(words: list[bytes]) -> tuple[str | None, list[str]]:
    """The code page, if one clearly leads, and all that are plausible."""
    from charset_normalizer import from_bytes

    sample = b" ".join(words)
    matches = list(from_bytes(sample, cp_isolation=list(_PAGES), preemptive_behaviour=False))
    scores = [match.coherence - match.chaos for match in matches]
    enough = len(_NON_ASCII.findall(sample)) >= _ENOUGH_BYTES
    leads = bool(matches) and all(scores[0] - score >= _CLEAR_LEAD for score in scores[1:])
    return matches[0].encoding if enough and leads else None, [match.encoding for match in matches]


def _quoted(words: list[bytes], page: str) -> str:
    return ", ".join(f'"{word.decode(page, "replace"):.24}"' for word in words[:3])
