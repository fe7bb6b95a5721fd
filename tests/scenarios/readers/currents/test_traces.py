"""Current traces in the layouts of seven instruments, short and long, and what is refused."""

import gzip

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.readers.currents.trace_columns import TraceKeys
from netsim.scenarios.readers.currents.traces import read_current_trace
from netsim.scenarios.readers.tabular import long_tables
from netsim.scenarios.readers.tabular.cells import Remarks

STEP_S = 0.002
AMPERES = np.tile([1.512e-6] * 30 + [0.046125] * 15 + [0.0052] * 5, 8)
METER_HEAD = (
    "Style,Standard\nAppend Mode,1\nFill Mode,1\nCapacity,100000\nCount,400\nBase Time Seconds,1700000000\n"
    "Base Time Fractional,.5\nIndex,Reading,Unit,Range Digits,Math,Date,Time,Fractional Seconds\n"
)


def meter_row(n, a):
    """The recording passes midnight, and the leads are swapped."""
    whole, fraction = divmod(round(86_399.5 + n * STEP_S, 6), 1)
    when = "01/02/2024,23:59:59" if whole < 86_400 else "01/03/2024,00:00:00"
    return f"{n + 1},{-a:.9E},Amp DC,0.1,F,{when},{fraction:.6f}"


# A header, a row from its number and amperes, the keys that it needs, and the voltage that it holds.
LAYOUTS = {
    "ppk2": ("Timestamp(ms),Current(uA)\n", lambda n, a: f"{2 * n},{a * 1e6:.3f}", {}, None),
    "ppk2 with logic": (
        "Timestamp(ms),Current(uA),D0-D7,D0,D1\n",
        lambda n, a: f"{2 * n},{a * 1e6:.3f},0100000{n % 2},0,1",
        {},
        None,
    ),
    "ppk2 without times": ("Current(uA)\n", lambda n, a: f"{a * 1e6:.3f}", {"interval_s": STEP_S}, None),
    "old otii": (
        '"Timestamp (S)","Arc Main Current (A)","Arc Main Voltage (V)","Arc Main Energy (J)","Arc UART (TXT)"\n',
        lambda n, a: f"{n * STEP_S:.3f},{a:.9f},3.6,{n * 1e-5:.5f}," + '"sent, 12\nok"' * (n % 90 == 9),
        {},
        3.6,
    ),
    "Main current - Ace": (
        '"Timestamp";"Value"\n',
        lambda n, a: f"{n * STEP_S:.3f};{a:.9f}".replace(".", ","),
        {},
        None,
    ),
    "Main current - Arc": (
        "Timestamp,Value\n",
        lambda n, a: f'"{n * STEP_S:.3f}","{a:.9f}"'.replace(".", ","),
        {},
        None,
    ),
    "joulescope": (
        "time,current,voltage,power,charge,energy\n",
        lambda n, a: f"{n * STEP_S:.7f},{a:g},3.0000,{3 * a:g},0.1,0.3",
        {},
        3.0,
    ),
    "joulescope with comments": (
        "#& 20240102_101010.5 LOGGER : OPEN\n#= header=time,current,voltage,power,charge,energy\n"
        "#= units=s,A,V,W,C,J\n#= start_time=1704190210.5\n#= start_str=20240102_101010\n",
        lambda n, a: (
            f"{n * STEP_S:.7f},{a:g},3.0000,{3 * a:g},0.1,0.3" + "\n#& 1,2 DEVICE : OPEN" * (n == 222)
        ),
        {},
        3.0,
    ),
    "keysight": (
        'N6705C exported datalog\n"dlog1.dlog"\nSample interval: 0.002\nTrigger sample: 0\nDate: 2 Jan 2024\n\n'
        'Sample,"Volt avg 1","Curr avg 1"\n',
        lambda n, a: f"{n},3.3,{a:g}",
        {},
        3.3,
    ),
    "lpm01a": (
        "####\n# Average current consumption: 0.0056 Ah (5.6 mAh)\n####\n"
        "Current (uA),rx timestamp (us),board timestamps (ms)\n",
        lambda n, a: f"{a * 1e6:.3f},{2000 * n},{281_000 + n // 100 * 200}",
        {},
        None,
    ),
    "multimeter": (METER_HEAD, meter_row, {}, None),
    "oscilloscope": (
        "CH1,CH2,CH3,Start,Increment,\nVolt,Volt,Volt,-1.2e-01,2.0e-03\n",
        lambda n, a: f"3.3,{10 * a:e},0.0,",
        {"current_column": "CH2", "shunt_ohm": 10},
        None,
    ),
    "oscilloscope with one channel": (
        "CH1,Start,Increment,\nVolt,-1.2e-01,2.0e-03\n",
        lambda n, a: f"{10 * a:e},",
        {"shunt_ohm": 10},
        None,
    ),
    "oscilloscope with row numbers": (
        "X,CH1,Start,Increment,\nSequence,Volt,-1.2e-01,2.0e-03\n",
        lambda n, a: f"{n},{10 * a:e},",
        {"shunt_ohm": 10},
        None,
    ),
    "no header": (
        "",
        lambda n, a: f"{2 * n}\t{a * 1e3:.6f}",
        {"time_unit": "ms", "current_unit": "mA"},
        None,
    ),
    "unix times": (
        "time (ns) I (nA)\n",
        lambda n, a: f"{1700 * 10**15 + 2_000_000 * n} {a * 1e9:.0f}",
        {},
        None,
    ),
    "dates": (
        "time,current_mA\n",
        lambda n, a: f"2024-01-02T10:00:{n * STEP_S:06.3f}Z,{a * 1e3:.6f}",
        {},
        None,
    ),
}


