"""What a LoRaWAN controller sees, what it may decide, and the limits on that."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netsim.controllers.contract import BaseObservation, require, whole_numbers
from netsim.models.arrays import Floats, Ints

MAX_NB_TRANS = 15


@dataclasses.dataclass(frozen=True, kw_only=True)
class Observation(BaseObservation):
    """What the network server knows. Arrays have a row for each device, in the order of `devices.csv`."""

    group: NDArray[np.str_]
    data_rate: Ints
    """As last heard or acknowledged, like the next two. A device that backs off unheard will differ."""
    tx_power_index: Ints
    nb_trans: Ints
    last_heard_s: Floats
    """NaN for a device that has not been heard."""
    history_snr_db: Floats
    """The best SNR of each of the last 20 frames since the settings changed: newest last, NaN before."""
    history_fcnt: Ints
    """Their frame counters, or -1. A gap is a lost frame."""
    history_tx_power_index: Ints
    min_data_rate: Ints
    """The slowest rate that carries the device's largest payload."""
    max_data_rate: int
    spreading_factors: Ints
    """By data rate, like the next two."""
    bandwidths_hz: Ints
    required_snr_db: Floats
    tx_powers_dbm: Floats
    """By device and power index. Index 0 is full power."""
    battery: Floats
    """The share of its capacity that a device last reported; NaN if it has not, or has no battery."""
    battery_reported_s: Floats
    capacity_j: Floats
    """Infinite without a battery. This and the rest are what the devices' datasheets tell."""
    idle_power_w: Floats
    """Between messages, with periodic loads and self-discharge."""
    energy_class: Ints
    """Each device's row in the next two."""
    copy_energy_j: Floats
    """By class, data rate and power index: one transmission with two empty windows."""
    message_energy_j: Floats
    """By class: the processor's and sensors' work for each message."""

    def data_rate_for(self, spreading_factor: ArrayLike) -> Ints:
        """Return the 125 kHz data rate of each spreading factor."""
        data_rate: Ints = self.spreading_factors[0] - np.asarray(spreading_factor)
        narrow = self.spreading_factors[self.bandwidths_hz == 125_000]
        if not np.isin(spreading_factor, narrow).all():
            raise ValueError(f"this region has spreading factors {narrow.min()} to {narrow.max()} only")
        return data_rate

    def tx_power_index_for(self, tx_power_dbm: ArrayLike) -> Ints:
        """Return the index of each device's least power that reaches `tx_power_dbm`, or else of its full power."""
        enough = self.tx_powers_dbm >= np.asarray(tx_power_dbm)[..., None] - 1e-9
        index: Ints = np.maximum(enough.sum(axis=1) - 1, 0)
        return index


@dataclasses.dataclass(frozen=True, kw_only=True)
class Decision:
    """The fields of a LinkADRReq: a number for each device, one for all, or None to leave it as it is."""

    data_rate: ArrayLike | None = None
    tx_power_index: ArrayLike | None = None
    nb_trans: ArrayLike | None = None
    ask_battery: ArrayLike | None = None
    """Where true, a DevStatusReq rides each reply until the device has answered."""


def check(observation: Observation, decision: Decision) -> Ints:
    """Return the decision's four fields as a row for each device, with -1 for one left out, or raise LimitError."""
    limits = {
        "data_rate": (0, observation.max_data_rate),
        "tx_power_index": (0, observation.tx_powers_dbm.shape[1] - 1),
        "nb_trans": (1, MAX_NB_TRANS),
        "ask_battery": (0, 1),
    }
    wanted = np.full((len(observation.data_rate), len(limits)), -1)
    for column, (name, (lowest, highest)) in enumerate(limits.items()):
        if getattr(decision, name) is not None:
            values = wanted[:, column] = whole_numbers(name, getattr(decision, name), (len(wanted),))
            allowed = (lowest <= values) & (values <= highest)
            require(name, values, allowed, f"this network allows {lowest} to {highest}")
    if decision.data_rate is not None:
        fits = wanted[:, 0] >= observation.min_data_rate
        require("data_rate", wanted[:, 0], fits, "the device's payload needs at least its min_data_rate")
    return wanted
