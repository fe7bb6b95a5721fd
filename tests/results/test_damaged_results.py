"""Stored results open as they were written however they were saved since, or the error says what is damaged."""

import csv
import io
import json
import re
import shutil

import pandas as pd
import pytest

import netsim
from support import ROOT, device, every, lorawan

STORED = ROOT / "tests/stored"
TABLES = sorted(path.relative_to(STORED).as_posix() for path in STORED.glob("format-*/*/*.csv"))
FOLDERS = sorted({name.rpartition("/")[0] for name in TABLES})


class Copy:
    """A stored folder whose one file is to be changed."""

    def __init__(self, name, tmp_path):
        self.original = (STORED / name).parent
        self.folder = shutil.copytree(self.original, tmp_path / "copy")
        self.path = self.folder / (STORED / name).name
        self.rows = list(csv.reader(io.StringIO(self.path.read_text("utf-8"))))

    def write(self, rows, encoding="utf-8", above="", **dialect):
        csv.writer(text := io.StringIO(), **dialect).writerows(rows)
        self.path.write_bytes((above + text.getvalue()).encode(encoding))

    def table(self):
        return getattr(netsim.load_result(self.folder), self.path.stem)

    def refusal(self):
        with pytest.raises(netsim.InputError, match=r"is damaged: .*Restore it") as caught:
            self.table()
        return str(caught.value)


def as_a_german_spreadsheet(cell):
    if re.fullmatch(r"-?\d+(\.\d+|\.?\d*e[-+]\d+)", cell):
        return f"{float(cell):.10G}".replace(".", ",")
    return cell.upper() if cell in ("True", "False") else cell


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLES)
def test_a_table_that_was_saved_again_reads_the_same(name, tmp_path):
    copy = Copy(name, tmp_path)
    expected, rows = copy.table(), copy.rows
    copy.write(rows, delimiter=";")
    pd.testing.assert_frame_equal(copy.table(), expected, check_exact=True)
    copy.write(
        [*rows, [], [""] * len(rows[0])], "utf-16", "My results\r\n", delimiter="\t", quoting=csv.QUOTE_ALL
    )
    pd.testing.assert_frame_equal(copy.table(), expected, check_exact=True)
    copy.write([[place or "", *row] for place, row in enumerate(rows)])
    pd.testing.assert_frame_equal(copy.table(), expected, check_exact=True)
    copy.write([map(as_a_german_spreadsheet, row) for row in rows], "utf-8-sig", "sep=;\r\n", delimiter=";")
    pd.testing.assert_frame_equal(
        copy.table(), expected, check_dtype="format-1" not in name, rtol=1e-9, atol=0
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLES)
def test_a_renamed_column_a_missing_field_or_a_missing_file_is_named(name, tmp_path):
    copy = Copy(name, tmp_path)
    header, *rows = copy.rows
    copy.write([["mine", *header[1:]], *rows])
    assert f'{copy.path.name} lacks the column "{header[0]}"' in copy.refusal()
    copy.write([header, *rows, ["1"] * (len(header) - 1)])
    assert f"{len(header) - 1} values for {len(header)} columns in line {len(rows) + 2}" in copy.refusal()
    copy.write([])
    assert f"{copy.path.name} is empty" in copy.refusal()
    copy.path.unlink()
    assert f"{copy.path.name} is missing" in copy.refusal()


# Format 1 keeps no count of a lifetime study's rows, nor of a paper's numbers.
@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [one for one in TABLES if not re.search("-1/(lifetime|reproduce/table)", one)]
)
def test_a_missing_or_added_row_is_noticed(name, tmp_path):
    copy = Copy(name, tmp_path)
    if len(copy.rows) > 1:
        for rows in copy.rows[:-1], copy.rows[:1] + copy.rows[2:]:
            copy.write(rows)
            assert re.search(f"{copy.path.name} has .*rows", copy.refusal())
    copy.write([*copy.rows, copy.rows[-1]])
    assert copy.path.name in copy.refusal()


