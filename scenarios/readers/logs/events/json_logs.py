"""Reads a log of JSON events, and counts those that are no uplinks and the lines that are damaged."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netsim.scenarios.readers.logs.collector import Collector, Tally, Uplink
from netsim.scenarios.readers.logs.events.event_formats import (
    EVENT_KEY,
    OTHER,
    READERS,
    format_of,
    stated_region,
)
from netsim.scenarios.readers.logs.events.json_objects import DAMAGED, WRAPPER, json_objects
from netsim.scenarios.readers.logs.events.line_clock import LineClock
from netsim.scenarios.readers.logs.events.semtech import Forwarder, is_datagram
from netsim.scenarios.readers.logs.events.server_events import Event

_FAULTS = (ValueError, TypeError, KeyError, AttributeError, OverflowError)
"""What a field of the wrong type or range raises."""
_WORDS = re.compile(r"[^\s,\[\]{}\x1e]")
_WRAPPERS_KEY = re.compile(r'[\s\]},]*"[^"]*"\s*:')
_DEEPEST_WRAPPER = 5


class JsonLog:
    """The reader of one file, which adds its uplinks and other events to a log."""

    def __init__(self, path: Path, name: str, encoding: str | None, log: Collector) -> None:
        self._name, self._log = name, log
        self._clock, self._forwarder = LineClock(path), Forwarder(path, encoding)
        self._line = self._counted_line = 0
        self._prefix = ""
        self._in_wrapper = self._is_forwarder = False
        self._damaged, self._left_out = Tally(), Tally()
        self.has_events = False
        """Whether the file holds any event of a known format, be it an uplink, another or a faulty one."""

    def read(self, blocks: Iterator[str]) -> Tally:
        """Read the file's text, and return the lines that were skipped. Raises InputError past a limit."""
        after_object = False
        for self._line, before, found in json_objects(blocks):
            self._prefix = ""
            if before == "\n":
                self._line += 1
            elif before != ",":
                self._take_text(before, after_object)
            after_object = found is not None
            if found is WRAPPER:
                self._in_wrapper = True
            elif found is DAMAGED or (found is not None and not self._take(found, 0)):
                self._skip(is_damaged=found is DAMAGED)
            self._log.check_size()
        if not self._is_forwarder:
            return self._left_out
        self._log.messages.add(self._name, 0, self._left_out.count - self._damaged.count)
        return self._damaged

    def _take_text(self, text: str, after_object: bool) -> None:
        """Take in the text between two objects, whose last line is the prefix of the second."""
        *lines, self._prefix = text.split("\n")
        self._forwarder.take_text(text)
        for line in lines:
            if (
                not after_object
                and _WORDS.search(line)
                and not (self._in_wrapper and _WRAPPERS_KEY.match(line))
            ):
                self._skip(is_damaged=False)
            self._line, after_object = self._line + 1, False

    def _skip(self, is_damaged: bool) -> None:
        """Count the current line, but only once for all the pieces of one event."""
        if self._line != self._counted_line:
            self._counted_line = self._line
            self._left_out.add(self._name, self._line)
            self._damaged.add(self._name, self._line, is_damaged)

    def _skip_event(self) -> None:
        self._counted_line = 0
        self._skip(is_damaged=True)

    def _take(self, found: Any, depth: int) -> bool:
        """Take in an event, or those that a value wraps, and return whether there was any."""
        if depth > _DEEPEST_WRAPPER:
            return False
        if type(found) is dict:
            try:
                if not self._take_event(found):
                    return sum(self._take(inner, depth + 1) for inner in found.values()) > 0
            except _FAULTS:
                self._skip_event()
            self.has_events, self._counted_line = True, 0
            return True
        if type(found) is list:
            taken = sum(self._take(inner, depth + 1) for inner in found)
            for _ in range(len(found) - taken if taken else 0):
                self._skip_event()
            return taken > 0
        # Journals and MQTT clients that write JSON hold each line as a string.
        taken = 0
        if type(found) is str and EVENT_KEY.search(found):
            for _, before, inner in json_objects(iter([found])):
                self._prefix = before or self._prefix
                taken += self._take(inner, depth + 1)
        return taken > 0

    def _take_event(self, event: Event) -> bool:
        """Take in an object if it is an event of a known format."""
        if (name := format_of(event)) is None:
            if not is_datagram(event):
                return False
            self._take_datagram(event)
        elif name == OTHER:
            self._add(name, None)
        else:
            self._add(name, READERS[name](event))
            self._log.regions.add(stated_region(event))
        return True

    def _take_datagram(self, datagram: Event) -> None:
        self._is_forwarder = True
        if "stat" in datagram:
            self._clock.set(self._forwarder.take_status(datagram["stat"]))
        if type(packets := datagram.get("rxpk", [])) is not list:
            raise TypeError
        if not packets:
            self._add(OTHER, None)
        for packet in packets:
            try:
                self._add("semtech", self._forwarder.uplink(packet))
            except _FAULTS:
                self._skip_event()

    def _add(self, format_name: str, uplink: Uplink | None) -> None:
        if uplink is None:
            self._log.other_events.add(self._name, self._line)
            return
        if math.isnan(uplink.time_s):
            uplink = uplink._replace(time_s=self._clock.time_s(self._prefix))
        elif self._prefix:
            self._clock.compare(self._prefix, uplink.time_s)
        self._log.add(uplink)
        self._log.formats.add(format_name)