def text_of(name):
    header, row, _, _ = LAYOUTS[name]
    return header + "".join(f"{row(n, a)}\n" for n, a in enumerate(AMPERES))


@pytest.fixture
def read(tmp_path):
    def call(content, name="trace", **keys):
        path = tmp_path / f"{name}.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        remarks = Remarks()
        return read_current_trace(path, TraceKeys(**keys), FileOptions(), remarks), " ".join(remarks.warnings)

    return call


@pytest.fixture(params=["whole", "in blocks"])
def either_way(request, monkeypatch):
    if request.param == "in blocks":
        monkeypatch.setattr(long_tables, "HEAD_BYTES", 700)
        monkeypatch.setattr(long_tables, "BLOCK_BYTES", 500)


def assert_is_the_trace(trace):
    np.testing.assert_allclose(trace.times_s, STEP_S * np.arange(len(AMPERES)), atol=1e-6)
    np.testing.assert_allclose(trace.currents_a, AMPERES, rtol=1e-9)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_samples(read, name):
    trace, warnings = read(text_of(name), name, **LAYOUTS[name][2])
    assert_is_the_trace(trace)
    assert trace.voltage_v == pytest.approx(LAYOUTS[name][3])
    assert ("sign was turned" in warnings) if name == "multimeter" else not warnings


@pytest.mark.parametrize("name", LAYOUTS)
def test_no_layout_needs_the_slow_path_after_its_head(read, name, monkeypatch):
    monkeypatch.setattr(long_tables, "HEAD_BYTES", 700)
    monkeypatch.delattr(long_tables, "later_columns")
    assert_is_the_trace(read(text_of(name), name, **LAYOUTS[name][2])[0])


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("uA", "\N{MICRO SIGN}A").encode("cp1252"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "   "),
        lambda text: text.replace("(uA)", " (u A)"),
        lambda text: text.replace("(uA)", "_u_A").replace("(ms)", " [MS]"),
        lambda text: text.replace("\n", "\n\n"),
        lambda text: text.replace("\n400,", "\nTimestamp(ms),Current(uA)\n400,"),
        lambda text: text + "End of export\n",
        lambda text: text.rstrip() + "\0" * 40,
        lambda text: "\n".join([text.split()[0], *text.split()[:0:-1]]),
    ],
)
def test_the_way_in_which_a_file_was_saved_changes_nothing(read, saved):
    assert_is_the_trace(read(saved(text_of("ppk2")))[0])


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Time (s)", "Current (A)"), *((n * STEP_S, a) for n, a in enumerate(AMPERES))]:
        book.active.append(row)
    book.save(tmp_path / "trace.xlsx")
    assert_is_the_trace(read_current_trace(tmp_path / "trace.xlsx", TraceKeys(), FileOptions(), Remarks()))


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("1.5x", '"1.5x" is not a number'),
        ("9.9E37", "is not a number"),
        ("inf", "is not a number"),
        ("1,5", "3 values"),
    ],
)
def test_a_bad_cell_is_named_with_its_line(read, cell, words):
    with pytest.raises(InputError, match=f"line 302.*{words}"):
        read(text_of("ppk2").replace("\n600,1.512", f"\n600,{cell}"))


@pytest.mark.usefixtures("either_way")
def test_repeated_and_missing_rows_keep_the_others_times(read):
    text = (
        text_of("ppk2").replace("\n600,1.512", "\n600,1.512\n600,1.512").replace("\n604,1.512", "\n604,NaN")
    )
    trace, warnings = read(text)
    assert np.diff(trace.times_s) @ trace.currents_a[:-1] == pytest.approx(STEP_S * AMPERES[:-1].sum())
    assert warnings == "trace.csv: 1 of 401 rows lack a time or a current, and were left out."


