"""Tables of receptions: their headers, their cells, and the rows that list lost frames."""

import datetime

import numpy as np
import openpyxl
import pytest

from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.logs.tables.table_columns import ROLES
from support import ROOT, logs
from support.logs import periodic, read

NOON_S = 1_706_702_400
"""31 January 2024."""


@pytest.mark.parametrize(
    "text",
    [
        "id,time,nodeaddr,appeui,gwaddr,modulation,datarate,snr,rssi,freq,lat,lon,alt,name\n"
        "1,2024-01-31 12:00:00,d,app,g,LORA,SF9BW125,-3.50,-110.00,868.100,45.5,5.5,null,walk\n",
        "sep=;\nExport\n\nDate;Time;DevEUI;Gateway;DR;SNR (dB);RSSI [dBm];Frequency (Hz);Latitude;Longitude;\n"
        "31.01.2024;12:00;d;g;DR3;-3,5;\u2212110;868.100.000;45,5;5,5;\n",
        "receivedAt\tdeviceName\trxInfo.0.gatewayId\tdr\trxInfo.0.loRaSNR\trxInfo.0.rssi\tfreq_khz\tlat\tlng\n"
        "1706702400000\td\tg\t3\t-3.5 dB\t-110 dBm\t868100\t45.5\t5.5\n",
        '"time","device","note","gw","SF","BW","snr","rssi","MHz","lat","long"\n'
        '"2024-01-31T13:00:00+01:00","d","two,\nlines {""a"": 1}","g","SF9",125,"-3,5",-110,868.0999756,45.5,5.5\n',
    ],
)
def test_headers_and_cells_may_be_spelt_in_many_ways(save, text):
    log = read(save(text))[0]
    uplink, reception = log.uplinks.iloc[0], log.receptions.iloc[0]
    assert (log.devices["id"].tolist(), log.gateways["id"].tolist(), log.skipped_lines) == (["d"], ["g"], 0)
    assert uplink[["time_s", "spreading_factor", "bandwidth_hz", "frequency_hz"]].tolist() == [
        NOON_S,
        9,
        125e3,
        868.1e6,
    ]
    assert (uplink["latitude"], uplink["longitude"], reception["rssi_dbm"], reception["snr_db"]) == (
        45.5,
        5.5,
        -110,
        -3.5,
    )


@pytest.mark.parametrize("header", ["", "n,Zähler,Inhalt,Pegel,Leistung\n"])
def test_columns_name_the_roles_with_or_without_a_header(save, header):
    log, sent, remarks = read(
        save(f"{header}1,5,x,-100,14\n2,7,y,-101,8\n"), columns="-,fcnt,-,rssi,tx_power"
    )
    assert sent.frames[["fcnt", "tx_power_dbm"]].to_numpy().tolist() == [[5, 14], [6, 14], [7, 8]]
    assert (log.devices["id"][0], log.gateways["id"][0], log.skipped_lines) == ("device", "gateway", 0)
    assert "EU868 is assumed" in remarks.warnings[0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (None, "name its columns in order"),
        ("fcnt,rsi", 'Did you mean "rssi"'),
        ("rssi,rssi", "twice"),
        ("time,-", "none of rssi"),
        ("fcnt,rssi,snr", "has the 3 values"),
        ("rssi,fcnt", "line 1 has no valid fcnt in column 2"),
    ],
)
def test_wrong_columns_are_refused_with_a_remedy(save, columns, message):
    with pytest.raises(InputError, match=message):
        read(save("5,-100\n"), columns=columns)


def test_a_table_of_other_counts_is_no_log(save):
    with pytest.raises(InputError, match="no uplink log"):
        read(save("time,counter\n2024-01-31,5\n"))


def test_downlinks_and_joins_are_left_out(save):
    rows = [
        "up;CONF_DATA_UP;1;-100",
        "down;UNCONF_DATA_DOWN;9;",
        "up;JOIN_REQUEST;;-99",
        "up;UNCONF_DATA_UP;2;-98",
    ]
    log = read(save("\n".join(["Direction;Type;Sequence;RSSI", *rows])))[0]
    assert (log.uplinks["confirmed"].tolist(), log.other_events) == ([True, False], 2)


