"""Median path loss in dB, from the ground distance and the two antenna heights.

No model here knows terrain or buildings. Distances under 1 m count as 1 m, so coincident nodes are safe.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from netsim.models.arrays import Floats

SPEED_OF_LIGHT_M_S = 299_792_458.0
MIN_DISTANCE_M = 1.0

HataEnvironment = Literal["urban", "large_city", "suburban", "rural"]
ThreeGppEnvironment = Literal["macro", "uma", "umi", "rma"]


class FittedRange(NamedTuple):
    """The least and the most of each quantity for which an empirical model holds."""

    name: str
    ground_m: tuple[float, float]
    frequency_hz: tuple[float, float] = (0, math.inf)
    mast_m: tuple[float, float] = (0, math.inf)
    device_m: tuple[float, float] = (0, math.inf)


HATA_RANGE = FittedRange("Okumura-Hata", (1e3, 20e3), (150e6, 1500e6), (30, 200), (1, 10))


def three_gpp_range(environment: ThreeGppEnvironment, line_of_sight: bool) -> FittedRange:
    """The ranges of TR 38.901, Table 7.4.1-1. The macro cell states none, but 3GPP uses it from 35 m."""
    name = f'3GPP\'s "{environment}"'
    if environment == "macro":
        return FittedRange(name, (35, math.inf))
    if environment == "rma":
        return FittedRange(name, (10, 10e3 if line_of_sight else 5e3), (0.5e9, 30e9), (10, 150), (1, 10))
    mast_m = 25 if environment == "uma" else 10
    return FittedRange(name, (10, 5e3), (0.5e9, 100e9), (mast_m, mast_m), (1.5, 22.5))


def slant_distance_m(ground_m: Floats, mast_m: Floats, device_m: Floats) -> Floats:
    """The straight-line distance between two antennas, and at least `MIN_DISTANCE_M`."""
    return np.maximum(np.hypot(ground_m, mast_m - device_m), MIN_DISTANCE_M)


def free_space_db(distance_m: Floats, frequency_hz: float) -> Floats:
    """The free-space loss of Friis, 20 log10(4 pi d f / c), between isotropic antennas. In the near field it is 0."""
    loss_db: Floats = 20 * np.log10(4 * np.pi * distance_m * frequency_hz / SPEED_OF_LIGHT_M_S)
    return np.maximum(loss_db, 0.0)


def log_distance_db(
    distance_m: Floats, reference_loss_db: float, reference_distance_m: float, exponent: float
) -> Floats:
    """The log-distance loss L0 + 10 n log10(d / d0). The line continues below d0, down to no loss."""
    return np.maximum(reference_loss_db + 10 * exponent * np.log10(distance_m / reference_distance_m), 0.0)


def okumura_hata_db(
    ground_m: Floats, mast_m: Floats, device_m: Floats, frequency_hz: float, environment: HataEnvironment
) -> Floats:
    """Hata, "Empirical Formula for Propagation Loss in Land Mobile Radio Services", f in MHz, d in km:

        69.55 + 26.16 log f - 13.82 log hb - a(hm) + (44.9 - 6.55 log hb) log d - correction(environment)

    Fitted for 150-1500 MHz, masts of 30-200 m, devices at 1-10 m and 1-20 km. Outside that it is
    extrapolated, though never below the free-space loss.
    """
    log_f = np.log10(frequency_hz / 1e6)
    if environment != "large_city":
        device_term = (1.1 * log_f - 0.7) * device_m - (1.56 * log_f - 0.8)
    elif frequency_hz < 300e6:
        device_term = 8.29 * np.log10(1.54 * device_m) ** 2 - 1.1
    else:
        device_term = 3.2 * np.log10(11.75 * device_m) ** 2 - 4.97
    log_d = np.log10(np.maximum(ground_m, MIN_DISTANCE_M) / 1e3)
    log_mast = np.log10(mast_m)
    loss: Floats = 69.55 + 26.16 * log_f - 13.82 * log_mast - device_term + (44.9 - 6.55 * log_mast) * log_d
    if environment == "suburban":
        loss -= 2 * np.log10(frequency_hz / 28e6) ** 2 + 5.4
    elif environment == "rural":
        loss -= 4.78 * log_f**2 - 18.33 * log_f + 40.94
    return np.maximum(loss, free_space_db(slant_distance_m(ground_m, mast_m, device_m), frequency_hz))


def three_gpp_db(
    ground_m: Floats,
    mast_m: Floats,
    device_m: Floats,
    frequency_hz: float,
    environment: ThreeGppEnvironment,
    line_of_sight: bool,
) -> Floats:
    """3GPP's macro cell, or the urban macro, urban micro and rural macro cells of TR 38.901, Table 7.4.1-1.

    The macro cell is 120.9 + 37.6 log10(d / km) + 21 log10(f / 900 MHz), for a mast 15 m above the roofs,
    and never less than the free-space loss. TR 38.901 is fitted for 10 m to 5 km; line of sight is a setting
    here, where the report draws it at random.
    """
    slant_m = slant_distance_m(ground_m, mast_m, device_m)
    if environment == "macro":
        loss: Floats = 120.9 + 37.6 * np.log10(slant_m / 1e3) + 21 * np.log10(frequency_hz / 900e6)
        return np.maximum(loss, free_space_db(slant_m, frequency_hz))
    if environment == "rma":
        clear, blocked = _rural_db(ground_m, slant_m, mast_m, device_m, frequency_hz)
    else:
        log_d, log_f = np.log10(slant_m), np.log10(frequency_hz / 1e9)
        breakpoint_m = 4 * (mast_m - 1) * (device_m - 1) * frequency_hz / SPEED_OF_LIGHT_M_S
        log_knee = 2 * np.log10(slant_distance_m(breakpoint_m, mast_m, device_m))
        if environment == "uma":
            near, far = 28 + 22 * log_d, 28 + 40 * log_d - 9 * log_knee
            blocked = 13.54 + 39.08 * log_d + 20 * log_f - 0.6 * (device_m - 1.5)
        else:
            near, far = 32.4 + 21 * log_d, 32.4 + 40 * log_d - 9.5 * log_knee
            blocked = 22.4 + 35.3 * log_d + 21.3 * log_f - 0.3 * (device_m - 1.5)
        clear = np.where(ground_m <= breakpoint_m, near, far) + 20 * log_f
    return np.maximum(clear if line_of_sight else np.maximum(clear, blocked), 0.0)


def _rural_db(
    ground_m: Floats, slant_m: Floats, mast_m: Floats, device_m: Floats, frequency_hz: float
) -> tuple[Floats, Floats]:
    """The rural macro cell's loss with and without line of sight, for TR 38.901's 5 m buildings and 20 m streets."""
    building_m, street_m, frequency_ghz = 5.0, 20.0, frequency_hz / 1e9
    breakpoint_m = 2 * np.pi * mast_m * device_m * frequency_hz / SPEED_OF_LIGHT_M_S
    near_m = np.where(ground_m <= breakpoint_m, slant_m, breakpoint_m)
    clear = (
        20 * np.log10(40 * np.pi * near_m * frequency_ghz / 3)
        + 0.03 * building_m**1.72 * np.log10(near_m)
        - 0.044 * building_m**1.72
        + 0.002 * np.log10(building_m) * near_m
        + 40 * np.log10(slant_m / near_m)
    )
    blocked = (
        161.04
        - 7.1 * np.log10(street_m)
        + 7.5 * np.log10(building_m)
        - (24.37 - 3.7 * (building_m / mast_m) ** 2) * np.log10(mast_m)
        + (43.42 - 3.1 * np.log10(mast_m)) * (np.log10(slant_m) - 3)
        + 20 * np.log10(frequency_ghz)
        - (3.2 * np.log10(11.75 * device_m) ** 2 - 4.97)
    )
    return clear, blocked
