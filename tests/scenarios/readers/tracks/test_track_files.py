"""A file of tracks is read right, or refused with its cause."""

import gzip

import numpy as np
import pytest

import netsim
from netsim.scenarios.readers.tabular.cells import Remarks
from netsim.scenarios.readers.tracks.track_files import TrackKeys, read_tracks
from support import reference
from support.tracks import gpx, points, route, track

BUS = [(45.75, 4.85, "06:00:00Z"), (45.76, 4.85, "06:02:00Z"), (45.76, 4.87, "06:05:30Z")]
VAN = [(45.7, 4.8, "06:01:00Z"), (45.71, 4.81, "06:04:00Z")]
BOTH = {
    "bus": [(0, 4.85, 45.75), (120, 4.85, 45.76), (330, 4.87, 45.76)],
    "van": [(60, 4.8, 45.7), (240, 4.81, 45.71)],
}
ROWS = sorted(
    [(time[:-1], name, lat, lon) for name, one in (("bus", BUS), ("van", VAN)) for lat, lon, time in one]
)


def table(header, row, rows=ROWS):
    lines = [
        row.format(
            n=n, time=time, id=name, lat=lat, lon=lon, unix=1721800800 + 60 * int(time[3:5]) + int(time[6:])
        )
        for n, (time, name, lat, lon) in enumerate(rows)
    ]
    return "\n".join([header, *lines, ""])


CSV = table("time,id,lat,lon", "2024-07-24T{time}Z,{id},{lat},{lon}")


@pytest.fixture
def read(save):
    """By name, each track's rows of time and coordinates; and the warnings."""

    def call(content, timed=True, **keys):
        found = read_tracks(save(content), TrackKeys(**keys), timed, remarks := Remarks())
        rows = np.column_stack([found.times_s, found.coordinates]) if timed else found.coordinates
        tracks = {name: [*map(tuple, rows[found.owners == n].tolist())] for n, name in enumerate(found.names)}
        return tracks, " ".join(remarks.warnings)

    return call


