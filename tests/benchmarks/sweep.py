"""What a second worker gains, and memory over 10,000 runs. Run by `make bench`, on two idle cores."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil
from yardstick import NETSIM, bare_loop_per_s, run_parts, show

TINY = "--set", "duration=10 min", "--set", "devices.doors=", "--set", "controller.name=static"
LONG = "--set", "duration=60 d", "--vary", "devices.meters.count=800,900,1000,1100"


def sweep(folder, *arguments):
    """Wall seconds and CPU seconds of the whole command, and its memory in MB as it went, workers included."""
    line = [*NETSIM, "sweep", "town", "--no-report", "--overwrite", "--out", folder]
    started_s, before, memory_mb = time.perf_counter(), os.times(), []
    with psutil.Popen([*line, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        while child.poll() is None:
            try:
                memory_mb.append(sum(one.memory_info().rss for one in (child, *child.children())) / 1e6)
            except psutil.Error:
                continue
            time.sleep(0.1)
        assert child.returncode == 0
    cpu_s = sum(os.times()[2:4]) - sum(before[2:4])
    return time.perf_counter() - started_s, cpu_s, memory_mb


def speed(folder):
    sweep(folder, "--vary", "duration=1 d", "--seeds", "1")
    (one_s, one_cpu_s, _), (two_s, two_cpu_s, _) = (
        sweep(folder, *LONG, "--seeds", "10", "--jobs", jobs) for jobs in "12"
    )
    runs = pd.read_csv(Path(folder, "runs.csv"))
    show(
        f"{len(runs)} runs of {runs.cpu_s.mean():.1f} CPU s, one worker",
        f"{one_s:.1f} s, {one_cpu_s:.1f} CPU s",
    )
    show("  two workers", f"{two_s:.1f} s, {two_cpu_s:.1f} CPU s")
    show("  gain", f"{one_s / two_s:.2f} times", "1.7", one_s / two_s >= 1.7)
    # The machine's speed may drift between the two sweeps, which this figure does not feel.
    show("  cores kept busy", f"{two_cpu_s / two_s:.2f}")


def memory(folder):
    counts, peaks_mb = f"devices.meters.count={','.join(map(str, range(1, 11)))}", {}
    for runs in 1000, 10_000:
        _, cpu_s, memory_mb = sweep(
            folder, *TINY, "--vary", counts, "--seeds", str(runs // 10), "--jobs", "1"
        )
        peaks_mb[runs] = max(memory_mb)
        show(
            f"{runs:,} tiny runs",
            f"{peaks_mb[runs]:.0f} MB at the peak, {1e3 * cpu_s / runs:.1f} CPU ms a run",
        )
    along_mb = [f"{memory_mb[int(share * len(memory_mb))]:.0f}" for share in (0.1, 0.3, 0.5, 0.7, 0.9)]
    show("  at 10%, 30%, 50%, 70% and 90% of the time", f"{', '.join(along_mb)} MB")
    growth = peaks_mb[10_000] / peaks_mb[1000]
    show("  peak, with the tables, over that of 1,000", f"{growth:.2f}", "1.1", growth <= 1.1)


def main():
    show("Bare SimPy loop, 1,000 devices", f"{bare_loop_per_s(1000):,.0f} events/s")
    with tempfile.TemporaryDirectory() as folder:
        run_parts([speed, memory], folder)


if __name__ == "__main__":
    main()
