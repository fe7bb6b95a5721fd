"""The exports of weather services, with our own rows: 500 W/m2 from 08:00 to 16:00, or 4 kWh/m2 a day."""

import datetime
import io
import json

import numpy as np
import pandas as pd
import pytest

from netsim.scenarios.errors import InputError
from support.readers import read_harvest_series

HOUR = datetime.timedelta(hours=1)


def steps(count=24, step=HOUR, start=datetime.datetime(2021, 3, 1)):
    return [start + step * at for at in range(count)]


def sun(time):
    return 500 * (8 <= time.hour < 16)


def rows(form, times=None):
    """`form` makes a row from its time and its irradiance."""
    return "".join(f"{form(time, sun(time))}\n" for time in times or steps())


@pytest.fixture
def read(tmp_path):
    def trace(text, measure="irradiance", **keys):
        (tmp_path / "a").write_text(text)
        warnings, notes = [], []
        found = read_harvest_series(tmp_path / "a", measure, warnings, notes=notes, **keys)
        return found, "\n".join(notes), [warning for warning in warnings if "less than a year" not in warning]

    return trace


def energy_wh(trace):
    return trace.values @ np.diff(trace.edges_s) / 3600


def nasa_head(unit):
    return (
        "-BEGIN HEADER-\nNASA/POWER rows of our own\nLocation: Latitude  45.0   Longitude 8.0\nParameter(s):\n"
        f"CLRSKY_SFC_SW_DWN   without clouds ({unit}) \nALLSKY_SFC_SW_DWN   with clouds ({unit}) \n"
        "TS   the ground (C) \n-END HEADER-\n"
    )


def nasa(unit, per_w_m2):
    names = "YEAR,MO,DY,HR,CLRSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DWN,TS\n"
    body = rows(lambda t, g: f"{t:%Y,%m,%d,%H},{2 * g * per_w_m2:g},{g * per_w_m2:g},9.5")
    return nasa_head(unit) + names + body


NASA_JSON = json.dumps(
    {
        "type": "Feature",
        "properties": {
            "parameter": {"ALLSKY_SFC_SW_DWN": {f"{t:%Y%m%d%H}": sun(t) * 0.0036 for t in steps()}}
        },
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "MJ/hr"}},
    }
)
NSRDB_HEAD = (
    "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,GHI Units,Version\n"
    "NSRDB,1234,-,40.5,-108.5,-7,2000,w/m2,4\n"
    "Year,Month,Day,Hour,Minute,Clearsky GHI,DNI,GHI,Solar Zenith Angle\n"
)


def nsrdb(times):
    return NSRDB_HEAD + rows(lambda t, g: f"{t:%Y,%m,%d,%H},30,{2 * g},7,{g},60.5", times)


