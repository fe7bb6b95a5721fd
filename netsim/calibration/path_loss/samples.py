"""Pairs of a place and a gateway, each with its distance and its loss, or the bound that its loss exceeded."""

import numpy as np
import pandas as pd

from netsim.calibration.evidence import Evidence, needed_level_db
from netsim.calibration.links.estimator import USUAL_OFFSET_DB
from netsim.calibration.links.fit import LinkFit
from netsim.calibration.links.levels import NoiseFloors, signal_losses_db
from netsim.calibration.links.silences import Silence, silent_frames
from netsim.calibration.places import Places
from netsim.models.arrays import Floats

_NEAREST_M, _FARTHEST_M = 50.0, 300e3
"""A position's error would swamp a shorter distance, and is the likely cause of a longer one."""
_MOST_PAIRS, _MOST_SAMPLES = 2_000_000, 100_000
_REACH = 2.0
"""Pairs beyond this many times the longest heard distance say nothing more."""


def path_loss_samples(
    fixed: Evidence, links: LinkFit | None, moving: Evidence, floors: NoiseFloors, places: Places
) -> pd.DataFrame:
    """A row for each fixed device, and each frame of a moving one, with each gateway that has a position.

    The columns are the place's `x_m` and `y_m`, `distance_m`, `limit_db`, beyond which the gateway hears nothing,
    and `loss_db`, which is NaN if the loss lay beyond that.
    """
    parts = [_of_frames(moving, floors, places, links.silences if links else [])]
    if links is not None:
        parts.append(_of_links(fixed, links, floors, places))
    samples = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    samples = samples[samples["distance_m"].between(_NEAREST_M, _FARTHEST_M)]
    farthest_m = samples.loc[samples["loss_db"].notna(), "distance_m"].quantile(0.99)
    samples = samples[samples["distance_m"] <= _REACH * farthest_m]
    return pd.DataFrame(samples.iloc[:: len(samples) // _MOST_SAMPLES + 1]).reset_index(drop=True)


def _of_links(evidence: Evidence, fit: LinkFit, floors: NoiseFloors, places: Places) -> pd.DataFrame:
    settings, links = evidence.settings.table, fit.links
    needed_db = pd.Series(needed_level_db(settings) * settings["frames"]).groupby(settings["device"]).sum()
    needed_db /= settings.groupby("device")["frames"].sum()
    logged_m = evidence.receptions["distance_m"].groupby(evidence.links.rows).median().to_numpy()
    heard = pd.DataFrame(
        {
            "sender": needed_db.index.get_indexer(pd.Index(links["device"])),
            "gateway": links["gateway"],
            "loss_db": links["loss_db"],
            "logged_m": logged_m,
        }
    )
    # A gateway that worked for only a part of the log may have missed a device for that reason.
    gateways_m = places.gateways_m.copy()
    gateways_m[[one.gateway for one in fit.silences if np.isinf(one.stop_s - one.start_s)]] = np.nan
    thresholds_dbm = floors.floor_dbm + fit.threshold_offsets_db
    samples = _pairs(
        places.devices_m[needed_db.index], needed_db.to_numpy(), gateways_m, thresholds_dbm, heard
    )
    # The mean of a link that is seldom heard rests on the fit's priors.
    return samples.assign(loss_db=samples["loss_db"].where(samples["loss_db"] <= samples["limit_db"]))


def _of_frames(
    evidence: Evidence, floors: NoiseFloors, places: Places, silences: list[Silence]
) -> pd.DataFrame:
    heard = pd.DataFrame(
        {
            "sender": evidence.heard_frames,
            "gateway": evidence.gateways,
            "loss_db": signal_losses_db(evidence, floors),
            "logged_m": evidence.receptions["distance_m"].to_numpy(float),
        }
    )
    fixes_m, needed_db = places.fixes_m(evidence.frames), needed_level_db(evidence.frames)
    samples = _pairs(fixes_m, needed_db, places.gateways_m, floors.floor_dbm + USUAL_OFFSET_DB, heard)
    sender, gateway = (samples.index.get_level_values(end).to_numpy() for end in (0, 1))
    working = np.ones(len(samples), bool)
    for one, silent in silent_frames(silences, evidence):
        working &= ~((gateway == one) & silent[sender])
    return samples[working]


def _pairs(
    senders_m: Floats, needed_db: Floats, gateways_m: Floats, thresholds_dbm: Floats, heard: pd.DataFrame
) -> pd.DataFrame:
    """Every placed sender, or an even sample of them, with every placed gateway, indexed by both."""
    senders, gateways = (np.flatnonzero(~np.isnan(points_m[:, 0])) for points_m in (senders_m, gateways_m))
    senders = senders[:: len(senders) * len(gateways) // _MOST_PAIRS + 1]
    sender, gateway = senders.repeat(len(gateways)), np.tile(gateways, len(senders))
    known = heard.set_index(["sender", "gateway"]).reindex(pd.MultiIndex.from_arrays([sender, gateway]))
    logged_m, apart_m = (
        known["logged_m"].to_numpy(float),
        np.hypot(*(senders_m[sender] - gateways_m[gateway]).T),
    )
    return pd.DataFrame(
        {
            "x_m": senders_m[sender, 0],
            "y_m": senders_m[sender, 1],
            "distance_m": np.where(np.isnan(logged_m), apart_m, logged_m),
            "limit_db": -needed_db[sender] - thresholds_dbm[gateway],
            "loss_db": known["loss_db"].to_numpy(float),
        },
        known.index,
    )