def test_a_row_without_a_signal_is_a_lost_frame_even_without_counters(save):
    text = "time,freq,rssi,snr,lat,lon\n10,868.1,,,45,5\n20,868.3,-100,1,46,5\n30,868.5,null,null,0,0\n"
    _, sent, remarks = read(save(text))
    assert sent.frames["heard"].tolist() == [False, True, False]
    assert sent.frames["frequency_hz"].tolist() == [868.1e6, 868.3e6, 868.5e6]
    np.testing.assert_array_equal(sent.frames["latitude"], [45, 46, np.nan])
    assert (sent.frames["counted"].all(), remarks.warnings) == (True, [])


def test_rows_are_heard_if_none_has_a_signal(save):
    assert read(save("time,fcnt\n10,1\n30,3\n"))[1].frames["heard"].tolist() == [True, False, True]


def test_faulty_rows_are_skipped_and_do_not_swallow_others(save):
    rows = logs.table(periodic(range(9))).splitlines()
    rows[2] = rows[2].replace("-110", "loud")
    rows[3] = rows[3][:70]
    rows[5] = '"' + rows[5]
    rows[6] += ",1"
    rows[7:7] = ["", "# moved the antenna", rows[0], "x" * 200_000]
    log, _, remarks = read(save("\n".join(rows)))
    assert (log.uplinks["fcnt"].tolist(), log.skipped_lines) == ([0, 3, 6, 7, 8], 5)
    assert remarks.warnings[0].startswith("Skipped 5 unreadable lines (first: line 3 of data.csv).")


def test_the_order_of_day_and_month_is_proved_or_else_chosen_with_a_warning(save):
    def days(dates, role="time"):
        text = "".join(f"{date} 12:00,-100,868.1\n" for date in dates)
        log, _, remarks = read(save(text), columns=f"{role},rssi,frequency")
        return ((log.uplinks["time_s"] - NOON_S) / 86_400).tolist(), "month first" in remarks.warnings[0]

    assert days(["02/01/2024", "02/13/2024"]) == ([1, 13], False)
    assert days(["02/01/2024", "02/03/2024"]) == ([1, 3], True)
    assert days(["02/01/2024", "02/03/2024"], "time_day_first") == ([-29, 31], False)


def test_times_of_day_run_on_past_midnight(save):
    assert read(save("time,rssi\n23:59:00,-100\n00:01:00,-100\n"))[0].uplinks["time_s"].tolist() == [
        86_340,
        86_460,
    ]


def test_an_ambiguous_distance_needs_the_decimal_mark(save):
    path = save("distance;rssi\n1.200;-100\n")
    with pytest.raises(InputError, match="--decimal-mark"):
        read(path)
    assert [read(path, decimal_mark=mark)[0].receptions["distance_m"][0] for mark in ".,"] == [1.2, 1200]
    assert read(save("distance;snr\n1.200;-3,5\n"))[0].receptions["distance_m"][0] == 1200


@pytest.mark.parametrize(("saved", "named"), [("utf-16", None), ("cp1252", None), ("cp850", "cp850")])
def test_other_encodings_keep_their_names(save, saved, named):
    log, _, remarks = read(
        save("gateway,rssi,freq,fcnt\nZürich,-100,868.1,1\n".encode(saved)), encoding=named
    )
    assert log.gateways["id"][0] == "Zürich"
    assert any("--encoding" in warning for warning in remarks.warnings) == (saved == "cp1252")


def test_a_workbook_is_read_from_the_sheet_that_holds_a_log(tmp_path):
    path, book = tmp_path / "log.xlsx", openpyxl.Workbook()

    def add(name, *rows):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        book.save(path)

    add("About", ["Field test"])
    noon = datetime.datetime(2024, 1, 31, 12)
    add("Monday", ["fcnt", "rssi", "snr", "time"], [1, -100, -3.5, noon], [3, -101, 2, noon.replace(hour=14)])
    assert read(path)[1].frames["time_s"].tolist() == [NOON_S, NOON_S + 3600, NOON_S + 7200]
    add("Tuesday", ["fcnt", "rssi"], [9, -90])
    with pytest.raises(InputError, match="Set --sheet"):
        read(path)
    assert read(path, sheet="Tuesday")[0].uplinks["fcnt"].tolist() == [9]


def test_every_role_is_documented():
    page = (ROOT / "docs/reference/uplink-logs.md").read_text()
    assert [role for role in ROLES if f"`{role}`" not in page] == []
