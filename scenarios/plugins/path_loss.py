"""The interface of path-loss models, built-in and users' alike, with the keys for shadowing and fading."""

import abc
import functools
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from netsim.models.arrays import Floats
from netsim.models.channel.fading import NO_FADING
from netsim.models.channel.link_gain import Antennas, PathLoss
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Extent, Gain, Hertz, Loss, Period, Speed
from netsim.scenarios.fields.section import Fraction, cross_check, key
from netsim.scenarios.plugins.base import Model
from netsim.scenarios.plugins.link_ends import LinkEnd
from netsim.scenarios.plugins.validation import InvalidAnswer, real_array

_MOST_LOSS_DB = 1000.0
"""Losses are capped here: far beyond any receiver, and far enough from a gain that rounds to zero."""


class PathLossModel(Model):
    """The base of path-loss models, which give a link's median loss.

    Shadowing and fading are added to that loss, by the same keys for every model.
    """

    method = "median_loss_db"

    frequency_hz: Hertz | None = key("frequency", None)
    """The carrier frequency, for the path loss and the Doppler shift.

    Default: the mean of the uplink channels in `lorawan`, `"868 MHz"` in `wireless_power`, and `"900 MHz"` in the
    other kinds.
    """
    shadowing_db: Loss = key("shadowing", 0.0)
    """The standard deviation of the shadowing, which is normal in dB and fixed for a run."""
    shadowing_correlation: Fraction = 0.0
    """The correlation of the shadowing between one device's links to different access points."""
    shadowing_distance_m: Extent | None = key("shadowing_distance", None)
    """The distance over which the correlation of the shadowing falls to 1/e. With this key, shadowing is [correlated
    in space](docs/models/propagation.md#correlation-in-space), so neighbours fail together and a moving device
    passes through shadows.
    """
    site_radius_m: Extent | None = key("site_radius", None)
    """Access points within this distance of a site's first access point share its shadowing, as if they stood on one
    roof.
    """
    fading: Literal["none", "rayleigh", "rician"] = "none"
    """The small-scale fading of every link. `"rician"` needs `k_factor`."""
    k_factor_db: Gain | None = key("k_factor", None)
    """The K-factor of Rician fading."""
    block_frames: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """The number of frames for which the fading holds, before it is drawn afresh.

    Default: `1`, unless `speed` or `coherence_time` is set.
    """
    coherence_time_s: Period | None = key("coherence_time", None)
    """Makes the fading change with every slot, with the Doppler shift f = 0.265 / `coherence_time`. After this time,
    the correlation of the amplitude is a half.
    """
    speed_m_s: Speed | None = key("speed", None)
    """Makes the fading change with every slot, with the Doppler shift f = `speed` / wavelength. It does not move any
    device.
    """

    @property
    def timing_keys(self) -> list[str]:
        """Which of the keys that say how fading changes in time were given."""
        given = {
            "block_frames": self.block_frames,
            "coherence_time": self.coherence_time_s,
            "speed": self.speed_m_s,
        }
        return [name for name, value in given.items() if value is not None]

    @cross_check
    def _one_timing(self) -> None:
        if len(self.timing_keys) > 1:
            raise KeyProblem(
                self.timing_keys[1], f"{self.timing_keys[0]} already times the fading. Keep one of them."
            )
        if self.timing_keys and self.fading == "none":
            raise KeyProblem(self.timing_keys[0], 'nothing fades. Remove it, or set fading = "rayleigh".')

    @cross_check
    def _k_factor_goes_with_rician(self) -> None:
        if self.fading == "rician" and self.k_factor_db is None:
            raise KeyProblem("k_factor", 'Rician fading needs it. Add k_factor = "6 dB", for example.')
        if self.fading != "rician" and self.k_factor_db is not None:
            raise KeyProblem("k_factor", 'it has no effect here. Remove it, or set fading = "rician".')

    @property
    def k_factor(self) -> float:
        """The linear Rician K-factor: 0 for Rayleigh fading, and NO_FADING for none."""
        if self.k_factor_db is not None:
            return float(10 ** (self.k_factor_db / 10))
        return 0.0 if self.fading == "rayleigh" else NO_FADING

    @abc.abstractmethod
    def median_loss_db(
        self, ground_m: Floats, mast_m: Floats, device_m: Floats, frequency_hz: float
    ) -> Floats:
        """Return the median loss of each link.

        The arrays are read-only and of one shape: the distance along the ground, from 0, and both antennas'
        heights.
        """

    def local_loss_db(self, device: LinkEnd, mast: LinkEnd, frequency_hz: float) -> Floats | float:
        """Return what the places of each link's ends add to its median loss, as a wall or a hill does.

        It may be negative, as long as the sum is not. A model need not define it.
        """
        return 0.0

    def among_nodes(self, frequency_hz: float, origin: tuple[float, float] | None) -> PathLoss:
        """The validated loss between nodes whose places are known. `origin` is the longitude and latitude of (0, 0)."""
        return functools.partial(self._placed_loss_db, frequency_hz, origin)

    def _placed_loss_db(
        self,
        frequency_hz: float,
        origin: tuple[float, float] | None,
        ground_m: Floats,
        terminals: Antennas,
        masts: Antennas,
    ) -> Floats:
        loss_db = self.loss_db(ground_m, masts.heights_m, terminals.heights_m[:, None], frequency_hz)
        if type(self).local_loss_db is PathLossModel.local_loss_db:
            return loss_db
        device, mast = LinkEnd(terminals, 0, loss_db.shape, origin), LinkEnd(masts, 1, loss_db.shape, origin)
        with self.answering("propagation.model", method="local_loss_db"), np.errstate(all="ignore"):
            local_db = real_array("the loss", self.local_loss_db(device, mast, frequency_hz))
            if local_db.shape not in ((), loss_db.shape):
                remedy = f"Return a loss for each link, in device.x_m's shape {loss_db.shape}."
                raise InvalidAnswer(f"it has shape {local_db.shape}. {remedy}")
            loss_db = loss_db + local_db
            if not (loss_db >= 0).all():
                link = tuple(np.argwhere(~(loss_db >= 0))[0])
                where = " and ".join(f"({end.x_m[link]:.6g}, {end.y_m[link]:.6g})" for end in (device, mast))
                raise InvalidAnswer(
                    f"it makes the loss {loss_db[link]:.6g} dB between {where}. Keep the sum at 0 dB or more."
                )
        return np.minimum(loss_db, _MOST_LOSS_DB)

    def loss_db(self, ground_m: Floats, mast_m: Floats, device_m: Floats, frequency_hz: float) -> Floats:
        """Call `median_loss_db`, and return its validated answer as a fresh array. Raises InputError."""
        shape = np.broadcast_shapes(*map(np.shape, (ground_m, mast_m, device_m)))
        ground_m, mast_m, device_m = (np.broadcast_to(one, shape) for one in (ground_m, mast_m, device_m))
        # What numpy would warn of shows in the answer, unless it lay in a branch that was not taken.
        with self.answering("propagation.model"), np.errstate(all="ignore"):
            answer = self.median_loss_db(ground_m, mast_m, device_m, frequency_hz)
            loss_db = real_array("the loss", answer)
            if loss_db.shape != shape:
                raise InvalidAnswer(
                    f"it has shape {loss_db.shape}. Return a loss for each link, in ground_m's shape {shape}."
                )
            if not (loss_db >= 0).all():
                link = tuple(np.argwhere(~(loss_db >= 0))[0])
                where = (
                    f"{ground_m[link]:.6g} m, between heights of {mast_m[link]:g} m and {device_m[link]:g} m"
                )
                remedy = (
                    "Return 0 dB or more at every distance from 0 m to 20,000 km; np.maximum can bound it."
                )
                raise InvalidAnswer(f"the loss is {loss_db[link]:.6g} dB at {where}. {remedy}")
        return np.minimum(loss_db, _MOST_LOSS_DB)
