"""Finds reasons to doubt projected lives, mostly by comparing the two halves of the span that was measured.

Each caveat states a fact alone. Which way the lives err is said once, by `conclusion`, so that no two
warnings disagree.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from netsim.models.arrays import Bools, Floats

_FEWEST_MESSAGES = 20
_DRIFT, _SCATTER = 0.01, 0.03
_MOVED = 0.01
REMEDY = "Give a longer --span, or use --method simulate."


class Caveat(NamedTuple):
    """A warning about the lives from one run, with its cause."""

    text: str
    cause: Literal["few", "backing_off", "rising", "falling", "wandering", "other"] = "other"

    @property
    def unsettled(self) -> bool:
        """Whether the drain is still on its way to another level, and does not merely vary about its own."""
        return self.cause in ("backing_off", "rising", "falling")


def conclusion(found: Iterable[Caveat]) -> list[str]:
    """The one warning, if any, that says which way all of a study's caveats suggest that the lives err."""
    causes = {one.cause for one in found}
    too_long, too_short = bool(causes & {"backing_off", "rising"}), "falling" in causes
    if too_long != too_short:
        text = f"the projected lives are likely too {'long' if too_long else 'short'}"
    elif "wandering" in causes and not too_long:
        text = (
            "the projected first death and time to 10% dead may be out by tens of percent, most likely too early; "
            "the median is safer"
        )
    elif causes - {"other"}:
        text = "the projected lives may be out either way"
    else:
        return []
    return [f"{text}. {REMEDY}"]


def _whose(noun: str) -> str:
    """The possessive that tells a caveat about access points from the usual one about devices."""
    return "" if noun == "device" else f"{noun}s' "


def drain_caveats(halves_w: Floats, lives_s: Floats, messages: Floats, noun: str) -> list[Caveat]:
    """Caveats for a drain that was measured over too few messages, or that drifted or varied meanwhile.

    `halves_w` is the drain by half and node; `messages` is NaN for one with no traffic. `noun` names the nodes.
    """
    found, verb = [], "made" if noun == "device" else "saw"
    if few := int((messages < _FEWEST_MESSAGES).sum()):
        text = (
            f"too few messages: {few:,} of {len(messages):,} projected {noun}s {verb} under "
            f"{_FEWEST_MESSAGES} while their drain was measured."
        )
        found.append(Caveat(text, "few"))
    draining = halves_w.sum(axis=0) > 0
    if not draining.any():
        return found
    early_w, late_w = halves_w[:, draining]
    changes = 2 * (late_w - early_w) / (late_w + early_w)
    drift = float(changes.mean())
    chance = 2 * float(changes.std()) / np.sqrt(len(changes))
    if abs(drift) > max(_DRIFT, chance):
        how = f"{'rose' if drift > 0 else 'fell'} by {abs(drift):.1%}"
        text = f"the {_whose(noun)}drain has not settled: it {how} while it was measured."
        return [*found, Caveat(text, "rising" if drift > 0 else "falling")]
    weakest = np.argsort(lives_s[draining])[: max(len(changes) // 5, 5)]
    # A drain that wanders does so slowly, so the error may be far larger than the variation seen.
    if float(np.sqrt((changes[weakest] ** 2).mean())) > _SCATTER:
        most = np.abs(changes[weakest]).max()
        text = f"the drain of the weakest {noun}s varied by up to {most:.0%} while it was measured."
        found.append(Caveat(text, "wandering"))
    return found


def back_off_caveats(backing_off: Bools) -> list[Caveat]:
    """A caveat if any device was still in ADR's back-off.

    A device spends 32 frames or more at each rate, so its drain may look steady on the way.
    """
    if not backing_off.any():
        return []
    text = (
        f"ADR's back-off has not settled: {backing_off.sum():,} of {len(backing_off):,} projected devices got no "
        "answer, and were still on their way to slower rates while the drain was measured."
    )
    return [Caveat(text, "backing_off")]


def settings_caveats(before: pd.DataFrame, after: pd.DataFrame) -> list[Caveat]:
    """A caveat if over 1% of the devices changed their radio settings while the drain was measured.

    While some devices still change, one that looks steady may only be waiting for its turn.
    """
    moved = float((before != after[before.columns]).any(axis=1).mean())
    if moved <= _MOVED:
        return []
    text = f"{moved:.0%} of the devices changed their radio settings while the drain was measured."
    return [Caveat(text, "wandering")]


def pulse_caveats(stranded_shares: Floats, projected: bool, noun: str) -> list[Caveat]:
    """A caveat if batteries failed under a pulse while over half full.

    `stranded_shares` is the share of its capacity that each battery which failed in the run still held.
    """
    sagged = int((stranded_shares > 0.5).sum())
    if not sagged:
        return []
    others = ", and others may meet such a pulse after this run ends" * projected
    text = (
        f"{sagged:,} of the {_whose(noun)}batteries failed under a pulse while over half full{others}. Check "
        "internal_resistance, cutoff_voltage, tx_power and the hardware's heaviest current."
    )
    return [Caveat(text)]