FORMS = {
    "GPX": gpx(track("bus", BUS), track("van", VAN)),
    "gzipped": gzip.compress(gpx(track("bus", BUS), track("van", VAN)).encode(), mtime=0),
    "segments": gpx(points("wpt", [(1, 2)]), track("bus", BUS[:1], BUS[1:]), track("van", VAN)),
    "offsets": gpx(track("bus", BUS), track("van", VAN).replace("T06", "T08").replace("Z", "+02:00")),
    "routes": gpx(route("bus", BUS), route("van", VAN)),
    "CSV": CSV,
    "newest first": table("time,id,lat,lon", "2024-07-24T{time}Z,{id},{lat},{lon}", ROWS[::-1]),
    "date and clock": table("Date;Time;Vehicle;Lat;Lng", "24.07.2024;{time};{id};{lat};{lon}"),
    "Unix ms": table("device_id,timestamp,latitude,longitude", "{id},{unix}000,{lat},{lon}"),
    "ids of points": table("id,deviceid,time,lat,lon,gateway_id", "{n},{id},{unix},{lat},{lon},g"),
    "Movebank": table(
        "event-id,timestamp,location-long,location-lat,individual-local-identifier",
        "{n},2024-07-24 {time}.000,{lon},{lat},{id}",
    ),
    "a course": table("time,id,lat,lon,track", "{unix},{id},{lat},{lon},1{n}.5"),
    "a row twice": CSV + CSV.splitlines()[-1],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_tracks(read, form):
    assert read(FORMS[form]) == (BOTH, "")


def test_keys_name_the_columns(read):
    content = table("who,a,b,sent,stored", "{id},{lat},{lon},{unix},2024-07-25 00:00")
    keys = {"id_column": "who", "latitude_column": "a", "longitude_column": "b", "time_column": "sent"}
    assert read(content, **keys)[0] == BOTH


@pytest.mark.parametrize(
    ("time_zero", "bus_s", "van_s"),
    [
        ("first_point", 0, 60),
        ("each_track", 0, 0),
        ("2024-07-24T05:00:00Z", 3600, 3660),
        ("2024-07-24 08:01:00+02:00", -60, 0),
        ("2024-07-24", 21600, 21660),
    ],
)
def test_time_zero_sets_the_clock(read, time_zero, bus_s, van_s):
    tracks, _ = read(CSV, time_zero=time_zero)
    assert (tracks["bus"][0][0], tracks["van"][0][0], tracks["bus"][-1][0]) == (bus_s, van_s, bus_s + 330)


def test_elapsed_times_are_times_of_the_run(read):
    content = "time (min),x (km),y (km)\n2,0,0\n3.5,1,-2\n"
    assert read(content)[0] == {"": [(120, 0, 0), (210, 1000, -2000)]}
    assert read(content, time_zero="first_point")[0] == {"": [(0, 0, 0), (90, 1000, -2000)]}
    assert read("time,x,y\n8:00,0,0\n8:01,5,5\n")[0] == {"": [(28800, 0, 0), (28860, 5, 5)]}


def test_a_leap_day_without_points_still_takes_a_day(read):
    tracks, _ = read("time,x,y\n2024-02-28 23:00,0,0\n2024-03-01 00:00,1,1\n2024-03-01 01:00,2,2\n")
    assert [row[0] / 3600 for row in tracks[""]] == [0, 25, 26]


def test_untimed_points_keep_their_order(read):
    path = [(45.76, 4.85), (45.7, 4.8), (45.76, 4.85)]
    wanted = [(lon, lat) for lat, lon in path]
    assert read(gpx(route("loop", path)), timed=False)[0] == {"loop": wanted}
    assert read(gpx(points("wpt", path)), timed=False)[0] == {"": wanted}
    assert read("name,x,y\nb,5,5\na,0,0\n", timed=False)[0] == {"": [(5, 5), (0, 0)]}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CSV + "2024-07-24T06:09:00Z,bus,0,0", "1 at latitude and longitude 0 left out"),
        (CSV + "2024-07-24T06:09:00Z,car,,", "1 without a position left out, the first at line 7"),
        (CSV + ",bus,45,4", "1 without a valid time left out, the first at line 7"),
        (
            gpx(track("bus", [*BUS, (45, 4, "noon")]), track("van", VAN)),
            "valid time left out, the first at point 4",
        ),
        (
            gpx(track("bus", [BUS[1], BUS[0], BUS[2]]), track("van", VAN)),
            "sorted by time, the first at point 2",
        ),
        (gpx(route("plan", BUS), track("bus", BUS), track("van", VAN)), "1 routes left out"),
        (gpx(track("none"), track("bus", BUS), track("van", VAN)), "1 tracks without a point"),
    ],
    ids=lambda _: "",
)
def test_what_is_left_out_or_changed_is_reported(read, content, words):
    tracks, warnings = read(content)
    assert tracks == BOTH
    assert words in warnings


def test_a_rare_second_position_at_one_time_is_left_out(read):
    tracks, warnings = read("t,x,y\n" + "".join(f"{n},{n},0\n" for n in range(20)) + "19,99,0\n")
    assert tracks[""][-1] == (19, 19, 0)
    assert "1 points at the time of another left out, the first at line 22" in warnings


def test_another_blank_in_an_id_does_not_split_a_track(read):
    assert read("t,id,x,y\n0,bus 7,0,0\n1,bus\u00a07,5,5\n") == ({"bus 7": [(0, 0, 0), (1, 5, 5)]}, "")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2024-07-24T06:09:00Z,Bus,45,4", '"bus" and "Bus" differ only in case'),
        ("2024-07-24T06:09:00Z,bsu,45,4", 'such as "bsu", have only one point'),
        ("1980-01-06T00:00:00Z,bus,45,4", "over a year passes after line 7"),
    ],
)
def test_a_likely_slip_in_an_id_or_a_date_is_warned_of(read, row, words):
    assert words in read(CSV + row)[1]


