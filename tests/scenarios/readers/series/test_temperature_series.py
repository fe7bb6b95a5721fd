"""Temperatures from weather files, exports and loggers: the right column, the right unit, and no false zero."""

import datetime
import json

import numpy as np
import pytest

from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.series.harvest_series import SeriesKeys
from netsim.scenarios.readers.series.temperature_series import read_temperature_series
from netsim.scenarios.readers.tabular.cells import Remarks
from support import reference

START = datetime.datetime(2021, 1, 1)


def table(header, *rows, step_h=1):
    times = (START + datetime.timedelta(hours=step_h * at) for at in range(len(rows)))
    return f"time,{header}\n" + "".join(
        f"{time},{row}\n" for time, row in zip(times, rows, strict=True) if row is not None
    )


@pytest.fixture
def read(tmp_path):
    def series(text, **keys):
        (tmp_path / "a").write_text(text, encoding="utf-8")
        remarks = Remarks()
        found = read_temperature_series(tmp_path / "a", SeriesKeys(**keys), remarks)
        return found, [warning for warning in remarks.warnings if "less than a year" not in warning]

    return series


@pytest.mark.parametrize(
    ("name", "mean", "lowest", "mean_rate"),
    [
        ("tmy3_greensboro_723170TYA.CSV", 14.422, -16.7, 0.8394),
        ("pvgis_tmy_45N_8E.csv", 13.564, -2.34, 0.7449),
        ("pvgis_tmy_45N_8E.epw", 13.564, -2.34, 0.7449),
    ],
)
def test_real_weather_files(name, mean, lowest, mean_rate):
    remarks = Remarks()
    series = read_temperature_series(reference(f"data/harvest/{name}"), SeriesKeys(), remarks)
    assert (series.values.mean(), series.values.min()) == pytest.approx((mean, lowest), abs=5e-4)
    assert np.mean(2 ** ((series.values - 20) / 10)) == pytest.approx(mean_rate, abs=5e-5)
    assert (series.edges_s[-1], series.start.month, series.start.day) == (365 * 86_400, 1, 1)
    assert remarks.warnings == []


def test_an_epw_gives_its_dry_bulb_and_bridges_its_code(read):
    hours = [START + datetime.timedelta(hours=at) for at in range(8760)]
    body = "".join(
        f"{t:%Y,%m,%d},{t.hour + 1},0,?,{99.9 if t.hour == 5 else t.hour - 4},-9,80,1e5,0,0,0,0,0,0\n"
        for t in hours
    )
    series, warnings = read("LOCATION,a,b,c,d,e,45,8,1,9\nDATA PERIODS,1,1\n" + body)
    assert series.values.tolist() == list(range(-4, 20)) * 365
    assert "365 missing readings were bridged" in warnings[0]
    with pytest.raises(InputError, match="Remove unit"):
        read("DATA PERIODS,1,1\n" + body, unit="degF")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *((name, -5) for name in ("temperature (C)", "Temp [°C]", "temp_c", "T (degC)", "TempC", "Temp ℃")),
        *(
            (name, -5)
            for name in ("Celsius", "T2M", "temp_air", "AirTemp deg C", "Lufttemperatur in °C", "pit (°C)")
        ),
        *(
            (name, 23)
            for name in ("temp (°F)", "tmpf", "temperature_f", '"Temp, °F (LGR S/N: 20)"', "Fahrenheit")
        ),
        *((name, 268.15) for name in ("t2m (K)", "temp_kelvin")),
        ("temp (C)", "\N{MINUS SIGN}5"),
        ("dew point (C),temp (C),RH (%)", "-9,-5,80"),
        ("Tmin (C),Tavg (C),Tmax (C)", "-9,-5,1"),
        ("min temp (C),mean temp (C),tempmax (C),feelslike (C)", "-9,-5,1,-12"),
        ("wind (m/s),temp (C),temp flag", "3,-5,1"),
    ],
)
def test_the_column_and_its_unit_are_found(read, header, row):
    series, warnings = read(table(header, row, row))
    assert (series.values.tolist(), warnings) == ([-5, -5], [])


