"""Tilted and shaded panels, through scenarios: against pvlib's table, closed forms and records of our own."""

import datetime
import functools
import json
import tomllib

import numpy as np
import pandas as pd
import pytest

import netsim
from support import at, device, lorawan, reference

TMY3, PVGIS_CSV, PVGIS_EPW = "tmy3_greensboro_723170TYA.CSV", "pvgis_tmy_45N_8E.csv", "pvgis_tmy_45N_8E.epw"
LATITUDE, LONGITUDE = 40, -100
SITE = {"latitude": LATITUDE, "longitude": LONGITUDE}
YEAR = pd.date_range("2001-01-01", periods=8760, freq="h")
DAYS = YEAR[24 * 60 : 24 * 63]
EAST_WALL = {"tilt": "90 deg", "azimuth": "90 deg", "albedo": 0}


def load(file, duration="365 d", **keys):
    """A scenario whose one panel harvests a joule for each kWh/m2."""
    panel = {"model": "solar", "file": str(file), "area": "1e-6 m2", "efficiency": 1 / 3.6} | keys
    battery = {"capacity": "1e5 J", "initial_charge": 0.5}
    return netsim.load(lorawan(duration, roof=device(at(1), battery=battery, harvester=panel)))


def harvested(file, duration="365 d", **keys):
    return netsim.run(load(file, duration, **keys)).devices.harvested_j.sum()


def on_panel(file, **keys):
    return load(file, **keys).harvest_series["devices", "roof"].values


def doubts(scenario):
    return [one for one in scenario.warnings if "less than a year" not in one and "no sun on" not in one]


@pytest.mark.parametrize("name", [TMY3, PVGIS_CSV, PVGIS_EPW])
@pytest.mark.parametrize("sky", ["isotropic", "haydavies", "perez"])
def test_the_year_and_december_are_pvlibs(name, sky):
    file, table = (
        reference(f"data/harvest/{name}"),
        pd.read_csv(reference("data/harvest/pvlib_plane_of_array.csv")),
    )
    rows = table[(table.file == name) & (table.sky == sky)]
    assert len(rows) == 4
    for row in rows.itertuples():
        keys = {"tilt": f"{row.tilt_deg} deg"} | ({} if sky == "isotropic" else {"sky": sky})
        year, before = harvested(file, **keys), harvested(file, "334 d", **keys)
        assert (year, year - before) == pytest.approx((row.year_kwh_m2, row.december_kwh_m2), rel=0.003)
        assert doubts(load(file, **keys)) == []


@pytest.mark.parametrize("azimuth", ["90 deg", "270 deg"])
def test_walls_agree_between_the_two_pvgis_files(azimuth):
    csv, epw = (reference(f"data/harvest/{name}") for name in (PVGIS_CSV, PVGIS_EPW))
    wall = {"tilt": "90 deg", "azimuth": azimuth}
    assert harvested(epw, **wall) == pytest.approx(harvested(csv, **wall), rel=1e-6)
    declared = {"utc_offset": "1 h", "timestamps": "end"}
    assert abs(harvested(epw, **wall, **declared) / harvested(csv, **wall) - 1) > 0.08
    assert "the sun is misplaced" in doubts(load(epw, **wall, **declared))[0]


def sun(utc, latitude=LATITUDE):
    """The east, north and up parts of the sun's direction, from the almanac's low-precision formulas."""
    days = ((utc - pd.Timestamp("2000-01-01 12:00")) / pd.Timedelta("1D")).to_numpy()
    anomaly, tilt, phi = np.radians(357.528 + 0.9856003 * days), np.radians(23.439), np.radians(latitude)
    along = np.radians(280.46 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.02 * np.sin(2 * anomaly))
    declination = np.arcsin(np.sin(tilt) * np.sin(along))
    ascension = np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along))
    hour = np.radians(280.46062 + 360.98564737 * days + LONGITUDE) - ascension
    out, up = np.cos(declination) * np.cos(hour), np.sin(declination)
    return (
        -np.cos(declination) * np.sin(hour),
        np.cos(phi) * up - np.sin(phi) * out,
        np.sin(phi) * up + np.cos(phi) * out,
    )


