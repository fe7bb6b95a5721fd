"""The window of a trace that a report shows, what it says of all that it leaves out, and `--from` and `--to`."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.plots.explorer import node_map
from netsim.results import excerpts
from netsim.results.traces import PACKETS, WATCHED, Traces, Window
from support import at, device, every, lorawan

S = 10**9


def stored(folder, name, table):
    """A trace in a file of many small row groups."""
    table.to_parquet(folder / name, index=False, row_group_size=3)
    return Traces({name: folder / name})


def frames_at(starts_s, lost=()):
    starts_ns = (np.array(starts_s) * S).astype(np.int64)
    outcomes = ["too_weak" if start in lost else "received" for start in starts_s]
    return pd.DataFrame({"start_ns": starts_ns, "end_ns": starts_ns + S // 2, "outcome": outcomes})


def page_of(folder):
    return (folder / "report.html").read_text("utf-8")


def notices(folder):
    return html.unescape(" ".join(re.findall(r'<p class="notice">(.*?)</p>', page_of(folder))))


def payloads(folder):
    return [json.loads(one) for one in re.findall(r'"application/json">(.*?)</script>', page_of(folder))]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("traces")


@pytest.fixture(scope="module", autouse=True)
def small_pages():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(excerpts, "MOST_FRAMES", 10)
        yield


@pytest.mark.slow
@given(
    st.lists(st.integers(0, 59), min_size=1, max_size=60),
    st.none() | st.integers(0, 29),
    st.none() | st.integers(30, 80),
    st.sampled_from([{}, {"frame_s": 2.0}]),
)
def test_a_window_holds_exactly_the_frames_that_it_says(folder, starts_s, start_s, stop_s, slotted):
    frames, asked = frames_at(starts_s, lost=starts_s[-1:]), Window(start_s, stop_s)
    found = excerpts.frame_excerpt(stored(folder, PACKETS, frames), {"simulated_s": 60} | slotted, asked)
    within = frames[(frames.end_ns > found.start_s * S) & (frames.start_ns < found.stop_s * S)]
    drawn = found.frames[found.frames.drawn]
    assert (found.in_window, found.in_trace, len(drawn)) == (len(within), len(frames), min(len(within), 10))
    assert drawn[list(frames)].equals(within.loc[drawn.index])
    if slotted:
        assert found.start_s % 2 == found.stop_s % 2 == 0
    if start_s is not None:
        assert start_s - 2 < found.start_s <= start_s
        assert found.shortened == (stop_s is not None and found.stop_s < min(stop_s, 60))
    elif stop_s is not None:
        assert min(stop_s, 60) <= found.stop_s < stop_s + 2
    else:
        assert (within.outcome != "received").any()
    if len(within) > 10:
        assert within.start_ns.max() - within.start_ns.min() < 2 * S * bool(slotted) + 1


def test_frames_beyond_the_window_are_kept_if_they_overlap_one_within(folder):
    traces = stored(folder, PACKETS, frames_at([1, 4.9, 5.2, 9]))
    found = excerpts.frame_excerpt(traces, {"simulated_s": 60}, Window(0, 5))
    assert found.frames.drawn.to_dict() == {0: True, 1: True, 2: False}


def test_the_advice_to_move_on_leads_past_a_burst(folder):
    traces = stored(folder, PACKETS, frames_at([1] * 30 + [7]))
    advice = excerpts.frame_excerpt(traces, {"simulated_s": 60}, Window()).notices(60)[-1]
    assert advice.endswith('--from "1.5 s"')


def test_a_thinned_curve_keeps_each_intervals_extremes_and_its_end(folder, monkeypatch):
    monkeypatch.setattr(excerpts, "MOST_WATCHED_ROWS", 50)
    monkeypatch.setattr(excerpts, "MOST_WATCHED", 2)
    draw = np.random.default_rng(1)
    columns = {"stored_j": draw.random(300), "queue_length": draw.integers(0, 50, 300)}
    rows = pd.DataFrame({"device": ["a", "b", "c"] * 100, "time_ns": np.arange(300) * S} | columns)
    found = excerpts.watch_excerpt(stored(folder, WATCHED, rows), {"simulated_s": 300})
    assert (found.left_out, found.thinned_to_s) == (1, pytest.approx(60))
    assert len(found.rows) <= 50
    assert found.mean_queues["a"] == pytest.approx(rows.queue_length[rows.device == "a"].mean())

    def extremes(table):
        by_interval = table.groupby(["device", table.time_ns // (60 * S + 1)])
        return by_interval[list(columns)].agg(["min", "max", "last"])

    assert extremes(found.rows).equals(extremes(rows[rows.device != "c"]))


def test_a_state_that_began_before_the_window_is_cut_to_it(folder):
    states = ["sleep", "receive", "receive", "transmit", "sleep", "off"]
    rows = pd.DataFrame({"device": "a", "time_ns": np.array([0, 1, 3, 12, 13, 18]) * S, "state": states})
    stored(folder, WATCHED, rows), stored(folder, PACKETS, frames_at([12]))
    traces = Traces({name: folder / name for name in (PACKETS, WATCHED)})
    found = excerpts.frame_excerpt(traces, {"simulated_s": 60}, Window(10, 20)).states
    spells = [(one.state, one.start_ns / S, one.end_ns / S) for one in found.itertuples()]
    assert spells == [("receive", 10, 12), ("transmit", 12, 13), ("off", 18, 20)]


@pytest.fixture
def long_run(tmp_path):
    return netsim.run(lorawan("1 h", one=device(every("1 min"))), trace=True, out=tmp_path / "out").folder


@pytest.mark.slow
def test_the_report_states_its_window_and_the_command_moves_it(cli, long_run):
    assert (
        "window from 0 s to 600 s, which is 10 min of the run's 60 min. It holds 10 of the trace's 60"
        in notices(long_run)
    )
    assert 'netsim report DIR --from "600 s"' in notices(long_run)
    first = page_of(long_run)
    assert cli("report", long_run, "--from", "30 min", "--to", "1920")[0] == 0
    assert "from 1,800 s to 1,920 s" in notices(long_run)
    assert dict(payloads(long_run)[1]["frames"]["columns"])["row"] == [30, 31]
    assert cli("report", long_run, "--from", "0 s", "--to", "1 h")[0] == 0
    assert "more frames than fit on a page" in notices(long_run)
    assert cli("report", long_run, "--from", "10 s", "--to", "20 s")[0] == 0
    assert "It holds 0 of" in page_of(long_run)
    assert cli("report", long_run)[0] == 0
    assert page_of(long_run) == first


@pytest.mark.slow
def test_a_window_that_cannot_be_shown_is_refused_and_the_report_stays(cli, long_run):
    before = page_of(long_run)
    netsim.run(lorawan(one=device(at(1))), out="plain", report=False)
    netsim.compare(lorawan(one=device(at(1))), ["static"], 2, out="study", report=False, jobs=1)
    for arguments, message in {
        (long_run, "--from", "2 h"): "the run ended after 60 min",
        (long_run, "--from", "soon"): '--from: "soon" is not a time',
        (long_run, "--from", "2 min", "--to", "1 min"): "is not after --from",
        ("plain", "--from", "0"): "Run it again with --trace",
        ("study", "--to", "1 s"): "holds no single run",
    }.items():
        status, _, errors = cli("report", *arguments)
        assert status == 2
        assert message in " ".join(errors.split())
    assert page_of(long_run) == before


@pytest.mark.slow
@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_bytes(b"PAR1")])
def test_a_report_is_still_drawn_without_its_trace(cli, long_run, damage):
    damage(long_run / PACKETS)
    assert cli("report", long_run)[0] == 0
    assert "packets.parquet is missing or damaged" in page_of(long_run)
    assert cli("report", long_run, "--from", "1 s")[0] == 2


@pytest.mark.slow
def test_too_many_devices_or_frames_at_once_are_thinned_and_the_page_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(node_map, "MOST_NODES", 8)
    crowd = device(at(1), positions_m=[[100 + number, 0] for number in range(30)])
    result = netsim.run(lorawan(crowd=crowd), trace=True, out=tmp_path)
    assert "a random 8 of the 30 devices" in notices(tmp_path)
    assert "so a random 10 are drawn" in notices(tmp_path)
    devices, links = (dict(payloads(tmp_path)[0][name]["columns"]) for name in ("devices", "links"))
    losses_db = result.links.set_index("device").loss_db
    assert links["loss_db"] == pytest.approx(
        [losses_db[devices["id"][row]] for row in links["device"]], rel=1e-5
    )


@pytest.mark.slow
def test_devices_that_share_an_id_keep_their_own_links(tmp_path):
    (tmp_path / "twins.csv").write_text("id,x_m,y_m\ntwin,100,0\ntwin,1000,0\n")
    twins = device(at(1), file=str(tmp_path / "twins.csv"))
    del twins["positions_m"]
    netsim.run(lorawan(twins=twins), trace=True, out=tmp_path / "out")
    links = dict(payloads(tmp_path / "out")[0]["links"]["columns"])
    assert (links["device"], links["loss_db"]) == ([0, 1], [100, 130])
    assert "2 nodes share their ids" in notices(tmp_path / "out")
