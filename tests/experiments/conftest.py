"""A user's project with a data file and a plug-in, whose runs can be counted, held up and crashed."""

import os
import time

import pandas as pd
import pytest
import tomli_w

import netsim
from support import lorawan

PLUGIN = """
import os, time
from pathlib import Path
from netsim.controllers.lorawan import Decision
from habits import copies

class Mine:
    decides_once = True

    def __init__(self, notes: str):
        self.notes = Path(notes)

    def decide(self, seen):
        with (self.notes / "started").open("a") as log:
            log.write(f"{seen.seed} {os.getpid()}\\n")
        if (self.notes / f"fail-{seen.seed}").exists():
            raise KeyError("told to")
        if (self.notes / f"crash-{seen.seed}").exists():
            (self.notes / f"crash-{seen.seed}").unlink()
            os._exit(9)
        while (self.notes / f"hold-{seen.seed}").exists():
            time.sleep(0.02)
        return Decision(nb_trans=copies())
"""
KEY = "devices.meters.traffic.period"


class Project:
    """A scenario, data file and plug-in on disk. Files in `notes` make the plug-in fail, crash or wait on a seed."""

    def __init__(self, root):
        self.root, self.folder, self.notes = root, root / "project", root / "notes"
        self.scenario, self.out = self.folder / "study" / "town.toml", root / "out"
        meters = {
            "file": "../data/meters.csv",
            "traffic": {"model": "poisson", "period": "1 min", "payload": "20 B"},
            "spreading_factor": 9,
        }
        table = lorawan("20 min", propagation={"fading": "rayleigh"}, meters=meters)
        table["controller"] = {"name": "my.py:Mine", "options": {"Mine": {"notes": str(self.notes)}}}
        self.write("study/town.toml", tomli_w.dumps(table))
        self.write("study/my.py", PLUGIN)
        self.write("study/habits.py", "from counts.usual import COPIES\ndef copies():\n    return COPIES\n")
        self.write("study/counts/usual.py", "COPIES = 2\n")
        self.write("data/meters.csv", "x_m,y_m\n" + "".join(f"{100 * n},50\n" for n in range(1, 9)))
        self.notes.mkdir()
        self.line = [
            "sweep",
            str(self.scenario),
            "--vary",
            f"{KEY}=30 s,2 min",
            "--seeds",
            "4",
            "--no-report",
        ]
        self.line += ["--controllers", "static,my.py:Mine"]

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        self.write(name, text.replace(old, new))

    def sweep(self, seeds=4, values=("30 s", "2 min"), **options):
        """Make the same 16 runs as the command in `line`, of which the plug-in makes 8."""
        usual = {"controllers": ["static", "my.py:Mine"], "jobs": 1, "report": False}
        return netsim.sweep(self.scenario, {KEY: values}, seeds, **usual | options)

    def started(self):
        """The seed and process of each run of the plug-in since the last `forget`."""
        path = self.notes / "started"
        return (
            [tuple(map(int, line.split())) for line in path.read_text().splitlines()] if path.exists() else []
        )

    def forget(self):
        for path in self.notes.iterdir():
            path.unlink()

    def undisturbed(self):
        result = self.sweep()
        self.forget()
        return result

    def held(self, seed, count):
        """Wait until so many runs of a seed have started, and give their processes."""
        deadline_s = time.monotonic() + 300
        while len(found := [pid for one, pid in self.started() if one == seed]) < count:
            assert time.monotonic() < deadline_s
            time.sleep(0.02)
        assert os.getpid() not in found
        return found

    @staticmethod
    def assert_same(ours, theirs):
        """Every table to the last bit, timings aside."""
        timings = ["cpu_s", "controller_cpu_s"]
        pd.testing.assert_frame_equal(
            *(one.runs.drop(columns=timings) for one in (ours, theirs)), check_exact=True
        )
        for name in "means", "differences":
            tables = (getattr(one, name) for one in (ours, theirs))
            pd.testing.assert_frame_equal(
                *(one[~one.metric.isin(timings)] for one in tables), check_exact=True
            )
        assert ours.summary == theirs.summary


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)
