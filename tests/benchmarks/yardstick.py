"""The bare SimPy loop that every speed is compared with, and a way to print results against targets."""

import random
import sys
import time
from pathlib import Path

import simpy

sys.path.insert(0, str(Path(__file__).parent.parent))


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


def show(what, measured, target="", met=True):
    verdict = f"  (target {target}{'' if met else ': MISSED'})" if target else ""
    print(f"{what:<58}{measured}{verdict}", flush=True)
