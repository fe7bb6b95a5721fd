"""The manual's examples run, in order and in an empty folder for each page, and print what the page shows.

A fenced block with a title is a file. In a `console` block, each `$ netsim` line is run, and any lines below it must
be among what it prints. A `python` block is run, and what it prints must follow it, in a `text` block or in a table
marked `<!-- printed by the example -->`. In shown output, `...` stands for any text, or for any lines if it is alone.
"""

import re
import shlex
import subprocess
import sys

import pytest

from support.manual import BLOCK, PAGES, name_of

PRINTED_TABLE = re.compile(r"^<!-- printed by the example -->\n\n((?:\|.*\n)+)", re.MULTILINE)
NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?")
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def examples(text):
    """Return a page's files, commands and scripts, as matches of language, file name and text."""
    return [one for one in BLOCK.finditer(text) if one[2] or one[1] in ("console", "python")]


def shows(shown, printed, whole):
    """Return whether some lines are the `whole` of what was printed, or else a run of its lines. Blanks aside."""

    def lines(text):
        return [" ".join(line.split()) for line in text.splitlines() if line.strip()]

    any_lines = r"(?:.*\n)*?"
    pattern = "".join(
        any_lines if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n"
        for line in (lines(shown) if whole else ["...", *lines(shown), "..."])
    )
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in lines(printed))))


def assert_table_shows(table, printed):
    """Assert that each printed "label: numbers" is a row of the table, to the digits that the table gives."""
    cells = [row.strip("|").split("|") for row in table.replace("`", "").splitlines()]
    rows = {label.strip(): NUMBER.findall(" ".join(rest)) for label, *rest in cells}
    assert printed
    for line in printed.splitlines():
        label, _, values = line.partition(": ")
        shown = [
            pytest.approx(float(one.replace(",", "")), abs=0.5001 * 10 ** -len(one.partition(".")[2]))
            for one in rows[label]
        ]
        assert [float(one) for one in NUMBER.findall(values)] == shown, line


def check_script(script, below, folder):
    """Run a script, and compare what it prints with what the page has `below` it."""
    # A fresh interpreter, where the script is `__main__` and has only its own imports.
    line = [sys.executable, "-X", "utf8", "-c", script]
    process = subprocess.run(line, cwd=folder, capture_output=True, encoding="utf-8")
    assert process.returncode == 0, process.stderr
    block = next((one for one in BLOCK.finditer(below) if one[1] == "text"), None)
    if table := PRINTED_TABLE.search(below):
        assert_table_shows(table[1], process.stdout)
    elif block:
        assert shows(block[3], process.stdout, whole=True), f"It printed:\n{process.stdout}"
    else:
        assert not process.stdout, f"The page does not show what this example prints:\n{process.stdout}"


def check_commands(block, cli):
    for command, shown in COMMAND.findall(block):
        program, *arguments = shlex.split(command, comments=True)
        assert program == "netsim", "Only netsim's commands are run. Put others in a block marked sh."
        status, output, errors = cli(*arguments)
        assert status == 0, errors
        assert shows(shown, output, whole=False) or shows(shown, errors, whole=False), output + errors


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page.read_text("utf-8"))], ids=name_of)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, cli):
    text = page.read_text("utf-8")
    found = examples(text)
    for example, end in zip(found, [*(one.start() for one in found[1:]), len(text)], strict=True):
        language, title, body = example.groups()
        if title:
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif language == "python":
            check_script(body, text[example.end() : end], tmp_path)
        else:
            check_commands(body, cli)


@pytest.mark.parametrize(
    ("shown", "whole", "matches"),
    [
        ("a 1.5\nb   2\nc 3", True, True),
        ("a 1.5\n...\nc ...", True, True),
        ("b 2", False, True),
        ("b 2", True, False),
        ("a 1.4\n...", True, False),
        ("a 1", False, False),
        ("a 1.5\nc 3", False, False),
    ],
)
def test_shown_output_is_compared_digit_for_digit(shown, whole, matches):
    assert shows(shown, "a  1.5\n\nb 2\nc 3\n", whole) == matches
