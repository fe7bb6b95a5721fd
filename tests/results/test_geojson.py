"""GeoJSON exports, against the position lists, geodesic distances and RFC 7946."""

import json
import math
import shutil

import numpy as np
import pandas as pd
import pyproj
import pytest

import netsim
from netsim.results.exports.features import features
from support import ROOT, command, device, every, lorawan
from support.drawn_logs import drawn_log, written

pytestmark = pytest.mark.slow
GLOBE = pyproj.Geod(ellps="WGS84")
ZURICH = {"007": (47.3769123, 8.5417456), "=1+1": (47.381, 8.55), "Zürich </script>": (47.37, 8.53)}
FIJI = {"west": (-16.80, 179.99), "east": (-16.78, -179.98), "on": (-16.79, -180.0)}


def listed(folder, places, gateway, **columns):
    """A scenario whose devices and gateway stand at latitudes and longitudes from two lists."""
    for name, nodes, more in ("devices", places, columns), ("gateways", {"gw": gateway}, {}):
        latitude, longitude = zip(*nodes.values(), strict=True)
        table = {"id": list(nodes), "latitude": latitude, "longitude": longitude, **more}
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False, encoding="utf-8")
    meters = device(every("10 min"), file=str(folder / "devices.csv"))
    del meters["positions_m"]
    return lorawan(meters=meters) | {"gateways": {"mast": {"file": str(folder / "gateways.csv")}}}


def in_metres():
    places_m = [[3000, 4000], [-20_000, 0], [0, -100]]
    gateways = {"positions_m": [[0, 0], [500, 0], [0, 700], [-900, 0]]}
    return lorawan(gateway=gateways, a=device(every("10 min"), positions_m=places_m))


def of(collection, sort):
    return [one for one in collection["features"] if one["properties"]["feature"] == sort]


def read(path):
    """A file as strict JSON, which has no NaN."""
    return json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)


def test_nodes_stand_where_their_lists_say_and_carry_every_column(tmp_path):
    scenario = listed(tmp_path, ZURICH, (47.375, 8.54), street=["Rämistrasse", "", "12"])
    result = netsim.run(scenario, out=tmp_path / "run", report=False)
    assert result.to_geojson(tmp_path / "map.geojson") is None
    collection = read(tmp_path / "map.geojson")
    assert collection == result.to_geojson() == netsim.load_result(tmp_path / "run").to_geojson()
    assert collection["type"] == "FeatureCollection"
    devices = of(collection, "device")
    assert {one["properties"]["id"]: one["geometry"] for one in devices} == {
        name: {"type": "Point", "coordinates": [lon, lat]} for name, (lat, lon) in ZURICH.items()
    }
    assert of(collection, "access_point")[0]["geometry"]["coordinates"] == [8.54, 47.375]
    first = devices[0]["properties"]
    assert list(first) == ["feature", *result.devices]
    assert (first["generated"], first["died_at_s"], first["energy_j"]) == (
        6,
        None,
        result.devices.energy_j[0],
    )
    assert (type(first["generated"]), type(first["uptime"])) == (int, float)
    assert [one["properties"]["street"] for one in devices] == ["Rämistrasse", None, "12"]


@pytest.mark.parametrize("origin", [(47.37, 8.54), (-33.9, 151.2), (78.2, -15.6)])
def test_an_origin_places_metres_at_their_geodesic_distance_and_bearing(origin):
    collection = netsim.run(in_metres()).to_geojson(origin=origin)
    for one in of(collection, "device"):
        own, (longitude, latitude) = one["properties"], one["geometry"]["coordinates"]
        bearing, _, distance_m = GLOBE.inv(origin[1], origin[0], longitude, latitude)
        east_m, north_m = (distance_m * part(math.radians(bearing)) for part in (math.sin, math.cos))
        assert (east_m, north_m) == pytest.approx((own["x_m"], own["y_m"]), abs=0.01)
        assert (own["longitude"], own["latitude"]) == (longitude, latitude)
    keyed = netsim.run(in_metres() | {"origin": {"latitude": origin[0], "longitude": origin[1]}})
    assert keyed.to_geojson() == collection


