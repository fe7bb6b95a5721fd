"""The cost of `netsim plan` and `netsim risk`. Run it twice, so that the compiled code is cached.

The part `zurich` needs NETSIM_REFERENCE_DIR.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from yardstick import NETSIM, run_parts, show

import netsim
from support.planning import zurich as zurich_scenario


def cost(command, scenario, *arguments):
    """CPU seconds, peak MB of the largest process, and the summary of a whole command with its report."""
    with tempfile.TemporaryDirectory() as folder:
        (given := Path(folder, "given.toml")).write_text(scenario.to_toml())
        line = [
            *NETSIM,
            command,
            given,
            *map(str, arguments),
            "--out",
            f"{folder}/out",
            "--jobs",
            "1",
            "--json",
        ]
        child = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        summary = json.load(child.stdout)
        usage = os.wait4(child.pid, 0)[2]
    return (
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
        summary,
    )


def outcome(summary):
    return f"{len(summary['sites'])} sites, bound {summary['lower_bound']}, greedy {summary['greedy_cost']}"


def zurich():
    if not os.environ.get("NETSIM_REFERENCE_DIR"):
        return show("Zurich", "skipped without NETSIM_REFERENCE_DIR")
    for links in 1, 2:
        for seed in range(1, 6):
            options = "--candidates", "community", "--margin", 5, "--gateways-per-device", links
            cpu_s, _, summary = cost("plan", netsim.load(zurich_scenario(seed)), *options)
            measured = f"{outcome(summary)}, {summary['coverable']:,} coverable; {cpu_s:.1f} CPU s"
            show(
                f"Zurich, K = {links}, seed {seed}",
                measured,
                "proven in 10 s",
                summary["optimal"] and cpu_s < 10,
            )


def large():
    disc = {"shape": "disc", "radius": "10 km"}
    sizes = {"devices.meters.count": 100_000, "gateways.roofs.count": 1000}
    scenario = netsim.load(
        "rooftops", sizes | {"devices.meters.placement": disc, "gateways.roofs.placement": disc}
    )
    cpu_s, peak_mb, summary = cost("plan", scenario, "--candidates", "roofs", "--margin", 5)
    show("100,000 devices and 1,000 candidates", f"{outcome(summary)}; {cpu_s:.0f} CPU s")
    show("  its memory", f"{peak_mb:.0f} MB", "at most 1,500 MB", peak_mb <= 1500)


def risk():
    scenario = netsim.load(
        "rooftops", {"devices.meters.count": 10_000, "gateways.roofs.count": 4, "duration": "6 h"}
    )
    (_, few_mb, _), (cpu_s, many_mb, _) = (cost("risk", scenario, "--seeds", seeds) for seeds in (20, 200))
    show("Risk of 10,000 devices, 6 h on 200 seeds", f"{cpu_s:.0f} CPU s")
    show(
        "  memory on 20 and 200 seeds",
        f"{few_mb:.0f} and {many_mb:.0f} MB",
        "within 10%",
        many_mb < 1.1 * few_mb,
    )


if __name__ == "__main__":
    run_parts([zurich, large, risk])
