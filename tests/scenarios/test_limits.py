"""Past each limit comes a refusal that names the key or the file, without taking the memory first."""

import gzip
import json
import re
import subprocess
import sys
import zipfile

import pytest

import netsim
from netsim.scenarios import limits
from support import ROOT, device, every, lorawan, slotted, station
from support.specimens import CAPACITOR, CHAIN, placed

DISC = placed("disc")
MILLION = DISC | {"count": 1_000_000}
HOURLY = every("1 h")
HARVEST = {"battery": {"capacity": "1 J"}, "harvester": {"model": "constant", "power": "1 uW"}}
BEACONS = {"model": "rf", "beacons_m": [[0, 0]] * 2000, "beacon_eirp": "1 W"}
TINY = DISC | {"placement": {"shape": "disc", "radius": "1 cm"}}
YEARLY_FRAMES = {"idle_slots": 10**9}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "scenario"),
    [
        ("devices.a.count", lorawan(a=device(HOURLY, **DISC | {"count": 1_000_001}))),
        ("devices.a", lorawan(**dict.fromkeys("abc", device(HOURLY, **MILLION)))),
        ("devices", lorawan(**{f"g{n}": device(HOURLY) for n in range(1001)})),
        ("gateways.mast", lorawan(gateway=DISC | {"count": 50_001}, a=device(HOURLY))),
        ("devices.a", lorawan(gateway=DISC | {"count": 1001}, a=device(HOURLY, **MILLION))),
        ("devices.a.positions_m", lorawan(a=device(HOURLY, positions_m=[[0, 0]] * 100_001))),
        (
            "devices.a.harvester.beacons_m",
            lorawan(a=device(HOURLY, **MILLION | HARVEST | {"harvester": BEACONS})),
        ),
        (
            "devices.a.placement.min_spacing",
            lorawan(a=device(HOURLY, **MILLION | {"placement": DISC["placement"] | {"min_spacing": "1 cm"}})),
        ),
        ("devices.a.queue_limit", lorawan(a=device(HOURLY, **MILLION, queue_limit=101))),
        ("devices.a.queue_limit", slotted(a=station(**MILLION, traffic=HOURLY, queue_limit=101))),
        ("devices.a.traffic.period", lorawan("1 d", a=device(every("1 us")))),
        (
            "devices.a.traffic.period",
            lorawan("1 year", a=device(every("1 min"), **MILLION), b=device(every("1 min"), **MILLION)),
        ),
        ("devices.a.downlink[1].period", lorawan("1 year", a=device([], downlink=[HOURLY, every("1 ms")]))),
        (
            "devices.a.harvester.step",
            lorawan("1 year", a=device([], **HARVEST | {"harvester": CHAIN | {"step": "1 ms"}})),
        ),
        (
            "devices.a.battery",
            lorawan("1 year", a=device([], **HARVEST | {"battery": CAPACITOR | {"capacitance": "1 nF"}})),
        ),
        ("controller.frame", lorawan("1 d", a=device([])) | {"controller": {"frame": "1 us"}}),
        ("timeline_step", lorawan("1 year", a=device([])) | {"timeline_step": "1 s"}),
        ("network.slot", slotted("1 year", a=station())),
        ("network.data_slots", slotted(network={"data_slots": 100_001}, a=station())),
        ("devices.a.traffic.payload", slotted("1 h", network={"bandwidth": "100 GHz"}, a=station())),
        (
            "devices.a.churn",
            slotted("1 year", YEARLY_FRAMES, a=station(churn={"present": "1 ms", "absent": "1 ms"})),
        ),
        (
            "devices.a.mobility.speed",
            slotted("1 year", YEARLY_FRAMES, a=station(**TINY, mobility={"speed": "10 m/s"})),
        ),
        ("controller.delay_frames", slotted(controller={"delay_frames": 101}, a=station(**MILLION))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_scenario_past_a_limit_is_refused_by_key(key, scenario):
    with pytest.raises(netsim.InputError) as caught:
        netsim.load(scenario)
    assert str(caught.value).startswith(f"scenario: {key}: ")


@pytest.mark.parametrize(
    "scenario",
    [
        lorawan("10 year", gateway=DISC | {"count": 1000}, a=device(every("10 min"), **MILLION)),
        lorawan("30 year", a=device(every("1 s"), **HARVEST)),
        lorawan("1 year", a=device(every("1 ms") | {"stop": "1 h"})),
        slotted("10 year", {"idle_slots": 60_000}, a=station(**DISC | {"count": 10_000}, traffic=HOURLY)),
        slotted("1 d", a=station()),
    ],
    ids=lambda _: "",
)
def test_the_largest_real_studies_are_within_the_limits(scenario):
    assert netsim.load(scenario).duration_s >= 86_400


def test_a_fast_trace_counts_as_harvest_steps(tmp_path):
    (tmp_path / "a.csv").write_text("t (ms),P (mW)\n0,1\n1,0\n")
    group = device([], **HARVEST | {"harvester": {"model": "trace", "file": tmp_path / "a.csv"}})
    with pytest.raises(netsim.InputError, match=r"devices\.a\.harvester\.file: this makes 3\.16e10"):
        netsim.load(lorawan("1 year", a=group))


def test_a_dict_that_holds_itself_is_refused():
    scenario = lorawan(a=device([]))
    scenario["devices"]["a"]["hardware"] = scenario
    with pytest.raises(netsim.InputError, match="nested more than 32 deep"):
        netsim.load(scenario)


UNDER_A_CAP = """
import json, resource, sys
from pathlib import Path
from netsim import InputError, load
from netsim.scenarios.schema.instances import read_instances
from netsim.scenarios.readers.positions.position_lists import read_positions
from netsim.scenarios.readers.series.harvest_series import SeriesKeys, read_harvest_series
from netsim.scenarios.readers.tabular.cells import Remarks
from netsim.scenarios.fields.file_options import FileOptions

used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30, used + 2**30))
readers = {
    "scenario": load,
    "instance": read_instances,
    "list": lambda path: read_positions(path, FileOptions(), Remarks()),
    "series": lambda path: read_harvest_series(path, "power", SeriesKeys(), Remarks()),
}
said = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        readers[path.name.split("-")[0]](path)
    except InputError as error:
        said[path.name] = str(error)
print(json.dumps(said))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce a cap on memory")
def test_files_past_the_limits_are_refused_under_a_memory_cap(tmp_path):
    def packed(head, piece, count):
        # Members of a gzip file are read as one.
        return gzip.compress(head) + gzip.compress(piece * 100_000) * (count // 100_000)

    files = {
        "scenario-size": (packed(b"", b"#" * 20, 1_000_000), "more than 16 MB"),
        "scenario-brackets": (b"a = " + b"[" * 100_000, "nested more than 32 deep"),
        "scenario-nested": (b"a = " + b"[" * 40 + b"]" * 40, "nested more than 32 deep"),
        "scenario-dotted": (b"a" + b".a" * 1_000_000 + b" = 1", "nested more than 32 deep"),
        "scenario-quoted": (b"[a" + b'."\\"" ' * 1_000_000 + b"]", "nested more than 32 deep"),
        "instance-brackets": (b"[" * 100_000, "nested more than 32 deep"),
        "instance-values": (packed(b"[", b"[],", 11_000_000), "over 20,000,000 values"),
        "list-size": (packed(b"", b"0" * 100, 100_000_000), "more than 256 MB"),
        "list-nodes": (packed(b"x,y\n", b"1,2\n", 1_100_000), "over 1,000,000 nodes"),
        "list-columns": (b"x,y" + b",a" * 2000 + b"\n1,2\n", "over 1,000 columns"),
        "list-line": (packed(b"x,y\n", b"1,", 1_000_000), "line 2 has over 100,000 characters"),
        "series-blanks": (b"t,p (W)\n1,2\n" + (b"1:00" + b" " * 99_000 + b"x,1\n") * 20, "time_column"),
        "series-lines": (packed(b"", b"1,2\n", 5_100_000), "over 5,000,000 lines"),
        "series-cells": (packed(b"", b"1," * 20 + b"2\n", 1_000_000), "over 20,000,000 cells"),
    }
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content)
    with zipfile.ZipFile(tmp_path / "list-book", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(limits.MAX_FILE_BYTES + 1))
    files["list-book"] = None, "more than 256 MB"
    process = subprocess.run([sys.executable, "-c", UNDER_A_CAP, tmp_path], capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    said = json.loads(process.stdout)
    assert [name for name, (_, words) in files.items() if words not in said[name]] == []


ROWS = {
    "MAX_FILE_BYTES": "A data file or",
    "MAX_SCENARIO_BYTES": "A scenario file",
    "MAX_LINES": "Lines of a table",
    "MAX_LONG_ROWS": "Samples of a current trace",
    "MAX_LONG_BYTES": "Size of such a trace",
    "MAX_BURSTS": "Times that the board wakes",
    "MAX_LINE_CHARACTERS": "Characters in one line",
    "MAX_COLUMNS": "Columns",
    "MAX_VALUES": "Cells of a table",
    "MAX_XML_ELEMENTS": "Elements and attributes",
    "MAX_NESTING": "Depth of nested",
    "MAX_EVENT_CHARACTERS": "Characters in one event",
    "MAX_LOG_FILES": "Files of one calibration",
    "MAX_RECEPTIONS": "Receptions in those",
    "MAX_SENT_FRAMES": "Frames that their counters show",
    "MAX_COUNTER_GAP": "Frames in a row",
    "MAX_GROUPS": "Groups of devices",
    "MAX_NODES": "Nodes in a group",
    "MAX_DEVICES": "Devices in all",
    "MAX_ACCESS_POINTS": "Access points in all",
    "MAX_TYPED_NODES": "Nodes in `positions_m`",
    "MAX_SPACED_NODES": "Nodes placed with `min_spacing`",
    "MAX_PAIRS": "Devices \N{MULTIPLICATION SIGN} access points",
    "MAX_QUEUE_PLACES": "Places in all queues",
    "MAX_REMEMBERED": "Devices \N{MULTIPLICATION SIGN} `delay_frames`",
    "MAX_STEPS": "Data slots or LoRaWAN controller frames",
    "MAX_EVENTS": "Messages, harvest steps and restarts",
    "MAX_RAPID_EVENTS": "Of those, the ones that recur within a second",
}
"""How each limit's row in docs/reference/limits.md begins."""


@pytest.mark.parametrize("name", [name for name in vars(limits) if name.startswith("MAX_")])
def test_the_manual_states_each_limit_in_its_own_row(name):
    page = (ROOT / "docs/reference/limits.md").read_text(encoding="utf-8")
    (stated,) = re.findall(rf"^\| {re.escape(ROWS[name])}[^|]*\| ([^|]+) \|$", page, re.M)
    number, _, unit = stated.replace(",", "").partition(" ")
    assert float(number) * {"": 1, "MB": 2**20, "GB": 2**30}[unit] == getattr(limits, name)
    assert list(ROWS.values()).count(ROWS[name]) == 1
