"""Devices follow the tracks of a file, which is treated like any other data file."""

import datetime
import math
import tomllib

import numpy as np
import pytest
import tomli_w

import netsim
from netsim.console import Display
from netsim.experiments.execution import bundle
from netsim.experiments.grid import SweepGrid
from netsim.experiments.plan import ExperimentPlan
from support import device, every, lorawan, slotted, station
from support.tracks import gpx, route, track

CORNER = "time,x,y\n10,0,0\n20,100,0\n40,100,50\n"
FLEET = "time,id,x,y\n0,a,0,0\n0,b,0,500\n100,a,100,0\n50,b,0,600\n"
RIDE = [(45.75, 4.85, "06:00:00Z"), (45.76, 4.85, "06:02:00Z"), (45.76, 4.87, "06:06:00Z")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def load(folder):
    def call(content, group=None, top=None, **mobility):
        (folder / "way.txt").write_text(content)
        moving = {"positions_m": None, "mobility": {"model": "track", "file": "way.txt"} | mobility}
        return netsim.load(lorawan(bikes=device(every("1 min"), **moving | (group or {}))) | (top or {}))

    return call


def where(scenario, *times_s):
    """The positions by time and device."""
    ((_, mover),) = scenario.layout.movers()
    return np.array([mover.positions_m(time_s) for time_s in times_s]).round(9).tolist()


def haversine_m(one, other):
    (north, east), (north_2, east_2) = np.radians(one[:2]), np.radians(other[:2])
    half = math.sin((north_2 - north) / 2) ** 2
    half += math.cos(north) * math.cos(north_2) * math.sin((east_2 - east) / 2) ** 2
    return 2 * 6_371_009 * math.asin(math.sqrt(half))


def test_a_device_waits_goes_straight_from_point_to_point_and_stays(load):
    scenario = load(CORNER)
    assert scenario.layout.devices.ids == ["bikes-0"]
    path = [[0, 0], [0, 0], [25, 0], [100, 0], [100, 25], [100, 50], [100, 50]]
    assert where(scenario, 0, 10, 12.5, 20, 30, 40, 1e9) == [[point] for point in path]


def test_repeat_begins_again_at_the_first_point(load):
    assert where(load(CORNER, repeat=True), 5, 45, 60, 3015) == [[[0, 0]], [[50, 0]], [[100, 25]], [[50, 0]]]
    assert where(load("t,x,y\n5,1,2\n", repeat=True), 0, 99) == [[[1, 2]], [[1, 2]]]


def test_speed_times_a_route_and_overrides_times(load):
    assert where(load("x,y\n0,0\n0,0\n30,40\n30,0\n", speed="18 km/h"), 5, 12) == [[[15, 20]], [[30, 30]]]
    assert where(load(FLEET, speed="10 m/s"), 3) == [[[30, 0], [0, 530]]]


def test_delay_and_headway_space_devices_out_on_one_track(load):
    scenario = load(CORNER, {"count": 3}, delay="1 min", headway="4 s")
    assert where(scenario, 76) == [[[60, 0], [20, 0], [0, 0]]]
    assert where(load(CORNER, {"count": 3, "exclude": ["bikes-0"]}, headway="4 s"), 16) == [[[20, 0], [0, 0]]]


def test_each_track_is_a_device_under_its_name(load):
    for group in {}, {"count": 2}:
        scenario = load(FLEET, group)
        assert scenario.layout.devices.ids == ["a", "b"]
        assert scenario.layout.devices.positions_m.tolist() == [[0, 0], [0, 500]]
        assert where(scenario, 25, 75) == [[[25, 0], [0, 550]], [[75, 0], [0, 600]]]
    ((rows, mover),) = scenario.layout.movers()
    assert (rows, mover.positions_m(25, slice(1, 2)).tolist()) == (slice(0, 2), [[0, 550]])


def test_listed_devices_find_their_tracks_by_id_and_the_others_stand_still(load, folder):
    (folder / "list.csv").write_text("id,x,y\nb,1,1\npost,7,8\n")
    scenario = load(FLEET, {"file": "list.csv"})
    assert where(scenario, 0, 25) == [[[0, 500], [7, 8]], [[0, 550], [7, 8]]]
    assert 'such as "a", are of no device' in scenario.warnings[0]
    assert 'such as "post", have no track' in scenario.warnings[1]


def test_placed_devices_stand_on_their_tracks(load):
    placed = {"count": 2, "placement": {"shape": "grid", "spacing": "1 km"}}
    assert where(load(CORNER, placed), 15) == [[[50, 0], [50, 0]]]
    scenario = load(FLEET, placed)
    assert scenario.layout.devices.positions_m.tolist() == [[0, 0], [0, 500]]
    assert "take the tracks of way.txt in order" in " ".join(scenario.notes)


def test_a_gpx_ride_keeps_its_distances_from_a_gateway_listed_in_degrees(load, folder):
    (folder / "mast.csv").write_text("lat,lon\n45.7863,4.8798\n")
    scenario = load(gpx(track("ride", RIDE)), top={"gateways": {"mast": {"file": "mast.csv"}}})
    assert scenario.layout.origin == (4.8798, 45.7863)
    wanted = [RIDE[0], (45.755, 4.85), (45.76, 4.855), RIDE[2]]
    distances_m = np.linalg.norm(where(scenario, 0, 60, 180, 360), axis=2).ravel()
    # A sphere differs from the ellipsoid by up to 0.3% here.
    assert distances_m == pytest.approx([haversine_m(one, (45.7863, 4.8798)) for one in wanted], rel=3e-3)


def test_a_route_across_the_180th_meridian_takes_the_short_way(load):
    ends = [(-17, 179.99), (-17, -179.99)]
    scenario = load(gpx(route("ferry", ends)), speed="10 m/s")
    assert abs(scenario.layout.origin[0]) == pytest.approx(180)
    assert "To hold it, set origin" in scenario.notes[-1]
    (start,), (middle,), (end,) = where(scenario, 0, 100, 999)
    assert np.subtract(middle, start) == pytest.approx([1000, 0], abs=0.01)
    assert math.dist(start, end) == pytest.approx(haversine_m(*ends), rel=3e-3)


def test_a_run_may_begin_in_the_middle_of_a_track(load):
    moment = datetime.datetime(2024, 7, 24, 6, 2, tzinfo=datetime.UTC)
    origin = {"origin": {"latitude": 45.76, "longitude": 4.85}}
    scenario = load(gpx(track("ride", RIDE)), top=origin, time_zero=moment)
    assert scenario.layout.devices.positions_m == pytest.approx(np.zeros((1, 2)), abs=1e-6)
    assert where(netsim.load(tomllib.loads(scenario.to_toml())), 50) == where(scenario, 50)


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (CORNER, {"delay": "1 h"}, "1 of 1 devices never move"),
        (gpx(track("ride", RIDE)), {"time_zero": "2024-07-25"}, "1 of 1 devices never move"),
        (CORNER + "41,100,5050\n", {}, "5,000 m in 1 s at 40 s"),
        (CORNER, {"repeat": True}, "ends 112 m from its start"),
        ("time,x (km),y (km)\n0,900,0\n", {}, "over 500 km from the rest"),
    ],
    ids=lambda _: "",
)
def test_doubtful_movement_is_warned_of(load, content, keys, words):
    top = {"gateways": {"mast": {"positions_m": [[0, 0], [1, 1]]}}}
    assert words in " ".join(load(content, top=top, **keys).layout.warnings)
    assert load(FLEET).layout.warnings == []


