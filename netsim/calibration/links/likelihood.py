"""The model of a logged link, and the likelihood of a log under it.

On each channel a link's level varies about its mean, by a fading law. A frame is heard with probability
(1 - erasure rate) x Phi((level - needed level - the gateway's offset) / the threshold's spread).
The mean and the erasure rate differ by channel. Heard levels and lost frames count together, so a weak link is not
judged by its luckiest frames. Frames are taken to be independent, and an erasure does not depend on their length.
"""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr, logsumexp, softmax

from netsim.calibration.links.fading_laws import Detection, FadingLaw, Likelihood
from netsim.calibration.links.tallies import Tallies
from netsim.models.arrays import Floats

MEAN, KEPT, SPREAD = range(3)
"""A link's parameters: its mean level in dB, logit(1 - erasure rate), and ln(spread in dB)."""


class Slopes(NamedTuple):
    """A log-likelihood's slopes by link, channel and parameter, and its curvatures with their sign turned."""

    slopes: Floats
    curvatures: Floats


@dataclasses.dataclass(frozen=True)
class LinkModel:
    """Values for all parameters, with the tallies that they are to explain."""

    tallies: Tallies
    law: FadingLaw
    parameters: Floats
    """The values of MEAN, KEPT and SPREAD, with a row for each link."""
    terms: Floats
    """By link and channel, what the channel adds to the first two parameters."""
    offsets_db: Floats
    """By gateway, how far its threshold lies above the SNR that the spreading factor needs."""
    threshold_spread_db: float
    """The spread of every gateway's threshold."""

    @property
    def levels_db(self) -> Floats:
        """The mean level, by link and channel."""
        return np.asarray(self.parameters[:, [MEAN]] + self.terms[..., MEAN])

    @property
    def spreads_db(self) -> Floats:
        """The spread, by link, as a column."""
        return np.asarray(np.exp(self.parameters[:, [SPREAD]]))

    @functools.cached_property
    def kept(self) -> Floats:
        """One less the erasure rate, by link and channel."""
        return np.asarray(expit(self.parameters[:, [KEPT]] + self.terms[..., KEPT]))

    @functools.cached_property
    def detection(self) -> Detection:
        """By case and channel, the chance that a frame passes the gateway's threshold."""
        tallies, links = self.tallies, self.tallies.case_links
        above_db = self.levels_db - self.offsets_db[tallies.gateways, None]
        return self.law.detection(
            above_db[links] - tallies.needed_db[:, None], self.spreads_db[links], self.threshold_spread_db
        )

    @functools.cached_property
    def missing(self) -> Floats:
        """By case and channel, the chance that a frame is not heard."""
        return np.asarray(1 - self.kept[self.tallies.case_links] * self.detection.chance)

    @functools.cached_property
    def _of_heard(self) -> Likelihood:
        return self.law.of_heard(self.tallies, self.levels_db, self.spreads_db)

    @property
    def edge_scores(self) -> Floats:
        """How far above its gateway's threshold each row of the tallies' `edge` lies, in its spreads."""
        edge = self.tallies.edge
        margin_db = edge["margin_db"].to_numpy() - self.offsets_db[edge["gateway"].to_numpy()]
        return np.asarray(margin_db / self.threshold_spread_db)

    def missed_by_all(self) -> Floats:
        """By setting and channel, the logarithm of the chance that no gateway hears a frame; -inf if it is unused."""
        tallies = self.tallies
        sums = [np.bincount(tallies.case_settings, one, len(tallies.hops)) for one in np.log(self.missing).T]
        return np.where(tallies.hops, np.column_stack(sums), -np.inf)

    def lost_frames(self) -> Floats:
        """By case and channel, the missed frames. Those that nobody heard are shared out by how likely each is."""
        tallies = self.tallies
        shares = softmax(self.missed_by_all(), axis=1)[tallies.case_settings]
        return np.asarray(tallies.missed + tallies.unplaced[:, None] * shares)

    def by_link(self, lost: Floats) -> Floats:
        """Each link's log-likelihood, given the `lost` frames by case and channel, without its gateway's edge."""
        tallies = self.tallies
        cells = (
            self._of_heard.value
            + tallies.heard * np.log(self.kept)
            + tallies.by_link(lost * np.log(self.missing))
        )
        return np.asarray(cells.sum(axis=1))

    def log_likelihood(self) -> float:
        """The log-likelihood of the whole log, by which two fading laws are compared."""
        tallies = self.tallies
        settings, first_cases = np.unique(tallies.case_settings, return_index=True)
        unplaced = tallies.unplaced[first_cases] @ logsumexp(self.missed_by_all()[settings], axis=1)
        passed = tallies.edge["count"].to_numpy() @ log_ndtr(self.edge_scores)
        return float(self.by_link(tallies.missed).sum() + unplaced + passed)

    def slopes(self, lost: Floats) -> Slopes:
        """The derivatives of `by_link`. The curvatures are approximated so that a Newton step always climbs."""
        tallies, heard, kept = self.tallies, self._of_heard, self.kept
        slopes = np.stack([heard.by_mean, tallies.heard * (1 - kept), heard.by_spread], axis=-1)
        curvatures = np.zeros((*slopes.shape, 3))
        curvatures[..., MEAN, MEAN], curvatures[..., SPREAD, SPREAD] = heard.mean_mean, heard.spread_spread
        curvatures[..., MEAN, SPREAD] = heard.mean_spread
        curvatures[..., KEPT, KEPT] = tallies.heard * kept * (1 - kept)
        for one in range(3):
            slopes[..., one] -= tallies.by_link(lost * self.falls[one])
            for other in range(one, 3):
                curvatures[..., one, other] += tallies.by_link(lost * self.bend(one, other))
                curvatures[..., other, one] = curvatures[..., one, other]
        return Slopes(slopes, curvatures)

    @functools.cached_property
    def falls(self) -> tuple[Floats, Floats, Floats]:
        """By case and channel, how fast one lost frame's log-likelihood falls with each parameter."""
        found, kept = self.detection, self.kept[self.tallies.case_links]
        by_z = kept * found.slope / self.missing
        return (
            by_z * found.z_by_mean,
            kept * (1 - kept) * found.chance / self.missing,
            by_z * found.z_by_spread,
        )

    def bend(self, one: int, other: int) -> Floats:
        """By case and channel, the curvature of one lost frame's log-likelihood in two parameters."""
        found, product = self.detection, self.falls[one] * self.falls[other]
        if KEPT in (one, other):
            return product
        z_by = {MEAN: found.z_by_mean, SPREAD: found.z_by_spread}
        kept = self.kept[self.tallies.case_links]
        return np.asarray(product + kept * found.bend / self.missing * z_by[one] * z_by[other])
