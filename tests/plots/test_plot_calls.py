"""The `plot_*` calls of a run: what they draw, in every kind of network, and what they refuse."""

import io
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_hex

import netsim
from netsim.plots.figures.column_timelines import LEVELS, MEANS
from support import ROOT, at, device, every, lorawan
from support.live import CASES, SLOTTED_KINDS

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")]
KINDS = ["lorawan-fleet", "lorawan-flood", "nbiot", *SLOTTED_KINDS, "random_access"]
VIRIDIS_ENDS = "#440154", "#fde725"


@pytest.fixture(scope="module")
def street():
    """Three devices 100, 200 and 40,000 m from the gateway, which send every 10 min for 50 min."""
    places = {"near": 100, "mid": 200, "far": 40_000}
    groups = {name: device(every("10 min", phase=f"{10 + x_m % 7} s"), x_m) for name, x_m in places.items()}
    groups["near"]["battery"] = {"model": "ideal", "capacity": "1 J"}
    scenario = lorawan("50 min", **groups) | {"timeline_step": "20 min", "watch": ["near-0"]}
    return netsim.run(scenario, trace=True)


def with_columns(result, **columns):
    changed = pickle.loads(pickle.dumps(result))
    changed.devices = changed.devices.assign(x_m=[100, 200, 300], **columns)
    return changed


def keys(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def colours_from_west(figure):
    dots = figure.axes[0].collections[0]
    return [to_hex(one) for one in dots.get_facecolors()[np.argsort(dots.get_offsets()[:, 0])]]


def frame_bars(figure):
    """The lane, the start and the end of each bar, by the label of its class."""
    axes = figure.axes[0]
    lanes = [label.get_text() for label in axes.get_yticklabels()]
    boxes = {one.get_label(): [path.get_extents() for path in one.get_paths()] for one in axes.collections}
    return {
        label: [(lanes[int(box.y0)], round(box.x0, 6), round(box.x1, 6)) for box in own]
        for label, own in boxes.items()
        if not label.startswith("_")
    }


def saved(figure, suffix):
    figure.savefig(image := io.BytesIO(), format=suffix)
    return image.getvalue()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_draws_every_figure(kind):
    case = CASES[kind]
    result = case.run(1)
    columns = [name for name in result.timeline.columns[2:] if result.timeline[name].notna().any()]
    timeline = result.plot_timeline(columns)
    assert {line.get_label() for axes in timeline.axes for line in axes.lines} == set(columns)
    figures = [result.plot_map(), result.plot_map("energy_j"), result.plot_energy(), timeline]
    figures += [result.plot_watched(f"{case.group}-0"), result.plot_losses("messages")]
    for lanes in "node", "channel":
        figures.append(result.plot_frames(lanes=lanes))
        assert sum(len(bars) for label, bars in frame_bars(figures[-1]).items() if "," not in label) == len(
            result.packets
        )
    assert all(saved(figure, "png").startswith(b"\x89PNG") for figure in figures)


@pytest.mark.parametrize("kind", ["lorawan-fleet", "nbiot", "two_hop"])
def test_every_column_with_a_value_makes_a_map_of_all_devices(kind):
    result = CASES[kind].run(1)
    for column in result.devices.dropna(axis=1, how="all"):
        dots = [one for one in result.plot_map(column).axes[0].collections if hasattr(one, "get_sizes")]
        assert sum(len(one.get_offsets()) for one in dots if len(one.get_sizes())) == len(result.devices), (
            column
        )


def test_numbers_are_coloured_along_a_scale_from_the_least_to_the_most(street):
    figure = with_columns(street, margin_db=[7.5, np.nan, -2.5]).plot_map("margin_db")
    assert colours_from_west(figure) == [VIRIDIS_ENDS[1], "#8a939e", VIRIDIS_ENDS[0]]
    assert (figure.axes[1].get_ylabel(), figure.axes[1].get_ylim()) == ("Margin (dB)", (-2.5, 7.5))
    assert keys(figure) == ["no value (1)", "access point (1)"]
    wide = with_columns(street, cost=[0.1, 10.5, 1102.5]).plot_map("cost")
    assert (wide.axes[1].get_yscale(), colours_from_west(wide)[1]) == ("log", "#21918c")
    assert wide.get_tightbbox().x1 <= wide.get_figwidth()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["_b $x_", "", "_b $x_"], ["_b $x_ (2)", "no value (1)"]),
        (["東京", "a", "a"], ["a (2)", "Value 2 (1)"]),
        ([True, False, True], ["False (1)", "True (2)"]),
        ([3, 1, 3], ["1 (1)", "3 (2)"]),
        (pd.array([3, None, 1], "Int64"), ["1 (1)", "3 (1)", "no value (1)"]),
        ([0.25, 0.25, 0.25], ["0.25 (3)"]),
        ([0.5, np.inf, 1.5], []),
    ],
)
def test_text_and_a_few_whole_numbers_are_counted_in_classes(street, values, expected):
    figure = with_columns(street, mine=values).plot_map("mine")
    assert keys(figure) == [*expected, "access point (1)"]
    assert saved(figure, "png")


