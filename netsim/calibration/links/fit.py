"""The links of a log as a table, under the fading law that suits it best."""

import dataclasses

import numpy as np
import pandas as pd

from netsim.calibration.evidence import Evidence
from netsim.calibration.links.estimator import MEAN, Estimator
from netsim.calibration.links.fading_laws import LogNormal, Rayleigh
from netsim.calibration.links.levels import NoiseFloors, levels_db
from netsim.calibration.links.silences import Silence, find_silences
from netsim.calibration.links.tallies import tally
from netsim.models.arrays import Floats

_RAYLEIGH_FROM_DB = 3.5
"""Rayleigh fading spreads by 5.6 dB, so it is not tried for links that spread far less."""
_LEAST_TERM_DB = 0.3
"""Channels that differ by less are written as equal."""


@dataclasses.dataclass(frozen=True)
class LinkFit:
    """The links that a log shows, and what their fit says of the gateways."""

    links: pd.DataFrame
    """`device`, `gateway`, `loss_db`, `spread_db` (NaN under Rayleigh fading), `erasure_rate`, `sent`, `heard`."""
    channel_losses_db: pd.DataFrame
    """By link, what each channel adds to the loss, with a column for each frequency in Hz. There may be none."""
    fading: str
    threshold_offsets_db: Floats
    silences: list[Silence]


def fit_links(evidence: Evidence, floors: NoiseFloors, channels_hz: list[int]) -> LinkFit:
    """Fit every link on which a frame was heard. The erasure rates still hold the network's own collisions."""
    silences, gateways = find_silences(evidence), len(floors.floor_dbm)
    tallies = tally(evidence, levels_db(evidence, floors), channels_hz, silences)
    best, heard = Estimator(tallies, LogNormal(), gateways).run(), tallies.heard.sum(axis=1)
    spreads_db = best.spreads_db
    if np.average(spreads_db, weights=heard) > _RAYLEIGH_FROM_DB:
        rival = Estimator(tallies, Rayleigh(), gateways).run()
        # Akaike's criterion: each link's own spread must earn one unit.
        if rival.log_likelihood() > best.log_likelihood() - (heard > 2).sum():
            best, spreads_db = rival, np.full(len(heard), np.nan)
    links = evidence.links[0].assign(
        loss_db=-best.parameters[:, MEAN] - floors.floor_dbm[tallies.gateways],
        spread_db=spreads_db,
        erasure_rate=best.erasure_rates,
        sent=tallies.sent.round().astype(int),
        heard=heard.astype(int),
    )
    channel_losses_db = pd.DataFrame(index=links.index)
    if best.term_spread_db >= _LEAST_TERM_DB:
        channel_losses_db = pd.DataFrame(-best.terms_db, columns=channels_hz)
    return LinkFit(links, channel_losses_db, best.law.name, best.offsets_db, silences)
