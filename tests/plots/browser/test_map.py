"""The report's map and its table of devices, in Chromium."""

import pytest

import netsim
from support import device, every, lorawan

pytestmark = pytest.mark.slow

METERS = """id,lat,lon,street
near,47.0009,8.0,Mill Lane
m-9,47.0,8.01,Mill Lane
m-10,46.99,8.0,High Street
far,47.0,7.9,High Street
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Three devices in reach of two gateways, and `far` beyond both."""
    folder = tmp_path_factory.mktemp("map")
    (folder / "meters.csv").write_text(METERS)
    meters = device(every("10 min") | {"phase": None}, file=str(folder / "meters.csv"), spreading_factor=9)
    del meters["positions_m"], meters["traffic"]["phase"]
    scenario = lorawan(gateway={"positions_m": [[0, 0], [-2500, 1000]]}, meters=meters)
    return netsim.run(scenario | {"origin": {"latitude": 47.0, "longitude": 8.0}}, out=folder / "out")


@pytest.fixture
def area(open_report, result):
    return open_report(result.folder)["node_map"]


def place(result, name):
    return result.devices.set_index("id").loc[name, ["x_m", "y_m"]].tolist()


def key(area):
    return area.part("key").locator("li:has(i)").all_inner_texts()


def ids(area):
    return [row[0] for row in area.rows("table")]


def test_search_finds_ids_and_streets_and_enter_chooses_the_first(area):
    search, matches = area.root.get_by_label("Search"), area.part("matches")
    search.fill("high st")
    assert matches.get_by_role("button").all_inner_texts() == ["m-10", "far"]
    search.fill("nowhere")
    assert "No node" in matches.inner_text()
    search.fill("MAST-1")
    search.press("Enter")
    assert area.part("details").locator("h3").inner_text() == "Access point mast-1"
    assert area.drawn("chosen", "x", "y") == [(-2500, 1000)]


def test_a_click_shows_a_devices_numbers_links_and_coordinates(area, result):
    area.click(*place(result, "m-9"))
    area.until(lambda: "Device m-9" in area.part("details").inner_text())
    assert "Latitude 47, longitude 8.01." in area.part("details").inner_text()
    links = result.links.query("device == 'm-9'")
    assert [(name, float(loss)) for name, loss, _ in area.rows("details", 0)] == [
        (one.access_point, pytest.approx(one.loss_db, rel=1e-5)) for one in links.itertuples()
    ]
    assert area.drawn("links", "x1", "y1") == [(0, 0), (-2500, 1000)]
    numbers = dict(area.rows("details", 1))
    assert (numbers["street"], numbers["delivered"]) == ("Mill Lane", "6")
    assert float(numbers["energy_j"]) == pytest.approx(result.devices.energy_j[1], rel=1e-5)


def test_the_map_zooms_and_pans_and_keeps_one_scale(area):
    def metres_a_pixel():
        (x0, y0), (x1, y1) = area.pixel(0, 0), area.pixel(1, 1)
        assert x1 - x0 == pytest.approx(y0 - y1, rel=0.01)
        return 1 / (x1 - x0)

    first = metres_a_pixel()
    area.zoom_in(0, 0)
    area.until(lambda: metres_a_pixel() < 0.8 * first)
    left = area.view()[0]
    area.drag((0, 0), (-300, 0))
    area.until(lambda: area.view()[0] == pytest.approx(left + 300, abs=60))
    area.page.set_viewport_size({"width": 420, "height": 900})
    area.until(lambda: area.model("map", "inner_width") < 400)
    assert metres_a_pixel() < 0.8 * first


def test_choosing_a_device_out_of_view_brings_it_into_view(area, result):
    x_m, _ = place(result, "far")
    area.zoom_in(*place(result, "m-9"))
    area.until(lambda: area.view()[0] > x_m)
    area.press("far")
    area.until(lambda: sum(area.view()[:2]) / 2 == pytest.approx(x_m, abs=1))


