"""Speed and memory of reading and profiling ten million samples of current. Run by `make bench`."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from yardstick import NETSIM, process_cost, run_parts, show

SAMPLES = 10_000_000
# Linux counts a parent's memory in its child's peak, so even the trace is made in a process of its own.
WRITE = """
import sys
import numpy as np, pyarrow as pa
from pyarrow import csv
from profiling.boards import Board, ticks
path, rate_hz, layout, samples = sys.argv[1], int(sys.argv[2]), sys.argv[3], int(sys.argv[4])
span_s = samples / rate_hz
sends = dict.fromkeys(np.arange(5, span_s - 5, 30.0), 9)
times_s, currents_a, _ = Board().trace(sends, span_s, ticks(1.7, span_s), rate_hz, noise=0.02)
if layout == "PPK2":
    columns = {"Timestamp(ms)": (times_s * 1e3).round(2), "Current(uA)": (currents_a * 1e6).round(3)}
else:
    columns = {"time": times_s.round(7), "current": currents_a.round(10), "voltage": np.full(len(times_s), 3.3)}
    columns |= dict.fromkeys(("power", "charge", "energy"), (3.3 * currents_a).round(10))
csv.write_csv(pa.table(columns), path)
"""
LOAD = """
import sys
from netsim.scenarios.readers.currents.traces import *
read_current_trace(Path(sys.argv[1]), TraceKeys(), FileOptions(), Remarks())
"""


def measure(layout, rate_hz):
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/trace.csv"
        line = [sys.executable, "-c", WRITE, path, str(rate_hz), layout, str(SAMPLES)]
        subprocess.run(line, cwd=Path(__file__).parent.parent, check=True)
        cpu_s, peak_mb = process_cost(sys.executable, "-P", "-c", LOAD, path)
        what = f"Load {SAMPLES:,} samples, {layout}, {rate_hz // 1000} kHz, {os.path.getsize(path) >> 20} MB"
        show(what, f"{cpu_s:.1f} CPU s", "30 s", cpu_s < 30)
        show("  peak memory", f"{peak_mb:.0f} MB", "1 GB", peak_mb < 1000)
        cpu_s, peak_mb = process_cost(*NETSIM, "profile", path, "--out", f"{folder}/out")
        show("  the whole of netsim profile", f"{cpu_s:.1f} CPU s, {peak_mb:.0f} MB")


def fast():
    """100 s, with three messages."""
    measure("PPK2", 100_000)


def long():
    """Nearly three hours, with 333 messages and 5,900 turns of a load."""
    measure("PPK2", 1000)


def wide():
    """Six columns, of which three are read."""
    measure("Joulescope", 10_000)


if __name__ == "__main__":
    run_parts([fast, long, wide])