def weather(times, hours_to_utc=0.0, latitude=LATITUDE, beam=600):
    """By each row's time, a steady beam and 100 W/m2 of sky while the sun is well up, with the sun's direction."""
    east, north, up = sun(times + pd.Timedelta(hours=hours_to_utc), latitude)
    dni, dhi = beam * (up > 0.1), 100 * (up > 0.1)
    parts = {
        "ghi": (dni * up + dhi).round(3) + 0.0,
        "dni": dni,
        "dhi": dhi,
        "east": east,
        "north": north,
        "up": up,
    }
    return pd.DataFrame({"t": times} | parts)


def lines(form, rows):
    return "".join(form.format(**row._asdict(), ending=row.t.hour + 1) + "\n" for row in rows.itertuples())


@pytest.fixture
def save(tmp_path):
    def saved(text):
        (tmp_path / "sun.csv").write_text(text)
        return tmp_path / "sun.csv"

    return saved


@pytest.fixture
def record(save):
    """Saves rows as instants in UTC."""
    return lambda rows: save("time,ghi,dni,dhi\n" + lines("{t}Z,{ghi},{dni},{dhi}", rows))


INSTANTS = SITE | {"timestamps": "middle"}
PARTS = "{ghi},{dni},{dhi}"
EPW_ROW = "{t:%Y,%m,%d},{ending},0,?,5,1,80,1e5,0,0,0," + PARTS
PVGIS_HEAD = "Latitude (decimal degrees): 40.000\nLongitude (decimal degrees): -100.000\nElevation (m): 9\n"
NASA_HEAD = (
    "-BEGIN HEADER-\nDates (month/day/year): 03/02/2001 through 03/04/2001 in {}\nLocation: Latitude  40   "
    "Longitude -100 \n-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DNI,ALLSKY_SFC_SW_DIFF\n"
)
NASA_HEAD = NASA_HEAD.replace("-END", "ALLSKY_SFC_SW_DNI a (W/m^2)\nALLSKY_SFC_SW_DIFF b (W/m^2)\n-END")
# For each layout: its head, a row, the hours from a row's `t` to its sun in UTC, and the keys that it needs.
LAYOUTS = {
    "TMY3": (
        '123456,"A, B",NE,-6.0,40.000,-100.000,9\n'
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2)\n",
        "{t:%m/%d/%Y},{ending}:00,0," + PARTS,
        6.5,
        {},
    ),
    "EPW": ("LOCATION,A,B,C,D,1,40,-100,-6.0,9\nDATA PERIODS,1,1\n", EPW_ROW, 6.5, {}),
    "EPW of PVGIS": (
        "LOCATION,A,B,C,D,1,40,-100,-7,9\nCOMMENTS 2,Irradiance Time Offset (h):-0.8\nDATA PERIODS,1,1\n",
        EPW_ROW,
        0.2,
        {},
    ),
    "PVGIS year": (
        PVGIS_HEAD + "Irradiance Time Offset (h): 0.2\ntime(UTC),G(h),Gb(n),Gd(h)\n",
        "{t:%Y%m%d:%H%M}," + PARTS,
        0.2,
        {},
    ),
    "level PVGIS series": (
        PVGIS_HEAD + "Slope: 0 deg. \nAzimuth: 0 deg. \ntime,Gb(i),Gd(i),Gr(i),H_sun\n",
        "{t:%Y%m%d:%H}10,{level_beam},{dhi},0,9",
        1 / 6,
        {},
    ),
    "NSRDB": (
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,1,40,-100,-6,9,-7\n"
        "Year,Month,Day,Hour,Minute,GHI,DNI,DHI\n",
        "{t:%Y,%m,%d,%H},30," + PARTS,
        6.5,
        {},
    ),
    "NASA in UTC": (NASA_HEAD.format("UTC"), "{t:%Y,%m,%d,%H}," + PARTS, 0.5, {}),
    "NASA in LST": (NASA_HEAD.format("LST"), "{t:%Y,%m,%d,%H}," + PARTS, 7.5, {}),
    "CAMS": (
        "# Latitude (positive North, ISO 19115): 40\n# Longitude (positive East, ISO 19115): -100\n"
        "# Time reference: Universal time (UT)\n# Observation period;TOA;GHI;BNI;DHI\n",
        "{t:%FT%T}.0/{next:%FT%T}.0;9;{ghi};{dni};{dhi}",
        0.5,
        {},
    ),
    "logger": ("time,ghi,dni,dhi\n", "{t}," + PARTS, 5.5, SITE | {"utc_offset": "-6 h", "timestamps": "end"}),
    "offsets": ("time,ghi,dni,dhi\n", "{t}-06:00," + PARTS, 6.5, SITE | {"timestamps": "start"}),
    "zone in header": ('"Date Time, GMT-05:30",ghi,dni,dhi\n', "{t}," + PARTS, 5.5, INSTANTS),
    "Unix time": ("time,ghi,dhi\n", "{unix},{ghi},{dhi}", 0, INSTANTS),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_clock_puts_the_morning_sun_on_an_east_wall(save, layout):
    head, form, hours_to_utc, keys = LAYOUTS[layout]
    rows = weather(YEAR if layout.startswith(("TMY3", "EPW", "PVGIS")) else DAYS, hours_to_utc)
    rows = rows.assign(
        level_beam=(rows.ghi - rows.dhi).round(3),
        next=rows.t + pd.Timedelta(hours=1),
        unix=(rows.t - datetime.datetime(1970, 1, 1)).dt.total_seconds().astype(int),
    )
    scenario = load(save(head + lines(form, rows)), **EAST_WALL, **keys)
    expected = rows.dni * np.maximum(rows.east, 0) + rows.dhi / 2
    # Five minutes would move the beam by 13 W/m2. Refraction moves one that is found from its level part by up to 14.
    slack = 15 if "{dni}" not in form else 1
    assert scenario.harvest_series["devices", "roof"].values == pytest.approx(expected.to_numpy(), abs=slack)
    assert doubts(scenario) == []


