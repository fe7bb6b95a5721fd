"""Cross-validates a path-loss fit: the simulator predicts the samples of areas that the fit has not seen."""

from typing import Any

import numpy as np
import pandas as pd

from netsim.calibration.normal import inverse_mills_ratio
from netsim.calibration.path_loss.fit import DEVICE_M, MAST_M, fit_path_loss, has_enough
from netsim.calibration.trials import simulate
from netsim.models.arrays import Floats, Ints

FOLDS = 5
_BLOCKS_ACROSS, _LEAST_BLOCK_M = 20, 250.0
"""Neighbouring places share their shadowing, so whole squares are held out."""
_DRAWS = 4000
"""How many devices stand for a fold's samples, each with shadowing of its own."""
_LIMIT_DB = 140.0


def cross_validate(samples: pd.DataFrame, frequency_hz: float) -> dict[str, Any] | None:
    """The RMS error of the heard losses and the share heard, for the fit and for two rivals. None if too few."""
    folds, parts = _folds(samples), []
    for fold in np.unique(folds):
        known, tried = samples[folds != fold], samples[folds == fold]
        if not has_enough(known):
            return None
        tried, fit = tried.iloc[:: len(tried) // _DRAWS + 1], fit_path_loss(known)
        law = fit.keys()
        median_db = _simulated(tried, law | {"shadowing": "0 dB"})[0]
        hata = {"model": "okumura_hata", "frequency": f"{frequency_hz:.0f} Hz"}
        draws = tried.iloc[np.arange(_DRAWS - _DRAWS % len(tried)) % len(tried)]
        parts.append(
            tried.assign(
                weight=(folds == fold).sum() / len(tried),
                fit=median_db,
                fit_if_heard=_mean_if_heard_db(median_db, fit.shadowing_db, tried["limit_db"].to_numpy()),
                okumura_hata=_simulated(tried, hata)[0],
                constant=known["loss_db"].mean(),
                share=_simulated(draws, law, int(fold))[1].mean(),
            )
        )
    table = pd.concat(parts)
    heard = table[table["loss_db"].notna()]
    return {
        "rms_error_db": {
            name: float(np.sqrt(np.average((heard[name] - heard["loss_db"]) ** 2, weights=heard["weight"])))
            for name in ("fit", "fit_if_heard", "okumura_hata", "constant")
        },
        "measured_share": float(samples["loss_db"].notna().mean()),
        "simulated_share": float(np.average(table["share"], weights=table["weight"])),
    }


def _mean_if_heard_db(median_db: Floats, shadowing_db: float, limit_db: Floats) -> Floats:
    """The mean of a normal loss that is known to lie below a limit."""
    z = (limit_db - median_db) / shadowing_db
    return np.asarray(median_db - shadowing_db * inverse_mills_ratio(z))


def _folds(samples: pd.DataFrame) -> Ints:
    points_m = samples[["x_m", "y_m"]].to_numpy()
    side_m = max(
        np.ptp(np.quantile(points_m, [0.05, 0.95], axis=0), axis=0).max() / _BLOCKS_ACROSS, _LEAST_BLOCK_M
    )
    blocks = np.unique(points_m // side_m, axis=0, return_inverse=True)[1].ravel()
    return np.asarray(np.random.default_rng(0).permutation(blocks.max() + 1)[blocks] % FOLDS)


def _simulated(samples: pd.DataFrame, propagation: dict[str, Any], seed: int = 0) -> tuple[Floats, Floats]:
    """The loss, and the share heard, of a device at each sample's distance from one gateway, on an idle channel.

    Its antenna makes up the difference between this gateway's limit and the sample's own.
    """
    gain_db = samples["limit_db"].to_numpy() - _LIMIT_DB
    devices = pd.DataFrame({"x_m": samples["distance_m"].to_numpy(), "y_m": 0.0, "antenna_gain_db": gain_db})
    scenario = {
        "duration": "30 d",
        "seed": seed,
        "network": {"kind": "lorawan", "region": "EU868"},
        "propagation": propagation,
        "gateways": {
            "mast": {"positions_m": [[0, 0]], "height": f"{MAST_M} m", "sensitivity_dbm": [-_LIMIT_DB] * 6}
        },
        "devices": {
            "samples": {
                "file": "samples.csv",
                "columns": ["antenna_gain"],
                "height": f"{DEVICE_M} m",
                "tx_power": "0 dBm",
                "spreading_factor": 7,
                "traffic": {"model": "periodic", "period": "30 d", "payload": "1 B"},
            }
        },
    }
    found = simulate(scenario, {"samples.csv": devices}).devices
    return found["link_loss_db"].to_numpy() + gain_db, found["received"].to_numpy(float)
