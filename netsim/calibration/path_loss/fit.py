"""The log-distance law that suits some samples best, by censored regression."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import log_ndtr

from netsim.calibration.normal import inverse_mills_ratio
from netsim.models.arrays import Floats
from netsim.models.channel.path_loss import slant_distance_m

MAST_M, DEVICE_M, REFERENCE_M = 30.0, 1.5, 1000.0
"""The heights are assumed. The fitted law hardly depends on them."""
LEAST_PLACES, LEAST_HEARD = 5, 10
_EXPONENT, _EXPONENT_WIDTH = 3.5, 1.0
"""A prior about Okumura-Hata's slope, which decides only where the distances hardly differ."""
EXPONENTS, _SHADOWINGS_DB = (1.5, 7.0), (0.3, 30.0)


class PathLossFit(NamedTuple):
    """The loss L0 + 10 n log(d / 1 km), with normal shadowing, and the standard error of n."""

    reference_loss_db: float
    exponent: float
    shadowing_db: float
    exponent_error: float

    def keys(self) -> dict[str, Any]:
        """The law as the keys of a `propagation` table."""
        return {
            "model": "log_distance",
            "reference_distance": f"{REFERENCE_M / 1e3:g} km",
            "reference_loss": f"{self.reference_loss_db:.1f} dB",
            "exponent": round(self.exponent, 2),
            "shadowing": f"{self.shadowing_db:.1f} dB",
        }


def has_enough(samples: pd.DataFrame) -> bool:
    """Whether samples were heard from enough places for a law that says something of other places."""
    heard = samples[samples["loss_db"].notna()]
    return (
        len(heard) >= LEAST_HEARD and len(heard[["x_m", "y_m"]].round(-1).drop_duplicates()) >= LEAST_PLACES
    )


def fit_path_loss(samples: pd.DataFrame) -> PathLossFit:
    """Tobin's regression: a heard sample counts by its loss, and an unheard one by its chance of exceeding the limit.

    Least squares on the heard ones alone would flatten the slope, since only the luckiest far links are heard.
    """
    slant_m = slant_distance_m(samples["distance_m"].to_numpy(), np.array(MAST_M), np.array(DEVICE_M))
    reach_db, heard = 10 * np.log10(slant_m / REFERENCE_M), samples["loss_db"].notna().to_numpy()
    seen_db = samples["loss_db"].fillna(samples["limit_db"]).to_numpy()

    def cost(parameters: Floats) -> tuple[float, Floats]:
        loss_db, exponent, log_sigma = parameters
        z = (seen_db - loss_db - exponent * reach_db) / math.exp(log_sigma)
        beyond, doubt = log_ndtr(-z), (exponent - _EXPONENT) / _EXPONENT_WIDTH
        pull = np.where(heard, z, inverse_mills_ratio(-z))
        value = np.where(heard, z**2 / 2 + log_sigma, -beyond).sum() + doubt**2 / 2
        slopes = -np.array([pull.sum(), pull @ reach_db]) / math.exp(log_sigma) + [0, doubt / _EXPONENT_WIDTH]
        return float(value), np.append(slopes, heard.sum() - pull @ z)

    start = [float(np.mean((seen_db - _EXPONENT * reach_db)[heard])), _EXPONENT, math.log(8.0)]
    bounds = [(0.0, 300.0), EXPONENTS, (math.log(_SHADOWINGS_DB[0]), math.log(_SHADOWINGS_DB[1]))]
    best = minimize(cost, np.array(start), jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12).x
    hessian = np.array([(cost(best + step)[1] - cost(best - step)[1]) / 2e-4 for step in 1e-4 * np.eye(3)])
    error = math.sqrt(abs(np.linalg.pinv(hessian)[1, 1]))
    return PathLossFit(float(best[0]), float(best[1]), math.exp(best[2]), error)
