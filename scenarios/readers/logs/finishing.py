"""Settles what only the whole of a log can tell: the form of its payloads, unset clocks, and its nodes."""

import numpy as np
import pandas as pd

from netsim.models.arrays import Ints
from netsim.scenarios.errors import CONTROL
from netsim.scenarios.readers.logs.collector import Collector, Columns, IdIndex
from netsim.scenarios.readers.logs.values import PAYLOAD_BYTES
from netsim.scenarios.readers.tabular.cells import Remarks

_YEAR_2012_S = 1_325_376_000


def settle_payloads(uplinks: Columns, ends: list[int]) -> None:
    """Take a device's payloads as hex if all of them in one path can be, since hex is valid base64 too."""
    as_hex, sizes = uplinks.pop("hex_bytes"), uplinks["payload_bytes"]
    for start, end in zip([0, *ends], ends, strict=False):
        devices, own = uplinks["device"][start:end], as_hex[start:end]
        is_hex = (own >= 0) & ~np.isin(devices, devices[(own == -1) & (sizes[start:end] >= 0)])
        sizes[start:end][is_hex] = own[is_hex]
    sizes[sizes > PAYLOAD_BYTES[1]] = -1


def forget_unset_clocks(uplinks: Columns, remarks: Remarks) -> None:
    """Clear the times from before LoRaWAN among later ones, which a gateway gives until its clock is set."""
    times_s = uplinks["time_s"]
    early = times_s < _YEAR_2012_S
    if 0 < early.sum() <= (times_s >= _YEAR_2012_S).sum():
        times_s[early] = np.nan
        remarks.warnings.append(
            f"The times of {early.sum():,} uplinks are before 2012, and were taken as unknown."
        )


def join_addresses(uplinks: Columns, log: Collector) -> None:
    """Give the uplinks of a device that is known only by its address to the one other device that has it."""
    aliases = {
        row: log.addresses.rows[key] for key, row in log.devices.rows.items() if key in log.addresses.rows
    }
    if not 0 < len(aliases) < len(log.devices.ids):
        return
    pairs = pd.DataFrame({key: uplinks[key] for key in ("session", "device")}).drop_duplicates()
    pairs = pairs[~pairs["device"].isin(list(aliases))].drop_duplicates("session", keep=False)
    owners = dict(zip(pairs["session"], pairs["device"], strict=True))
    rows = np.array([owners.get(aliases.get(row, -2), row) for row in range(len(log.devices.ids))])
    kept, renumbered = np.unique(rows, return_inverse=True)
    uplinks["device"] = renumbered[uplinks["device"]]
    id_index = log.devices
    id_index.names = {at: id_index.names.get(row, "") for at, row in enumerate(kept.tolist())}
    id_index.ids = [id_index.ids[row] for row in kept]


def logged_nodes(id_index: IdIndex, owners: Ints, places: Columns, remarks: Remarks) -> pd.DataFrame:
    """The ids and names of some nodes, with the median of the positions that each is given."""
    rows = range(len(id_index.ids))
    texts = {"id": id_index.ids, "name": [id_index.names.get(row, "") for row in rows]}
    if any("\udc80" <= letter <= "\udcff" for column in texts.values() for letter in "".join(column)):
        remarks.warnings.append(
            "Some ids or names are not UTF-8, and were read as cp1252. If they look wrong, set --encoding."
        )
    nodes = pd.DataFrame({key: list(map(_plain, column)) for key, column in texts.items()})
    known = ~np.isnan(places["latitude"])
    for key in ("latitude", "longitude"):
        nodes[key] = pd.Series(places[key][known]).groupby(owners[known]).median().reindex(rows).to_numpy()
    return nodes


def _plain(text: str) -> str:
    """An id or name that can be printed and saved."""

    def spelt(letter: str) -> str:
        if "\udc80" <= letter <= "\udcff":
            return bytes([ord(letter) - 0xDC00]).decode("cp1252", "replace")
        return ascii(letter)[1:-1]

    return CONTROL.sub(lambda found: spelt(found[0]), text)
