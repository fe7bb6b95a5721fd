"""Tells the format of a network server's event from its keys, and whether it is a data uplink."""

import re
from collections.abc import Callable

from netsim.scenarios.readers.logs.collector import Uplink
from netsim.scenarios.readers.logs.events import server_events
from netsim.scenarios.readers.logs.events.server_events import Event

EVENT_KEY = re.compile(r'[{,]\s*\\?"(rxInfo|deviceInfo|devEUI|end_device_ids|hotspots|rxpk)\\?"\s*:')
"""What shows that a text holds events."""
OTHER = "other"
"""The format of a join, a status, an acknowledgement or any other event that is no data uplink."""
READERS: dict[str, Callable[[Event], Uplink]] = {
    "chirpstack3": server_events.chirpstack3,
    "chirpstack4": server_events.chirpstack4,
    "things_stack": server_events.things_stack,
    "helium": server_events.helium,
}
_CONSOLES_UPLINK = "as.up.data.forward"


def format_of(event: Event) -> str | None:
    """A key of READERS for a data uplink, OTHER for another event, and None for an object that is no event."""
    if "deviceInfo" in event:
        # The acknowledgement of a downlink has a txInfo too.
        is_uplink = "rxInfo" in event or ("txInfo" in event and "gatewayId" not in event)
        return "chirpstack4" if is_uplink else OTHER
    if "devEUI" in event:
        # A join has receptions too, and an error has a counter.
        has_radio = "rxInfo" in event or ("txInfo" in event and "gatewayID" not in event)
        return (
            "chirpstack3" if has_radio and ("fCnt" in event or "fPort" in event or "data" in event) else OTHER
        )
    if "end_device_ids" in event:
        return "things_stack" if "uplink_message" in event and not event.get("simulated") else OTHER
    if "dev_eui" in event and ("hotspots" in event or "app_eui" in event):
        return "helium" if "hotspots" in event and event.get("type") in (None, "uplink") else OTHER
    # The Things Stack's console lists an uplink under several names as it passes through. One of them wraps it.
    return (
        OTHER if "identifiers" in event and event.get("name", _CONSOLES_UPLINK) != _CONSOLES_UPLINK else None
    )


def stated_region(event: Event) -> str:
    """What an uplink that has been read calls its region, or empty text."""
    if "uplink_message" in event:
        versions = event["uplink_message"].get("version_ids")
        name = versions.get("band_id") if type(versions) is dict else None
    elif "deviceInfo" in event:
        extras = (event.get("rxInfo") or [{}])[0].get("metadata") or {}
        name = extras.get("region_common_name") or event.get("regionConfigId")
    else:
        return ""
    return name[:40] if type(name) is str else ""