@pytest.mark.parametrize(
    ("name", "column", "cell", "words"),
    [
        ("format-2/run/access_points.csv", "id", "7", 'wrote in the column "id"'),
        ("format-2/run/devices.csv", "delivered", "99", 'wrote in the column "delivered"'),
        ("format-2/run/devices.csv", "energy_j", "0.25", 'wrote in the column "energy_j"'),
        ("format-2/run/devices.csv", "energy_j", "", 'wrote in the column "energy_j"'),
        ("format-2/lifetime/devices.csv", "at_least", "FALSCH", 'line 2, where column "at_least" needs True'),
        ("format-2/compare/means.csv", "mean", "7,200", '"7,200" in line 2'),
        ("format-1/compare/means.csv", "mean", "7,200", '"7,200" in line 2'),
        ("format-1/run/devices.csv", "uptime", "#VALUE!", 'line 2, where column "uptime" needs a number'),
        ("format-1/run/devices.csv", "delivered", "99", 'adds up to 112 in column "delivered"'),
        ("format-1/run/devices.csv", "x_m", "", 'without a value in column "x_m"'),
        ("format-1/sweep/runs.csv", "devices.meters.count", "3", "that the sweep did not"),
    ],
)
def test_a_changed_cell_is_noticed(name, column, cell, words, tmp_path):
    copy = Copy(name, tmp_path)
    copy.rows[1][copy.rows[0].index(column)] = cell
    copy.write(copy.rows)
    assert words in copy.refusal()


def test_whole_numbers_may_be_spelt_as_decimals(tmp_path):
    copy = Copy("format-2/run/devices.csv", tmp_path)
    expected = copy.table()
    copy.rows[1][copy.rows[0].index("generated")] += ".00"
    copy.write(copy.rows)
    pd.testing.assert_frame_equal(copy.table(), expected)


def test_two_numbers_that_swapped_rows_are_noticed_and_a_users_column_is_kept(tmp_path):
    copy = Copy("format-2/run/devices.csv", tmp_path)
    copy.write([[*row, note] for row, note in zip(copy.rows, ["note", *"abcd"], strict=True)])
    assert copy.table().note.tolist() == [*"abcd"]
    place = copy.rows[0].index("link_loss_db")
    copy.rows[1][place], copy.rows[2][place] = copy.rows[2][place], copy.rows[1][place]
    copy.write(copy.rows)
    assert 'column "link_loss_db"' in copy.refusal()


@pytest.mark.parametrize("sort", FOLDERS)
def test_a_damaged_summary_is_named(sort, tmp_path, cli):
    copy = Copy(f"{sort}/summary.json", tmp_path)
    text = copy.path.read_text("utf-8")
    copy.path.write_text(
        json.dumps({key: value for key, value in json.loads(text).items() if key != "complete"})
    )
    status, _, error = cli("report", copy.folder)
    assert (status, 'summary.json lacks the field "complete"' in error) == (2, True)
    copy.path.write_text(text[:200])
    assert "summary.json is damaged" in cli("report", copy.folder)[2]


def test_a_value_that_only_the_report_trips_over_is_one_message(tmp_path, cli):
    copy = Copy("format-1/run/summary.json", tmp_path)
    copy.path.write_text(json.dumps(json.loads(copy.path.read_text()) | {"lost": "none"}))
    status, _, error = cli("report", copy.folder)
    assert (status, len(error.splitlines()), "is damaged" in error) == (2, 1, True)


def test_a_cut_trace_is_named(tmp_path):
    folder = shutil.copytree(STORED / "format-2/run", tmp_path / "copy")
    (folder / "packets.parquet").write_bytes((folder / "packets.parquet").read_bytes()[:1000])
    with pytest.raises(netsim.InputError, match=r"packets\.parquet is missing or damaged"):
        _ = netsim.load_result(folder).packets


def test_ids_with_apostrophes_of_their_own_come_back(tmp_path):
    groups = {name: device(every("10 min")) for name in ("'=q", "=q", "''@q", "'q")}
    netsim.run(lorawan(**groups), out=tmp_path, report=False)
    assert netsim.load_result(tmp_path).devices.group.tolist() == list(groups)
    assert "\n''=q" in (tmp_path / "devices.csv").read_text()


def test_format_1_keeps_its_own_escapes_and_is_saved_in_the_present_format(tmp_path):
    copy = Copy("format-1/run/access_points.csv", tmp_path)
    copy.rows[1][0] = "''=q"
    copy.write(copy.rows)
    assert copy.table().id.tolist() == ["''=q", "=depot"]
    netsim.load_result(copy.folder).save(tmp_path / "new", report=False)
    assert netsim.load_result(tmp_path / "new").access_points.id.tolist() == ["''=q", "=depot"]


def test_a_format_1_sweep_keeps_its_varied_text(tmp_path):
    folder = shutil.copytree(STORED / "format-1/sweep", tmp_path / "copy")
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(
        json.dumps(summary | {"varied": {"devices.meters.count": ["=a", "'=a"]}})
    )
    for path in folder.glob("*.csv"):
        path.write_text(
            path.read_text().replace("static,2,", "static,'=a,").replace("static,4,", "static,''=a,")
        )
    assert netsim.load_result(folder).runs["devices.meters.count"].tolist() == ["=a", "=a", "'=a", "'=a"]
