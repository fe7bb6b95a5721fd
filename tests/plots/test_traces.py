"""What is worked out from a trace for drawing, against brute force and sums by hand."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim.plots.explorer.embedding import packed
from netsim.plots.explorer.scales import scale
from netsim.plots.traces.associations import associations
from netsim.plots.traces.lanes import frame_ends, lane_bars
from netsim.plots.traces.overlaps import Overlaps

SPANS = st.lists(st.tuples(st.integers(0, 20), st.integers(1, 6), st.integers(0, 2)), min_size=1, max_size=25)


def trace(spans, **columns):
    rows = pd.DataFrame(spans, columns=["start_ns", "length_ns", "channel"])
    usual = {"direction": "up", "device": "d", "access_point": "a", "outcome": "received"}
    return rows.assign(end_ns=rows.start_ns + rows.length_ns, **usual | columns)


def nodes(*ids):
    return pd.DataFrame({"id": ids, "x_m": 10.0 * np.arange(len(ids)), "y_m": 1.0})


@given(SPANS)
def test_overlaps_are_the_nanoseconds_shared_on_a_channel(spans):
    overlaps = Overlaps(trace(spans))
    cells = [{(channel, ns) for ns in range(start, start + length)} for start, length, channel in spans]
    for place, own in enumerate(cells):
        places, overlap_s = overlaps.of(place)
        shared = {
            other: len(own & its) / 1e9 for other, its in enumerate(cells) if own & its and other != place
        }
        assert dict(zip(places, overlap_s, strict=True)) == shared


@given(SPANS)
def test_no_bar_hides_another_and_none_is_thinner_than_it_must_be(spans):
    frames = trace(spans)
    _, bars = lane_bars(frames, "channel")
    bars = bars.join(frames, on="frame")
    for one, other in itertools.combinations(bars.itertuples(), 2):
        if one.lane == other.lane and one.start_ns < other.end_ns and other.start_ns < one.end_ns:
            assert min(one.bottom, other.bottom) <= max(one.top, other.top) + 1e-12
    for _, lane in bars.groupby("lane"):
        most_at_once = max(((lane.start_ns <= ns) & (ns < lane.end_ns)).sum() for ns in range(30))
        assert (lane.bottom - lane.top).min() == pytest.approx(0.8 / most_at_once)


def test_lanes_put_access_points_first_and_count_naturally():
    frames = trace(
        [(0, 1, 0)] * 3, device=["n-10", "n-9", "a"], outcome=["received", "receiver_down", "too_weak"]
    )
    lanes, bars = lane_bars(frames, "node", ["n-9", "n-10", "a"], ["a"], more_devices=["idle"])
    assert lanes.to_numpy().tolist() == [
        [False, "a"],
        [True, "a"],
        [True, "idle"],
        [True, "n-9"],
        [True, "n-10"],
    ]
    assert bars.query("role == 'received'").frame.tolist() == [0, 2]


def test_an_aggregator_that_sends_is_no_device_and_a_device_that_relays_is_one():
    frames = trace([(0, 1, 0)] * 2, device=["relay", "d"], access_point=["base", "peer"])
    ends = frame_ends(frames, ["d", "peer"], ["relay", "base"])
    assert ends[["sender_is_device", "receiver_is_device"]].to_numpy().tolist() == [
        [False, False],
        [True, True],
    ]


def test_a_links_power_adds_over_channels_and_averages_over_slots():
    # 1 + 3 mW in one slot and 2 mW in the next, and then 10 mW in the next frame.
    signals = trace(
        [(0, 1, 0), (0, 1, 2), (1, 1, 0), (10, 1, 1)],
        tx_power_dbm=10 * np.log10([1, 3, 2, 10]),
        outcome=["received", "received", "interference", "received"],
    )
    links = associations(signals, 10e-9, nodes("c", "d"), nodes("a"))
    assert links.power_dbm.tolist() == pytest.approx([10 * np.log10(3), 10])
    assert links[["frame", "channels", "outcome", "x0", "x1"]].to_numpy().tolist() == [
        [0, "0, 2", "interference", 10, 0],
        [1, "1", "received", 10, 0],
    ]
    assert associations(signals, 10e-9, nodes("d", "d"), nodes("a")).empty


@given(
    st.lists(
        st.floats(-1e9, 1e9) | st.sampled_from([0, 1, 31093.7, 31093.8, np.nan]), min_size=1, max_size=40
    )
)
def test_each_value_lies_in_the_class_that_its_label_names(values):
    classes = scale(pd.Series(values, name="energy_j", dtype=float))
    assert len(set(classes["colours"])) == len(set(classes["labels"])) == len(classes["labels"])
    for value, member in zip(values, classes["members"], strict=True):
        match classes["labels"][int(member)].replace(",", "").split():
            case ["no", "value"]:
                assert np.isnan(value)
            case ["under", high]:
                assert value < float(high)
            case [low, "to", high]:
                assert float(low) <= value < float(high[1:])
            case [low, "or", "more"]:
                assert value >= float(low)
            case other:
                assert [float(one) for one in other] == pytest.approx([value], rel=1e-5)


def test_a_packed_table_has_nothing_that_json_lacks():
    table = pd.DataFrame({"x": [np.inf, np.nan, 1 / 3], "n": pd.array([1, None, 3], "Int64"), "same": "a"})
    assert packed(table)["columns"] == [["x", [1e308, None, 0.333333333]], ["n", [1, None, 3]], ["same", "a"]]