def test_each_link_is_as_long_as_its_loss_says_and_the_shortest_ranks_first():
    links = of(netsim.run(in_metres()).to_geojson(origin=(47, 8)), "link")
    assert [one["properties"]["rank"] for one in links] == [1, 2, 3] * 3
    lengths_m = [GLOBE.line_length(*zip(*one["geometry"]["coordinates"], strict=True)) for one in links]
    losses_db = [one["properties"]["loss_db"] for one in links]
    np.testing.assert_allclose(40 + 30 * np.log10(lengths_m), losses_db, atol=0.002)
    assert (np.diff(np.reshape(lengths_m, (3, 3))) > 0).all()


@pytest.mark.parametrize("side", [1, -1])
def test_a_link_across_the_antimeridian_is_cut_there(tmp_path, side):
    places = {name: (lat, side * lon) for name, (lat, lon) in FIJI.items()}
    collection = netsim.run(listed(tmp_path, places, (-16.81, side * 179.99))).to_geojson()
    shapes = {one["properties"]["device"]: one["geometry"] for one in of(collection, "link")}
    assert [shape["type"] for shape in shapes.values()] == ["LineString", "MultiLineString", "LineString"]
    # Two thirds of the way in longitude, and so in latitude.
    halves = [[[-179.98, -16.78], [-180, -16.8]], [[180, -16.8], [179.99, -16.81]]]
    assert shapes["east"]["coordinates"] == [[[side * lon, lat] for lon, lat in half] for half in halves]
    assert shapes["on"]["coordinates"] == [[side * 180, -16.79], [side * 179.99, -16.81]]


def test_no_property_is_a_number_in_one_feature_and_text_in_another(tmp_path):
    scenario = listed(tmp_path, ZURICH, (47.375, 8.54), rank=list("abc"), feature=list("xyz"))
    collection = netsim.run(scenario).to_geojson()
    first = of(collection, "device")[0]["properties"]
    assert (first["listed_rank"], first["listed_feature"], "rank" in first) == ("a", "x", False)


def test_infinity_is_null_and_a_lists_own_degrees_in_text_are_not_taken_for_the_place():
    nodes = pd.DataFrame({"id": ["a"], "x_m": 0.0, "y_m": 0.0, "latitude": "n/a", "longitude": "?"})
    first = features(nodes.assign(years=np.inf), nodes, None, (10, 20))[0]
    assert first["geometry"]["coordinates"] == [20, 10]
    assert (first["properties"]["years"], first["properties"]["listed_latitude"]) == (None, "n/a")


def test_a_plan_a_risk_study_and_a_lifetime_study_export(cli):
    short = {"duration": "2 h", "devices.meters.count": 30}
    plan = netsim.plan("rooftops", "roofs", overrides=short, jobs=1)
    sites = [one["properties"] for one in of(plan.to_geojson(origin=(47, 8)), "access_point")]
    assert {one["id"] for one in sites if one["status"] == "chosen"} == set(plan.summary["sites"])
    risk = netsim.risk(in_metres(), 2, jobs=1).to_geojson(origin=(47, 8))
    assert [one["properties"]["risk"] for one in of(risk, "device")] == [1, 1, 0]
    few = {"devices.meters.count": 5}
    netsim.lifetime("battery-life", 2, overrides=few, reruns=False, jobs=1, out="life", report=False)
    printed = cli("export", "life", "--origin", "47,8")[1]
    assert printed == "Wrote life.geojson: 5 devices, 2 access points, once for each of 2 seeds\n"


def test_positions_that_a_calibration_made_up_are_not_put_on_a_map(cli, tmp_path):
    log = written(drawn_log([[110, 120], [115, 112]], 60), tmp_path)
    with pytest.raises(netsim.InputError, match="made up by a calibration"):
        netsim.calibrate(log).to_geojson(origin=(47, 8))
    (tmp_path / "gateways.csv").write_text("id,latitude,longitude\ng0,47.1,8.2\ng1,47.12,8.21\n")
    netsim.calibrate(log, gateways="gateways.csv", out="fit", report=False)
    assert "2 of the 4 features have no geometry" in cli("export", "fit")[2]
    collection = read(tmp_path / "fit.geojson")
    assert [(one["geometry"], one["properties"]["latitude"]) for one in of(collection, "device")] == [
        (None, None)
    ] * 2
    points = sorted(one["geometry"]["coordinates"] for one in of(collection, "access_point"))
    assert points == [[8.2, 47.1], [8.21, 47.12]]
    rerun = netsim.run(tmp_path / "fit/scenario.toml", overrides={"duration": "1 h"}).to_geojson()
    assert {one["geometry"] for one in of(rerun, "link")} == {None}


