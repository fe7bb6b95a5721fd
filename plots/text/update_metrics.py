"""The metrics of firmware updates, whose columns hold a name that the user chose: `firmware_updates_NAME_FIELD`."""

import re
from collections.abc import Iterable

from netsim.plots.text.wording import MEANINGS, words

_PHASES = {"setup": "in the set-up", "transfer": "in the transfer", "otherwise": "otherwise"}
FIELDS = {
    "devices": ("devices", "", ""),
    "rounds": ("rounds", "", ""),
    "set_up": ("set up", "", "higher"),
    "completed": ("completed", "", "higher"),
    "reported": ("reported", "", "higher"),
    "answers": ("answers", "", ""),
    "fragments_sent": ("fragments sent", "", ""),
    "fragment_transmissions": ("copies of fragments", "", ""),
    "data_fragments": ("data fragments", "", ""),
    "parity_fragments": ("parity fragments", "", ""),
    "gateways": ("gateways", "", ""),
    "airtime_s": ("airtime", "s", "lower"),
    "session_start_s": ("start of the session", "s", ""),
    "session_timeout_s": ("length of the session", "s", ""),
    "transfer_s": ("transfer", "s", "lower"),
    "duration_s": ("last done after", "s", "lower"),
    "energy_mean_j": ("mean cost", "J", "lower"),
    "energy_max_j": ("highest cost", "J", "lower"),
    "battery_share_max": ("most of a battery", "%", "lower"),
} | {
    f"uplinks_{phase}_{field}": (f"uplinks {verb} {when}", unit, better)
    for phase, when in _PHASES.items()
    for field, verb, unit, better in (
        ("transmissions", "sent", "", ""),
        ("received_share", "received", "%", "higher"),
        *((f"lost_{cause}", f"lost as {words(cause)}", "", "lower") for cause in MEANINGS),
    )
}
"""The title and the unit of each field, and which way is better."""

_COLUMN = re.compile(f"firmware_updates_(.*?)_({'|'.join(FIELDS)})", re.DOTALL)
_LEADING = "completed", "duration_s", "energy_mean_j", "uplinks_transfer_received_share"
_MOST_LEADING = 2


def split(column: str) -> tuple[str, str] | None:
    """Return the name of a column's update and its field, or None if it is no update's."""
    found = _COLUMN.fullmatch(column)
    return (found[1], found[2]) if found else None


def leading_columns(columns: Iterable[str]) -> list[str]:
    """Return the columns that sum up the first few of the updates that some columns are of."""
    names = list(dict.fromkeys(found[0] for found in map(split, columns) if found))
    return [f"firmware_updates_{name}_{field}" for name in names[:_MOST_LEADING] for field in _LEADING]
