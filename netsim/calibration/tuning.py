"""Fits what only a simulation can find: the collisions among logged devices, and the correlation of gateways."""

import dataclasses
import math

import numpy as np
import pandas as pd

from netsim.calibration.evidence import Evidence
from netsim.calibration.links.fit import LinkFit
from netsim.calibration.links.silences import silent_frames
from netsim.calibration.network import LoggedNetwork
from netsim.calibration.replay import replay

_MOST_FRAMES = 300_000
"""The most frames that one of these simulations sends."""
_PRIOR_FRAMES = 20
"""A link's collision rate is drawn towards its gateway's, which counts for so many frames."""
_TRIED_CORRELATION, _MOST_CORRELATION, _LEAST_EXCESS = 0.6, 0.9, 0.05


def tuned(network: LoggedNetwork, evidence: Evidence) -> LoggedNetwork:
    """The network without its own collisions in the erasure rates, and with the correlation of its gateways."""
    if (fit := network.links) is None:
        return network
    evidence = evidence.only(np.isin(evidence.devices, fit.links["device"]))
    if fit.links["device"].nunique() > 1:
        fit = _without_collisions(network, fit, evidence)
    if fit.links["device"].duplicated().any():
        fit = dataclasses.replace(fit, correlation=_correlation(network, fit, evidence))
    return dataclasses.replace(network, links=fit)


def _without_collisions(network: LoggedNetwork, fit: LinkFit, evidence: Evidence) -> LinkFit:
    """Deduct the logged devices' own collisions from the erasure rates, since a run would make them again."""
    (run,), links = replay(network, evidence, [{}], _MOST_FRAMES), fit.links
    counts = run.links.reindex(pd.MultiIndex.from_frame(links[["device", "gateway"]]), fill_value=0)
    totals = counts.groupby("gateway").transform("sum") + 1
    usual = totals["received"] / totals["detectable"]
    survival = (counts["received"] + _PRIOR_FRAMES * usual) / (counts["detectable"] + _PRIOR_FRAMES)
    rates = 1 - (1 - links["erasure_rate"]) / survival.to_numpy()
    # Chance leaves some rates below zero. Their gateway's other links give that up, so that its total holds.
    net, gross = (
        (one * links["heard"]).groupby(links["gateway"]).transform("sum") for one in (rates, rates.clip(0))
    )
    return fit.with_erasure_rates((rates.clip(0) * (net / gross).clip(0, 1).fillna(0.0)).to_numpy())


def _correlation(network: LoggedNetwork, fit: LinkFit, evidence: Evidence) -> float:
    """The correlation at which the number of gateways that hear a frame varies as in the log, and at least 0."""
    working = np.ones(len(evidence.frames), bool)
    for gateway, silent in silent_frames(fit.silences, evidence):
        linked = np.isin(evidence.devices, fit.links.loc[fit.links["gateway"] == gateway, "device"])
        working &= ~(linked & silent)
    gateways = pd.Series(np.bincount(evidence.heard_frames, minlength=len(working)))[working]
    by_setting = gateways.groupby(evidence.settings.rows[working])
    weights = by_setting.size() - 1
    logged = float((weights * by_setting.var()).sum())
    changes = ({"measured_links.correlation": one} for one in (0.0, _TRIED_CORRELATION))
    runs = replay(dataclasses.replace(network, links=fit), evidence, changes, _MOST_FRAMES)
    variances = (float((weights * run.settings["variance"]).sum()) for run in runs)
    independent = next(variances)
    # Three standard errors of a variance.
    least = independent * max(_LEAST_EXCESS, 3 * math.sqrt(2 / max(weights.sum(), 1)))
    if logged - independent <= least or (rise := next(variances) - independent) <= least:
        return 0.0
    return min(round(_TRIED_CORRELATION * (logged - independent) / rise, 2), _MOST_CORRELATION)
