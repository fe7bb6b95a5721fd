"""A network as a log shows it: all that the calibrated scenario is written from."""

import dataclasses
import statistics

import numpy as np
import pandas as pd

from netsim.calibration.evidence import Evidence
from netsim.calibration.links.estimator import USUAL_OFFSET_DB
from netsim.calibration.links.fit import LinkFit, fit_links
from netsim.calibration.links.levels import NoiseFloors, noise_floors
from netsim.calibration.listing import lists_one_gateway
from netsim.calibration.path_loss.fit import PathLossFit, fit_path_loss, has_enough
from netsim.calibration.path_loss.samples import path_loss_samples
from netsim.calibration.places import Places
from netsim.calibration.traffic import device_traffic, used_channels_hz
from netsim.models.lorawan.regions import REGIONS, Region
from netsim.scenarios.readers.logs.uplink_logs import UplinkLog

ONE_GATEWAY, NO_COUNTERS, NO_SIGNAL = "one_gateway", "no_counters", "no_signal"
"""The reasons for which a log allows no fit."""
_MOST_BLANK = 0.2


@dataclasses.dataclass(frozen=True)
class LoggedNetwork:
    """The nodes, traffic and propagation of a logged network. Its tables are indexed by the log's rows."""

    region: str
    channels_hz: list[int]
    """Empty if the log shows none."""
    origin: tuple[float, float] | None
    devices: pd.DataFrame
    """`id`, coordinates, `position`, and the columns of `device_traffic`."""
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


def _obstacle(log: UplinkLog, counted: Evidence, unlisted: int) -> str | None:
    if counted.receptions.empty:
        return NO_COUNTERS
    if lists_one_gateway(log, counted):
        return ONE_GATEWAY
    blank = counted.receptions[["rssi_dbm", "snr_db"]].isna().all(axis=1).sum()
    return NO_SIGNAL if unlisted + blank > _MOST_BLANK * len(counted.receptions) else None


class Survey:
    """What holds for a whole log, and so for the fit to any part of it."""

    def __init__(self, log: UplinkLog, evidence: Evidence, places: Places) -> None:
        self.log, self.evidence, self.places = log, evidence, places
        times_s = evidence.frames["time_s"]
        self.span_s = float(np.nan_to_num(times_s.max() - times_s.min()))
        self.channels_hz = used_channels_hz(evidence, REGIONS[log.region])
        self._tables = places.tables(evidence)
        # A frame that was heard, but whose gateways the log leaves out, is no loss on any link.
        unlisted = evidence.frames["heard"].to_numpy(bool) & ~evidence.heard_without()
        usable = evidence.frames["counted"].to_numpy(bool) & ~unlisted
        self.obstacle = _obstacle(log, evidence.only(usable), int(unlisted.sum()))
        """Why neither links nor path loss can be fitted, if so."""
        usable &= self.obstacle is None
        moving = places.moving[evidence.devices]
        self.fixed = evidence.only(usable & ~moving)
        """The frames to which links can be fitted."""
        self.moving = evidence.only(usable & moving)

    def fit(self, evidence: Evidence) -> tuple[LoggedNetwork, NoiseFloors]:
        """The network with the links of some of the `fixed` frames, and without a path loss."""
        log, whole = self.log, evidence is self.fixed
        shown = self.evidence if whole else evidence
        floors = noise_floors(shown, len(log.gateways))
        links = fit_links(evidence, floors, self.channels_hz) if len(evidence.receptions) else None
        devices = pd.concat([log.devices[["id"]], self._tables[0]], axis=1)
        devices = devices.join(device_traffic(shown, REGIONS[log.region], self.span_s), how="inner")
        gateways = pd.concat([log.gateways[["id"]], self._tables[1]], axis=1).assign(
            noise_floor_dbm=floors.floor_dbm,
            threshold_offset_db=links.threshold_offsets_db if links else USUAL_OFFSET_DB,
        )
        network = LoggedNetwork(
            log.region, self.channels_hz, self.places.origin, devices, gateways, links, None
        )
        return network, floors

    def with_path_loss(
        self, network: LoggedNetwork, floors: NoiseFloors
    ) -> tuple[LoggedNetwork, pd.DataFrame]:
        """The network with a path loss, if the log allows one, and the samples for it."""
        samples = path_loss_samples(self.fixed, network.links, self.moving, floors, self.places)
        if not has_enough(samples):
            return network, samples.iloc[:0]
        return dataclasses.replace(network, path_loss=fit_path_loss(samples)), samples
