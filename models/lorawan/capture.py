"""Whether a LoRa frame survives the frames that overlap it on its frequency.

As in ns-3's lorawan module, the frame's energy (power times airtime) is compared with the energy that
overlaps it, summed separately for each interfering spreading factor. It does not matter which part of the
frame is hit or which frame came first, and interference is not added to the noise.
"""

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel

_SAME_SF = np.eye(6, dtype=bool)

THRESHOLDS_DB: dict[str, Floats] = {
    # Goursaud and Gorce, "Dedicated networks for IoT: PHY / MAC state of the art and challenges".
    "goursaud": np.array(
        [
            [6.0, -16, -18, -19, -19, -20],
            [-24, 6, -20, -22, -22, -22],
            [-27, -27, 6, -23, -25, -25],
            [-30, -30, -30, 6, -26, -28],
            [-33, -33, -33, -33, 6, -29],
            [-36, -36, -36, -36, -36, 6],
        ]
    ),
    # Croce et al., "Impact of LoRa Imperfect Orthogonality: Analysis of Link-Level Performance".
    "croce": np.array(
        [
            [1.0, -8, -9, -9, -9, -9],
            [-11, 1, -11, -12, -13, -13],
            [-15, -13, 1, -13, -14, -15],
            [-19, -18, -17, 1, -17, -18],
            [-22, -22, -21, -20, 1, -20],
            [-25, -25, -25, -24, -23, 1],
        ]
    ),
    "orthogonal": np.where(_SAME_SF, 6.0, -np.inf),
    "aloha": np.where(_SAME_SF, np.inf, -np.inf),
}
"""The least ratio that a wanted SF7..SF12 (row) needs over an interfering one (column)."""


@kernel
def survives(energy: float, overlap_by_sf: Floats, least_ratios: Floats) -> bool:
    """Whether a frame's energy is enough against that of each spreading factor which overlaps it.

    `least_ratios` is the wanted frame's row of thresholds, as linear ratios.
    """
    spoilt = False
    for column in range(6):
        # Without an overlap, an infinite threshold gives NaN, which spoils nothing.
        spoilt |= energy < least_ratios[column] * overlap_by_sf[column]
    return not spoilt
