"""Position lists as KML, KMZ, GPX and JSON, and the formats that cannot be read."""

import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.scenarios.readers import formats
from netsim.scenarios.readers.positions import kml_gpx
from support import at, device, lorawan
from support.readers import read_positions

SITES = [("007", 47.25, 8.5), ("Zürich Süd", -33.9, -70.75), ("c", 47.5, 8.25)]
IDS, POINTS = [name for name, _, _ in SITES], [[lon, lat] for _, lat, lon in SITES]


def each(form):
    return "".join(
        form.format(name=name, lat=lat, lon=lon, row=row) for row, (name, lat, lon) in enumerate(SITES)
    )


def kml(body):
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
    return f"{head}<Document><name>all</name><Folder>{body}</Folder></Document></kml>"


def gpx(body):
    return f'<gpx version="1.1" creator="us" xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def objects(form):
    return [form(name, {"latitude": lat, "longitude": lon, "altitude": 410}) for name, lat, lon in SITES]


def features(own_ids, named=True):
    return {
        "features": [
            {
                "id": own,
                "properties": {"name": name} if named else {},
                "geometry": {"type": "Point", "coordinates": xy},
            }
            for own, name, xy in zip(own_ids, IDS, POINTS, strict=True)
        ]
    }


POINT = "<Point><coordinates>\n {lon},{lat},410 </coordinates></Point>"
PLACEMARKS = each('<Placemark id="pin{row}"><name>{name}</name>' + POINT + "</Placemark>")
KML = kml(PLACEMARKS)
WAYPOINTS = each('<wpt lat="{lat}" lon="{lon}"><ele>410</ele><name>{name}</name></wpt>')
TRACK = '<trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk>'
CHIRPSTACK = objects(lambda name, place: {"tenantId": "t", "gatewayId": name, "location": place})
FORMATS = {
    "KML": KML,
    "KML in UTF-16": KML.encode("utf-16"),
    "KML in a declared code page": KML.replace("UTF-8", "cp437").encode("cp437"),
    "KML with a prefix": KML.replace("<", "<k:").replace("<k:/", "</k:").replace("<k:?", "<?"),
    "KML with typed fields": kml(
        '<Schema><SimpleField name="id" type="int"/></Schema>'
        + each(
            '<Placemark><ExtendedData><SchemaData><SimpleData name="id">{name}</SimpleData></SchemaData>'
            "</ExtendedData>" + POINT + "</Placemark>"
        )
    ),
    "KMZ": zipped({"icon.png": "", "doc.kml": KML}),
    "KMZ packed by hand": zipped({"__MACOSX/._a.kml": "", "a.kml": KML}),
    "GPX": gpx(WAYPOINTS),
    "gzipped GPX": gzip.compress(gpx(WAYPOINTS).encode(), mtime=0),
    "a plain list": objects(lambda name, place: {"gateway_id": name, "features": ["gps"]} | place),
    "ChirpStack 4": {"totalCount": 3, "result": CHIRPSTACK},
    "ChirpStack 3": {
        "result": objects(lambda name, place: {"organizationID": "1", "id": name, "location": place})
    },
    "gateways of The Things Stack": {
        "gateways": objects(
            lambda name, place: {"ids": {"eui": "E", "gateway_id": name}, "antennas": [{"location": place}]}
        )
    },
    "devices of The Things Stack": objects(
        lambda name, place: {
            "ids": {"application_ids": {"application_id": "app"}, "device_id": name},
            "locations": {"frm-payload" if name == "c" else "user": place},
        }
    ),
    "objects by id": dict(objects(lambda name, place: (name, {"location": place}))),
    "GeoJSON with pandas' index": features(["0", "1", "2"]),
    "GeoJSON with numbered features": features([4, 5, 9]),
    "pandas' index": ",name,lat,lon\n" + each("{row},{name},{lat},{lon}\n"),
    "pandas' index, read and saved again": "Unnamed: 0,row_id,node_id,lat,lon\n"
    + each("{row},{row},{name},{lat},{lon}\n"),
    "R's write.csv": '"","name","lat","lon"\n' + each('"1{row}","{name}",{lat},{lon}\n'),
    "R's write.table": '"name" "lat" "lon"\n' + each('"1{row}" "{name}" {lat} {lon}\n'),
    "Markdown": "| name | lat | lon |\n|:---|---:|---:|\n" + each("| {name} | {lat} | {lon} |\n"),
    "a rule": "node ID    model   lat (N) lon (E)\n---------- ------- ------- -------\n"
    + each("{name:10} Mast 8  {lat:7} {lon:7}\n"),
    "wide gaps": "node ID  make and model  lat  lon\n" + each("{name}  Mast 8 kit   {lat}  {lon}\n"),
    "an empty cell among aligned ones": "name        model     lat     lon\n"
    + each("{name:10}  Mast {row}  {lat:6}  {lon:6}\n").replace("Mast 1", "      "),
}


