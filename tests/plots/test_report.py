"""The report shows the numbers in the result tables, stands alone, and copes with odd runs."""

import base64
import io
import re
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread

import netsim
from netsim.models.traffic.causes import CAUSES
from netsim.plots.figures import breakdowns, maps, timelines
from netsim.plots.reports import page, tables
from netsim.plots.reports.run import run_report
from netsim.plots.text import wording
from support import at, device, every, lorawan

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

HOSTILE = '"><script>alert(1)</script> $\\nope{$'


class Document(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.text = html, [], ""
        self.feed(html)
        self.images = [attributes for tag, attributes in self.tags if tag == "img"]
        self.titles = re.findall(r"<h3>(.*?)</h3>", html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.text += text * (self.cdata_elem != "script")


def report(result, **replaced):
    parts = ("summary", "devices", "access_points", "timeline", "scenario_toml")
    return Document(run_report(**{name: getattr(result, name) for name in parts} | replaced))


def nodes(positions_m, **columns):
    frame = pd.DataFrame(positions_m, columns=["x_m", "y_m"], dtype=float)
    usual = {"group": "g", "generated": 10, "delivered": 10, "energy_j": 1.0, "died_at_s": np.nan}
    return frame.assign(**{"id": [f"n{i}" for i in frame.index]} | usual | columns)


def intervals(*ends_s, **columns):
    return pd.DataFrame({"start_s": [0, *ends_s[:-1]], "time_s": ends_s, **columns})


def lines(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


def keys(figure):
    legend = figure.legends[0]
    return {text.get_text(): key for text, key in zip(legend.texts, legend.legend_handles, strict=True)}


def dots(figure):
    """The legend's entry for each dot's colour, by position."""
    meaning = {to_hex(key.get_color()): label for label, key in keys(figure).items()}
    return {
        tuple(point): meaning[to_hex(colour)]
        for drawn in figure.axes[0].collections
        for point, colour in zip(drawn.get_offsets().tolist(), drawn.get_facecolors(), strict=True)
    }


def columns(table):
    return dict(zip(table.headers, map(list, zip(*table.rows, strict=True)), strict=True))


@pytest.fixture(scope="module")
def eventful():
    """Losses, downlinks, a death, a warning and a hostile name, in one run."""
    groups = {
        "near": device(every("5 min"), confirmed=True, downlink=every("20 min")),
        "frail": device(every("5 min", phase="1 min"), 200, battery={"model": "ideal", "capacity": "0.05 J"}),
        HOSTILE: device(every("10 min", phase="2 min"), 30_000, spreading_factor=9),
    }
    return netsim.run(lorawan("2 h", **groups) | {"name": HOSTILE})


@pytest.fixture(scope="module")
def document(eventful):
    return report(eventful, access_points=eventful.access_points.assign(id="$\\nope{$<script>"))


@pytest.mark.slow
def test_an_eventful_run_shows_everything(eventful, document):
    assert len(document.images) == 11
    assert {"Devices alive", "Downlink frames", "Application messages to devices"} <= set(document.titles)
    assert f"{eventful.summary['delivered']} of {eventful.summary['generated']} messages" in document.text
    assert eventful.summary["warnings"][0] in document.text
    assert eventful.scenario_toml in document.text
    assert wording.explain("too_weak") in document.text
    assert "1 of 3 devices ran out of battery" in document.text
    assert "incomplete" not in document.text


@pytest.mark.slow
def test_the_page_needs_nothing_from_outside(document):
    for _, attributes in document.tags:
        for name in {"src", "href", "srcset", "data", "action"} & attributes.keys():
            assert attributes[name].startswith(("data:", "#"))
    # What the scripts ask for is watched in a browser.
    assert not re.search(r"url\(|@import|https?:", re.sub(r"(?s)<script>.*?</script>", "", document.html))


def test_each_image_has_alt_text_and_nothing_cut_off_at_its_edges(document):
    for image in document.images:
        assert len(image["alt"]) > 30
        pixels = imread(io.BytesIO(base64.b64decode(image["src"].partition(",")[2])))
        assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 1, image["alt"]


def test_names_stay_text(document):
    # The map's data, Bokeh, and our own script.
    assert [tag for tag, _ in document.tags].count("script") == 3
    assert f"{HOSTILE}-0" in document.text
    assert "$\\nope{$<script>" in document.text


def test_a_map_names_access_points_literally_if_its_font_can():
    access_points = nodes([[0, 0], [0, 100], [100, 50]], id=["$\\nope{$", "水表", "x" * 200 + "-17"])
    figure = maps.delivery_map(nodes([[0, 0], [100, 100]]), access_points)
    page.chart(figure, "", "")
    assert [text.get_text() for text in figure.axes[0].texts] == ["$\\nope{$", "xxxxxxxxxxx…xxx-17"]


def test_drawing_leaves_matplotlibs_settings_alone():
    with matplotlib.rc_context(matplotlib.rcParamsDefault):
        before = matplotlib.rcParams.copy()
        page.chart(maps.delivery_map(nodes([[0, 0]]), nodes([[5, 5]])), "", "")
        assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_maps_colour_each_device_by_its_own_value():
    devices = nodes(
        [[0, 0], [1000, 0], [2000, 0], [3000, 0]],
        delivery_ratio=[1, 0.9, 0, np.nan],
        spreading_factor=[7, 12, 7, 9],
        died_at_s=[np.nan, 5, np.nan, np.nan],
    )
    delivery = maps.delivery_map(devices, nodes([[500, 700]]))
    assert dots(delivery) == {
        (0, 0): "99% or more (1)",
        (1, 0): "90 to <99% (1)",
        (2, 0): "under 50% (1)",
        (3, 0): "no outcome (1)",
    }
    assert delivery.axes[0].get_xlabel() == "x (km)"
    assert lines(delivery)["access points"].tolist() == [[0.5, 0.7]]
    assert "battery empty (1)" in keys(delivery)
    factors = dots(maps.spreading_factor_map(devices, nodes([[500, 700]])))
    assert factors == {(0, 0): "SF7 (2)", (1, 0): "SF12 (1)", (2, 0): "SF7 (2)", (3, 0): "SF9 (1)"}


@pytest.mark.parametrize("count", [2, 9, 2000])
def test_strays_are_counted_and_left_off_the_map(count):
    town_m = np.random.default_rng(1).uniform(-2000, 2000, (count, 2))
    figure = maps.delivery_map(nodes([*town_m, [5e6, 0]]), nodes([[2500, 0], [0, -4e6], [9e5, 0]]))
    axes = figure.axes[0]
    assert axes.get_title("right") == "Outside this map: 1 device and 2 access points"
    assert len(dots(figure)) == count
    assert np.ptp(axes.get_xlim()) < 7


@pytest.mark.parametrize(("near", "far"), [(1, 1), (6, 4), (700, 300)])
def test_any_minority_of_strays_leaves_the_map_to_the_rest(near, far):
    near_m = np.random.default_rng(1).uniform(-1000, 1000, (near, 2))
    devices_m = np.vstack([np.full((far, 2), -5e6), near_m])
    view = maps.fit_view(devices_m, np.zeros((1, 2)))
    assert view.holds(devices_m).tolist() == [False] * far + [True] * near
    assert view.half_side_m < 1200


def test_a_map_reaches_out_to_a_distant_access_point_that_serves_it():
    figure = maps.delivery_map(nodes([[0, 0], [5, 5]]), nodes([[8000, 0]]))
    assert lines(figure)["access points"].tolist() == [[8, 0]]
    assert figure.axes[0].get_title("right") == ""


def test_delivery_is_a_step_across_each_interval_with_gaps_kept():
    figure = timelines.delivery_over_time(intervals(3600, 7200, 10800, delivery_ratio=[0.5, np.nan, 1]))
    (points,) = lines(figure).values()
    np.testing.assert_array_equal(points, [[0, 50], [1, 50], [1, np.nan], [2, np.nan], [2, 100], [3, 100]])
    assert figure.axes[0].get_xlabel() == "Simulated time (h)"


def test_a_short_last_interval_is_not_a_fall_in_traffic():
    figure = timelines.traffic_over_time(intervals(60, 90, 90, generated=[20, 10, 0], delivered=[10, 5, 0]))
    assert figure.axes[0].get_ylabel() == "Messages per minute"
    assert lines(figure)["generated"][:, 1] == pytest.approx([20] * 4)
    assert lines(figure)["delivered"][:, 1] == pytest.approx([10] * 4)


@pytest.mark.parametrize(
    ("tail_s", "unit", "per_s"), [(0.4, "ms", 1e3), (1.5, "s", 1), (900, "s, log scale", 1)]
)
def test_latency_is_in_the_unit_that_its_axis_names(tail_s, unit, per_s):
    figure = timelines.latency_over_time(intervals(10, latency_mean_s=[0.2], latency_p95_s=[tail_s]))
    assert figure.axes[0].get_ylabel() == f"Latency ({unit})"
    assert lines(figure)["mean"][0, 1] == pytest.approx(0.2 * per_s)
    assert lines(figure)["95th percentile"][0, 1] == pytest.approx(tail_s * per_s)


@pytest.mark.parametrize(("lowest", "zoomed"), [(0.998, True), (0.4, False)])
def test_the_battery_axis_says_when_it_does_not_reach_zero(lowest, zoomed):
    figure = timelines.battery_over_time(intervals(10, battery_mean=[0.999], battery_min=[lowest]))
    assert lines(figure)["mean"][0] == pytest.approx([10, 99.9])
    assert lines(figure)["lowest"][0] == pytest.approx([10, 100 * lowest])
    assert ("zoomed" in figure.axes[0].get_ylabel()) == (figure.axes[0].get_ylim()[0] > 0) == zoomed


def test_deaths_in_the_first_interval_show():
    timeline = intervals(10, 20, alive=[3, 3])
    assert timelines.alive_over_time(timeline, 3) is None
    (points,) = lines(timelines.alive_over_time(timeline, 5)).values()
    assert points.tolist() == [[0, 5], [10, 3], [20, 3]]


def test_spreading_factors_stack_in_order():
    timeline = intervals(10, 20, devices_sf12=[5, 1], devices_sf7=[0, 4], devices_sf8=[0, 0])
    layers = timelines.spreading_factors_over_time(timeline).axes[0].patches
    drawn = [(one.get_label(), list(one.get_data().baseline), list(one.get_data().values)) for one in layers]
    assert drawn == [("SF7", [0, 0], [0, 4]), ("SF12", [0, 4], [5, 5])]


@pytest.mark.parametrize(
    ("draw", "unit", "bars"),
    [
        (breakdowns.frames_lost, "Frames", [("new cause", 30, "30 (15.0%)"), ("too weak", 10, "10 (5.0%)")]),
        (breakdowns.messages_dropped, "Messages", [("queue full", 20, "20 (25.0%)")]),
        (
            breakdowns.energy_by_state,
            "(mJ)",
            [("receive", 750, "750 mJ (75.0%)"), ("sleep", 250, "250 mJ (25.0%)")],
        ),
    ],
)
def test_bars_show_the_summarys_numbers(draw, unit, bars):
    summary = {"devices": 4, "transmissions": 200, "generated": 100, "pending": 20}
    summary |= {"lost": {"too_weak": 10, "interference": 0, "new_cause": 30}, "dropped": {"queue_full": 20}}
    axes = draw(summary | {"energy_by_state_j": {"sleep": 1.0, "receive": 3.0}}).axes[0]
    drawn = zip(axes.get_yticklabels(), axes.patches, axes.texts, strict=True)
    assert [(name.get_text(), bar.get_width(), label.get_text()) for name, bar, label in drawn] == bars
    assert unit in axes.get_xlabel()


def test_groups_pool_their_messages():
    counts = {"generated": [95, 10, 0], "delivered": [90, 0, 0], "pending": [5, 0, 0]}
    devices = nodes([[0, 0]] * 3, group=["a", "a", "b"], latency_mean_s=[4, np.nan, np.nan], **counts)
    table = columns(tables.delivery_by_group(devices))
    assert table["Delivery"] == ["90.0%", "\N{EN DASH}"]
    assert table["Mean latency"] == ["4 s", "\N{EN DASH}"]
    assert table["Devices with none delivered"] == ["1", "0"]


def test_energy_by_group_gives_the_mean_and_the_worst():
    devices = nodes(
        [[0, 0]] * 2, energy_j=[1, 5], energy_sleep_j=[1, 2], remaining_j=[4, 0], died_at_s=[None, 9]
    )
    table = columns(tables.energy_by_group(devices))
    wanted = {"Mean used": "3 J", "Sleep": "1.5 J", "Most used": "5 J", "Least left": "0 J", "Empty": "1"}
    assert {name: table[name][0] for name in wanted} == wanted


def test_the_worst_devices_include_one_that_never_got_to_send():
    devices = nodes([[0, 0]] * 4, delivered=[9, 7, 0, 2], pending=[1, 0, 10, 0])
    assert columns(tables.worst_delivery(devices))["Device"] == ["n2", "n3", "n1"]


def test_batteries_rank_by_death_and_then_by_share_used():
    energy = {"energy_j": [50, 2, 1, 1, 99], "initial_j": [1000, 4, 1, 1, np.nan]}
    devices = nodes([[0, 0]] * 5, died_at_s=[np.nan, np.nan, 80, 30, np.nan], **energy)
    assert columns(tables.worst_energy(devices))["Device"] == ["n3", "n2", "n1", "n0", "n4"]


def test_a_harvest_counts_towards_what_a_device_had():
    energy = {"energy_j": [3, 5], "initial_j": [0, 10], "harvested_j": [4, 10]}
    shown = columns(tables.worst_energy(nodes([[0, 0]] * 2, died_at_s=np.nan, **energy)))
    assert shown["Of charge and harvest"] == ["75.0%", "25.0%"]


def test_the_busiest_access_points_come_first():
    table = columns(tables.busiest_access_points(nodes([[0, 0]] * 12, received=range(12), airtime_s=2), 1000))
    assert table["Frames received"] == [str(count) for count in range(11, 1, -1)]
    assert table["Time sending"][0] == "0.2%"


def test_every_cause_of_loss_is_explained():
    assert [cause for cause in CAUSES if not wording.explain(cause)] == []


@pytest.mark.slow
def test_a_run_with_everything_out_of_reach():
    document = report(netsim.run(lorawan(far=device(every("10 min"), 90_000))))
    assert "1 of 1 device had messages to send and got none through" in document.text
    assert "Delivery" in document.titles
    assert "Latency" not in document.titles


def test_a_run_without_messages():
    document = report(netsim.run(lorawan(quiet=device(at(99_999)))))
    assert "No device generated a message" in document.text
    assert not {"Delivery", "Traffic", "Latency", "Frames lost, by cause"} & set(document.titles)
    assert not re.search(r"\b(nan|inf|None)\b", document.text)


def test_a_run_that_stopped_at_time_zero():
    class Broken:
        def decide(self, observation):
            raise ValueError(HOSTILE)

    with pytest.raises(netsim.RunError) as caught:
        netsim.run(lorawan(one=device(every("10 min"))), controller=Broken())
    document = report(caught.value.result)
    assert "This run is incomplete" in document.text
    assert HOSTILE in document.text
    assert document.titles == ["Devices", "Delivery by device", "Spreading factor by device"]


def test_another_kind_of_network_needs_only_the_common_fields(eventful):
    fields = "name controller seed complete netsim_version simulated_s devices generated delivered dropped"
    fields += " pending delivery_ratio transmissions lost energy_j deaths first_death_s"
    places = ["id", "group", "x_m", "y_m"]
    document = report(
        eventful,
        summary={name: eventful.summary[name] for name in fields.split()},
        devices=eventful.devices[[*places, "generated", "delivered", "energy_j", "died_at_s"]],
        access_points=eventful.access_points[[*places, "received"]],
        timeline=eventful.timeline[["start_s", "time_s", "delivery_ratio"]],
        scenario_toml="",
    )
    assert {"Delivery by device", "Delivery", "By device group"} <= set(document.titles)
    assert not re.search(r"Spreading factor|Final SF|Downlink", document.text)


def test_a_wide_table_is_split_with_its_words_repeated():
    first, second = page.in_parts(wording.TextTable("T", "Why.", "nabcde", ["x12345", "y67890"]), most=4)
    assert first == ("T", "", list("nabc"), [list("x123"), list("y678")], 1)
    assert second == ("T, continued", "Why.", list("nde"), [list("x45"), list("y90")], 1)
