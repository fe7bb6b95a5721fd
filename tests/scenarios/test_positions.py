import gzip
import json

import numpy as np
import pyproj
import pytest

import netsim
from support import at, device, lorawan

CLEAN = "id,lat,lon\n007,47.1,8.5\nZürich,47.2,8.6\nNA,47.3,8.4\n"


@pytest.fixture
def read(tmp_path):
    def scenario(content, **keys):
        path = tmp_path / "sites.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return netsim.load(lorawan(a=device(at(0))) | {"gateways": {"g": {"file": path} | keys}})

    return scenario


def test_degrees_are_projected_about_the_median_and_keep_distances(read):
    layout = read(CLEAN).layout
    assert layout.origin == (8.5, 47.2)
    assert layout.sites.ids == ["007", "Zürich", "NA"]
    (x0, y0), (x1, y1), _ = layout.sites.positions_m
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
        gzip.compress(CLEAN.encode()),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "  "),
        CLEAN.replace(",", ", "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Our gateways, 2026\n\n" + CLEAN.replace("id,lat,lon", "ID,Latitude (deg),LNG") + ",,\n",
        "lon,lat,id\n8.5,47.1,007\n8.6,47.2,Zürich\n8.4,47.3,NA",
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(read, content):
    sites, clean = read(content).layout.sites, read(CLEAN).layout.sites
    assert sites.ids == clean.ids
    assert (sites.positions_m == clean.positions_m).all()


def test_geojson_is_longitude_first_and_other_shapes_are_reported(read):
    shapes = [
        ("Point", [8.5, 47.1]),
        ("Point", [8.6, 47.2, 400]),
        ("LineString", [[0, 0], [1, 1]]),
        ("Point", [8.4, 47.3]),
    ]
    features = [{"geometry": {"type": kind, "coordinates": at}, "properties": None} for kind, at in shapes]
    scenario = read(json.dumps({"type": "FeatureCollection", "features": features}))
    assert (scenario.layout.sites.positions_m == read(CLEAN).layout.sites.positions_m).all()
    assert "1 features that are not points" in scenario.warnings[0]


def test_metres_heights_and_a_chosen_id_column(read):
    sites = read(
        "x,y,height_m,altitude,site\n1,2,40,900,a\n3,4,,900,b\n", id_column="Site", height="20 m"
    ).layout.sites
    assert (sites.ids, sites.positions_m.tolist(), list(sites.heights_m)) == (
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
    positions_m = read("lat,lon\n-17,179.99\n-17,-179.99\n").layout.sites.positions_m
    assert np.abs(positions_m[:, 0]) == pytest.approx([1065, 1065], abs=1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no header"),
        ("47.1,8.5\n", "no header"),
        ("lat,lon\n", "no positions"),
        ("lat,lon\n47,1,8,5\n", "line 2 has 4 values"),
        ("lat,lon\n47.1,8.5\n47°N,8.5\n", 'line 3: "47°N" is not a number'),
        ("lat,lon\n147.1,8.5\n", "not on Earth"),
        ('lat,lon,id\n47.1,8.5,"a\n47.2,8.5,b\n', "quote"),
        ("x;y\n1,200;3,400\n", "ambiguous"),
        ("lat,latitude,lon\n1,2,3\n", "two columns"),
        (b"PK\x03\x04\x14\0\0\0", "not a text file"),
        ('{"features": [1]}', "not valid GeoJSON"),
        ('{"features": [', "line 1"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(read, content, words):
    with pytest.raises(netsim.InputError, match=r"gateways\.g\.file: .*sites\.txt") as caught:
        read(content)
    assert words in str(caught.value)
