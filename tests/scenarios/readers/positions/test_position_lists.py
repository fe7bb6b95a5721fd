"""Position lists as tables and GeoJSON, and where their nodes come to stand."""

import contextlib
import csv
import gzip
import io
import json

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from support import at, device, lorawan, reference
from support.readers import read_positions

CLEAN = "id,lat,lon\n007,47.1,8.5\nZürich,47.2,8.6\nNA,47.3,8.4\n"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("lists") / "sites.txt"


@pytest.fixture(scope="module")
def read(path):
    def scenario(content, **keys):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return netsim.load(lorawan(a=device(at(0))) | {"gateways": {"g": {"file": path} | keys}})

    return scenario


def test_degrees_are_projected_about_the_median_and_keep_distances(read):
    layout = read(CLEAN).layout
    assert layout.origin == (8.5, 47.2)
    assert layout.access_points.ids == ["007", "Zürich", "NA"]
    (x0, y0), (x1, y1), _ = layout.access_points.positions_m
    assert x0 == pytest.approx(0, abs=1e-6)
    assert y0 < 0 < x1
    assert np.hypot(x1 - x0, y1 - y0) == pytest.approx(
        pyproj.Geod(ellps="WGS84").inv(8.5, 47.1, 8.6, 47.2)[2], abs=0.1
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "  "),
        CLEAN.replace(",", ", "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Our gateways, 2026\n\n" + CLEAN.replace("id,lat,lon", "ID,Latitude (deg),LNG") + ",,\n",
        CLEAN + "Total,141.6,25.5\n",
        CLEAN + "Exported by the portal\n",
        CLEAN.replace("lon\n", "lon\n,deg,deg\n# checked in May\n# old,47.9,8.9\n"),
        CLEAN.replace("id,lat,lon", "deviceId,GPS Latitude,gps_longitude"),
        CLEAN.replace("NA,", "id,lat,lon\nNA,"),
        CLEAN.replace("47.1,8.5", "47°06'00\"N,E 8°30'").replace("47.2,8.6", "47.2 N,8.6°"),
        CLEAN.replace("47.1", "\uff14\uff17\uff0e\uff11"),
        CLEAN.replace(",", ";").replace(".", ",").replace("47,1", "47,100"),
        CLEAN.replace("lon", "lon,note")
        .replace("8.5", '8.5,"two\nlines, 1,2"')
        .replace("8.6", '8.6,12" mast'),
        CLEAN + "a,-999,-999\nb,9999,9999\nc,,\n",
        f"```csv\n{CLEAN}```\n",
        CLEAN + "\x1a",
        "lon,lat,id\n8.5,47.1,007\n8.6,47.2,Zürich\n8.4,47.3,NA",
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(read, content):
    access_points, clean = read(content).layout.access_points, read(CLEAN).layout.access_points
    assert access_points.ids == clean.ids
    assert (access_points.positions_m == clean.positions_m).all()


def test_geojson_is_longitude_first_and_other_shapes_are_reported(read):
    shapes = [
        ("Point", [8.5, 47.1]),
        ("Point", [8.6, 47.2, 400]),
        ("LineString", [[0, 0], [1, 1]]),
        ("Point", [8.4, 47.3]),
    ]
    features = [{"geometry": {"type": kind, "coordinates": at}, "properties": None} for kind, at in shapes]
    scenario = read(json.dumps({"type": "FeatureCollection", "features": features}))
    assert (scenario.layout.access_points.positions_m == read(CLEAN).layout.access_points.positions_m).all()
    assert "1 features that are not points" in scenario.warnings[0]


def test_metres_heights_and_a_chosen_id_column(read):
    access_points = read(
        "x,y,height_m,altitude,site\n1,2,40,900,a\n3,4,,900,b\n", id_column="Site", height="20 m"
    ).layout.access_points
    assert (access_points.ids, access_points.positions_m.tolist(), list(access_points.heights_m)) == (
        ["a", "b"],
        [[1, 2], [3, 4]],
        [40, 20],
    )


def test_missing_and_stray_positions_are_named_and_do_not_move_the_origin(read):
    scenario = read(CLEAN + "lost,NA,NA\nnofix,0,0\n")
    assert scenario.layout.origin == (8.5, 47.2)
    assert "line 5" in scenario.warnings[0]
    assert "nofix" in scenario.layout.warnings[0]


def test_a_network_may_span_the_date_line(read):
    positions_m = read("lat,lon\n-17,179.99\n-17,-179.99\n").layout.access_points.positions_m
    assert np.abs(positions_m[:, 0]) == pytest.approx([1065, 1065], abs=1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no header"),
        ("47.1,8.5\n", "no header"),
        ("lat,lon\n", "no positions"),
        ("lat,lon\n47,1,8,5\n", "line 2 has 4 values"),
        ("lat,lon\n47.1,8.5\n47°E,8.5\n", 'line 3: "47°E" is not a number'),
        ("lat,lon\n47.1,8.5\n47°61',8.5\n", "not a number"),
        ("lat,lon\n47.1,8.5\n-47.1 S,8.5\n", "not a number"),
        ("x;y\n1.200;950\n", "ambiguous"),
        ("x\ty\n683.250\t247.900\n", "Set decimal_mark"),
        ("x (miles),y (miles)\n1,2\n", "no known unit"),
        ("x (°),y (°)\n1,2\n", "no known unit"),
        ("x,y,height_m\n1,2,-5\n", 'line 2: "-5" is not a height'),
        ("id lat lon height_m\na 47.1 8.5 10\n47.2 8.6 10\n", "line 3 has 3 values"),
        ('{"crs": {"properties": {"name": "EPSG:2056"}}, "features": []}', "EPSG:2056"),
        ('{"type": "Point", "coordinates": "12"}', "not valid GeoJSON"),
        ('{"type": "Point", "coordinates": [1, 2], "coordinates": [3, 4]}', "twice"),
        ("lat,lon\n147.1,8.5\n", "not on Earth"),
        ('lat,lon,id\n47.1,8.5,"a\n47.2,8.5,b\n', "quote"),
        ("x;y\n1,200;3,400\n", "ambiguous"),
        ("lat,latitude,lon\n1,2,3\n", "two columns"),
        (b"PK\x03\x04\x14\0\0\0", "cannot be read as a workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "it is an image"),
        (b"\x01\x02\0\0\0\xff\xfe\x03", "not a text file"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cannot be read"),
        ('{"features": [1]}', "not valid GeoJSON"),
        ('{"features": [', "line 1"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(read, content, words):
    with pytest.raises(netsim.InputError, match=r"gateways\.g\.file: .*sites\.txt") as caught:
        read(content)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("content", "keys", "point_m", "height_m"),
    [
        ("x;y\n1.200;3.400\n", {"decimal_mark": ","}, [1200, 3400], 15),
        ("x;y\n1.200;3.400\n", {"decimal_mark": "."}, [1.2, 3.4], 15),
        ("x,y\n1.200,3.400\n", {}, [1.2, 3.4], 15),
        ("x;y\n1.200,5;3 400\n", {}, [1200.5, 3400], 15),
        ("X (km),Y (km),Antenna height (ft)\n1.5,2,100\n", {}, [1500, 2000], 30.48),
        ("x,y,height_m\nkm,km,m\n1.5,2,30\n", {}, [1500, 2000], 30),
        ("x,y,height_m\n-999,5,-9999\n-9999,-9999,3\n", {}, [-999, 5], 15),
    ],
)
def test_lengths_are_read_in_their_unit(read, content, keys, point_m, height_m):
    access_points = read(content, **keys).layout.access_points
    assert (access_points.positions_m.tolist(), access_points.heights_m.tolist()) == (
        [point_m],
        [pytest.approx(height_m)],
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x,y\n8.5417,47.3769\n7.4474,46.9480\n", "look like degrees"),
        ("x,y,height\n1,2,410\n", 'column "height" was ignored'),
        ("id,x,y\na,1,2\nTotal,1,2\n", 'line 3 on ("Total")'),
        ("id,x,y\n#12,1,2\n", '"#12" was read as an id'),
        ("id,x,y\n7.0B3D5E+15,1,2\n1.23457E+15,3,4\n", "rounded ids"),
        ("id,x,y\na,1,2\na,1,2\n", "repeat"),
    ],
)
def test_what_may_have_been_meant_otherwise_is_reported(read, content, words):
    assert words in "".join(read(content).warnings)


def test_99_degrees_west_is_a_place(read):
    assert read("lat,lon\n19.4,-99\n").layout.origin == (-99, 19.4)


def test_geojson_ids_stay_as_written_and_collections_are_opened(read):
    point = '{"type": "Point", "coordinates": [8.5, 47.1]}'
    features = (
        f'{{"id": 1.10, "geometry": {point}}}, {{"id": 2, "geometry": null}}, '
        f'{{"id": 70000000000000000001, "geometry": {{"type": "GeometryCollection", "geometries": [{point}]}}}}'
    )
    scenario = read(f'{{"features": [{features}]}}')
    assert scenario.layout.access_points.ids == ["1.10", "70000000000000000001"]
    assert "feature 2" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("gateways", "origin", "named"),
    [
        ("a,47.2,8.5\nfar,-33.9,151.2\n", (8.5, 47.2), "(far) lie over 500 km"),
        ("far,8.5,47.2\nlost,-47.2,8.5\na,47.2,8.5\n", (8.5, 47.2), "(far, lost) lie over 500 km"),
        ("far,-47.2,-171.5\n", (8.4, 47.1), "(far) lie over 500 km"),
        ("nofix,0,0\n", (8.4, 47.1), "(nofix) lie at latitude and longitude 0"),
    ],
)
def test_strays_do_not_move_the_origin_even_if_they_are_half_of_the_gateways(
    tmp_path, gateways, origin, named
):
    (tmp_path / "g.csv").write_text("id,lat,lon\n" + gateways)
    (tmp_path / "d.csv").write_text("lat,lon\n47.0,8.3\n47.1,8.4\n47.3,8.6\n")
    scenario = lorawan(
        gateway={"positions_m": None, "file": tmp_path / "g.csv"},
        a=device(at(0), positions_m=None, file=tmp_path / "d.csv"),
    )
    layout = netsim.load(scenario).layout
    assert layout.origin == origin
    (warning,) = layout.warnings
    assert named in warning


def test_map_coordinates_beside_nodes_about_the_origin_are_reported():
    town = device(at(0), positions_m=None, count=9, placement={"shape": "disc", "radius": "1 km"})
    layout = netsim.load(lorawan(gateway={"positions_m": [[465_000, 5_247_000]]}, a=town)).layout
    assert layout.warnings[0].startswith("gateways.mast: 1 of its nodes (mast-0) lie over 500 km")


IDS = (
    st.text('07aZé水=$,;|" e.-', min_size=1, max_size=6)
    .map(str.strip)
    .filter(lambda name: name.strip(',;|" '))
)


@settings(max_examples=150)
@given(
    rows=st.lists(
        st.tuples(IDS, st.integers(-89_999_999, 89_999_999), st.integers(-179_999_999, 179_999_999)),
        min_size=1,
        max_size=8,
    ),
    marks=st.sampled_from([",.", ",,", ";,", ";.", "\t,", "\t.", "|."]),
    order=st.permutations(range(3)),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    title=st.sampled_from(["", "Sites, as of May 2024\n\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_a_written_list_is_read_back(path, rows, marks, order, line_end, encoding, title, quoting):
    table = [[name, *(f"{part / 1e6:.6f}".replace(".", marks[1]) for part in parts)] for name, *parts in rows]
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=marks[0], lineterminator="\n", quoting=quoting)
    writer.writerows([row[at] for at in order] for row in [["Name", "LAT", "lng"], *table])
    path.write_bytes((title + stream.getvalue()).replace("\n", line_end).encode(encoding))
    found = read_positions(path, None, [])
    assert found.ids == [name for name, _, _ in rows]
    assert found.coordinates.tolist() == [[east / 1e6, north / 1e6] for _, north, east in rows]


PIECES = [
    "lat",
    "lon",
    "x",
    "y",
    "id",
    "height_m",
    "km",
    "1",
    "47.5",
    "4,1",
    "-999",
    "1e99",
    "NA",
    "#",
    "Total",
]
PIECES += [",", ",", ";", " ", "\n", "\n", '"', "(", "°", "{", "[", "\xe9", "\x81", "\0"]


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.sampled_from(["", "x,y\n", "id lat lon\n", "lat;lon;height_m\n1;2;3\n"]),
    st.lists(st.sampled_from(PIECES)),
)
def test_any_bytes_give_a_sound_list_or_an_input_error(path, header, pieces):
    path.write_bytes((header + "".join(pieces)).encode("latin-1"))
    with contextlib.suppress(netsim.InputError):
        found = read_positions(path, None, [])
        assert len(found.ids) == len(found.coordinates) == len(found.heights_m) > 0
        assert np.isfinite(found.coordinates).all()


def test_a_real_list_is_the_same_as_csv_and_as_geojson():
    warnings = []
    table, points = (
        read_positions(reference(f"data/locations/zurich_ttn_gateways.{form}"), None, warnings)
        for form in ("csv", "geojson")
    )
    assert (len(table.ids), len(np.unique(table.coordinates, axis=0))) == (134, 117)
    assert (table.ids, table.coordinates.tolist(), warnings) == (points.ids, points.coordinates.tolist(), [])