def cams(minutes):
    step = datetime.timedelta(minutes=minutes)
    head = (
        "# Latitude (north): 45.0\n# Longitude (east): 8.0\n# Altitude (m): 9.0\n"
        f"# Summarization (integration) period: 0 year 0 month 0 day 0 h {minutes} min 0 s\n"
        + "# 7. GHI. Our own sums (Wh/m2)\n" * 70
        + "# Observation period;TOA;Clear sky GHI;GHI;BHI;DHI;Reliability;GHI no corr\n"
    )
    return head + rows(
        lambda t, g: f"{t:%FT%T}.0/{t + step:%FT%T}.0;20.0;15.0;{g * minutes / 60:.6f};1.0;2.0;1.0;3.0",
        steps(1440 // minutes, step),
    )


PVGIS = (
    "Latitude (decimal degrees):\t45.000\nLongitude (decimal degrees):\t8.000\nElevation (m):\t9\n"
    "Radiation database:\tours\n\n\nSlope: 30 deg. \nAzimuth: 0 deg. \ntime,P,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int\n"
    + rows(lambda t, g: f"{t:%Y%m%d:%H}10,{g / 4},{g * 0.8},{g * 0.198},{g * 0.002},{g * 0.06},5.0,2.0,0.0")
    + "\nP: the panel (W)\nGb(i): beam (W/m2)\n"
)
PVGIS_JSON = json.dumps(
    {
        "outputs": {
            "hourly": [{"time": f"{t:%Y%m%d:%H}10", "P": 1, "G(i)": sun(t), "H_sun": 30} for t in steps()]
        }
    }
)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (nasa("Wh/m^2", 1), '"ALLSKY_SFC_SW_DWN (Wh/m^2)"'),
        (nasa("W/m^2", 1), "NASA POWER"),
        (nasa("MJ/hr", 0.0036), "in MJ/m^2/hr"),
        (nasa("MJ/hr", 0.0036).replace(",", ";").replace(".", ","), "in MJ/m^2/hr"),
        (nasa("Wh/m^2", 1).partition("-END HEADER-\n")[2], '"ALLSKY_SFC_SW_DWN"'),
        (NASA_JSON, "NASA POWER"),
        (nsrdb(steps()), 'NSRDB; time from "Year", "Month", "Day", "Hour", "Minute"; irradiance from "GHI"'),
        (cams(60), '"GHI (Wh/m2)"'),
        (cams(15), "CAMS"),
        (cams(1), "CAMS"),
        ("start,end,ghi\n" + rows(lambda t, g: f"{t},{t + HOUR},{g}"), 'time from "start" (not "end")'),
        (PVGIS, '"Gb(i) (W/m2)" + "Gd(i) (W/m2)" + "Gr(i) (W/m2)"'),
        (PVGIS_JSON, '"G(i) (W/m2)"'),
        ("Year,Month,Day,Hour,GHI\n" + rows(lambda t, g: f"2021.0,3.0,1.0,{t.hour}.0,{g}"), '"GHI"'),
    ],
    ids=lambda _: "",
)
def test_an_export_is_read_without_keys(read, text, named):
    trace, notes, warnings = read(text)
    assert (trace.edges_s[-1], energy_wh(trace), trace.values.max()) == pytest.approx((86_400, 4000, 500))
    assert trace.start.date() == datetime.date(2021, 3, 1)
    assert named in notes
    assert warnings == []


@pytest.mark.parametrize(("unit", "daily"), [("kW-hr/m^2/day", 4), ("MJ/m^2/day", 14.4)])
def test_daily_sums_become_means(read, unit, daily):
    body = f"YEAR,DOY,ALLSKY_SFC_SW_DWN,TS\n2020,366,{daily},5\n2021,1,{daily},6\n"
    trace, _, warnings = read(nasa_head(unit) + body)
    assert (trace.edges_s[-1], energy_wh(trace)) == pytest.approx((2 * 86_400, 8000))
    assert "too long to follow day and night" in warnings[0]


def test_each_cams_month_keeps_its_own_length(read):
    months = (
        "2021-01-01T00:00:00.0/2021-02-01T00:00:00.0;9;744\n2021-02-01T00:00:00.0/2021-03-01T00:00:00.0;9;672"
    )
    trace = read(f"# (Wh/m2)\n# Observation period;TOA;GHI\n{months}")[0]
    assert ((trace.edges_s / 86_400).tolist(), trace.values.tolist()) == ([0, 31, 59], [1, 1])


