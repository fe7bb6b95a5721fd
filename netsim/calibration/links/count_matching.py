"""Holds each fitted link to the share of frames that it really heard."""

import dataclasses

import numpy as np

from netsim.calibration.links.likelihood import MEAN, LinkModel
from netsim.models.arrays import Floats

_BEYOND_CHANCE = 3.0
"""A miss of fewer standard errors is left alone."""
_GIVE_DB, _STEPS = 1.0, 4


def matching_counts(model: LinkModel) -> LinkModel:
    """The model with the mean level of each link that misses its logged share shifted towards it, by 2 dB at most.

    Real levels are not quite normal, nor is real hopping even, so the likeliest link can miss its own share.
    """
    sent, heard, start_db = model.tallies.sent, model.tallies.heard.sum(axis=1), model.parameters[:, MEAN]
    expected = _expected(model)[0]
    variances = 1 + np.maximum(heard * (1 - heard / sent), expected * (1 - expected / sent))
    by_chance = _BEYOND_CHANCE**2 * variances
    wanted = heard - (heard - expected) * by_chance / np.maximum((heard - expected) ** 2, by_chance)
    for _ in range(_STEPS):
        (expected, slope), parameters = _expected(model), model.parameters.copy()
        pull = slope * (wanted - expected) / variances - (parameters[:, MEAN] - start_db) / _GIVE_DB**2
        parameters[:, MEAN] += np.clip(
            pull / (slope**2 / variances + _GIVE_DB**-2), -_GIVE_DB / 2, _GIVE_DB / 2
        )
        model = dataclasses.replace(model, parameters=parameters)
    return model


def _expected(model: LinkModel) -> tuple[Floats, Floats]:
    """The frames that each link would hear under even hopping, and how many more for each dB."""
    tallies, found = model.tallies, model.detection
    hops = tallies.hops[tallies.case_settings]
    kept = hops * (tallies.case_sent / hops.sum(axis=1))[:, None] * model.kept[tallies.case_links]
    by_db = found.slope * found.z_by_mean
    return tallies.by_link(kept * found.chance).sum(axis=1), tallies.by_link(kept * by_db).sum(axis=1)
