"""The cost of calibrating a million receptions, and the errors on real logs. Run by `make bench`."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from yardstick import NETSIM, bare_loop_per_s, process_cost, run_parts, show

import netsim
from support import real_logs

TOWN = """
duration = "{hours} h"
origin = {{ latitude = 47.37, longitude = 8.54 }}
network = {{ kind = "lorawan", region = "EU868", channels = {channels} }}
propagation = {{ model = "okumura_hata", shadowing = "6 dB", fading = "rayleigh" }}
gateways.roofs = {{ count = {gateways}, placement = {{ shape = "grid", spacing = "1.6 km" }}, height = "30 m" }}
controller.name = "adr"
[devices.meters]
count = {devices}
placement = {{ shape = "square", side = "{side_km} km" }}
indoor_loss = "5 dB"
spreading_factor = 9
traffic = {{ model = "periodic", period = "1 h", jitter = "5 min", payload = "20 B" }}
"""


def measure(devices, hours, gateways=25):
    """Calibrate the log of a town under ADR, with 8 channels."""
    channels = json.dumps([f"{867.1 + 0.2 * step:.1f} MHz" for step in range(8)])
    with tempfile.TemporaryDirectory() as name:
        town, log, truth, out = (Path(name, one) for one in ("town.toml", "log.ndjson", "truth", "out"))
        town.write_text(
            TOWN.format(
                devices=devices,
                hours=hours,
                gateways=gateways,
                channels=channels,
                side_km=1.6 * gateways**0.5,
            )
        )
        line = [*NETSIM, "run", town, "--uplink-log", log, "--out", truth, "--no-report"]
        subprocess.run(line, check=True, capture_output=True)
        cpu_s, peak_mb = process_cost(
            *NETSIM, "calibrate", log, "--devices", truth / "devices.csv", "--out", out
        )
        found = json.loads((out / "summary.json").read_text())
    what = f"{found['receptions']:,} receptions, {devices:,} devices, {found['links']:,} links"
    show(what, f"{cpu_s:.1f} CPU s", "60 s", cpu_s <= 60)
    show("  peak memory", f"{peak_mb:.0f} MB", "1 GB", peak_mb <= 1000)


def speed():
    """A few devices for weeks, and many for a day or two."""
    show("The bare SimPy loop", f"{bare_loop_per_s(1000):,.0f} uplinks a CPU s")
    measure(500, 1520)
    measure(2000, 590, gateways=1)
    measure(2500, 275)
    measure(10_000, 53)


def _errors(found):
    return ", ".join(f"{name} {points:.1f}" for name, points in found["error_points"].items())


def accuracy():
    """The errors in points of delivery, and in dB, on the public logs."""
    if "NETSIM_REFERENCE_DIR" not in os.environ:
        print("The real logs are skipped, since NETSIM_REFERENCE_DIR is not set.", file=sys.stderr)
        return
    for name in "eynard-33-first-weeks.ndjson.gz", "eynard-32.ndjson.gz", "eynard-33-gouter.csv.gz":
        for blocks in None, "6 h":
            for question, found in (
                netsim.calibrate(real_logs.real_log(name), blocks=blocks).summary["check"].items()
            ):
                show(f"{name.partition('.')[0]}, {blocks or 'halves'}: {question}", _errors(found))
    with tempfile.TemporaryDirectory() as folder:
        lyon = real_logs.survey(real_logs.write_lyon_static(Path(folder, "lyon.csv")))
        for block_s in None, 6 * 3600:
            for factor in 7, 9, 12:
                found = real_logs.errors_at_other_settings(lyon, factor, block_s)
                what = f"lyon-static, {'6 h' if block_s else 'halves'}: from SF{factor}"
                show(what, f"{_errors(found)}, worst {found['worst_points']:.0f}")
        Path(folder, "mast.csv").write_text(real_logs.LYON_GATEWAY)
        ride = netsim.calibrate(real_logs.real_log("lyon-ride-survey.csv"), gateways=Path(folder, "mast.csv"))
        show("lyon-ride-survey", ride.summary["path_loss"])


if __name__ == "__main__":
    run_parts([speed, accuracy])