def test_nasa_json_gives_its_site_and_clock(save):
    rows = weather(DAYS, 7.5)
    readings = {"ALLSKY_SFC_SW_DWN": {f"{row.t:%Y%m%d%H}": row.ghi for row in rows.itertuples()}}
    document = {"geometry": {"coordinates": [-100, 40, 9]}, "properties": {"parameter": readings}}
    scenario = load(save(json.dumps(document | {"header": {"time_standard": "LST"}})), tilt="35 deg")
    assert (
        "latitude 40 and longitude -100; the sun as it stands 30 min after each row's time, in UTC-7"
        in scenario.notes[0]
    )
    assert doubts(scenario) == []


@pytest.mark.parametrize("latitude", [40, -40])
def test_a_panel_faces_the_equator_and_sees_sky_and_ground(record, latitude):
    rows, cos, sin = weather(DAYS, latitude=latitude), 0.5, 0.75**0.5
    beam = rows.dni * np.maximum(rows.up * cos - np.sign(latitude) * rows.north * sin, 0)
    expected = (beam + rows.dhi * (1 + cos) / 2 + 0.7 * rows.ghi * (1 - cos) / 2).sum() / 1000
    keys = INSTANTS | {"latitude": latitude, "tilt": "60°", "albedo": 0.7}
    assert harvested(record(rows), "3 d", **keys) == pytest.approx(expected, rel=1e-3)
    assert harvested(record(rows), "3 d", shade=0.3, **keys) == pytest.approx(0.7 * expected, rel=1e-3)


def test_shade_alone_needs_no_site_and_adds_no_other_key(save):
    file = save("time (h),ghi\n0,500\n12,0\n")
    assert harvested(file, "1 d", shade=0.25) == pytest.approx(4.5)
    plain = load(file).resolved()["devices"]["roof"]["harvester"]
    assert set(plain) == {"model", "file", "area", "efficiency", "half_duplex"}


