"""Time series and typical-year weather files, however they were saved."""

import contextlib
import datetime
import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.scenarios.errors import InputError
from support import reference
from support.readers import read_discharge_curve, read_harvest_series

SUN = [0, 0, 12.5, 640.25, 1012.5, 480, 95.5, 0] * 2
TIMES = [datetime.datetime(2024, 3, 12) + datetime.timedelta(hours=3 * step) for step in range(16)]


def series(form="%Y-%m-%d %H:%M", header="time,ghi", values=SUN, times=TIMES):
    return header + "\n" + "".join(f"{t:{form}},{v}\n" for t, v in zip(times, values, strict=False))


def counted(header, first, step):
    return header + "\n" + "".join(f"{first + step * row},{value}\n" for row, value in enumerate(SUN))


def hourly(*values, header="time (h),ghi"):
    return header + "\n" + "".join(f"{hour},{value}\n" for hour, value in enumerate(values))


CLEAN = series()


@pytest.fixture(scope="module")
def read(save):
    def trace(content, measure="irradiance", **keys):
        warnings = []
        found = read_harvest_series(save(content), measure, warnings, **keys)
        return found.edges_s.tolist(), found.values.tolist(), "\n".join(warnings)

    return trace


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN.encode()),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "  "),
        CLEAN.replace(",", " ").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("1012.5", '"1,012.5"'),
        "Roof, 2024\n\n" + CLEAN.replace("\n", "\r\n,\r\n") + "Exported by the logger\n",
        "# " + CLEAN,
        CLEAN.partition("\n")[2],
        CLEAN + CLEAN,
        (CLEAN.encode("utf-8-sig") * 2) + b"\0" * 64,
        "," + CLEAN.replace("\n", "\n,"),
        series("%d/%m/%Y,%H:%M,7", "Date,Time,T,GHI") + "Total,,112,4481.5\n",
        series(header="time,GHI \uff08W/m²\uff09"),
        series(values=SUN[::-1], times=TIMES[::-1]),
        series("%Y-%m-%dT%H:%M:%S.000Z"),
        series("%Y-%m-%d %H:%M+01:00").replace("13 03:00+01:00", "13 04:00+02:00"),
        series("%d/%m/%Y %H:%M"),
        series("%d.%m.%y %H:%M"),
        series("%m/%d/%Y %I:%M %p"),
        series("%d-%b-%Y %H:%M"),
        series("%Y%m%d:%H%M", "time,G(i)"),
        series("%Y%m%d%H%M"),
        series("%d/%m/%Y,%H:%M", "Date,Time,GHI"),
        series("%Y%m%d,%H:%M", "Date,Time,GHI"),
        series("%Y,%m,%d,%H", "Year,Month,Day,Hour,GHI"),
        series("%Y-%m-%d %H:%M,21.5,3", "time,T,DNI (W/m2),Irradiance (W/m2)"),
        CLEAN.replace("2024-03-13 00:00", "2024-03-12 24:00"),
        counted("time,ghi", 1_710_201_600, 10_800),
        counted("timestamp,ghi", 1_710_201_600_000, 10_800_000),
        counted("elapsed,ghi", 500, 10_800),
        counted("time_min,ghi", 0, 180),
        counted("time,ghi\nh,W/m2", 0, 3),
        counted("time (d),ghi", 45_363, 0.125),
    ],
    ids=lambda _: "",
)
def test_a_series_reads_the_same_however_it_was_saved(read, content):
    assert read(content)[:2] == (list(range(0, 172_801, 10_800)), SUN)


@pytest.mark.parametrize(
    ("measure", "header", "scale"),
    [
        ("irradiance", "GHI (kW/m²)", 1e3),
        ("irradiance", "light [uW cm-2]", 1e-2),
        ("irradiance", "ghi_mw_per_cm2", 10),
        ("irradiance", "solar_wm2", 1),
        ("irradiance", "G (W/m^2)", 1),
        ("power", "P (µW)", 1e-6),
        ("power", "P (µW)".upper(), 1e-6),
        ("power", "power_mw", 1e-3),
        ("power", "P/mW", 1e-3),
        ("power", "Watts", 1),
    ],
)
def test_the_header_gives_the_unit(read, measure, header, scale):
    assert read(hourly(0, 1.5, header=f"t (h),{header}"), measure)[1] == pytest.approx([0, 1.5 * scale])


