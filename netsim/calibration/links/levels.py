"""Each gateway's noise floor, and each reception's strength above the noise, from RSSI and SNR."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from netsim.calibration.evidence import Evidence, needed_level_db, widening_db
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.decibels import linear
from netsim.models.energy.radio_profiles import SX1301_SENSITIVITY_DBM
from netsim.models.lorawan.airtime import noise_floor_dbm

USUAL_FLOOR_DBM = noise_floor_dbm(SX1301_SENSITIVITY_DBM)
"""The noise floor in 125 kHz that a gateway is given if the log does not show its own."""
SATURATED_DB = 5.0
"""From here up, a reported SNR understates the signal."""
_LEAST_RECEPTIONS = 5


class NoiseFloors(NamedTuple):
    """The noise in 125 kHz of each gateway, or of each of its channels, and whether the log shows it."""

    floor_dbm: Floats
    measured: Bools


def noise_floors(evidence: Evidence, gateways: int) -> NoiseFloors:
    """Each gateway's noise floor, over all its channels."""
    return _floors(evidence, evidence.gateways, np.full(gateways, USUAL_FLOOR_DBM))


def _floors(evidence: Evidence, groups: Ints, usual_dbm: Floats) -> NoiseFloors:
    """The noise floor of each group of receptions: a trimmed mean of RSSI - 10 log(1 + SNR).

    A saturated SNR gives only an upper bound. That limits the answer, which is `usual_dbm` if there is no other.
    """
    snr_db, every = evidence.receptions["snr_db"].to_numpy(float), range(len(usual_dbm))
    noise_dbm = pd.Series(_rssi_dbm(evidence) - 10 * np.log10(1 + linear(snr_db)))
    clear = noise_dbm.where(snr_db < SATURATED_DB)
    middle = clear.groupby(groups).rank(method="first", pct=True).between(0.25, 0.8)
    middle_dbm = clear.where(middle).groupby(groups).mean().reindex(every).to_numpy()
    measured = clear.groupby(groups).count().reindex(every, fill_value=0).to_numpy() >= _LEAST_RECEPTIONS
    bound_dbm = noise_dbm.groupby(groups).median().reindex(every).to_numpy()
    return NoiseFloors(np.fmin(bound_dbm, np.where(measured, middle_dbm, usual_dbm)), measured)


def _rssi_dbm(evidence: Evidence) -> Floats:
    """Each reception's RSSI, scaled to 125 kHz."""
    wider_db = widening_db(evidence.frames)[evidence.heard_frames]
    return np.asarray(evidence.receptions["rssi_dbm"].to_numpy(float) - wider_db)


def levels_db(evidence: Evidence, floors: NoiseFloors) -> Floats:
    """Each reception's level: from its SNR or, where that is saturated or missing, from its RSSI.

    One with neither takes the mean of its link, or else the least at which it could have been heard.
    """
    frames, heard, receptions = evidence.frames, evidence.heard_frames, evidence.receptions
    # A channel that others crowd may be 10 dB noisier than the next.
    channel, frequencies = pd.factorize(frames["frequency_hz"], use_na_sentinel=False)
    channel = evidence.gateways * len(frequencies) + channel[heard]
    noise_dbm = _floors(evidence, channel, floors.floor_dbm.repeat(len(frequencies))).floor_dbm[channel]
    above_db, snr_db = _rssi_dbm(evidence) - noise_dbm, receptions["snr_db"].to_numpy(float)
    # Without an SNR, an RSSI near the floor is taken for the signal alone, as some servers report it.
    by_rssi_db = np.where(above_db > SATURATED_DB, 10 * np.log10(np.fmax(linear(above_db) - 1, 1)), above_db)
    snr_db = np.where(snr_db < SATURATED_DB, snr_db, np.fmax(snr_db, by_rssi_db))
    level_db = pd.Series(snr_db + (widening_db(frames) - frames["tx_power_dbm"].to_numpy(float))[heard])
    if level_db.isna().any():
        level_db = level_db.fillna(level_db.groupby(evidence.links.rows).transform("mean"))
        level_db = level_db.fillna(pd.Series(needed_level_db(frames)[heard]))
    return level_db.to_numpy()


def signal_losses_db(evidence: Evidence, floors: NoiseFloors) -> Floats:
    """Each reception's loss, from its signal power RSSI + SNR - 10 log(1 + SNR), whatever the noise then was."""
    snr_db, heard = evidence.receptions["snr_db"].to_numpy(float), evidence.heard_frames
    signal_dbm = evidence.receptions["rssi_dbm"].to_numpy(float) + snr_db - 10 * np.log10(1 + linear(snr_db))
    loss_db = evidence.frames["tx_power_dbm"].to_numpy(float)[heard] - signal_dbm
    if (unknown := np.isnan(loss_db)).any():
        loss_db[unknown] = (-levels_db(evidence, floors) - floors.floor_dbm[evidence.gateways])[unknown]
    return np.asarray(loss_db)
