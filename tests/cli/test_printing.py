"""Tables for people fit the terminal, and are clean when piped."""

import pandas as pd
import pytest

from netsim.cli.printing import print_pairs, print_table

ERRORS = pd.DataFrame(
    [
        ["Each device", "198", "1.1", "1.1", "-", "0.8", "6.5"],
        ["Without the busiest gateways", "1,204", "1.2", "38.8", "1.4", "0.9", "12.0"],
    ],
    columns=["Prediction", "Cases", "netsim", "As before", "Replayed", "Chance", "netsim's worst"],
)


@pytest.mark.parametrize("width", [40, 80, 120])
def test_no_line_ends_in_a_blank_and_no_word_is_lost(width, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(width))
    print_pairs("Title", [("Short", "1"), ("Long", "many words " * 12)])
    print_table("Errors", ERRORS)
    printed = capsys.readouterr().out
    assert [line for line in printed.splitlines() if line != line.rstrip()] == []
    assert set(" ".join([*ERRORS.columns, *ERRORS.to_numpy().flat]).split()) <= set(printed.split())


@pytest.mark.parametrize("width", [80, 86, 120])
def test_headings_wrap_before_a_rows_label_does(width, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(width))
    print_table("Errors", ERRORS)
    lines = capsys.readouterr().out.splitlines()
    assert lines[-1].split() == " ".join(ERRORS.iloc[-1]).split()
    assert max(map(len, lines)) <= width


@pytest.mark.parametrize("width", range(24, 44, 3))
def test_a_number_stays_on_the_line_of_its_unit(width, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(width))
    text = "47 min mean, at most 17.4 h; with 20 ohm: 8.36 y"
    print_pairs("Title", [("Age", text)])
    print_table("Table", pd.DataFrame({"Input": ["age"], "Shortest": [f"about {text}"]}))
    printed = capsys.readouterr().out
    assert [printed.count(one) for one in ("47 min", "17.4 h", "20 ohm", "8.36 y")] == [2] * 4


def test_a_label_that_begins_with_a_digit_is_set_as_text(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    labels = ["2x2, 20 m, best power (W)", "2x2, 100 m, median excess power (%)"]
    print_table("Table", pd.DataFrame({"Quantity": labels, "Measured": ["0.2", "346.81"]}))
    assert all(map(str.startswith, capsys.readouterr().out.splitlines()[-2:], labels))