@pytest.mark.parametrize(
    ("content", "measure", "keys", "values"),
    [
        ("time,ghi\n01/02/2024,5\n01/03/2024,6\n", "irradiance", {"date_order": "month_first"}, [5, 6]),
        ("time,east,west\n0,5,7\n1,6,8\n", "irradiance", {"value_column": "West"}, [7, 8]),
        ("0,5\n1,6\n", "irradiance", {"time_column": "1"}, [5, 6]),
        ("time,power\n0,5\n1,6\n", "power", {"unit": "mW"}, [0.005, 0.006]),
        ("TIME,POWER (MW)\n0,5\n1,6\n", "power", {"unit": "mW"}, [0.005, 0.006]),
        ("time,power (dBm)\n0,5\n1,6\n", "power", {"unit": "W"}, [5, 6]),
        ("time,power m W\n0,5\n1,6\n", "power", {"unit": "mW"}, [0.005, 0.006]),
        ("time,power (?W)\n0,5\n1,6\n", "power", {"unit": "µW"}, [5e-6, 6e-6]),
        ("time,ghi\n0,0.5\n1,0.75\n", "irradiance", {"unit": "kW/m2"}, [500, 750]),
        ("time,ghi (Wh/m2)\n0,5\n3600,6\n", "irradiance", {"unit": "W/m^2"}, [5, 6]),
        ("time,temperature\n0,5\n1,6\n", "irradiance", {"value_column": "2"}, [5, 6]),
    ],
)
def test_an_ambiguous_file_names_the_key_that_settles_it(read, content, measure, keys, values):
    with pytest.raises(InputError, match=rf"data\.csv: line \d.*[Ss]et {next(iter(keys))}"):
        read(content, measure)
    assert read(content, measure, **keys)[1] == pytest.approx(values)


def test_the_header_may_give_the_date_order(read):
    rows = ",ghi\n01/02/2024,5\n01/03/2024,6\n"
    assert read("date (MM/DD/YYYY)" + rows)[0][1] == 86_400
    assert read("date (dd/mm/yyyy)" + rows)[0][1] == 29 * 86_400


def test_uneven_steps_hold_and_the_last_takes_the_median(read):
    assert read("time,P (W)\n5,1\n15,2\n20,3\n50,1\n", "power") == ([0, 10, 15, 45, 55], [1, 2, 3, 1], "")


def test_noon_is_not_held_across_a_gap(read):
    edges_s, values, warnings = read("time (h),ghi\n10,700\n11,800\n12,900\n20,0\n21,0\n")
    assert ([edge / 3600 for edge in edges_s], values) == ([0, 1, 2, 3, 10, 11, 12], [700, 800, 900, 0, 0, 0])
    assert "1 gaps, 7 h in all, count as no harvest; the longest follows line 4" in warnings


def test_missing_and_negative_readings_are_counted(read):
    edges_s, values, warnings = read(hourly("NA", -2, 999, -9999, 300, 9999, -0.5, ""))
    assert ([edge / 3600 for edge in edges_s], values) == ([0, 1, 2, 4, 6, 8], [0, 0, 999, 300, 0])
    assert "4 missing readings left out, the first at line 2" in warnings
    assert "2 negative readings clipped" in warnings


def test_a_repeated_time_is_averaged(read):
    _, values, warnings = read(CLEAN + "2024-03-12 15:00,500\n")
    assert values[5] == 490
    assert "averaged" in warnings


