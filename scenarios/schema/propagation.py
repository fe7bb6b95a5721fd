"""The `propagation` table: the built-in path-loss models, whose equations are in `models.channel.path_loss`."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from netsim.models.arrays import Floats
from netsim.models.channel import path_loss
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Extent, Loss
from netsim.scenarios.fields.section import cross_check, key
from netsim.scenarios.plugins.base import OneOf
from netsim.scenarios.plugins.path_loss import PathLossModel


class FreeSpace(PathLossModel):
    """Free-space path loss over the straight line between the antennas."""

    model: Literal["free_space"]
    """The free-space loss over the straight line between the antennas."""

    def median_loss_db(
        self, ground_m: Floats, mast_m: Floats, device_m: Floats, frequency_hz: float
    ) -> Floats:
        distance_m = path_loss.slant_distance_m(ground_m, mast_m, device_m)
        return path_loss.free_space_db(distance_m, frequency_hz)


class LogDistance(PathLossModel):
    """A loss that grows by 10 x `exponent` dB a decade, from a reference loss that is by default that of free space."""

    model: Literal["log_distance"]
    """A loss that grows from a reference loss by 10 times `exponent` dB for each tenfold distance."""
    exponent: Annotated[float, Field(gt=0, le=10)]
    """The path-loss exponent."""
    reference_distance_m: Extent = key("reference_distance", 1.0)
    """The distance at which the loss is `reference_loss`."""
    reference_loss_db: Loss | None = key("reference_loss", None)
    """The loss at the reference distance.

    Default: the free-space loss at that distance.
    """

    def median_loss_db(
        self, ground_m: Floats, mast_m: Floats, device_m: Floats, frequency_hz: float
    ) -> Floats:
        reference_db = self.reference_loss_db
        if reference_db is None:
            reference_db = float(path_loss.free_space_db(np.array(self.reference_distance_m), frequency_hz))
        distance_m = path_loss.slant_distance_m(ground_m, mast_m, device_m)
        return path_loss.log_distance_db(distance_m, reference_db, self.reference_distance_m, self.exponent)


class OkumuraHata(PathLossModel):
    """The empirical Okumura-Hata path loss, for a choice of environments."""

    model: Literal["okumura_hata"]
    """The empirical Okumura-Hata model."""
    environment: path_loss.HataEnvironment = "urban"
    """The surroundings for which the formula is corrected."""

    def median_loss_db(
        self, ground_m: Floats, mast_m: Floats, device_m: Floats, frequency_hz: float
    ) -> Floats:
        return path_loss.okumura_hata_db(ground_m, mast_m, device_m, frequency_hz, self.environment)


class ThreeGpp(PathLossModel):
    """The 3GPP path-loss models, for a choice of environments, with or without a line of sight."""

    model: Literal["3gpp"]
    """The path-loss models of 3GPP."""
    environment: path_loss.ThreeGppEnvironment = "macro"
    """Which model applies. `"macro"` is 3GPP's macro cell. The others are the urban macro, urban micro and rural
    macro cells of TR 38.901.
    """
    line_of_sight: bool = False
    """Whether the links have a line of sight. It applies to `"uma"`, `"umi"` and `"rma"` only."""

    @cross_check
    def _macro_has_no_line_of_sight(self) -> None:
        if self.line_of_sight and self.environment == "macro":
            raise KeyProblem("line_of_sight", 'the macro cell has no such case. Use "uma", "umi" or "rma".')

    def median_loss_db(
        self, ground_m: Floats, mast_m: Floats, device_m: Floats, frequency_hz: float
    ) -> Floats:
        return path_loss.three_gpp_db(
            ground_m, mast_m, device_m, frequency_hz, self.environment, self.line_of_sight
        )


_Models = FreeSpace | LogDistance | OkumuraHata | ThreeGpp
Propagation = Annotated[_Models | PathLossModel, OneOf(PathLossModel, _Models)]
