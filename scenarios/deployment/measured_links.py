"""The measured links between the nodes that take part in a run."""

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.randomness import folds, normals
from netsim.scenarios.deployment.link_matching import NO_NODE, MatchedLinks
from netsim.scenarios.nodes import Nodes
from netsim.scenarios.schema.measured_links import MeasuredLinkKeys

NO_LINK_DB = -1000.0
"""The gain of a pair that is out of reach: far beyond any receiver, and yet not one that rounds to zero."""


class MeasuredLinks:
    """A row for each measured link, sorted by device and then by access point.

    A link's gain is -(loss + extra loss + shadowing X), where X is standard normal, and fixed for a run.
    """

    def __init__(
        self, keys: MeasuredLinkKeys, matched: MatchedLinks, devices: Nodes, access_points: Nodes
    ) -> None:
        near, far = _kept_rows(devices, matched.devices), _kept_rows(access_points, matched.access_points)
        kept = np.flatnonzero((near != NO_NODE) & (far != NO_NODE))
        kept, table = kept[np.lexsort((far[kept], near[kept]))], matched.table
        self.devices: Ints = near[kept]
        self.access_points: Ints = far[kept]
        self.gain_db: Floats = -(table.loss_db[kept] + keys.extra_loss_db)
        if keys.shadowing_db:
            own, theirs = (nodes.keys("measured shadowing") for nodes in (devices, access_points))
            pairs = folds(own[self.devices], theirs[self.access_points])
            self.gain_db -= keys.shadowing_db * normals(pairs, np.zeros(1, np.int64))[:, 0]
        self.spread_db: Floats = table.spread_db[kept]
        """NaN where the scenario's fading holds."""
        self.erasure_rate: Floats = table.erasure_rate[kept]
        self.channels_hz: Ints = table.channels_hz
        self.channel_loss_db: Floats = table.channel_loss_db[kept]
        self.channel_erasure_rates: Floats = table.channel_erasure_rates[kept]
        self._firsts = np.searchsorted(self.devices, np.arange(len(devices) + 1))
        # Where both ends of a pair are closed, it has the file's link or none.
        closes = keys.unlisted_pairs == "out_of_reach"
        self._closed_devices = np.isin(np.arange(len(devices)), near) & closes
        self._closed_access_points = np.isin(np.arange(len(access_points)), far) & closes

    def has_device(self, row: int) -> bool:
        """Whether the file decides any of a device's links."""
        return bool(self._firsts[row] < self._firsts[row + 1] or self._closed_devices[row])

    def links_of(self, rows: slice | Ints) -> tuple[Ints, Ints]:
        """The measured links of some devices, and for each the place of its device among those."""
        firsts, counts = self._firsts[:-1][rows], self._firsts[1:][rows] - self._firsts[:-1][rows]
        places = np.repeat(np.arange(len(counts)), counts)
        return np.arange(len(places)) + (firsts - np.cumsum(counts) + counts)[places], places

    def by_pair(self, rows: slice | Ints, values: Floats) -> Floats:
        """Lay out a value of each measured link by some devices and all access points, with 0 for other pairs."""
        links, places = self.links_of(rows)
        laid_out = np.zeros((len(self._closed_devices[rows]), len(self._closed_access_points)))
        laid_out[places, self.access_points[links]] = values[links]
        return laid_out

    def overrule(self, rows: slice | Ints, gain_db: Floats) -> None:
        """Write the file's gains into those of some devices, by device and access point."""
        gain_db[np.ix_(self._closed_devices[rows], self._closed_access_points)] = NO_LINK_DB
        links, places = self.links_of(rows)
        gain_db[places, self.access_points[links]] = self.gain_db[links]

    def modelled(self) -> tuple[Bools, Bools]:
        """Which devices, and which access points, have any link that follows the path-loss model."""
        near, far = self._closed_devices, self._closed_access_points
        opened = ~(near[self.devices] & far[self.access_points])
        devices = np.bincount(self.devices[opened], minlength=len(near)) + near * far.sum()
        access_points = np.bincount(self.access_points[opened], minlength=len(far)) + far * near.sum()
        return devices < len(far), access_points < len(near)


def _kept_rows(nodes: Nodes, rows_before: Ints) -> Ints:
    """The rows that some nodes have once others are excluded, or NO_NODE."""
    if nodes.before_exclusion is None:
        return rows_before
    whole, kept = nodes.before_exclusion
    # The last place serves NO_NODE itself.
    rows = np.full(len(whole) + 1, NO_NODE)
    rows[kept] = np.arange(len(kept))
    return np.asarray(rows[rows_before])