def test_keys_still_choose_within_an_export(read):
    assert energy_wh(read(nasa("Wh/m^2", 1), value_column="CLRSKY_SFC_SW_DWN", unit="W/m2")[0]) == 8000
    assert energy_wh(read(PVGIS, value_column="Gb(i)")[0]) == 3200
    assert energy_wh(read(PVGIS, "power")[0]) == 1000
    assert "against its header" in read(cams(15), unit="W/m2")[2][0]


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (nasa("MJ/hr", 0.0072).partition("-END HEADER-\n")[2], "MJ/m2/h"),
        (cams(15).rpartition("# ")[2].replace("125.0", "250.0"), "Wh/m2"),
    ],
    ids=["NASA POWER", "CAMS"],
)
def test_an_export_without_the_text_that_gave_its_unit_needs_the_key(read, text, unit):
    with pytest.raises(InputError, match="Set unit"):
        read(text)
    assert energy_wh(read(text, unit=unit)[0]) == pytest.approx(8000)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (nasa_head("W/m^2") + "PARAMETER,YEAR,JAN,FEB,MAR\nALLSKY_SFC_SW_DWN,2020,1,2,3\n", "monthly means"),
        (PVGIS.replace("Gd(i)", "RH"), "none of the columns"),
        (PVGIS_JSON.replace('"G(i)": 500', '"G(i)": 5000'), "record 9: 5000 is more than the sun"),
        ('{"outputs": {"monthly": []}}', "JSON, but not an hourly series"),
        ('<?xml version="1.0"?><kml/>', "it is KML"),
    ],
    ids=lambda _: "",
)
def test_an_export_without_the_irradiance_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_exports_are_read_as_pvlib_reads_them(read):
    iotools = pytest.importorskip("pvlib.iotools")
    theirs = iotools.read_cams(io.StringIO(cams(15)))[0]["ghi"]
    assert read(cams(15))[0].values == pytest.approx(theirs.to_numpy())
    theirs = (
        iotools.read_pvgis_hourly(io.StringIO(PVGIS), pvgis_format="csv")[0].filter(like="poa").sum(axis=1)
    )
    assert read(PVGIS)[0].values == pytest.approx(theirs.to_numpy())


def typical(years):
    return [
        time.replace(year=years[time.month - 1]) for time in steps(8760, start=datetime.datetime(2001, 1, 1))
    ]


FAR = [2005, 2012, 2008, 1999, 2010, 2010, 2003, 2016, 2001, 2002, 2007, 2006]


@pytest.mark.parametrize(
    ("years", "order"),
    [
        (FAR, list),
        (FAR, sorted),
        (FAR, reversed),
        ([2005, 2006] * 6, list),
        ([2005, 2006] * 6, sorted),
        ([2006] * 6 + [2005] * 6, list),
        ([2020] * 3 + [2019] * 9, list),
    ],
)
def test_months_from_different_years_make_one_year(read, years, order):
    times = typical(years)
    text = "time,ghi\n" + rows(lambda t, g: f"{t},{g + t.month}", order(times))
    trace, notes, _ = read(text)
    assert trace.edges_s.tolist() == list(range(0, 8761 * 3600, 3600))
    assert trace.values.tolist() == [sun(time) + time.month for time in times]
    assert trace.start == datetime.datetime(2001, 1, 1)
    assert "typical year" in notes


def test_a_typical_year_may_name_hours_by_their_ends_and_carry_an_offset(read):
    trace = read("time,ghi\n" + rows(lambda t, g: f"{t + HOUR}-05:00,{g}", typical(FAR)))[0]
    assert (trace.edges_s[-1], energy_wh(trace)) == (365 * 86_400, 365 * 4000)


def test_a_real_series_keeps_its_dates_and_its_gaps(read):
    times = pd.date_range("2022-07-01", "2023-07-01", freq="h", inclusive="left")
    trace, notes, warnings = read(
        "time,ghi\n" + rows(lambda t, g: f"{t},{g}", list(times[times.month != 12]))
    )
    assert (trace.start, energy_wh(trace)) == (datetime.datetime(2022, 7, 1), 334 * 4000)
    assert "typical" not in notes
    assert "31 d in all, count as no harvest" in warnings[0]


def test_a_leap_day_that_the_service_left_out_is_no_dark_day(read):
    times = [time for time in steps(96, start=datetime.datetime(2020, 2, 28)) if time.day != 29]
    trace, notes, warnings = read(nsrdb(times))
    assert (trace.edges_s[-1], energy_wh(trace), warnings) == (3 * 86_400, 12_000, [])
    assert "29 February" in notes