@pytest.mark.parametrize("stored", ["format-1/run", "format-1/lifetime", "format-2/run"])
def test_results_of_earlier_releases_export(cli, tmp_path, stored):
    assert cli("export", ROOT / "tests/stored" / stored, "--out", "old.geojson")[0] == 0
    gateways = of(read(tmp_path / "old.geojson"), "access_point")
    points = {one["properties"]["id"]: one["geometry"]["coordinates"] for one in gateways}
    assert points == {"007": [13.41, 52.52], "=depot": [13.39, 52.51]}


def test_only_an_earlier_export_is_replaced_and_only_when_asked(cli, tmp_path):
    netsim.run(in_metres(), out="site", report=False)
    stored, target = sorted((tmp_path / "site").iterdir()), tmp_path / "site.geojson"
    printed = cli("export", "site", "--origin", "-33.9,151.2")[1]
    assert printed == "Wrote site.geojson: 3 devices, 4 access points, 9 links\n"
    first = target.read_bytes()
    status, _, error = cli("export", "site", "--origin", "47,8")
    assert (status, target.read_bytes()) == (2, first)
    assert "add --overwrite" in error
    assert cli("export", "site", "--origin", "47,8", "--overwrite")[0] == 0
    assert of(read(target), "access_point")[0]["geometry"]["coordinates"] == [8, 47]
    own = '{"type": "FeatureCollection", "features": []}'
    target.write_text(own)
    for path in target, "site/devices.csv", "site":
        status, _, error = cli("export", "site", "--origin", "47,8", "--overwrite", "--out", path)
        assert status == 2
        assert "is no GeoJSON file that netsim wrote" in error
    assert target.read_text() == own
    assert sorted((tmp_path / "site").iterdir()) == stored
    assert sorted(path.name for path in tmp_path.iterdir()) == ["site", "site.geojson"]


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["metres"], "Say where (0, 0) lies with --origin LAT,LON"),
        (["metres", "--origin", "47,3,8,5"], "write LAT,LON"),
        (["metres", "--origin", "151.2,-33.9"], "Give the latitude first"),
        (["metres", "--origin", "nan,8"], "Give two numbers"),
        (["metres", "--origin", "47,8", "--out", "nowhere/map.geojson"], "cannot write there"),
        (["degrees", "--origin", "47,8"], "Leave the origin out"),
        ([ROOT / "tests/stored/format-2/sweep"], "holds a sweep, which has no positions"),
        ([ROOT / "tests/stored/format-2/reproduce"], "holds a reproduction, which has no positions"),
        (["nowhere"], "holds no netsim results"),
    ],
)
def test_bad_input_gets_a_remedy_and_no_file(cli, tmp_path, arguments, remedy):
    netsim.run(in_metres(), out="metres", report=False)
    shutil.copytree(ROOT / "tests/stored/format-2/run", "degrees")
    status, _, error = cli("export", *arguments)
    assert status == 2
    assert remedy in error
    assert not list(tmp_path.glob("*.geojson"))


def test_exporting_a_folder_runs_none_of_its_plug_ins(tmp_path):
    mark, code = tmp_path / "imported", tmp_path / "mine.py"
    code.write_text(
        f"open({str(mark)!r}, 'w').close()\n\nclass Mine:\n    def decide(self, observation):\n        pass\n"
    )
    netsim.run(in_metres() | {"controller": {"name": f"{code}:Mine"}}, out=tmp_path / "run", report=False)
    mark.unlink()
    assert command("export", "run", "--origin", "47,8", cwd=tmp_path).returncode == 0
    assert not mark.exists()
