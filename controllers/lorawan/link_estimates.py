"""Each device's chance of being heard at any rate and power, learnt from the SNRs of its frames.

The best SNR over the gateways is taken as Weibull, which is Gumbel in dB. That is exact for one Rayleigh
link, and narrows by itself under Rician fading or with several gateways:

    P(SNR < t) = 1 - exp(-exp((t - mean) / b - 0.577)),   b = spread sqrt(6) / pi

A lost frame has no SNR. It enters as a draw from the tail below the threshold, weighted by the odds that
fading lost it and not a collision: one step of expectation-maximisation for each new batch of frames.
"""

import numpy as np

from netsim.controllers.lorawan.problem import Observation
from netsim.models.arrays import Bools, Floats

_RAYLEIGH_SPREAD_DB = 5.57
_PRIOR_FRAMES = 30
"""A device's own spread counts for half after this many frames; until then, the fleet's."""
_MEMORY_FRAMES = 500


class LinkEstimates:
    """A running estimate of the mean and spread of each device's SNR, at full power in 125 kHz."""

    def __init__(self, devices: int) -> None:
        self._sums = np.zeros((3, devices))
        """The weight, sum and sum of squares of SNRs at full power in 125 kHz."""
        self._last_fcnt = np.full(devices, -1)
        self.mean_db = np.zeros(devices)
        self.spread_db = np.full(devices, _RAYLEIGH_SPREAD_DB)

    @property
    def frames(self) -> Floats:
        """The effective number of frames behind each device's estimate, in which old frames count less."""
        return np.asarray(self._sums[0])

    def learn(self, seen: Observation, trusted: Bools, collided: float) -> tuple[Floats, Floats]:
        """Take in the new frames, and return how many each device is known to have sent and how many were heard.

        Only the SNRs of `trusted` devices are used. `collided` is the chance of a loss that fading does not
        explain.
        """
        new = seen.history_fcnt > self._last_fcnt[:, None]
        self._last_fcnt = np.maximum(self._last_fcnt, seen.history_fcnt[:, -1])
        follows = new[:, 1:] & (seen.history_fcnt[:, :-1] >= 0)
        sent, heard = (np.diff(seen.history_fcnt) * follows).sum(axis=1), follows.sum(axis=1)

        new &= trusted[:, None]
        powers_dbm = np.take_along_axis(
            seen.tx_powers_dbm, np.maximum(seen.history_tx_power_index, 0), axis=1
        )
        offset_db = seen.tx_powers_dbm[:, :1] - powers_dbm + _widening_db(seen)[seen.data_rate, None]
        snr_db = np.where(new, seen.history_snr_db + offset_db, 0.0)
        floor_db = seen.required_snr_db[seen.data_rate] + offset_db[:, -1]
        scale_db, faded = self._scale_db(), np.minimum(1 - self.chance(floor_db), 0.99)
        # The copies of lost frames, and those that came before the one that was heard.
        all_faded = faded**seen.nb_trans
        before = faded / (1 - faded) - seen.nb_trans * all_faded / (1 - all_faded)
        unheard = trusted * ((sent - heard) * seen.nb_trans * faded / (faded + collided) + heard * before)
        tail_db = floor_db - scale_db
        self._sums *= np.exp(-new.sum(axis=1) / _MEMORY_FRAMES)
        self._sums += [(new * snr_db**power).sum(axis=1) + unheard * tail_db**power for power in range(3)]
        self._sums[2] += unheard * scale_db**2

        weight, total, squares = self._sums
        self.mean_db = total / np.maximum(weight, 1e-9)
        scatter, freedom = np.maximum(squares - total * self.mean_db, 0.0), np.maximum(weight - 1, 0.0)
        pooled = (scatter.sum() + 3 * _RAYLEIGH_SPREAD_DB**2) / (freedom.sum() + 3)
        self.spread_db = np.sqrt((scatter + _PRIOR_FRAMES * pooled) / (freedom + _PRIOR_FRAMES))
        return sent.astype(float), heard.astype(float)

    def _scale_db(self) -> Floats:
        """Return the scale b of each device's Gumbel distribution, widened by the doubt about its mean."""
        doubt = 1 + 1 / np.maximum(self.frames, 1)
        return np.asarray(np.maximum(self.spread_db * np.sqrt(6 * doubt) / np.pi, 0.1))

    def chance(self, needed_db: Floats) -> Floats:
        """Return the chance that a frame's SNR, at full power in 125 kHz, reaches `needed_db[device, ...]`."""
        short = (needed_db.T - self.mean_db) / self._scale_db() - np.euler_gamma
        return np.asarray(np.exp(-np.exp(np.minimum(short, 50))).T)

    def chance_by_setting(self, seen: Observation) -> Floats:
        """Return the chance that a frame is heard, as [device, data rate, power index]."""
        backed_off_db = seen.tx_powers_dbm[:, :1] - seen.tx_powers_dbm
        return self.chance((seen.required_snr_db + _widening_db(seen))[:, None] + backed_off_db[:, None, :])


def _widening_db(seen: Observation) -> Floats:
    """Return how much more noise each data rate's bandwidth holds than 125 kHz."""
    return np.asarray(10 * np.log10(seen.bandwidths_hz / 125_000))
