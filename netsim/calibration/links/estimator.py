"""Finds the likeliest parameters of all links at once, by Newton's method.

On channel c a link's level varies about mean + term(c), by a fading law. A frame is heard with probability
(1 - erasure rate) x Phi((level - needed level - the gateway's offset) / 1 dB). Heard levels and lost frames count
together, so a weak link is not judged by its luckiest frames. Links, and frames, are taken to be independent.

Normal priors steady the links of which little was heard. Their centres, and the spread of the channel terms, are
learnt from all links together. The channel of a frame that nobody heard is filled in by expectation-maximisation.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr

from netsim.calibration.links.fading_laws import THRESHOLD_SPREAD_DB, FadingLaw
from netsim.calibration.links.tallies import Tallies
from netsim.models.arrays import Floats

MEAN, SPREAD, KEPT = range(3)
"""The columns of a link's parameters: its mean level in dB, ln(spread in dB), and logit(1 - erasure rate)."""
_PRIOR_CENTRES = np.array([0.0, math.log(3.0), 3.0])
_PRIOR_WIDTHS = np.array([100.0, 0.5, 2.0])
_LOWEST, _HIGHEST = np.array([-200.0, math.log(0.25), -7.0]), np.array([200.0, math.log(20.0), 9.0])
_LONGEST_STEP = np.array([4.0, 0.7, 1.5])
USUAL_OFFSET_DB, _OFFSET_WIDTH_DB = -1.0, 1.0
_LEAST_TERM_DB = 0.05
_MOST_ROUNDS, _SETTLED_DB = 60, 0.003


class _Climb(NamedTuple):
    """The log-posterior by link, and its slopes and curvatures by link, channel and parameter."""

    value: Floats
    slopes: Floats
    curvatures: Floats


