"""The report as a whole, in Chromium: every kind, odd names, old results, and reading without scripts."""

import csv
import shutil

import pytest

import netsim
from support import ROOT, at, device, lorawan, slotted, station
from support.report_cases import KINDS, traced_run

pytestmark = pytest.mark.slow

ODD_IDS = [
    "</script><script>alert(1)</script>",
    '"><img src=x onerror=alert(2)>',
    "<!--<script>",
    "$$x^2$$ \\(y\\)",
    "@{x} $index &amp; 水表",
    "__proto__",
]


def use_everything(report):
    area, lanes = report["node_map"], report["frame_lanes"]
    area.part("table").locator("tbody button").first.click()
    for metric in area.part("metric").locator("option").all_inner_texts()[::7]:
        area.part("metric").select_option(metric)
    for by in "channel", "node":
        lanes.part("by").select_option(by)
        lanes.press("Next")
        assert lanes.part("details").locator("h3").inner_text().startswith("From ")


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_can_be_explored_on_a_narrow_screen(open_report, kind, tmp_path):
    result = traced_run(kind, 10, tmp_path)
    report = open_report(tmp_path, width=390)
    use_everything(report)
    assert len(report["node_map"].drawn("devices", "x")) == 10
    assert len(report["watched"].drawn("rows", "time")) > 1
    if kind not in ("lorawan", "nbiot"):
        frames = result.packets.start_ns // round(result.summary["frame_s"] * 1e9)
        first = result.packets[frames == frames.min()]
        assert len(report["replay"].drawn("links", "x0")) == len(first.groupby(["device", "access_point"]))
    assert report.page.evaluate("document.documentElement.scrollWidth") == 390


def test_names_stay_text(open_report, tmp_path):
    with open(tmp_path / "nodes.csv", "w", encoding="utf-8", newline="") as file:
        rows = ([name, 50 + 40 * number, number, name] for number, name in enumerate(ODD_IDS))
        csv.writer(file).writerows([["id", "x_m", "y_m", ODD_IDS[0]], *rows])
    group = station(file=str(tmp_path / "nodes.csv"), min_rate="0.05 bit/s/Hz")
    del group["positions_m"]
    scenario = slotted("20 ms", odd=group) | {"name": ODD_IDS[0], "watch": ODD_IDS}
    scenario["access_points"] = {ODD_IDS[1]: scenario["access_points"]["mast"]}
    result = netsim.run(scenario, trace=True, out=tmp_path / "out")
    report = open_report(tmp_path / "out")
    area = report["node_map"]
    use_everything(report)
    assert report.page.locator("h1").inner_text() == ODD_IDS[0]
    assert [row[0] for row in area.rows("table")] == ODD_IDS
    assert [row[1] for row in sorted(report["replay"].rows("details"))] == sorted(ODD_IDS)
    assert report["watched"].part("device").locator("option").all_inner_texts() == ODD_IDS
    area.part("metric").select_option(ODD_IDS[0])
    for one in result.devices.itertuples():
        report.page.mouse.move(*area.pixel(one.x_m, one.y_m))
        report.page.locator(".bk-tooltip-content").get_by_text(f"{one.id}: {one.id}").wait_for()
        area.part("search").fill(one.id)
        area.part("search").press("Enter")
        assert area.part("details").locator("h3").inner_text() == f"Device {one.id}"
    assert report.page.locator("script:not([type])").count() == 2
    assert report.page.locator("img[src=x]").count() == 0


def test_results_of_the_first_release_can_be_explored(open_report, cli, tmp_path):
    for name in "run", "lifetime":
        shutil.copytree(ROOT / "tests/stored/format-1" / name, tmp_path / name)
        assert cli("report", name)[0] == 0
        report = open_report(tmp_path / name)
        assert len(report["node_map"].drawn("devices", "x")) == netsim.load_result(name).devices.id.nunique()
        assert report["node_map"].root.get_by_label("Predicted coverage").is_hidden()
        if name == "run":
            use_everything(report)


def test_plans_and_risk_studies_have_the_map_too(open_report, tmp_path):
    scenario = lorawan(
        gateway={"positions_m": [[0, 0], [9000, 0]]}, near=device(at(5)), far=device(at(9), -3e4)
    )
    netsim.plan(scenario, "mast", out=tmp_path / "plan", jobs=1)
    netsim.risk(scenario, seeds=2, out=tmp_path / "risk", jobs=1)
    keys = {"plan": ["False (1)", "True (1)"], "risk": ["never missed (1)", "over 90% (1)"]}
    for name, key in keys.items():
        assert open_report(tmp_path / name)["node_map"].part("key").locator("li").all_inner_texts() == key


@pytest.mark.parametrize("way", ["without scripts", "in print"])
def test_the_page_reads_without_its_interactive_parts(open_report, way, tmp_path):
    netsim.run(lorawan(one=device(at(5))), trace=True, out=tmp_path)
    page = open_report(tmp_path, scripts=way == "in print").page
    if way == "in print":
        assert page.get_by_role("heading", name="Frames", exact=True).is_visible()
        page.emulate_media(media="print")
    text = page.locator("body").inner_text()
    assert "1 of 1 message" in text
    assert ("With scripts allowed, this page also has: Map, Frames." in text) == (way == "without scripts")
    assert page.locator("img:visible").count() > 3
    assert page.locator("button:visible, select:visible, .scripted:visible").count() == 0


def test_the_watch_on_the_page_notices_an_error_and_a_request(open_report, tmp_path):
    netsim.run(lorawan(one=device(at(5))), out=tmp_path)
    (tmp_path / "report.html").write_text('<img src="other.png"><script>missing()</script>')
    report = open_report(tmp_path)
    faults, report.faults = " ".join(report.faults), []
    assert "other.png" in faults
    assert "missing is not defined" in faults