def test_a_short_solar_trace_is_reported(read):
    assert "less than a year" in read(CLEAN)[2]
    assert "whole days" not in read(CLEAN)[2]
    assert "whole days" in read(series(values=SUN[:-1]))[2]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "two columns"),
        (hourly(5), "two different times"),
        (hourly("err", 5, 6), 'line 2: "err" is not a number'),
        (hourly(5, 6, "inf"), 'line 4: "inf" is not a number'),
        (hourly(5, 6, "1e999"), "not a number"),
        (hourly("5,5", "6,5"), "line 2 has 3 values"),
        (hourly(500, 50_000), "line 3: 50000 is more than the sun"),
        (hourly(500, -300), "line 3: -300 is too far below zero"),
        (hourly(-999, -999), "missing"),
        ("time;ghi\n0;950\n1;1,020\n", "ambiguous"),
        ("time;ghi\n0;950\n1;1.020\n", "ambiguous"),
        ("time;ghi\n0;12\n1;1.020\n", "ambiguous"),
        ("time (d),ghi\n0,5\n1e9,6\n", "span over 290 year"),
        ("time,ghi\n0,5\n10,6\n20,7\n0,8\n", 'line 5: "0" is out of order'),
        (counted("time,ghi", 45_363, 0.125), "unknown unit"),
        (CLEAN.replace("03-13 06", "02-30 06"), "line 12"),
        (CLEAN.replace("13 06:00", "13 25:00"), "line 12"),
        (CLEAN.replace("2024-03-13", "2019-03-13"), "gaps fill"),
        (series("%y-%m-%d %H:%M"), "four digits"),
        (series("%Y-%m-%d %I:%M"), "several different readings"),
    ],
    ids=lambda _: "",
)
def test_a_bad_series_is_refused_with_its_cause(read, content, words):
    with pytest.raises(InputError, match=r"data\.csv") as caught:
        read(content)
    assert words in str(caught.value)


@settings(max_examples=60)
@given(
    rows=st.lists(st.tuples(st.integers(10, 30), st.integers(0, 130_000)), min_size=2, max_size=30),
    start=st.datetimes(datetime.datetime(1990, 1, 1), datetime.datetime(2040, 1, 1)),
    form=st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M", "%d.%m.%Y|%H:%M"]),
    marks=st.sampled_from([",.", ";,", "\t,", "\t.", " ."]),
    way=st.sampled_from([1, -1]),
)
def test_a_written_series_is_read_back(read, rows, start, form, marks, way):
    minutes = np.cumsum([step for step, _ in rows]).tolist()
    values = [value / 100 for _, value in rows]
    lines = [
        f"{start + datetime.timedelta(minutes=minute):{form}}|" + str(value).replace(".", marks[1])
        for minute, value in zip(minutes, values, strict=True)
    ]
    text = "\n".join(lines[::way]).replace("|", marks[0])
    edges_s, found, _ = read(text, date_order="day_first", unit="W/m2")
    assert (edges_s[:-1], found) == ([60 * (minute - minutes[0]) for minute in minutes], values)


CELLS = ["0", "1", "2", "3.5", "4,1", "-1", "1e9", "", "NA", '"', "#", "time", "V", "12:00", "2024-01-31"]


@settings(max_examples=200)
@given(st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=3), max_size=5), st.sampled_from(",; "))
def test_any_table_gives_a_sound_result_or_an_input_error(assert_sound, read, save, rows, delimiter):
    text = "\n".join(delimiter.join(row) for row in rows)
    with contextlib.suppress(InputError):
        edges_s, values, _ = read(text, "power", unit="W")
        assert (edges_s[0], len(edges_s)) == (0, len(values) + 1)
        assert (np.diff(edges_s) > 0).all()
        assert (np.array(values) >= 0).all()
    with contextlib.suppress(InputError):
        assert_sound(read_discharge_curve(save(text), []))


