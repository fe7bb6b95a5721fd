"""Turning entries of an action into random-access settings that an NB-IoT cell can broadcast."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.controllers.nbiot import Access
from netsim.controllers.nbiot.problem import CHOICES
from netsim.models.arrays import Floats
from netsim.models.nbiot import nprach, standard
from netsim.scenarios.kinds.nbiot_cell import to_ms


def wanted_access(access: Access, entries: Mapping[str, Floats]) -> Access:
    """Return a cell's settings with the changes that an action asks for, whether or not they fit.

    The choices of a setting share the range from 0 to 1 equally, and an entry of 0 or less changes nothing.
    """
    for name, choices in CHOICES.items():
        if name in entries:
            places = np.ceil(entries[name].clip(0, 1) * len(choices)).astype(int) - 1
            for level in np.flatnonzero(places >= 0).tolist():
                access = _with_setting(access, name, level, choices[places[level]])
    if "barred" in entries:
        access = access._replace(barred=tuple(np.flatnonzero(entries["barred"] > 0).tolist()))
    return access


def fitted_access(access: Access, wanted: Access, occasions: tuple[nprach.Occasions, ...]) -> Access:
    """Return `wanted` if its occasions fit on the carrier, or else settings between it and `access` that do.

    `access` must fit. Level by level, the period and then the preambles move as far towards `wanted` as
    there is room for. `occasions` are the scenario's, and give what no decision changes.
    """
    if _fits(occasions, wanted.preambles, wanted.nprach_period_s):
        return wanted
    fitted = wanted._replace(preambles=access.preambles, nprach_period_s=access.nprach_period_s)
    for level in range(standard.LEVELS):
        for name in "nprach_period_s", "preambles":
            old, new = getattr(access, name)[level], getattr(wanted, name)[level]
            between = [one for one in CHOICES[name] if min(old, new) <= one <= max(old, new)]
            for value in sorted(between, reverse=new > old):
                tried = _with_setting(fitted, name, level, value)
                if _fits(occasions, tried.preambles, tried.nprach_period_s):
                    fitted = tried
                    break
    return fitted


def _with_setting(access: Access, name: str, level: int, value: float) -> Access:
    by_level = getattr(access, name)
    changed: Any = (*by_level[:level], value, *by_level[level + 1 :])
    return access._replace(**{name: changed})


@functools.lru_cache(maxsize=4096)
def _fits(
    occasions: tuple[nprach.Occasions, ...], preambles: tuple[int, ...], periods_s: tuple[float, ...]
) -> bool:
    levels = zip(occasions, preambles, periods_s, strict=True)
    try:
        nprach.place(
            [one._replace(preambles=count, period_ms=to_ms(period_s)) for one, count, period_s in levels]
        )
    except nprach.NoRoom:
        return False
    return True
