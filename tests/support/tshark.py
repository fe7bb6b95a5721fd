"""Captures as Wireshark's own decoder reads them, in version 4.0 or later."""

import functools
import io
import shutil
import subprocess

import pandas as pd
import pytest

needs_tshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")


def _output(*arguments):
    return subprocess.run(["tshark", *arguments], capture_output=True, text=True, check=True).stdout


@functools.cache
def _fields():
    return {line.split("\t")[2] for line in _output("-G", "fields").splitlines() if "\tlorawan." in line}


def knows(field):
    return field in _fields()


def decoded(capture, fields, *options):
    """A table of text with a row for each record, and a column for each of the named fields."""
    renamed = {} if knows("lorawan.mhdr.mtype") else {"lorawan.mhdr.mtype": "lorawan.mhdr.ftype"}
    asked = [f"-e{renamed.get(field, field)}" for field in fields.values()]
    text = _output("-n", "-r", capture, *options, "-Tfields", *asked)
    return pd.read_csv(io.StringIO(text), sep="\t", names=list(fields), dtype=str, skip_blank_lines=False)


def numbers(table):
    """Such a table's flags and integers, with -1 for a field that a record lacks."""
    return table.fillna("-1").map(lambda text: int({"True": "1", "False": "0"}.get(text, text), 0))
