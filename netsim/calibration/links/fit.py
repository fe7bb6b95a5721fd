"""The links of a log as tables, under the fading law that suits it best."""

import dataclasses

import numpy as np
import pandas as pd

from netsim.calibration.evidence import Evidence
from netsim.calibration.links.count_matching import matching_counts
from netsim.calibration.links.estimator import Estimator
from netsim.calibration.links.fading_laws import LogNormal, Rayleigh
from netsim.calibration.links.levels import NoiseFloors, levels_db
from netsim.calibration.links.likelihood import LinkModel
from netsim.calibration.links.silences import Silence, find_silences
from netsim.calibration.links.tallies import Tallies, tally
from netsim.models.arrays import Floats, Ints

_RAYLEIGH_FROM_DB = 3.5
"""Rayleigh fading spreads by 5.6 dB, so it is not tried for links that spread far less."""
_TRIAL_ROUNDS = 14
"""The rounds after which a Rayleigh fit is judged. It has no spread to find, so it has all but settled by then."""
_ALIKE_DB, _ALIKE_RATE = 0.2, 0.01
"""Channels that differ by less, on average, are written as equal."""


@dataclasses.dataclass(frozen=True)
class LinkFit:
    """The links that a log shows, and what their fit says of the gateways."""

    links: pd.DataFrame
    """`device`, `gateway`, `loss_db`, `spread_db` (NaN under Rayleigh fading), `erasure_rate`, `sent`, `heard`."""
    channel_losses_db: pd.DataFrame
    """By link, what each channel adds to the loss, with a column for each frequency in Hz. There may be none."""
    channel_erasure_rates: pd.DataFrame
    """By link, each channel's erasure rate, with a column for each frequency in Hz. The link's rate is their mean."""
    fading: str
    threshold_offsets_db: Floats
    threshold_spread_db: float
    silences: list[Silence]
    correlation: float = 0.0
    """The correlation between gateways of one frame's level, and of its erasure."""

    def rows(self, links: Ints) -> "LinkFit":
        """The fit with some links, each as often as it is named."""
        tables = self.links, self.channel_losses_db, self.channel_erasure_rates
        some, losses_db, rates = (table.loc[links].reset_index(drop=True) for table in tables)
        return dataclasses.replace(self, links=some, channel_losses_db=losses_db, channel_erasure_rates=rates)

    def with_erasure_rates(self, rates: Floats) -> "LinkFit":
        """The fit with other rates for its links, which their channels follow in proportion."""
        kept = (1 - rates) / (1 - self.links["erasure_rate"])
        by_channel = (1 - (1 - self.channel_erasure_rates).mul(kept, axis=0)).clip(lower=0)
        # A channel cannot go below zero, so the others must.
        by_channel = by_channel.mul((rates / by_channel.mean(axis=1)).fillna(0.0), axis=0)
        links = self.links.assign(erasure_rate=rates)
        return dataclasses.replace(self, links=links, channel_erasure_rates=by_channel)


def fit_links(evidence: Evidence, floors: NoiseFloors, channels_hz: list[int]) -> LinkFit:
    """Fit every link on which a frame was heard. The erasure rates still hold the network's own collisions."""
    silences = find_silences(evidence)
    tallies = tally(evidence, levels_db(evidence, floors), channels_hz, silences)
    model, heard = matching_counts(_likeliest(tallies, len(floors.floor_dbm))), tallies.heard.sum(axis=1)
    level_db, rates = model.levels_db.mean(axis=1), 1 - model.kept
    links = evidence.links.table.assign(
        loss_db=-level_db - floors.floor_dbm[tallies.gateways],
        spread_db=np.nan if isinstance(model.law, Rayleigh) else model.spreads_db[:, 0],
        erasure_rate=rates.mean(axis=1),
        sent=tallies.sent.round().astype(int),
        heard=heard.astype(int),
    )

    def by_channel(values: Floats, alike: float) -> pd.DataFrame:
        differ = np.average(values.std(axis=1), weights=heard) >= alike
        return pd.DataFrame(values, columns=channels_hz) if differ else pd.DataFrame(index=links.index)

    losses_db = by_channel(level_db[:, None] - model.levels_db, _ALIKE_DB)
    return LinkFit(
        links,
        losses_db,
        by_channel(rates, _ALIKE_RATE),
        model.law.name,
        model.offsets_db,
        model.threshold_spread_db,
        silences,
    )


def _likeliest(tallies: Tallies, gateways: int) -> LinkModel:
    model, heard = Estimator(tallies, LogNormal(), gateways).run(), tallies.heard.sum(axis=1)
    if np.average(model.spreads_db[:, 0], weights=heard) <= _RAYLEIGH_FROM_DB:
        return model
    # Akaike's criterion: each link's own spread must earn one unit.
    to_beat = model.log_likelihood() - (heard > 2).sum()
    rival = Estimator(tallies, Rayleigh(), gateways)
    return rival.run() if rival.run(_TRIAL_ROUNDS).log_likelihood() > to_beat else model