@pytest.mark.parametrize(
    "text",
    [
        "-BEGIN HEADER-\nT2MDEW  dew (C)\nT2M  air at 2 Meters (C)\nTS  skin (C)\n-END HEADER-\n"
        "YEAR,MO,DY,HR,T2MDEW,T2M,TS\n2021,1,1,0,-9,-5,-7\n2021,1,1,1,-9,-999,-7\n2021,1,1,2,-9,3,-7\n",
        json.dumps(
            {"properties": {"parameter": {"T2M": {"2021010100": -5, "2021010101": -1, "2021010102": 3}}}}
        ),
        "Source,Location ID\nNSRDB,1\nYear,Month,Day,Hour,Minute,GHI,Dew Point,Temperature\n"
        + "".join(f"2021,1,1,{hour},30,0,-9,{4 * hour - 5}\n" for hour in range(3)),
        "time,G(i),H_sun,T2m,WS10m,Int\n"
        + "".join(f"20210101:0{at}10,0,0,{4 * at - 5},2,0\n" for at in range(3)),
    ],
    ids=["NASA POWER", "NASA POWER JSON", "NSRDB", "PVGIS"],
)
def test_exports_need_no_key(read, text):
    assert read(text)[0].values.tolist() == [-5, -1, 3]


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("temperature", 40, "no known unit.*set unit"),
        ("dew point (C)", 4, "Set value_column"),
        ("Tmin (C),Tmax (C)", "1,9", "Set value_column"),
        ("air temp (C),soil temp (C)", "1,9", "any of the columns"),
        ("temp A,temp B,temp C", "1,2,3", "any of the columns"),
        ("air temp (C),soil temp (C)", "\N{MINUS SIGN}1,9", "any of the columns"),
        ("ghi", 40, "Set value_column"),
        ("t2m", 268, "no temperature for a battery"),
        ("temp (K)", 12, "no temperature for a battery"),
        ("temp (0.1 °C)", 45, "parts of a degree"),
        ("temp (C)", -9999, "every reading"),
    ],
)
def test_doubt_is_refused(read, header, row, words):
    with pytest.raises(InputError, match=words):
        read(table(header, row, row))


def test_keys_settle_it(read):
    text = table("low,high", "14,50", "14,50")
    assert read(text, value_column="low", unit="°F")[0].values[0] == -10
    assert "against its header" in read(table("temp (C)", 50, 50), unit="degF")[1][0]
    assert "above 60 degC" in read(table("temp (C)", 50, 72))[1][0]
    with pytest.raises(InputError, match="not a unit of temperature"):
        read(text, value_column="low", unit="W")


@pytest.mark.parametrize("code", ["", "NA", -99, -999.9, -9900, 9999.9, 99.9, -127, 85])
def test_a_code_is_bridged(read, code):
    series, warnings = read(table("temp (C)", code, 10, code, 14, code))
    assert series.values.tolist() == [10, 10, 12, 14, 14]
    assert "3 missing readings" in warnings[0]


def test_a_real_reading_is_no_code(read):
    assert read(table("temp (F)", 85, 99.9))[0].values == pytest.approx([29.444, 37.722], abs=1e-3)
    assert read(table("temp (C)", 82, 85, 83))[0].values[1] == 85


def test_a_gap_follows_a_straight_line(read):
    series, warnings = read(table("temp (C)", 10, 10, 10, *[None] * 4, 20, 20, 20))
    assert series.edges_s.tolist() == list(range(0, 36_001, 3600))
    assert series.values.tolist() == [10, 10, 10, 12, 14, 16, 18, 20, 20, 20]
    assert "1 gaps, 4 h in all" in warnings[0]
    assert "line 4" in warnings[0]


@pytest.mark.parametrize("absent", [None, "NA"])
@pytest.mark.parametrize("before", [0, 100])
def test_a_missing_winter_is_refused(read, absent, before):
    rows = [*[9] * before, "NA", *[absent] * 90, *[9] * (274 - before)]
    with pytest.raises(InputError, match=r"a gap of 91 d.*too much to bridge"):
        read(table("temp (C)", *rows, step_h=24))


def test_daily_means_and_odd_spans_draw_warnings(read):
    assert ["coldest hours" in one for one in read(table("temp (C)", *[9] * 365, step_h=24))[1]] == [True]
    assert "not whole years" in read(table("temp (C)", *[9] * 500, step_h=24))[1][0]
