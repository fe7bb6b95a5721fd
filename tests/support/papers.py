"""Running a paper on one seed, reading its findings, and the checks that every paper must pass."""

import pandas as pd

from netsim.papers.claims import Claim
from netsim.papers.findings import OURS_AGAINST_THEIRS, TableRow
from netsim.papers.reproducing import reproduce
from netsim.papers.runs import Runs


def reproduced(paper, tmp_path_factory):
    return reproduce("paper", paper, tmp_path_factory.mktemp("paper"), seeds=1, jobs=1, report=False)


def measured(result, source):
    """Return the measured means of one source's rows, by quantity and controller."""
    return result.table[result.table.source == source].set_index(["quantity", "controller"]).measured


def curves(result, source, place=0):
    """Return one of a source's figures as {label: {x: y}}."""
    figure = [one for one in result.figures if one["source"] == source][place]
    return {one["label"]: dict(zip(one["x"], one["y"], strict=True)) for one in figure["series"]}


def assert_wired(result, gaps_allowed=False):
    """Assert that a one-seed reproduction is whole. `gaps_allowed` is for methods that can fail on a drop."""
    assert result.summary["complete"]
    assert not result.table.duplicated(["source", "quantity", "controller"]).any()
    assert not result.claims.duplicated(["claim", "check"]).any()
    assert len(result.claims)
    assert OURS_AGAINST_THEIRS in result.summary["sources"]
    if not gaps_allowed:
        assert result.table.measured.notna().all()
        assert result.claims.measured.notna().all()
        assert all(one["y"] and None not in one["y"] for plot in result.figures for one in plot["series"])


def assert_empty_without_runs(paper):
    """Assert that after an early Ctrl-C nothing has a verdict, but for arithmetic on printed numbers."""
    nothing = Runs(pd.DataFrame(columns=["experiment", "controller", "point"]), None, interrupted=True)
    findings = list(paper.findings(nothing))
    rows = [one for one in findings if isinstance(one, TableRow) and one.basis != "arithmetic"]
    assert {row.verdict(paper.tolerance) for row in rows} <= {"not measured", "not comparable"}
    assert {row.measured.seeds for row in rows} == {0}
    assert {one.verdict() for one in findings if isinstance(one, Claim)} == {"not measured"}