def as_bytes(content):
    content = json.dumps(content) if isinstance(content, dict | list) else content
    return content.encode() if isinstance(content, str) else content


@pytest.fixture
def read(tmp_path):
    def positions(content, id_column=None, **keys):
        (tmp_path / "a").write_bytes(as_bytes(content))
        warnings = []
        return read_positions(tmp_path / "a", id_column, warnings, **keys), "\n".join(warnings)

    return positions


@pytest.mark.parametrize("name", FORMATS)
def test_one_list_gives_the_same_nodes_in_every_format(read, name):
    found, warnings = read(FORMATS[name])
    assert (found.ids, found.coordinates.tolist(), found.geographic, warnings) == (IDS, POINTS, True, "")
    assert np.isnan(found.heights_m).all()


@pytest.mark.parametrize(
    "content",
    [
        ",lat,lon\n" + each("{row},{lat},{lon}\n"),
        '"lat","lon"\n' + each('"1{row}",{lat},{lon}\n'),
        "index,row_id,tenant_id,lat,lon\n" + each("{row},{row},t,{lat},{lon}\n"),
        features(["0", "1", "2"], named=False),
        kml(each('<Placemark id="sites.{row}">' + POINT + "</Placemark>")),
    ],
    ids=lambda _: "",
)
def test_row_numbers_are_not_ids(read, content):
    found, _ = read(content)
    assert (found.ids, found.coordinates.tolist()) == (["", "", ""], POINTS)


def test_feature_numbers_serve_if_asked_for_or_if_they_are_not_an_index(read):
    assert read(features([0, 1, 2]), "id")[0].ids == ["0", "1", "2"]
    assert read(features([4, 5, 9], named=False))[0].ids == ["4", "5", "9"]


def test_a_list_loses_the_one_apostrophe_that_results_add(read):
    assert read("id,x,y\n'=q,1,2\n''=q,1,2\n'''-1,1,2\n'q,1,2\n")[0].ids == ["=q", "'=q", "''-1", "'q"]


def test_one_object_is_one_node(read):
    place = {"latitude": 47.25, "longitude": 8.5}
    for content in (
        {"gateway": {"name": "a", "location": place}, "createdAt": "2024"},
        {"ids": {"gateway_id": "a"}, "antennas": [{"location": place}, {"location": place}]},
    ):
        found, _ = read(content)
        assert (found.ids, found.coordinates.tolist()) == (["a"], [[8.5, 47.25]])