def test_devices_are_coloured_by_any_metric_or_by_a_target(area, result):
    assert key(area) == ["99% or more (3)", "under 50% (1)"]
    area.root.get_by_label("Colour by").select_option("street")
    assert key(area) == ["High Street (2)", "Mill Lane (2)"]
    assert area.root.get_by_label("Target value").is_hidden()
    area.root.get_by_label("Colour by").select_option("best_margin_db")
    area.root.get_by_label("Target value").fill("20")
    meets = result.devices.best_margin_db >= 20
    assert key(area) == [f"meets the target ({meets.sum()})", f"misses it ({(~meets).sum()})"]
    colours = {tip.partition(":")[0]: colour for tip, colour in area.drawn("devices", "tip", "colour")}
    assert [colours[name] == colours["near"] for name in result.devices.id] == meets.tolist()
    area.part("side").select_option("at most")
    assert key(area)[0] == f"meets the target ({(~meets).sum()})"


def test_a_target_may_be_a_percentage_and_the_key_gives_the_range(area):
    area.root.get_by_label("Target value").fill("90")
    assert key(area) == ["misses it (4)"]
    assert "Values run from 0 to 1." in area.part("key").inner_text()
    area.root.get_by_label("Target value").fill("90%")
    assert key(area) == ["meets the target (3)", "misses it (1)"]


def test_the_layer_of_coverage_can_be_hidden(area):
    with_layer = area.part("figure").screenshot()
    area.root.get_by_label("Predicted coverage").uncheck()
    area.until(lambda: area.part("figure").screenshot() != with_layer)
    assert area.part("bands").is_hidden()


def test_the_table_sorts_both_ways_with_blanks_last(area):
    area.press("id")
    assert ids(area) == ["far", "m-9", "m-10", "near"]
    area.press("x_m")
    assert ids(area)[::3] == ["far", "m-9"]
    for _ in range(2):
        area.root.get_by_role("button", name="latency_mean_s").click()
        assert ids(area)[-1] == "far"


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("mill", ["near", "m-9"]),
        ("delivery_ratio < 90%", ["far"]),
        ("high delivered>=6", ["m-10"]),
        ("latency_mean_s < 1e3", ["near", "m-9", "m-10"]),
        ("x_m < -1,000", ["far"]),
        ("delivery_ratio > 90 % and y_m < -1,000.5, x_m < 5", ["m-10"]),
        ('street = "high street"', ["m-10", "far"]),
        ("id != far group = Meters", ["near", "m-9", "m-10"]),
    ],
)
def test_the_filter_keeps_rows_and_dims_the_rest_of_the_map(area, text, kept):
    area.root.get_by_label("Filter").fill(text)
    assert ids(area) == kept
    assert {
        tip.partition(":")[0] for tip, alpha in area.drawn("devices", "tip", "alpha") if alpha == 1
    } == set(kept)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("delivery < 1", "No column is called delivery"),
        ("x_m < 0,5", "such as 0.9"),
        ("id < far", "holds no numbers"),
        ("x_m < 0 or x_m > 5", "has no"),
    ],
)
def test_a_filter_that_cannot_be_read_says_why(area, text, hint):
    area.root.get_by_label("Filter").fill(text)
    assert hint in area.part("count").inner_text()


def test_a_life_that_is_only_a_lower_bound_does_not_miss_a_target(open_report, tmp_path):
    cells = {"small": "20 J", "large": "2e5 J"}
    groups = {name: device(every("1 h"), battery={"capacity": size}) for name, size in cells.items()}
    study = netsim.lifetime(lorawan(**groups), seeds=1, horizon="20 years", target="10 years", out=tmp_path)
    assert study.devices.set_index("group").at_least.to_dict() == {"small": False, "large": True}
    area = open_report(tmp_path)["node_map"]
    assert key(area) == ["meets the target (1)", "misses it (1)"]
    area.root.get_by_label("Target value").fill("30")
    assert key(area) == ["misses it (1)", "undecided (1)"]
