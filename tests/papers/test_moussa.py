"""Moussa and Zhuang on one seed: the rows are wired to the right runs, in the right units."""

import dataclasses

import numpy as np
import pytest

import netsim
from netsim.papers import moussa
from netsim.papers.findings import OURS_AGAINST_THEIRS
from netsim.papers.moussa import backhaul, experiments, published, small_cases
from support.papers import assert_empty_without_runs, assert_wired, curves, measured, reproduced
from support.two_hop import crowded, every_assignment

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return reproduced(moussa.PAPER, tmp_path_factory)


def test_every_row_and_point_is_measured(result):
    assert_wired(result)


def test_no_number_appears_without_runs():
    assert_empty_without_runs(moussa.PAPER)


def test_table_iv_adds_up():
    assert all(one.direct + one.relayed == one.served for row in published.TABLE_IV.values() for one in row)


def test_a_row_is_what_a_plain_run_gives(result):
    overrides = {"duration": "10 ms", "access_points.aggregators.count": 8}
    run = netsim.run("two-hop", controller="pause", overrides=overrides)
    stations = run.access_points.index[run.access_points.role == "base_station"]
    direct, served = run.devices.next_hop.isin(stations).sum(), run.devices.next_hop.notna().sum()
    rows = result.table[result.table.source == "Table IV"].set_index(["quantity", "controller"])
    for quantity, values in {
        "direct": (29, direct),
        "relayed": (64, served - direct),
        "served": (93, served),
        "mW a served device": (131.8, 1e3 * run.summary["served_power_w"]),
    }.items():
        row = rows.loc[f"{quantity}, 8 aggregators", "pause"]
        assert (row.published, row.measured) == pytest.approx(values)
        assert (row.basis, row.stated_as) == ("fitted", "one drop")


def test_the_printed_radius_cannot_give_the_published_counts(result):
    bounds = result.table[result.table.controller == "max-flow bound"]
    assert len(bounds) == 4
    assert (bounds.measured < bounds.published).all()


def test_swaps_gain_no_device_and_a_larger_epsilon_saves_power(result):
    source = "Table III and Figure 2"
    gains = measured(result, source).xs("pause", level="controller").filter(like="beyond the start")
    assert gains.tolist() == [0] * 6
    power_mw = curves(result, source, 1)[experiments.SEARCHING]
    assert power_mw[0.0041] < power_mw[0.0008]


def test_only_divided_units_at_the_high_rate_give_a_peak(result):
    low, high = (curves(result, backhaul.SOURCE, place) for place in (0, 1))
    for units in 2, 4:
        divided, whole = (high[f"L = {units}, {way}"] for way in ("divided equally", "whole units"))
        assert divided[4] < divided[16]
        assert divided[64] < max(divided.values())
        assert whole[64] == whole[32]
        assert (np.diff(list(low[f"L = {units}, divided equally"].values())) > 0).all()


def test_a_lead_is_ours_less_theirs(result):
    rows = measured(result, OURS_AGAINST_THEIRS)
    served, power = (rows[f"{name}, 100 kbit/s"] for name in ("served", "mW a served device"))
    assert rows["ours serves more by, 100 kbit/s", "pause"] == served[experiments.OURS] - served["pause"]
    assert rows["ours saves % of a device's power, 100 kbit/s", "pause"] == pytest.approx(
        100 * (1 - power[experiments.OURS] / power["pause"])
    )


def test_the_brute_force_of_the_small_cases_equals_another():
    seen, aps = crowded(1)
    seen = dataclasses.replace(seen, in_range=np.arange(4)[:, None] == aps)
    least_w = min(power_w.sum() for _, power_w in every_assignment(seen, aps))
    assert small_cases.least_powers_w(seen)[tuple(aps)] == pytest.approx(least_w, rel=1e-9)


def test_the_clustered_layout_has_the_papers_size():
    layout = experiments.CLUSTERED.scenario_for("pause", 10).layout
    assert (len(layout.devices), len(layout.access_points)) == (350, 22)
    assert np.count_nonzero(layout.ground_m()[:, 2:].min(axis=1) <= 40) >= 280
