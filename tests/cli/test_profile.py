"""The command `netsim profile`: its flags, what it prints and writes, and its refusals."""

import json
import tomllib

import pytest
from matplotlib.image import imread
from profiling.boards import Board, profiled, ticks, write_ppk2

from netsim.plots.figures.current_traces import trace_figure

BOARD = Board()


@pytest.fixture
def trace(tmp_path):
    return write_ppk2(tmp_path / "board.csv", BOARD.trace({2: 9}, 10))


@pytest.mark.slow
def test_a_trace_alone_gives_a_table_a_summary_and_a_figure_and_never_replaces_them(cli, trace, tmp_path):
    for folder in "board-profile", "board-profile-2":
        status, output, _ = cli("profile", trace)
        stored = tmp_path / "results" / folder
        table = (stored / "hardware.toml").read_text()
        assert (status, table in output, "fits SF9" in output) == (0, True, True)
        assert imread(stored / "trace.png").std() > 0
    summary = json.loads((stored / "summary.json").read_text())
    assert tomllib.loads(table)["devices"]["sensors"]["hardware"] == summary["hardware"]
    assert "# ASSUMED: the trace holds no supply voltage" in table
    assert summary["hardware"]["voltage"] == "3.3 V"


def test_a_user_s_file_in_the_folder_is_never_replaced(cli, trace, tmp_path):
    (tmp_path / "hardware.toml").write_text("mine")
    status, _, errors = cli("profile", trace, "--out", ".", "--overwrite")
    assert (status, "is not netsim's" in errors, (tmp_path / "hardware.toml").read_text()) == (
        2,
        True,
        "mine",
    )


@pytest.mark.parametrize("volts", ["3.6", "3.6 V", "3600mV"])
def test_json_holds_the_fixed_names_and_what_the_flags_state(cli, trace, volts):
    flags = "--voltage", volts, "--sf", "SF9", "--payload", 12, "--tx-power", 14, "--group", "pit meters"
    status, output, _ = cli("profile", trace, "--json", "--no-figure", *flags)
    summary = json.loads(output)
    figures = [summary[name] for name in ("charge_c", "peak_a", "duration_s", "sleep_a")]
    assert (status, len(summary["events"]), summary["assumed"]) == (0, 1, ["rx1_windows"])
    assert figures == pytest.approx([BOARD.charge_c(9) + 30e-6, 0.044003, 10, 3e-6], rel=1e-4)
    hardware = tomllib.loads(summary["hardware_toml"])["devices"]["pit meters"]["hardware"]
    assert (hardware["voltage"], hardware["tx_current"]) == ("3.6 V", {"14 dBm": "44 mA"})


def test_the_file_s_voltage_is_used_and_a_part_can_be_chosen(cli, tmp_path):
    rows = "".join(f"{n},{5 if n < 20 else 0.002},3010\n" for n in range(100))
    (tmp_path / "slow.csv").write_text(f"time (s),current (mA),voltage (mV)\n{rows}")
    summary = json.loads(
        cli("profile", "slow.csv", "--json", "--no-figure", "--start", 30, "--end", "1 min")[1]
    )
    assert (summary["voltage_v"], summary["duration_s"], summary["events"]) == (3.01, 30, [])
    assert "the trace's own mean is 3.01 V" in cli("profile", "slow.csv", "--no-figure", "--voltage", 5)[2]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--voltage", "3,3"), "--voltage: the comma"),
        (("--voltage", "3 A"), '--voltage: "3 A" is not a voltage'),
        (("--voltage", "nan"), "--voltage"),
        (("--sf", "6"), "Use 7 to 12"),
        (("--sf", "12"), "no transmission in it fits SF12"),
        (("--payload", "300"), "Use 0 to 242"),
        (("--bandwidth", "200"), "Use 125, 250 or 500 kHz"),
        (("--rx1-delay", "0.5"), "whole seconds"),
        (("--interval", "1"), '--interval: "1" is not a time'),
        (("--shunt", "0"), "--shunt"),
        (("--start", "8", "--end", "2"), "it runs from 0 s to 10 s"),
        (("--current-column", "Curent(uA)"), 'Did you mean "Current(uA)"?'),
        (("--encoding", "klingon"), "is not an encoding"),
        (("--decimal-mark", ";"), "--decimal-mark"),
        (("--sheet", "one"), "Remove --sheet"),
        (("--group", ""), "--group"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_leaves_no_results(cli, trace, tmp_path, flags, words):
    status, output, errors = cli("profile", trace, "--out", "out", *flags)
    assert (status, output, len(errors.splitlines())) == (2, "", 1)
    assert words in errors
    assert list(tmp_path.iterdir()) == [trace]


@pytest.mark.slow
@pytest.mark.parametrize("rows", ["0,0\n1,0\n", "0,-1\n1,1\n2,-1\n", "0,1\n1,1\n2,9000\n3,9000\n"])
@pytest.mark.filterwarnings("error")
def test_a_trace_with_next_to_nothing_in_it_is_still_drawn(cli, tmp_path, rows):
    (tmp_path / "flat.csv").write_text(f"time (s),current (uA)\n{rows}")
    assert cli("profile", "flat.csv")[0] == 0


@pytest.mark.slow
def test_the_figure_labels_the_radio_s_steps_and_keeps_a_one_sample_peak():
    trace = BOARD.trace({20: 12}, 60, [*ticks(9, 60), (45.0, 0.001, 0.2)])
    figure = trace_figure(profiled(trace), trace.times_s, trace.currents_a)
    labels = {text.get_text() for axes in figure.axes for text in axes.texts}
    assert "transmit\n44 mA, 1.48 s" in labels
    assert {"RX1", "RX2", "work before", "load"} <= {label.partition("\n")[0] for label in labels}
    whole = figure.axes[0]
    assert (whole.get_yscale(), whole.lines[0].get_ydata().max()) == ("log", trace.currents_a.max())
