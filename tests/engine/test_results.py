import json
import shutil

import pandas as pd
import pytest

import netsim
from support import at, device, every, lorawan

SCENARIO = lorawan(a=device(every("5 min"), battery={"capacity": "0.1 J"}))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_stored_result_opens_whole(tmp_path):
    result = netsim.run(SCENARIO, trace=True)
    result.save(tmp_path / "a", report=False)
    netsim.load_result(tmp_path / "a").save(tmp_path / "b", report=False)
    opened = netsim.load_result(tmp_path / "b")
    assert (opened.summary, opened.scenario_toml) == (result.summary, result.scenario_toml)
    for name in "devices", "access_points", "timeline", "packets":
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(result, name), check_exact=True)


def test_a_result_folder_runs_again_wherever_it_is_moved_and_ids_stay_text(tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y\n007,0,0\n=1+1,10,0\nNA,20,0\n")
    scenario = SCENARIO | {"gateways": {"g": {"file": tmp_path / "sites.csv"}}}
    first = netsim.run(scenario, out=tmp_path / "a", seed=5, report=False)
    (tmp_path / "sites.csv").unlink()
    shutil.move(tmp_path / "a", tmp_path / "b")
    assert "\n'=1+1," in (tmp_path / "b/access_points.csv").read_text()
    assert list(netsim.load_result(tmp_path / "b").access_points.id) == ["007", "=1+1", "NA"]
    again = netsim.run(tmp_path / "b/scenario.toml", out=tmp_path / "b", overwrite=True, report=False)
    pd.testing.assert_frame_equal(first.access_points, again.access_points)
    assert again.summary["seed"] == 5


def test_earlier_results_are_replaced_only_on_request_and_then_wholly(tmp_path):
    netsim.run(SCENARIO, out=tmp_path, trace=True, report=False)
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(netsim.InputError, match=r"earlier results.*--overwrite"):
        netsim.run(SCENARIO, out=tmp_path, seed=2)
    assert contents(tmp_path) == before
    netsim.run(SCENARIO, out=tmp_path, seed=2, overwrite=True, report=False)
    assert set(before) - set(contents(tmp_path)) == {"packets.parquet"}
    assert netsim.load_result(tmp_path).summary["seed"] == 2


@pytest.mark.parametrize("name", ["summary.json", "devices.csv", "scenario.toml", "report.html"])
def test_files_that_are_not_ours_are_never_replaced(name, tmp_path):
    (tmp_path / name).write_text("{}")
    with pytest.raises(netsim.InputError, match="not netsim's"):
        netsim.run(SCENARIO, out=tmp_path, overwrite=True)
    assert contents(tmp_path) == {name: b"{}"}


def test_a_folder_taken_during_the_run_loses_neither_result(tmp_path):
    class Rival:
        decides_once = True

        def decide(self, observation):
            netsim.run(SCENARIO, out=tmp_path, seed=2, report=False)

    with pytest.raises(netsim.InputError, match="The new results are in"):
        netsim.run(SCENARIO, out=tmp_path, controller=Rival())
    (kept,) = tmp_path.glob("kept*")
    assert [netsim.load_result(folder).summary["seed"] for folder in (tmp_path, kept)] == [2, 1]


def test_a_full_disk_leaves_earlier_results_whole(tmp_path, monkeypatch):
    netsim.run(SCENARIO, out=tmp_path, report=False)
    before = contents(tmp_path)

    def full(table, path, **_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(pd.DataFrame, "to_csv", full)
    with pytest.raises(OSError, match="No space"):
        netsim.run(SCENARIO, out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_results_of_a_later_format_ask_for_an_upgrade(tmp_path):
    summary = netsim.run(SCENARIO, out=tmp_path, report=False).summary
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"format_version": 99}))
    with pytest.raises(netsim.InputError, match="Upgrade"):
        netsim.load_result(tmp_path)


def test_latency_percentiles_and_the_timeline():
    # Ten messages at once leave 5.6576 s apart.
    result = netsim.run(lorawan("1 min", a=device(at(*[0] * 10))) | {"timeline_step": "25 s"})
    assert result.summary["latency_mean_s"] == pytest.approx(4.5 * 5.6576 + 0.056576)
    assert result.summary["latency_p50_s"] == pytest.approx(4 * 5.6576 + 0.056576, rel=0.01)
    assert result.summary["latency_p95_s"] == pytest.approx(9 * 5.6576 + 0.056576, rel=0.01)
    rows = result.timeline[["time_s", "generated", "delivered", "pending"]]
    assert rows.to_numpy().tolist() == [[25, 10, 5, 5], [50, 0, 4, 1], [60, 0, 1, 0]]


def test_no_messages_give_no_ratio():
    assert netsim.run(lorawan(a=device([]))).summary["delivery_ratio"] is None
