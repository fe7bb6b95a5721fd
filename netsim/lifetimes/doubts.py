"""Reasons to doubt a projection, from the two halves of the part of the run that it rests on."""

import numpy as np

from netsim.models.arrays import Floats

_FEWEST_MESSAGES = 20
_DRIFT, _SCATTER = 0.01, 0.02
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
    # The mean of two halves errs by half their difference.
    scatter = float(np.sqrt((changes[weakest] ** 2).mean())) / 2
    if scatter > _SCATTER:
        found.append(
            f"the drain of the weakest devices varies, so each of their lives is uncertain by {scatter:.0%} or "
            f"more, and the earliest deaths are likely put too early. {_REMEDY}"
        )
    return found
