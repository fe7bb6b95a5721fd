"""Shadowing that is correlated in space, as a random function of where a link's two ends stand."""

import math

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel
from netsim.models.randomness import fold, node_keys, uniforms

WAVES = 256
"""In one run, a correlation departs from its mean over seeds by up to about 1 / sqrt(2 WAVES)."""
_GOLDEN_TURN = (math.sqrt(5) - 1) / 2
_AT_ONCE = 16


class ShadowField:
    """The shadowing between any place x and some masts at y: sigma (sqrt(r) X(x) + sqrt(1 - r) X(x, y)).

    Moving the ends by a and b leaves a correlation of exp(-a / D) (r + (1 - r) exp(-b / D)): Gudmundson's model
    ("Correlation Model for Shadow Fading in Mobile Radio Systems") at each end. X is a sum of plane waves with random
    phases, whose wave numbers follow that correlation's spectrum. Heights and the link's direction play no part.
    """

    def __init__(
        self, key: int, masts_m: Floats, sigma_db: float, correlation: float, distance_m: float
    ) -> None:
        self._waves = _wave_vectors(fold(key, 0)) / distance_m
        theirs = _wave_vectors(fold(key, 1))[np.argsort(_draws(fold(key, 2)))] / distance_m
        own, shared = (2 * math.pi * _draws(fold(key, count))[:, None] for count in (3, 4))
        phases = own + theirs[:, :1] * masts_m[:, 0] + theirs[:, 1:] * masts_m[:, 1]
        weights = math.sqrt(correlation) * np.exp(1j * shared) + math.sqrt(1 - correlation) * np.exp(
            1j * phases
        )
        self._weights = sigma_db * math.sqrt(2 / WAVES) * np.stack([weights.real, -weights.imag])

    def at(self, positions_m: Floats) -> Floats:
        """The shadowing in dB, by position and mast."""
        return _sum_waves(np.array(positions_m, order="C"), self._waves, self._weights)


def _draws(key: int) -> Floats:
    return uniforms(node_keys(key, WAVES), 0)


def _wave_vectors(key: int) -> Floats:
    """Wave vectors for the correlation exp(-d) in a plane, spread evenly over P(|k| > t) = 1 / sqrt(1 + t^2)."""
    beyond = (np.arange(WAVES) + _draws(fold(key, 0))) / WAVES
    angles = 2 * math.pi * (_GOLDEN_TURN * np.arange(WAVES) + _draws(fold(key, 1))[0])
    return np.asarray(np.sqrt(beyond**-2 - 1)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


@kernel
def _sum_waves(positions_m: Floats, waves: Floats, weights: Floats) -> Floats:
    """Add up the waves in a fixed order. A matrix product would round a link's sum by how many others there are."""
    sums = np.zeros((len(positions_m), weights.shape[2]))
    # A few positions at a time, so that a wave's weights are fetched once for all of them.
    for first in range(0, len(positions_m), _AT_ONCE):
        for wave in range(len(waves)):
            for row in range(first, min(first + _AT_ONCE, len(positions_m))):
                phase = waves[wave, 0] * positions_m[row, 0] + waves[wave, 1] * positions_m[row, 1]
                cosine, sine = math.cos(phase), math.sin(phase)
                for mast in range(weights.shape[2]):
                    sums[row, mast] += cosine * weights[0, wave, mast] + sine * weights[1, wave, mast]
    return sums
