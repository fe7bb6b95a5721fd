"""Reasons to doubt a projection, from the two halves of the part of the run that it rests on."""

import numpy as np
import pandas as pd

from netsim.models.arrays import Floats

_FEWEST_MESSAGES = 20
_DRIFT, _SCATTER = 0.01, 0.03
_MOVED = 0.01
_REMEDY = "Give a longer --span, or use --method simulate."


def of_projection(halves_w: Floats, lives_s: Floats, messages: Floats) -> list[str]:
    """`halves_w` is the drain by half and device; `messages` is NaN for a device with no traffic."""
    found = []
    if few := int((messages < _FEWEST_MESSAGES).sum()):
        found.append(
            f"too few messages: {few:,} of {len(messages):,} projected devices made under "
            f"{_FEWEST_MESSAGES} while their drain was measured. {_REMEDY}"
        )
    draining = halves_w.sum(axis=0) > 0
    if not draining.any():
        return found
    early_w, late_w = halves_w[:, draining]
    changes = 2 * (late_w - early_w) / (late_w + early_w)
    drift = float(changes.mean())
    chance = 2 * float(changes.std()) / np.sqrt(len(changes))
    if abs(drift) > max(_DRIFT, chance):
        found.append(
            f"the drain has not settled: it {'rose' if drift > 0 else 'fell'} by {abs(drift):.1%} while it was "
            f"measured, so these lives are likely too {'long' if drift > 0 else 'short'}. {_REMEDY}"
        )
    weakest = np.argsort(lives_s[draining])[: max(len(changes) // 5, 5)]
    # A drain that wanders does so slowly, so the error may be far larger than the variation seen.
    if float(np.sqrt((changes[weakest] ** 2).mean())) > _SCATTER:
        found.append(
            f"the drain of the weakest devices varied by up to {np.abs(changes[weakest]).max():.0%} while it was "
            "measured. The first death and the time to 10% dead may be out by tens of percent, most likely "
            f"too early; the median is safer. {_REMEDY}"
        )
    return found


def of_settings(before: pd.DataFrame, after: pd.DataFrame) -> list[str]:
    """While some devices still move, one that looks steady may only be waiting for its turn."""
    moved = float((before != after[before.columns]).any(axis=1).mean())
    if moved <= _MOVED:
        return []
    return [
        f"the controller has not settled: {moved:.0%} of the devices changed their radio settings while the "
        f"drain was measured. The earliest deaths may be far out, most likely too early. {_REMEDY}"
    ]


def of_pulses(stranded_shares: Floats) -> list[str]:
    """`stranded_shares` is what each battery that failed in the run still held."""
    sagged = int((stranded_shares > 0.5).sum())
    if not sagged:
        return []
    return [
        f"{sagged:,} of the batteries failed under a pulse while over half full, and others may meet such a "
        "pulse after this run ends. Check internal_resistance, cutoff_voltage and tx_power."
    ]