def test_a_long_legend_stays_within_its_map():
    groups = {f"group{one}": device(every("10 min"), 100 * one) for one in range(1, 10)}
    groups["group1"]["battery"] = {"model": "ideal", "capacity": "1 mJ"}
    result = netsim.run(lorawan(**groups))
    figure = result.plot_map("group")
    assert keys(figure)[5:] == ["4 other values (4)", "battery empty (1)", "access point (1)"]
    assert figure.get_tightbbox().y0 >= 0
    result.devices["street"] = [f"Wolfgang-Amadeus-Mozart-Weg {one % 4}" for one in range(9)]
    box = result.plot_map("street").get_tightbbox()
    assert (box.x0 >= 0, box.y0 >= 0, box.x1 <= 4.8) == (True, True, True)


def test_a_total_is_scaled_in_a_short_last_interval_and_a_level_is_not(street):
    assert street.timeline.generated.tolist() == [6, 6, 3]
    counts, devices, share = street.plot_timeline(["generated", "alive", "delivered", "delivery_ratio"]).axes
    assert [axes.get_ylabel() for axes in (counts, devices, share)] == [
        "Count per 20 min",
        "Alive",
        "Delivery ratio",
    ]
    assert [set(line.get_ydata()) for line in counts.lines] == [{6}, {4}]
    assert counts.lines[0].get_xdata().tolist() == [0, 20, 20, 40, 40, 50]
    assert devices.lines[0].get_xydata().tolist() == [[20, 3], [40, 3], [50, 3]]
    np.testing.assert_allclose(share.lines[0].get_ydata(), 2 / 3)


@pytest.mark.parametrize("kind", KINDS)
def test_columns_are_drawn_as_what_they_are_when_two_intervals_become_one(kind):
    case = CASES[kind]
    fine, coarse = (case.run(1, {"timeline_step": f"{case.duration_s / n} s"}).timeline for n in (8, 4))
    for column in fine.columns[2:]:
        halves, whole = fine[column].to_numpy(float).reshape(4, 2), coarse[column].to_numpy(float)
        if LEVELS.fullmatch(column):
            np.testing.assert_allclose(whole, halves[:, 1], atol=1e-9, err_msg=column)
        elif MEANS.fullmatch(column):
            assert not (whole > np.fmax(*halves.T) * (1 + 1e-9)).any(), column
        else:
            np.testing.assert_allclose(whole, halves.sum(axis=1), atol=1e-9, err_msg=column)


def test_losses_and_energy_are_those_of_the_scenario(street):
    for of in "frames", "messages":
        axes = street.plot_losses(of).axes[0]
        assert [(axes.get_yticklabels()[0].get_text(), bar.get_width()) for bar in axes.patches] == [
            ("too weak", 5)
        ]
    axes = street.plot_energy().axes[0]
    assert (axes.get_xlabel(), axes.get_yticklabels()[1].get_text()) == (
        "Mean energy per device (mJ)",
        "transmit",
    )
    assert axes.patches[1].get_width() == pytest.approx(5 * 0.056576 * 28 * 3.3)


def test_frames_lie_in_the_lanes_of_their_ends_or_of_their_channel():
    groups = {"a": device(at(1, 5, 20)), "b": device(at(1.02))}
    network = {"channels": ["868.1 MHz"], "duty_cycle": "none"}
    result = netsim.run(lorawan("1 min", network, **groups), trace=True)
    collided, clear = [(1, 1.056576), (1.02, 1.076576)], (5, 5.056576)
    figure = result.plot_frames(1.05, "10 s")
    assert frame_bars(figure) == {
        "uplink received": [("a-0", *clear)],
        "uplink received, at the receiver": [("mast-0", *clear)],
        "lost: interference": [("a-0", *collided[0]), ("b-0", *collided[1])],
        "lost: interference, at the receiver": [("mast-0", *one) for one in collided],
    }
    assert keys(figure)[:2] == ["uplink received (1)", "lost: interference (2)"]
    assert figure.axes[0].get_xlim() == (1.05, 10)
    assert frame_bars(result.plot_frames(2, 10, "channel")) == {"uplink received": [("868.1 MHz", *clear)]}


def test_a_crowded_span_names_some_lanes_and_a_longer_one_is_refused():
    result = netsim.run("town", overrides={"duration": "1 d"}, trace=True)
    axes = result.plot_frames(0, "10 min").axes[0]
    assert f"lanes, of which {len(axes.get_yticks())} are named" in axes.get_ylabel()
    with pytest.raises(netsim.InputError, match=f"holds {len(result.packets):,} frames"):
        result.plot_frames()
    with pytest.raises(netsim.InputError, match="Run it again with trace=True"):
        netsim.run(lorawan(a=device(at(1)))).plot_frames()


