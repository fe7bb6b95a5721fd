"""Settles the region of a log, and with it what the numbers of data rates mean."""

import re

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.lorawan.regions import REGIONS
from netsim.scenarios.errors import InputError, suggest
from netsim.scenarios.readers.logs.collector import Columns
from netsim.scenarios.readers.tabular.cells import Remarks

_REGION_NAME = re.compile(r"(EU868|US915|AU915|AS923|CN470|CN779|EU433|IN865|KR920|RU864|ISM2400)")
_BANDS = {"EU_863_870": "EU868", "US_902_928": "US915", "AU_915_928": "AU915", "KR_920_923": "KR920"}
"""The Things Stack's names."""
_INDIAN_CHANNELS_HZ = (865_062_500, 865_402_500, 865_985_000)
_MOST = 0.98
"""The share of frequencies that must fit a region, since a few may be damaged."""
_REMEDY = f"Set --region to one of {', '.join(REGIONS)}."


def check_region(given: str) -> str:
    """The key of the region that a user names. Raises InputError."""
    if (region := given.strip().upper()) not in REGIONS:
        raise InputError(
            f'--region: "{given:.40}" is not a region that is simulated. {suggest(given, REGIONS)}'
        )
    return region


def settle_region(given: str | None, stated: set[str], frequencies_hz: Floats, remarks: Remarks) -> str:
    """The region as given, or as the events state it, or as the frequencies show. Raises InputError."""
    frequencies_hz = frequencies_hz[~np.isnan(frequencies_hz)]
    if given:
        if outside := _count_outside(given, frequencies_hz):
            remarks.warnings.append(f"{outside:,} uplinks are outside the band of {given}. Check --region.")
        return given
    found = (_REGION_NAME.search(_BANDS.get(name, name).upper().replace("_", "")) for name in stated)
    # A device's profile may name a band that it does not use.
    named = sorted({one[1] for one in found if one and _may_be(one[1], frequencies_hz)})
    if len(named) == 1 and named[0] in REGIONS:
        remarks.notes.append(f"The region is {named[0]}, as the log states.")
        return named[0]
    if named:
        problem = "which is not simulated" if len(named) == 1 else "and a scenario has one"
        raise InputError(f"The log states the region {' and '.join(named)}, {problem}. {_REMEDY}")
    if not len(frequencies_hz):
        remarks.warnings.append(
            "The log gives no frequencies, so EU868 is assumed. If that is wrong, set --region."
        )
        return "EU868"
    span = (
        " to ".join(f"{end / 1e6:g}" for end in sorted({frequencies_hz.min(), frequencies_hz.max()})) + " MHz"
    )
    if not (region := _region_of(frequencies_hz)):
        raise InputError(
            f"The log's frequencies, {span}, do not show one region that is simulated. {_REMEDY}"
        )
    remarks.notes.append(f"The region is taken to be {region}, from frequencies of {span}.")
    return region


def _count_outside(region: str, frequencies_hz: Floats) -> int:
    band = REGIONS[region].sub_bands[-1]
    return int(((frequencies_hz < band.low_hz) | (frequencies_hz >= band.high_hz)).sum())


def _may_be(region: str, frequencies_hz: Floats) -> bool:
    return region not in REGIONS or _count_outside(region, frequencies_hz) <= _MOST * len(frequencies_hz)


def _region_of(frequencies_hz: Floats) -> str | None:
    def mostly_within(low_hz: float, high_hz: float) -> bool:
        return bool(((frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)).mean() >= _MOST)

    def share_on(channels_hz: tuple[int, ...]) -> float:
        return float(np.isin(frequencies_hz, channels_hz).mean())

    if mostly_within(863e6, 870e6):
        return None if share_on(_INDIAN_CHANNELS_HZ) > 1 - _MOST else "EU868"
    if mostly_within(902e6, 915e6):
        return "US915"
    # The channels of AS923 lie on the grid of AU915, whose networks mostly use its second eight.
    if mostly_within(920e6, 925e6):
        return "AS923" if share_on(REGIONS["AS923"].default_channels_hz) > 1 - _MOST else None
    return "AU915" if share_on(REGIONS["AU915"].default_channels_hz) >= _MOST else None


def apply_data_rates(uplinks: Columns, region: str) -> None:
    """Replace the column of data rates by the spreading factors and bandwidths that they stand for."""
    rates, plan = uplinks.pop("data_rate"), REGIONS[region]
    for rate in plan.uplink_rates:
        rows = (rates == rate) & (uplinks["spreading_factor"] == 0)
        uplinks["spreading_factor"][rows] = plan.data_rates[rate].spreading_factor
        uplinks["bandwidth_hz"][rows] = plan.data_rates[rate].bandwidth_hz
