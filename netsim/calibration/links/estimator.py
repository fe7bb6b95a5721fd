"""Finds the likeliest parameters of all links at once, by Newton's method.

Normal priors steady the links of which little was heard. Their centres, and how far channels differ, are learnt from
all links together. The channel of a frame that nobody heard is filled in by expectation-maximisation.
"""

import dataclasses
import math

import numpy as np

from netsim.calibration.links.fading_laws import FadingLaw
from netsim.calibration.links.likelihood import KEPT, MEAN, SPREAD, LinkModel
from netsim.calibration.links.tallies import Tallies
from netsim.calibration.normal import inverse_mills_ratio
from netsim.models.arrays import Floats

USUAL_OFFSET_DB, _OFFSET_WIDTH_DB = -1.0, 1.0
USUAL_THRESHOLD_SPREAD_DB, _THRESHOLD_SPREAD_WIDTH, _THRESHOLD_SPREAD_RANGE_DB = 1.0, 0.5, (0.15, 2.0)
# Each of these has an entry for each parameter of a link.
_PRIOR_CENTRES, _PRIOR_WIDTHS = np.array([0.0, 3.0, math.log(3.0)]), np.array([100.0, 2.0, 0.5])
_LOWEST, _HIGHEST = np.array([-200.0, -7.0, math.log(0.25)]), np.array([200.0, 9.0, math.log(20.0)])
_LONGEST_STEP, _SETTLED = np.array([4.0, 1.5, 0.7]), np.array([0.005, 0.02, 0.002])
# And these for each parameter that differs by channel.
_FIRST_TERM_WIDTHS, _TERM_WIDTH_RANGE = np.array([2.0, 0.7]), ([0.05, 0.02], [15.0, 2.5])
_TERMS = slice(SPREAD)
_FREE_ROUNDS, _MOST_ROUNDS = 8, 50
"""Priors that were learnt before the channels have had time to part would hold them together for good."""


def _inverses(matrices: Floats) -> Floats:
    """The inverses of symmetric 2 x 2 matrices, for which numpy's general routine is slow."""
    adjugates = matrices[..., ::-1, ::-1] * [[1, -1], [-1, 1]]
    determinants = matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] ** 2
    return np.asarray(adjugates / determinants[..., None, None])


