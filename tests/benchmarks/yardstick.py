"""The bare SimPy loop that every speed is compared with, the cost of a whole command, and a way to print results."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import simpy

import netsim

sys.path.insert(0, str(Path(__file__).parent.parent))

NETSIM = sys.executable, "-P", "-m", "netsim"
"""The command, from the same copy of netsim that a script imports, and not from the working folder."""


def bare_loop_per_s(devices, events=300_000):
    """Uplinks a CPU second with one process a device, one timeout an uplink, and nothing else."""
    env, period_ns = simpy.Environment(), 600 * 10**9

    def device(phase_ns):
        yield env.timeout(phase_ns)
        while True:
            yield env.timeout(period_ns)

    draw = random.Random(1)
    for _ in range(devices):
        env.process(device(draw.randrange(period_ns)))
    periods = events // devices
    env.run(until=1)
    started_s = time.process_time()
    env.run(until=periods * period_ns)
    return devices * periods / (time.process_time() - started_s)


def command_cost(scenario, *arguments, env=None):
    """Wall seconds, CPU seconds, peak MB and the summary of a whole `netsim run`."""
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(scenario, dict):
            with open(f"{folder}/given.toml", "w") as file:
                file.write(netsim.load(scenario).to_toml())
            scenario = file.name
        started_s = time.monotonic()
        line = [*NETSIM, "run", scenario, *arguments, "--out", folder, "--json"]
        child = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=env)
        summary = json.load(child.stdout)
        usage = os.wait4(child.pid, 0)[2]
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.monotonic() - started_s, usage.ru_utime + usage.ru_stime, peak_mb, summary


def process_cost(*line):
    """CPU seconds and peak MB of a whole process."""
    child = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, line
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def run_parts(parts, *arguments):
    """Call the functions that the command line names, or else all of them."""
    if unknown := set(sys.argv[1:]) - {part.__name__ for part in parts}:
        sys.exit(
            f"No part is called {unknown.pop()}. Choose from: {', '.join(part.__name__ for part in parts)}."
        )
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part(*arguments)


def show(what, measured, target="", met=True):
    """Print a figure, and its target if it has one."""
    verdict = f"  (target {target}{'' if met else ': MISSED'})" if target else ""
    print(f"{what:<58}{measured}{verdict}", flush=True)
