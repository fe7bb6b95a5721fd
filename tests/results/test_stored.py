"""What a release stored must open whole in every later one. The folders in stored/ are never rewritten."""

import csv
import json
import shutil

import pytest

import netsim
from netsim.results.storage.folder import FORMAT_VERSION
from support import ROOT

FOLDERS = sorted((ROOT / "tests/stored").glob("format-*/*"))
every_folder = pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parent.name}-{path.name}")


def test_the_present_format_is_among_them():
    present = {folder.name for folder in FOLDERS if folder.parent.name == f"format-{FORMAT_VERSION}"}
    assert present >= {"run", "compare", "sweep", "lifetime", "reproduce"}


@every_folder
def test_every_field_and_cell_is_read(folder):
    result, summary = netsim.load_result(folder), json.loads((folder / "summary.json").read_text())
    del summary["files"], summary["format_version"]
    assert {name: result.summary[name] for name in summary} == summary
    for path in folder.glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as stream:
            rows, table = list(csv.DictReader(stream)), getattr(result, path.stem)
        for written, read in zip(rows, table.to_dict("records"), strict=True):
            for name, cell in written.items():
                if isinstance(read[name], float):
                    assert read[name] == pytest.approx(float(cell or "nan"), rel=1e-12, nan_ok=True)
                elif cell:
                    assert str(read[name]) == cell.removeprefix("'")
    if (folder / "packets.parquet").exists():
        assert (result.packets.direction == "up").sum() == summary["transmissions"]


@pytest.mark.slow
@every_folder
def test_its_scenario_runs_and_its_report_is_drawn(folder, cli, tmp_path):
    shutil.copytree(folder, tmp_path / "old")
    if folder.name != "reproduce":
        assert netsim.run("old/scenario.toml").access_points.id.tolist() == ["007", "=depot"]
    assert cli("report", "old")[0] == 0
    assert "site" in (tmp_path / "old/report.html").read_text(encoding="utf-8")