def test_a_watched_device_shows_one_uplink_within_a_span(street):
    states, used, stored, _ = street.plot_watched("near-0", "10 min", 620).axes
    assert states.get_xlim() == (600, 620)
    (bar,) = next(one for one in states.collections if one.get_label() == "transmit").get_paths()
    assert bar.get_extents().intervalx.tolist() == pytest.approx([612, 612.056576])
    ends_mj = {line.get_label(): line.get_ydata()[[0, -1]] for line in used.lines}
    assert ends_mj["transmit"] == pytest.approx([0, 0.056576 * 28 * 3.3])
    assert 1e3 * np.ptp(stored.lines[0].get_ydata()) == pytest.approx(sum(one[1] for one in ends_mj.values()))


def test_a_record_without_energy_by_state_still_draws(street):
    older = pickle.loads(pickle.dumps(street))
    for column in older.watched.columns[5:]:
        del older.watched[column]
    assert [axes.get_ylabel() for axes in older.plot_watched("near-0").axes] == ["", "Stored (J)", "Queue"]


@pytest.mark.parametrize("stored", ["format-1", "format-2"])
def test_runs_of_earlier_releases_draw(stored):
    result = netsim.load_result(ROOT / "tests/stored" / stored / "run")
    figures = (
        result.plot_map("link_loss_db"),
        result.plot_timeline(),
        result.plot_losses(),
        result.plot_energy(),
        result.plot_frames(),
    )
    assert all(saved(figure, "pdf").startswith(b"%PDF") for figure in figures)


@pytest.mark.parametrize(
    ("call", "arguments", "remedy"),
    [
        ("plot_map", ["delivery"], 'Did you mean "delivered"?'),
        ("plot_map", [["energy_j"]], "there is no column of devices"),
        ("plot_map", ["died_at_s"], "is empty throughout devices. Name another column."),
        ("plot_timeline", [["generated", "latency_mean"]], 'Did you mean "latency_mean_s"?'),
        ("plot_timeline", [[]], "Name at least one"),
        ("plot_timeline", [None], "there is no column of timeline"),
        ("plot_losses", ["frame"], 'Did you mean "frames"?'),
        ("plot_frames", [100, 200], "no frame was on the air from 100 to 200 s"),
        ("plot_frames", [0, 60, "channels"], 'Did you mean "channel"?'),
        ("plot_watched", ["near"], 'Did you mean "near-0"?'),
        ("plot_watched", ["far-0"], "Add it to the scenario's key watch"),
        ("plot_watched", ["near-0", "1 h"], "the run ended after 50 min"),
        ("plot_watched", ["near-0", 20, 10], "stop is not after start"),
        ("plot_watched", ["near-0", -1], "Give seconds from 0"),
        ("plot_watched", ["near-0", "soon"], "Write a number and a unit"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_a_remedy(street, call, arguments, remedy):
    with pytest.raises(netsim.InputError) as raised:
        getattr(street, call)(*arguments)
    assert str(raised.value).startswith(f"{call}: ")
    assert remedy in str(raised.value)


def test_a_run_without_losses_or_without_time_says_so():
    with pytest.raises(netsim.InputError, match="no frame was lost"):
        netsim.run(lorawan(a=device(at(1)))).plot_losses()
    unbegun = netsim.Simulation(lorawan(a=device(at(1)))).result()
    for call in unbegun.plot_timeline, unbegun.plot_energy, unbegun.plot_map:
        with pytest.raises(netsim.InputError):
            call()


def test_a_pdf_has_truetype_fonts_and_the_settings_stay_as_they_were(street):
    before, figure = dict(matplotlib.rcParams.copy()), street.plot_map()
    pdf = saved(figure, "pdf")
    assert (b"/FontFile2" in pdf, b"/Type3" in pdf) == (True, False)
    assert b"/FontType 42" in saved(figure, "eps")
    assert dict(matplotlib.rcParams.copy()) == before


def test_a_page_of_pdfpages_is_written_as_by_a_plain_figure(street):
    def book(save):
        figure = street.plot_energy()
        figure.set_layout_engine("none")
        with matplotlib.rc_context({"pdf.compression": 0}), PdfPages(stream := io.BytesIO()) as pages:
            save(figure, pages, format="pdf")
        return [line for line in stream.getvalue().splitlines() if line.endswith((b"TJ", b"Tj"))]

    ours = book(lambda figure, *arguments, **options: figure.savefig(*arguments, **options))
    assert ours
    assert ours == book(matplotlib.figure.Figure.savefig)


def test_a_notebook_gets_an_image_and_pyplot_is_never_imported():
    script = (
        "import sys, netsim; image, size = netsim.load_result(sys.argv[1]).plot_map()._repr_png_();"
        "print(image[1:4], size, 'matplotlib.pyplot' in sys.modules)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script, ROOT / "tests/stored/format-1/run"], text=True
    )
    assert printed == "b'PNG' {'width': 480} False\n"