YEAR = [hour % 24 * 10 + hour // 24 for hour in range(8760)]


def typical_year(kind):
    """Each month is from another year, and February from a leap year."""
    head, row = {
        "tmy3": (
            "1,Town,NC,-5,36,-79,273\nDate (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2)",
            "{t:%m/%d}/{year},{end:02}:00,7,{ghi}",
        ),
        "epw": (
            "LOCATION,Town,-,-,-,-,45,8,1,250\n"
            + "COMMENTS\n" * 6
            + "DATA PERIODS,1,1,Data,Monday,1/1,12/31",
            "{year},{t.month},{t.day},{end},0,?" + ",7" * 7 + ",{ghi}" + ",7" * 21,
        ),
        "pvgis": ("Latitude: 45\nmonth,year\n1,2009\ntime(UTC),T2m,G(h)", "{year}{t:%m%d:%H%M},7.5,{ghi}"),
    }[kind]
    hours = (datetime.datetime(2001, 1, 1) + datetime.timedelta(hours=hour) for hour in range(8760))
    rows = [
        row.format(t=t, year=2010 - t.month, end=t.hour + 1, ghi=ghi)
        for t, ghi in zip(hours, YEAR, strict=True)
    ]
    return [*head.split("\n"), *rows]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["tmy3", "epw", "pvgis"])
def test_a_typical_year_starts_on_1_january(read, kind):
    lines = typical_year(kind)
    text = "\n".join(lines)
    assert read(text) == (list(range(0, 8761 * 3600, 3600)), YEAR, "")
    assert (
        read((text + "\n").replace("\n", ",\n").replace(",", ";").replace(".", ",").encode("utf-16"))[1]
        == YEAR
    )
    assert read(text.upper())[1] == YEAR
    with pytest.raises(InputError, match=f'line {len(lines)}: "#REF!" is not a number'):
        read(text.replace(",594", ",#REF!"))
    with pytest.raises(InputError, match="thousands"):
        read(text.replace(",594", ',"1,013"'))
    with pytest.raises(InputError, match="8759 rows"):
        read("\n".join(lines[:-1]))
    with pytest.raises(InputError, match=f"line {len(lines) - 1}: the hours"):
        read("\n".join([*lines[:-2], lines[-1], lines[-2]]))
    with pytest.raises(InputError, match="no power"):
        read(text, "power")
    with pytest.raises(InputError, match="Remove value_column"):
        read(text, value_column="DNI")


def test_a_weather_file_s_missing_code_is_not_sunlight(read):
    _, values, warnings = read("\n".join(typical_year("epw")).replace(",594,", ",9999,"))
    assert max(values) == 593
    assert "1 missing" in warnings


def test_a_lost_delimiter_does_not_shift_another_quantity_into_the_irradiance(read):
    with pytest.raises(InputError, match="line 8768 has fewer values"):
        read("\n".join(typical_year("epw")).replace(",7,594,", ",594,"))


@pytest.mark.slow
def test_real_weather_files_are_read_as_pvlib_reads_them():
    iotools = pytest.importorskip("pvlib.iotools")
    for name, theirs in {
        "tmy3_greensboro_723170TYA.CSV": iotools.read_tmy3,
        "pvgis_tmy_45N_8E.csv": iotools.read_pvgis_tmy,
        "pvgis_tmy_45N_8E.epw": iotools.read_epw,
    }.items():
        path = reference(f"data/harvest/{name}")
        assert read_harvest_series(path, "irradiance", []).values.tolist() == theirs(path)[0]["ghi"].tolist()


def test_real_weather_files_give_their_published_sums():
    sums = {
        "tmy3_greensboro_723170TYA.CSV": 1566.203,
        "pvgis_tmy_45N_8E.csv": 1435.861,
        "pvgis_tmy_45N_8E.epw": 1435.861,
    }
    warnings = []
    traces = [read_harvest_series(reference(f"data/harvest/{name}"), "irradiance", warnings) for name in sums]
    assert [t.values @ np.diff(t.edges_s) / 3.6e6 for t in traces] == pytest.approx(list(sums.values()))
    assert (traces[1].values == traces[2].values).all()
    assert all("no sun on 17 May" in warning for warning in warnings)
