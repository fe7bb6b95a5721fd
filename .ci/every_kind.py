"""Use an installed netsim as a newcomer would: a scenario of every network kind, then each kind of study."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import netsim
from netsim.scenarios.bundle import bundled
from netsim.scenarios.registry import KINDS


def command(*arguments: str) -> Any:
    """What a command prints as JSON. It must succeed, and write its report."""
    print("netsim", *arguments, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "netsim", *arguments, "--json", "--out", "out"]
        printed = subprocess.run(line, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
        assert Path(folder, "out/report.html").exists()
        assert netsim.load_result(Path(folder, "out")).summary["complete"]
    return json.loads(printed)


assert Path(netsim.__file__).is_relative_to(sys.prefix), "this is a clone, and not an installed netsim"
by_kind = {netsim.load(name).settings.network.kind: name for name in bundled()}
for kind in KINDS:
    assert command("run", by_kind[kind], "--trace")["delivered"] > 0

# No default controller uses cvxpy, so its floor needs a run of its own.
convex = command("compare", "multi-access", "--controllers", "spectral_radius,water_filling", "--seeds", "2")
assert convex["spectral_radius"]["infeasible_frames"]["mean"] < convex["spectral_radius"]["frames"]["mean"]
assert command("run", "valves")["class_b"]["devices"] > 0  # its ping slots try the floor of cryptography
command("sweep", "town", "--vary", "duration=1 h,2 h", "--seeds", "2")
command("lifetime", "battery-life", "--seeds", "1", "--span", "2 d", "--no-reruns")
command("plan", "rooftops", "--candidates", "roofs", "--check-seeds", "1")
command("risk", "rooftops", "--seeds", "2")
with tempfile.TemporaryDirectory() as scratch:
    log = f"{scratch}/uplinks.ndjson.gz"
    netsim.run("town", out=f"{scratch}/town", uplink_log=log, overrides={"duration": "1 d"}, report=False)
    lists = "--devices", f"{scratch}/town/devices.csv", "--gateways", f"{scratch}/town/access_points.csv"
    assert command("calibrate", log, *lists)["path_loss"]["check"]
if reference := os.environ.get("NETSIM_REFERENCE_DIR"):
    assert command("run", f"{reference}/acceptance/zurich.toml")["access_points"] == 134
