"""Position lists, time series and discharge curves in Excel workbooks."""

import datetime
import gzip
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from support import at, device, lorawan
from support.readers import read_harvest_series, read_positions

SITES = [["id", "x", "y"], ["007", 1.234, 950], [12, -2500, 0.1 + 0.2], [352099001761481, 3, 4]]
START = datetime.datetime(2024, 2, 1)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("books") / "book.xlsx"

    def write(corner=(1, 1), hidden=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row, cells in enumerate(rows, corner[0]):
                for column, cell in enumerate(cells, corner[1]):
                    sheet.cell(row, column, cell)
        book.save(path)
        return path

    return write


@pytest.mark.parametrize(
    "keys",
    [
        {"a": SITES},
        {"a": [["Our sites"], [], *SITES, ["Total", 1, 2]], "corner": (4, 3)},
        {"notes": [["Surveyed in", 2024]], "a": SITES, "empty": []},
        {"a": SITES, "old": SITES[:2], "hidden": ["old"]},
        {"a": [["id;x;y"], ["007;1,2340;950"], ["12;-2500;0,3"], ["352099001761481;3;4"]]},
    ],
)
def test_a_workbook_gives_its_one_table(save, keys):
    found = read_positions(save(**keys), None, [])
    assert found.ids == ["007", "12", "352099001761481"]
    assert found.coordinates.tolist() == [[1.234, 950], [-2500, 0.3], [3, 4]]


def test_of_two_tables_the_scenario_names_one(save):
    def access_points(**keys):
        return netsim.load(
            lorawan(a=device(at(0))) | {"gateways": {"g": {"file": path} | keys}}
        ).layout.access_points

    # The fault in the first must not send us to the second.
    path = save(corner=(3, 1), Now=[*SITES, ["a", "?", 1]], Then=SITES[:2])
    assert access_points(sheet="then").ids == ["007"]
    for keys, words in (
        ({}, 'sheets "Now" and "Then" both hold a table. Set sheet'),
        ({"sheet": "Now"}, r'sheet "Now": line 7: "\?" is not a number'),
        ({"sheet": "Than"}, 'Did you mean "Then"'),
    ):
        with pytest.raises(netsim.InputError, match=words):
            access_points(**keys)


def test_a_number_stored_as_text_is_as_doubtful_as_in_a_text_file(save):
    path = save(a=[["x", "y"], ["1.200", 5], [950, 6]])
    with pytest.raises(netsim.InputError, match="ambiguous"):
        read_positions(path, None, [])
    assert read_positions(path, None, [], decimal_mark=",").coordinates[0, 0] == 1200


@settings(max_examples=25)
@given(
    st.lists(st.integers(2000, 1_500_000), min_size=3, max_size=12),
    st.sampled_from(["stamp", "two columns", "elapsed", "unix"]),
)
def test_a_written_series_is_read_back(save, readings, form):
    def times(step):
        elapsed = datetime.timedelta(hours=6 * step)
        return {
            "stamp": [START + elapsed],
            "two columns": [(START + elapsed).date(), (START + elapsed).time()],
            "elapsed": [elapsed],
            "unix": [1_706_745_600_000 + 21_600_000 * step],
        }[form]

    values = [reading / 1000 for reading in readings]
    header = [*["date", "time"][-len(times(0)) :], "Irradiance\n(W/m²)"]
    rows = [[*times(step), value] for step, value in enumerate(values)]
    trace = read_harvest_series(save(a=[header, *rows]), "irradiance", [])
    assert trace.edges_s.tolist() == [21_600 * step for step in range(len(values) + 1)]
    assert trace.values.tolist() == values


def test_the_hour_24_in_the_format_of_a_clock(save):
    path = save(a=[["date", "time", "ghi"], *([START.date(), hour / 24, hour] for hour in (22, 23, 24))])
    book = openpyxl.load_workbook(path)
    for cell in book.active["B"][1:]:
        cell.number_format = "h:mm"
    book.save(path)
    assert read_harvest_series(path, "irradiance", []).edges_s.tolist() == [0, 3600, 7200, 10_800]


def test_a_battery_takes_its_curve_from_a_sheet(save):
    path = save(warm=[["mAh", "V"], [0, 4.2], [2000, 3.0]], cold=[["mAh", "V"], [0, 3.875], [1500, 2.5]])
    battery = {"capacity": "2 Ah", "file": path, "sheet": "cold"}
    scenario = netsim.load(lorawan(a=device(at(0), battery=battery)))
    assert scenario.settings.devices["a"].battery.curve_v == [[0, 3.875], [1, 2.5]]


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_takes_the_memory(save):
    path = save(a=SITES)
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"].number_format = "0.0"
    book.save(path)
    assert len(read_positions(path, None, []).ids) == 3
    book.active["XFD1048576"] = "x"
    book.save(path)
    with pytest.raises(netsim.InputError, match="row 1048576 and column XFD"):
        read_positions(path, None, [])


def test_what_is_not_a_sound_workbook_is_refused(save, tmp_path):
    whole, path = save(a=SITES).read_bytes(), tmp_path / "a.xlsx"
    path.write_bytes(gzip.compress(whole))
    assert len(read_positions(path, None, []).ids) == 3
    archives = []
    for name in "a.csv", "xl/workbook.xml":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(name, "x,y\n1,2\n")
        archives.append(path.read_bytes())
    for content in (
        whole[:-100],
        whole[:2000] + b"?" * 50 + whole[2050:],
        b"\xd0\xcf\x11\xe0" * 200,
        *archives,
    ):
        path.write_bytes(content)
        with pytest.raises(netsim.InputError, match=r"Save it as xlsx|zip archive.*Unpack"):
            read_positions(path, None, [])
