"""Which column each reader takes, which it never takes, and how it says so."""

import numpy as np
import pytest

import netsim
from support import at, command, device, lorawan
from support.readers import read_harvest_series


@pytest.fixture
def save(tmp_path):
    def write(text, name="a.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def series(names, *values):
    return f"time (h),{names}\n" + "".join(f"{hour},{','.join(map(str, values))}\n" for hour in range(24))


@pytest.mark.parametrize(
    "name",
    [
        *("H_sun", "sun height", "Solar Zenith Angle", "solar elevation (deg)", "sunshine duration", "T2m"),
        *("solar panel voltage", "Direct irradiance (W/m2)", "Gb(n)", "IR(h)", "Clearsky GHI", "TOA (W/m2)"),
        *("net radiation (W/m2)", "longwave radiation", "GHI uncertainty (W/m2)", "global id", "solar (%)"),
    ],
)
def test_another_quantity_is_taken_for_irradiance_only_if_the_key_names_it(save, name):
    with pytest.raises(netsim.InputError, match="does not seem to be global irradiance"):
        read_harvest_series(save(series(name, 30)), "irradiance", [], unit="W/m2")
    assert (
        read_harvest_series(save(series(name, 30)), "irradiance", [], value_column=name, unit="W/m2").values[
            0
        ]
        == 30
    )
    assert read_harvest_series(save(series(f"{name},solar", 30, 500)), "irradiance", []).values[0] == 500


@pytest.mark.parametrize("name", ["p (hPa)", "power factor", "power consumption (mW)"])
def test_another_quantity_is_not_taken_for_harvested_power(save, name):
    assert read_harvest_series(save(series(f"{name},out", 900, 2)), "power", [], unit="W").values[0] == 2


@pytest.mark.parametrize(
    ("names", "total"),
    [
        ("Gb(i),Gd(i),Gr(i),H_sun", 501),
        ("poa_direct,poa_sky_diffuse,poa_ground_diffuse,solar_elevation", 501),
        ("BHI (W/m2),DHI (W/m2),RH,sza", 500),
        ("Gb(i),Gd(i),Gr(i),G(i)", 30),
    ],
)
def test_components_are_summed_unless_the_total_is_there(save, names, total):
    assert read_harvest_series(save(series(names, 400, 100, 1, 30)), "irradiance", []).values[0] == total


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (series("sensor A (W/m2),sensor B (W/m2)", 5, 6), "Set value_column"),
        ("temperature,ghi\n10,5\n11,5\n12,6\n", "Set time_column"),
        ("index,ghi\n0,5\n1,5\n2,6\n", "Set time_column"),
        ("date,temperature,irradiance\n1,2021-03-01 00:00,20.5\n2,2021-03-01 01:00,20.5\n", "stands under"),
    ],
)
def test_a_doubtful_choice_is_left_to_a_key(save, text, words):
    with pytest.raises(netsim.InputError, match=words):
        read_harvest_series(save(text), "irradiance", [])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ('"date","Temperature","Irradiance"', '"{number}","2021-03-01 {hour}:00:00",20.5,{ghi}'),
        ('"hours" "Temperature" "Irradiance"', '"{number}" {hour} 20.5 {ghi}'),
        ("date,Temperature,Irradiance", "{number},2021-03-01 {hour}:00,20.5,{ghi}"),
        ("date;Temperature;Irradiance;", "{number};2021-03-01 {hour}:00;20,5;{ghi}"),
        ("time T ghi\n---------------- ----- ---", "2021-03-01 {hour:02}:00 20.5  {ghi}"),
        ("time T   ghi\n--------------------------", "2021-03-01 {hour:02}:00  20.5 {ghi}"),
        ("        time    ghi\n--- ---", "  2021-03-01 {hour:02}:00  {ghi}"),
        ("Unnamed: 0,date,Irradiance", "{number},2021-03-01 {hour}:00,{ghi}"),
        (
            "date and time      sky          GHI (W/m2)\n----------------   ----------   ----------",
            "2021-03-01 {hour:02}:00   {sky:10}   {ghi:10}",
        ),
    ],
)
def test_row_numbers_and_blanks_in_cells_shift_no_column(save, header, row):
    skies = ["light rain", "", "clear"]
    rows = [row.format(number=hour + 1, hour=hour, ghi=100 * hour, sky=sky) for hour, sky in enumerate(skies)]
    trace = read_harvest_series(save("\n".join([header, *rows])), "irradiance", [])
    assert (trace.edges_s.tolist(), trace.values.tolist()) == ([0, 3600, 7200, 10_800], [0, 100, 200])


