"""Finds the JSON objects in a stream of text: on lines, after prefixes, in arrays, or among damage."""

import json
import re
from collections.abc import Iterator
from typing import Any

from netsim.scenarios.limits import MAX_EVENT_CHARACTERS, MAX_NESTING

_DECODER = json.JSONDecoder()
_OPENING = re.compile(r'\{(?=\s*+(?:"|\Z))')
_LIST_OF_OBJECTS = re.compile(r'\{[^{}]{0,1000}?(?<!"rxpk)"\s*+:\s*+\[\s*+\{')
_LONGEST_TOKEN = 12
_LONGEST_PREFIX = 1000

Piece = tuple[int, str, dict[str, Any] | None]
"""The line on which some text starts, that text, and the object that follows it, if any."""
DAMAGED: dict[str, Any] = {}
"""Stands for an object that does not parse. Whole objects inside it follow."""
WRAPPER: dict[str, Any] = {}
"""Stands for the start of an object that is cut, or too long to parse at once. The objects inside it follow."""


def json_objects(blocks: Iterator[str]) -> Iterator[Piece]:
    """Yield each object with the text before it, holding no more of the stream than one object needs."""
    text, at, line, ended = "", 0, 1, False
    failed_until = failures = 0
    while True:
        opening = _OPENING.search(text, at)
        start = opening.start() if opening else len(text)
        if opening:
            found, end = _parsed(text, start)
            is_open = found is DAMAGED and end == len(text)
            if not is_open or ended or end - start > MAX_EVENT_CHARACTERS:
                if found is DAMAGED:
                    if is_open and (
                        _LIST_OF_OBJECTS.match(text, start) if ended else _OPENING.search(text, start + 1)
                    ):
                        found = WRAPPER
                    # Each level of a damaged object is parsed again, which must not go on without bound.
                    failures = failures + 1 if start < failed_until else 0
                    failed_until = end
                    end = start + 1 if failures < MAX_NESTING else _past_damage(text, start, end)
                yield line, text[at:start], found
                line += text.count("\n", at, end)
                at = end
                continue
        elif ended:
            yield line, text[at:] + "\n", None
            return
        if (cut := text.rfind("\n", at, start)) >= 0:
            yield line, text[at : cut + 1], None
            line += text.count("\n", at, cut + 1)
            at = cut + 1
        else:
            at = max(at, start - _LONGEST_PREFIX)
        parts, size = [text[at:]], 0
        while size <= len(parts[0]) and not ended:
            block = next(blocks, None)
            ended = block is None
            parts.append(block or "")
            size += len(parts[-1])
        text, failed_until, at = "".join(parts), failed_until - at, 0


def _past_damage(text: str, start: int, fault: int) -> int:
    """Where to go on after a damaged object. If its fault shows on a later line, that line is read afresh."""
    line_end = text.rfind("\n", start, fault)
    return max(line_end if line_end >= 0 else fault, start + 1)


def _parsed(text: str, start: int) -> tuple[dict[str, Any], int]:
    """An object and its end, or DAMAGED and the place of the fault, which is the text's end if more may mend it."""
    try:
        return _DECODER.raw_decode(text, start)
    except json.JSONDecodeError as error:
        is_open = error.pos > len(text) - _LONGEST_TOKEN or error.msg.startswith("Unterminated")
        return DAMAGED, len(text) if is_open else error.pos
    except (RecursionError, ValueError):
        end = text.find("\n", start)
        return DAMAGED, end if end >= 0 else len(text) - 1