class Estimator:
    """Improves a model of the links under one fading law, round by round."""

    def __init__(self, tallies: Tallies, law: FadingLaw, gateways: int) -> None:
        links, channels = tallies.heard.shape
        self._centres = _PRIOR_CENTRES.copy()
        parameters = np.tile(self._centres, (links, 1))
        parameters[:, MEAN] = tallies.sum_db.sum(axis=1) / tallies.heard.sum(axis=1)
        offsets_db = np.full(gateways, USUAL_OFFSET_DB)
        self._model = LinkModel(
            tallies, law, parameters, np.zeros((links, channels, 2)), offsets_db, USUAL_THRESHOLD_SPREAD_DB
        )
        self._term_widths = _FIRST_TERM_WIDTHS if channels > 1 else np.full(2, 1e-6)
        self._strides = np.ones(links)

    def run(self, most_rounds: int = _MOST_ROUNDS) -> LinkModel:
        """Return the model once its parameters have stopped moving. A further call goes on from there."""
        for rounds in range(most_rounds):
            before, lost = self._model, self._model.lost_frames()
            term_variances = self._step_links(lost)
            self._step_thresholds(lost)
            if rounds >= _FREE_ROUNDS:
                self._learn_priors(term_variances)
                moves = np.abs(self._model.parameters - before.parameters).mean(axis=0)
                moves[_TERMS] += np.abs(self._model.terms - before.terms).mean(axis=(0, 1))
                if rounds > _FREE_ROUNDS and (moves < _SETTLED).all():
                    break
        return self._model

    def _log_posterior(self, model: LinkModel, lost: Floats) -> Floats:
        doubts = (((model.parameters - self._centres) / _PRIOR_WIDTHS) ** 2).sum(axis=1)
        doubts += ((model.terms / self._term_widths) ** 2).sum(axis=(1, 2))
        return np.asarray(model.by_link(lost) - doubts / 2)

    def _step_links(self, lost: Floats) -> Floats:
        """Take a Newton step on each link, and return the variances of the terms.

        A link that the step would harm stays, and takes a shorter one next time.
        """
        model = self._model
        step, term_step, term_variances = self._newton_step(lost)
        longest = np.maximum(
            np.abs(step / _LONGEST_STEP).max(axis=1),
            np.abs(term_step / _LONGEST_STEP[_TERMS]).max(axis=(1, 2)),
        )
        stride = self._strides / np.maximum(longest, 1)
        parameters = np.clip(model.parameters + stride[:, None] * step, _LOWEST, _HIGHEST)
        terms = model.terms + stride[:, None, None] * term_step
        tried = dataclasses.replace(model, parameters=parameters.copy(), terms=terms.copy())
        worse = self._log_posterior(tried, lost) < self._log_posterior(model, lost) - 1e-9
        parameters[worse], terms[worse] = model.parameters[worse], model.terms[worse]
        self._model = dataclasses.replace(model, parameters=parameters, terms=terms)
        self._strides = np.where(worse, self._strides / 4, np.minimum(2 * self._strides, 1))
        return term_variances

    def _newton_step(self, lost: Floats) -> tuple[Floats, Floats, Floats]:
        """The steps of the parameters and of the channels' terms, and the variances of those.

        A channel's terms meet no other channel's, so they are eliminated first, by the Schur complement.
        """
        model = self._model
        slopes, curvatures = model.slopes(lost)
        couplings = curvatures[..., _TERMS, :]
        covariances = _inverses(couplings[..., _TERMS] + np.diag(self._term_widths**-2))
        alone = covariances @ (slopes[..., _TERMS] - model.terms / self._term_widths**2)[..., None]
        following, flat = covariances @ couplings, (len(slopes), -1, 3)
        through = couplings.reshape(flat).transpose(0, 2, 1)
        matrix = curvatures.sum(axis=1) - through @ following.reshape(flat) + np.diag(_PRIOR_WIDTHS**-2)
        pull = slopes.sum(axis=1) - (model.parameters - self._centres) / _PRIOR_WIDTHS**2
        step = np.linalg.solve(matrix, pull[..., None] - through @ alone.reshape(len(slopes), -1, 1))
        return step[..., 0], (alone - following @ step[:, None])[..., 0], np.diagonal(covariances, 0, 2, 3)

    def _learn_priors(self, term_variances: Floats) -> None:
        model = self._model
        # A link of few receptions says little, and the first guess counts as two good links.
        heard = model.tallies.heard.sum(axis=1)
        weights = heard / (heard + 20)
        self._centres[KEPT:] = ((weights @ model.parameters + 2 * _PRIOR_CENTRES) / (weights.sum() + 2))[
            KEPT:
        ]
        if (channels := model.terms.shape[1]) > 1:
            # MacKay's update: the terms' squares, over how many of them the data determine.
            determined = (1 - term_variances / self._term_widths**2).sum(axis=(0, 1)) * (1 - 1 / channels)
            squares = (model.terms**2).sum(axis=(0, 1))
            self._term_widths = np.clip(np.sqrt(squares / (determined + 1e-9)), *_TERM_WIDTH_RANGE)

    def _step_thresholds(self, lost: Floats) -> None:
        """Take a Newton step on the gateways' thresholds, which lost frames pull up and weak heard ones hold down."""
        model = self._model
        tallies, scores, count = model.tallies, model.edge_scores, len(model.offsets_db)
        hazards = inverse_mills_ratio(scores)
        holds = tallies.edge["count"].to_numpy() * hazards
        stiffness = holds * (hazards + scores)

        gateways = np.concatenate([tallies.gateways[tallies.case_links], tallies.edge["gateway"]])
        slopes = np.concatenate([(lost * model.falls[MEAN]).sum(axis=1), -holds / model.threshold_spread_db])
        bends = np.concatenate(
            [(lost * model.bend(MEAN, MEAN)).sum(axis=1), stiffness / model.threshold_spread_db**2]
        )
        slope = (
            np.bincount(gateways, slopes, count) - (model.offsets_db - USUAL_OFFSET_DB) / _OFFSET_WIDTH_DB**2
        )
        step_db = np.clip(slope / (np.bincount(gateways, bends, count) + _OFFSET_WIDTH_DB**-2), -0.5, 0.5)

        # For a lost frame the threshold's spread is one more spread, and acts in proportion to its square.
        weight = (model.threshold_spread_db / model.spreads_db[tallies.case_links]) ** 2
        pull = -holds @ scores - (lost * weight * model.falls[SPREAD]).sum()
        pull -= math.log(model.threshold_spread_db / USUAL_THRESHOLD_SPREAD_DB) / _THRESHOLD_SPREAD_WIDTH**2
        bend = (stiffness * scores**2 + holds * np.abs(scores)).sum() + _THRESHOLD_SPREAD_WIDTH**-2
        bend += (lost * weight**2 * model.bend(SPREAD, SPREAD)).sum()
        threshold_spread_db = np.clip(
            model.threshold_spread_db * math.exp(np.clip(pull / bend, -0.3, 0.3)), *_THRESHOLD_SPREAD_RANGE_DB
        )
        self._model = dataclasses.replace(
            model, offsets_db=model.offsets_db + step_db, threshold_spread_db=float(threshold_spread_db)
        )