def test_a_kml_altitude_is_a_height_only_if_it_is_above_ground(read):
    modes = ["relativeToGround", "absolute", "clampToGround"]
    points = (
        f"<Point><altitudeMode>{mode}</altitudeMode><coordinates>8,47,25</coordinates></Point>"
        for mode in modes
    )
    found, _ = read(kml("".join(f"<Placemark>{point}</Placemark>" for point in points)))
    assert np.nan_to_num(found.heights_m).tolist() == [25, 0, 0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            kml(
                PLACEMARKS
                + "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
            ),
            "1 placemarks that are not points",
        ),
        (kml(PLACEMARKS + "<Placemark><name>a</name></Placemark>"), "the first at placemark 4"),
        (kml(PLACEMARKS + "<NetworkLink><Link><href>b.kml</href></Link></NetworkLink>"), "were not followed"),
        (gpx(WAYPOINTS + TRACK), "1 tracks or routes left out"),
        ({"totalCount": "40", "result": CHIRPSTACK}, "3 of the 40"),
        ([*CHIRPSTACK, {"gatewayId": "d", "location": {}}], "the first at object 4"),
    ],
    ids=lambda _: "",
)
def test_what_is_left_out_is_reported(read, content, words):
    found, warnings = read(content)
    assert found.ids == IDS
    assert words in warnings


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f'<!DOCTYPE kml [<!ENTITY e0 "ha">{LAUGHS}]><kml>&e10;</kml>', "DOCTYPE"),
        (zipped({"doc.kml": f'<!DOCTYPE kml [<!ENTITY e0 "ha">{LAUGHS}]><kml>&e10;</kml>'}), "DOCTYPE"),
        ('<!DOCTYPE gpx [<!ENTITY e SYSTEM "a">]><gpx>&e;</gpx>'.encode("utf-16"), "DOCTYPE"),
        (kml("<Folder>" * 5000 + "</Folder>" * 5000), "nested more than 32 deep"),
        ('{"a": ' * 40 + "1" + "}" * 40, "nested more than 32 deep"),
        (KML[:-20], "not valid XML: .* line 5"),
        (KML.replace("8.5,47.25,410", "8,5,47,25"), 'placemark 1: "8,5,47,25" is not a position'),
        (KML.replace("8.5,47.25", "8.5,147.25"), "placemark 1: .* not on Earth"),
        (kml(""), "no positions"),
        (gpx(WAYPOINTS.replace("47.25", "47,25")), "not valid GPX"),
        (gpx(TRACK), "only tracks or routes"),
        (zipped({"a.kml": KML, "b.kml": KML}), "2 KML files"),
        (zipped({"doc.kml": KML})[:-30], "cannot be read as a workbook or as KMZ"),
        ({"result": [{"devEui": "a"}]}, "JSON, but neither GeoJSON nor a list"),
        ([[47.25, 8.5]], "JSON, but neither GeoJSON nor a list"),
        ({"gateways": CHIRPSTACK, "devices": CHIRPSTACK}, 'several lists, "gateways" and "devices"'),
        ('{"lat": 1, "lon": 2}\n{"lat": 1, "lon": 2}\n', "JSON Lines"),
        ("<!DOCTYPE html><html><p>lat,lon</html>", "an HTML page"),
        ('<?xml version="1.0"?><osm><node lat="1" lon="2"/></osm>', "OpenStreetMap XML"),
        ('<?xml version="1.0"?><sites/>', "XML with the root <sites>"),
        (zipped({"sites.shp": "", "sites.dbf": ""}), "a zipped shapefile"),
        (zipped({"content.xml": ""}), "OpenDocument"),
        (pd.DataFrame({"lat": [1], "lon": [2]}).to_parquet(), "a Parquet file"),
        ("id,lat,lon\n1,47.1,8.5,410\n2,47.2,8.5,410\n", "If a column has no header"),
    ],
    ids=lambda _: "",
)
def test_a_refusal_names_the_format_or_the_fault(read, content, words):
    with pytest.raises(netsim.InputError, match=words):
        read(content)


def test_the_limits_hold_inside_archives_and_xml(read, monkeypatch):
    monkeypatch.setattr(formats, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(netsim.InputError, match="more than 1 MB"):
        read(zipped({"doc.kml": KML + " " * 2**20}))
    monkeypatch.setattr(kml_gpx, "MAX_XML_ELEMENTS", 1000)
    with pytest.raises(netsim.InputError, match="over 1,000 elements"):
        read(gpx(WAYPOINTS * 100))


def test_a_result_folder_runs_again_from_its_own_copy_of_a_kmz(tmp_path):
    (tmp_path / "masts.kmz").write_bytes(FORMATS["KMZ"])
    table = lorawan(gateway={"positions_m": None, "file": tmp_path / "masts.kmz"}, a=device(at(0)))
    table["origin"] = {"latitude": 47.4, "longitude": 8.4}
    first = netsim.run(table, out=tmp_path / "out", report=False)
    (tmp_path / "masts.kmz").unlink()
    again = netsim.load(tmp_path / "out/scenario.toml")
    assert again.layout.access_points.ids == IDS
    assert (
        list(again.notes)
        == first.summary["notes"]
        == ['masts.kmz: positions from KML placemarks; ids from "name".']
    )
