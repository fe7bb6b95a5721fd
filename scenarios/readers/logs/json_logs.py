"""Reads a log of JSON events: tells each event's format, and counts those that are no uplinks or are damaged."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netsim.scenarios.readers.logs import server_events, values
from netsim.scenarios.readers.logs.collector import Collector, Tally, Uplink
from netsim.scenarios.readers.logs.json_objects import DAMAGED, WRAPPER, json_objects
from netsim.scenarios.readers.logs.line_clock import LineClock
from netsim.scenarios.readers.logs.semtech import semtech
from netsim.scenarios.readers.logs.server_events import Event

EVENT_KEY = re.compile(r'[{,]\s*\\?"(rxInfo|deviceInfo|devEUI|end_device_ids|hotspots|rxpk)\\?"\s*:')
"""What shows that a text holds events."""
_FAULTS = (ValueError, TypeError, KeyError, AttributeError, OverflowError)
"""What a field of the wrong type or range raises."""
_WORDS = re.compile(r"[^\s,\[\]{}\x1e]")
_WRAPPERS_KEY = re.compile(r'[\s\]},]*"[^"]*"\s*:')
_GATEWAY_ID = re.compile(
    r"gateway(?:[ _]mac(?: address)?|[ _]?(?:id|eui))\b(?: is configured to)?\W{1,4}(?:0x)?([0-9a-f]{16})\b",
    re.I,
)
_DEEPEST_WRAPPER = 4


class JsonLog:
    """The reader of one file, which adds its uplinks and other events to a log."""

    def __init__(self, path: Path, name: str, log: Collector) -> None:
        self._name, self._log = name, log
        self._clock = LineClock(path)
        self._gateway = Path(path.name.removesuffix(".gz")).stem
        self._gateway_place = values.NAN, values.NAN
        self._line = self._counted_line = 0
        self._prefix = ""
        self._in_wrapper = self._is_forwarder = False
        self._damaged, self._damaged_or_plain = Tally(), Tally()
        self.has_events = False
        """Whether the file holds any event of a known format, be it an uplink, another or a faulty one."""

    @property
    def skipped(self) -> Tally:
        """The lines that were left out. Plain text is no fault in a packet forwarder's log."""
        return self._damaged if self._is_forwarder else self._damaged_or_plain

    def read(self, blocks: Iterator[str]) -> None:
        """Read the file's text. Raises InputError past a limit."""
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
                self._skip()
            self._log.check_size()

    def _take_text(self, text: str, after_object: bool) -> None:
        """Take in the text between two objects, whose last line is the prefix of the second."""
        *lines, self._prefix = text.split("\n")
        if stated := _GATEWAY_ID.findall(text):
            self._gateway = stated[-1]
        for line in lines:
            is_plain = not after_object and self._line != self._counted_line and _WORDS.search(line)
            if is_plain and not (self._in_wrapper and _WRAPPERS_KEY.match(line)):
                self._damaged_or_plain.add(self._name, self._line)
            self._line, after_object = self._line + 1, False

    def _skip(self) -> None:
        """Count the current line once for all the pieces of a damaged event."""
        if self._line != self._counted_line:
            self._counted_line = self._line
            self._damaged.add(self._name, self._line)
            self._damaged_or_plain.add(self._name, self._line)

    def _take(self, found: Any, depth: int) -> bool:
        """Take in an event, or those that a value wraps, and return whether there was any."""
        if type(found) is dict:
            try:
                is_event = self._take_event(found)
            except _FAULTS:
                is_event, self._counted_line = True, 0
                self._skip()
            if is_event:
                self.has_events, self._counted_line = True, 0
                return True
            found = list(found.values())
        elif type(found) is str and EVENT_KEY.search(found):
            # Journals and MQTT clients that write JSON hold each line as a string.
            found = [inner for _, _, inner in json_objects(iter([found])) if inner]
        if type(found) is not list or depth > _DEEPEST_WRAPPER:
            return False
        return sum(self._take(inner, depth + 1) for inner in found) > 0

    def _take_event(self, event: Event) -> bool:
        """Take in an object if it is an event of a known format."""
        if "deviceInfo" in event:
            if "rxInfo" in event or "txInfo" in event:
                if type(region := event.get("regionConfigId")) is str:
                    self._log.regions.add(region[: values.LONGEST_ID])
                return self._add("chirpstack4", server_events.chirpstack4(event))
        elif "devEUI" in event:
            # A join has a reception and an address too, and an acknowledgement has a counter.
            is_data = "fCnt" in event or "fPort" in event or "data" in event
            if is_data and ("rxInfo" in event or "txInfo" in event) and "gatewayID" not in event:
                return self._add("chirpstack3", server_events.chirpstack3(event))
        elif "end_device_ids" in event:
            if "uplink_message" in event and not event.get("simulated"):
                return self._add("things_stack", server_events.things_stack(event))
        elif "hotspots" in event or ("dev_eui" in event and "app_eui" in event):
            if "hotspots" in event and event.get("type") in (None, "uplink"):
                return self._add("helium", server_events.helium(event))
        elif "rxpk" in event or "txpk" in event or "txpk_ack" in event or type(event.get("stat")) is dict:
            return self._take_datagram(event)
        elif "identifiers" in event and "name" in event:
            # The console lists one uplink under several names, as it passes through the stack.
            if event["name"] == "as.up.data.forward":
                return self._take_event(event["data"])
        else:
            return False
        return self._add("", None)

    def _take_datagram(self, datagram: Event) -> bool:
        self._is_forwarder = True
        if type(status := datagram.get("stat")) is dict:
            self._gateway_place = values.position(status.get("lati"), status.get("long"))
            self._clock.set(values.seconds(values.label(status.get("time"))[:19]))
        if "rxpk" not in datagram:
            return self._add("", None)
        if type(datagram["rxpk"]) is not list:
            raise values.BadValue
        for packet in datagram["rxpk"]:
            try:
                self._add("semtech", semtech(packet, self._gateway, self._gateway_place))
            except _FAULTS:
                self._skip()
        return True

    def _add(self, format_name: str, uplink: Uplink | None) -> bool:
        if uplink is None:
            self._log.other_events.add(self._name, self._line)
            return True
        if math.isnan(uplink.time_s):
            uplink = uplink._replace(time_s=self._clock.time_s(self._prefix))
        elif self._prefix:
            self._clock.compare(self._prefix, uplink.time_s)
        self._log.add(uplink)
        self._log.formats.add(format_name)
        return True
