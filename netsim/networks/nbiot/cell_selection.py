"""Which cell a device camps on: the one whose base station it hears best, among those that work."""

from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.nbiot.standard import DESIGN_LOSS_DB
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.nbiot import NbIotSettings


class Camping(NamedTuple):
    """Some devices' cells, their coupling losses to them, and their coverage levels."""

    cell: Ints
    loss_db: Floats
    level: Ints


class CellSelection:
    """Cell selection by received power, without hysteresis or priorities."""

    def __init__(self, settings: NbIotSettings, layout: Layout) -> None:
        nodes, groups = layout.access_points, settings.base_stations.values()
        self._order = nodes.draw_order
        self._powers_dbm = nodes.spread([group.power_dbm(settings.network) for group in groups])
        self._thresholds_db = settings.network.level_thresholds_db
        self.changes = 0
        """How often a base station has failed or been restored, or a device has been put somewhere else."""

    def best(self, gain_db: Floats) -> Camping:
        """Where devices with these gains, by base station, camp."""
        cell = self._order[(gain_db + self._powers_dbm)[:, self._order].argmax(axis=1)]
        loss_db = -gain_db[np.arange(len(gain_db)), cell]
        return Camping(cell, loss_db, np.searchsorted(self._thresholds_db, loss_db - 1e-6))

    def best_working(self, gain_db: Floats, working: Bools) -> Camping | None:
        """Where one device camps. If its best cell is down, it finds another only within NB-IoT's design loss."""
        camping = self.best(gain_db[None])
        if working[camping.cell[0]]:
            return camping
        suitable = working & (-gain_db <= DESIGN_LOSS_DB + 1e-6)
        return self.best(np.where(suitable, gain_db, -np.inf)[None]) if suitable.any() else None
