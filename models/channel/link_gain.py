"""The mean gain of a link between any two antennas, before fast fading."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats


class Antennas(NamedTuple):
    """The position, height and gain of the antennas at one end of some links."""

    positions_m: Floats
    heights_m: Floats
    gains_db: Floats
    """Antenna gain less indoor loss."""


PathLoss = Callable[[Floats, Antennas, Antennas], Floats]
"""The median loss in dB by terminal and mast, from their distances along the ground, the terminals and the masts."""


def ground_distance_m(terminals: Antennas, masts: Antennas) -> Floats:
    """The distance along the ground, by terminal and mast."""
    offsets_m = terminals.positions_m[:, None, :] - masts.positions_m
    return np.asarray(np.hypot(offsets_m[..., 0], offsets_m[..., 1]))


def link_gain_db(
    path_loss_db: PathLoss,
    terminals: Antennas,
    masts: Antennas,
    shadow_db: Floats | float = 0.0,
    ground_m: Floats | None = None,
) -> Floats:
    """The gain by terminal and mast: G_terminal + G_mast - (path loss + shadowing), alike in both directions.

    Antennas radiate equally in all directions. `ground_m` gives the distances, if the caller has them.
    """
    if ground_m is None:
        ground_m = ground_distance_m(terminals, masts)
    loss_db = path_loss_db(ground_m, terminals, masts) + shadow_db
    return terminals.gains_db[:, None] + masts.gains_db - loss_db
