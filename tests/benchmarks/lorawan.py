"""Speed and memory of LoRaWAN with a process a device. Run by `make bench`."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time

from yardstick import bare_loop_per_s, show

import netsim
from support import city


def speed(devices, duration):
    """Medians of five pairs, each timed back to back so that both meet the same noise."""
    pairs = []
    for _ in range(5):
        summary = netsim.run(city(devices) | {"duration": duration}).summary
        pairs.append((summary["transmissions"] / summary["cpu_s"], bare_loop_per_s(devices)))
    ours, bare = map(statistics.median, zip(*pairs, strict=True))
    show(f"Bare SimPy loop, {devices:,} devices", f"{bare:,.0f} uplinks/s")
    show(f"City, {devices:,} devices", f"{ours:,.0f} uplinks/s")
    return ours, statistics.median(mine / theirs for mine, theirs in pairs)


def command_cost(*arguments):
    """Wall seconds, peak MB and the summary of a whole `netsim run`, report included."""
    with tempfile.TemporaryDirectory() as folder:
        started_s = time.monotonic()
        line = [sys.executable, "-m", "netsim", "run", *arguments, "--out", folder, "--json"]
        child = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        summary = json.load(child.stdout)
        usage = os.wait4(child.pid, 0)[2]
    return (
        time.monotonic() - started_s,
        usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
        summary,
    )


def main():
    # Before this process grows: a child's peak memory starts from its parent's.
    command_cost("town")
    wall_s = command_cost("town")[0]
    show("netsim run town, repeated", f"{wall_s:.1f} s", "under 15 s", wall_s < 15)
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
        file.write(netsim.load(city(10_000)).to_toml())
        file.flush()
        for duration in ("2 h", "1 d"):
            peak_mb = command_cost(file.name, "--set", f"duration={duration}")[1]
            show(
                f"Peak memory, 10,000 devices for {duration}",
                f"{peak_mb:.0f} MB",
                "under 500 MB",
                peak_mb < 500,
            )
    small, ratio = speed(1000, "12 h")
    show("  over the bare loop", f"{ratio:.3f}", "0.1", ratio >= 0.1)
    large, ratio = speed(10_000, "2 h")
    show("  over the bare loop", f"{ratio:.3f}")
    show("  over the rate at 1,000 devices", f"{large / small:.2f}", "0.5", large / small >= 0.5)


if __name__ == "__main__":
    main()