def test_devices_under_an_unknown_header_are_noticed(read):
    content = "time,collar,x,y\n" + "".join(f"{n},{'ab'[n % 2]},{n + 90 * (n % 2)},0\n" for n in range(8))
    assert 'jumps to and fro as "collar" changes' in read(content)[1]
    assert read(content, id_column="")[1] == ""
    assert list(read(content, id_column="collar")[0]) == ["a", "b"]
    assert read("time,sf,x,y\n" + "".join(f"{n},{7 + n % 2},{n},0\n" for n in range(8)))[1] == ""


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (gpx(route("a", [(1, 2), (3, 4)])), {}, "no times that can be read. Set speed"),
        ("fcnt,h,x,y\n1,1,0,0\n2,2,5,5\n", {}, "no times that can be read"),
        (gpx(track("bus", BUS), track("van", [(1, 2)])), {}, 'track "van" has no times'),
        (gpx(), {}, "holds no points"),
        (gpx(track("bus", BUS)), {"id_column": "name"}, "Remove id_column"),
        (gpx(track("bus", BUS)).replace("45.75", "45,75"), {}, "not valid GPX"),
        (gpx(track("bus", BUS)).replace("45.75", "145.75"), {}, "point 1: .* not on Earth"),
        ('<!DOCTYPE gpx [<!ENTITY e "a">]><gpx>&e;</gpx>', {}, "DOCTYPE"),
        ("<kml></kml>", {}, "KML, which cannot be read here. Export the track as GPX or CSV"),
        ('{"type": "LineString"}', {}, "JSON, which cannot"),
        ("time,a,b\n0,1,2\n", {}, "no header names the coordinates"),
        ("time,x,y\n", {}, "holds no positions"),
        ("time,lat,lon\n0,0,0\n", {}, "every point is at latitude and longitude 0"),
        ("time,x,y\n23:58,0,0\n23:59,1,1\n00:00,2,2\n00:01,3,3\n", {}, 'line 4: "00:00" is out of order'),
        ("time,x,y\n0,0,0\n0,9,9\n1,1,1\n1,8,8\n", {}, "line 3: .* two different positions .* id_column"),
        ("time,x,y\n0,0,0\nsoon,1,1\n2,2,2\n", {}, 'line 3: "soon"'),
        ("time,x,y\n0,0,0\n5,1,1\n", {"time_zero": "2024-07-24"}, "has no date to hold against time_zero"),
        ("time,x,y\n01/02/2024 10:00,0,0\n", {"time_zero": "2024-02-01"}, "ambiguous. Set date_order"),
        ("time,device,x,y\n0,a,0,0\n1,,1,1\n", {}, 'line 3: the point has no id in "device"'),
        ("time,device,trip,x,y\n0,a,1,0,0\n1,a,2,1,1\n", {}, '"device", "trip" divide the rows'),
        ("time,name,x,y\n0,a,0,0\n1,b,1,1\n2,a,0,0\n", {}, '"name" may name the points or the tracks'),
        ("time,imei,x,y\n0,3.56E+14,0,0\n", {}, "a spreadsheet has rounded ids"),
        ("time,timestamp,x,y\n0,5,0,0\n1,7,1,1\n", {}, "Set time_column"),
    ],
    ids=lambda _: "",
)
def test_a_faulty_file_is_refused_with_its_cause(read, content, keys, words):
    with pytest.raises(netsim.InputError, match=rf"data\.csv: .*{words}"):
        read(content, **keys)


def test_a_real_survey_has_two_rides():
    found = read_tracks(reference("data/logs/lyon-ride-survey.csv"), TrackKeys(), True, remarks := Remarks())
    assert (len(found.names), len(found.owners), remarks.warnings) == (2, 314, [])
    assert found.times_s[:3].tolist() == [0, 9, 18]
    assert found.coordinates[0].tolist() == [4.89446, 45.74295]