def test_samples_that_share_a_coarse_clock_are_spread_and_none_is_dropped(read):
    trace, warnings = read(text_of("lpm01a"), time_column="board timestamps")
    assert_is_the_trace(trace._replace(times_s=trace.times_s - 281))
    assert "spread evenly" in warnings


def test_a_gap_is_warned_of(read):
    assert "missing for 4.2 s" in read(text_of("ppk2") + "5000,1.5\n")[1]


def test_small_numbers_without_a_unit_are_amperes_with_a_warning(read):
    trace, warnings = read("time,current\n0,0.001\n0.5,0.04\n")
    assert (trace.currents_a.tolist(), "read as amperes" in warnings) == ([0.001, 0.04], True)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("", {}, "no line near the top"),
        ("Timestamp(ms),Current(uA)\n0,1\n", {}, "two times at least"),
        ("Timestamp(ms),Current(uA)\n0,1\n2,1\n1,1\n3,1\n", {}, "falls from 0.002 s to 0.001 s at sample 3"),
        ("Current(uA)\n1\n2\n", {}, "--interval"),
        ("time,current\n0,4\n0.5,40\n", {}, "--current-unit"),
        ("time,current (mA)\n0,4\n5,40\n", {}, "--time-unit"),
        ("time (s),current (?A)\n0,4\n5,6\n", {}, "have no unit"),
        ("time (s),current (A)\n0,4\n5,46000\n", {}, "peaks at 46000 A"),
        ("time (s),voltage,current\n0,3.3,\n5,3.3,\n", {}, '"current" is empty'),
        (text_of("oscilloscope").replace(",2.0e-03", ""), {}, "no number under Increment"),
        ("time (s),power (W)\n0,0.1\n5,0.2\n", {}, "--current-column"),
        ("time (s),power (W)\n0,0.1\n5,0.2\n", {"current_column": "power"}, "does not name a current"),
        ("Timestamp,Value\n0,0.1\n0.5,0.2\n", {"name": "Main power - Ace"}, "does not name a current"),
        ("Timestamp,Value\n0,3.3\n0.5,3.3\n", {"name": "Main voltage - Ace"}, "--shunt"),
        ("t (s),I1 (mA),I2 (mA)\n0,1,2\n1,1,2\n", {}, "--current-column"),
        ("t (s),I (mA)\n0,1\n1,1\n", {"shunt_ohm": 1}, "a current already"),
        ("t (s),I (mA)\n0,1\n1,1\n", {"current_unit": "mW"}, "no unit of current"),
        ("t (s),I (mA)\n0,1\n1,1\n", {"time_unit": "kg"}, "no unit of time"),
        ("t (s);I (uA)\n0;15\n1;1,512\n", {}, "Set --decimal-mark"),
        ('{"samples": [1, 2]}', {}, "JSON"),
        (text_of("oscilloscope"), {"shunt_ohm": 10}, '"CH1 \\(Volt\\)", "CH2'),
        (text_of("oscilloscope with one channel"), {}, "--shunt"),
        (text_of("multimeter").replace("Amp DC", "Volt DC"), {}, "--shunt"),
        (text_of("multimeter").replace("Amp DC", "Amp AC"), {}, "no unit of current"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "",
)
def test_what_could_be_misread_is_refused_with_a_remedy(read, text, keys, words):
    with pytest.raises(InputError, match=words):
        read(text, **keys)


@pytest.mark.parametrize(
    ("limit", "words"), [("MAX_LONG_ROWS", "over 300 lines"), ("MAX_LONG_BYTES", "more than")]
)
def test_a_long_table_has_limits(read, monkeypatch, limit, words):
    monkeypatch.setattr(long_tables, "HEAD_BYTES", 700)
    monkeypatch.setattr(long_tables, limit, 300)
    with pytest.raises(InputError, match=words):
        read(text_of("ppk2"))


cells = st.floats(0, 9e4).flatmap(
    lambda x: st.sampled_from([f"{x:.3f}", f"{x:e}", f" +{x:.0f}", f'"{x}"', "", "NA"])
)


@given(st.lists(cells, max_size=60), st.sampled_from(",;\t"), st.integers(1, 200))
def test_blocks_of_any_size_give_what_the_ordinary_reader_does(tmp_path_factory, more, delimiter, size):
    rows = [("t (ms)", "I (uA)"), *enumerate(["0.5"] * 5 + more)]
    path = tmp_path_factory.mktemp("blocks") / "trace.csv"
    path.write_text("".join(f"{time}{delimiter}{current}\n" for time, current in rows))
    whole = read_current_trace(path, TraceKeys(), FileOptions(), Remarks())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(long_tables, "HEAD_BYTES", 35)
        patch.setattr(long_tables, "BLOCK_BYTES", size)
        np.testing.assert_array_equal(
            read_current_trace(path, TraceKeys(), FileOptions(), Remarks())[:2], whole[:2]
        )