def test_global_irradiance_alone_is_split_by_erbs(save):
    rows = weather(DAYS)
    rows["ghi"] = 0.6 * 1390 * np.maximum(rows.up, 0)
    scenario = load(save("time,ghi\n" + lines("{t}Z,{ghi}", rows)), **EAST_WALL, **INSTANTS)
    diffuse, high = np.polyval([12.336, -16.638, 4.388, -0.1604, 0.9511], 0.6), (rows.up > 0.3).to_numpy()
    expected = rows.ghi * ((1 - diffuse) * np.maximum(rows.east, 0) / rows.up + diffuse / 2)
    assert scenario.harvest_series["devices", "roof"].values[high] == pytest.approx(expected[high], rel=0.015)
    assert "100% of the light split" in scenario.notes[0]


@pytest.mark.parametrize("lost", [slice(None), slice(0, 24 * 10)])
def test_parts_that_do_not_add_up_are_not_used(record, lost):
    rows = weather(YEAR)
    rows.loc[lost, ["dni", "dhi"]] = 0
    scenario = load(record(rows), tilt="0 deg", **INSTANTS)
    assert scenario.harvest_series["devices", "roof"].values == pytest.approx(rows.ghi.to_numpy(), abs=2)
    assert "do not add up" in doubts(scenario)[0]


def test_an_even_horizon_leaves_the_closed_share_of_an_overcast_sky(record):
    file, high = record(weather(DAYS, beam=0)), np.radians(30)
    ring = INSTANTS | {"horizon_deg": [[0, 30]]}
    assert on_panel(file, **ring).max() == pytest.approx(100 * np.cos(high) ** 2, rel=1e-3)
    wall = 100 * (0.5 - (high + np.sin(high) * np.cos(high)) / np.pi + 0.2 * np.cos(high) ** 2 / 2)
    assert on_panel(file, tilt="90 deg", **ring).max() == pytest.approx(wall, rel=1e-3)


def test_a_wall_to_the_east_takes_the_morning_beam_and_half_the_sky(record):
    fine = weather(pd.date_range("2001-03-02", periods=1440, freq="min"))
    keys = INSTANTS | {"horizon_deg": [[0, 90], [180, 90], [180, 0], [360, 0]]}
    expected = fine.dni * fine.up * (fine.east < 0) + fine.dhi / 2
    assert (np.abs(on_panel(record(fine), **keys) - expected) > 2).sum() <= 1
    # The shadow leaves at 18:52, within the hour about 19:00. Five minutes of that beam are 34 W/m2.
    hour = expected[18 * 60 + 30 : 19 * 60 + 30].mean()
    assert on_panel(record(fine[::60]), **keys)[19] == pytest.approx(hour, abs=25)


@pytest.mark.parametrize("sky", ["isotropic", "haydavies", "perez"])
def test_no_horizon_changes_nothing_and_a_full_one_leaves_nothing(record, sky):
    behind = functools.partial(on_panel, record(weather(DAYS)), tilt="50 deg", sky=sky, albedo=0, **INSTANTS)
    assert behind(horizon_deg=[[0, 0]]) == pytest.approx(behind())
    assert behind(horizon_deg=[[0, 90]]).max() == 0


def test_a_horizon_hides_the_bright_sky_around_the_sun(record):
    file, keys = record(weather(YEAR[:72])), INSTANTS | {"horizon_deg": [[0, 40]], "sky": "haydavies"}
    assert on_panel(file, **keys).max() == pytest.approx(
        100 * (1 - 600 / 1414) * np.cos(np.radians(40)) ** 2, rel=0.01
    )


def test_missing_rows_and_rows_in_reverse_keep_their_own_sun(record):
    rows = weather(DAYS)
    whole = on_panel(record(rows), **EAST_WALL, **INSTANTS)
    rows.loc[16, "ghi"] = -9999
    assert on_panel(record(rows[::-1]), **EAST_WALL, **INSTANTS) == pytest.approx(np.delete(whole, 16))


def test_the_resolved_scenario_gives_the_same_panel_without_reading_again(record):
    scenario = load(record(weather(DAYS)), horizon_deg=[[0, 5], [90, 20]], **EAST_WALL, **INSTANTS)
    again = netsim.load(tomllib.loads(scenario.to_toml()))
    assert again.harvest_series["devices", "roof"] is scenario.harvest_series["devices", "roof"]