@pytest.mark.parametrize(
    ("group", "keys", "words"),
    [
        ({"count": 3}, {}, r"bikes\.count: way.txt has 2 tracks"),
        ({"positions_m": [[0, 0]]}, {}, r'mobility\.file: none of the 2 tracks .* like "bikes-0"'),
        ({"file": "list.csv"}, {}, r'mobility\.file: none of the 2 tracks .* like "A"'),
        ({"id_column": "id"}, {}, "id_column: .* Move it into mobility"),
        ({}, {"file": "gone.gpx"}, r"bikes\.mobility\.file: .*gone.gpx does not exist"),
        ({}, {"time_zero": "dawn"}, r'mobility\.time_zero: "dawn" will not do'),
        ({}, {"time_zero": "each_track", "speed": "1 m/s"}, "time_zero: with speed"),
        ({}, {"latitude_column": "y"}, "longitude_column: .* go together"),
        ({}, {"model": "trak"}, 'Did you mean "track"'),
    ],
    ids=lambda _: "",
)
def test_keys_that_do_not_fit_are_refused(load, folder, group, keys, words):
    (folder / "list.csv").write_text("id,x,y\nA,1,1\nB,7,8\n")
    with pytest.raises(netsim.InputError, match=words):
        load(FLEET, group, **keys)