@pytest.fixture
def access_points(save):
    return lambda text, **keys: netsim.load(
        lorawan(gateway={"positions_m": None, "file": save(text)} | keys, a=device(at(0)))
    )


@pytest.mark.parametrize(
    ("name", "height_m", "words"),
    [
        ("antenna_height", 55, "has no unit, and was read as metres"),
        ("height AGL", 55, "has no unit, and was read as metres"),
        ("height_agl_ft", 16.764, ""),
        ("Height above ground (m)", 55, ""),
        ("height", 15, "was ignored"),
        ("GPS height (m)", 15, "was ignored"),
        ("height (m asl)", 15, "was ignored"),
        ("building_height_m", 15, "was ignored"),
    ],
)
def test_a_height_is_taken_only_if_it_is_the_antenna_s_above_ground(access_points, name, height_m, words):
    scenario = access_points(f"x,y,{name}\n0,0,55\n")
    assert scenario.layout.access_points.heights_m.tolist() == [pytest.approx(height_m)]
    assert [words in warning for warning in scenario.warnings] == [True] * bool(words)


@pytest.mark.parametrize(
    "rows",
    [
        "NULL,NULL,50.0,8.0\nNULL,NULL,50.01,8.0\n",
        "50.0,8.0,,\n50.01,8.0,,\n",
        "50.0,8.0,,\n,,50.01,8.0\n",
        "0,0,50.0,8.0\n50.01,8.0,50.01,8.0\n",
    ],
)
def test_two_pairs_of_coordinates_fill_each_other_s_gaps(access_points, rows):
    south, north = access_points(
        "gpsLatitude,gpsLongitude,latitude,longitude\n" + rows
    ).layout.access_points.positions_m
    # A degree of latitude at 50 degrees north is 111.229 km.
    assert np.linalg.norm(north - south) == pytest.approx(1112.3, abs=0.1)


def test_empty_degrees_give_way_to_metres(access_points):
    assert access_points("lat,lon,x,y\n,,3,4\n").layout.access_points.positions_m.tolist() == [[3, 4]]


def test_keys_choose_among_coordinates_that_differ(access_points):
    text = "gps_lat,gps_lon,lat,lon\n50,8,51,9\n"
    with pytest.raises(
        netsim.InputError, match=r"line 2: .*differ.*Set latitude_column and longitude_column"
    ):
        access_points(text)
    assert access_points(text, latitude_column="lat", longitude_column="lon").layout.origin == (9, 51)
    assert access_points(
        "Breite;Länge\n50;8\n", latitude_column="breite", longitude_column="Länge"
    ).layout.origin == (8, 50)
    with pytest.raises(netsim.InputError, match=r"longitude_column: .* go together"):
        access_points(text, latitude_column="lat")


def test_nodes_without_a_name_point_to_a_column_that_all_have(access_points):
    assert 'Set id_column to "eui"' in access_points("name,eui,x,y\na,1,0,0\n,2,0,0\n").warnings[0]


VOLTS = [4.1, 3.9, 3.6, 3.0]
CURVE = [[0, 4.1], [0.1, 3.9], [0.8, 3.6], [1, 3.0]]
LOG = {"time": [0, 10, 20, 30], "current": [9, 63, 18, 18], "voltage": VOLTS}


def cell(path, **keys):
    return device(at(0), battery={"model": "cell", "capacity": "900 mAh", "file": path} | keys)


