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

    def median_loss_db(
        self, ground_m: Floats, mast_m: Floats, device_m: Floats, frequency_hz: float
    ) -> Floats:
        distance_m = path_loss.slant_distance_m(ground_m, mast_m, device_m)
        return path_loss.free_space_db(distance_m, frequency_hz)


class LogDistance(PathLossModel):
    """A loss that grows by 10 x `exponent` dB a decade, from a reference loss that is by default that of free space."""

    model: Literal["log_distance"]
    exponent: Annotated[float, Field(gt=0, le=10)]
    reference_distance_m: Extent = key("reference_distance", 1.0)
    reference_loss_db: Loss | None = key("reference_loss", None)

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
    environment: path_loss.HataEnvironment = "urban"

    def median_loss_db(
        self, ground_m: Floats, mast_m: Floats, device_m: Floats, frequency_hz: float
    ) -> Floats:
        return path_loss.okumura_hata_db(ground_m, mast_m, device_m, frequency_hz, self.environment)


class ThreeGpp(PathLossModel):
    """The 3GPP path-loss models, for a choice of environments, with or without a line of sight."""

    model: Literal["3gpp"]
    environment: path_loss.ThreeGppEnvironment = "macro"
    line_of_sight: bool = False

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
