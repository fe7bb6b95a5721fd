"""Settles the region of a log, and with it what the numbers of data rates mean."""

import re

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.lorawan.regions import ALIASES, REGIONS
from netsim.scenarios.errors import InputError, suggest
from netsim.scenarios.readers.logs.collector import Columns
from netsim.scenarios.readers.tabular.cells import Remarks

_REGION_NAME = re.compile(r"(EU868|US915|AU915|AS923|CN470|CN779|EU433|IN865|KR920|RU864|ISM2400)")
_BANDS = {"EU_863_870": "EU868", "US_902_928": "US915", "AU_915_928": "AU915"}
"""The Things Stack's names, where they do not hold the region's."""
_AS923_GROUP = re.compile(r"AS_?923[-_]?([234])(?!\d)")
_NEWER_CN470 = re.compile(r"CN_470_510_2[06]_[AB]")
_MOST_GATEWAY_CHANNELS = 9
"""Those of one concentrator: eight of 125 kHz, and a wider one."""
_ENOUGH_UPLINKS = 50
"""So many show more than nine of 16 channels, all but certainly."""
_MOST = 0.98
"""The share of frequencies that must fit a region, since a few may be damaged."""
_REMEDY = f"Set --region to one of {', '.join(REGIONS)}."


def check_region(given: str) -> str:
    """The key of the region that a user names. Raises InputError."""
    name = given.strip().upper().replace("_", "-")
    if (region := ALIASES.get(name, name)) not in REGIONS:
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
    named = _named(stated, frequencies_hz)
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


def _named(stated: set[str], frequencies_hz: Floats) -> list[str]:
    """The regions that servers' names stand for, without those that the frequencies rule out."""
    named, groups = set(), set()
    for name in stated:
        if newer := _NEWER_CN470.search(name):
            named.add(newer[0])
        # A device's profile may name a band that it does not use.
        elif (found := _REGION_NAME.search(_BANDS.get(name, name).upper().replace("_", ""))) and _may_be(
            found[1], frequencies_hz
        ):
            named.add(found[1])
            if group := _AS923_GROUP.search(name.upper()):
                groups.add(f"AS923-{group[1]}")
    # "AS923" alone may mean any group, and an operator's "as923_2" may be a second network in the first.
    groups = {one for one in groups if _fits(one, frequencies_hz)}
    return sorted(named - {"AS923"} | groups if groups else named)


def _count_outside(region: str, frequencies_hz: Floats) -> int:
    band = REGIONS[region].sub_bands[-1]
    return int(((frequencies_hz < band.low_hz) | (frequencies_hz >= band.high_hz)).sum())


def _may_be(region: str, frequencies_hz: Floats) -> bool:
    return region not in REGIONS or _count_outside(region, frequencies_hz) <= _MOST * len(frequencies_hz)


def _fits(region: str, frequencies_hz: Floats) -> bool:
    return _count_outside(region, frequencies_hz) <= (1 - _MOST) * len(frequencies_hz)


def _region_of(frequencies_hz: Floats) -> str | None:
    def mostly_within(low_hz: float, high_hz: float) -> bool:
        return bool(((frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)).mean() >= _MOST)

    def share_on_defaults(region: str) -> float:
        return float(np.isin(frequencies_hz, REGIONS[region].default_channels_hz).mean())

    if mostly_within(863e6, 870e6):
        if share_on_defaults("IN865") <= 1 - _MOST:
            return "EU868"
        return "IN865" if _fits("IN865", frequencies_hz) else None
    if mostly_within(902e6, 915e6):
        return "US915"
    if _fits("EU433", frequencies_hz):
        return "EU433"
    if share_on_defaults("CN470") >= _MOST:
        return "CN470"
    # The channels of AS923 lie on the grid of AU915, whose networks mostly use its second eight.
    asian = mostly_within(920e6, 925e6)
    if asian and share_on_defaults("AS923") > 1 - _MOST:
        return "AS923"
    if shown := _shown_by_default_channels(frequencies_hz):
        return shown[0] if len(shown) == 1 else None
    return "AU915" if share_on_defaults("AU915") >= _MOST and not asian else None


def _shown_by_default_channels(frequencies_hz: Floats) -> list[str]:
    """The regions within the band of AU915 of which a log uses two default channels.

    Those of AS923-2 and AS923-3 straddle two sub-bands of AU915, where a network with both has 16 channels.
    """
    channels_hz, counts = np.unique(frequencies_hz, return_counts=True)
    used_hz = channels_hz[counts > (1 - _MOST) * len(frequencies_hz)]
    few = len(used_hz) <= _MOST_GATEWAY_CHANNELS and np.isin(frequencies_hz, used_hz).mean() >= _MOST
    straddling = ("AS923-2", "AS923-3") if few and len(frequencies_hz) >= _ENOUGH_UPLINKS else ()
    return [
        region
        for region in ("KR920", "AS923-4", *straddling)
        if _fits(region, frequencies_hz) and np.isin(REGIONS[region].default_channels_hz, used_hz).sum() >= 2
    ]


def apply_data_rates(uplinks: Columns, region: str) -> None:
    """Replace the column of data rates by the spreading factors and bandwidths that they stand for."""
    rates, plan = uplinks.pop("data_rate"), REGIONS[region]
    for rate in plan.uplink_rates:
        rows = (rates == rate) & (uplinks["spreading_factor"] == 0)
        uplinks["spreading_factor"][rows] = plan.data_rates[rate].spreading_factor
        uplinks["bandwidth_hz"][rows] = plan.data_rates[rate].bandwidth_hz