@pytest.fixture
def battery(save):
    def scenario(columns, **keys):
        rows = [columns, *zip(*columns.values(), strict=True)]
        return netsim.load(lorawan(a=cell(save("\n".join(",".join(map(str, row)) for row in rows)), **keys)))

    return scenario


def curve(scenario):
    return scenario.resolved()["devices"]["a"]["battery"]["curve_v"]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (
            {"soc": [100, 90, 20, 0], "capacity": [900, 810, 180, 0]},
            'charge left from "capacity" (not "soc", "time")',
        ),
        ({"capacity": [0, 90, 720, 900], "soc": [100, 90, 20, 0]}, 'charge used from "capacity"'),
        ({"capacity": [900, 810, 180, 0]}, 'charge left from "capacity"'),
        (
            {
                "Charge_Capacity(Ah)": [0, 0, 0, 0],
                "Discharge_Capacity(Ah)": [0, 0.09, 0.72, 0.9],
                "Discharge_Energy(Wh)": [0, 0.4, 2.8, 3.3],
                "dV/dt(V/s)": [0, -0.02, -0.03, -0.06],
            },
            'charge used from "Discharge_Capacity(Ah)"',
        ),
    ],
)
def test_a_tester_s_log_gives_voltage_against_charge(battery, columns, words):
    scenario = battery(LOG | columns)
    assert (curve(scenario), scenario.warnings) == (CURVE, ())
    assert words in scenario.notes[0]


def test_keys_choose_the_columns_of_an_unclear_log(battery):
    log = LOG | {"aux voltage": [5, 5, 5, 5], "capacity": [0, 90, 720, 900], "soc": [100, 60, 30, 0]}
    with pytest.raises(netsim.InputError, match=r'"voltage", "aux voltage". Set voltage_column'):
        battery(log)
    with pytest.raises(netsim.InputError, match=r'"capacity", "soc". Set charge_column'):
        battery(log, voltage_column="voltage")
    assert curve(battery(log, voltage_column="voltage", charge_column="capacity")) == CURVE
    by_time = battery(log, voltage_column="3", time_column="time")
    assert [share for share, _ in curve(by_time)] == pytest.approx([0, 1 / 3, 2 / 3, 1], abs=1e-5)
    assert '"current" varies from 9 to 63' in by_time.warnings[0]
    with pytest.raises(netsim.InputError, match=r"battery\.time_column: .*Keep one"):
        battery(log, charge_column="capacity", time_column="time")


@pytest.mark.parametrize("name", ["resistance", "P (W)", "channel 1 (A)", "SoH (%)", "capacity (Ah)"])
def test_another_quantity_is_not_taken_for_the_voltage(battery, name):
    with pytest.raises(netsim.InputError, match="is not a voltage"):
        battery({"time": [0, 1, 2, 3], name: VOLTS})


@pytest.mark.slow
def test_check_names_every_column_that_was_read(save):
    masts = save("eui,name,lat,lon,height_m\nE,a,50,8,30\n", "masts.csv")
    sun = {
        "model": "solar",
        "area": "1 cm2",
        "efficiency": 0.1,
        "file": save(series("DNI,GHI (kW/m2)", 1, 1)),
    }
    group = cell(save("mAh,mV\n0,4100\n900,3000\n", "cell.csv")) | {"harvester": sun}
    scenario = netsim.load(
        lorawan(gateway={"positions_m": None, "file": masts}, a=group)
        | {"origin": {"latitude": 50, "longitude": 8}}
    )
    assert scenario.notes == (
        'cell.csv: voltage from "mV"; charge used from "mAh"; voltages in mV.',
        'masts.csv: latitude and longitude from "lat" and "lon"; ids from "name" (not "eui"); heights from "height_m".',
        'a.csv: time from "time (h)", in h; irradiance from "GHI (kW/m2)", in kW/m2.',
    )
    said = command("check", save(scenario.to_toml(), "a.toml"))
    assert all(f"Note: {note}" in said.stdout + said.stderr for note in scenario.notes[1:])