@pytest.mark.parametrize(
    ("header", "form", "keys", "words"),
    [
        ("time,ghi", "{t}Z,{ghi}", {"timestamps": "middle"}, "Set latitude and longitude"),
        ("time,ghi", "{t},{ghi}", INSTANTS, "Set utc_offset"),
        ("time,ghi", "{t}Z,{ghi}", SITE, "Set timestamps"),
        ("time,ghi", "{t}Z,{ghi}", INSTANTS | {"utc_offset": "1 h"}, "Remove utc_offset"),
        ("time (h),ghi", "{Index},{ghi}", INSTANTS | {"utc_offset": "0 h"}, "no dates"),
        ("time,ghi", "{t},{ghi}", INSTANTS | {"utc_offset": "-6 h"}, r"peak 3\d\d min after"),
        ("time,ghi", "{t}Z,{ghi}", INSTANTS | {"longitude": 100}, "negative in the west"),
        ("time,ghi", "{t}Z,{ghi}", INSTANTS | {"latitude": 75}, "top of the air"),
        ("time,poa_global", "{t}Z,{ghi}", INSTANTS, "tilted twice"),
        ("Slope: 30 deg.\nAzimuth: 0 deg.\ntime,G(i),H_sun", "{t:%Y%m%d:%H%M},{ghi},9", SITE, "tilted twice"),
        ("time,dni", "{t}Z,{dni}", INSTANTS | {"value_column": "dni", "unit": "W/m2"}, "not the global"),
    ],
)
def test_a_record_that_cannot_be_tilted_is_refused(save, header, form, keys, words):
    with pytest.raises(netsim.InputError, match=rf"harvester\.file: .*{words}"):
        load(save(f"{header}\n" + lines(form, weather(DAYS))), tilt="35 deg", **keys)


def test_coarse_steps_are_refused(record):
    with pytest.raises(netsim.InputError, match="too long to follow the sun"):
        load(record(weather(DAYS)[::3]), tilt="35 deg", **INSTANTS)


def test_doubtful_records_draw_warnings(save, record):
    def warning(file, **keys):
        (only,) = doubts(load(file, tilt="35 deg", **INSTANTS | keys))
        return only

    assert "min after the sun" in warning(record(weather(YEAR)), timestamps="start")
    assert "faces north" in warning(record(weather(DAYS)), azimuth="0 deg")
    assert "measured on the level" in warning(save("time,irradiance\n" + lines("{t}Z,{ghi}", weather(DAYS))))
    summer = pd.concat([weather(YEAR[:2000]), weather(YEAR[2000:7000], -1), weather(YEAR[7000:])])
    assert "summer time" in warning(save("time,ghi\n" + lines("{t}Z,{ghi}", summer)))
    older = (
        PVGIS_HEAD + "time(UTC),G(h),Gb(n),Gd(h)\n" + lines("{t:%Y%m%d:%H%M}," + PARTS, weather(YEAR, 0.5))
    )
    assert "lacks PVGIS's irradiance time offset" in warning(save(older), timestamps=None)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tilt": 35}, "tilt: 35 needs a unit"),
        ({"tilt": "35 degC"}, "tilt: .* is not a tilt"),
        ({"tilt": "35 deg", "azimuth": "-90 deg"}, "azimuth: .*clockwise from north"),
        ({"azimuth": "90 deg"}, "azimuth: .*Add a tilt"),
        ({"sky": "perez"}, "sky: .*Add a tilt"),
        ({"tilt": "35 deg", "latitude": 3}, "latitude: it needs longitude"),
        ({"horizon_deg": [[90, 5], [10, 5]]}, "horizon_deg: .*in order"),
        ({"horizon_deg": [[5, 180]]}, "horizon_deg: "),
        ({"shade": 30}, "shade: "),
    ],
)
def test_senseless_keys_are_refused(keys, words):
    with pytest.raises(netsim.InputError, match=rf"harvester\.{words}"):
        load("sun.csv", **keys)