def test_two_tracks_of_one_name_are_two_devices_but_match_no_listed_one(load, folder):
    content = gpx(track("ride", RIDE), track("ride", RIDE[1:]))
    assert len(set(load(content).layout.devices.keys("radio"))) == 2
    (folder / "list.csv").write_text("id,x,y\nride,1,1\n")
    with pytest.raises(netsim.InputError, match='several tracks called "ride"'):
        load(content, {"file": "list.csv"})


@pytest.fixture
def leaving(folder):
    """A device that needs 0 dB, which it has up to 1 km from the access point, and passes that after 4.5 s."""
    (folder / "away.csv").write_text("time,x,y\n0,100,0\n10,2100,0\n")
    walker = station(mobility={"file": "away.csv"})
    del walker["positions_m"]
    (folder / "away.toml").write_text(tomli_w.dumps(slotted("6 s", walker=walker)))
    return folder / "away.toml"


def test_a_device_is_served_until_its_track_leaves_the_range(leaving):
    frames = netsim.run(leaving, trace=True).packets
    assert frames.start_ns.max() / 1e9 == pytest.approx(4.5, abs=0.02)


def test_results_keep_a_copy_of_the_track_and_run_from_it(leaving, folder):
    first = netsim.run(leaving, out=folder / "out", report=False)
    assert (folder / "out/inputs/away.csv").read_bytes() == (folder / "away.csv").read_bytes()
    (folder / "away.csv").unlink()
    assert netsim.run(folder / "out/scenario.toml").summary["delivered"] == first.summary["delivered"] > 0


def test_a_sweep_does_not_resume_on_an_edited_track(leaving, folder):
    options = {"out": folder / "out", "jobs": 1, "report": False}
    netsim.sweep(leaving, {"duration": ["0.1 s"]}, 1, **options)
    (folder / "away.csv").write_text("time,x,y\n0,100,0\n10,900,0\n")
    with pytest.raises(netsim.InputError, match=r"away\.csv changed since"):
        netsim.sweep(leaving, {"duration": ["0.1 s"]}, 2, **options)


def test_a_worker_without_the_file_gets_the_track(leaving, folder):
    scenario = netsim.load(leaving)
    plan = ExperimentPlan(
        "sweep", scenario, SweepGrid(scenario, {"duration": ["1 s"]}, None, 1), Display(False)
    )
    (_, pickled), contents = bundle.pack(plan, 0)
    (folder / "away.csv").unlink()
    case = bundle.unpack(pickled, list(contents.values()), folder / "worker")
    assert where(case.scenario, 5) == [[[1100, 0]]]


def test_check_tells_how_the_track_was_read(leaving, cli):
    status, out, errors = cli("check", leaving)
    assert status == 0
    assert "2 points in 1 track." in " ".join((out + errors).split())
