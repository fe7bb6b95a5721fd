"""Paired comparisons between the methods of Liu et al., with a rival at the best of its settings."""

from collections.abc import Iterable

import pandas as pd

from netsim.papers.estimates import Estimate
from netsim.papers.liu.experiments import LOWEST, MatchingReading
from netsim.papers.runs import Runs, ratio


def gain_percent(ours: "pd.Series[float]", theirs: "pd.Series[float]") -> Estimate:
    """Return by how many percent one sample's mean exceeds another's, paired by seed."""
    return ratio(ours, theirs).scaled(100, -100)


def best(samples: "Iterable[pd.Series[float]]") -> "pd.Series[float]":
    """Return the sample with the highest mean. Choosing it on the same seeds favours the rival."""
    return max(samples, key=lambda sample: sample.mean() if len(sample) else -1.0)


def at_its_best(
    runs: Runs, reading: MatchingReading, matcher: str, users: int, metric: str = LOWEST
) -> "pd.Series[float]":
    """Return a matcher's metric with the number of places on a channel that gives it the best lowest rate."""
    settings = [
        one
        for one in (reading.six_places, reading.even_load)
        if matcher in one.methods and users in one.points
    ]
    chosen = max(settings, key=lambda one: runs.mean(one, matcher, LOWEST, users).mean)
    return runs.samples(chosen, matcher, metric, users)


def share_of_exhaustive(runs: Runs, reading: MatchingReading, matcher: str, users: int) -> Estimate:
    """Return a matcher's lowest rate, with six places on a channel, in percent of the best."""
    found, optimum = (runs.samples(reading.six_places, one, LOWEST, users) for one in (matcher, "exhaustive"))
    return ratio(found, optimum).scaled(100)
