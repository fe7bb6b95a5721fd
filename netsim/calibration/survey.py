"""A log made ready for fitting: which of its frames allow a fit, and what holds for every part of it."""

import dataclasses

import numpy as np
import pandas as pd

from netsim.calibration.evidence import Evidence
from netsim.calibration.links.estimator import USUAL_OFFSET_DB
from netsim.calibration.links.fit import fit_links
from netsim.calibration.links.levels import noise_floors
from netsim.calibration.listing import lists_one_gateway
from netsim.calibration.network import LoggedNetwork
from netsim.calibration.path_loss.fit import fit_path_loss, has_enough
from netsim.calibration.path_loss.samples import path_loss_samples
from netsim.calibration.places import Places
from netsim.calibration.traffic import device_traffic, in_narrow_channels, used_channels_hz
from netsim.models.lorawan.regions import REGIONS
from netsim.plots.text.wording import counted
from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.logs.counters.frame_counts import count_frames
from netsim.scenarios.readers.logs.uplink_logs import UplinkLog
from netsim.scenarios.readers.tabular.cells import Remarks

ONE_GATEWAY, NO_COUNTERS, NO_SIGNAL = "one_gateway", "no_counters", "no_signal"
"""The reasons for which a log allows no fit."""
_MOST_BLANK = 0.2


class Survey:
    """What a calibration needs of a log, which can then be freed. Raises InputError if it has no LoRa receptions.

    `tx_power_dbm` stands in where the log gives no power. It defaults to the region's usual one.
    """

    def __init__(self, log: UplinkLog, places: Places, tx_power_dbm: float | None, remarks: Remarks) -> None:
        self.region, self.places = log.region, places
        self.device_ids, self.gateway_ids = log.devices["id"], log.gateways["id"]
        if tx_power_dbm is None:
            tx_power_dbm = REGIONS[log.region].usual_power_dbm
        unknown_power = log.uplinks["tx_power_dbm"].isna()
        self.assumed_power_dbm = tx_power_dbm if unknown_power.any() else None
        self.adr_hides_power = bool((log.uplinks["adr"] & unknown_power).any())
        self.confirmed_share = float(log.uplinks["confirmed"].mean())

        sent = count_frames(log, remarks)
        self.counts = {
            "uplinks": len(log.uplinks),
            "receptions": len(log.receptions),
            "other_events": log.other_events,
            "skipped_lines": log.skipped_lines,
            "frames_heard": int(sent.frames["heard"].sum()),
            "frames_sent": len(sent.frames) if sent.frames["counted"].any() else None,
            "resets": sent.resets,
            "devices": len(log.devices),
            "gateways": len(log.gateways),
        }
        self.evidence = evidence = _lora_frames(Evidence.of(sent, tx_power_dbm), remarks)
        self.span_s = float(np.nan_to_num(evidence.frames["time_s"].max() - evidence.frames["time_s"].min()))
        self.channels_hz = used_channels_hz(evidence, REGIONS[log.region])
        self.floors = noise_floors(evidence, len(log.gateways))
        self.traffic = device_traffic(evidence, self.span_s)
        self._positions = places.tables(evidence)

        # A frame that was heard, but whose gateways the log leaves out, is no loss on any link.
        unlisted = evidence.frames["heard"].to_numpy(bool) & ~evidence.heard_without()
        usable = evidence.frames["counted"].to_numpy(bool) & ~unlisted
        self.obstacle = _obstacle(log, evidence.only(usable), int(unlisted.sum()))
        """Why neither links nor path loss can be fitted, if so."""
        usable &= self.obstacle is None
        moving = places.moving[evidence.devices]
        self.fixed = evidence.only(usable & ~moving)
        """The frames to which links can be fitted."""
        self._moving = evidence.only(usable & moving)

    def fit(self, part: Evidence | None = None) -> LoggedNetwork:
        """The network, without a path loss, as the whole log shows it or as a `part` of the fixed frames does."""
        fixed = self.fixed if part is None else part
        floors = self.floors if part is None else noise_floors(part, len(self.gateway_ids))
        links = fit_links(fixed, floors, self.channels_hz) if len(fixed.receptions) else None
        devices = pd.concat([self.device_ids, self._positions[0]], axis=1)
        traffic = self.traffic if part is None else device_traffic(part, self.span_s)
        devices = devices.join(in_narrow_channels(traffic, REGIONS[self.region]), how="inner")
        gateways = pd.concat([self.gateway_ids, self._positions[1]], axis=1).assign(
            noise_floor_dbm=floors.floor_dbm,
            threshold_offset_db=links.threshold_offsets_db if links else USUAL_OFFSET_DB,
        )
        return LoggedNetwork(
            self.region, self.channels_hz, self.places.origin, devices, gateways, links, None
        )

    def with_path_loss(self, network: LoggedNetwork) -> tuple[LoggedNetwork, pd.DataFrame]:
        """The whole log's network with a path loss, if the log allows one, and the samples for it."""
        samples = path_loss_samples(self.fixed, network.links, self._moving, self.floors, self.places)
        if not has_enough(samples):
            return network, samples.iloc[:0]
        return dataclasses.replace(network, path_loss=fit_path_loss(samples)), samples


def _lora_frames(evidence: Evidence, remarks: Remarks) -> Evidence:
    if evidence.receptions.empty:
        raise InputError("The log names no gateway for any uplink. Export it with the gateways' metadata.")
    lora = evidence.only(evidence.is_lora)
    if lora.receptions.empty:
        remedy = "Export the data rate too, or name its column with --columns."
        raise InputError(f"The log gives no LoRa spreading factor for any frame that was heard. {remedy}")
    if others := len(evidence.frames) - len(lora.frames):
        remarks.warnings.append(
            f"The fit leaves out {counted(others, 'frame')} without a spreading factor of 7 to 12."
        )
    return lora


def _obstacle(log: UplinkLog, usable: Evidence, unlisted: int) -> str | None:
    if usable.receptions.empty:
        return NO_COUNTERS
    if lists_one_gateway(log, usable):
        return ONE_GATEWAY
    blank = usable.receptions[["rssi_dbm", "snr_db"]].isna().all(axis=1).sum()
    return NO_SIGNAL if unlisted + blank > _MOST_BLANK * len(usable.receptions) else None
