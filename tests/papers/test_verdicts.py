"""The rules by which a published number or a claim is judged."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

from netsim.papers.claims import Check, Claim, never
from netsim.papers.estimates import Estimate
from netsim.papers.findings import TableRow
from netsim.papers.runs import difference, ratio


@pytest.mark.parametrize(
    ("stated_as", "mean", "ci95", "verdict"),
    [
        ("mean", 104, 5, "reproduces"),
        ("mean", 96, 5, "reproduces"),
        ("mean", 104, 7, "undecided"),
        ("mean", 100, 11, "undecided"),
        ("mean", 100, math.nan, "undecided"),
        ("mean", 200, math.nan, "undecided"),
        ("mean", 106, 2, "undecided"),
        ("mean", 108, 2, "higher"),
        ("mean", 92, 2, "lower"),
        ("mean", math.nan, math.nan, "not measured"),
        ("floor", 111, 1, "holds"),
        ("floor", 100, 0, "holds"),
        ("floor", 98, 1, "fails"),
        ("floor", 101, 2, "undecided"),
        ("floor", 200, math.nan, "undecided"),
        ("ceiling", 111, 1, "fails"),
        ("ceiling", 50, 1, "holds"),
        # With 16 seeds an interval of 2.131 is a standard deviation of 4.
        ("one drop", 107.9, 2.131, "consistent"),
        ("one drop", 108.1, 2.131, "higher"),
        ("one drop", 91.9, 2.131, "lower"),
        ("one drop", 100, 0, "consistent"),
    ],
)
def test_verdicts_follow_the_stated_rule(stated_as, mean, ci95, verdict):
    row = TableRow("", "", "", 100, Estimate(mean, ci95, 16), stated_as=stated_as)
    assert row.verdict(0.05) == verdict
    for basis in "fitted", "arithmetic":
        expected = basis if verdict in ("reproduces", "consistent", "holds") else verdict
        assert dataclasses.replace(row, basis=basis).verdict(0.05) == expected
    assert dataclasses.replace(row, basis="not comparable").verdict(0.05) == "not comparable"


def test_a_drop_of_the_same_model_is_consistent_19_times_in_20_and_few_seeds_cannot_tell():
    rng = np.random.default_rng(1)

    def verdict(seeds):
        published, *ours = rng.normal(80, 9, 1 + seeds)
        return TableRow("", "", "", published, Estimate.of(ours), stated_as="one drop").verdict(0.05)

    assert 0.92 < np.mean([verdict(100) == "consistent" for _ in range(1000)]) < 0.97
    assert verdict(9) == "undecided"


@pytest.mark.parametrize(
    ("limits", "mean", "ci95", "verdict"),
    [
        ({"at_least": 0}, 0, 0, "holds"),
        ({"above": 0}, 0, 0, "fails"),
        ({"below": 0}, 0, 0, "fails"),
        ({"above": 0}, 1, 2, "undecided"),
        ({"at_least": 9, "at_most": 11}, 10, 1, "holds"),
        ({"at_least": 9, "at_most": 11}, 10, 5, "undecided"),
        ({"at_least": 9, "at_most": 11}, 13, 1, "fails"),
    ],
)
def test_a_check_is_judged_by_its_whole_interval(limits, mean, ci95, verdict):
    assert Check("", Estimate(mean, ci95, 9), **limits).verdict() == verdict


@pytest.mark.parametrize(
    ("means", "verdict"),
    [
        ((5, 5), "holds"),
        ((-5, -5), "fails"),
        ((5, -5, 0), "partly"),
        ((5, 0), "undecided"),
        ((-5, 0), "undecided"),
        ((5, math.nan), "not measured"),
    ],
)
def test_a_claim_holds_only_if_all_its_checks_do(means, verdict):
    assert Claim("", "", [Check("", Estimate(mean, 1, 9), above=0) for mean in means]).verdict() == verdict


def test_one_counterexample_refutes_what_must_never_happen():
    assert never("", [False] * 99 + [True]).verdict() == "fails"
    assert (never("", [False] * 9).verdict(), never("", []).verdict()) == ("holds", "not measured")


def test_a_claim_that_could_not_fail_is_refused():
    with pytest.raises(ValueError, match="no limit"):
        Check("", Estimate.exact(1))
    with pytest.raises(ValueError, match="no check"):
        Claim("", "", [])


def test_the_interval_of_a_ratio_covers_the_truth_95_times_in_100():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(600):
        below = rng.normal(10, 2, 40)
        found = ratio(pd.Series(15 + below + rng.normal(0, 1, 40)), pd.Series(below))
        covered += abs(found.mean - 2.5) <= found.ci95
    assert 0.92 < covered / 600 < 0.98


def test_ratios_and_differences_pair_by_seed():
    assert ratio(pd.Series({1: 50.0, 2: 2.0, 3: 8.0}), pd.Series({3: 4.0, 2: 1.0})) == (2, 0, 2)
    assert difference(pd.Series({1: 50.0, 2: 2.0, 3: 5.0}), pd.Series({3: 4.0, 2: 1.0})) == (1, 0, 2)
    assert difference(pd.Series([0.1 + 0.2] * 2), pd.Series([0.3] * 2)) == (0, 0, 2)
