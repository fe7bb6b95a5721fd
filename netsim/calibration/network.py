"""A network as a log shows it: all that the calibrated scenario is written from."""

import dataclasses
import statistics

import numpy as np
import pandas as pd

from netsim.calibration.links.fit import LinkFit
from netsim.calibration.path_loss.fit import PathLossFit
from netsim.models.lorawan.regions import REGIONS, Region

UNHEARD_DB = 250.0
"""The loss of a row that only says that its two nodes have no links but those listed."""


@dataclasses.dataclass(frozen=True)
class LoggedNetwork:
    """The nodes, traffic and propagation of a logged network. Its tables are indexed by the log's rows."""

    region: str
    channels_hz: list[int]
    """Empty if the log shows none."""
    origin: tuple[float, float] | None
    devices: pd.DataFrame
    """`id`, coordinates, `position`, and those of `device_traffic` but the bandwidth."""
    gateways: pd.DataFrame
    """`id`, coordinates, `position`, `noise_floor_dbm` and `threshold_offset_db`."""
    links: LinkFit | None
    path_loss: PathLossFit | None

    @property
    def plan(self) -> Region:
        """The regional parameters."""
        return REGIONS[self.region]

    @property
    def frequency_hz(self) -> float:
        """The middle of the channels."""
        return statistics.fmean(self.channels_hz or self.plan.default_channels_hz)

    @property
    def gone(self) -> list[int]:
        """The gateways that fell silent before the log's end, and did not return."""
        return [one.gateway for one in self.links.silences if one.stop_s == np.inf] if self.links else []

    def as_it_ended(self) -> "LoggedNetwork":
        """The network without the gateways that are gone."""
        if self.links is None or not self.gone:
            return self
        links, gateways = self.links.links, self.gateways.drop(self.gone)
        lost = links["gateway"].isin(self.gone)
        stranded = lost.groupby(links["device"]).transform("all") & ~links["device"].duplicated()
        fit = self.links.rows(np.flatnonzero(~lost | stranded))
        moved = fit.links["gateway"].isin(self.gone)
        fit.links.loc[moved, ["gateway", "loss_db", "heard"]] = gateways.index[0], UNHEARD_DB, 0
        return dataclasses.replace(self, gateways=gateways, links=dataclasses.replace(fit, silences=[]))