class Estimator:
    """The parameters of the links under one fading law. `run` improves them until they settle."""

    def __init__(self, tallies: Tallies, law: FadingLaw, gateways: int) -> None:
        self._tallies, self.law = tallies, law
        self._centres = _PRIOR_CENTRES.copy()
        self.parameters = np.tile(self._centres, (len(tallies.heard), 1))
        self.parameters[:, MEAN] = tallies.sum_db.sum(axis=1) / tallies.heard.sum(axis=1)
        self.terms_db = np.zeros_like(tallies.heard)
        """By link and channel, what the channel adds to the level."""
        self.term_spread_db = 2.0 if tallies.heard.shape[1] > 1 else 1e-6
        self.offsets_db = np.full(gateways, USUAL_OFFSET_DB)
        """By gateway, how far its threshold lies above the SNR that the spreading factor needs."""
        self._lost = tallies.missed
        self._strides = np.ones(len(tallies.heard))

    def run(self) -> "Estimator":
        """Improve the parameters until the mean levels and spreads have stopped moving."""
        for _ in range(_MOST_ROUNDS):
            before = self.parameters[:, :KEPT].copy()
            self._place_lost_frames()
            self._step_links()
            self._step_offsets()
            if np.abs(self.parameters[:, :KEPT] - before).mean() < _SETTLED_DB / 3:
                break
        return self

    @property
    def spreads_db(self) -> Floats:
        """Each link's spread."""
        return np.asarray(np.exp(self.parameters[:, SPREAD]))

    @property
    def erasure_rates(self) -> Floats:
        """Each link's chance of losing a frame that is strong enough."""
        return np.asarray(expit(-self.parameters[:, KEPT]))

    def log_likelihood(self) -> float:
        """The likelihood of the whole log, by which two laws are compared."""
        tallies, edge = self._tallies, self._tallies.edge
        missed = np.log1p(-self._heard_chances())
        channels = np.exp(self._by_setting(missed)) * tallies.hops
        settings, first_cases = np.unique(tallies.case_settings, return_index=True)
        unplaced = tallies.unplaced[first_cases] * np.log(channels[settings].sum(axis=1) + 1e-300)
        heard = self.law.of_heard(
            tallies, self.parameters[:, [MEAN]] + self.terms_db, self.spreads_db[:, None]
        )
        kept = tallies.heard.sum(axis=1) * np.log1p(-self.erasure_rates)
        passed = edge["count"].to_numpy() * log_ndtr(self._edge_scores())
        return float(sum(map(np.sum, (tallies.missed * missed, unplaced, heard.value, kept, passed))))

    def _margins_db(self, parameters: Floats, terms_db: Floats) -> Floats:
        """By case and channel, how far the mean level lies above the gateway's threshold."""
        tallies = self._tallies
        level_db = (parameters[:, MEAN] - self.offsets_db[tallies.gateways])[:, None] + terms_db
        return np.asarray(level_db[tallies.case_links] - tallies.needed_db[:, None])

    def _heard_chances(self) -> Floats:
        links = self._tallies.case_links
        found = self.law.detection(
            self._margins_db(self.parameters, self.terms_db), self.spreads_db[links, None]
        )
        return np.asarray((1 - self.erasure_rates[links, None]) * found.chance)

    def _by_setting(self, by_case: Floats) -> Floats:
        settings, count = self._tallies.case_settings, len(self._tallies.hops)
        return np.column_stack([np.bincount(settings, column, count) for column in by_case.T])

    def _place_lost_frames(self) -> None:
        """Share the frames that nobody heard among the channels, by the chance that every gateway misses each."""
        tallies = self._tallies
        if tallies.unplaced.any():
            missed = np.where(tallies.hops, self._by_setting(np.log1p(-self._heard_chances())), -np.inf)
            shares = np.exp(missed - missed.max(axis=1, keepdims=True))
            shares /= shares.sum(axis=1, keepdims=True)
            self._lost = tallies.missed + tallies.unplaced[:, None] * shares[tallies.case_settings]

    def _climb(self, parameters: Floats, terms_db: Floats, *, value_only: bool = False) -> _Climb:
        tallies, links, lost = self._tallies, self._tallies.case_links, self._lost
        spread_db, kept = np.exp(parameters[:, [SPREAD]]), expit(parameters[:, [KEPT]])
        heard = self.law.of_heard(tallies, parameters[:, [MEAN]] + terms_db, spread_db)
        found = self.law.detection(self._margins_db(parameters, terms_db), spread_db[links])
        missing = 1 - kept[links] * found.chance
        value = heard.value + tallies.heard * np.log(kept) + tallies.by_link(lost * np.log(missing))
        value = (value - (terms_db / self.term_spread_db) ** 2 / 2).sum(axis=1)
        value -= (((parameters - self._centres) / _PRIOR_WIDTHS) ** 2).sum(axis=1) / 2
        if value_only:
            return _Climb(value, np.empty(0), np.empty(0))

        # How one lost frame's likelihood falls with each parameter.
        weight, z_by = kept[links] / missing, (found.z_by_mean, found.z_by_spread, 0.0)
        falls = [weight * found.slope * z_by[MEAN], weight * found.slope * z_by[SPREAD]]
        falls.append(weight * found.chance * (1 - kept[links]))
        slopes = np.stack([heard.by_mean, heard.by_spread, tallies.heard * (1 - kept)], axis=-1)
        curvatures = np.zeros((*slopes.shape, 3))
        curvatures[..., MEAN, MEAN], curvatures[..., SPREAD, SPREAD] = heard.mean_mean, heard.spread_spread
        curvatures[..., MEAN, SPREAD] = heard.mean_spread
        curvatures[..., KEPT, KEPT] = tallies.heard * kept * (1 - kept)
        for one in range(3):
            slopes[..., one] -= tallies.by_link(lost * falls[one])
            for other in range(one, 3):
                bend = falls[one] * falls[other] + weight * found.bend * z_by[one] * z_by[other]
                curvatures[..., one, other] += tallies.by_link(lost * bend)
                curvatures[..., other, one] = curvatures[..., one, other]
        return _Climb(value, slopes, curvatures)

    def _step_links(self) -> None:
        """Take a Newton step on each link, with its channel terms eliminated. A link that it harms waits a round."""
        value, slopes, curvatures = self._climb(self.parameters, self.terms_db)
        couplings = curvatures[..., MEAN, :]
        term_slopes = slopes[..., MEAN] - self.terms_db / self.term_spread_db**2
        term_variances = 1 / (couplings[..., MEAN] + self.term_spread_db**-2)
        scaled = couplings * term_variances[..., None]
        matrix = curvatures.sum(axis=1) - scaled.transpose(0, 2, 1) @ couplings + np.diag(_PRIOR_WIDTHS**-2)
        pull = (slopes - scaled * term_slopes[..., None]).sum(axis=1)
        pull -= (self.parameters - self._centres) / _PRIOR_WIDTHS**2
        step = np.linalg.solve(matrix, pull[..., None])[..., 0]
        term_step = term_slopes * term_variances - (scaled @ step[..., None])[..., 0]
        longest = np.maximum(np.abs(step / _LONGEST_STEP).max(axis=1), np.abs(term_step).max(axis=1) / 4)
        stride = (self._strides / np.maximum(longest, 1))[:, None]
        parameters = np.clip(self.parameters + stride * step, _LOWEST, _HIGHEST)
        terms_db = self.terms_db + stride * term_step
        better = self._climb(parameters, terms_db, value_only=True).value >= value - 1e-9
        self.parameters[better], self.terms_db[better] = parameters[better], terms_db[better]
        self._strides = np.where(better, np.minimum(2 * self._strides, 1), self._strides / 4)
        self._learn_priors(term_variances)

    def _learn_priors(self, term_variances: Floats) -> None:
        # A link of few receptions says little, and the first guess counts as two good links.
        heard = self._tallies.heard.sum(axis=1)
        weights = heard / (heard + 20)
        learnt = (weights @ self.parameters + 2 * _PRIOR_CENTRES) / (weights.sum() + 2)
        self._centres[SPREAD:] = learnt[SPREAD:]
        if (channels := self.terms_db.shape[1]) > 1:
            # MacKay's update: the terms' squares over how many of them the data determine.
            determined = (1 - term_variances / self.term_spread_db**2).sum() * (1 - 1 / channels)
            self.term_spread_db = max(math.sqrt((self.terms_db**2).sum() / determined), _LEAST_TERM_DB)

    def _edge_scores(self) -> Floats:
        edge = self._tallies.edge
        margin_db = edge["margin_db"].to_numpy() - self.offsets_db[edge["gateway"].to_numpy()]
        return np.asarray(margin_db / THRESHOLD_SPREAD_DB)

    def _step_offsets(self) -> None:
        """Take a Newton step on each gateway's threshold, which its weakest receptions and its losses bound."""
        tallies, count, links = self._tallies, len(self.offsets_db), self._tallies.case_links
        found = self.law.detection(
            self._margins_db(self.parameters, self.terms_db), self.spreads_db[links, None]
        )
        kept = 1 - self.erasure_rates[links, None]
        weight = kept / (1 - kept * found.chance)
        rises = weight * found.slope * found.z_by_mean
        bends = rises**2 + weight * found.bend * found.z_by_mean**2
        scores, edge = self._edge_scores(), tallies.edge
        hazards = np.exp(-(scores**2) / 2 - log_ndtr(scores)) / math.sqrt(2 * math.pi)
        # The lost frames pull a threshold up, and the weakest heard ones hold it down.
        gateways = np.concatenate([tallies.gateways[links], edge["gateway"]])
        holds = edge["count"].to_numpy() * hazards / THRESHOLD_SPREAD_DB
        slopes = np.concatenate([(self._lost * rises).sum(axis=1), -holds])
        curvatures = np.concatenate(
            [(self._lost * bends).sum(axis=1), holds * (hazards + scores) / THRESHOLD_SPREAD_DB]
        )
        slope = (
            np.bincount(gateways, slopes, count) - (self.offsets_db - USUAL_OFFSET_DB) / _OFFSET_WIDTH_DB**2
        )
        self.offsets_db += np.clip(
            slope / (np.bincount(gateways, curvatures, count) + _OFFSET_WIDTH_DB**-2), -0.5, 0.5
        )
