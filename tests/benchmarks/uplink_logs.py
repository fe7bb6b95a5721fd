"""The cost of reading a million receptions and counting their frames, each in a fresh process."""

import json
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from yardstick import run_parts, show

from support import logs

RECEPTIONS = 1_000_000
READ = """
import sys
from pathlib import Path
from netsim.scenarios.readers.logs.counters.frame_counts import count_frames
from netsim.scenarios.readers.logs.uplink_logs import LogOptions, Remarks, read_logs
log = read_logs([Path(sys.argv[1])], LogOptions(), Remarks())
assert len(count_frames(log, Remarks()).receptions) == int(sys.argv[2])
"""


def uplinks(gateways):
    """1,000 devices that lose a tenth of their frames, and restart once."""
    draw, rounds = random.Random(1), RECEPTIONS // gateways // 1000
    counters = [0] * 1000
    for turn in range(rounds):
        for device in range(1000):
            step = 1 + (draw.random() < 0.1)
            counters[device] = 0 if turn == rounds // 2 else counters[device] + step
            heard = tuple(
                logs.Heard(f"{(device + at) % 50:016x}", draw.randint(-125, -80), draw.randint(-60, 40) / 4)
                for at in range(gateways)
            )
            time_s = logs.START_S + 600 * turn + 0.597 * device
            yield logs.Sent(time_s, counters[device], heard, f"{device + 1:016x}", f"{device:08x}")


def measure(what, start, text_of):
    for gateways in (1, 4):
        with tempfile.TemporaryDirectory() as folder:
            with (path := Path(folder, "log")).open("w") as file:
                file.write(start)
                file.writelines(map(text_of, uplinks(gateways)))
            child = subprocess.Popen([sys.executable, "-P", "-c", READ, path, str(RECEPTIONS)])
            _, status, usage = os.wait4(child.pid, 0)
        assert status == 0
        cpu_s = usage.ru_utime + usage.ru_stime
        peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        measured = f"{cpu_s:.1f} CPU s, {peak_mb:.0f} MB"
        show(f"{what}, {gateways} to a frame", measured, "20 s, 500 MB", cpu_s <= 20 and peak_mb <= 500)


def lines():
    measure("ChirpStack 4 lines", "", lambda sent: json.dumps(logs.chirpstack4(sent)) + "\n")


def array():
    measure("ChirpStack 4 array", "[", lambda sent: json.dumps(logs.chirpstack4(sent)) + ",")


def table():
    measure("CSV", logs.table([]), lambda sent: logs.table([sent]).partition("\n")[2])


if __name__ == "__main__":
    run_parts([lines, array, table])
