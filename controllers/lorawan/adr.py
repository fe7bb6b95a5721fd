"""Adaptive data rate, as ChirpStack's default algorithm does it.

    steps = trunc((best SNR of the last 20 frames - SNR needed at this rate - margin) / 3 dB)

Each step up raises the data rate or, at the top rate, lowers the power. Steps down raise the power, only
after 20 frames at the present one; a poor link never lowers the rate. Frame loss sets NbTrans. ChirpStack
decides at each uplink, this controller at each frame boundary.
"""

import math

import numpy as np

from netsim.controllers.contract import Controller
from netsim.controllers.lorawan.problem import Decision, Observation
from netsim.models.arrays import Floats, Ints

_LOSS_BANDS_PERCENT = (5, 10, 30)
_NB_TRANS = np.array([[1, 1, 2], [1, 2, 3], [2, 3, 3], [3, 3, 3]])
"""The new NbTrans, by band of loss, and by the present NbTrans."""


class Adr(Controller[Observation, Decision]):
    """ChirpStack's adaptive data rate: the fastest rate, then the least power, that keeps a margin."""

    def __init__(self, margin_db: float = 10.0) -> None:
        if not math.isfinite(margin_db):
            raise ValueError("margin_db must be a finite number, such as 10")
        self.margin_db = margin_db

    def decide(self, observation: Observation) -> Decision:
        seen = observation
        heard = seen.history_fcnt[:, -1] >= 0
        top_rate = min(seen.max_data_rate, int(np.flatnonzero(seen.bandwidths_hz == 125_000)[-1]))
        best_snr_db = np.fmax.reduce(seen.history_snr_db, axis=1)
        spare_db = np.where(heard, best_snr_db - seen.required_snr_db[seen.data_rate] - self.margin_db, 0.0)
        steps = np.trunc(spare_db / 3).clip(-99, 99).astype(np.int64)
        settled = (seen.history_tx_power_index == seen.tx_power_index[:, None]).all(axis=1)
        data_rate, tx_power_index = take_steps(
            np.where((steps > 0) | settled, steps, 0),
            np.minimum(seen.data_rate, top_rate),
            seen.tx_power_index,
            top_rate,
            seen.tx_powers_dbm.shape[1] - 1,
        )
        nb_trans = next_nb_trans(seen.nb_trans, loss_percent(seen.history_fcnt))
        return Decision(
            data_rate=np.where(heard, np.maximum(data_rate, seen.min_data_rate), seen.data_rate),
            tx_power_index=tx_power_index,
            nb_trans=np.where(heard, nb_trans, seen.nb_trans),
        )


def take_steps(
    steps: Ints, rate: Ints, power_index: Ints, top_rate: int, top_index: int
) -> tuple[Ints, Ints]:
    """Return the data rates and power indices after ADR steps.

    Steps up raise the rate as far as `top_rate`, and then lower the power. Steps down only raise the power.
    """
    on_rate = np.clip(steps, 0, top_rate - rate)
    return rate + on_rate, np.clip(power_index + steps - on_rate, 0, top_index)


def loss_percent(history_fcnt: Ints) -> Floats:
    """Return each device's missing frame counters per 100 entries of history, or 0 until that is full."""
    entries = history_fcnt.shape[1]
    missing = history_fcnt[:, -1] - history_fcnt[:, 0] + 1 - entries
    return np.where(history_fcnt[:, 0] >= 0, 100 * missing / entries, 0.0)


def next_nb_trans(nb_trans: Ints, loss_percent: Floats) -> Ints:
    """Return each device's new NbTrans from ChirpStack's table, by its frame loss and its present NbTrans."""
    band = np.searchsorted(_LOSS_BANDS_PERCENT, loss_percent, side="right")
    chosen: Ints = _NB_TRANS[band, np.minimum(nb_trans, 3) - 1]
    return chosen
